"""A feature, a characteristic or an instrument as it is written: the entries of a TaskSpec.

An entry holds the keys of a task file with their values untouched, so that "0.3 um" is still "0.3 um" when
it is saved. Its class is made from the table that later reads it, so a key is declared in one place only.
`probecast.spec` offers these classes by name, and its stub file gives editors their arguments.
"""

import builtins
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from probecast.errors import InputError, unknown
from probecast.files import DataFrame
from probecast.frozen import FrozenDict, frozen, thawed
from probecast.instruments.registry import KINDS, instrument_class
from probecast.schema import Table
from probecast.tasks.features.registry import WAYS, way_of
from probecast.tolerancing.characteristics.registry import characteristic_class, classes

E = TypeVar("E", bound="Entry")

_FEATURE_CLASSES = {
    "points": "PointFeature",
    "images": "ImageFeature",
    "sampling": "NominalFeature",
    "faces": "FaceFeature",
    "construction": "ConstructedFeature",
}


class Entry:
    """An immutable table. Each of its keys is an attribute, which is None if the key is not given."""

    readers: ClassVar[tuple[type[Table], ...]] = ()  # the tables that may read it
    implied: ClassVar[Mapping[str, str]] = {}  # the key that the class stands for, such as type = "diameter"

    _keys: Mapping[str, Any]

    def __init__(self, **keys: Any) -> None:
        self._hold(keys)

    def _hold(self, keys: Mapping[str, Any]) -> None:
        given = {key: frozen(value, copy=_copied) for key, value in keys.items() if value is not None}
        for key, value in self.implied.items():
            if given.get(key, value) != value:
                raise InputError(f"a {type(self).__name__} has {key} = {value!r}; use another class", key=key)
        object.__setattr__(self, "_keys", FrozenDict({**self.implied, **given}))
        self.reader().check_keys({**keys, **given})

    @classmethod
    def holding(cls, keys: Mapping[str, Any]) -> Self:
        """As the constructor, for keys from outside, which need not even be texts."""
        entry = cls.__new__(cls)
        entry._hold(keys)
        return entry

    def reader(self) -> type[Table]:
        if not self.readers:
            raise TypeError(f"{type(self).__name__} is only the base of the classes in probecast.spec")
        return self.readers[0]

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for these keys. None removes a key."""
        return self.holding({**self._keys, **keys})

    def to_table(self) -> dict[str, Any]:
        """The keys that are given, as a task file has them."""
        table: dict[str, Any] = thawed(self._keys)
        return table

    # A type checker must not see this, or it would accept any misspelt key.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            known = {key for reader in self.readers for key in reader.model_fields}
            if name not in known:
                raise AttributeError(f"{type(self).__name__}: {unknown('key', name, known)}")
            return self._keys.get(name)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"this cannot be changed; `replace({name}=...)` gives a changed copy")

    def __dir__(self) -> list[str]:
        return ["replace", "to_table", *(key for reader in self.readers for key in reader.model_fields)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entry) and _same(self._keys, other._keys)

    def __repr__(self) -> str:
        keys = (f"{key}={_shown(value)}" for key, value in self._keys.items() if key not in self.implied)
        return f"{type(self).__name__}({', '.join(keys)})"


class Feature(Entry):
    """The base of the ways to give a feature."""

    def __reduce__(self) -> tuple[Any, ...]:
        return feature_entry, (self.to_table(),)


class Characteristic(Entry):
    """The base of the types of characteristic."""

    type: str
    tolerance: float | str | None
    limits: Sequence[float | str | None] | str | None

    def reader(self) -> builtins.type[Table]:
        return characteristic_class(self._keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return characteristic_entry, (self.to_table(),)


class Instrument(Entry):
    """The base of the kinds of instrument."""

    kind: str
    name: str | None

    def __reduce__(self) -> tuple[Any, ...]:
        return instrument_entry, (self.to_table(),)


def feature_entry(table: Any) -> Feature:
    return table if isinstance(table, Feature) else _feature_class(way_of(table)).holding(table)


def characteristic_entry(table: Any) -> Characteristic:
    if isinstance(table, Characteristic):
        return table
    characteristic_class(table)  # it refuses a table without a known type
    return _characteristic_class(table["type"]).holding(table)


def instrument_entry(table: Any) -> Instrument:
    if isinstance(table, Instrument):
        return table
    kind = table.get("kind", "cmm")
    instrument_class(kind)  # it refuses a kind that is not known
    return _instrument_class(kind).holding(table)


def entry_classes() -> dict[str, Callable[[], type[Entry]]]:
    """What makes each public class, by its name: "circular-runout" is CircularRunout."""
    return {
        **{name: partial(_feature_class, way) for way, name in _FEATURE_CLASSES.items()},
        **{_class_name(name): partial(_characteristic_class, name) for name in classes()},
        **{_class_name(kind): partial(_instrument_class, kind) for kind in KINDS},
    }


def _class_name(word: str) -> str:
    return "".join(part.capitalize() for part in word.split("-"))


@cache
def _feature_class(way: str) -> type[Feature]:
    return _subclass(Feature, _FEATURE_CLASSES[way], (WAYS[way](),), {})


@cache
def _characteristic_class(name: str) -> type[Characteristic]:
    return _subclass(Characteristic, _class_name(name), tuple(classes()[name]), {"type": name})


@cache
def _instrument_class(kind: str) -> type[Instrument]:
    return _subclass(Instrument, _class_name(kind), (instrument_class(kind),), {"kind": kind})


def _subclass(
    base: type[E], name: str, readers: tuple[type[Table], ...], implied: Mapping[str, str]
) -> type[E]:
    keys = dict.fromkeys(key for reader in readers for key in reader.model_fields if key not in implied)
    members = {
        "readers": readers,
        "implied": implied,
        "__module__": "probecast.spec",
        "__doc__": f"It takes these keys of a task file as keywords: {', '.join(keys)}.",
    }
    return type(name, (base,), members)


def _copied(value: Any) -> Any:
    """Arrays and DataFrames are copied, so that a later change of one does not reach the entry."""
    if isinstance(value, float | int | str):  # most cells of rows need no closer look
        return value
    if isinstance(value, DataFrame):
        return value.copy()
    if not isinstance(value, np.ndarray) or not value.flags.writeable:
        return value
    copy = value.copy()
    copy.flags.writeable = False
    return copy


def _same(first: Any, second: Any) -> bool:
    """Equality as in a file, where a list, a tuple and an array are the same."""
    first, second = (each.tolist() if isinstance(each, np.ndarray) else each for each in (first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, DataFrame):
        return bool(first.equals(second))
    return first is second or (first == second) is True or (first == second) is np.True_


def _shown(value: Any) -> str:
    shape = getattr(value, "shape", ())
    return f"<{type(value).__name__} {' x '.join(map(str, shape))}>" if shape else repr(value)
