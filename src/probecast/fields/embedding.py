"""Exact stationary Gaussian fields on a grid, by circulant embedding.

The grid is embedded in a torus of M cells, on which the covariance matrix is circulant. Its eigenvalues λ are
then the Fourier transform of the covariances with the torus's first cell. If none is negative, and ξ is complex
white noise with a mean square modulus of 1, the real and imaginary parts of

    FFT(sqrt(2 λ / M) ξ)

are two independent fields with exactly that covariance.

No eigenvalue is negative if the torus exceeds the grid by the covariance's reach, but a long range would need a
huge torus. So there a Gaussian covariance is split off first, such that what remains vanishes beyond the grid's
diagonal. The Gaussian part needs no torus. It is a product of one covariance along the rows and one along the
columns, each of low rank: with those as A Aᵀ and B Bᵀ, and Z as white noise, the field is A Z Bᵀ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.fields.low_rank import pivoted_modes
from probecast.fields.noise import Complexes, complex_noise
from probecast.fields.variogram import EXACT, Variogram, correlation

Size = tuple[int, int]  # rows, columns
Steps = tuple[float, float]  # between rows, between columns
Covariance = Callable[[Floats], Floats]

MAX_TORUS_CELLS = 400_000_000
_CELLS_IN_CACHE = 32_768  # drawn and transformed at a time
_BAND_ROWS = 16  # those cells are a multiple of this many rows
# A Gaussian model that reaches over more than this share of the grid has a low enough rank to be factorised.
_SEPARABLE_REACH = 0.125
_MOST_RANK = 256  # twice what that reach needs
_ROUNDING = 1e-12  # of the variance: where that factorisation stops
# A spherical model ends at its range. Unless that is this many diagonals away, no Gaussian lies below it.
_SPHERICAL_DIAGONALS = 3


@dataclass(frozen=True)
class Embedding:
    """A field of unit variance: a periodic part, a separable part, or their sum."""

    size: Size
    amplitudes: Floats | None  # sqrt(2 λ / M), in the shape of the torus
    factors: tuple[Floats, Floats] | None  # A (rows, rank) and B (columns, rank)

    def draw_pair(self, rng: np.random.Generator) -> Complexes:
        """Two independent fields, as the real and imaginary parts of a (rows, columns) array."""
        pair = None if self.amplitudes is None else _periodic_pair(rng, self.amplitudes, self.size)
        if self.factors is not None:
            down, across = self.factors
            noise = rng.standard_normal((down.shape[1], 2, across.shape[1]), dtype=np.float32)
            # With the two fields' columns alternating, one real product gives the complex array's memory.
            interleaved = (noise @ across.T).transpose(0, 2, 1).reshape(down.shape[1], -1)
            smooth: Complexes = (down @ interleaved).view(np.complex64)
            if pair is not None:
                smooth += pair
            return smooth
        assert pair is not None
        return pair


def embed(variogram: Variogram, size: Size, steps: Steps) -> Embedding:
    """The cheapest construction whose covariance is that of `variogram` over its variance, within EXACT.

    Four are tried in turn. Those on a torus are taken only if their eigenvalues pass the check of `_amplitudes`.
    """
    model = variogram.normalised()
    extent = ((size[0] - 1) * steps[0], (size[1] - 1) * steps[1])
    # 1. A long Gaussian model is separable as it is. Its nugget has a flat spectrum, on a torus of the grid's size.
    if model.model == "gaussian" and model.reach > _SEPARABLE_REACH * max(extent):
        torus = _fast_size(*size)
        level = math.sqrt(2 * model.nugget / math.prod(torus))
        white = np.full(torus, level, np.float32) if level else None
        return Embedding(size, white, _separable(model, size, steps))

    # 2. A torus of at most twice the grid holds every lag, though its eigenvalues may be negative.
    if model.reach > min(extent):
        folded = tight_torus(size, steps, model.reach)
        amplitudes = _amplitudes(wrapped(model.covariance, folded, steps))
        if amplitudes is not None:
            return Embedding(size, amplitudes, None)

    # 3. A separable Gaussian part, and a rest that falls smoothly to zero at the grid's diagonal.
    diagonal = max(math.hypot(*extent), *steps)
    if model.reach > (_SPHERICAL_DIAGONALS if model.model == "spherical" else 1) * diagonal:
        smooth = _tangent_gaussian(model, diagonal)

        def rest(lag: Floats) -> Floats:
            return np.where(lag < diagonal, model.covariance(lag) - smooth.covariance(lag), 0.0)

        amplitudes = _amplitudes(_periodised(rest, _torus(size, steps, diagonal), steps))
        if amplitudes is not None:
            return Embedding(size, amplitudes, _separable(smooth, size, steps))

    # 4. A torus that exceeds the grid by the whole reach.
    amplitudes = _amplitudes(_periodised(model.covariance, _torus(size, steps, model.reach), steps))
    if amplitudes is None:
        raise InputError(f"a {model.model} field of range {model.range:g} mm cannot be drawn on this grid")
    return Embedding(size, amplitudes, None)


def tight_torus(size: Size, steps: Steps, reach: float) -> Size:
    """The smallest torus on which the shorter way round gives every pair of points its covariance."""
    rows, columns = (n + math.ceil(min(reach / step, n - 1)) for n, step in zip(size, steps, strict=True))
    return _fast_size(rows, columns)


def wrapped(covariance: Covariance, torus: Size, steps: Steps) -> Floats:
    """The covariance with the torus's first cell, by the shorter way round."""
    down, across = (np.arange(n // 2 + 1) * step for n, step in zip(torus, steps, strict=True))
    return _mirrored(covariance(np.sqrt(down[:, None] ** 2 + across**2)), torus)


def _periodised(covariance: Covariance, torus: Size, steps: Steps) -> Floats:
    """The covariance with the torus's first cell, summed over both ways round in each direction.

    That sum is positive definite whenever `covariance` is, and vanishes beyond the torus's size.
    """

    def both_ways(length: int, step: float) -> tuple[Floats, Floats]:
        cells = np.arange(length // 2 + 1)
        return cells * step, (length - cells) * step

    quarter = sum(
        covariance(np.sqrt(down[:, None] ** 2 + across**2))
        for down in both_ways(torus[0], steps[0])
        for across in both_ways(torus[1], steps[1])
    )
    return _mirrored(np.asarray(quarter), torus)


def _mirrored(quarter: Floats, torus: Size) -> Floats:
    """The whole torus of a function that is even in both directions, from its first quarter."""
    rows, columns = (np.minimum(np.arange(n), n - np.arange(n)) for n in torus)
    return quarter[rows].take(columns, axis=1)


def _torus(size: Size, steps: Steps, reach: float) -> Size:
    """A torus that exceeds the grid by `reach` in each direction."""
    rows = size[0] + math.ceil(min(reach / steps[0], MAX_TORUS_CELLS))
    columns = size[1] + math.ceil(min(reach / steps[1], MAX_TORUS_CELLS))
    return _fast_size(rows, columns)


def _fast_size(rows: int, columns: int) -> Size:
    """The next size that transforms quickly. One over MAX_TORUS_CELLS is refused."""
    if rows * columns > MAX_TORUS_CELLS:
        raise InputError(
            f"an exact field of this range needs a grid of {columns} x {rows} cells, over the limit of "
            f"{MAX_TORUS_CELLS:,}; use a smaller region"
        )
    # Lengths with only the factors 2, 3 and 5 transform fastest.
    return fft.next_fast_len(rows, real=True), fft.next_fast_len(columns, real=True)


def _amplitudes(first_cell: Floats) -> Floats | None:
    """sqrt(2 λ / M) on the torus, from the covariances with its first cell; None if λ is clearly negative.

    Setting the negative eigenvalues to zero moves no covariance by more than their Σ |λ| / M, which must be far
    below EXACT.
    """
    rows, columns = first_cell.shape
    shares = fft.rfft2(first_cell)[: rows // 2 + 1].real / first_cell.size
    # These are one quarter of an even spectrum, so each stands for at most four.
    if -4 * shares[shares < 0].sum() > EXACT / 100:
        return None
    return _mirrored(np.sqrt(2 * np.maximum(shares, 0)).astype(np.float32), (rows, columns))


def _tangent_gaussian(model: Variogram, lag: float) -> Variogram:
    """The Gaussian covariance with the value and the slope that `model` has at `lag`.

    The Gaussian C = sill exp(-3 lag² / range²) has the decay -lag C'/C = 6 lag² / range². So the model's decay
    gives the range, and its value then gives the sill.
    """
    h = lag / model.range
    decay = 3 * h if model.model == "exponential" else 3 * h * (1 + h) / ((1 - h) * (2 + h))  # or spherical
    sill = float(model.correlated(np.array(lag))) * math.exp(decay / 2)
    return replace(model, model="gaussian", sill=sill, range=lag * math.sqrt(6 / decay), nugget=0.0)


def _separable(gaussian: Variogram, size: Size, steps: Steps) -> tuple[Floats, Floats]:
    """The factors A and B of a Gaussian covariance. A holds the sill."""
    down, across = (
        _low_rank(np.arange(n) * step / gaussian.range) for n, step in zip(size, steps, strict=True)
    )
    return (math.sqrt(gaussian.sill) * down).astype(np.float32), across.astype(np.float32)


def _low_rank(places: Floats) -> Floats:
    """The pivoted Cholesky factor (n, rank) of a Gaussian correlation at `places` (n,), which are in ranges."""

    def column(pivot: int) -> Floats:
        return correlation("gaussian", np.abs(places - places[pivot]))

    factor, _ = pivoted_modes(column, np.ones(len(places)), _MOST_RANK, _ROUNDING, ties=0)
    # Products of tiny entries would be subnormal in single precision, and slow.
    factor[np.abs(factor) < _ROUNDING] = 0.0
    return np.ascontiguousarray(factor.T)


def _periodic_pair(rng: np.random.Generator, amplitudes: Floats, size: Size) -> Complexes:
    """The grid's corner of FFT(amplitudes ξ).

    Each band of rows is transformed while it is in the cache, and only the grid's columns are transformed further.
    Single precision rounds a field by 1e-7 of its own size, at half the time and memory.
    """
    rows, columns = amplitudes.shape
    mixed = np.empty((rows, size[1]), np.complex64)
    band = max(1, _CELLS_IN_CACHE // columns // _BAND_ROWS) * _BAND_ROWS
    for start in range(0, rows, band):
        noise = complex_noise(rng, amplitudes[start : start + band])
        mixed[start : start + band] = fft.fft(noise, axis=1, overwrite_x=True)[:, : size[1]]
    return fft.fft(mixed, axis=0, overwrite_x=True)[: size[0]]
