"""What a point file says of its part: the serial number, and when it was measured.

They are looked for above the points, as in "Serial number: 0042" or DMIS's PARTSN, and in columns of such names.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from probecast.errors import InputError
from probecast.files import File, MemoryFile, peek
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.table.lines import read_lines
from probecast.messages import listed

_SERIAL = r"(?:part[ _-]?)?(?:serial(?:[ _-]?(?:number|no|nr))?|s/?n)|ser[ _]number|serien(?:nummer|-?nr)"
_WHEN = r"date[ _/&-]*(?:and )?time|time ?stamp|date|time|measured(?: on| at)?|datum|(?:uhr)?zeit"
_KEY = rf"(?:(?P<serial>{_SERIAL})|{_WHEN})\.?"
_REMARK = re.compile(rf'(?i)[\s#/$%!*"]*{_KEY}"?\s*(?P<sign>[:=,;\t]+)(?P<value>.*)')
_BEFORE_KEY = re.compile(
    rf"(?i)(?<=\d)[,;\s]+(?=(?:{_SERIAL}|{_WHEN})\.?\s*[:=])"
)  # a further one on its line
_DMIS_SERIAL = re.compile(r"(?i)\s*PS\([^)]*\)\s*=\s*PARTSN\s*/\s*'([^']*)'")
_HEADING = re.compile(rf"(?i){_KEY}")
_SEPARATORS = "\t;,"
_HEADS_POINTS = re.compile(r'(?i)(?:^|[\t;,])[ "#]*x(?![a-z]).*[\t;,][ "]*[yz](?![a-z])')

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATES = (
    re.compile(r"(?<!\d)(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)"),
    re.compile(r"(?<!\d)(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})(?!\d)"),
    re.compile(r"(?<!\d)(?P<day>\d\d?)[-. ]+(?P<month>[A-Za-z]{3,9})[-., ]+(?P<year>\d{4})(?!\d)"),
    re.compile(r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})(?!\d)"),
    # With slashes, only a day above 12 shows which part is the month.
    re.compile(r"(?<![\d/])(?P<day>1[3-9]|[23]\d)/(?P<month>\d\d?)/(?P<year>\d{4})(?!\d)"),
    re.compile(r"(?<![\d/])(?P<month>\d\d?)/(?P<day>1[3-9]|[23]\d)/(?P<year>\d{4})(?!\d)"),
)
_LIKE_A_DATE = re.compile(r"\d+([-/.])\d+\1\d+")
_TIME = re.compile(r"(?i)(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?([ap](?=\.? ?m\b))?")
_LONGEST_SERIAL = 100
_MOST_LINES = 100
_LARGEST_WORKBOOK = 1_000_000  # bytes; a larger one would take long to read a second time


@dataclass(frozen=True)
class Stamp:
    serial: str | None = None
    date: datetime.date | None = None
    time: datetime.time | None = None  # local, as the file has it
    unread: tuple[str, ...] = ()  # why something that it states is not taken


def read_stamp(file: File) -> Stamp:
    """What the file states twice, with different values, is not taken: one may be a probe's or a program's."""
    serials, times = list[str](), list[str]()
    for is_serial, value in _entries(_first_lines(file)):
        if value:
            (serials if is_serial else times).append(value)
    serials, unread = list(dict.fromkeys(serials)), []
    if len(serials) > 1:
        serials, unread = [], [f"it states several serial numbers ({listed(serials)})"]
    if len(dates := [str(date) for date in dict.fromkeys(filter(None, map(_date_in, times)))]) > 1:
        times, unread = [], [*unread, f"it states several dates ({listed(dates)})"]
    found = stamp_of("".join(serials), " ".join(times))
    return replace(found, unread=(*unread, *found.unread))


def stamp_of(serial: str, when: str) -> Stamp:
    """The stamp with this serial number, and with the date and the time of day in the text `when`."""
    date = _date_in(when)
    unclear = None if date else _LIKE_A_DATE.search(when)
    return Stamp(
        serial=serial.strip()[:_LONGEST_SERIAL] or None,
        date=date,
        time=_time_in(when) if date else None,
        unread=(f"its date {unclear[0]!r:.40} is not as plain as 2027-01-31 or 31.01.2027",)
        if unclear
        else (),
    )


def _first_lines(file: File) -> list[str]:
    """Faults are left to the reader of the points, which says more."""
    with suppress(InputError, OSError):
        seen = peek(file)
        if not seen.head.startswith(ZIP_SIGNATURE):
            return seen.text.split("\n")[:-1][:_MOST_LINES]  # the last one may be cut off
        if (len(file.data) if isinstance(file, MemoryFile) else file.stat().st_size) <= _LARGEST_WORKBOOK:
            lines = read_lines(file)
            return [*(comment.text for comment in lines.comments), *lines.texts[:_MOST_LINES]]
    return []


def _entries(lines: list[str]) -> Iterator[tuple[bool, str]]:
    """Each value that is named as a serial number or a time, after whether it is the first."""
    for at, line in enumerate(lines):
        if _HEADS_POINTS.search(line):
            yield from _in_columns(line, lines[at + 1 :])
        elif dmis := _DMIS_SERIAL.match(line):
            yield True, dmis[1]
        elif _REMARK.match(line):
            yield from _in_remark(line)


def _in_remark(line: str) -> Iterator[tuple[bool, str]]:
    for found in filter(None, map(_REMARK.match, _BEFORE_KEY.split(line))):
        value = found["value"].strip(f' "{_SEPARATORS}')
        if found["serial"]:  # other fields may follow; a comma parts them only if one follows the key too
            value = re.split(rf'[\t;"{"," if "," in found["sign"] else ""}]| {{2}}', value)[0]
        yield bool(found["serial"]), value


def _in_columns(line: str, below: list[str]) -> Iterator[tuple[bool, str]]:
    """The entries in the first row below the headings in `line`."""
    separator = max(_SEPARATORS, key=line.count)
    headings = [cell.strip(' "#') for cell in line.split(separator)]
    rows = [cells for each in below if len(cells := each.split(separator)) == len(headings)]
    for column, heading in enumerate(headings):
        cells = [row[column].strip(' "') for row in rows]
        # A serial number that changes from row to row counts the points.
        if cells and (found := _HEADING.fullmatch(heading)) and not (found["serial"] and len(set(cells)) > 1):
            yield bool(found["serial"]), cells[0]


def _date_in(text: str) -> datetime.date | None:
    for found in filter(None, (pattern.search(text) for pattern in _DATES)):
        name = found["month"][:3].lower()
        with suppress(ValueError):
            month = _MONTHS.index(name) + 1 if name.isalpha() else int(name)
            return datetime.date(int(found["year"]), month, int(found["day"]))
    return None


def _time_in(text: str) -> datetime.time | None:
    if (found := _TIME.search(text)) is None:
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0)
    try:
        return datetime.time(hour, minute, second)
    except ValueError:
        return None
