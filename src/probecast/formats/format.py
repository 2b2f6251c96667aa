"""What a file format is. `registry` lists them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from probecast.files import File, Peek

# x,y[,z[,i,j,k]] by heading or by number from 1, or a mapping that may also have `feature` and `stylus`.
Columns = str | Sequence[str | int] | Mapping[str, str | int]

# What reading gives: a PointList, a Scan, an Image, a QIF Document, or the plain data of a TOML or JSON file.
Holds = Literal["points", "scan", "image", "qif", "toml", "json"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says about a file. A reader refuses an option that it cannot use, or warns of it."""

    units: str | None = None  # must agree with a unit that the file states
    default_units: str = "mm"  # holds where nothing else gives one
    columns: Columns | None = None
    sheet: str | None = None
    holes: bool = False  # whether a missing z is NaN, as in a scan, rather than an error


@dataclass(frozen=True, kw_only=True)
class Format:
    """One kind of file. Its reader turns bytes into plain data in millimetres: it fits and finds nothing."""

    name: str
    holds: Holds
    suffixes: tuple[str, ...]  # in lower case
    matches: Callable[[Peek], bool]  # whether the content shows the format, whatever the file is called
    read: Callable[[File, ReadOptions], object]
    signed: bool = True  # whether every such file matches; otherwise its suffix is enough
