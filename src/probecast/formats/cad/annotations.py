"""What a CAD model's drawing says, whatever the file's format. Lengths are in mm, and angles in radians.

A face or an edge is named as in its file, such as "#861". Places and directions are in the model's coordinates.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

Triple = tuple[float, float, float]
Material = Literal["maximum", "least"]
Standard = Literal["iso", "asme"]


@dataclass(frozen=True)
class Geometry:
    """The part of the model that an annotation points to."""

    faces: tuple[str, ...] = ()
    edges: tuple[str, ...] = ()
    # Places on curves and points that belong to no face, such as the circles that stand for a pattern's holes.
    curves: tuple[tuple[Triple, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.faces or self.edges or self.curves)


@dataclass(frozen=True, kw_only=True)
class Target:
    """A datum target (ISO 5459)."""

    name: str  # as in "A1"
    kind: Literal["point", "line", "rectangle", "circle", "area"]
    centre: Triple | None = None  # an area may have only its geometry
    axis: Triple | None = None
    direction: Triple | None = None  # of a line, or of a rectangle's length
    length: float = 0.0  # a circle's is its diameter
    width: float = 0.0
    geometry: Geometry = Geometry()  # the faces that it lies on, or an area's own


@dataclass(frozen=True, kw_only=True)
class Datum:
    label: str
    geometry: Geometry = Geometry()
    targets: tuple[Target, ...] = ()
    obstacles: tuple[str, ...] = ()  # to every tolerance that cites it, such as a movable target
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reference:
    """One compartment of a tolerance frame. A common datum A-B has several labels."""

    labels: tuple[str, ...]
    material: Material | None = None

    def __str__(self) -> str:
        modifier = {"maximum": "(M)", "least": "(L)", None: ""}[self.material]
        return "-".join(self.labels) + modifier


@dataclass(frozen=True, kw_only=True)
class Annotation:
    id: str  # as in "#21"
    name: str  # as the file has it, which may be empty or repeated
    type: str  # as in a task, such as "position", "profile" or "diameter"; else the file's own word
    # Why it cannot be evaluated as it stands, such as a modifier that is not understood. Each is a clause.
    obstacles: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()  # what the user should know, though it changes no value


@dataclass(frozen=True, kw_only=True)
class Tolerance(Annotation):
    """A geometrical tolerance (ISO 1101)."""

    value: float | None
    geometry: Geometry
    datums: tuple[Reference, ...] = ()
    material: Material | None = None
    zone: Literal["cylinder", "sphere", "planes"] | None = None  # None if the file does not say
    zone_direction: Triple | None = None  # across two planes, if the file says
    section: Triple | None = None  # the normal of the planes in which a line profile or straightness holds
    projected: float | None = None  # the length of a projected zone
    projected_from: Geometry = Geometry()  # the face at which that starts, if the file says
    maximum: float | None = None  # the most that the tolerance may grow to with its bonus
    outside: float | None = None  # how much of an unequal zone lies out of the material
    per: tuple[float, ...] = ()  # the unit length, or the sides of the unit area, that `value` holds for
    per_is_circle: bool = False  # the unit area is a circle, of the diameter `per`
    tangent: bool = False
    is_common_zone: bool = False
    simultaneous: bool | str | None = None  # as in a task
    doubt: str | None = None  # why its value may not be the drawing's, so that no part is judged by it
    upper: str | None = None  # for a composite frame's lower segment, the id of the segment above it


@dataclass(frozen=True, kw_only=True)
class Dimension(Annotation):
    """A size, with one side, or a distance or an angle between two."""

    sides: tuple[Geometry, ...]
    nominal: float | None = None
    limits: tuple[float, float] | None = None  # an open end is infinite
    fit_class: str | None = None  # as in "H7", if the limits are given so
    direction: Triple | None = None  # along which a distance is taken
    envelope: bool | None = None  # False for independency
    criterion: str | None = None  # as in a task
    is_basic: bool = False  # theoretically exact, or only for reference
    caption: str = ""  # what the CAD system calls it, as in "Linear Size.3"


@dataclass(frozen=True, kw_only=True)
class Annotations:
    """All of a model but the shape of its faces."""

    name: str  # of the part
    in_inches: bool  # whether its drawing is
    standard: Standard | None  # if the file names one
    solids: dict[str, tuple[str, ...]]  # the faces of each, in the file's order
    loose_faces: tuple[str, ...] = ()  # those of no solid, such as the patch that shows a target area
    datums: dict[str, Datum]  # by label
    tolerances: tuple[Tolerance, ...]
    dimensions: tuple[Dimension, ...]
    others: tuple[
        Annotation, ...
    ] = ()  # requirements of other kinds, such as a thread, each with an obstacle
    remarks: tuple[str, ...] = ()  # of the whole file, such as annotations that are only pictures

    def keys(self) -> dict[str, str]:
        """The name of each annotation's result, by its id: its own, with the id added if that is empty or repeated."""
        every = (*self.tolerances, *self.dimensions, *self.others)
        names = [each.name.strip() for each in every]
        counts = Counter(names)
        return {
            each.id: name if name and counts[name] == 1 else f"{name} {each.id}".strip()
            for each, name in zip(every, names, strict=True)
        }
