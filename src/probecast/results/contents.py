"""What `inspect` finds in a file, and what `init` makes of some."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field, InstanceOf

from probecast.arrays import Floats
from probecast.geometry.element import Shape
from probecast.results.header import ByName, Header, Record, Sparse, TracedHeader
from probecast.results.model_contents import ListedAnnotation, ListedDimension, ListedTarget, ListedTolerance
from probecast.results.pictures import Picture
from probecast.units import ResultSymbol

Kind = Literal[
    "points",
    "profile",
    "height-map",
    "cloud",
    "image",
    "qif",
    "model",
    "results",
    "task",
    "instrument",
    "result",
]


class StatedValue(Record):
    value: float
    U: float
    k: float
    unit: ResultSymbol


@dataclass(frozen=True)
class Overview:
    """What `plot` draws of the data. It is too large to be saved, so it has no part in equality either."""

    maps: tuple[tuple[str, Picture], ...] = field(default=(), compare=False)  # each with its title
    points: Floats | None = field(default=None, compare=False)  # a sample (n, 3)
    features: tuple[str, ...] = field(default=(), compare=False)  # of each of those points


class ContentsRecord(Sparse, Header):
    """Each kind of file has some of these keys. `version` and `inputs` are those that the file itself states."""

    command: Literal["inspect"] = "inspect"
    file: str
    kind: Kind
    name: str | None = None
    version: str | None = None
    application: str | None = None
    units: str | None = None
    tables: tuple[str, ...] | None = None  # the files that were read together
    parts: int | None = None
    method: str | None = None
    runs: int | None = None
    instrument: str | None = None  # its kind
    keys: tuple[str, ...] | None = None  # that an instrument gives
    file_format: str | None = None
    columns: int | None = None
    rows: int | None = None
    pitch: tuple[float, float] | None = None
    points: int | None = None
    missing: int | None = None
    extent: ByName[tuple[float, float]] | None = None
    rms: float | None = None
    rms_levelled: float | None = None
    grey: tuple[float, float] | None = None
    saturated: int | None = None
    normals: bool | None = None
    features: ByName[int | str] | None = None  # a count, or in a task the shape
    styli: ByName[int] | None = None
    probe_radii: tuple[float, ...] | None = None
    resolution: float | None = None
    characteristics: ByName[int | str | StatedValue] | None = None  # a count, a type, or a result
    standard: Literal["iso", "asme"] | None = None
    faces: int | None = None
    solids: ByName[int] | None = None  # how many faces each has
    # A QIF file has their labels here, and any other model each label with its faces.
    datums: tuple[str, ...] | ByName[tuple[str, ...]] | None = None
    datum_faces: ByName[tuple[str, ...]] | None = None  # of any model
    targets: tuple[ListedTarget, ...] | None = None
    tolerances: tuple[ListedTolerance, ...] | None = None
    dimensions: tuple[ListedDimension, ...] | None = None
    others: tuple[ListedAnnotation, ...] | None = None  # a model's requirements of other kinds
    inputs: tuple[str, ...] | None = None
    overview: InstanceOf[Overview] = Field(Overview(), exclude=True, repr=False)


class DraftRecord(TracedHeader):
    command: Literal["init"] = "init"
    task: str  # the file that was written
    features: ByName[Shape]
    mpe: str | None
