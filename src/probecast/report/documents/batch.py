"""The report of a batch: its parts, the process that made them, and in the annex each part's results."""

from collections import Counter

from markupsafe import Markup

from probecast.report.documents.head import parts_of, stamp_text
from probecast.report.documents.page import environment, filing_of, listed_warnings
from probecast.report.documents.statement import lines_of, numbers_of, requirements_in, verdict_of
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
    requirements = requirements_in(parts_of(batch))
    numbers, parts = numbers_of(requirements), []
    for name in batch.in_order:
        result, stamp = batch.parts[name], batch.stamps.get(name)
        lines = lines_of(result, numbers)
        parts.append(
            {
                "name": name,
                "serial": stamp.serial if stamp else name,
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
    with drawing(REPORT_STYLE):
        # Matplotlib has escaped the text.
        charts = [
            (
                numbers[name],
                name,
                requirements[name].text,
                Markup(inline_svg(chart_figure(batch, name), f"p{index}")),
            )
            for index, name in enumerate(charted(batch))
        ]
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
            warnings=listed_warnings(batch),
            has_annex=not statement_only,
        )
    )
