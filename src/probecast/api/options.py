"""The arguments that several functions share, and the choices that they offer."""

import glob
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, TypeVar, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats, given_floats
from probecast.errors import InputError, argument, located, unknown
from probecast.fields.variogram import Model
from probecast.files import (
    DataFrame,
    File,
    FileName,
    MemoryFile,
    OpenFile,
    as_file,
    is_file,
    is_pattern,
    is_system_file,
)
from probecast.formats.registry import refuse_read_data
from probecast.geometry.element import Criterion, Shape
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.instruments.own_source import ErrorSource
from probecast.methods.registry import Method
from probecast.results.calibration import Measure, SampleShape, StudiedShape
from probecast.results.conformity import Rule
from probecast.schema import ReadContext, Standard, Table, parse
from probecast.simulation.settings import Progress, Settings, selectors
from probecast.tasks import entries
from probecast.tasks.spec import Assume, Conditions, ConditionsTable
from probecast.tolerancing.feature import Side
from probecast.tolerancing.processes import FormChoice
from probecast.units import LARGEST, factor, quantity

__all__ = [
    "Assume",
    "Criterion",
    "FormChoice",
    "InputError",
    "Measure",
    "Method",
    "Model",
    "Progress",
    "Rule",
    "SampleShape",
    "Shape",
    "Side",
    "Standard",
    "StudiedShape",
]

T = TypeVar("T", bound=Table)
Quantity = float | str  # a number in the units that apply, or a text with its unit, as in "0.3 um"
FileData = FileName | OpenFile | DataFrame | MemoryFile
Data = FileData | ArrayLike
GivenInstrument = FileName | OpenFile | Mapping[str, Any] | entries.Instrument | Instrument

DEFAULT_RISK = "0.1 %"
_RISKS = (1e-9, 0.5)


class PointOptions(TypedDict, total=False):
    """How the points of one feature are read. They are keys of a task's feature, where `feature` is `select`."""

    units: str | None
    columns: str | Sequence[str | int] | Mapping[str, str | int] | None
    sheet: str | None
    feature: str | int | None
    side: Side | None
    normal: str | Sequence[float] | None
    probe_radius: Quantity | None


class ModelOptions(TypedDict, total=False):
    """What is said of a CAD model. All but `solid` and `datum_faces` are keys of a task's table `model`."""

    points: Data | None
    pose: int | None
    margin: Quantity | None
    reach: Quantity | None
    ball: Quantity | None
    mesh_units: str | None
    solid: int | None
    datum_faces: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None


class ReadingOptions(PointOptions, ModelOptions, Conditions, total=False):
    """The arguments of `load_task`, but for `instrument`."""

    mpe: str | float | None
    shape: Shape | None
    criterion: Criterion | None
    rule: Rule | None
    datums: str | Sequence[str] | None
    part: str | int | None
    sampling: FileName | OpenFile | Mapping[str, Any] | None
    geometry: FileName | OpenFile | None
    sources: Iterable[ErrorSource] | None


class LoadOptions(ReadingOptions, total=False):
    """The arguments of `load_task`, which the functions that take a task pass on to it."""

    instrument: GivenInstrument | None


def check_keywords(given: Mapping[str, object], allowed: type, function: Callable[..., object]) -> None:
    """Refuse a misspelt keyword of `function`, whose further keywords are those of the TypedDict `allowed`."""
    for name in given:
        if name not in allowed.__annotations__:
            parameters = inspect.signature(function).parameters.values()
            named = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
            raise TypeError(str(unknown("argument", name, [*named, *allowed.__annotations__])))


def refuse_options(options: Mapping[str, Any], names: Iterable[str], why: str) -> None:
    """Refuse any of these options that is given. `why` goes on from "this"."""
    for name in names:
        if options.get(name) is not None:
            raise InputError(f"this {why}", argument=name)


def feature_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """The PointOptions among `options`, as the keys of a feature in a task file."""
    keys = {name: options[name] for name in PointOptions.__annotations__ if options.get(name) is not None}
    if "feature" in keys:
        keys["select"] = keys.pop("feature")
    if isinstance(keys.get("columns"), str):
        keys["columns"] = [int(name) if name.isdecimal() else name for name in names_in(keys["columns"])]
    if isinstance(keys.get("normal"), str):
        keys["normal"] = keys["normal"].split(",")
    if "probe_radius" in keys:
        # Of a unit for each coordinate, as in "mm,um", the first is that of the part's lengths.
        units = chosen_units(str(keys.get("units") or "").partition(",")[0])
        with located(argument("probe_radius")):
            keys["probe_radius"] = quantity(keys["probe_radius"], "length", units)
    return keys


