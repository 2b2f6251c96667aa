"""Distributions of single inputs, named or estimated from draws."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
import scipy  # its `special` loads on first use, and results need only the names here

from probecast.arrays import Floats
from probecast.errors import InputError

Family = Literal["normal", "t", "uniform", "triangular"]

FEWEST_DRAWS = 200  # to estimate a distribution from
# The Cramér-von Mises distance that a normal sample passes 99 times in 100, with its mean and u estimated.
_NORMAL_ENOUGH = 0.179
# A named distribution describes draws if no cumulative probability is off by more than this, or by more than
# this factor over sqrt(n), which the right distribution exceeds one time in a hundred (Kolmogorov).
_LARGEST_GAP, _CHANCE_GAP = 0.02, 1.63
_DOF_TRIED = (3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50)
# The squared half-width over the variance; for the normal distribution, the scale is u itself.
_SQUARED_SCALES = {"normal": 1, "uniform": 3, "triangular": 6}

_NORMAL_QUARTILES = 1.349  # standard deviations between them
_KERNEL_REACH = 4  # bandwidths beyond the outermost draws
_BINS_PER_BANDWIDTH, _FEWEST_BINS, _MOST_BINS = 4, 100, 2000
_LEAST_TAIL = 1e-15  # keeps a normal score finite


class Marginal(Protocol):
    """The distribution of one input of a copula."""

    @property
    def mean(self) -> float: ...

    @property
    def u(self) -> float:
        """The standard deviation."""

    def from_normal(self, scores: Floats) -> Floats:
        """The values that have the same cumulative probability as standard normal `scores`."""


@dataclass(frozen=True)
class Named:
    """A symmetric distribution. `u` is always its standard deviation, never its scale."""

    family: Family
    mean: float
    u: float
    dof: float | None = None  # of a t distribution

    def __post_init__(self) -> None:
        if self.family == "t" and not (self.dof or 0) > 2:
            raise InputError("a t distribution needs `dof` above 2, or it has no standard deviation")
        if self.family != "t" and self.dof is not None:
            raise InputError(f"`dof` belongs to a t distribution, not to a {self.family} one")

    @classmethod
    def from_scale(cls, family: Family, mean: float, scale: float, dof: float | None = None) -> "Named":
        """The distribution of this `scale`: the factor on Student's t, or a bounded distribution's half-width."""
        scale_per_u = cls(family, mean=0.0, u=1.0, dof=dof).scale
        return cls(family, mean, scale / scale_per_u, dof)

    @property
    def scale(self) -> float:
        """u sqrt(1 - 2 / dof) for t; the half-width u sqrt(3) if uniform, and u sqrt(6) if triangular; else u."""
        ratio = 1 - 2 / self.dof if self.dof else _SQUARED_SCALES[self.family]
        return float(self.u * np.sqrt(ratio))

    def from_normal(self, scores: Floats) -> Floats:
        if self.family == "normal":
            return self.mean + self.u * scores
        tail = scipy.special.ndtr(-np.abs(scores))  # the lower tail keeps its precision
        # The distance from the mean, in scales, beyond which that tail lies.
        if self.dof is not None:
            size = -scipy.special.stdtrit(self.dof, tail)
        elif self.family == "uniform":
            size = 1 - 2 * tail
        else:
            size = 1 - np.sqrt(2 * tail)
        return self.mean + self.scale * np.sign(scores) * size

    def cdf(self, values: Floats) -> Floats:
        """The probability of a value below each of `values`."""
        x = (values - self.mean) / self.scale
        if self.family in ("normal", "t"):
            return scipy.special.stdtr(self.dof, x) if self.dof else scipy.special.ndtr(x)
        to_end = 1 - np.minimum(np.abs(x), 1)
        tail = to_end / 2 if self.family == "uniform" else to_end**2 / 2
        probabilities: Floats = np.where(x < 0, tail, 1 - tail)
        return probabilities

    def __str__(self) -> str:
        return f"t({self.dof:g})" if self.dof else self.family


@dataclass(frozen=True)
class KernelDensity:
    """A Gaussian kernel estimate, shrunk about the mean so that the kernel adds no variance."""

    mean: float
    u: float
    scores: Floats  # standard normal, and rising
    values: Floats  # the quantiles at `scores`

    @classmethod
    def of(cls, draws: Floats) -> "KernelDensity":
        """The estimate from draws (n,).

        For the standardised draws x, the distribution function is the mean of Φ((t - x) / b). The bandwidth is
        b = 0.9 min(1, interquartile range / 1.349) n^(-1/5), by Silverman's rule. That raises the variance to
        1 + b², so the quantiles are divided by sqrt(1 + b²).
        """
        mean, u = _moments(draws)
        if u == 0:
            return cls(mean, u, scores=np.zeros(1), values=np.full(1, mean))
        x = (draws - mean) / u
        interquartile = float(np.ptp(np.quantile(x, [0.25, 0.75])))
        spread = min(1.0, interquartile / _NORMAL_QUARTILES) if interquartile else 1.0
        bandwidth = 0.9 * spread * len(x) ** -0.2
        # Binning the draws makes the cost independent of their number.
        bins = int(np.clip(_BINS_PER_BANDWIDTH * np.ptp(x) / bandwidth, _FEWEST_BINS, _MOST_BINS))
        counts, walls = np.histogram(x, bins)
        centres = (walls[1:] + walls[:-1]) / 2
        reach = _KERNEL_REACH * bandwidth
        grid = np.linspace(walls[0] - reach, walls[-1] + reach, bins)
        cumulative = scipy.special.ndtr((grid[:, None] - centres) / bandwidth) @ counts / len(x)
        scores = scipy.special.ndtri(np.clip(cumulative, _LEAST_TAIL, 1 - _LEAST_TAIL))
        return cls(mean, u, scores, values=mean + u * grid / np.hypot(1, bandwidth))

    def from_normal(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.values)


def fit_named(draws: Floats) -> Named:
    """The named distribution nearest to `draws` that has their mean and standard deviation.

    It is the normal one unless the draws reject that at the 1 % level. The distance of a distribution function F is
    Cramér and von Mises's Σ (F(x_r) - (r - 1/2) / n)² over the sorted draws, less its negligible term 1 / (12 n).
    """
    mean, u = _moments(draws)
    normal = Named("normal", mean, u)
    ordered = np.sort(draws)
    levels = (np.arange(len(draws)) + 0.5) / len(draws)

    def distance(candidate: Named) -> float:
        return float(((candidate.cdf(ordered) - levels) ** 2).sum())

    if u == 0 or distance(normal) < _NORMAL_ENOUGH:
        return normal
    bounded = [Named("uniform", mean, u), Named("triangular", mean, u)]
    return min([normal, *bounded, *(Named("t", mean, u, dof) for dof in _DOF_TRIED)], key=distance)


def describes(named: Named, draws: Floats) -> bool:
    """Whether `named` is a fair likeness of `draws`. The nearest family need not be: none of them is skewed."""
    if named.u == 0:
        return bool(np.ptp(draws) == 0)
    levels = (np.arange(len(draws)) + 0.5) / len(draws)
    gap = np.abs(named.cdf(np.sort(draws)) - levels).max()
    return bool(gap <= max(_LARGEST_GAP, _CHANCE_GAP / np.sqrt(len(draws))))


def _moments(draws: Floats) -> tuple[float, float]:
    """The mean and the standard deviation. Equal draws give exactly their value and zero."""
    if len(draws) < FEWEST_DRAWS:
        raise InputError(
            f"{len(draws)} draws are too few to estimate a distribution; it takes {FEWEST_DRAWS}"
        )
    if np.ptp(draws) == 0:
        return float(draws[0]), 0.0
    return float(draws.mean()), float(draws.std(ddof=1))
