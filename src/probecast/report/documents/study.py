"""The report of a prediction or a plan: one offline HTML file that prints on A4."""

from typing import Any

from probecast.report.documents.head import listed_warnings
from probecast.report.documents.page import environment
from probecast.report.documents.statement import instrument_text
from probecast.report.rounding import Style, in_one_unit, shown_in
from probecast.report.text.study_tables import (
    Figures,
    Study,
    artefact_basis,
    artefact_table,
    expected_basis,
    expected_figures,
    expected_table,
    is_raised,
    limit_text,
    without_figures,
)
from probecast.results.expected import ExpectedUncertainty
from probecast.results.plan import PlanRecord
from probecast.results.prediction import PredictionRecord

_LEAST_SHARE = 0.02  # of a budget's largest source; smaller ones add under 0.1 % to U, and are only counted
_FULL_BAR = 0.25  # the U/T at which its bar ends


def render_study(study: Study) -> str:
    """The whole page. One result always gives the same text."""
    prediction = study if isinstance(study, PredictionRecord) else None
    plan = study if isinstance(study, PlanRecord) else None
    sections = [_section(study, name, each) for name, each in expected_figures(study).items()]
    return (
        environment()
        .get_template("study.html")
        .render(
            result=study,
            plan=plan,
            title=study.name or study.task_file or ("Plan" if plan else "Prediction"),
            summary=expected_table(study),
            sections=sections,
            basis=expected_basis(study) if sections else "",
            left_out=without_figures(study),
            warnings=listed_warnings(study),
            artefacts=prediction and artefact_table(prediction),
            artefact_basis=prediction and artefact_basis(prediction),
            notes=_notes(study),
            instrument=instrument_text(study.instrument),
            inputs=study.inputs,
        )
    )


def _section(study: Study, name: str, each: Figures) -> dict[str, Any]:
    unit = shown_in(each.unit, study.task_unit)
    largest = max(each.budget.values(), default=0.0)
    ranked = sorted(each.budget.items(), key=lambda entry: -entry[1])
    large = {key: u for key, u in ranked if u > _LEAST_SHARE * largest}
    expanded, *sizes = in_one_unit([each.U, *large.values()], unit)
    expected = each if isinstance(each, ExpectedUncertainty) else None
    style = Style.suiting(
        max(abs(end or 0.0) for end in (expected and expected.limits) or (0.0,)), each.U, unit
    )
    planned = study.characteristics.get(name) if isinstance(study, PlanRecord) else None
    return {
        "name": name,
        "e": each,
        "expected": expected,
        "U": expanded,
        "raised": is_raised(each),
        "limits": f"{style.limits(expected.limits)} {style.unit}" if expected and expected.limits else None,
        "bar": min(expected.ratio / _FULL_BAR, 1.0) if expected and expected.ratio else 0.0,
        "budget": [
            (_source_name(study, key), size, u / largest)
            for (key, u), size in zip(large.items(), sizes, strict=True)
        ],
        "smaller": len(ranked) - len(large),
        "limit": limit_text(planned, study.task_unit) if planned and planned.limit else None,
    }


def _source_name(study: Study, key: str) -> str:
    title = study.sources[key].title if key in study.sources else None
    return (title or key) + (" (assumed)" if key in study.assumed else "")


def _notes(study: Study) -> list[str]:
    notes = list(study.notes)
    if isinstance(study, PredictionRecord):
        notes += [f"{name}: {note}" for name, each in study.characteristics.items() for note in each.notes]
    return notes
