"""A form model on one element: its smooth part as a few modes, and samples that are dense enough to show it.

The smooth part is a Gaussian random function f with the model's covariance C. It is written as

    f(x) ≈ Σᵢ zᵢ φᵢ(x),  with independent standard normal weights zᵢ.

The modes φ come from Cholesky's method with pivoting, which picks k places p, the pivots, and factors
C(p, p) = L Lᵀ. At any other place x, Nyström's formula continues them:

    φ(x) = L⁻¹ C(p, x).

The variance C(x, x) - |φ(x)|² that they leave belongs to waves that are short against the pivots' spacing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.fields.low_rank import pivoted_modes
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.extent import Extent, sample_extent
from probecast.tolerancing.form_model import FormModel, Waves

MOST_MODES = 500
_MOST_MODE_ENTRIES = 12_000_000  # modes times points: about 100 MB
_ENTRIES_AT_ONCE = 2**16  # of a covariance matrix, so that its temporary arrays stay in the cache
# The share of the variance at which the modes stop. Modes that are continued to other places go further,
# since they leave more there.
_LEFT_SHARE, _LEFT_SHARE_CONTINUED = 1e-5, 1e-6
NEGLIGIBLE_SHARE = 1e-4  # of the variance: short waves below 1 % of the form's size are not drawn
# A form is resolved if the modes leave at most this share, and the samples are at most this much too coarse.
_UNRESOLVED_SHARE, _TOO_COARSE = 0.05, 2
# The spacing of dense samples, in radians of the rms wave.
_STEP_ON_CURVES, _STEP_ON_SURFACES = 0.15, 0.3
_WAVENUMBER = math.sqrt(6)  # exp(-3 h²/length²) is exp(-(κ h)²/2), with κ = √6/length


def wavenumber(waves: Waves) -> float:
    """The rms wavenumber κ along any one direction, in radians per millimetre."""
    return _WAVENUMBER / waves.length


def most_modes(points: int) -> int:
    """How many modes fit into memory at this many points."""
    return min(MOST_MODES, _MOST_MODE_ENTRIES // points)


def random_subset(rows: Floats, most: int) -> Floats:
    """At most `most` of the rows. The choice is fixed but random, since every k-th point of a raster aliases."""
    if len(rows) <= most:
        return rows
    return rows[np.random.default_rng(0).choice(len(rows), most, replace=False)]


@dataclass(frozen=True)
class FormField:
    """A form model on one line, plane or round feature. Points are (n, 3), in the part's coordinates."""

    model: FormModel
    frame: ElementFrame
    probed: Floats  # the points that span the surface
    fineness: float = 1.0  # divides the spacing of the dense samples

    @classmethod
    def of(cls, model: FormModel, element: Element, points: Floats, *, fineness: float = 1.0) -> "FormField":
        """The form of the feature whose points have the least-squares `element`."""
        return cls(model, ElementFrame.of(element, points), points, fineness)

    def feet(self, points: Floats) -> Floats:
        """The places on the perfect element under `points`."""
        return self.frame.placed(self.frame.feet(points))

    def normals(self, points: Floats) -> Floats:
        """Unit vectors away from a centre or axis, or along a flat element's normal."""
        return self.frame.normals(self.frame.feet(points))

    def modes(self, points: Floats, most: int | None = None) -> tuple[Floats, Floats]:
        """The modes (k, n) at `points` alone, and the variances (n,) that they leave."""
        count = min(most or MOST_MODES, most_modes(len(points)))
        modes, left, _ = self._factored(self.frame.feet(points), count, _LEFT_SHARE)
        return modes, left

    def continuous_modes(self, candidates: Floats, most: int) -> "ContinuousModes":
        """At most `most` modes that can be evaluated anywhere. Their pivots are chosen among `candidates`."""
        feet = self.frame.feet(candidates)
        modes, left, pivots = self._factored(feet, most, _LEFT_SHARE_CONTINUED)
        inverse_factor = np.linalg.inv(modes[:, pivots].T)
        return ContinuousModes(self.model, self.frame, feet[pivots], inverse_factor, float(left.mean()))

    def _factored(self, feet: Floats, most: int, left_share: float) -> tuple[Floats, Floats, list[int]]:
        """The modes at `feet`, the variances that they leave, and the pivots' indices."""
        variance, pivots = self.model.smooth**2, []

        def column(pivot: int) -> Floats:
            pivots.append(pivot)
            covariances: Floats = self.model.covariance(self.frame, feet[pivot, None], feet)[0]
            return covariances

        modes, left = pivoted_modes(column, np.full(len(feet), variance), most, left_share * variance)
        return modes, left, pivots

    def dense(self, *, edges: bool = True) -> Floats:
        """Points on the perfect element that resolve the smooth part. Without the edges they weigh equally."""
        return self.frame.placed(self.extent.places if edges else self.extent.cells)

    def is_resolved(self, left: float) -> bool:
        """Whether the dense samples, and modes that leave the mean variance `left`, show the shortest waves."""
        return self.extent.coarseness <= _TOO_COARSE and left <= _UNRESOLVED_SHARE * self.model.smooth**2

    @property
    def missed_share(self) -> float:
        """The share of a peak's height that may lie between the dense samples.

        A sample at a phase t from the crest of the rms wave misses t²/2 of its height. For a step s that is
        s²/24 on average, in each direction of the surface. This allows twice the average.
        """
        squares = _STEP_ON_CURVES**2 if self._on_curve else 2 * _STEP_ON_SURFACES**2
        return squares / 12 * min(self.extent.coarseness, _TOO_COARSE) ** 2

    @cached_property
    def extent(self) -> Extent:
        """The surface that the points span, sampled at a fixed step of phase of the rms wave.

        In each direction, the rms wavenumber is the rms slope over the rms height.
        """
        model, frame = self.model, self.frame
        # The variances of the slope, around an axis and along it.
        around = along = sum((w.sigma * _WAVENUMBER / w.length) ** 2 for w in model.waves)
        for lobes in model.lobes:
            around += sum((order * sigma / frame.radius) ** 2 for order, sigma in enumerate(lobes.sigmas))
            along += (math.hypot(*lobes.sigmas) * _WAVENUMBER / lobes.length) ** 2
        step = model.smooth * (_STEP_ON_CURVES if self._on_curve else _STEP_ON_SURFACES) / self.fineness
        first, second = (step / math.sqrt(slope) if slope else math.inf for slope in (around, along))
        return sample_extent(frame, frame.feet(self.probed), (first, second), model.closed, model.margin)

    @property
    def _on_curve(self) -> bool:
        return self.frame.shape in ("line", "circle")


@dataclass(frozen=True)
class ContinuousModes:
    """The modes φ(x) = L⁻¹ C(p, x) of a smooth form, as functions of the place x (Nyström's formula)."""

    model: FormModel
    frame: ElementFrame
    pivots: Floats  # p, (k, 3), in the frame's coordinates
    inverse_factor: Floats  # L⁻¹, (k, k)
    left: float  # the mean variance that the modes leave, at the places among which the pivots were chosen

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The modes (k, n) at `points`, and the variances (n,) of the waves that are too short for them."""
        feet, variance = self.frame.feet(points), self.model.smooth**2
        modes, size = np.empty((len(self.pivots), len(feet))), _ENTRIES_AT_ONCE // max(len(self.pivots), 1)
        for first in range(0, len(feet), size):
            covariances = self.model.covariance(self.frame, self.pivots, feet[first : first + size])
            modes[:, first : first + size] = self.inverse_factor @ covariances
        left = variance - np.einsum("kn,kn->n", modes, modes)
        return modes, np.where(left > NEGLIGIBLE_SHARE * variance, left, 0.0)
