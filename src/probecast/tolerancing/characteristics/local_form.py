"""Straightness per unit length, and flatness per unit area."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.patch import axes_about, patch_around
from probecast.geometry.refinement import interpolation, lattice_within, sample_steps
from probecast.geometry.window_sampling import STEPS_IN_WINDOW, lone_share, spanned_share
from probecast.schema import Direction, Length, Positive, as_list
from probecast.shown_units import length_text, wording_unit
from probecast.tolerancing.characteristic import Bias, OfFeature
from probecast.tolerancing.deviations import Deviations, from_element
from probecast.tolerancing.median_line import MedianLine, section_count
from probecast.tolerancing.part import Part
from probecast.tolerancing.requirement import DIAMETER, drawn_number

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from probecast.geometry.minimax.windows import TiledPlaces

_Sides = Annotated[
    tuple[Annotated[Length, Positive], ...],
    Field(min_length=1, max_length=2),
    BeforeValidator(as_list, json_schema_input_type=float | str | tuple[float | str, float | str]),
]
# A window is larger by this share, so that it holds two points that were meant to lie on its opposite edges.
_SLACK = 1e-3
# The steps across a window on which a smooth surface is evaluated. No lattice follows a circle, so it needs more.
_LATTICE_STEPS, _LATTICE_STEPS_ROUND, _MOST_NODES = 8, 16, 50_000
_NODES_AT_ONCE = 2**21  # times the runs
_LONE = 0.1  # of the probed region: if more of it has too few points, there is no decision
_SHORT = 0.9  # of a bow: points that see less of it get a warning
_TURNED = 0.85  # a face whose own rectangle has less than this of the area along the axes lies askew
_IN_FACE = math.sin(math.radians(15))  # the largest cosine between `along` and the face's normal
_NO_ZONE = 1e-6  # of the heights' range


@dataclass(frozen=True)
class Windows:
    """Where a feature's points lie among the windows. The measured points decide that for all runs."""

    origin: Floats  # (3,)
    sides: Floats  # (d, 3): the directions of a window's sides
    normal: Floats | None  # (3,): along which deviations count; None for an axis
    places: Floats  # (n + m, d), in half windows: the points, and then the nodes
    nodes: "csr_array | None"  # (m, n): gives a smooth surface between its samples
    tiled: "TiledPlaces"

    def with_nodes(self, values: Floats) -> Floats:
        """Values (runs, n) at the points, followed by those at the nodes."""
        return values if self.nodes is None else np.hstack([values, (self.nodes @ values.T).T])

    def stretches(self) -> list[Integers]:
        """Along a line, each set of three or more points that a window holds and that is no part of another."""
        order = np.argsort(self.places[:, 0], kind="stable")
        along = self.places[order, 0]
        stops = np.searchsorted(along, along + 2, side="right")
        firsts = np.flatnonzero(np.diff(stops, prepend=0))
        return [order[first : stops[first]] for first in firsts if stops[first] - first > 2]


