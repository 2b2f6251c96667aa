"""Bayesian inference of a shape of unknown kind and size, from a few noisy values of it.

The q values are y = Φᵀ z + A c + e, with known modes Φ, a trend A c and normal noise e. The weights z have a
mixture of normal priors. Each of its components is

    a background: all its modes, with fixed shares of the variance s², and
    at most one standout: a few further modes, with the variance a².

The scales s and a lie on grids. Each component is weighed by the likelihood of the contrasts w = W y, which the
trend does not reach and whose noise is white. A draw picks a component by that weight, and then z from its
normal posterior.

With only one standout, values that show a shape would rule out any other that vanishes at every place. So a
cautious draw, whose standout the values show, gets a second: one that values of zero would leave possible.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers, Mask

_UNDETERMINED = 1e-9  # of the design's largest singular value


@dataclass(frozen=True)
class Background:
    probability: float
    variances: Floats  # (k,): of the first k modes, for s = 1
    white: float  # the variance of what is independent from value to value, for s = 1


@dataclass(frozen=True)
class Standouts:
    """g alternatives, each of r modes with equal variance."""

    probabilities: Floats  # (g,)
    rows: Integers  # (g, r), among all modes


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """The prior. What the standouts' probabilities leave is that of no standout."""

    backgrounds: Sequence[Background]
    standouts: Sequence[Standouts]
    scales: Floats  # s, each as probable
    amplitudes: Floats  # a
    amplitude_probabilities: Floats
    largest_second: float = math.inf  # the largest a of a second standout


@dataclass(frozen=True)
class _Family:
    """One background with one kind of standout, in the basis in which the background is diagonal."""

    background: Background
    rows: Integers  # (g, r)
    to_contrasts: Floats  # (q, n): takes values to contrasts in this basis
    modes: Floats  # (K, n)
    observed: Floats  # (n,)
    inverse: Floats  # (S, n): 1 / (1 + s² λ)
    axes: Floats  # (S, g, r, r): in which each standout's weights are independent
    information: Floats  # (S, g, r)
    scores: Floats  # (S, g, r)
    gains: Floats  # (S, g, A): the log of the likelihood with the standout, over that without
    log_weights: Floats  # (S, g, A)
    blank_log_weights: Floats  # the same, if the values were zero

    def blank(self, allowed: Mask) -> "_Family":
        """The family as it would be if the values were zero, with only the `allowed` amplitudes."""
        log_weights = np.where(allowed, self.blank_log_weights, -np.inf)
        return replace(self, observed=0 * self.observed, scores=0 * self.scores, log_weights=log_weights)


