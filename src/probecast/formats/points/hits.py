"""The hits of a measuring program's output, gathered statement by statement into one list of points."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from probecast.errors import InputError, Place, located
from probecast.files import File, Peek, decode, read_bytes
from probecast.formats.format import Format, ReadOptions, units_conflict, unused_options
from probecast.formats.points.ball_centres import radius_missing
from probecast.formats.points.point_list import PointList
from probecast.formats.points.resolution import column_step
from probecast.formats.points.units import given_units
from probecast.formats.table.cells import number_in
from probecast.formats.table.layout import sample
from probecast.formats.table.lines import text_of
from probecast.messages import Message, listed
from probecast.shown_units import is_inch
from probecast.units import LARGEST, factor

MAX_PROGRAM_BYTES, MAX_PROGRAM_LINES = 200_000_000, 2_000_000
MAX_STATEMENT_LENGTH = 20_000  # characters, with its continuation lines
_SHORTEST_NORMAL = 0.5


@dataclass(frozen=True)
class Hit:
    feature: str
    point: list[float]  # in `unit`
    written: list[str]  # the same as the file prints it
    normal: list[float] | None
    unit: str | None
    ball: float | None  # the radius in `unit` of a ball centre, NaN if it is not known; None on the surface
    stylus: str
    frame: int


@dataclass
class Hits:
    """What the statements so far have set, and the hits that they gave."""

    unit: str | None = None
    stylus: str = ""
    frame: int = 0  # counts up whenever the coordinate system changes
    feature: str = ""
    found: list[Hit] = field(default_factory=list)
    without_hits: list[str] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    _uses: Counter[str] = field(default_factory=Counter)

    def start(self, name: str) -> None:
        """Begin a feature. A name that was used before, as in a loop, gets a number."""
        self._uses[name] += 1
        self.feature = name if self._uses[name] == 1 else f"{name} ({self._uses[name]})"

    def add(self, point: list[str], normal: list[str], ball: float | None) -> None:
        direction = numbers(normal)
        has_normal = len(direction) == 3 and np.linalg.norm(direction) > _SHORTEST_NORMAL
        self.found.append(
            Hit(
                self.feature,
                numbers(point),
                point,
                direction if has_normal else None,
                self.unit,
                ball,
                self.stylus,
                self.frame,
            )
        )


class Interpreter(Protocol):
    """A reader of one language's statements."""

    hits: Hits

    def take(self, statement: str) -> None: ...

    def finish(self) -> None: ...


def numbers(cells: list[str]) -> list[float]:
    values = []
    for cell in cells:
        value = number_in(cell)
        if value is None or not abs(value) <= LARGEST:
            raise InputError(f"{cell!r:.40} is not a finite number of a usable size")
        values.append(value)
    return values


def program_format(
    name: str,
    suffixes: tuple[str, ...],
    interpreter: Callable[[], Interpreter],
    *,
    mark: re.Pattern[str],
    proof: re.Pattern[str],
) -> Format:
    """The format of a language whose files have `mark` near their start or their end, and `proof` anywhere.

    A table of points may have one such statement as its title.
    """

    def confirms(file: File, as_table: bool) -> bool:
        return not as_table and bool(proof.search(decode(read_bytes(file, MAX_PROGRAM_BYTES))))

    def matches(seen: Peek) -> bool:
        return bool(mark.search(seen.text) or mark.search(seen.tail.replace(b"\0", b"").decode("latin-1")))

    def read(file: File, options: ReadOptions) -> PointList:
        data, reader = read_bytes(file, MAX_PROGRAM_BYTES), interpreter()
        with located(file):
            unused_options(options, name, has_unit=False)  # refuses those of tables
            for number, statement in _statements(text_of(data, MAX_PROGRAM_LINES)):
                with located(Place("line", str(number))):
                    reader.take(statement)
            reader.finish()
            return _point_list(reader.hits, name, file, options)

    return Format(
        name=name,
        holds="points",
        suffixes=suffixes,
        matches=matches,
        confirms=confirms,
        read=read,
        signed=False,
    )


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line. "$$" starts a comment, and "$" ends a line that goes on."""
    start, statement = 0, ""
    for number, line in enumerate(text.split("\n"), 1):
        code = line.partition("$$")[0].strip()
        start, statement = (start if statement else number), statement + code.removesuffix("$")
        if len(statement) > MAX_STATEMENT_LENGTH:
            raise InputError(
                f"a statement is longer than the limit of {MAX_STATEMENT_LENGTH} characters", line=start
            )
        if statement and code and not code.endswith("$"):
            yield start, statement
            statement = ""
    if statement:
        raise InputError("the file ends within a statement, so it is cut short", line=start)


def _point_list(hits: Hits, name: str, file: File, options: ReadOptions) -> PointList:
    found = hits.found
    (fallback,) = given_units(options.units or options.default_units, 1)
    stated = list(dict.fromkeys(hit.unit for hit in found if hit.unit))
    if stated and options.units and factor(fallback) not in map(factor, stated):
        raise units_conflict(", ".join(stated), fallback)
    factors = {unit: factor(unit or fallback) for unit in (*stated, None)}
    scales = np.array([factors[hit.unit] for hit in found])
    values = np.array([hit.point for hit in found])
    normals = np.array([hit.normal or [np.nan] * 3 for hit in found])
    balls = np.array([hit.ball or 0.0 for hit in found]) * scales
    unsettled, frames = np.isnan(balls), np.array([hit.frame for hit in found])
    styli = tuple(hit.stylus for hit in found)

    messages = [*hits.messages, *([radius_missing()] if unsettled.any() else [])]
    origin = (
        "stated in the file" if stated else "as asked" if options.units else "assumed; the file states none"
    )
    notes = [
        f"{name}, whose reader is tested on synthetic files only",
        f"units: {', '.join(stated or [fallback])} ({origin})",
    ]
    if hits.without_hits:
        notes.append(f"passed over the features without hits: {listed(hits.without_hits)}")
    printed = [sample([hit.written[axis] for hit in found]) for axis in range(3)]
    return PointList(
        points=values * scales[:, None],
        normals=None if np.isnan(normals).all() else normals / np.linalg.norm(normals, axis=1, keepdims=True),
        features=tuple(hit.feature for hit in found),
        styli=styli if len(set(styli)) > 1 else None,
        radii=np.nan_to_num(balls) if (balls > 0).any() else None,
        unsettled=unsettled if unsettled.any() else None,
        frames=frames if np.ptp(frames) else None,
        steps=tuple(column_step(printed[axis], values[:, axis]) * scales.max() for axis in range(3)),
        in_inches=is_inch(float(scales.max())),
        units_assumed=not stated and not options.units,
        notes=tuple(notes),
        messages=tuple(message.about(file=file) for message in messages),
        source=str(file),
    )
