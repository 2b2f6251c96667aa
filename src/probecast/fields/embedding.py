"""Exact stationary Gaussian fields on a grid.

The grid is embedded in a torus, where the Fourier transform diagonalises the covariance (circulant
embedding). A long range would need a huge torus, so there a Gaussian covariance, which is separable and of
low rank, is split off first; what remains vanishes beyond the grid's diagonal.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.fields.complex_noise import complex_noise
from probecast.fields.low_rank import pivoted_modes
from probecast.fields.variogram import EXACT, Variogram, correlation

Size = tuple[int, int]  # rows, columns
Steps = tuple[float, float]  # between rows, between columns
Covariance = Callable[[Floats], Floats]

MAX_TORUS_CELLS = 400_000_000
_CELLS_IN_CACHE = 32_768
# A Gaussian model that reaches over more than this share of the grid has a low enough rank to be factorised.
_SEPARABLE_REACH = 0.125
_MOST_RANK = 256  # twice what that reach needs


@dataclass(frozen=True)
class Embedding:
    """A field of unit variance: a periodic part, a separable part, or their sum."""

    size: Size
    amplitudes: Floats | None  # on the torus: the square roots of twice the eigenvalues over the cell count
    factors: tuple[Floats, Floats] | None  # (rows, rank) and (columns, rank)

    def draw_pair(self, rng: np.random.Generator) -> Floats:
        """Two independent fields, as the real and imaginary parts of a (rows, columns) array."""
        pair = None if self.amplitudes is None else _periodic_pair(rng, self.amplitudes, self.size)
        if self.factors is not None:
            down, across = self.factors
            noise = rng.standard_normal((down.shape[1], 2, across.shape[1]), dtype=np.float32)
            interleaved = (noise @ across.T).transpose(0, 2, 1).reshape(down.shape[1], -1)
            smooth = (down @ interleaved).view(np.complex64)
            pair = smooth if pair is None else np.add(pair, smooth, out=smooth)
        assert pair is not None
        return pair


def embed(variogram: Variogram, size: Size, steps: Steps) -> Embedding:
    """The cheapest construction whose covariance is that of `variogram` over its variance, within EXACT."""
    model = variogram.normalised()
    extent = ((size[0] - 1) * steps[0], (size[1] - 1) * steps[1])
    if model.model == "gaussian" and model.reach > _SEPARABLE_REACH * max(extent):
        torus = _fast(*size)
        level = math.sqrt(2 * model.nugget / math.prod(torus))
        white = np.full(torus, level, np.float32) if level else None
        return Embedding(size, white, _separable(model, size, steps))

    if model.reach > min(extent):
        folded = tight_torus(size, steps, model.reach)
        amplitudes = _amplitudes(wrapped(model.covariance, folded, steps))
        if amplitudes is not None:
            return Embedding(size, amplitudes, None)

    diagonal = max(math.hypot(*extent), *steps)
    # Nearer to the spherical model's end, no Gaussian lies below it.
    if model.reach > (3 if model.model == "spherical" else 1) * diagonal:
        smooth = _tangent_gaussian(model, diagonal)

        def rest(lag: Floats) -> Floats:
            return np.where(lag < diagonal, model.covariance(lag) - smooth.covariance(lag), 0.0)

        amplitudes = _amplitudes(_periodised(rest, _torus(size, steps, diagonal), steps))
        if amplitudes is not None:
            return Embedding(size, amplitudes, _separable(smooth, size, steps))

    amplitudes = _amplitudes(_periodised(model.covariance, _torus(size, steps, model.reach), steps))
    if amplitudes is None:
        raise InputError(f"a {model.model} field of range {model.range:g} mm cannot be drawn on this grid")
    return Embedding(size, amplitudes, None)


def tight_torus(size: Size, steps: Steps, reach: float) -> Size:
    """The smallest torus on which the shorter way round gives every pair of points its covariance."""
    rows, columns = (n + math.ceil(min(reach / step, n - 1)) for n, step in zip(size, steps, strict=True))
    return _fast(rows, columns)


def wrapped(covariance: Covariance, torus: Size, steps: Steps) -> Floats:
    """The covariance with the torus's first cell, by the shorter way round."""
    down, across = (np.arange(n // 2 + 1) * step for n, step in zip(torus, steps, strict=True))
    return _mirrored(covariance(np.sqrt(down[:, None] ** 2 + across**2)), torus)


def _periodised(covariance: Covariance, torus: Size, steps: Steps) -> Floats:
    """The sum over both ways round, which is positive definite whenever `covariance` is."""
    ways = [
        (np.arange(n // 2 + 1) * step, (n - np.arange(n // 2 + 1)) * step)
        for n, step in zip(torus, steps, strict=True)
    ]
    quarter = sum(
        covariance(np.sqrt(down[:, None] ** 2 + across**2)) for down in ways[0] for across in ways[1]
    )
    return _mirrored(np.asarray(quarter), torus)


def _mirrored(quarter: Floats, torus: Size) -> Floats:
    rows, columns = (np.minimum(np.arange(n), n - np.arange(n)) for n in torus)
    return quarter[rows].take(columns, axis=1)


def _torus(size: Size, steps: Steps, reach: float) -> Size:
    return _fast(
        *(n + math.ceil(min(reach / step, MAX_TORUS_CELLS)) for n, step in zip(size, steps, strict=True))
    )


def _fast(rows: int, columns: int) -> Size:
    if rows * columns > MAX_TORUS_CELLS:
        raise InputError(
            f"an exact field of this range needs a grid of {columns} x {rows} cells, over the limit of "
            f"{MAX_TORUS_CELLS:,}; use a smaller region"
        )
    # Lengths with only the factors 2, 3 and 5 transform fastest.
    return fft.next_fast_len(rows, real=True), fft.next_fast_len(columns, real=True)


def _amplitudes(first_cell: Floats) -> Floats | None:
    """None when dropping the negative eigenvalues would move a covariance by more than rounding does."""
    rows, columns = first_cell.shape
    shares = fft.rfft2(first_cell)[: rows // 2 + 1].real / first_cell.size
    # Each of these eigenvalues stands for at most four.
    if -4 * shares[shares < 0].sum() > EXACT / 100:
        return None
    return _mirrored(np.sqrt(2 * np.maximum(shares, 0)).astype(np.float32), (rows, columns))


def _tangent_gaussian(model: Variogram, lag: float) -> Variogram:
    """The Gaussian covariance with the value and the slope that `model` has at `lag`."""
    h = lag / model.range
    decay = 3 * h if model.model == "exponential" else 3 * h * (1 + h) / ((1 - h) * (2 + h))  # -lag C'/C
    sill = float(model.correlated(np.array(lag))) * math.exp(decay / 2)
    return replace(model, model="gaussian", sill=sill, range=lag * math.sqrt(6 / decay), nugget=0.0)


def _separable(gaussian: Variogram, size: Size, steps: Steps) -> tuple[Floats, Floats]:
    down, across = (
        _low_rank(np.arange(n) * step / gaussian.range) for n, step in zip(size, steps, strict=True)
    )
    return (math.sqrt(gaussian.sill) * down).astype(np.float32), across.astype(np.float32)


def _low_rank(places: Floats) -> Floats:
    """The pivoted Cholesky factor of a Gaussian correlation along a line, stopped at rounding level."""

    def column(pivot: int) -> Floats:
        return correlation("gaussian", np.abs(places - places[pivot]))

    factor, _ = pivoted_modes(column, np.ones(len(places)), _MOST_RANK, 1e-12, ties=0)
    factor[np.abs(factor) < 1e-12] = 0.0  # their products would be subnormal in single precision, and slow
    return np.ascontiguousarray(factor.T)


def _periodic_pair(rng: np.random.Generator, amplitudes: Floats, size: Size) -> Floats:
    """Single precision rounds a field by 1e-7 of its own size, at half the time and memory."""
    rows, columns = amplitudes.shape
    mixed = np.empty((rows, size[1]), np.complex64)
    band = max(16, _CELLS_IN_CACHE // columns // 16 * 16)
    for start in range(0, rows, band):
        noise = complex_noise(rng, amplitudes[start : start + band])
        mixed[start : start + band] = fft.fft(noise, axis=1, overwrite_x=True)[:, : size[1]]
    return fft.fft(mixed, axis=0, overwrite_x=True)[: size[0]]