class Posterior:
    """The distribution of the weights z, given the values."""

    def __init__(
        self, mixture: Mixture, modes: Floats, design: Floats, noise: Floats, values: Floats
    ) -> None:
        """`modes` are (K, q), the `design` is (q, p), the `noise`'s covariance (q, q), and the `values` (q,)."""
        self._mixture, self._count = mixture, len(modes)
        self._noise_factor = np.linalg.cholesky(noise)
        whitening = _whitened_contrasts(design, noise)
        no_standout = 1 - sum(kind.probabilities.sum() for kind in mixture.standouts)
        kinds = [*mixture.standouts, Standouts(np.array([no_standout]), np.zeros((1, 0), dtype=int))]
        self._families = [
            family
            for background in mixture.backgrounds
            for family in _families(mixture, background, kinds, modes, whitening, values)
        ]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` draws (count, K) of z, in a random order."""
        return self._draw(self._families, rng, count)[0]

    def draw_cautiously(self, rng: np.random.Generator, count: int) -> Floats:
        """The same, with a second standout where the values show the first.

        A standout that multiplies the likelihood by B is shown with the probability 1 - 1/B. That leaves an
        unseen shape about as probable as it is for values of zero, whatever else the values show.
        """
        weights, gains = self._draw(self._families, rng, count)
        shown = np.flatnonzero(rng.random(count) < -np.expm1(-np.maximum(gains, 0.0)))
        allowed = self._mixture.amplitudes <= self._mixture.largest_second
        second, _ = self._draw([family.blank(allowed) for family in self._families], rng, len(shown))
        waves = max(len(background.variances) for background in self._mixture.backgrounds)
        weights[shown, waves:] += second[:, waves:]
        return weights

    def _draw(self, families: list[_Family], rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """The draws, and the gain of each one's standout.

        The components are picked at even steps of their cumulated weight, so that rare ones come up as often
        as they should.
        """
        log_weights = np.concatenate([family.log_weights.ravel() for family in families])
        cumulated = np.cumsum(np.exp(log_weights - log_weights.max()))
        levels = (rng.permutation(count) + rng.random()) / count
        picks = np.minimum(np.searchsorted(cumulated / cumulated[-1], levels), len(cumulated) - 1)
        weights, gains, first = np.zeros((count, self._count)), np.zeros(count), 0
        for family in families:
            own = np.flatnonzero((picks >= first) & (picks < first + family.log_weights.size))
            if len(own):
                weights[own] = self._draw_within(family, picks[own] - first, rng)
                gains[own] = family.gains.ravel()[picks[own] - first]
            first += family.log_weights.size
        return weights, gains

    def _draw_within(self, family: _Family, picks: Integers, rng: np.random.Generator) -> Floats:
        scale, group, amplitude = np.unravel_index(picks, family.log_weights.shape)
        weights = np.zeros((len(picks), self._count))

        # The standout, whatever the background is.
        variance = 1 / (self._mixture.amplitudes[amplitude, None] ** -2.0 + family.information[scale, group])
        # Random numbers are drawn before any eigenvectors turn them, whose signs depend on the processor.
        axes = family.axes[scale, group]
        normal = np.einsum("drt,dr->dt", axes, rng.standard_normal(variance.shape))
        along_axes = variance * family.scores[scale, group] + np.sqrt(variance) * normal
        standout = np.einsum("drt,dt->dr", axes, along_axes)
        np.put_along_axis(weights, family.rows[group], standout, axis=1)
        rest = family.observed - np.einsum("dr,drn->dn", standout, family.modes[family.rows[group]])

        # The background by Matheron's rule: a free draw, plus the estimate from what that draw leaves unexplained.
        s, variances = self._mixture.scales[scale, None], family.background.variances
        modes = family.modes[: len(variances)]
        free = s * np.sqrt(variances) * rng.standard_normal((len(picks), len(variances)))
        white, noise = rng.standard_normal((2, len(picks), len(self._noise_factor)))
        errors = s * family.background.white**0.5 * white + noise @ self._noise_factor.T
        simulated = free @ modes + errors @ family.to_contrasts
        estimate = s**2 * variances * (((rest - simulated) * family.inverse[scale]) @ modes.T)
        weights[:, : len(variances)] = free + estimate
        return weights


def _whitened_contrasts(design: Floats, noise: Floats) -> Floats:
    """The matrix (q, n) that takes values to n contrasts, which are free of the trend and have noise of variance 1."""
    lengths = np.linalg.norm(design, axis=0)
    basis, sizes, _ = np.linalg.svd(design / np.where(lengths > 0, lengths, 1.0))
    contrasts = basis[:, np.count_nonzero(sizes > _UNDETERMINED * sizes[0]) :]
    variances, axes = np.linalg.eigh(contrasts.T @ noise @ contrasts)
    whitening: Floats = contrasts @ axes / np.sqrt(variances)
    return whitening


def _families(
    mixture: Mixture,
    background: Background,
    kinds: Sequence[Standouts],
    modes: Floats,
    whitening: Floats,
    values: Floats,
) -> list[_Family]:
    """The families of one background, with the log of prior times likelihood for each component.

    With the background's eigenvalues λ, the contrasts have the variances 1 + s² λ. A standout with the modes X
    adds a² XᵀX. Let μ be the eigenvalues of X diag(1 / (1 + s² λ)) Xᵀ, and v the scores X diag(1 / (1 + s² λ)) w
    along their axes. By Woodbury's identity the log-likelihood then grows by

        ½ Σ (a² v² / (1 + a² μ) - log(1 + a² μ)).
    """
    scaled = np.sqrt(background.variances)[:, None] * modes[: len(background.variances)] @ whitening
    eigenvalues, basis = np.linalg.eigh(scaled.T @ scaled + background.white * whitening.T @ whitening)
    to_contrasts = whitening @ basis
    rotated, observed = modes @ to_contrasts, values @ to_contrasts
    inverse = 1 / (1 + mixture.scales[:, None] ** 2 * np.maximum(eigenvalues, 0.0))
    alone = np.log(background.probability) + np.log(inverse).sum(axis=1) / 2
    misfit = (inverse * observed**2).sum(axis=1) / 2
    families = []
    for kind in kinds:
        own = rotated[kind.rows]
        weighted = own * inverse[:, None, None, :]
        information, axes = np.linalg.eigh(weighted @ own.swapaxes(1, 2))
        information = np.maximum(information, 0.0)
        scores = np.einsum("sgrt,sgr->sgt", axes, weighted @ observed)
        squares = mixture.amplitudes[:, None] ** 2
        growth = 1 + squares * information[:, :, None]
        explained = (squares * scores[:, :, None] ** 2 / growth).sum(axis=3) / 2
        cost = np.log(growth).sum(axis=3) / 2
        prior = np.outer(kind.probabilities, mixture.amplitude_probabilities)
        blank_log_weights = alone[:, None, None] + np.log(prior) - cost
        families.append(
            _Family(
                background,
                kind.rows,
                to_contrasts,
                rotated,
                observed,
                inverse,
                axes,
                information,
                scores,
                gains=explained - cost,
                log_weights=blank_log_weights + explained - misfit[:, None, None],
                blank_log_weights=blank_log_weights,
            )
        )
    return families
