"""A CAD model's annotations, as `inspect` lists them. Faces and edges are named as in the file."""

from probecast.results.header import Record
from probecast.units import ResultSymbol


class ListedTarget(Record):
    name: str
    datum: str
    kind: str
    centre: tuple[float, float, float] | None
    size: tuple[float, ...]  # a diameter, a length, or a length and a width
    faces: tuple[str, ...]


class ListedAnnotation(Record):
    name: str  # by which its result is keyed
    id: str
    type: str
    obstacles: tuple[str, ...]  # why it cannot be evaluated as it stands
    remarks: tuple[str, ...]


class ListedOnGeometry(ListedAnnotation):
    modifiers: tuple[str, ...]
    faces: tuple[str, ...]
    edges: tuple[str, ...]
    curves: int  # how many it points to that belong to no face


class ListedTolerance(ListedOnGeometry):
    tolerance: float | None
    datums: tuple[str, ...]  # as in a task


class ListedDimension(ListedOnGeometry):
    caption: str  # what the CAD system calls it
    nominal: float | None
    lower: float | None
    upper: float | None
    unit: ResultSymbol
