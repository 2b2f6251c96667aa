"""Predictions and plans as text."""

from rich.console import Console

from probecast.report.rounding import shown_in
from probecast.report.text.console import Cells, plain, print_notes, say, table
from probecast.report.text.study_tables import (
    OUT_OF_REACH,
    REACHED,
    Study,
    artefact_basis,
    artefact_table,
    expected_basis,
    expected_figures,
    expected_table,
    largest_sources,
    limit_text,
    without_figures,
)
from probecast.results.expected import ExpectedUncertainty
from probecast.results.plan import PlanRecord
from probecast.results.prediction import PredictionRecord

_COLOURS = {REACHED: "green", OUT_OF_REACH: "bold red"}


def print_prediction(out: Console, prediction: PredictionRecord) -> None:
    _print_expected(out, prediction)
    say(
        out,
        "The u that an evaluation will state for one part, with the same form models and without the bias",
    )
    _print_cells(out, artefact_table(prediction), bold=1)
    say(out, f"\n{artefact_basis(prediction)}")
    _print_basis(out, prediction)
    for name, each in prediction.characteristics.items():
        for note in each.notes:
            say(out, f"- {name}: {note}", "dim")


def print_plan(out: Console, plan: PlanRecord) -> None:
    _print_expected(out, plan)
    if plan.features:
        rows = [
            [name, str(each.points), each.layout, ", ".join(map(str, each.avoided))]
            for name, each in plan.features.items()
        ]
        headings = ("Feature", "Points", "Layout", "Avoided, for aliasing")
        _print_cells(out, Cells(headings, rows, left=(0, 2, 3)), bold=1)
        out.print()
    _print_basis(out, plan)


def _print_cells(out: Console, cells: Cells, *, bold: int) -> None:
    """A table whose first `bold` columns stand out."""
    rows = (
        [plain(cell, "bold" if column < bold else _COLOURS.get(cell, "")) for column, cell in enumerate(row)]
        for row in cells.rows
    )
    out.print(table(cells.headings, rows, left=cells.left))


def _print_expected(out: Console, study: Study) -> None:
    """What both commands lead with: the expected U, and its budget."""
    if study.name:
        say(out, f"{study.name}\n", "bold")
    if not (figures := expected_figures(study)):
        return
    _print_cells(out, expected_table(study), bold=2)
    say(out, "\nThe rms error that the largest sources alone cause")
    for name, each in figures.items():
        of_points = isinstance(each, ExpectedUncertainty) and each.measurand == "probed-points"
        about = "the probed points" if of_points else "the whole surface"
        out.print(plain(name, "bold") + plain(f": {each.description}, of {about}", "dim"))
        say(out, f"  {largest_sources(each.budget, shown_in(each.unit, study.task_unit), study.assumed)}")
        planned = study.characteristics.get(name) if isinstance(study, PlanRecord) else None
        if planned is not None and planned.limit is not None:
            say(out, f"  {limit_text(planned, study.task_unit)}", "yellow")
    out.print()


def _print_basis(out: Console, study: Study) -> None:
    for name, reason in without_figures(study).items():
        say(out, f"{name}: left out: {reason}", "yellow")
    if expected_figures(study):
        say(out, f"Nothing was measured. {expected_basis(study)}", "dim")
    for key in study.assumed:
        say(out, f"Assumed: {key}. To replace that, {study.sources[key].remedy}.", "dim")
    print_notes(out, study.notes)