def chosen_conditions(options: Mapping[str, Any]) -> Conditions:
    """The Conditions among `options`, checked."""
    given = {name: options[name] for name in Conditions.__annotations__ if options.get(name) is not None}
    checked_arguments(ConditionsTable, given)
    return cast(Conditions, given)


def checked_arguments(table: type[T], arguments: Mapping[str, Any], units: str = "mm") -> T:
    """The table whose keys are given as arguments. A fault is placed in its argument; None is left out."""
    given = {name: value for name, value in arguments.items() if value is not None}
    try:
        return parse(table, given, ReadContext(units=units))
    except InputError as error:
        raise InputError(error.cause, argument=error.key) from None


def names_in(names: str | Iterable[str]) -> list[str]:
    """Names that are given as a list, or as one text with commas between them."""
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)


def chosen_units(units: str | None) -> str:
    with located(argument("units")):
        factor(units or "mm")
    return units or "mm"


def chosen_risk(given: Quantity) -> float:
    with located(argument("risk")):
        if not _RISKS[0] <= (risk := quantity(given, "ratio")) < _RISKS[1]:
            raise InputError(
                'expected a share above zero and below a half, as in 0.001, "0.1 %" or "100 ppm"'
            )
    return risk


def chosen_mpe(formula: str | float) -> Mpe:
    with located(argument("mpe")):
        return Mpe.parse(formula)


def chosen_instrument(
    instrument: GivenInstrument | None, mpe: str | float | None
) -> GivenInstrument | Mpe | None:
    """What replaces a task's own instrument, or only its MPE."""
    if mpe is None:
        return instrument
    if instrument is not None:
        raise InputError("give `instrument` or `mpe`, not both")
    return chosen_mpe(mpe)


def check_choice(name: str, given: object, choices: Any) -> None:
    """Refuse a value that is not among those of the Literal type `choices`."""
    if given not in get_args(choices):
        with located(argument(name)):
            raise unknown(name, given, get_args(choices))


def settings_of(
    *,
    runs: int | None,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    only: str | Iterable[str] | None = None,
) -> Settings:
    return Settings(
        runs=runs,
        seed=seed or 0,
        only=selectors(only),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def numbers_in(given: object, name: str) -> Floats:
    try:
        return given_floats(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected numbers, in rows of equal length", argument=name) from None


def finite_numbers(given: object, name: str) -> Floats:
    values = numbers_in(given, name)
    if not (np.abs(values) <= LARGEST).all():
        raise InputError("not all are finite numbers of a usable size", argument=name)
    return values


def table_file(given: Data, name: str, headings: Sequence[str] = ()) -> File:
    """A table as a file. An array becomes CSV, with the `headings` if it has a column for each."""
    if is_file(given):
        return as_file(given)
    with located(argument(name)):
        refuse_read_data(given)
    values = numbers_in(given, name)
    if values.ndim not in (1, 2):
        raise InputError("expected a file, a list of numbers, or rows of numbers", argument=name)
    rows = (values[:, None] if values.ndim == 1 else values).tolist()
    lines = [",".join(map(repr, row)) for row in rows]
    if rows and len(rows[0]) == len(headings):
        lines.insert(0, ",".join(headings))
    return MemoryFile("array", "".join(f"{line}\n" for line in lines).encode(), from_table=True)


def several(given: tuple[Any, ...]) -> list[Any]:
    """The data of `*arguments`, which may also be given as one list of files or of arrays, or with wildcards."""
    listed = list(given)
    if len(given) == 1 and isinstance(given[0], list | tuple):
        inner = list(given[0])
        if all(is_file(each) or (isinstance(each, np.ndarray) and each.ndim == 2) for each in inner):
            listed = inner
    return [match for each in listed for match in _matches(each)]


def _matches(given: Any) -> list[Any]:
    """The files that a name with * or ? stands for, sorted. Anything else stands for itself."""
    if not isinstance(given, str | os.PathLike) or not is_pattern(Path(given)):
        return [given]
    pattern = os.fspath(given).replace("[", "[[]")  # on Windows a bracket is a letter like any other
    found = (Path(name) for name in sorted(glob.glob(pattern)))
    files = [path for path in found if path.is_file() and not is_system_file(path)]
    if not files:
        raise InputError("no file matches this pattern", file=given)
    return files
