"""A task as it is written, before any of its data are read."""

import dataclasses
import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypedDict, TypeVar, Unpack

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import File, FileName, folder_of
from probecast.formats.toml_file import check_header, read_toml
from probecast.frozen import FrozenDict, frozen, thawed
from probecast.geometry.transform import nearest_rotation
from probecast.instruments.room import Material, Room, StatedTemperature
from probecast.results.conformity import DEFAULT_RULE, Rule
from probecast.schema import Direction, ReadContext, Rules, Standard, Table, Vector, parse
from probecast.tasks import entries
from probecast.tasks.cad.table import GivenModel
from probecast.tasks.document import DocumentTable
from probecast.tasks.spec_file import write_task_file
from probecast.tolerancing.probing import Placement
from probecast.tolerancing.processes import FormChoice

E = TypeVar("E", bound=entries.Entry)
Keys = Mapping[str, Any]  # a table, as in a task file
Assume = Literal["cautious", "nothing"]

MAX_FEATURES = MAX_CHARACTERISTICS = 2000
_SQUARE_ENOUGH = 0.9  # the volume that three unit vectors must span


class ConditionsTable(Table):
    assume: Assume | None = None
    standard: Standard | None = None
    form: FormChoice | None = Field(None, description="Of every feature that has none of its own")
    temperature: StatedTemperature | None = None
    material: Material | None = None
    compensated: bool | None = Field(None, description="Whether the points are already corrected to 20 °C")
    date: datetime.date | None = Field(
        None, description="Of the measurement; by default the file's, or today"
    )


class Axes(Table):
    """Two or three of a drawing's axes, as directions in the points' coordinates. They need only be roughly right."""

    x: Direction | None = None
    y: Direction | None = None
    z: Direction | None = None

    @model_validator(mode="after")
    def _make_a_frame(self) -> Self:
        if [self.x, self.y, self.z].count(None) > 1:
            raise InputError("give two or three of x, y and z")
        if not np.linalg.det(self._given()) > _SQUARE_ENOUGH:
            raise InputError("the axes must be at right angles, and x, y and z right-handed")
        return self

    def _given(self) -> Floats:
        rows = np.array([axis or (0.0, 0.0, 0.0) for axis in (self.x, self.y, self.z)])
        completed = np.cross(np.roll(rows, -1, axis=0), np.roll(rows, -2, axis=0))
        return np.where(rows.any(axis=1, keepdims=True), rows, completed)

    @property
    def rows(self) -> tuple[Vector, ...]:
        """The nearest three that are exactly at right angles."""
        return tuple((x, y, z) for x, y, z in nearest_rotation(self._given()).tolist())


class TaskTable(ConditionsTable):
    format: Literal[1, 2] = 1
    name: str | None = None
    units: str = "mm"
    instrument: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = None
    k: float | None = Field(None, gt=0, le=100)
    coverage: float | None = Field(None, ge=0.5, le=0.9999)
    rule: Rule = DEFAULT_RULE
    placement: Placement = Field(default_factory=Placement)
    axes: Axes | None = None
    model: GivenModel | None = None
    document: DocumentTable | None = None
    features: dict[str, Any] = Field(min_length=1, max_length=MAX_FEATURES)
    characteristics: dict[str, Any] = Field(min_length=1, max_length=MAX_CHARACTERISTICS)

    @model_validator(mode="after")
    def _one_coverage(self) -> Self:
        if self.k is not None and self.coverage is not None:
            raise InputError("give k or coverage, not both")
        return self

    @property
    def is_cautious(self) -> bool:
        """Whether what the task leaves out gets a cautious model. That is the default from format 2 on."""
        return self.format >= 2 if self.assume is None else self.assume == "cautious"

    @property
    def rules(self) -> Rules:
        """From format 2 on, the standard is ISO unless another is named."""
        default: Standard | None = "iso" if self.format >= 2 else None
        return Rules(
            self.standard or default, self.standard is not None, self.axes.rows if self.axes else None
        )

    @property
    def room(self) -> Room:
        return Room(
            temperature=self.temperature,
            expansion=self.material,
            compensated=self.compensated,
            cautious=self.is_cautious,
        )


class Conditions(TypedDict, total=False):
    """The keys of a task that say what is known, and what is assumed. An argument may replace each."""

    assume: Assume | None
    standard: Standard | None
    form: str | None
    temperature: str | None
    material: str | None
    compensated: bool | None
    date: datetime.date | str | None


class TaskKeys(Conditions, total=False):
    """The keys at the top of a task file, beside its tables."""

    format: int | None
    name: str | None
    units: str | None
    k: float | None
    coverage: float | None
    rule: Rule | None
    placement: Keys | None
    axes: Keys | None
    model: Keys | FileName | None
    document: Keys | None


class _Changes(TaskKeys, total=False):
    features: Mapping[str, entries.Feature | Keys]
    characteristics: Mapping[str, entries.Characteristic | Keys]
    instrument: Any
    folder: FileName


