"""What a file format is. `registry` lists them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from probecast.errors import InputError, located
from probecast.files import File, Peek, peek, read_bytes
from probecast.messages import Message, warning

# x,y[,z[,i,j,k]] by heading or by number from 1, or a mapping that may also have `feature` and `stylus`.
Columns = str | Sequence[str | int] | Mapping[str, str | int]

# What reading gives: a PointList, a Scan, an Image, a QIF Document, a CAD model, tables of results without points,
# or the plain data of a TOML or JSON file.
Holds = Literal["points", "scan", "image", "qif", "model", "results", "toml", "json", "nothing"]

# A closer look at a file. The flag says whether the user has named columns or a sheet, and so takes it for a table.
Confirms = Callable[[File, bool], bool]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a file. A reader refuses an option that it cannot use, or warns of it."""

    units: str | None = None  # must agree with a unit that the file states
    default_units: str = "mm"  # holds where nothing else gives one
    columns: Columns | None = None
    sheet: str | None = None
    holes: bool = False  # whether a missing z is NaN, as in a scan, rather than an error

    @property
    def is_for_table(self) -> bool:
        return self.columns is not None or self.sheet is not None


def unused_options(options: ReadOptions, name: str, *, has_unit: bool) -> list[Message]:
    """Refuse the options of tables for a file in the format `name`, and warn of a unit that it does not need."""
    if options.is_for_table:
        raise InputError(f"`columns` and `sheet` are for tables, and this is {name}")
    if options.units and has_unit:
        return [warning("argument-unused", f"`units` is not used, since {name} has its own unit")]
    return []


def units_conflict(stated: str, asked: str) -> InputError:
    return InputError(f"the file states its unit as {stated}, but `units` says {asked}; drop `units`")


@contextmanager
def contents(file: File, name: str, matches: Callable[[Peek], bool], most_bytes: int) -> Iterator[bytes]:
    """The bytes of a file in the format `name`, in a context whose errors name the file."""
    data = read_bytes(file, most_bytes)
    # Damaged bytes may be any float, and what comes of them is checked afterwards.
    with located(file), np.errstate(all="ignore"):
        if not matches(peek(file)):
            raise InputError(f"this is no {name} file: it does not start as one does")
        yield data


@dataclass(frozen=True, kw_only=True)
class Format:
    """One kind of file. Its reader turns bytes into plain data in millimetres: it fits and finds nothing."""

    name: str
    holds: Holds
    suffixes: tuple[str, ...]  # in lower case
    matches: Callable[[Peek], bool]  # whether the content shows the format, whatever the file is called
    read: Callable[[File, ReadOptions], object]
    signed: bool = True  # whether every such file matches; otherwise its suffix is enough
    confirms: Confirms | None = None  # for a file that matches, where the first bytes do not settle it
    refusal: Callable[[], str | None] = lambda: None  # why such files cannot be read here, and what to do
