"""What a zone must hold of its feature: which centre or axis, over which length, or which plane."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.geometry.vectors import along, dot
from probecast.schema import Length, Position, Positive
from probecast.shown_units import length_text
from probecast.tolerancing.association import associate, why_no_tangent
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.limits import SizeLimits
from probecast.tolerancing.material import Material, MaterialFeature
from probecast.tolerancing.mating import OF_SIZE, envelope_criterion
from probecast.tolerancing.median_line import MedianLine, section_count
from probecast.tolerancing.movable import Movable
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.situation import extent, probed_ends, relation

# Beside a criterion: the centres of a cylinder's sections; or the plane that touches a face, or lies between
# the two that touch a slot or tab.
Derivation = Literal[Criterion, "median line", "tangent plane", "mating median plane"]
PositiveLength = Annotated[Length, Positive]
_NOTICEABLE = 0.1  # the share of the tolerance from which a bend is worth a warning


class Toleranced(Movable):
    """A characteristic whose keys, or else the standard, say which points stand for its feature."""

    criterion: Criterion | None = None  # of a round feature's centre or axis
    length: PositiveLength | None = None
    ends: tuple[Position, Position] | None = None  # in the points' coordinates
    projected: PositiveLength | None = None
    projected_from: str | None = None
    tangent: bool = False
    material: Material | None = None
    size: SizeLimits | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.material is None and self.size is not None:
            raise InputError("material and size = [low, high], the feature's limits of size, go together")
        if sum(key is not None for key in (self.length, self.ends, self.projected)) > 1:
            raise InputError("give only one of length, ends and projected")
        if self.projected_from is not None and self.projected is None:
            raise InputError("this goes with `projected`, the zone's length", key="projected_from")
        if self.projected is not None and not (self.projected_from or self.datums):
            raise InputError(
                "with no datums, name the face at which it starts in `projected_from`", key="projected"
            )
        if self.tangent and (self.material or self.criterion):
            raise InputError("a tangent plane takes no material requirement and no criterion", key="tangent")
        return self

    @property
    def datum_features(self) -> tuple[str, ...]:
        return self.datums if self.projected_from is None else (*self.datums, self.projected_from)

    def held(self, part: Part) -> Floats:
        """The points (runs, n, 3) that the zone must hold."""
        return _held_points(part, self.feature, self.derivation(part), self._ends(part))

    def derivation(self, part: Part) -> Derivation:
        """How the centre, axis or plane that the zone holds follows from the feature's points."""
        return part.once(self.own_key("derivation"), lambda: self._derivation(part))

    def _derivation(self, part: Part) -> Derivation:
        """Under a material requirement it is the envelope on the boundary's side. Otherwise the standard decides."""
        shape, standard = part.shape(self.feature), self._rules.standard
        for key in ("length", "ends", "projected"):
            if getattr(self, key) is not None and shape not in ("cylinder", "cone"):
                raise InputError(f"{key} is for the axis of a cylinder or cone, not for a {shape}")
        is_slot = isinstance(construction_of(part, self.feature), MidPlane)
        has_choice = shape in OF_SIZE or self.material or (is_slot and self.criterion == "least-squares")
        if self.criterion is not None and not has_choice:
            raise InputError(f"criterion is for a circle, cylinder or sphere, not for a {shape}")
        if self.tangent:
            if is_slot or (shape != "plane" and part.element(self.feature).normal is None):
                raise InputError(f"tangent is for a plane or a surface line, and {self.feature!r} is neither")
            return "tangent plane"
        if self.criterion is not None or self.material is not None:
            return self.criterion or self._at_material(part).criterion
        is_round = shape in OF_SIZE and part.surface(self.feature) is not None
        if standard is None:
            self._check_bend(part)
        elif standard == "iso" and self.projected is None:
            if section_count(part, self.feature) > 1:
                return "median line"
            if is_round and shape == "cylinder":
                self.fall_back(
                    part, self.feature, "median line", "its points form no two sections that go round"
                )
        elif is_round or is_slot:
            if (reason := why_no_tangent(part, self.feature)) is None:
                return (
                    "mating median plane"
                    if is_slot
                    else envelope_criterion(inside=part.side(self.feature) == "inner")
                )
            self.fall_back(part, self.feature, "mating envelope", reason)
        return "least-squares"

    def _ends(self, part: Part) -> Floats | None:
        """The heights between which an axis is held; None for its probed length."""

        def find() -> Floats | None:
            derivation = self.derivation(part)  # it refuses a feature without an axis
            if self.projected is not None:
                return _projected_ends(
                    part, self.feature, self.projected_from or self.datums[0], self.projected
                )
            if self.ends is not None:
                return _ends_at(part, self.feature, np.array(self.ends))
            return None if self.length is None else _centred_ends(part, self.feature, derivation, self.length)

        is_given = self.projected or self.ends or self.length
        return part.once(self.own_key("ends"), find) if is_given else None

    def _hidden_bend(self, part: Part) -> float:
        """By how much the median line may need a wider zone than the least-squares axis that no key has asked for."""
        is_asked = self.criterion or self.material or self.projected or self._rules.standard
        if is_asked or section_count(part, self.feature) < 3:
            return 0.0
        return 2 * MedianLine(part, self.feature).bend()

    def _check_bend(self, part: Part) -> None:
        if part.setup.warns and (more := self._hidden_bend(part)) > max(
            _NOTICEABLE * (self.upper_limit or 0), 1e-6
        ):
            part.warn(
                "axis-bent",
                f"its median line is bent, which its least-squares axis does not show, and may need a zone "
                f'{length_text(more, ".2g")} wider; standard = "iso" judges the median line',
                feature=self.feature,
            )

    def doubt_of_bend(self, part: Part, value: float, tolerance: float | None) -> str | None:
        if tolerance is None or not value <= tolerance < value + self._hidden_bend(part):
            return None
        return f"the median line of {self.feature!r} is bent, so name the `standard`, or the `criterion` of its axis"

    def _at_material(self, part: Part) -> MaterialFeature:
        assert self.material is not None
        return MaterialFeature(part, self.feature, self.material)


