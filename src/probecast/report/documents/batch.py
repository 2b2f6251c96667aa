"""The report of a batch: the process, every value by its characteristic, and in the annex each part on its own."""

from collections import Counter
from typing import Any

from markupsafe import Markup

from probecast.report.documents.head import listed_warnings, parts_of, serial_of, stamp_text
from probecast.report.documents.page import environment, filing_of
from probecast.report.documents.statement import Line, lines_of, numbers_of, requirements_in, verdict_of
from probecast.report.plots.figure import REPORT_STYLE, drawing, inline_svg
from probecast.report.plots.process import chart_figure, charted
from probecast.report.text.process import (
    NO_PROCESS,
    capability_cells,
    process_legend,
    risk_cells,
    risk_legend,
)
from probecast.results.evaluation import BatchRecord


def render_batch(batch: BatchRecord, *, statement_only: bool = False) -> str:
    """The whole page. One result always gives the same text."""
    numbers = numbers_of(requirements_in(parts_of(batch)))
    parts: list[dict[str, Any]] = []
    for name in batch.in_order:
        result, stamp = batch.parts[name], batch.stamps.get(name)
        lines = lines_of(result, numbers)
        parts.append(
            {
                "name": name,
                "serial": serial_of(batch, name),
                "measured": stamp_text(stamp) if stamp else "",
                "verdict": verdict_of(result),
                "lines": lines,
                "open": [
                    f"{line.name}: {line.decision}" for line in lines if line.decision not in ("", "conforms")
                ],
                "inputs": {
                    file: digest for file, digest in result.inputs.items() if file not in batch.inputs
                },
            }
        )
    by_name: dict[str, list[tuple[str, Line]]] = {name: [] for name in numbers}
    for part in parts:
        for line in part["lines"]:
            by_name[line.name].append((part["serial"], line))
    with drawing(REPORT_STYLE):
        # Matplotlib has escaped the text.
        charts = {
            name: Markup(inline_svg(chart_figure(batch, name), f"p{index}"))
            for index, name in enumerate(charted(batch))
        }
    return (
        environment()
        .get_template("batch.html")
        .render(
            batch=batch,
            filing=filing_of(batch),
            parts=parts,
            tally=Counter(verdict_of(result) for result in parts_of(batch)),
            any_named=any(stamp.serial_from == "name" for stamp in batch.stamps.values()),
            tables=[
                (capability_cells(batch), process_legend(batch)),
                (risk_cells(batch), risk_legend(batch)),
            ],
            no_process=NO_PROCESS,
            charts=charts,
            characteristics=[_characteristic(own) for own in by_name.values()],
            warnings=listed_warnings(batch),
            has_annex=not statement_only,
        )
    )


def _characteristic(values: list[tuple[str, Line]]) -> dict[str, Any]:
    """One characteristic's line for each serial number, with the criteria by which they were evaluated."""
    evaluated = [line for _, line in values if line.estimate is not None]
    criteria = list(dict.fromkeys(line.criterion for line in evaluated))
    others = " (of the first part, and not the same for all)" if len(criteria) > 1 else ""
    return {
        "line": (evaluated or [values[0][1]])[0],
        "criterion": "".join(criteria[:1]) + others,
        "results": values,
    }
