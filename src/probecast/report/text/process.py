"""The tables and sentences of a batch's process, which the terminal and the report share."""

from rich.console import Console

from probecast.report.rounding import Style, in_one_unit, shown_in
from probecast.report.text.console import Cells, say, table
from probecast.results.evaluation import BatchRecord
from probecast.results.process import FEWEST_PARTS, ProcessFigures
from probecast.shown_units import Unit

_CAPABILITY_HEADINGS = (
    "Characteristic",
    "n",
    "Mean",
    "s",
    "u random",
    "σ",
    "Cp",
    "Cpk",
    "Cpk at least",
    "Cpk as read",
)
NO_PROCESS = f"Cp, Cpk and the risks need limits, all the sources of U, and {FEWEST_PARTS} parts or more."
_LEAST_SHARE = 1e-6  # no batch shows a distribution's tail further out


def print_process(out: Console, batch: BatchRecord) -> None:
    if not batch.process:
        say(out, NO_PROCESS, "dim")
        return
    for cells, legend in (
        (capability_cells(batch), process_legend(batch)),
        (risk_cells(batch), risk_legend(batch)),
    ):
        out.print()
        out.print(table(cells.headings, cells.rows, left=cells.left))
        say(out, legend, "dim")


def _unit(batch: BatchRecord, figures: ProcessFigures) -> str:
    return shown_in(figures.unit, next(iter(batch.parts.values())).task_unit)


def _style(batch: BatchRecord, figures: ProcessFigures) -> Style:
    """The last digit suits the finer of the process and the measurement, so that a guard band shows."""
    finest = min(figures.s, 2 * max(figures.u_random, figures.u_shared) or figures.s)
    return Style.suiting(
        max(abs(figures.mean), *(abs(end or 0.0) for end in figures.limits)), finest, _unit(batch, figures)
    )


def capability_cells(batch: BatchRecord) -> Cells:
    rows = []
    for name, each in batch.process.items():
        style, indices = _style(batch, each), (each.cp, each.cpk, each.cpk_lower, each.cpk_observed)
        rows.append(
            [
                name,
                str(each.count),
                f"{style.number(each.mean)} {style.unit}".strip(),
                *in_one_unit([each.s, each.u_random, each.sigma], _unit(batch, each)),
                *("-" if index is None else f"{index:z.2f}" for index in indices),
            ]
        )
    return Cells(_CAPABILITY_HEADINGS, rows)


def process_legend(batch: BatchRecord) -> str:
    text = (
        "The process's σ is the readings' s without the measurement's scatter, u random. Cpk is at least the stated "
        "figure with 95 %, which allows for the number of parts and for the errors that all readings share."
    )
    if any(each.distribution == "gamma" for each in batch.process.values()):
        text += " A zone's Cpk is from the quantiles of a gamma distribution."
    return text


def risk_cells(batch: BatchRecord) -> Cells:
    rows = []
    for name, each in batch.process.items():
        style, row = _style(batch, each), [name, share_text(each.nonconforming)]
        row += ["nothing" if each.risks.acceptance is None else style.acceptance(each.risks.acceptance)]
        row += [share_text(each.risks.consumer), share_text(each.risks.producer)]
        assert each.guarded.acceptance is not None
        is_unguarded = each.guarded.acceptance == each.limits
        row += ["the limits" if is_unguarded else style.acceptance(each.guarded.acceptance)]
        rows.append([*row, share_text(each.guarded.producer)])
    headings = (
        "Characteristic",
        "Out of tolerance",
        "The rule accepts",
        "Consumer's risk",
        "Producer's risk",
    )
    return Cells((*headings, f"For {_risk_text(batch)}, accept", "Producer's risk then"), rows)


def risk_legend(batch: BatchRecord) -> str:
    return (
        "The global risks (JCGM 106) are shares of all parts of such a process: those that are accepted and do not "
        "conform, and those that conform and are not accepted. The last two columns are for the widest acceptance "
        f"limits that keep the consumer's risk within {_risk_text(batch)}."
    )


def _risk_text(batch: BatchRecord) -> str:
    return Unit("%", 100.0).text(batch.risk or 0.0, ".6g")


def share_text(share: float) -> str:
    if share < _LEAST_SHARE:
        return "< 1 ppm"
    return Unit("ppm", 1e6).text(share, ".2g") if share < 1e-3 else Unit("%", 100.0).text(share, ".2g")