def _held_points(part: Part, name: str, derivation: Derivation, ends: Floats | None) -> Floats:
    """The points (runs, n, 3) that stand for the feature. An axis runs between the heights `ends`, if given."""
    if derivation == "median line":
        return MedianLine(part, name).points(probed_ends(part, name) if ends is None else ends)
    if derivation in ("tangent plane", "mating median plane"):
        plane, points = associate(part, name, tangent=True), part.points(name)
        return points - along(points, plane.point, across(plane))[:, :, None] * across(plane)[:, None]
    return extent(part, name, derivation, ends)


def _centred_ends(part: Part, name: str, derivation: Derivation, length: float) -> Floats:
    """The heights of the ends of an axis of this length, about the middle of its probed points."""
    criterion: Any = next((each for each in get_args(Criterion) if each == derivation), "least-squares")
    ends: Floats = probed_ends(part, name, criterion).mean() + np.array([-0.5, 0.5]) * length
    return ends


def _ends_at(part: Part, name: str, points: Floats) -> Floats:
    """The heights along the measured axis of two `points` (2, 3)."""
    element = part.element(name)
    ends = np.sort((points - element.point[0]) @ element.direction[0])
    if not ends[1] - ends[0] > 1e-6:
        raise InputError("both lie at the same place along the axis", key="ends")
    return ends


def _projected_ends(part: Part, name: str, face: str, length: float) -> Floats:
    """The heights of a projected zone, which starts where the axis meets `face` and points away from the feature."""
    axis, plane = part.element(name), part.element(face)
    if plane.shape != "plane" or relation(axis.direction, plane.direction) == "perpendicular":
        raise InputError(
            f"a projected zone starts at a plane that its axis crosses, and {face!r} is none; "
            "name the face in `projected_from`"
        )
    start = float((dot(plane.point - axis.point, plane.direction) / dot(axis.direction, plane.direction))[0])
    probed = probed_ends(part, name)
    if abs(start - probed.mean()) < np.ptp(probed) / 4:
        raise InputError(f"feature {name!r} reaches to both sides of {face!r}, so its zone has no one side")
    return np.sort([start, start + np.sign(start - probed.mean()) * length])