@dataclass(frozen=True, init=False)
class TaskSpec:
    """What is asked, as a task file says it: immutable, and with no data read yet.

    Values stay as they are given. A bare length is in `units`, and a bare angle in degrees. A misspelt key is
    refused at once; the values, and inner tables such as `probe`, are checked when the task is loaded or evaluated.

    Parameters
    ----------
    features, characteristics : mapping
        By name, entries of `probecast.spec` or their tables.
    instrument : spec.Instrument, mapping or path, optional
    folder : path, optional
        Where the files that it names are looked for. By default that is the working folder.
    **keys
        The task file's `name`, `units`, `k`, `coverage`, `rule`, `placement`, `axes`, `model`, `document` and `format`;
        and its `assume`, `standard`, `form`, `temperature`, `material`, `compensated` and `date`.

    Raises
    ------
    InputError
        For a key, a type or a kind that is not known.
    """

    features: Mapping[str, entries.Feature]
    characteristics: Mapping[str, entries.Characteristic]
    instrument: Any  # a spec.Instrument, the name of a file, a calibrated mechanism, or None
    format: int | None
    assume: Assume | None
    standard: Standard | None
    form: str | None
    temperature: str | None
    material: str | None
    compensated: bool | None
    date: datetime.date | str | None
    name: str | None
    units: str | None
    k: float | None
    coverage: float | None
    rule: Rule | None
    placement: Keys | None
    axes: Keys | None
    model: Keys | FileName | None
    document: Keys | None
    folder: Path = field(compare=False)
    file: File | None = field(compare=False, repr=False)  # that it was read from, if it is unchanged since

    def __init__(
        self,
        *,
        features: Mapping[str, entries.Feature | Keys],
        characteristics: Mapping[str, entries.Characteristic | Keys],
        instrument: entries.Instrument | Keys | FileName | None = None,
        folder: FileName = "",
        **keys: Unpack[TaskKeys],
    ) -> None:
        table = {"features": features, "characteristics": characteristics, "instrument": instrument, **keys}
        self._hold({key: value for key, value in table.items() if value is not None}, Path(folder), None)

    def _hold(self, table: Keys, folder: Path, file: File | None) -> None:
        checked = parse(TaskTable, table, ReadContext(units=check_header(dict(table)) or "mm"))
        instrument = checked.instrument
        if isinstance(instrument, Mapping):
            with located("instrument"):
                check_header(dict(instrument))
                instrument = entries.instrument_entry(instrument)
        fields = {key: frozen(table.get(key)) for key in TaskKeys.__annotations__}
        fields["characteristics"] = _entries(
            "characteristics", checked.characteristics, entries.characteristic_entry
        )
        fields["features"] = _entries("features", checked.features, entries.feature_entry)
        for name, value in {**fields, "instrument": instrument, "folder": folder, "file": file}.items():
            object.__setattr__(self, name, value)

    def replace(self, **changes: Unpack[_Changes]) -> "TaskSpec":
        """A copy with other values for these arguments of the constructor. None removes a key."""
        own = {
            each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.name != "file"
        }
        return TaskSpec(**{**own, **changes})

    def with_feature(self, name: str, feature: entries.Feature | Keys | None) -> "TaskSpec":
        """A copy in which this feature is added, replaced or, with None, removed."""
        features = {**self.features, name: feature}
        return self.replace(features={key: each for key, each in features.items() if each is not None})

    def with_characteristic(
        self, name: str, characteristic: entries.Characteristic | Keys | None
    ) -> "TaskSpec":
        """A copy in which this characteristic is added, replaced or, with None, removed."""
        found = {**self.characteristics, name: characteristic}
        return self.replace(characteristics={key: each for key, each in found.items() if each is not None})

    def to_table(self) -> dict[str, Any]:
        """The task as plain dictionaries and lists, with the keys of a task file."""
        table = {key: thawed(getattr(self, key)) for key in TaskKeys.__annotations__}
        instrument = self.instrument
        table["instrument"] = instrument.to_table() if isinstance(instrument, entries.Entry) else instrument
        table["features"] = {name: each.to_table() for name, each in self.features.items()}
        table["characteristics"] = {name: each.to_table() for name, each in self.characteristics.items()}
        return {key: value for key, value in table.items() if value is not None}

    def save(self, path: FileName) -> None:
        """Write the task file, which gives the same numbers on the command line.

        Files are named from the new file's folder. Arrays are written as rows. The content of a DataFrame or
        an open file is saved beside the task file.

        Parameters
        ----------
        path : path

        Raises
        ------
        InputError
            If the file cannot be written, or the task holds what no file can, such as a mechanism of your own.
        """
        write_task_file(Path(path), self.to_table(), self.folder)


def _entries(key: str, tables: Keys, entry_of: Callable[[Any], E]) -> Mapping[str, E]:
    found = {}
    for name, table in tables.items():
        with located(f"{key}.{name}"):
            found[name] = entry_of(table)
    return FrozenDict(found)


def spec_of(table: Keys, folder: Path = Path(), file: File | None = None) -> TaskSpec:
    """The specification with the keys of `table`, which may be anything that a file holds."""
    spec = TaskSpec.__new__(TaskSpec)
    spec._hold(table, folder, file)
    return spec


def read_spec(file: File) -> TaskSpec:
    table = read_toml(file)
    with located(file):
        return spec_of(table, folder_of(file), file)
