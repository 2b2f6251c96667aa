"""The base of every table in a task or instrument file, and the types of its quantities."""

import hashlib
import os
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from probecast.errors import InputError, unknown, within
from probecast.files import DataFrame, File, FileName, MemoryFile, OpenFile, as_file
from probecast.messages import Messages
from probecast.units import Dimension, quantity

MAX_TEXT_LENGTH = 1000  # of a name or any other text
MAX_ITEMS = 100_000  # of a list or a table; rows of points and of draws have their own limits


Standard = Literal["iso", "asme"]
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Rules:
    """What a task says of all its characteristics."""

    standard: Standard | None = None  # without one, whatever a characteristic leaves open is by least squares
    is_stated: bool = False  # whether the standard was named, and is not only the format's default
    axes: tuple[Vector, ...] | None = None  # the drawing's x, y and z, in the points' coordinates


NO_RULES = Rules()


@dataclass(frozen=True)
class ReadContext:
    """Where a table comes from, and what reading it has gathered."""

    folder: Path = Path()
    units: str = "mm"
    inputs: list[File] = field(default_factory=list)  # every file that was read, for the checksums
    messages: Messages = field(default_factory=Messages)
    cache: dict[Any, Any] = field(default_factory=dict)  # files that several features share
    format: int = 1  # of the task, on which some defaults depend
    rules: Rules = NO_RULES
    has_model: bool = False  # whether the task has a CAD model, which gives its nominals
    # The task's features by name, each with its members if it is a pattern.
    features: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def file(self, given: FileName | MemoryFile | OpenFile | DataFrame) -> File:
        """An input file, which is recorded. A name is taken from the folder."""
        file = (
            self._path(os.fspath(given)) if isinstance(given, str | os.PathLike) else self._in_memory(given)
        )
        if file not in self.inputs:
            self.inputs.append(file)
        return file

    def _path(self, name: str) -> Path:
        if len(name) > MAX_TEXT_LENGTH or "\0" in name:
            raise InputError(f"{name!r:.60} is not a file name")
        path = self.folder / name
        if not os.path.exists(path) and "\\" in name:  # typed on Windows
            return self.folder / name.replace("\\", "/")
        return path

    def _in_memory(self, given: MemoryFile | OpenFile | DataFrame) -> File:
        """Each object is read once, however many features name it, and gets a name that no other has."""
        # Each feature holds its own copy of a DataFrame. Pickling tells equal ones far sooner than CSV would.
        is_frame = isinstance(given, DataFrame)
        key = ("object", hashlib.sha256(pickle.dumps(given)).digest() if is_frame else id(given))
        if key not in self.cache:
            file = as_file(given)
            assert isinstance(file, MemoryFile)
            if any(other.name == file.name for other in self.inputs):
                file = replace(file, name=f"{len(self.inputs) + 1}. {file.name}")
            self.cache[key] = file, given  # while the object is kept, no other can get its id
        found: File = self.cache[key][0]
        return found


def context_of(info: ValidationInfo) -> ReadContext:
    return info.context if isinstance(info.context, ReadContext) else ReadContext()


class Table(BaseModel):
    """An immutable table whose unknown keys are errors."""

    # The keys whose texts may name files, with dots for those of inner tables.
    file_keys: ClassVar[tuple[str, ...]] = ()

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        defer_build=True,
        str_max_length=MAX_TEXT_LENGTH,
    )

    @classmethod
    def check_keys(cls, data: Mapping[str, Any]) -> None:
        """Refuse a key that the table does not have."""
        for key, value in data.items():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
            holds_rows = cls.model_fields[key].annotation is Any
            if isinstance(value, list | dict) and len(value) > MAX_ITEMS and not holds_rows:
                raise InputError(f"more than the limit of {MAX_ITEMS:,} entries", key=key)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            cls.check_keys(data)
        return data


T = TypeVar("T", bound=Table)


def parse(table: type[T], data: Any, context: ReadContext | None = None, place: str = "") -> T:
    """Validate `data`. The first fault becomes an InputError that names its key, below `place`."""
    try:
        return table.model_validate(data, context=context or ReadContext())
    except ValidationError as invalid:
        faults = invalid.errors()
    fault = max(faults, key=lambda fault: fault["type"] == "value_error")
    keys = [
        f"[{key}]" if isinstance(key, int) else f".{key:.100}" for key in fault["loc"] if not _is_branch(key)
    ]
    where = (place + "".join(keys)).lstrip(".")
    if fault["type"] == "value_error":
        error = fault["ctx"]["error"]
        raise within(where, error if isinstance(error, InputError) else InputError(str(error)))
    if fault["type"] == "missing":
        cause = "this is required"
    elif fault["type"] == "too_long" and fault["ctx"]["max_length"] > 10:
        cause = f"more than the limit of {fault['ctx']['max_length']:,} entries"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"expected a table, not {fault['input']!r:.60}"
    else:
        cause = f"{fault['msg'].replace('Input should', 'should')}, not {fault['input']!r:.60}"
    raise InputError(cause, key=where)


def _is_branch(key: str | int) -> bool:
    """Pydantic puts the name of a union's branch among the keys."""
    return isinstance(key, str) and (
        "[" in key or key in ("str", "int", "float", "bool") or key in _table_names()
    )


def _table_names() -> set[str]:
    classes, names = [Table], set()
    while classes:
        names.add(classes[-1].__name__)
        classes += classes.pop().__subclasses__()
    return names


def as_list(value: Any) -> Any:
    """The value as a list, for a key that takes one value or several."""
    return value if isinstance(value, list | tuple) else [value]


def _reader(dimension: Dimension) -> Callable[[Any, ValidationInfo], float]:
    return lambda value, info: quantity(value, dimension, context_of(info).units)


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError("cannot be negative")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise InputError("must be greater than zero")
    return value


def _unit_vector(value: tuple[float, float, float]) -> tuple[float, float, float]:
    largest = max(map(abs, value))
    if largest == 0:
        raise InputError("a direction cannot be zero")
    scaled = np.array(value) / largest
    x, y, z = (scaled / np.linalg.norm(scaled)).tolist()
    return x, y, z


def _label(value: Any) -> Any:
    """A whole number is taken as its digits, and an empty text as none."""
    if isinstance(value, float):
        raise InputError("put it in quotes, since without them 1.10 is the same as 1.1")
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return (value.strip() or None) if isinstance(value, str) else value


# A user's text for a document, such as a part number.
Label = Annotated[str | None, BeforeValidator(_label), WithJsonSchema({"type": ["string", "integer"]})]

_QUANTITY = WithJsonSchema({"type": ["number", "string"]})
NotNegative = AfterValidator(_not_negative)
Positive = AfterValidator(_positive)

Length = Annotated[float, BeforeValidator(_reader("length")), _QUANTITY]
Area = Annotated[float, BeforeValidator(_reader("area")), _QUANTITY]
Angle = Annotated[float, BeforeValidator(_reader("angle")), _QUANTITY]
Ratio = Annotated[float, BeforeValidator(_reader("ratio")), _QUANTITY]
Expansion = Annotated[float, BeforeValidator(_reader("expansion")), _QUANTITY]
Temperature = Annotated[float, BeforeValidator(_reader("temperature")), _QUANTITY]
Gradient = Annotated[float, BeforeValidator(_reader("gradient")), _QUANTITY]
Size = Annotated[Length, NotNegative]  # a length that cannot be negative, such as a standard uncertainty
Position = tuple[Length, Length, Length]
Direction = Annotated[tuple[float, float, float], AfterValidator(_unit_vector)]