class LocalForm(OfFeature):
    """The largest minimum zone of the points in a window, wherever that window lies on the feature.

    Each window's zone has its own place and tilt, and its width is taken along the feature's normal.
    """

    takes_tolerance: ClassVar[bool] = True
    of_one_shape: ClassVar[bool] = True
    is_form: ClassVar[bool] = True

    type: Literal["straightness", "flatness"]
    per: _Sides = Field(description="The window: a length, a square's side, two sides, or a diameter")
    area: Literal["rectangular", "round"] | None = Field(None, description="Rectangular by default")
    along: Direction | None = Field(None, description="The direction of a rectangle's first side")
    criterion: Literal["minimum-zone"] = "minimum-zone"

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return table.get("per") is not None

    @model_validator(mode="after")
    def _keys_suit_the_window(self) -> Self:
        if self.type == "straightness" and (len(self.per) > 1 or self.area or self.along):
            raise InputError("straightness takes one length, as in per = 25, and neither area nor along")
        if self.area == "round" and (len(self.per) > 1 or self.along):
            raise InputError("a round area takes its diameter, as in per = 25, and no along")
        if self.per[0] != self.per[-1] and self.along is None:
            raise InputError("a rectangle needs the direction of its first side, as in along = [1, 0, 0]")
        return self

    @property
    def _shape(self) -> Shape:
        return "line" if self.type == "straightness" else "plane"

    def _is_of_median_line(self, part: Part) -> bool:
        return self.type == "straightness" and part.shape(self.feature) == "cylinder"

    def drawn_zone(self, part: Part, width: str) -> str:
        is_rectangle = self.type == "flatness" and self.area != "round"
        window = " × ".join(map(drawn_number, (self.per[0], self.per[-1]) if is_rectangle else self.per))
        shape = DIAMETER if self._is_of_median_line(part) else ""
        return f"{shape}{width} / {DIAMETER if self.area == 'round' else ''}{window}"

    def _points(self, part: Part) -> Floats:
        """The points (runs, n, 3) that the zones hold: of a cylinder, the centres of its sections."""
        if self._is_of_median_line(part):
            return MedianLine(part, self.feature).points()
        return part.points(self.feature)

    def values(self, part: Part) -> Floats:
        windows, points = self._windows(part), self._points(part)
        if part.measured and part.setup.warns:
            self._warn(part)
        if windows.normal is None:
            return np.asarray(self._axis_zones(part).max(axis=0))
        heights = points @ windows.normal - windows.origin @ windows.normal
        blocks = np.array_split(heights, len(heights) * len(windows.places) // _NODES_AT_ONCE + 1)
        return np.concatenate([windows.tiled.largest_zones(windows.with_nodes(each))[0] for each in blocks])

    def _axis_zones(self, part: Part) -> Floats:
        """The diameters (stretches, runs) of the cylinders that hold each stretch of an axis."""
        windows, own = self._windows(part), self._points(part)
        points = np.stack([windows.with_nodes(own[:, :, axis]) for axis in range(3)], axis=2)
        return np.array(
            [
                part.fitted(self.own_key(("stretch", number)), "line", points[:, rows], "minimum-zone").form
                for number, rows in enumerate(windows.stretches())
            ]
        )

    def _windows(self, part: Part) -> Windows:
        return part.once(self.own_key("windows"), lambda: self._laid_out(part))

    def _laid_out(self, part: Part) -> Windows:
        from probecast.geometry.minimax.windows import TiledPlaces  # it loads Numba

        if not self._is_of_median_line(part):
            part.require(self.feature, self._shape)
        elif section_count(part, self.feature) <= FEWEST_POINTS["line"]:
            raise InputError(f"its median line needs three sections or more that go round {self.feature!r}")
        element = part.element(self.feature)
        if self._shape == "line":
            sides, normal = element.direction, None if element.normal is None else element.normal[0]
        else:
            normal = element.direction[0]
            if self.along is not None and abs(normal @ self.along) > _IN_FACE:
                raise InputError(f"it does not lie in the face {self.feature!r}", key="along")
            sides = axes_about(normal, None if self.along is None else np.array(self.along))[:2]
        halves = np.resize(self.per, len(sides)) * (1 + _SLACK) / 2
        places, nodes = (self._points(part)[0] - element.point[0]) @ sides.T / halves, None
        if self.feature in part.setup.sampled:
            lattice = self._lattice(places)
            places, nodes = np.concatenate([places, lattice]), interpolation(places, lattice)
        tiled = TiledPlaces.of(places, is_round=self.area == "round")
        # Random heights have a zone unless the points of every window lie on a perfect element, whatever they are.
        if tiled.largest_zones(np.random.default_rng(0).random((1, len(places))))[0][0] < _NO_ZONE:
            raise InputError(
                f"no window of {self._size} holds more than {FEWEST_POINTS[self._shape]} points of feature "
                f"{self.feature!r}, and so few lie on a perfect {self._shape}; {self._closer}, or check `per`"
            )
        return Windows(element.point[0], sides, normal, places, nodes, tiled)

    def _lattice(self, samples: Floats) -> Floats:
        """Nodes between the samples of a smooth surface. A whole number of their steps spans a window.

        The samples resolve the surface, but may be coarser than a window, and do not lie on its edges.
        """
        own_step = math.sqrt(np.linalg.eigvalsh(sample_steps(samples))[-1])
        steps = max(_LATTICE_STEPS_ROUND if self.area == "round" else _LATTICE_STEPS, math.ceil(2 / own_step))
        step = 2 / (1 + _SLACK) / steps
        if np.prod(np.ptp(samples, axis=0) / step + 1) > _MOST_NODES:
            raise InputError(f"a window of {self._size} is too small a part of feature {self.feature!r}")
        return lattice_within(samples, step)

    @property
    def _size(self) -> str:
        if self.type == "straightness" or self.area == "round":
            return length_text(self.per[0], ".4g") + (" diameter" if self.area else "")
        return f"{wording_unit().number(self.per[0], '.4g')} x {length_text(self.per[-1], '.4g')}"

    @property
    def _closer(self) -> str:
        return f"probe {self.feature!r} at steps of at most {length_text(min(self.per) / STEPS_IN_WINDOW)}"

    def _lone_share(self, part: Part) -> float:
        return part.memo(self.own_key("lone"), lambda: lone_share(self._windows(part).places))

    def _seen_share(self, part: Part) -> float:
        """The share of a bow that a window's points see. A bow's height grows with the square of its span."""
        return part.memo(self.own_key("seen"), lambda: spanned_share(self._windows(part).places) ** 2)

    def _lies_askew(self, part: Part) -> bool:
        """Whether a square follows the coordinate axes for want of `along`, and the face's edges do not."""
        if self.type == "straightness" or self.area == "round" or self.along is not None:
            return False

        def compare() -> bool:
            points = self._points(part)[0]
            own = patch_around(part.element(self.feature), points)
            along_axes = np.ptp(points @ self._windows(part).sides.T, axis=0)
            return bool(own.length * own.width < _TURNED * along_axes.prod())

        return part.memo(self.own_key("askew"), compare)

    def _warn(self, part: Part) -> None:
        if lone := self._lone_share(part):
            part.warn(
                "window-sparse",
                f"about {max(lone, 0.01):.0%} of it has too few points for a window of {self._size}, so its "
                f"{self.type} there may be far larger; {self._closer}",
                feature=self.feature,
            )
        elif (seen := self._seen_share(part)) < _SHORT:
            part.warn(
                "window-not-spanned",
                f"its points do not reach across a window of {self._size}, and see only {seen:.0%} of a bow in "
                "it; probe at smaller steps, or at steps that divide the window",
                feature=self.feature,
            )
        if self._lies_askew(part):
            part.warn(
                "window-askew",
                f"its edges do not follow the coordinate axes, as the window of {self._size} does; give `along`",
                feature=self.feature,
            )

    def doubt(self, part: Part) -> str | None:
        if self._lone_share(part) > _LONE:
            return self._closer
        if self._lies_askew(part):
            return "give the direction of the window's sides, as in along = [1, 0, 0]"
        _, limit = self.specification(part) or (None, None)
        if limit is not None and limit * self._seen_share(part) < self.values(part)[0] <= limit:
            return f"probe {self.feature!r} at smaller steps, or at steps that divide the window"
        return None

    def describe(self, part: Part) -> str:
        what = "straightness of the median line" if self._is_of_median_line(part) else self.type
        text = f"{what} per {self._size}"
        if self.type == "flatness" and self.area != "round":
            text += " along ({:zg}, {:zg}, {:zg})".format(*self._windows(part).sides[0].round(2))
        return f"{text}, minimum-zone"

    def picture(self, part: Part) -> Deviations:
        """The worst window's points, about their own zone."""
        windows, points = self._windows(part), self._points(part)
        if windows.normal is None:
            rows = windows.stretches()[int(self._axis_zones(part).argmax())]
        else:
            centre = windows.tiled.largest_zones((points - windows.origin) @ windows.normal)[1][0]
            offsets = windows.places - centre[: len(windows.sides)]
            distances = np.linalg.norm(offsets, ord=2 if self.area == "round" else np.inf, axis=1)
            rows = np.flatnonzero(distances <= 1 + _SLACK**2)
        if len(rows) > FEWEST_POINTS[self._shape]:
            element = fit(self._shape, points[:, rows], "minimum-zone", normal=windows.normal)
            if not element.failed[0]:
                return from_element(element, points[0, rows], "minimum-zone")
        return super().picture(part)

    def bias(self, part: Part) -> Bias:
        return "up"
