"""The tables and sentences of a prediction or a plan, which the terminal and the report share."""

from collections.abc import Mapping

from probecast.report.rounding import NEGLIGIBLE, SHOWN_BIAS, Style, in_one_unit, shown_in
from probecast.report.text.console import Cells
from probecast.results.expected import ExpectedUncertainty
from probecast.results.plan import PlannedCharacteristic, PlanRecord
from probecast.results.prediction import Forecast, PredictionRecord
from probecast.shown_units import TaskUnit

Study = PredictionRecord | PlanRecord
# A plan that was saved without `expected` has the same figures under `characteristics`.
Figures = ExpectedUncertainty | PlannedCharacteristic

REACHED, OUT_OF_REACH = "reached", "out of reach"
_RAISED = "*"
_LEADING_HEADINGS = ("Characteristic", "Expected U", "Spread", "Bias", "Tolerance T", "U/T")
_ARTEFACT_HEADINGS = (
    "Characteristic", "k × largest u", "Largest u", "Median u", "Least u", "Perfect u",
    "Largest bias", "Values", "Kept",
)  # fmt: skip
_MOST_SOURCES, _LEAST_SHARE = 4, 0.05  # a budget's line has so many at most, from this share of the largest


def expected_figures(study: Study) -> Mapping[str, Figures]:
    if isinstance(study, PlanRecord) and not study.expected:
        return study.characteristics
    return study.expected


def is_raised(each: Figures) -> bool:
    """Whether the U is that of evaluations which infer the form, and so lies above its budget."""
    return isinstance(each, ExpectedUncertainty) and each.U_inferred == each.U


def without_figures(study: Study) -> dict[str, str]:
    """The characteristics that are left out altogether, and why."""
    return {name: reason for name, reason in study.skipped.items() if name not in study.expected}


def expected_table(study: Study) -> Cells:
    """Each expected U against its tolerance; in a plan, also against its target."""
    rows = []
    for name, each in expected_figures(study).items():
        unit = shown_in(each.unit, study.task_unit)
        bias = each.bias if abs(each.bias) > SHOWN_BIAS * each.u else None
        planned = study.characteristics.get(name) if isinstance(study, PlanRecord) else None
        *sizes, target = in_one_unit([each.U, each.u, bias, planned.target if planned else None], unit)
        sizes[0] = f"{_RAISED} {sizes[0]}" if is_raised(each) else sizes[0]
        row = [name, *sizes, *_against_tolerance(each, unit)]
        if isinstance(study, PlanRecord):
            verdict = {True: REACHED, False: OUT_OF_REACH, None: ""}[planned.reached if planned else None]
            row += [target, str(planned.points) if planned else "-", verdict]
        rows.append(row)
    if isinstance(study, PlanRecord):
        return Cells((*_LEADING_HEADINGS, "Target", "Points", ""), rows, left=(0, len(_LEADING_HEADINGS) + 2))
    return Cells(_LEADING_HEADINGS, rows)


def _against_tolerance(each: Figures, unit: str) -> tuple[str, str]:
    if not isinstance(each, ExpectedUncertainty) or each.tolerance is None or each.ratio is None:
        return "-", "-"
    style = Style.suiting(each.tolerance, each.U, unit)
    return f"{style.limit(each.tolerance)} {style.unit}".strip(), f"{100 * each.ratio:.1f} %"


def expected_basis(study: Study) -> str:
    """What the expected U is, and how well it is known."""
    figures = expected_figures(study).values()
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in figures}))
    parts = max((each.parts for each in study.expected.values()), default=study.runs)
    unseen = " that the search did not see" if isinstance(study, PlanRecord) else ""
    errors = [each.U_error / each.U for each in study.expected.values() if each.U > NEGLIGIBLE]
    error = f" Its Monte Carlo error is at most {100 * max(errors):.1f} %." if errors else ""
    raised = ""
    if any(map(is_raised, figures)):
        raised = f" Where it is marked {_RAISED}, it is the larger U of an evaluation that infers the form."
    return (
        f"The expected U is k = {factors} times the rms error, bias included, of measuring {parts} simulated "
        f"parts{unseen}; seed {study.seed}.{raised}{error}"
    )


def artefact_table(prediction: PredictionRecord) -> Cells:
    """The u that an evaluation states for the artefacts."""
    rows = [_artefact_row(name, each, prediction) for name, each in prediction.characteristics.items()]
    return Cells(_ARTEFACT_HEADINGS, rows)


def _artefact_row(name: str, each: Forecast, prediction: PredictionRecord) -> list[str]:
    unit = shown_in(each.unit, prediction.task_unit)
    least, largest = each.u_range or (None, None)
    bias = each.bias if largest and each.bias and abs(each.bias) > SHOWN_BIAS * largest else None
    expanded = largest and each.k * largest
    low, high = each.value_range
    style = Style.suiting(high, expanded or (high - low) / 10, unit)
    sizes = in_one_unit((expanded, largest, each.u_median, least, each.u_nominal, bias), unit)
    return [name, *sizes, f"{style.span(low, high)} {style.unit}", str(each.kept)]


def artefact_basis(prediction: PredictionRecord) -> str:
    """How far the largest u can be trusted."""
    forecasts = prediction.characteristics.values()
    counts = sorted({each.kept + 1 for each in forecasts if each.kept})
    chance = f"1 in {counts[0]}" if len(counts) == 1 else f"1 in {counts[0]} at most"
    # The paper's procedure ranks true shapes, so its chance says nothing of the u of a measured part.
    subject = (
        "One more artefact" if prediction.procedure == "paper" else "A part whose form follows the model"
    )
    error = max((e.u_error / e.u for e in forecasts if e.u and e.u_error and e.u > NEGLIGIBLE), default=0)
    return (
        f"{subject} exceeds the largest u with a chance of {chance}. There are {prediction.artefacts} artefacts of "
        f"{prediction.runs} runs each; the Monte Carlo error of their u is at most {100 * error:.1f} %."
    )


def largest_sources(budget: Mapping[str, float], unit: str, assumed: tuple[str, ...]) -> str:
    """One line with the largest sources of a budget, and the u of each."""
    ranked = sorted(budget.items(), key=lambda entry: -entry[1])[:_MOST_SOURCES]
    large = {name: u for name, u in ranked if u >= _LEAST_SHARE * ranked[0][1]}
    sizes = in_one_unit(list(large.values()), unit)
    return ", ".join(
        f"{name} {size}{' (assumed)' if name in assumed else ''}"
        for name, size in zip(large, sizes, strict=True)
    )


def limit_text(planned: PlannedCharacteristic, task_unit: TaskUnit) -> str:
    """The sentences that say which source keeps a target out of reach."""
    limit, unit = planned.limit, shown_in(planned.unit, task_unit)
    assert limit is not None
    now, needed, without = in_one_unit([limit.u, limit.u * (limit.factor or 0), limit.U_without], unit)
    text = f"It is limited by {limit.source} ({limit.description})."
    if limit.factor is not None:
        return f"{text} That would have to be {limit.factor:.2g} times as large, and cause about {needed}, not {now}."
    others = {name: u for name, u in planned.budget.items() if name != limit.source}
    return f"{text} Even without it U would be {without}; the next is {max(others, key=others.__getitem__)}."
