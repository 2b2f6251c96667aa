"""The tables of results that ZEISS CALYPSO writes: a header, the characteristics and the features.

They are three tab-separated files whose names end in _hdr, _chr and _fet. Each has one row of headings, and ends
in a line END. They hold no points.
"""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from probecast.errors import InputError
from probecast.files import File, Peek, decode, read_bytes
from probecast.formats.format import Format
from probecast.formats.stamps import Stamp, stamp_of
from probecast.messages import Message, warning
from probecast.units import LARGEST

Kind = Literal["hdr", "chr", "fet"]

MAX_BYTES = 100_000_000
_SEPARATORS = "\t;,"  # a spreadsheet may have saved it again
_LINES_BEFORE = 20  # that may stand above the headings
_NAMED = re.compile(r"(.*)(hdr|chr|fet)(.*)", re.IGNORECASE | re.DOTALL)
_NEEDED: dict[Kind, tuple[str, ...]] = {"hdr": (), "chr": ("id", "actual"), "fet": ("id",)}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_DEGREES_MINUTES_SECONDS = re.compile(r"([-+]?)(\d{1,3})[:°] ?(\d{1,2})[:'] ?(\d{1,2}(?:[.,]\d+)?)(?:\"|'')?")
_MILLIMETRES = {
    "mm": 1.0,
    "inch": 25.4,
    "in": 25.4,
    "zoll": 25.4,
    '"': 25.4,
    "µm": 1e-3,
    "μm": 1e-3,
    "um": 1e-3,
}


@dataclass(frozen=True)
class Row:
    """One row, by its headings in lower case. A row may be shorter than the headings."""

    cells: Mapping[str, str]
    file: File
    line: int

    def __getitem__(self, heading: str) -> str:
        return self.cells.get(heading, "")

    def fault(self, heading: str, cause: str) -> InputError:
        return InputError(f"{heading} is {self[heading]!r:.40}, {cause}", file=self.file, line=self.line)

    def number(self, heading: str) -> float | None:
        """With a decimal point or comma, or as degrees:minutes:seconds. None if the cell is empty."""
        word = self[heading].replace("−", "-")
        if not word:
            return None
        if angle := _DEGREES_MINUTES_SECONDS.fullmatch(word):
            degrees, minutes, seconds = (float(part.replace(",", ".")) for part in angle.groups()[1:])
            return (-1 if angle[1] == "-" else 1) * (degrees + minutes / 60 + seconds / 3600)
        value = float(word.replace(",", ".")) if _NUMBER.fullmatch(word) else math.nan
        if not abs(value) <= LARGEST:
            raise self.fault(heading, "which is not a usable number")
        return value

    def decimals(self, heading: str) -> int:
        found = re.fullmatch(r"[-+−]?\d*[.,](\d+)", self[heading])
        return len(found[1]) if found else 0

    def millimetres(self, heading: str) -> float | None:
        """The size of the unit of length that a cell names; None if it is empty."""
        if self[heading] and self[heading].lower() not in _MILLIMETRES:
            raise self.fault(heading, "which is no known unit of length")
        return _MILLIMETRES.get(self[heading].lower())


@dataclass(frozen=True)
class MeasuredPart:
    """The rows of one run of one plan."""

    plan: str
    number: str
    header: Row | None = None
    characteristics: list[Row] = field(default_factory=list)
    features: list[Row] = field(default_factory=list)

    @property
    def is_simulated(self) -> bool:
        keys = ("devicegroup", "controllertyp")
        return self.header is not None and any(self.header[key].lower() == "simulation" for key in keys)

    @property
    def stamp(self) -> Stamp:
        """A part without a serial number goes by its partnb."""
        if self.header is None:
            return stamp_of(self.number, "")
        return stamp_of(self.header["partsn"] or self.number, f"{self.header['date']} {self.header['time']}")


@dataclass(frozen=True)
class CalypsoTables:
    files: Mapping[Kind, File]
    parts: list[MeasuredPart]
    messages: tuple[Message, ...]


def read_calypso(file: File) -> CalypsoTables:
    """The tables of which `file` is any one. The others are looked for beside it."""
    messages: list[Message] = []
    kind, rows = _read_table(file, messages)
    files, tables = {kind: file}, {kind: rows}
    for other, path in _beside(file, kind).items():
        found, tables[other] = _read_table(path, messages)
        if found != other:
            raise InputError(
                f"by its name it is a _{other} table, but by its headings a _{found} one", file=path
            )
        files[other] = path
    if "chr" not in tables:
        raise InputError(
            f"this is CALYPSO's _{kind} table; the _chr table with the results must lie beside it", file=file
        )
    parts: dict[tuple[str, str], MeasuredPart] = {}
    headers = {_run(row): row for row in tables.get("hdr", ())}
    for row in tables["chr"]:
        parts.setdefault(_run(row), MeasuredPart(*_run(row), headers.get(_run(row)))).characteristics.append(
            row
        )
    if not parts:
        raise InputError("it holds no results", file=files["chr"])
    for row in tables.get("fet", ()):
        if _run(row) in parts:
            parts[_run(row)].features.append(row)
    for other in ("hdr", "fet"):
        if tables.get(other) and parts.keys().isdisjoint(map(_run, tables[other])):
            raise InputError("its planid and partnb are not those of the _chr table", file=files[other])
    return CalypsoTables(files, list(parts.values()), tuple(messages))


