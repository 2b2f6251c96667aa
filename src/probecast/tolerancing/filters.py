"""A feature's `filter` table: a Gaussian low-pass along its scanned profiles, and outlier removal."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.geometry.angles import widest_gap
from probecast.geometry.deviation_frame import LineFrame, SurfaceFrame, deviation_frame
from probecast.geometry.element import Element
from probecast.geometry.profile_filters import LowPass, gaussian
from probecast.geometry.residuals import footpoints
from probecast.geometry.traces import Trace, find_traces, ring
from probecast.geometry.vectors import norm
from probecast.messages import Message, Warned, warning
from probecast.progress import counted
from probecast.schema import Length, Positive, Table
from probecast.shown_units import length_text
from probecast.statistics.outliers import robust_inliers

FEWEST_POINTS = 12
MOST_POINTS = 1_000_000
MOST_TRACES = 5000
POINTS_PER_CUTOFF = 7  # as ISO 12181-2 and ISO 12780-2 ask
FEWEST_POINTS_PER_CUTOFF = 2  # below this, the cut-off wave itself is not sampled
LONGEST_CUTOFF = 10  # in lengths of the longest profile
MANY_OUTLIERS, TOO_MANY_OUTLIERS = 0.05, 0.25  # the shares of the points that give a warning, and an error
_LEAST_ON_PROFILES = 0.75  # the share of the points that must lie on profiles
# The codes of the warnings that the points are too sparse for the filter to do its work.
TOO_FEW_PER_CUTOFF, POINTS_UNFILTERED = "filter-undersampled", "points-unfiltered"


@dataclass(frozen=True)
class PreparedFilter(Warned):
    """A filter whose weights and outliers are fixed from the measured points."""

    description: str
    messages: tuple[Message, ...]
    kept: Integers  # the indices of the points that remain
    count: int  # of the points before
    frame: SurfaceFrame | LineFrame
    low_pass: LowPass | None

    def apply(self, points: Floats) -> Floats:
        """Points (runs, n, 3) to the filtered points (runs, len(kept), 3)."""
        if len(self.kept) < self.count:
            points = points.take(self.kept, axis=1)
        return points if self.low_pass is None else self.frame.filtered(points, self.low_pass)


class Filter(Table):
    """How a scanned feature is filtered before any fit."""

    upr: Annotated[float, Field(ge=2, le=1e6, strict=True)] | None = Field(
        None, description="Gaussian cut-off in undulations per revolution, for profiles that go round"
    )
    wavelength: Annotated[Length, Positive] | None = Field(
        None, description="Gaussian cut-off wavelength, for all profiles that `upr` does not cover"
    )
    outliers: Annotated[float, Field(ge=2, le=1000, strict=True)] | None = Field(
        None, description="Remove points beyond this many robust standard deviations, such as 4"
    )

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if self.upr is None and self.wavelength is None and self.outliers is None:
            raise InputError("give at least one of 'upr', 'wavelength' and 'outliers'")
        return self

    def prepare(self, element: Element, points: Floats) -> PreparedFilter:
        """Fix the filter for measured points (n, 3), given their least-squares element."""
        count = len(points)
        if element.shape == "point":
            raise InputError("a point has no profile to filter")
        if not FEWEST_POINTS <= count <= MOST_POINTS:
            raise InputError(f"a filter takes {FEWEST_POINTS} to {MOST_POINTS} points, and there are {count}")
        feet, _ = footpoints(element, points)
        if not np.isfinite(feet).all():
            raise InputError(f"a point lies at the centre of the {element.shape}, so it cannot be filtered")
        traces = self._traces(element, feet) if self.upr or self.wavelength else []
        words = [self._name(traces)] if traces else []
        warnings = self._check(traces, count)

        def short_waves(kept: Mask) -> Floats:
            frame = deviation_frame(element, points[kept])
            return norm(
                frame.short_waves(points[None, kept], self._low_pass(traces, np.flatnonzero(kept)))[0]
            )

        kept = np.arange(count)
        if self.outliers is not None:
            kept = kept[robust_inliers(short_waves, count, self.outliers)]
            removed = count - len(kept)
            outcome = f"{removed} of {count} points removed as outliers (beyond {self.outliers:g} sigma)"
            if removed > TOO_MANY_OUTLIERS * count:
                raise InputError(f"{outcome}: so many are part of the surface; raise 'outliers' or drop it")
            if removed > MANY_OUTLIERS * count:
                text = f"{outcome}: so many may be part of the surface, whose form is then larger"
                warnings.append(warning("many-outliers", text))
            words.append(outcome)
        return PreparedFilter(
            description="; ".join(words),
            messages=tuple(warnings),
            kept=kept,
            count=count,
            frame=deviation_frame(element, points[kept]),
            low_pass=self._low_pass(traces, kept),
        )

    def _traces(self, element: Element, feet: Floats) -> list[Trace]:
        """The profiles that have a cut-off."""
        axis, everything = (element.point[0], element.direction[0]), np.arange(len(feet))
        if element.shape == "line":
            found = [Trace(everything, (feet - axis[0]) @ axis[1])]
        elif element.shape == "circle":
            found = [ring(everything, feet, *axis)]
        else:
            found = find_traces(feet, axis if element.shape in ("cylinder", "cone") else None)
        if sum(len(trace.indices) for trace in found) < _LEAST_ON_PROFILES * len(feet):
            raise InputError(
                "a Gaussian profile filter needs points along rings, a helix or scan lines, "
                "and these are scattered or too far apart"
            )
        if len(found) > MOST_TRACES:
            raise InputError(f"the points lie on {len(found)} profiles; a filter takes at most {MOST_TRACES}")
        traces = [trace for trace in found if self._cutoff(trace)]
        if not traces:
            raise InputError("'upr' is for profiles that go round; these are open, so give 'wavelength'")
        return traces

    def _cutoff(self, trace: Trace) -> float:
        """The cut-off wavelength on this profile in mm, or zero if it is not filtered."""
        return trace.revolution / self.upr if self.upr and trace.revolution else self.wavelength or 0.0

    def _low_pass(self, traces: list[Trace], kept: Integers) -> LowPass | None:
        remaining = (trace.among(kept) for trace in counted("Filter", traces))
        parts = [
            (t.indices, gaussian(t.positions, self._cutoff(t), t.revolution if t.closed else None))
            for t in remaining
            if len(t.indices)
        ]
        return LowPass.joined(parts, len(kept)) if parts else None

    def _name(self, traces: list[Trace]) -> str:
        by_turn = sum(bool(self.upr and trace.revolution) for trace in traces)
        cutoffs = [
            (f"{self.upr or 0:g} UPR", by_turn),
            (length_text(self.wavelength or 0, ".6g"), len(traces) - by_turn),
        ]
        named = []
        for cutoff, count in cutoffs:
            if count and len(traces) > 1:
                named.append(f"{cutoff} on {count} {'profiles' if count > 1 else 'profile'}")
            elif count:
                named.append(cutoff)
        return f"Gaussian low-pass (ISO 16610-21), {' and '.join(named)}"

    def _check(self, traces: list[Trace], count: int) -> list[Message]:
        """Refuse a cut-off that the points cannot carry, and warn of one that they barely can."""
        if not traces:
            return []
        warnings = []
        densities = [self._cutoff(trace) / trace.spacing for trace in traces]
        if max(densities) < FEWEST_POINTS_PER_CUTOFF:
            raise InputError(
                f"with {max(densities):.2g} points per cut-off the filter would do nothing; "
                f"it needs {POINTS_PER_CUTOFF}: scan more points, or choose a longer cut-off (fewer UPR)"
            )
        if min(densities) < POINTS_PER_CUTOFF * 0.99:
            warnings.append(
                warning(
                    TOO_FEW_PER_CUTOFF,
                    f"the filter has only {min(densities):.2g} points per cut-off, and needs "
                    f"{POINTS_PER_CUTOFF} to damp short waves as it should",
                )
            )
        lengths = [_length(trace) / self._cutoff(trace) for trace in traces]
        if min(lengths) * LONGEST_CUTOFF**3 < 1 or max(lengths) * LONGEST_CUTOFF < 1:
            raise InputError(
                "the cut-off is far longer than the profile, so no form would remain; check its unit"
            )
        if min(lengths) < 2:
            warnings.append(
                warning(
                    "profile-short",
                    f"a profile is only {min(lengths):.2g} cut-offs long, so the filter removes much of its form",
                )
            )
        if left := count - sum(len(trace.indices) for trace in traces):
            hint = "" if self.wavelength else " ('wavelength' would cover open profiles)"
            warnings.append(
                warning(
                    POINTS_UNFILTERED,
                    f"{left} of {count} points lie on no filtered profile and stay as measured{hint}",
                )
            )
        return warnings


def _length(trace: Trace) -> float:
    """How much of the trace was scanned."""
    if trace.closed and trace.revolution:
        return trace.revolution - widest_gap(trace.positions, trace.revolution) + trace.spacing
    return float(np.ptp(trace.positions))
