"""The clear text of a STEP file (ISO 10303-21): its sections, its entity instances and their values.

The syntax and the references of the whole file are checked at once. An instance's values are read only when they
are asked for, since most of a file is geometry that only the CAD kernel needs.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probecast.errors import InputError
from probecast.formats.cad.step.values import Value, parse_records

MOST_BYTES = 200_000_000
MOST_ENTITIES = 3_000_000
DEEPEST = 32  # brackets within brackets; a rational B-spline surface needs 4

_TEXT_OR_COMMENT = re.compile(r"(?:'[^']*')+|/\*.*?(?:\*/|\Z)", re.DOTALL)
_START = re.compile(r"\s*ISO-10303-21\s*;")
_END = re.compile(r"END-ISO-10303-21\s*;")
_SECTION = re.compile(r"\s*(HEADER|ANCHOR|REFERENCE|DATA)\s*(?:\([^;]*)?;")
_SECTION_END = re.compile(r"ENDSEC\s*;")
_SPACE = re.compile(r"\s*")
_KEYWORD = r"!?[A-Za-z_][\w-]*"
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][-+]?\d+)?"
_PLAIN = rf"""(?:#\d{{1,18}}|{_NUMBER}|' *'|\.\w+\.|[$*]|"[0-9A-F]*")"""
# Values with the brackets around them, which are counted apart. Atomic groups keep the time linear.
_VALUE = rf"(?>(?:(?>(?:{_KEYWORD}\s*)?\(\s*))*)(?>{_PLAIN}\s*|(?=\)))"
_CLOSING = r"(?>\)[\s)]*)"
_BETWEEN = rf"(?>{_CLOSING}?,\s*|{_CLOSING}(?=[A-Za-z_!]))"
_INSTANCE = re.compile(
    rf"\s*#(\d{{1,18}})\s*=\s*((?=(?:({_KEYWORD})\s*)?\(){_VALUE}(?>(?:{_BETWEEN}{_VALUE})*){_CLOSING});",
    re.ASCII,
)
_KEYWORDS = re.compile(rf"[\s(),]({_KEYWORD})\s*\(", re.ASCII)
_REFERENCE = re.compile(r"#(\d+)")
_DEFINED = re.compile(r"#(\d{1,18})\s*=")
_MOST_SHOWN = 5  # entities of a loop


@dataclass(frozen=True)
class Span:
    start: int
    end: int


class Exchange:
    """A file's entity instances by their numbers. None is missing or given twice, and none leads back to itself."""

    def __init__(self, text: str) -> None:
        # Line ends mean nothing, so that a line may end even within a number or a text.
        self._line_ends = np.cumsum([len(line) for line in text.split("\n")])
        self.text = text.replace("\n", "")
        # Blanking keeps every position, so that what is found in `masked` can be read from `text`.
        self.masked = _TEXT_OR_COMMENT.sub(_blanked, self.text)
        self.by_keyword: dict[str, list[int]] = defaultdict(
            list
        )  # a complex instance is under each of its own
        self._rows: dict[int, int] = {}
        self._starts, self._ends = array("q"), array("q")
        self._cited, self._citations = array("q"), array("q")  # all references; how many each instance has
        self._read_sections()
        self._numbers = np.fromiter(self._rows, np.int64, len(self._rows))
        self._users = np.repeat(np.arange(len(self._rows)), self._citations)
        self._used = self._rows_cited()
        self._refuse_loops()

    @property
    def numbers(self) -> Iterable[int]:
        """In the file's order."""
        return self._rows

    def span(self, number: int) -> Span:
        """Where an instance stands, between its equals sign and its semicolon."""
        row = self._rows[number]
        return Span(self._starts[row], self._ends[row])

    def records(self, number: int) -> dict[str, tuple[Value, ...]]:
        """An instance's values by its keyword. A complex instance has several."""
        span = self.span(number)
        return parse_records(self.text[span.start : span.end])

    def line(self, number: int) -> int:
        return self._line_at(self.span(number).start)

    def with_users(self, numbers: Iterable[int]) -> set[int]:
        """These instances, and all that refer to them through any others."""
        order = np.argsort(self._used, kind="stable")
        used, users = self._used[order], self._users[order]
        waiting = [self._rows[number] for number in numbers]
        found = set(waiting)
        while waiting:
            row = waiting.pop()
            first, last = np.searchsorted(used, (row, row + 1))
            new = set(users[first:last].tolist()) - found
            found |= new
            waiting += new
        return {int(self._numbers[row]) for row in found}

    def _line_at(self, position: int) -> int:
        return int(np.searchsorted(self._line_ends, min(position, len(self.text) - 1), side="right")) + 1

    def _next_word(self, position: int) -> int:
        space = _SPACE.match(self.masked, position)
        return space.end() if space else position

    def _read_sections(self) -> None:
        start = _START.match(self.masked)
        if not start:
            raise InputError("this is no STEP file: it does not start with ISO-10303-21;")
        if not _END.search(self.text):
            cause = "the file is cut short: it does not end with END-ISO-10303-21; so copy or export it again"
            raise InputError(cause, line=self._line_at(len(self.text.rstrip())))
        position = start.end()
        while section := _SECTION.match(self.masked, position):
            name, first = section[1], section.end()
            if name == "DATA":
                last = self._next_word(self._read_instances(first))
                self._check_brackets(first, last)
                end = _SECTION_END.match(self.masked, last)
            else:
                last, end = section.start(1), _SECTION_END.search(self.masked, first)
            if not end:
                raise self._syntax_error(last)
            if name != "DATA" and (stray := _DEFINED.search(self.masked, first, end.start())):
                where = "is in another file, which is not read" if name == "REFERENCE" else "is outside DATA"
                raise InputError(f"#{stray[1]} {where}", line=self._line_at(stray.start()))
            position = end.end()
        position = self._next_word(position)
        if not (end := _END.match(self.masked, position)):
            raise self._syntax_error(position)
        if more := _DEFINED.search(self.masked, end.end()):
            raise InputError("there are entities after the file's end", line=self._line_at(more.start()))

    def _read_instances(self, position: int) -> int:
        """Enter the instances that follow, and return where they end."""
        while instance := _INSTANCE.match(self.masked, position):
            number, body, keyword = int(instance[1]), instance[2], instance[3]
            if number in self._rows:
                cause = f"#{number} is given twice, first in line {self.line(number)}"
                raise InputError(cause, line=self._line_at(instance.start(1)))
            if len(self._rows) == MOST_ENTITIES:
                raise InputError(f"it has more than the limit of {MOST_ENTITIES:,} entities")
            self._rows[number] = len(self._rows)
            self._starts.append(instance.start(2))
            self._ends.append(instance.end(2))
            for each in (keyword,) if keyword else set(_KEYWORDS.findall(body)):
                self.by_keyword[each.upper()].append(number)
            cited = _REFERENCE.findall(body)
            self._cited.extend(map(int, cited))
            self._citations.append(len(cited))
            position = instance.end()
        return position

    def _syntax_error(self, position: int) -> InputError:
        line = self._line_at(position)
        if entity := _DEFINED.match(self.masked, position):
            return InputError(f"#{entity[1]} is damaged: it is not written as a STEP entity is", line=line)
        found = self.text[position : position + 30]
        if not found:
            return InputError("a comment or a text is never closed", line=line)
        return InputError(f"expected an entity, or a section with its ENDSEC, but found {found!r}", line=line)

    def _check_brackets(self, first: int, last: int) -> None:
        characters = np.frombuffer(self.masked[first:last].encode("ascii", errors="replace"), np.uint8)
        places = np.flatnonzero(
            (characters == ord("(")) | (characters == ord(")")) | (characters == ord(";"))
        )
        marks = characters[places]
        depth = np.cumsum((marks == ord("(")).astype(np.int8) - (marks == ord(")")), dtype=np.int32)
        is_end = marks == ord(";")
        # The outermost bracket closes just before each semicolon, and nowhere else.
        is_unpaired = ((depth == 0) & ~is_end) != np.roll(is_end, -1)
        faults = np.flatnonzero(is_unpaired | (depth > DEEPEST))
        if faults.size:
            row = np.searchsorted(self._starts, first + places[faults[0]], side="right") - 1
            number = list(self._rows)[row]
            is_deep = depth[faults[0]] > DEEPEST
            cause = f"are nested deeper than the limit of {DEEPEST}" if is_deep else "do not pair up"
            raise InputError(f"the brackets of #{number} {cause}", line=self.line(number))

    def _rows_cited(self) -> np.ndarray:
        cited = np.asarray(self._cited, np.int64)
        order = np.argsort(self._numbers)
        rows = order[np.minimum(np.searchsorted(self._numbers[order], cited), len(order) - 1)]
        missing = np.flatnonzero(self._numbers[rows] != cited)
        if missing.size:
            user = int(self._numbers[self._users[missing[0]]])
            cause = f"#{user} refers to #{cited[missing[0]]}, which is not in the file"
            raise InputError(cause, line=self.line(user))
        return rows

    def _refuse_loops(self) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        if not self._used.size:
            return
        # A dimension that is also a datum feature applies to itself, as AP242 demands.
        keywords = (keyword for keyword in self.by_keyword if keyword.endswith("_WITH_DATUM_FEATURE"))
        exempt = [self._rows[number] for keyword in keywords for number in self.by_keyword[keyword]]
        is_own = self._users == self._used
        count = len(self._rows)
        graph = coo_array((np.ones(len(self._used)), (self._users, self._used)), shape=(count, count))
        _, groups = connected_components(graph.tocsr(), connection="strong")
        is_looped = np.bincount(groups)[groups] > 1
        is_looped[self._users[is_own & ~np.isin(self._users, exempt)]] = True
        if is_looped.any():
            loop = self._numbers[groups == groups[is_looped.argmax()]].tolist()
            raise InputError(loop_cause(loop), line=self.line(loop[0]))


def loop_cause(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"#{numbers[0]} refers to itself"
    more = f" and {len(numbers) - _MOST_SHOWN} more" if len(numbers) > _MOST_SHOWN else ""
    return (
        ", ".join(f"#{number}" for number in numbers[:_MOST_SHOWN]) + f"{more} refer to one another in a loop"
    )


def _blanked(found: re.Match[str]) -> str:
    text = found[0]
    return f"'{' ' * (len(text) - 2)}'" if text[0] == "'" else " " * len(text)