def _run(row: Row) -> tuple[str, str]:
    return row["planid"], row["partnb"]


def _beside(file: File, kind: Kind) -> dict[Kind, Path]:
    """The other tables, whose names differ from this one's only in those three letters, in any case."""
    named = _NAMED.fullmatch(file.name)
    if not isinstance(file, Path) or named is None or named[2].lower() != kind:
        return {}
    wanted = {f"{named[1]}{other}{named[3]}".lower(): other for other in _NEEDED if other != kind}
    try:
        found = sorted(path for path in file.parent.iterdir() if path.name.lower() in wanted)
    except OSError as error:
        raise InputError(f"its folder cannot be read ({error.strerror})", file=file) from None
    return {wanted[path.name.lower()]: path for path in found}


def _headings(text: str) -> tuple[int, str, list[str]] | None:
    """The line of the headings, from 0, with its separator and the headings in lower case."""
    for number, line in enumerate(text.split("\n", _LINES_BEFORE)[:_LINES_BEFORE]):
        for separator in _SEPARATORS:
            words = [word.strip().strip('"').strip().lower() for word in line.split(separator)]
            if "planid" in words and "partnb" in words:
                return number, separator, words
    return None


def _read_table(file: File, messages: list[Message]) -> tuple[Kind, list[Row]]:
    text = decode(read_bytes(file, MAX_BYTES))
    if (found := _headings(text)) is None:
        raise InputError("this is no CALYPSO table: it has no headings planid and partnb", file=file)
    start, separator, headings = found
    kind: Kind = "hdr"
    if {"actual", "uppertol"} & set(headings):
        kind = "chr"
    elif "id" in headings:
        kind = "fet"
    for heading, count in Counter(filter(None, headings)).items():
        if count > 1:
            raise InputError(f"the heading {heading!r:.40} stands {count} times", file=file, line=start + 1)
    for heading in _NEEDED[kind]:
        if heading not in headings:
            raise InputError(f"the heading {heading!r} is missing", file=file, line=start + 1)
    rows, has_ended = [], False
    for number, line in enumerate(text.split("\n")[start + 1 :], start + 2):
        cells = _cells(line, separator)
        if not any(cells) or [cell.lower() for cell in cells[:2]] == headings[:2]:
            continue
        has_ended = [cell.upper() for cell in cells if cell] == ["END"]
        if any(cells[len(headings) :]):
            raise InputError("this row has more cells than there are headings", file=file, line=number)
        if not has_ended:
            rows.append(Row(dict(zip(headings, cells, strict=False)), file, number))
    if not has_ended:
        # A row that is cut off may hold a wrong number, or lack a limit.
        if rows and not text.endswith("\n"):
            raise InputError(
                "it is cut off in this row, before its last line END", file=file, line=rows[-1].line
            )
        messages.append(
            warning("table-unfinished", "its last line END is missing, so rows may be too", file=file)
        )
    return kind, rows


def _cells(line: str, separator: str) -> list[str]:
    """CALYPSO quotes nothing, though its names hold quotation marks. A spreadsheet quotes whole cells."""
    cells = line.split(separator)
    if any(cell.startswith('"') for cell in cells):
        try:
            cells = next(csv.reader(io.StringIO(line), delimiter=separator, strict=True))
        except csv.Error:
            cells = line.split(separator)
    return [cell.strip() for cell in cells]


def summarise_calypso(file: File) -> dict[str, Any]:
    """The tables' contents as plain values. Features and characteristics are counted by type, for one part."""
    tables = read_calypso(file)
    first = tables.parts[0]
    header = {} if first.header is None else first.header.cells
    shapes = {row["id"].partition('("')[0]: row["type"] or row["idsymbol"] for row in first.features}
    return {
        "application": " ".join(filter(None, (header.get("dmeswi"), header.get("dmeswv")))) or None,
        "units": header.get("lengthunit", "").lower() or first.characteristics[0]["unit"] or None,
        "tables": [each.name for each in tables.files.values()],
        "parts": len(tables.parts),
        "points": 0,
        "features": dict(Counter(shapes.values())),
        "characteristics": dict(Counter(row["idsymbol"] or row["type"] for row in first.characteristics)),
    }


def _matches(seen: Peek) -> bool:
    return _headings(seen.text) is not None


CALYPSO = Format(
    name="CALYPSO table",
    holds="results",
    suffixes=(),
    matches=_matches,
    read=lambda file, _: read_calypso(file),
)
