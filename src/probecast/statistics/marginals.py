"""Distributions of single inputs, named or estimated from draws."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from scipy import special

from probecast.arrays import Floats
from probecast.errors import InputError

Family = Literal["normal", "t", "uniform", "triangular"]

FEWEST_DRAWS = 200
# The Cramér-von Mises distance that a normal sample passes 99 times in 100, with its mean and u estimated.
_NORMAL_ENOUGH = 0.179
_DOF_TRIED = (3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 50)


class Marginal(Protocol):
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
        """`scale` multiplies Student's t, and is the half-width of a uniform or triangular distribution."""
        return cls(family, mean, scale / cls(family, 0.0, 1.0, dof).scale, dof)

    @property
    def scale(self) -> float:
        ratio = 1 - 2 / self.dof if self.dof else {"normal": 1, "uniform": 3, "triangular": 6}[self.family]
        return float(self.u * np.sqrt(ratio))

    def from_normal(self, scores: Floats) -> Floats:
        if self.family == "normal":
            return self.mean + self.u * scores
        tail = special.ndtr(-np.abs(scores))  # the lower tail keeps its precision
        if self.family == "t":
            size = -special.stdtrit(self.dof, tail)
        else:
            size = 1 - (2 * tail if self.family == "uniform" else np.sqrt(2 * tail))
        return self.mean + self.scale * np.sign(scores) * size

    def cdf(self, values: Floats) -> Floats:
        x = (values - self.mean) / self.scale
        if self.family in ("normal", "t"):
            return special.stdtr(self.dof, x) if self.dof else special.ndtr(x)
        tail = (1 - np.minimum(np.abs(x), 1)) ** (1 if self.family == "uniform" else 2) / 2
        return np.where(x < 0, tail, 1 - tail)

    def __str__(self) -> str:
        return f"t({self.dof:g})" if self.dof else self.family


@dataclass(frozen=True)
class KernelDensity:
    """A Gaussian kernel estimate, shrunk about the mean so that the kernel adds no variance."""

    mean: float
    u: float
    scores: Floats
    values: Floats  # the quantiles at `scores`

    @classmethod
    def of(cls, draws: Floats) -> "KernelDensity":
        mean, u = _moments(draws)
        if u == 0:
            return cls(mean, u, np.zeros(1), np.full(1, mean))
        x = (draws - mean) / u
        quartiles = float(np.ptp(np.quantile(x, [0.25, 0.75])))
        bandwidth = 0.9 * (min(1.0, quartiles / 1.349) or 1.0) * len(x) ** -0.2  # Silverman's rule
        bins = int(np.clip(4 * np.ptp(x) / bandwidth, 100, 2000))
        counts, walls = np.histogram(x, bins)
        centres = (walls[1:] + walls[:-1]) / 2
        grid = np.linspace(walls[0] - 4 * bandwidth, walls[-1] + 4 * bandwidth, bins)
        cumulative = special.ndtr((grid[:, None] - centres) / bandwidth) @ counts / len(x)
        scores = special.ndtri(np.clip(cumulative, 1e-15, 1 - 1e-15))
        return cls(mean, u, scores, mean + u * grid / np.hypot(1, bandwidth))

    def from_normal(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.values)


def fit_named(draws: Floats) -> Named:
    """The named distribution nearest to `draws` that has their mean and standard deviation.

    It is the normal one unless the draws reject that at the 1 % level.
    """
    mean, u = _moments(draws)
    normal = Named("normal", mean, u)
    ordered, ranks = np.sort(draws), (np.arange(len(draws)) + 0.5) / len(draws)

    def distance(candidate: Named) -> float:
        return float(((candidate.cdf(ordered) - ranks) ** 2).sum())

    if u == 0 or distance(normal) < _NORMAL_ENOUGH:
        return normal
    bounded = [Named("uniform", mean, u), Named("triangular", mean, u)]
    return min([normal, *bounded, *(Named("t", mean, u, dof) for dof in _DOF_TRIED)], key=distance)


def _moments(draws: Floats) -> tuple[float, float]:
    if len(draws) < FEWEST_DRAWS:
        raise InputError(
            f"{len(draws)} draws are too few to estimate a distribution; it takes {FEWEST_DRAWS}"
        )
    return (float(draws.mean()), float(draws.std(ddof=1))) if np.ptp(draws) else (float(draws[0]), 0.0)
