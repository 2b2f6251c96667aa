"""Predictions and plans as text."""

from collections.abc import Mapping

from rich.console import Console

from probecast.report.rounding import NEGLIGIBLE, SHOWN_BIAS, Style, in_one_unit, shown_in
from probecast.report.text.console import plain, print_notes, say, table
from probecast.results.plan import PlannedCharacteristic, PlanRecord
from probecast.results.prediction import Forecast, PredictionRecord, StudyHeader
from probecast.shown_units import TaskUnit

_PREDICTION_HEADINGS = (
    "Characteristic",
    "U",
    "Largest u",
    "Median u",
    "Least u",
    "Perfect u",
    "Bias",
    "Values",
    "Kept",
)
_VERDICTS = {True: ("reached", "green"), False: ("out of reach", "bold red"), None: ("", "")}
_MOST_SOURCES, _LEAST_SHARE = 4, 0.05  # a budget's line has so many at most, from this share of the largest


def _print_basis(out: Console, record: StudyHeader, basis: str) -> None:
    say(out, basis, "dim")
    print_notes(out, record.notes)


def _largest_sources(budget: Mapping[str, float], unit: str) -> str:
    """One line with the largest sources of a budget, and the u of each."""
    ranked = sorted(budget.items(), key=lambda entry: -entry[1])[:_MOST_SOURCES]
    large = {name: u for name, u in ranked if u >= _LEAST_SHARE * ranked[0][1]}
    sizes = in_one_unit(list(large.values()), unit)
    return ", ".join(f"{name} {size}" for name, size in zip(large, sizes, strict=True))


def print_prediction(out: Console, prediction: PredictionRecord) -> None:
    if prediction.name:
        say(out, f"{prediction.name}\n", "bold")
    forecasts = prediction.characteristics
    out.print(
        table(
            _PREDICTION_HEADINGS, (_row(name, each, prediction.task_unit) for name, each in forecasts.items())
        )
    )
    say(out, "\nThe u that the largest sources alone cause, on the artefact with the largest u")
    for name, each in forecasts.items():
        if each.u is not None:
            surface = ", of the whole surface" if each.measurand == "surface" else ""
            out.print(plain(name, "bold") + plain(f": {each.description}{surface}", "dim"))
            say(out, f"  {_largest_sources(each.budget, shown_in(each.unit, prediction.task_unit))}")
    counts = sorted({each.kept + 1 for each in forecasts.values() if each.kept})
    chance = f"1 in {counts[0]}" if len(counts) == 1 else f"1 in {counts[0]} at most"
    # The paper's procedure ranks true shapes, so its chance says nothing of the u of a measured part.
    subject = (
        "One more artefact" if prediction.procedure == "paper" else "A part whose form follows the model"
    )
    say(out, f"\n{subject} exceeds a predicted u with a chance of {chance}.")
    error = max(
        (e.u_error / e.u for e in forecasts.values() if e.u and e.u_error and e.u > NEGLIGIBLE), default=0
    )
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in forecasts.values()}))
    basis = f"{prediction.artefacts} artefacts of {prediction.runs} runs each, k = {factors}, seed {prediction.seed}"
    for name, reason in prediction.skipped.items():
        say(out, f"{name}: left out: {reason}", "yellow")
    _print_basis(out, prediction, f"{basis}; the Monte Carlo error of u is at most {error:.1%}.")
    for name, each in forecasts.items():
        for note in each.notes:
            say(out, f"- {name}: {note}", "dim")


def _row(name: str, each: Forecast, task_unit: TaskUnit) -> list[object]:
    unit = shown_in(each.unit, task_unit)
    bias = each.bias if each.u and each.bias and abs(each.bias) > SHOWN_BIAS * each.u else None
    sizes = (each.U, each.u, each.u_median, each.u_range and each.u_range[0], each.u_nominal, bias)
    low, high = each.value_range
    style = Style.suiting(high, each.U or (high - low) / 10, unit)
    cells = in_one_unit(sizes, unit)
    return [
        plain(name, "bold"),
        plain(cells[0], "bold"),
        *cells[1:],
        f"{style.span(low, high)} {style.unit}",
        each.kept,
    ]


def print_plan(out: Console, plan: PlanRecord) -> None:
    if plan.name:
        say(out, f"{plan.name}\n", "bold")
    if plan.features:
        rows = (
            [plain(name, "bold"), each.points, each.layout, ", ".join(map(str, each.avoided))]
            for name, each in plan.features.items()
        )
        out.print(table(["Feature", "Points", "Layout", "Avoided, for aliasing"], rows, left=(0, 2, 3)))
        out.print()
    units = {name: shown_in(each.unit, plan.task_unit) for name, each in plan.characteristics.items()}
    outcomes = [
        [
            plain(name, "bold"), *in_one_unit([each.target, each.U, each.u, each.bias], units[name]), each.points,
            plain(*_VERDICTS[each.reached]),
        ]
        for name, each in plan.characteristics.items()
    ]  # fmt: skip
    out.print(table(["Characteristic", "Target", "U", "Spread", "Bias", "Points", ""], outcomes, left=(0, 6)))
    say(out, "\nThe rms error that the largest sources alone cause")
    for name, each in plan.characteristics.items():
        out.print(plain(name, "bold") + plain(f": {each.description}", "dim"))
        say(out, f"  {_largest_sources(each.budget, units[name])}")
        if each.limit is not None:
            say(out, f"  {_limit(each, units[name])}", "yellow")
    out.print()
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in plan.characteristics.values()}))
    basis = (
        f"U is k = {factors} times the rms error against the whole surface, bias included, "
        f"over {plan.runs} true parts that the search did not see; seed {plan.seed}."
    )
    _print_basis(out, plan, basis)


def _limit(planned: PlannedCharacteristic, unit: str) -> str:
    """The sentences that say which source keeps a target out of reach."""
    limit = planned.limit
    assert limit is not None
    now, needed, without = in_one_unit([limit.u, limit.u * (limit.factor or 0), limit.U_without], unit)
    text = f"It is limited by {limit.source} ({limit.description})."
    if limit.factor is not None:
        return f"{text} That would have to be {limit.factor:.2g} times as large, and cause about {needed}, not {now}."
    others = {name: u for name, u in planned.budget.items() if name != limit.source}
    return f"{text} Even without it U would be {without}; the next is {max(others, key=others.__getitem__)}."
