"""A line's or a circle's roughness profile: its heights without the form, between an S and an L filter.

All that depends on where the points lie is fixed from the measured ones: their positions along the profile, the
filters' weights, and the evaluation length. The runs then only apply it.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.geometry.angles import TURN, spanned_arc
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.profile_filters import LowPass, gaussian
from probecast.geometry.traces import Trace, lengths_stood_for
from probecast.geometry.vectors import dot, perpendiculars, reject
from probecast.shown_units import length_text
from probecast.tolerancing.filters import FEWEST_POINTS, FEWEST_POINTS_PER_CUTOFF, MOST_POINTS
from probecast.tolerancing.part import Part
from probecast.tolerancing.surface import Surface
from probecast.topography.evaluation_length import USUAL_SECTIONS, EvaluationLength
from probecast.topography.regions import deviations_from, rounding_level

# A trace's spread out of its own plane, over that within it. Up to the first it is plane, and above the second
# it shows no plane at all.
_PLANE, _NO_PLANE = 0.02, 0.5
_LEANING = 0.99  # the cosine of 8°: heights that are taken further from their plane are over 1 % too small
_ZIGZAG = 2.0  # the mean step aside over that along, above which the points are hardly one profile
_POINTS_PER_CUTOFF = 5  # as in the settings of ISO 21920-3
_MANY_MISSING = 0.05  # of the evaluation length
_SHORT_MARGIN = 0.48  # in cut-offs: half of one, less what a trace of a nominal length may lack
_STRETCH = 1e-3  # of the profile, for a difference quotient


@dataclass(frozen=True)
class Band:
    """Takes the form off heights, and then the waves outside two cut-offs."""

    form: Floats  # (p, n): the heights that each parameter of the element causes
    form_fit: Floats  # (n, p): from heights to those parameters
    short: LowPass | None
    long: LowPass | None

    @classmethod
    def of(cls, trace: Trace, design: Floats, s_filter: float | None, l_filter: float | None) -> "Band":
        """The band on a trace whose element has the `design` matrix (n, p).

        The element is fitted again with each point weighted by its length, so that crowded points do not pull it.
        """
        period = trace.revolution if trace.closed else None
        roots = np.sqrt(lengths_stood_for(trace.positions, period))[:, None]
        short, long = (gaussian(trace.positions, c, period) if c else None for c in (s_filter, l_filter))
        return cls(design.T, roots * np.linalg.pinv(roots * design).T, short, long)

    def __call__(self, heights: Floats) -> Floats:
        """What is left of `heights` (runs, n)."""
        heights = heights - (heights @ self.form_fit) @ self.form
        if self.short is not None:
            heights = self.short(heights)
        return heights if self.long is None else heights - self.long(heights)


@dataclass(frozen=True)
class _Fixed:
    trace: Trace
    band: Band
    evaluated: EvaluationLength
    by_stretch: Floats  # (n,): the derivative of the filtered heights by a relative stretch of the profile


@dataclass(frozen=True)
class RoughnessProfile:
    """It is its own key in a batch, so all parameters with the same settings share one evaluation."""

    feature: str
    s_filter: float | None
    l_filter: float | None
    sections: int | None
    diameter: float | None  # of the part, for a roundness trace that does not hold it

    def parameters(self, part: Part) -> dict[str, Floats]:
        return part.memo(
            self, lambda: self.evaluated(part).parameters(self.heights(part), self._scales(part))
        )

    def evaluated(self, part: Part) -> EvaluationLength:
        return self._fixed(part).evaluated

    def positions(self, part: Part) -> Floats:
        """Each point's distance (n,) from the start of the evaluation length."""
        return self._fixed(part).trace.positions - self.evaluated(part).start

    def heights(self, part: Part) -> Floats:
        """The heights (runs, n) over the mean line.

        An error of the scale along the profile moves its waves against the cut-offs. The filters' weights are
        fixed, so that effect is added to first order.
        """
        fixed, element, points = self._fixed(part), self._element(part), part.points(self.feature)
        heights = fixed.band(deviations_from(element, points))
        if self.s_filter or self.l_filter:
            heights += (self._scales(part) - 1)[:, None] * fixed.by_stretch
        return heights

    def _scales(self, part: Part) -> Floats:
        """Each run's lengths along the profile, over the measured ones: (runs,)."""
        key = ("profile's size", self.feature)
        sizes = part.memo(key, lambda: _sizes(self._element(part), part.points(self.feature)))
        return sizes / part.once(key, lambda: float(sizes[0]))

    def _surface(self, part: Part) -> Surface:
        part.require(self.feature, "line", "circle")
        surface = part.surface(self.feature)
        if surface is None:
            raise InputError(f"feature {self.feature!r} is constructed, so it has no profile")
        return surface

    def _element(self, part: Part) -> Element:
        """The least-squares element. A line without a normal takes the one in which its points deviate."""
        element = part.element(self.feature)
        if element.shape != "line" or element.normal is not None:
            return element
        key = ("profile's own plane", self.feature)
        normal = part.once(key, lambda: self._own_normal(part))
        return part.fitted((*key, "line"), "line", part.points(self.feature), "least-squares", normal=normal)

    def _own_normal(self, part: Part) -> Floats:
        normal, out_of_plane = _deviating(part.element(self.feature), part.points(self.feature)[0])
        remedy = "give its `normal`, out of the material"
        if out_of_plane > _NO_PLANE:
            raise InputError(f"its points lie in no one plane, so they do not show which way is up; {remedy}")
        shown = ", ".join(f"{value:z.3f}" for value in normal)
        text = f"it has no normal, so its heights are taken along ({shown}), in which its points deviate most"
        if out_of_plane > _PLANE:
            text += f". They also deviate {out_of_plane:.0%} as much across that; {remedy}"
            part.warn("profile-plane-in-doubt", text, feature=self.feature)
        else:
            part.note("surface-prepared", text, feature=self.feature)
        return normal

    def _fixed(self, part: Part) -> _Fixed:
        return part.once(self, lambda: self._prepared(part))

    def _prepared(self, part: Part) -> _Fixed:
        surface, points = self._surface(part), part.points(self.feature)
        part.element(self.feature)  # a failed fit names the feature itself
        with located(item(f"feature {self.feature!r}")):
            if not FEWEST_POINTS <= points.shape[1] <= MOST_POINTS:
                raise InputError(
                    f"a roughness profile takes {FEWEST_POINTS} to {MOST_POINTS} points, "
                    f"and there are {points.shape[1]}"
                )
            element = self._element(part)
            frame = ElementFrame.of(element, points[0])
            feet = frame.feet(points[0])
            trace = self._trace(surface, frame, feet)
            if element.shape == "line":
                self._check_is_one_profile(part, frame, trace)
            self._check_filters(part, trace)
            evaluated = EvaluationLength.of(trace, self.s_filter, self.l_filter, self.sections)
        self._remark_on(part, evaluated, closed=trace.closed)
        cutoffs, design, heights = (
            (self.s_filter, self.l_filter),
            frame.design(feet),
            deviations_from(element, points),
        )
        band = Band.of(trace, design, *cutoffs)
        stretched = Band.of(trace, design, *(cutoff and cutoff / (1 + _STRETCH) for cutoff in cutoffs))
        by_stretch = (stretched(heights) - band(heights))[0] / _STRETCH
        return _Fixed(trace, band, evaluated, by_stretch)

    def _trace(self, surface: Surface, frame: ElementFrame, feet: Floats) -> Trace:
        """The points' positions. A circle is unrolled from its first point, and an arc from its end."""
        everything, form_only = np.arange(len(feet)), surface.feature.form_only
        if self.diameter and not form_only:
            raise InputError("its points give its size, so leave `diameter` out")
        if frame.shape == "line":
            return Trace(everything, feet[:, 0])
        if form_only and not self.diameter:
            raise InputError(
                "a trace of deviations against the angle does not say how long it is; "
                "give the characteristic the part's `diameter`"
            )
        radius = self.diameter / 2 if self.diameter else frame.radius
        angles = np.arctan2(feet[:, 1], feet[:, 0])
        if (arc := spanned_arc(angles, None)) is None:
            # Rounding must not put the first point at the far end of the turn.
            positions = radius * (angles.round(12) % TURN)
            return Trace(everything, positions, closed=True, revolution=TURN * radius)
        middle_of_gap = (arc[0] + arc[1] - TURN) / 2
        return Trace(everything, radius * ((angles - middle_of_gap) % TURN))

    def _check_is_one_profile(self, part: Part, frame: ElementFrame, trace: Trace) -> None:
        """Refuse a strip of several rows of pixels, and warn of other points that stray from the profile's plane."""
        points, place = part.points(self.feature)[0], self._surface(part).feature.scan
        if place and place.raster and len(points) > max(place.raster.cropped().size):
            raise InputError(
                "its region is more than one pixel wide, so it is no single profile; "
                "give a `section`, or a region of one row or column"
            )
        sideways = frame.transform.to_inner(points)[np.argsort(trace.positions), 1]
        normal, out_of_plane = _deviating(self._element(part), points)
        if np.abs(np.diff(sideways)).sum() > _ZIGZAG * np.ptp(trace.positions):
            text = "its points step further aside than along, so they may be several profiles side by side"
            part.warn("profile-plane-in-doubt", text, feature=self.feature)
        elif place and out_of_plane < _PLANE and abs(normal @ frame.axes[2]) < _LEANING:
            text = (
                "its points deviate in a plane that leans from the direction of its heights; "
                "if that is the profile's plane, give its `normal`"
            )
            part.warn("profile-plane-in-doubt", text, feature=self.feature)

    def _check_filters(self, part: Part, trace: Trace) -> None:
        """Refuse or warn of a cut-off that the points cannot carry, and of a filter that has acted before."""
        for key, cutoff in (("s_filter", self.s_filter), ("l_filter", self.l_filter)):
            if cutoff is None:
                continue
            steps = cutoff / trace.spacing * 1.001  # a cut-off of a whole number of steps is not below it
            shown = f"the {key} of {_length(cutoff)} is only {steps:.2g} steps of {_length(trace.spacing)}"
            if steps < FEWEST_POINTS_PER_CUTOFF:
                raise InputError(
                    f"{shown}, and the points hold no wave below two; check its unit, lengthen it or leave it out"
                )
            if steps < _POINTS_PER_CUTOFF:
                text = f"{shown}. With fewer than {_POINTS_PER_CUTOFF}, short waves and their peaks are sampled poorly"
                part.warn("cut-off-short", text, feature=self.feature)
            if cutoff > np.ptp(trace.positions) and key == "s_filter":
                raise InputError(
                    f"the s_filter of {_length(cutoff)} is longer than the profile; check its unit"
                )
        prepared = part.setup.filters.get(self.feature)
        if prepared is not None and prepared.low_pass is not None:
            part.warn(
                "roughness-filtered-before",
                "its own `filter` takes short waves off before its roughness is evaluated; "
                "for the roughness alone, give the same points again as a feature without one",
                feature=self.feature,
            )

    def _remark_on(self, part: Part, evaluated: EvaluationLength, *, closed: bool) -> None:
        """Say what is evaluated, and warn where that falls short of the standard's default."""
        name, length = self.feature, _length(evaluated.length)
        text = f"its roughness is evaluated over {length}, in {sections_in_words(evaluated)}"
        if evaluated.margin > 1e-6 * evaluated.length:
            where = "on each side of its first point" if closed else "at each end"
            text += f"; {_length(evaluated.margin)} {where} are left out"
        part.note("evaluation-length", text, feature=name)
        if self.sections is None and evaluated.sections < USUAL_SECTIONS:
            part.warn(
                "evaluation-length-short",
                f"its profile holds only {sections_in_words(evaluated)}, where ISO 21920-3 takes {USUAL_SECTIONS}, "
                "so Rt tends to be smaller; measure a longer one, or give `sections`",
                feature=name,
            )
        if self.l_filter and not closed and evaluated.margin < _SHORT_MARGIN * self.l_filter:
            part.warn(
                "filter-ends-evaluated",
                f"its {length} reach to within half a cut-off of the profile's ends, where the mean line rests "
                "on one side alone and other programs may give another",
                feature=name,
            )
        left_out = evaluated.sections - len(evaluated.counted)
        if left_out or evaluated.missing_share > _MANY_MISSING:
            text = f"{evaluated.missing_share:.0%} of its {length} lie in holes, whose heights are not known"
            if left_out:
                text += (
                    f"; Rz leaves out {left_out} of {evaluated.sections} sections, which are over half empty"
                )
            part.warn("profile-has-holes", text, feature=name)


def sections_in_words(evaluated: EvaluationLength) -> str:
    count = evaluated.sections
    return f"{count} section{'s' if count > 1 else ''} of {_length(evaluated.section_length)}"


def _length(length: float) -> str:
    return length_text(length, ".4g", small=length < 0.05)


def _sizes(element: Element, points: Floats) -> Floats:
    """A length (runs,) that grows with the scale along the profile: the radius, or the points' spread."""
    sizes: Floats = (
        element.radius if element.shape == "circle" else dot(points, element.direction[:, None]).std(axis=1)
    )
    return sizes


def _deviating(line: Element, points: Floats) -> tuple[Floats, float]:
    """The direction (3,) in which points (n, 3) deviate most from their line, and their share across that.

    For points that do not deviate at all, any direction will do.
    """
    offsets = reject(points - points.mean(axis=0), line.direction[0])
    _, spreads, directions = np.linalg.svd(offsets, full_matrices=False)
    if spreads[0] <= rounding_level(points) * np.sqrt(len(points)):
        return (perpendiculars(line.direction[0])[0] if line.normal is None else line.normal[0]), 0.0
    normal = directions[0] * np.sign(directions[0, np.abs(directions[0]).argmax()])
    return normal, float(spreads[1] / spreads[0])
