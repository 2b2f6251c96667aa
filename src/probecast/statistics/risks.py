"""The global risks of inspecting a production process (JCGM 106, 9.5).

A part's reading is z + e, where e is the random error of one measurement. Its true value is z - δ, where δ is the
error that all measurements share. With g the density of z, a(z) the chance that the reading is accepted, and c(z)
the chance that the true value lies within the tolerance,

    consumer's risk = ∫ g a (1 - c) dz,    producer's risk = ∫ g (1 - a) c dz.

Without a shared error, c is 1 inside the tolerance and 0 outside, and these are the integrals of JCGM 106.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, ndtr, ndtri

from probecast.arrays import Floats

Span = tuple[float, float]  # an open end is infinite

# In standard deviations: the integrals are cut into pieces here, and end at the last.
_STEPS = np.arange(-8.0, 8.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEARLY_NORMAL = 1e6  # the shape from which a gamma distribution is taken as normal


@dataclass(frozen=True)
class Process:
    """A normal distribution; or, if it `is_skewed`, the gamma distribution with these two moments."""

    mean: float
    sigma: float
    is_skewed: bool = False

    @property
    def shape(self) -> float:
        """The gamma distribution's shape, which is infinite for a normal one."""
        shape = (self.mean / self.sigma) ** 2 if self.is_skewed else math.inf
        return shape if shape < _NEARLY_NORMAL else math.inf

    def at(self, scores: Floats) -> Floats:
        """The values that have the same probabilities as these normal scores."""
        if math.isinf(self.shape):
            return self.mean + self.sigma * scores
        tail = ndtr(-np.abs(scores))
        standard = np.where(scores < 0, gammaincinv(self.shape, tail), gammainccinv(self.shape, tail))
        return standard * self.mean / self.shape

    def scores(self, values: Floats) -> Floats:
        """The inverse of `at`."""
        if math.isinf(self.shape):
            return (values - self.mean) / self.sigma
        standard = np.maximum(values, 0.0) * self.shape / self.mean
        below, above = gammainc(self.shape, standard), gammaincc(self.shape, standard)
        return np.where(below < above, ndtri(below), -ndtri(above))


@dataclass(frozen=True)
class Inspection:
    """A process, its tolerance, and the errors with which each of its parts is measured."""

    process: Process
    tolerance: Span
    u_random: float
    u_shared: float = 0.0
    bias: float = 0.0  # the mean of the shared error

    def risks(self, acceptance: Span | None) -> tuple[float, float]:
        """The consumer's and the producer's risk, as shares of all parts. None accepts no reading."""
        z, weights = self._quadrature(acceptance or ())
        conforms, fails = _inside_and_outside(z - self.bias, self.u_shared, self.tolerance)
        if acceptance is None:
            return 0.0, float(weights @ conforms)
        accepted, refused = _inside_and_outside(z, self.u_random, acceptance)
        return float(weights @ (accepted * fails)), float(weights @ (refused * conforms))

    @property
    def nonconforming(self) -> float:
        """The share of the parts that lie outside the tolerance."""
        return self.risks((-math.inf, math.inf))[0]

    def acceptance_for(self, consumer_risk: float) -> Span:
        """The widest acceptance limits, within the tolerance and with equal guard bands, that meet this risk."""
        low, high = self.tolerance

        def guarded(band: float) -> Span:
            return max(low, low + self.bias + band), min(high, high + self.bias - band)

        def excess(band: float) -> float:
            ends = guarded(band)
            return (self.risks(ends)[0] if ends[0] < ends[1] else 0.0) - consumer_risk

        none = -abs(self.bias)
        if excess(none) <= 0:
            return self.tolerance
        # With so wide a band, no error takes a nonconforming part inside it.
        ample = _STEPS[-1] * (self.u_random + self.u_shared) + abs(self.bias)
        return guarded(brentq(excess, none, ample, xtol=1e-10 * ample))

    def _quadrature(self, acceptance: tuple[float, ...]) -> tuple[Floats, Floats]:
        """Nodes z and weights for ∫ g dz, by Gauss's rule in the normal score.

        The pieces are short wherever a or c changes, since a gauge may be far finer than its process.
        """
        edges = [end + self.u_random * _STEPS for end in acceptance if math.isfinite(end)]
        edges += [end + self.bias + self.u_shared * _STEPS for end in self.tolerance if math.isfinite(end)]
        scores = np.concatenate([_STEPS, *map(self.process.scores, edges)])
        cuts = np.unique(np.clip(scores, _STEPS[0], _STEPS[-1]))
        halves = np.diff(cuts)[:, None] / 2
        nodes = (cuts[:-1, None] + halves * (1 + _NODES)).ravel()
        density = np.exp(-(nodes**2) / 2) / math.sqrt(2 * math.pi)
        return self.process.at(nodes), (halves * _WEIGHTS).ravel() * density


def _inside_and_outside(centres: Floats, u: float, span: Span) -> tuple[Floats, Floats]:
    """The chances that normal variables about `centres` lie within `span`, and that they do not."""
    if u == 0:
        outside = ((centres < span[0]) | (centres > span[1])).astype(float)
    else:
        outside = ndtr((span[0] - centres) / u) + ndtr((centres - span[1]) / u)
    return 1 - outside, outside
