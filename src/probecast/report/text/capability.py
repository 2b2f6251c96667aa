"""The tables and sentences of a capability study, which the terminal and the report share."""

from rich.console import Console

from probecast.report.rounding import Style, in_one_unit, with_unit
from probecast.report.text.console import Cells, counted, print_notes, say, table
from probecast.results.capability import CapabilityRecord, GaugeStudy, OnStandards
from probecast.results.conformity import PROCESS_RATIO, SYSTEM_RATIO
from probecast.shown_units import LENGTH_UNITS

_VERDICTS = {
    "capable": ("Capable", "bold green"),
    "not-capable": ("NOT capable", "bold red"),
    "not-shown": ("Capability is not shown", "bold yellow"),
}


def print_capability(out: Console, study: CapabilityRecord) -> None:
    say(out, f"{title_of(study)}, following ISO 22514-7:2012\n", "bold")
    for cells in (budget_cells(study), ratio_cells(study)):
        out.print(table(cells.headings, cells.rows, left=cells.left))
        out.print()
    say(out, verdict_text(study), _VERDICTS[study.verdict][1])
    for text in findings(study):
        say(out, text)
    say(out, "\nNot in the budget")
    for text in study.not_covered:
        say(out, f"  {text}")
    print_notes(out, study.notes)


def title_of(study: CapabilityRecord) -> str:
    unit = LENGTH_UNITS[study.task_unit].main
    limits = " … ".join(unit.number(end, ".10g") for end in study.limits)
    return (
        f"Capability for {f'{study.characteristic}, ' if study.characteristic else ''}{limits} {unit.symbol}"
    )


def verdict_text(study: CapabilityRecord) -> str:
    return f"{_VERDICTS[study.verdict][0]}{': ' if study.reasons else ''}{'; '.join(study.reasons)}."


def _symbol(key: str) -> str:
    """The standard's own spelling of a key such as u_cal."""
    return f"u_{key[2:].upper()}" if key.startswith("u_") else key


def budget_cells(study: CapabilityRecord) -> Cells:
    sizes = in_one_unit([each.u for each in study.budget.values()], study.task_unit, digits=3)
    rows = [
        [
            _symbol(key),
            each.title,
            size,
            ", ".join(map(_symbol, each.counts_in)) or "a larger scatter stands for it",
        ]
        for (key, each), size in zip(study.budget.items(), sizes, strict=True)
    ]
    return Cells(("Term", "Of", "u", "Counts in"), rows, left=(0, 1, 3))


def ratio_cells(study: CapabilityRecord) -> Cells:
    totals = (
        ("Measuring system (MS)", study.u_ms, study.q_ms, SYSTEM_RATIO),
        ("Measurement process (MP)", study.u_mp, study.q_mp, PROCESS_RATIO),
    )
    rows = [
        [
            name,
            *in_one_unit([u, 2 * u], study.task_unit, digits=3),
            f"{100 * ratio:.1f} %",
            f"{100 * most:g} %",
        ]
        for name, u, ratio, most in totals
    ]
    return Cells(("", "u", "U", "Q = 2U/T", "At most"), rows)


def findings(study: CapabilityRecord) -> list[str]:
    style = Style.in_unit(LENGTH_UNITS[study.task_unit].main, study.smallest_tolerance)
    smallest = style.upward(study.smallest_tolerance)
    found = [f"By this budget, the smallest tolerance that it could check is {smallest} {style.unit}."]
    if study.on_standards is not None:
        found.append(_of_standards(study.on_standards, study.task_unit))
    if study.gauge_rr is not None:
        found += _of_gauge(study.gauge_rr, study.task_unit)
    return found


def _of_standards(found: OnStandards, unit: str) -> str:
    figures = [f"s = {with_unit(found.s, unit)}"]
    if found.bias is not None:
        figures.append(f"{'largest ' if found.standards > 1 else ''}bias {with_unit(found.bias, unit)}")
    figures += [
        f"{name} = {index:.2f}" for name, index in (("Cg", found.cg), ("Cgk", found.cgk)) if index is not None
    ]
    return f"From {found.readings} readings on {counted(found.standards, 'standard')}: {', '.join(figures)}."


def _of_gauge(gauge: GaugeStudy, unit: str) -> list[str]:
    design = (
        f"{counted(gauge.operators, 'operator')}, {counted(gauge.parts, 'part')} and {gauge.repeats} repeats"
    )
    figures = [
        f"GRR = {with_unit(gauge.grr, unit)}",
        f"6 GRR is {100 * gauge.of_tolerance:.1f} % of the tolerance",
    ]
    if gauge.of_total is not None:
        figures += [
            f"GRR is {100 * gauge.of_total:.1f} % of the total variation",
            f"ndc = {gauge.categories}",
        ]
    found = [f"Gauge R&R from {design}: {'; '.join(figures)}."]
    if gauge.p_interaction is not None:
        outcome = "counts" if gauge.interaction else "is pooled with the repeatability"
        found.append(
            f"The interaction of operators and parts has p = {gauge.p_interaction:.3f}, and {outcome}."
        )
    return found
