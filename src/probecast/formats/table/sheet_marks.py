"""What a sheet's XML says beside its values: which rows are hidden, and which formulas have a result."""

import re
from dataclasses import dataclass, field
from typing import Any

from defusedxml.ElementTree import XMLParser

Cell = tuple[int, int]  # row and column, from 1

# A NUL shows UTF-16, in which the other two would not be found.
_WORTH_READING = re.compile(rb"<(?:[^\s<>:]+:)?f[\s/>]|hidden|\0")
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")
_TRUE = ("1", "true")


@dataclass
class SheetMarks:
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    without_result: list[Cell] = field(default_factory=list)
    zero: list[Cell] = field(default_factory=list)  # formulas whose stored result is 0
    has_other_results: bool = False


def read_marks(xml: bytes) -> SheetMarks:
    """The marks of one sheet, with any prefix, spacing or encoding of its XML."""
    collector = _Collector()
    if _WORTH_READING.search(xml):
        parser = XMLParser(target=collector)
        parser.feed(xml)
        parser.close()
    return collector.marks


class _Collector:
    """The parser's target. Rows and cells without a reference follow on the one before."""

    def __init__(self) -> None:
        self.marks = SheetMarks()
        self._row = self._column = 0
        self._type = ""
        self._has_formula = self._is_in_value = False
        self._value: str | None = None

    def start(self, tag: str, attributes: dict[str, Any]) -> None:
        name, is_hidden = tag.rpartition("}")[2], attributes.get("hidden") in _TRUE
        if name == "c":
            found = _REFERENCE.fullmatch(attributes.get("r", ""))
            self._column = _column_number(found[1]) if found else self._column + 1
            self._type, self._has_formula, self._value = attributes.get("t", "n"), False, None
        elif name == "f":
            self._has_formula = True
        elif name in ("v", "is"):
            self._is_in_value, self._value = True, ""
        elif name == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            if is_hidden:
                self.marks.hidden_rows.append(self._row)
        elif name == "col" and is_hidden:
            self.marks.hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))

    def data(self, text: str) -> None:
        if self._is_in_value and self._value is not None:
            self._value += text.strip()

    def end(self, tag: str) -> None:
        name = tag.rpartition("}")[2]
        if name in ("v", "is"):
            self._is_in_value = False
        elif name == "c" and self._has_formula:
            self._note_formula()

    def _note_formula(self) -> None:
        is_empty_text = self._value == "" and self._type in (
            "str",
            "inlineStr",
        )  # a result, as of IF(..., "")
        if is_empty_text:
            return
        if not self._value:
            self.marks.without_result.append((self._row, self._column))
        elif self._type == "n" and re.fullmatch(r"0(?:\.0*)?", self._value):
            self.marks.zero.append((self._row, self._column))
        else:
            self.marks.has_other_results = True


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
