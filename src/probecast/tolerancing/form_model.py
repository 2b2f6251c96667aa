"""The parameters of a feature's form, and the covariance that they stand for.

Form is the deviation of a real surface from its perfect element, along the normal. It is modelled as a
Gaussian random function with zero mean. `probecast.form` estimates such a model and draws surfaces from it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.legendre import legval

from probecast.arrays import Floats
from probecast.fields.variogram import correlation
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.vectors import unit
from probecast.shown_units import length_text

_MOST_LISTED_ORDERS = 6  # a description gives more as a range
# The sum over more orders than this is read from a table, with so many entries in the shortest wave that a cubic
# spline through them errs by under 1e-7 of its variance.
_MOST_SUMMED_ORDERS, _ENTRIES_A_WAVE = 64, 128


@dataclass(frozen=True)
class Waves:
    """Form that is the same in all directions, with the correlation exp(-3 h²/length²) over a chord h."""

    sigma: float
    length: float


@dataclass(frozen=True)
class Lobes:
    """Harmonics of random amplitude and phase on a round feature. Along an axis they change over `length`."""

    sigmas: tuple[float, ...]  # the standard deviation of each order, from order zero
    length: float = math.inf

    def around(self, cosines: Floats) -> Floats:
        """The covariance Σₙ σₙ² cos(n θ) around an axis, from cos θ."""
        if len(self.sigmas) > _MOST_SUMMED_ORDERS:
            return self._tabulated(np.arccos(cosines))
        summed: Floats = chebval(cosines, np.square(self.sigmas))
        return summed

    @cached_property
    def _tabulated(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import CubicSpline  # slow to import

        table = np.fft.rfft(np.square(self.sigmas), _ENTRIES_A_WAVE * len(self.sigmas)).real
        spline: Callable[[Floats], Floats] = CubicSpline(
            np.linspace(0, math.pi, len(table)), table, bc_type="clamped"
        )
        return spline


@dataclass(frozen=True, kw_only=True)
class ScanStatistics:
    """What the scan shows from which a model was estimated. It is only shown, and no result rests on it."""

    count: int  # of its points that were used
    lags: tuple[float, ...]  # angles on a whole circle, and else straight distances
    scanned: tuple[float, ...]  # the scan's autocorrelation at those
    modelled: tuple[float, ...]  # and the model's, with the scan's noise
    spectrum: tuple[
        float, ...
    ] = ()  # of a whole circle: the standard deviation of each order, from order zero


@dataclass(frozen=True, kw_only=True)
class FormModel:
    """A sum of independent parts.

    The waves and lobes are the smooth part, which makes the surface. The white part is roughness on that
    surface, and is independent from point to point.
    """

    white: float = 0.0
    waves: tuple[Waves, ...] = ()
    lobes: tuple[Lobes, ...] = ()
    closed: bool | None = None  # whether a round surface goes all round; None follows the points
    margin: float = 0.0  # how far the surface reaches beyond the outermost points
    scan: str | None = None  # the file that it was estimated from
    statistics: ScanStatistics | None = field(default=None, compare=False, repr=False)  # of that scan

    @property
    def smooth(self) -> float:
        """The standard deviation without the white part."""
        return math.hypot(*(w.sigma for w in self.waves), *(s for lobes in self.lobes for s in lobes.sigmas))

    @property
    def sigma(self) -> float:
        """The standard deviation of all parts together."""
        return math.hypot(self.white, self.smooth)

    def scaled(self, factor: float) -> "FormModel":
        """The same model with every standard deviation multiplied by `factor`."""
        return replace(
            self,
            white=factor * self.white,
            waves=tuple(Waves(factor * w.sigma, w.length) for w in self.waves),
            lobes=tuple(Lobes(tuple(factor * s for s in each.sigmas), each.length) for each in self.lobes),
        )

    def covariance(self, frame: ElementFrame, first: Floats, second: Floats) -> Floats:
        """The smooth part's covariance (a, b) between places (a, 3) and (b, 3) in the frame's coordinates.

        For two places at a straight distance h, an angle θ about the axis and a distance z along it:

            waves:  σ² exp(-3 h²/length²)
            lobes:  Σₙ σₙ² cos(n θ) exp(-3 z²/length²)

        cos(n θ) is the Chebyshev polynomial Tₙ(cos θ). On a sphere, θ is the angle at the centre, and the
        Legendre polynomial Pₙ(cos θ) takes its place, which gives spherical harmonics of degree n.
        """
        total = np.zeros((len(first), len(second)))
        if self.waves:
            chords = np.sqrt(sum((first[:, None, i] - second[:, i]) ** 2 for i in range(3)))
            total += sum(w.sigma**2 * correlation("gaussian", chords / w.length) for w in self.waves)
        if self.lobes:
            width = 3 if frame.shape == "sphere" else 2
            cosines = np.clip(unit(first[:, :width]) @ unit(second[:, :width]).T, -1, 1)
            heights = np.abs(first[:, None, 2] - second[:, 2])
            for lobes in self.lobes:
                along = correlation("gaussian", heights / lobes.length) if lobes.length < math.inf else 1.0
                total += along * (
                    legval(cosines, np.square(lobes.sigmas)) if width == 3 else lobes.around(cosines)
                )
        return total

    def __str__(self) -> str:
        parts = [
            f"{length_text(w.sigma, small=True)} correlated over {length_text(w.length)}" for w in self.waves
        ]
        for lobes in self.lobes:
            orders = np.flatnonzero(lobes.sigmas)
            if len(orders) <= _MOST_LISTED_ORDERS:
                named = ", ".join(map(str, orders))
            else:
                named = f"{orders[0]} to {orders[-1]}"
            along = f" over {length_text(lobes.length)} of the axis" if lobes.length < math.inf else ""
            parts.append(f"{length_text(math.hypot(*lobes.sigmas), small=True)} in harmonics {named}{along}")
        if self.white or not parts:
            parts.append(f"{length_text(self.white, small=True)} white")
        return " + ".join(parts) + (f", estimated from {self.scan}" if self.scan else "")


def has_surface(element: Element) -> bool:
    """Whether the element has normals along which a form could lie. A point and an axis have none."""
    return element.shape != "point" and (element.shape != "line" or element.normal is not None)
