"""A Q-DAS file (.dfq, the ASCII transfer format): lines of `Kxxxx/index value`, for an SPC system.

The keys from K1000 describe the part, those from K2000 a characteristic, and those below K0100 its latest value.
"""

import codecs
import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from probecast.messages import listed
from probecast.report.documents.head import Filed, one_line, parts_of, title_of
from probecast.report.documents.statement import Line, caveats, lines_of, numbers_of, requirements_in
from probecast.report.rounding import Style
from probecast.report.text.symbols import encodable
from probecast.results.evaluation import BatchRecord
from probecast.shown_units import LENGTH_UNITS

_UNITS = {"mm": "mm", "µm": "um", "in": "inch", "°": "deg", "": ""}
_VALID, _EMPTY = "0", "255"  # a value's attribute; an empty one keeps the later parts in their rows
_LONGEST_REMARK = 255
_DECIMALS = 10


@dataclass(frozen=True)
class _Part:
    serial: str | None
    date: datetime.date | None
    time: datetime.time | None
    lines: Mapping[str, Line]


def qdas(result: Filed) -> bytes:
    """The file, in the task's unit. It is in Windows-1252, or in UTF-8 with its mark if a name needs that."""
    numbers = numbers_of(requirements_in(parts_of(result)))
    parts = list(_parts(result, numbers))
    entries = [("K0100", str(len(numbers))), *_indexed(1, _part_keys(result))]
    for index, name in enumerate(numbers, 1):
        entries += _indexed(
            index, _characteristic_keys([part.lines[name] for part in parts if name in part.lines])
        )
    evaluated = {line.name for part in parts for line in part.lines.values() if line.estimate}
    for part in parts:
        for index, name in enumerate(numbers, 1):
            if name in evaluated:
                entries += _indexed(index, _value_keys(part, part.lines.get(name), result.document.lot))
    text = "".join(f"{key} {value}\r\n" for key, value in entries)
    try:
        return text.encode("cp1252")
    except UnicodeEncodeError:
        return codecs.BOM_UTF8 + text.encode()


def _parts(result: Filed, numbers: Mapping[str, str]) -> Iterator[_Part]:
    names = result.in_order if isinstance(result, BatchRecord) else [None]
    for name, part in zip(names, parts_of(result), strict=True):
        stamp = result.stamps.get(name or "") if isinstance(result, BatchRecord) else None
        own = stamp or part.document
        yield _Part(
            own.serial or name, own.date, own.time, {line.name: line for line in lines_of(part, numbers)}
        )


def _indexed(index: int, keys: Mapping[str, str | None]) -> list[tuple[str, str]]:
    """The keys that have a value. That is on one line, without the format's separators 0x0F and 0x14."""
    return [(f"{key}/{index}", text) for key, value in keys.items() if (text := one_line(value or ""))]


def _part_keys(result: Filed) -> dict[str, str | None]:
    document, first = result.document, parts_of(result)[0]
    remarks = caveats(first)
    if isinstance(result, BatchRecord):
        if result.failed:
            remarks.append(f"Not evaluated: {listed(list(result.failed), 3)}.")
        if any(stamp.date_from == "changed" for stamp in result.stamps.values()):
            remarks.append("Times are those of the files' last change, where they state none.")
    if result.warnings:
        remarks.append(f"Warnings: {len(result.warnings)}; see the report. {result.warnings[0]}")
    return {
        "K1001": document.part_number or title_of(result),
        "K1002": document.part or title_of(result),
        "K1004": document.revision,
        "K1041": document.drawing,
        "K1052": document.customer.name if document.customer else None,
        "K1053": document.order,
        "K1202": first.instrument.name,
        "K1900": _remark(" ".join(remarks)),
    }


def _characteristic_keys(lines: Sequence[Line]) -> dict[str, str | None]:
    """One U stands for all parts, so it is the largest."""
    line = max(lines, key=lambda each: each.estimate.U if each.estimate else -1.0)
    named: dict[str, str | None] = {"K2001": line.number or line.name, "K2002": line.name}
    if (estimate := line.estimate) is None:
        return named | {"K2900": _remark("; ".join(line.remarks))}
    style = _style(line)
    low, high = estimate.conformity.limits if estimate.conformity else (None, None)
    lengths = {"K2101": line.requirement.nominal, "K2106": estimate.U, "K2110": low, "K2111": high}
    figures = {key: _number(size * style.scale) for key, size in lengths.items() if size is not None}
    described = {
        "K2004": "0",  # a variable, and no attribute
        "K2022": str(max(-style.place, 0)),
        "K2107": f"{estimate.k:.4g}",
        "K2142": _UNITS[style.unit],
        "K2900": _remark("; ".join(filter(None, (line.requirement_text, line.criterion)))),
    }
    return dict(sorted((named | figures | described).items()))


def _value_keys(part: _Part, line: Line | None, lot: str | None) -> dict[str, str | None]:
    keys: dict[str, str | None] = {"K0001": "0", "K0002": _EMPTY, "K0009": "not evaluated"}
    if line is not None and line.estimate is not None:
        style, estimate = _style(line), line.estimate
        figures = f"U = {style.number(estimate.U)}, 95 % interval {style.span(*estimate.interval)}"
        keys["K0001"], keys["K0002"] = _number(estimate.value * style.scale), _VALID
        keys["K0009"] = _remark("; ".join(filter(None, (line.decision, figures, *line.remarks))))
    measured = part.date and datetime.datetime.combine(part.date, part.time or datetime.time())
    keys |= {
        "K0004": f"{measured:%d.%m.%Y/%H:%M:%S}" if measured else None,
        "K0006": lot,
        "K0014": part.serial,
    }
    return dict(sorted(keys.items()))


def _style(line: Line) -> Style:
    """A characteristic keeps the task's own unit from one file to the next, however small its value is."""
    assert line.estimate is not None
    if line.estimate.unit != "mm":
        return line.style
    return Style.in_unit(LENGTH_UNITS[line.task_unit].main, line.estimate.U)


def _number(value: float) -> str:
    return f"{value:z.{_DECIMALS}f}".rstrip("0").removesuffix(".")


def _remark(text: str) -> str:
    """Words of ours, with their symbols spelt out, and cut to the length of their field."""
    text = encodable(one_line(text), "ascii")
    return text if len(text) <= _LONGEST_REMARK else f"{text[: _LONGEST_REMARK - 3]}..."
