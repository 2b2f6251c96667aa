"""The evaluation length of a profile, and the height parameters over it (follows ISO 21920-2).

With z as the heights over the mean line, and l as the evaluation length:

    Ra = ∫ |z| dx / l,   Rq = sqrt(∫ z² dx / l),   Rt = max z - min z,   Rz = the mean of each section's max z - min z
"""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.traces import Trace, lengths_stood_for
from probecast.shown_units import length_text

USUAL_SECTIONS = 5  # the default of ISO 21920-3
FEWEST_IN_SECTION = 2  # points, without which a section has no height
# In sections: a trace of a nominal length must not lose a whole section to its last point, or to a scale error.
_SHORTFALL = 0.02
_ON_BORDER = 0.25  # in steps: a point this near to a border lies in the sections on both sides
_EVEN_WITHIN = 0.05  # a trace is even if most of its steps are within this share of their median
_DROPOUT = 3.5  # steps. One or two missing points are bridged well enough by their neighbours
_LEAST_MEASURED = 0.5  # of a section's length. With less, its peak or its pit is likely to be missed


@dataclass(frozen=True)
class EvaluationLength:
    """Sections of equal length that follow one another, in the middle of a profile."""

    start: float  # as a position on the profile
    section_length: float
    sections: int
    margin: float  # the length that is left out at each end
    spans: Floats  # (2, n): from where to where each point stands for the profile
    is_whole_turn: bool
    is_in_cutoffs: bool  # whether its length is set by the L filter, and not by the profile
    rows: Integers  # the points in it, section by section
    firsts: Integers  # where in `rows` each section starts that has points
    counted: Integers  # which of those are measured well enough to count in Rz
    dropped_share: float  # of the length, in short gaps between evenly spaced points

    @classmethod
    def of(
        cls, trace: Trace, s_filter: float | None, l_filter: float | None, sections: int | None
    ) -> "EvaluationLength":
        """The evaluation length of a trace, for the filters' cut-offs and a number of `sections`, if given.

        The positions of a closed trace run from zero to one revolution.
        """
        positions, period = trace.positions, trace.revolution if trace.closed else None
        lengths = lengths_stood_for(positions, period)
        lows, highs = positions - lengths / 2, positions + lengths / 2
        low, high = (0.0, period) if period else (float(lows.min()), float(highs.max()))
        if l_filter is not None:
            count, size = _division(high - low, l_filter, sections, closed=trace.closed)
        else:  # only the S filter's ends are left out
            count = sections or USUAL_SECTIONS
            size = (high - low - (s_filter if s_filter and not period else 0.0)) / count
        if size < FEWEST_IN_SECTION * trace.spacing:
            raise InputError(
                f"its {len(positions)} points are too few for {count} sections of {length_text(size)}; "
                f"each needs at least {FEWEST_IN_SECTION}"
            )
        margin = (high - low - count * size) / 2
        borders = low + margin + size * np.arange(count + 1)

        order, reach = np.argsort(positions, kind="stable"), _ON_BORDER * trace.spacing
        begins = np.searchsorted(positions[order], borders[:-1] - reach)
        ends = np.searchsorted(positions[order], borders[1:] + reach)
        members = [order[begin:end] for begin, end in zip(begins, ends, strict=True) if end > begin]
        counted = np.flatnonzero([lengths[own].sum() >= _LEAST_MEASURED * size for own in members])
        if not len(counted):
            raise InputError("over half of each section of its evaluation length has no points")
        return cls(
            start=float(borders[0]),
            section_length=size,
            sections=count,
            margin=margin,
            spans=np.array([lows, highs]),
            is_whole_turn=trace.closed and margin < trace.spacing,
            is_in_cutoffs=l_filter is not None,
            rows=np.concatenate(members),
            firsts=np.cumsum([0, *map(len, members[:-1])]),
            counted=counted,
            dropped_share=_dropped_share(positions[np.unique(np.concatenate(members))], count * size),
        )

    @property
    def length(self) -> float:
        return self.sections * self.section_length

    @property
    def missing_share(self) -> float:
        """The share of the length that lies in holes, or in runs of dropped points."""
        return max(1 - float(self._weights(np.ones(1)).sum()) / self.length, self.dropped_share)

    def mean(self, heights: Floats) -> float:
        """The mean of `heights` (n,) over the length."""
        return float(np.average(heights, weights=self._weights(np.ones(1))[0]))

    def _weights(self, scales: Floats) -> Floats:
        """The length (runs or 1, n) that each point stands for, within the evaluation length.

        A profile that is measured too long, by the factors `scales` (runs,), has less of it within so many cut-offs.
        """
        lows, highs = self.spans
        if self.is_whole_turn:
            return np.atleast_2d(highs - lows)
        reach = self.length / 2 / (scales[:, None] if self.is_in_cutoffs else np.ones((1, 1)))
        middle = self.start + self.length / 2
        within: Floats = np.minimum(highs, middle + reach) - np.maximum(lows, middle - reach)
        return np.maximum(within, 0.0)

    def parameters(self, heights: Floats, scales: Floats) -> dict[str, Floats]:
        """Ra, Rq, Rz and Rt of each row of `heights` (runs, n), which are taken over the mean line.

        `scales` (runs,) are each run's lengths along the profile, over the measured ones.
        """
        weights, inside = self._weights(scales), heights.take(self.rows, axis=1)
        length = weights.sum(axis=1)
        peaks = np.maximum.reduceat(inside, self.firsts, axis=1)
        pits = np.minimum.reduceat(inside, self.firsts, axis=1)
        return {
            "Ra": np.sum(weights * np.abs(heights), axis=1) / length,
            "Rq": np.sqrt(np.sum(weights * heights**2, axis=1) / length),
            "Rz": (peaks - pits)[:, self.counted].mean(axis=1),
            "Rt": peaks.max(axis=1) - pits.min(axis=1),
        }


def _dropped_share(positions: Floats, length: float) -> float:
    """The share of the `length` in which an even trace lacks several points in a row; zero for an uneven one."""
    steps = np.diff(np.unique(positions))
    if not len(steps) or np.mean(np.abs(steps / (usual := np.median(steps)) - 1) < _EVEN_WITHIN) < 1 / 2:
        return 0.0
    return float(np.sum(steps[steps > _DROPOUT * usual] - usual)) / length


def _division(length: float, cutoff: float, wanted: int | None, *, closed: bool) -> tuple[int, float]:
    """The number and the length of the sections on a profile of this length.

    A section is as long as the L filter's cut-off. The filter's weights reach half a cut-off to each side, so
    by default that much is left out at the ends. A closed profile has no ends, and is divided whole.
    """
    fitting = math.floor(length / cutoff + _SHORTFALL)
    shown = f"its profile is {length_text(length, '.4g')} long"
    if wanted is not None:
        if wanted > fitting:
            raise InputError(
                f"{shown}, which is too short for {wanted} sections of {length_text(cutoff, '.4g')}"
            )
        return wanted, min(cutoff, length / wanted)
    if fitting < (1 if closed else 2):
        raise InputError(
            f"{shown}, which is too short for an L filter of {length_text(cutoff, '.4g')}: "
            "it needs one cut-off to evaluate, "
            "and half of one at each end. Check the unit, measure a longer profile, or choose a shorter l_filter"
        )
    if closed:
        count = round(length / cutoff)
        return count, length / count
    return fitting - 1, cutoff
