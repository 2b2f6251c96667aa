"""Results as rows, and the one writer of tables."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from probecast.files import peek, write_whole
from probecast.messages import UNFIT_INSTRUMENT
from probecast.results.evaluation import BatchRecord, Estimate, EvaluationRecord
from probecast.results.header import Record

Row = dict[str, Any]
_FORMULA_STARTS = ("=", "+", "-", "@")
# The first headings of a result's table, also once a spreadsheet has saved it with its own separator.
_RESULT_HEADINGS = re.compile(
    r"(part[,;\t])?characteristic[,;\t]description[,;\t]value[,;\t]u[,;\t]k[,;\t]U\b"
)
_OF_CALIBRATION = (*UNFIT_INSTRUMENT, "calibration-warning")


def characteristic_rows(result: EvaluationRecord) -> Iterator[Row]:
    """One row a characteristic. One that has no result says why."""
    for name, estimate in result.characteristics.items():
        yield {"characteristic": name, **_figures(result, estimate)}
    yield from _skipped_rows(result.skipped)


def result_rows(result: EvaluationRecord) -> Iterator[Row]:
    """As `characteristic_rows`, with each followed by the inputs of its budget tables, if it has any."""
    for name, estimate in result.characteristics.items():
        yield {"characteristic": name, **_figures(result, estimate)}
        for table in estimate.tables:
            for item in table.inputs:
                yield {
                    "characteristic": name, "table": table.title, "input": item.name, "input_value": item.value,
                    "input_u": item.u, "sensitivity": item.sensitivity, "contribution": item.contribution,
                }  # fmt: skip
    yield from _skipped_rows(result.skipped)


def batch_rows(batch: BatchRecord, rows_of: Callable[[EvaluationRecord], Iterable[Row]]) -> Iterator[Row]:
    for part, result in batch.parts.items():
        stamp = batch.stamps.get(part)
        own = {} if stamp is None else {"serial": stamp.serial, "measured": stamp.when}
        yield from ({"part": part, **row, **own} for row in rows_of(result))
    yield from ({"part": part, "note": f"not evaluated: {reason}"} for part, reason in batch.failed.items())


def study_rows(characteristics: Mapping[str, Record], skipped: Mapping[str, str]) -> Iterator[Row]:
    """One row a characteristic, with its single figures and its budget."""
    for name, record in characteristics.items():
        fields = record.model_dump()
        figures = {key: value for key, value in fields.items() if not isinstance(value, dict | tuple)}
        yield {"characteristic": name, **figures, **{f"u({key})": u for key, u in fields["budget"].items()}}
    yield from _skipped_rows(skipped)


def _skipped_rows(skipped: Mapping[str, str]) -> Iterator[Row]:
    return ({"characteristic": name, "note": f"not evaluated: {reason}"} for name, reason in skipped.items())


def column_names(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The keys of all rows as they first appear, but with those of the budget last."""
    return sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: key.startswith("u("))


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], *, for_machine: bool = False) -> None:
    """Write the rows as UTF-8, with all text kept as text.

    A spreadsheet knows the encoding by a byte order mark. A table `for_machine` has none, and plain line ends.
    """
    rows, text = list(rows), io.StringIO()
    columns = column_names(rows)
    writer = csv.writer(text, lineterminator="\n" if for_machine else "\r\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    write_whole(path, text.getvalue().encode("utf-8" if for_machine else "utf-8-sig", errors="replace"))


def is_result_table(path: Path) -> bool:
    """Whether a file is the table of an evaluation or a batch, as its headings show."""
    return _RESULT_HEADINGS.match(peek(path).text.replace('"', "")) is not None


def _figures(result: EvaluationRecord, estimate: Estimate) -> Row:
    partial = [f"only {', '.join(result.only)} is switched on, so U is not the whole"] if result.only else []
    verdict = estimate.conformity
    # A table is passed on without the terminal's warnings, so these stand in every row.
    standing = [message.text for message in result.messages if message.code in _OF_CALIBRATION]
    assumed = [key for key in result.assumed if key in estimate.budget]
    remarks = ["U is predicted, and no points were seen"] if result.predicted else []
    remarks += [f"assumed: {', '.join(assumed)}"] if assumed else []
    remarks += [f"to settle it: {estimate.advice}"] if estimate.advice else []
    return {
        **{key: getattr(estimate, key) for key in ("description", "value", "u", "k", "U", "unit", "bias")},
        "interval_low": estimate.interval[0],
        "interval_high": estimate.interval[1],
        "measurand": estimate.measurand,
        "limit_low": verdict and verdict.limits[0],
        "limit_high": verdict and verdict.limits[1],
        "decision": verdict and verdict.decision,
        "probability": verdict and verdict.probability,
        "reported": estimate.reported,
        "note": "; ".join([*partial, *standing, *remarks, *estimate.notes]),
        "capability_ratio": estimate.capability and estimate.capability.ratio,
        "smallest_tolerance": estimate.capability and estimate.capability.smallest_tolerance,
        **{f"u({source})": u for source, u in estimate.budget.items()},
    }


def _cell(value: Any) -> Any:
    """The value for a cell. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value
    text = "".join(c if c.isprintable() else " " for c in value)
    text = f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    # Where the list separator is a semicolon, what follows one starts a cell.
    for start in _FORMULA_STARTS:
        text = text.replace(f";{start}", f";'{start}")
    return text
