"""A feature's form as a Gaussian random function: its deviation from the element, along the normal."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.legendre import legval

from probecast.arrays import Floats
from probecast.fields.low_rank import pivoted_modes
from probecast.fields.variogram import correlation
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.extent import Extent, sample_extent
from probecast.geometry.vectors import unit

MOST_MODES, _MOST_MODE_ENTRIES = 500, 12_000_000
_LEFT_SHARE = 1e-5  # of the variance, at which the modes stop
# The spacing of dense samples, in radians of the rms wave.
_STEP_ON_CURVES, _STEP_ON_SURFACES = 0.15, 0.3
_WAVENUMBER = math.sqrt(6)  # the rms one of exp(-3 h²), for a length of one


@dataclass(frozen=True)
class Waves:
    """Form that is the same in all directions, with the correlation exp(-3 h²/length²) over a chord h."""

    sigma: float
    length: float


@dataclass(frozen=True)
class Lobes:
    """Harmonics of random amplitude and phase. Along an axis they change over `length`."""

    sigmas: tuple[float, ...]  # the standard deviation of each order, from order zero
    length: float = math.inf


@dataclass(frozen=True, kw_only=True)
class FormModel:
    """Independent parts. The smooth ones make the surface; the white one is new at every point."""

    white: float = 0.0
    waves: tuple[Waves, ...] = ()
    lobes: tuple[Lobes, ...] = ()
    closed: bool | None = None  # whether a round surface goes all round; None follows the points
    margin: float = 0.0  # how far the surface reaches beyond the outermost points
    scan: str | None = None  # the file that it was estimated from

    @property
    def smooth(self) -> float:
        """The standard deviation without the white part."""
        return math.hypot(*(w.sigma for w in self.waves), *(s for lobes in self.lobes for s in lobes.sigmas))

    @property
    def sigma(self) -> float:
        return math.hypot(self.white, self.smooth)

    def scaled(self, factor: float) -> "FormModel":
        return replace(
            self,
            white=factor * self.white,
            waves=tuple(Waves(factor * w.sigma, w.length) for w in self.waves),
            lobes=tuple(Lobes(tuple(factor * s for s in each.sigmas), each.length) for each in self.lobes),
        )

    def on(self, element: Element, points: Floats) -> "FormField":
        """The form of the feature whose points (n, 3) have the least-squares `element`."""
        return FormField(self, ElementFrame.of(element, points), points)

    def between(self, frame: ElementFrame, first: Floats, second: Floats) -> Floats:
        """The smooth part's covariance (a, b) between places in the frame's coordinates."""
        total = np.zeros((len(first), len(second)))
        if self.waves:
            chords = np.sqrt(sum((first[:, None, i] - second[:, i]) ** 2 for i in range(3)))
            total += sum(w.sigma**2 * correlation("gaussian", chords / w.length) for w in self.waves)
        if self.lobes:
            width, series = (3, legval) if frame.shape == "sphere" else (2, chebval)
            cosines = np.clip(unit(first[:, :width]) @ unit(second[:, :width]).T, -1, 1)
            heights = np.abs(first[:, None, 2] - second[:, 2])
            for lobes in self.lobes:
                along = correlation("gaussian", heights / lobes.length) if lobes.length < math.inf else 1.0
                total += series(cosines, np.square(lobes.sigmas)) * along
        return total

    def __str__(self) -> str:
        parts = [f"{1e3 * w.sigma:.3g} µm correlated over {w.length:.3g} mm" for w in self.waves]
        for lobes in self.lobes:
            orders = np.flatnonzero(lobes.sigmas)
            named = ", ".join(map(str, orders)) if len(orders) <= 6 else f"{orders[0]} to {orders[-1]}"
            along = f" over {lobes.length:.3g} mm of the axis" if lobes.length < math.inf else ""
            parts.append(f"{1e3 * math.hypot(*lobes.sigmas):.3g} µm in harmonics {named}{along}")
        parts += [f"{1e3 * self.white:.3g} µm white"] if self.white or not parts else []
        return " + ".join(parts) + (f", estimated from {self.scan}" if self.scan else "")


@dataclass(frozen=True)
class FormField:
    """A form model on one line, plane or round feature. Points are (n, 3), in the part's coordinates."""

    model: FormModel
    frame: ElementFrame
    probed: Floats
    fineness: float = 1.0  # divides the spacing of the dense samples

    def covariance(self, points: Floats, others: Floats | None = None) -> Floats:
        """Between `points`, with the white part; or between them and `others`, without it."""
        feet = self.frame.feet(points)
        if others is not None:
            return self.model.between(self.frame, feet, self.frame.feet(others))
        return self.model.between(self.frame, feet, feet) + self.model.white**2 * np.eye(len(points))

    def modes(self, points: Floats, most: int | None = None) -> tuple[Floats, Floats]:
        """The smooth part as modes (k, n), and the variances (n,) of the waves that are too short for them."""
        feet, variance = self.frame.feet(points), self.model.smooth**2
        return pivoted_modes(
            lambda pivot: self.model.between(self.frame, feet[pivot, None], feet)[0],
            np.full(len(points), variance),
            min(most or MOST_MODES, MOST_MODES, _MOST_MODE_ENTRIES // len(points)),
            _LEFT_SHARE * variance,
        )

    def draw(self, rng: np.random.Generator, points: Floats, runs: int, *, white: bool = True) -> Floats:
        """Deviations (runs, n) along `normals`. One call gives one surface a run at all of `points`."""
        modes, left = self.modes(points)
        deviations = rng.standard_normal((runs, len(modes))) @ modes
        return deviations + rng.standard_normal(deviations.shape) * np.sqrt(
            left + white * self.model.white**2
        )

    def normals(self, points: Floats) -> Floats:
        """Away from a centre or axis, and along a flat element's normal."""
        return self.frame.normals(self.frame.feet(points))

    def dense(self, *, edges: bool = True) -> Floats:
        """Points on the perfect element that resolve the smooth part. Without edges they weigh equally."""
        return self.frame.placed(self.extent.places if edges else self.extent.cells)

    @property
    def _on_curve(self) -> bool:
        return self.frame.shape in ("line", "circle")

    @property
    def missed_share(self) -> float:
        """Of a peak's height, what may lie between the dense samples: twice the mean, for the rms wave."""
        squares = _STEP_ON_CURVES**2 if self._on_curve else 2 * _STEP_ON_SURFACES**2
        return squares / 12 * min(self.extent.coarseness, 2) ** 2

    @cached_property
    def extent(self) -> Extent:
        model, frame = self.model, self.frame
        around = along = sum((w.sigma * _WAVENUMBER / w.length) ** 2 for w in model.waves)
        for lobes in model.lobes:
            around += sum((order * sigma / frame.radius) ** 2 for order, sigma in enumerate(lobes.sigmas))
            along += (math.hypot(*lobes.sigmas) * _WAVENUMBER / lobes.length) ** 2
        step = model.smooth * (_STEP_ON_CURVES if self._on_curve else _STEP_ON_SURFACES) / self.fineness
        first, second = (step / math.sqrt(slope) if slope else math.inf for slope in (around, along))
        return sample_extent(frame, frame.feet(self.probed), (first, second), model.closed, model.margin)


def has_surface(element: Element) -> bool:
    """A point and an axis have no normal of their own along which a form could lie."""
    return element.shape != "point" and (element.shape != "line" or element.normal is not None)
