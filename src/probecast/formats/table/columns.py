"""A table's columns, as checked numbers, lengths or text."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError, item, located, unknown
from probecast.files import File
from probecast.formats.table import cells
from probecast.formats.table.dialect import DECIMAL_COMMA_HINT, split
from probecast.formats.table.layout import MAX_COLUMNS, sample
from probecast.messages import Message, Warned
from probecast.units import LARGEST, factor

# The code of the error for a cell that is empty, or says that it has no value.
MISSING_NUMBER = "missing-number"
_MOST_DIGITS = 9  # of a column's number; Python refuses to convert a huge one


@dataclass(frozen=True)
class Table(Warned):
    """The rows of a file, which are converted one column at a time.

    Methods take a column's index, from 0, as `find` and `column` give it. Errors name the file and the line.
    """

    path: File
    headings: tuple[str, ...]  # as written, with units; empty strings without a header
    kinds: str  # a letter a column: n(umbers), t(ext) or e(mpty)
    rows: list[str] = field(repr=False)
    lines: Integers = field(repr=False)  # each row's line in the file, from 1
    separator: str
    remarks: tuple[str, ...]  # the title lines, the comments before the data, and the trailer
    stated_unit: str | None  # from a remark such as "Units: mm"
    counted: bool  # whether the file states its number of rows
    notes: tuple[str, ...]
    messages: tuple[Message, ...]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The headings without their units."""
        return tuple(cells.split_heading(heading)[0] for heading in self.headings)

    @cached_property
    def numeric(self) -> tuple[bool, ...]:
        """For each column, whether it holds numbers."""
        return tuple(kind == "n" for kind in self.kinds)

    def label(self, column: int) -> str:
        """The column as messages name it: by its heading, or else by its number from 1."""
        return repr(self.headings[column]) if self.headings[column] else f"{column + 1}"

    def error(self, row: int, cause: str, code: str | None = None) -> InputError:
        return InputError(cause, file=self.path, line=self.lines[row], code=code)

    def only(self, kept: Mask) -> "Table":
        """The table with only these rows."""
        rows = [row for row, is_kept in zip(self.rows, kept.tolist(), strict=True) if is_kept]
        return replace(self, rows=rows, lines=self.lines[kept])

    def widened(self) -> "Table":
        """The table with the columns that only some rows fill, such as a shorter table at its side.

        That needs all rows to have the same number of cells, as in a sheet; otherwise a longer row is damaged.
        """
        widths = {len(row) for row in self._sample}
        if self.separator == " " or len(widths) > 1 or not len(self.kinds) < min(widths) <= MAX_COLUMNS:
            return self
        width = min(widths)
        if any(
            len(split(row, self.separator)) > width for row in self.rows if row.count(self.separator) >= width
        ):
            return self
        headings = self.headings + ("",) * (width - len(self.kinds))
        return replace(self, headings=headings, kinds=self.kinds.ljust(width, "e"))

    def find(self, *aliases: str) -> int | None:
        """The column named by the first alias that names any; case, punctuation and unit do not count."""
        for alias in aliases:
            for names in (self.headings, self.names):
                found = [i for i, name in enumerate(names) if name and cells.key(name) == cells.key(alias)]
                found = [i for i in found if names[i] == alias] or found
                if len(found) > 1:
                    numbers = " and ".join(str(i + 1) for i in found)
                    raise InputError(
                        f"columns {numbers} are both named {alias!r}; rename one", file=self.path
                    )
                if found:
                    return found[0]
        return None

    def column(self, wanted: str | int) -> int:
        """The column that a user names, by its heading or by its number from 1."""
        text = str(wanted).strip()
        if isinstance(wanted, str) and (found := self.find(text)) is not None:
            return found
        with located(self.path):
            if text.removeprefix("-").isdecimal() and len(text) <= _MOST_DIGITS:
                if 1 <= int(text) <= len(self.kinds):
                    return int(text) - 1
                raise InputError(f"there is no column {text}; they are numbered 1 to {len(self.kinds)}")
            if not any(self.headings):
                raise InputError(f"there is no header to find {text!r} in; give the column's number")
            raise unknown("column", text, filter(None, self.names))

    def unit(self, column: int) -> str | None:
        """The unit in the column's heading, or after its numbers. It need not be one of length."""
        heading = self.headings[column]
        found = cells.parse(self.sample(column)[0])
        return cells.split_heading(heading)[1] or cells.length_unit(heading) or (found[1] if found else None)

    def sample(self, column: int) -> list[str]:
        """Cells from all over the column, as written."""
        return [row[column] if column < len(row) else "" for row in self._sample]

    def texts(self, column: int) -> list[str]:
        """The cells as written; an empty one is an empty string."""
        return [cell.strip() for cell in self._cells[column :: len(self.kinds)]]

    def distinct(self, column: int) -> list[str]:
        """The column's different cells, but for the empty one. Of a column of numbers, only a sample's."""
        found = self.sample(column) if self.numeric[column] else self.texts(column)
        return list(dict.fromkeys(filter(None, found)))

    def numbers(self, column: int, *, holes: bool = False, markers: bool = False) -> Floats:
        """Finite numbers, as written. With `holes`, an empty cell or a word such as NaN gives NaN.

        With `markers`, the numbers may be of any size, and the caller has to `check_size` of those that it keeps.
        """
        values = self._block[:, column] if self._block is not None else self._parsed(column, holes)
        is_finite = np.isfinite(values)
        if not holes:
            self._refuse(column, ~is_finite, MISSING_NUMBER)
        if not markers:
            self.check_size(column, np.where(is_finite, values, 0))
        return np.where(is_finite, values, np.nan)

    def check_size(self, column: int, values: Floats) -> None:
        self._refuse(column, np.abs(values) > LARGEST)

    def _refuse(self, column: int, bad: Mask, code: str | None = None) -> None:
        if bad.any():
            row = int(bad.argmax())
            cell = split(self.rows[row], self.separator)[column]
            raise self._bad_cell(row, column, f"{cell!r:.40} is not a finite number of a usable size", code)

    def lengths(self, column: int, default_units: str = "mm", *, holes: bool = False) -> Floats:
        """The numbers in millimetres. Their unit is the column's, or else the file's, or else `default_units`."""
        with located(self.path), located(item(f"column {self.label(column)}")):
            scale = factor(self.unit(column) or self.stated_unit or default_units)
        return self.numbers(column, holes=holes) * scale

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that most cells use where it cannot be a thousands separator."""
        numbers = [cell for row in self._sample for cell in row if cells.is_number(cell)]
        unambiguous = [cell for cell in numbers if not cells.may_be_thousands(cell)]
        # Where a number has both marks, the later one is the decimal mark.
        marks = [max(".,", key=cell.rfind) for cell in unambiguous if "." in cell or "," in cell]
        return max(".,", key=marks.count) if marks else None

    @cached_property
    def _sample(self) -> list[list[str]]:
        return [split(row, self.separator) for row in sample(self.rows)]

    @cached_property
    def _block(self) -> Floats | None:
        """All cells as one array, if they are all plain numbers. This is much faster than parsing each."""
        if set(self.kinds) != {"n"} or self.separator == ", ":
            return None
        rows = self.rows
        if self.decimal_mark == "," and self.separator != ",":
            if any("." in row for row in rows):
                return None
            rows = [row.replace(",", ".") for row in rows]
        try:
            block = np.loadtxt(rows, delimiter=self.separator.strip(" ") or None, comments=None, ndmin=2)
        except ValueError:
            return None
        return block if block.shape == (len(rows), len(self.kinds)) else None

    @cached_property
    def _cells(self) -> list[str]:
        """The cells of all rows in one flat list. A row may lack cells only after its last number."""
        width, needed = len(self.kinds), self.kinds.rindex("n") + 1
        flat: list[str] = []
        cut = self.separator if self.separator != " " else None
        for at, line in enumerate(self.rows):
            row = split(line, self.separator) if '"' in line else line.split(cut)
            if len(row) != width:
                if len(row) < needed or any(map(str.strip, row[width:])):
                    raise self.error(at, self._wrong_width(line, len(row), width))
                row = (row + [""] * width)[:width]
            flat += row
        return flat

    def _wrong_width(self, line: str, found: int, width: int) -> str:
        cause = f"expected {width} columns but found {found} in {line.strip()!r:.60}"
        if found > width and self.separator == ",":
            return cause + DECIMAL_COMMA_HINT
        return f"{cause}; mend the line, or start it with # if it is a remark"

    def _parsed(self, column: int, holes: bool) -> Floats:
        """The numbers of one column: all at once if they are plain, and otherwise cell by cell."""
        texts = self.texts(column)
        joined, mark = "\n".join(texts), self.decimal_mark
        other = "." if mark == "," else ","
        unit = self.unit(column)
        if joined.isascii() and "_" not in joined and other not in joined:
            try:
                return np.array(joined.replace(",", ".").split("\n"), dtype=float)
            except ValueError:
                pass
        values = np.full(len(texts), np.nan)
        for row, cell in enumerate(texts):
            found = cells.parse(cell)
            if found is None:
                if cell == cells.UNCALCULATED:
                    raise self.error(row, f"column {self.label(column)}: {cells.NO_RESULT}")
                is_missing = not cell or cells.is_missing(cell)
                if holes and is_missing:
                    continue
                cause = f"{cell!r:.40} is not a number" if cell else "the number is missing"
                raise self._bad_cell(row, column, cause, MISSING_NUMBER if is_missing else None)
            if mark and other in cell and cells.may_be_thousands(cell):
                cause = f"{cell!r} is ambiguous, since other numbers have {mark!r} as their decimal mark"
                raise self._bad_cell(row, column, f"{cause}; use one mark, and no thousands separators")
            if found[1] and found[1] != unit and not _same_unit(found[1], unit):
                raise self._bad_cell(
                    row, column, f"{cell!r:.40} has another unit than the rest of its column"
                )
            values[row] = float(found[0])
        return values

    def _bad_cell(self, row: int, column: int, cause: str, code: str | None = None) -> InputError:
        may_be_remark = not self.headings[column] and row in (0, len(self) - 1)
        hint = "; if the line is a remark, start it with #" if may_be_remark else ""
        return self.error(row, f"column {self.label(column)}: {cause}{hint}", code)


def _same_unit(one: str, other: str | None) -> bool:
    return bool(other and cells.length_unit(other) and factor(one) == factor(other))
