"""The report of one part: the statement, and an annex with the budgets and the pictures."""

from functools import partial
from typing import Any

from markupsafe import Markup
from matplotlib.figure import Figure

from probecast.report.documents.head import listed_warnings
from probecast.report.documents.page import environment, filing_of
from probecast.report.documents.statement import (
    NOT_BALLOONED,
    has_balloons,
    holds_texture,
    lines_of,
    method_name,
    verdict_of,
)
from probecast.report.plots.deviations import deviations_figure, unit_of
from probecast.report.plots.distribution import distribution_figure
from probecast.report.plots.figure import REPORT_STYLE, drawing, inline_svg
from probecast.report.plots.form_scan import form_scan_figure
from probecast.report.plots.pictures import height_figure, image_figure
from probecast.report.rounding import Style, ranked_budget, shown_in, with_unit
from probecast.report.text.comparison import (
    HEADINGS,
    HYPOTHESIS_HEADINGS,
    comparison_reasons,
    comparison_rows,
    hypothesis_rows,
)
from probecast.report.text.evaluation import (
    TOO_COARSE,
    any_too_coarse,
    basis,
    cross_terms_line,
    input_headings,
    input_rows,
    member_table,
    point_lines,
    source_name,
)
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.results.form_scan import FormScan
from probecast.shown_units import LENGTH_UNITS, TaskUnit

_RATIO = "2U/T is the share of the tolerance T that the uncertainty takes. Smallest T is the least that it could check."
# How the annex goes on from each method's name.
_METHOD_DETAILS = {
    "monte-carlo": (
        ". Each value is evaluated from the measured points. Each run draws one instrument, moves the points by its "
        "errors and evaluates the whole task again, datums included. u is the standard deviation of the runs. Errors "
        "bias zones and extreme sizes, so the 95 % interval allows for that bias and need not be the value ± U."
    ),
    "linear": ", with the correlation between the points.",
    "essential-points": ". Each difference has the uncertainty that the instrument gives a length of that size.",
}


def render(result: EvaluationRecord, *, statement_only: bool = False) -> str:
    """The whole page. One result always gives the same text."""
    estimates = result.characteristics.values()
    decisions = [
        estimate.conformity.decision for estimate in estimates if estimate.conformity and not result.only
    ]
    anchors = {name: f"c{index}" for index, name in enumerate(result.characteristics, 1)}
    legend = [_RATIO] if any(estimate.capability for estimate in estimates) else []
    legend += [TOO_COARSE] if any_too_coarse([result]) else []
    legend += [] if has_balloons(result) else [NOT_BALLOONED]
    return (
        environment()
        .get_template("report.html")
        .render(
            result=result,
            filing=filing_of(result),
            verdict=verdict_of(result),
            tally={name: decisions.count(name) for name in ("conforms", "does-not-conform", "undecided")},
            lines=lines_of(result),
            anchors={} if statement_only else anchors,
            any_reported=not result.predicted
            and any(estimate.reported is not None for estimate in estimates),
            legend=legend,
            warnings=listed_warnings(result),
            has_annex=not statement_only,
            **({} if statement_only else _annex(result, anchors)),
        )
    )


def _annex(result: EvaluationRecord, anchors: dict[str, str]) -> dict[str, Any]:
    """What annex.html shows: the budgets, the pictures, and all that the statement rests on."""
    with drawing(REPORT_STYLE):
        sections = [
            _section(anchors[name], name, estimate, result.task_unit)
            for name, estimate in result.characteristics.items()
        ]
        pictures = [(each.caption, height_figure(each, result.task_unit)) for each in result.height_maps]
        pictures += [(each.caption, image_figure(each)) for each in result.images]
        pictures += [
            (caption, form_scan_figure(form, result.task_unit)) for caption, form in _form_scans(result)
        ]
        figures = [
            (caption, _inline(figure, f"f{index}")) for index, (caption, figure) in enumerate(pictures)
        ]
    units = LENGTH_UNITS[result.task_unit]
    return {
        "input_headings": input_headings(units),
        "input_rows": partial(input_rows, units=units, spec=".3f"),
        "point_lines": partial(point_lines, units=units),
        "cross_terms_line": partial(cross_terms_line, units=units),
        "sections": sections,
        "by_name": {line.name: line for line in lines_of(result)},
        "figures": figures,
        "method": method_name(result) + _METHOD_DETAILS.get(result.method, "."),
        "basis": basis(result),
        "holds_texture": holds_texture(result),
        "source_name": partial(source_name, result),
        "comparisons": [
            ("The methods side by side", HEADINGS, comparison_rows(result), comparison_reasons(result)),
            ("The camera's hypotheses", HYPOTHESIS_HEADINGS, hypothesis_rows(result), ()),
        ],
        "features": {name: feature for name, feature in result.features.items() if feature.count},
        "inputs": result.inputs,
    }


def _form_scans(result: EvaluationRecord) -> list[tuple[str, FormScan]]:
    """Each form that is estimated from a scan, once, after a caption that names its features."""
    small = LENGTH_UNITS[result.task_unit].small
    features: dict[FormScan, list[str]] = {}
    for name, feature in result.features.items():
        if feature.form_scan is not None:
            features.setdefault(feature.form_scan, []).append(name)
    return [
        (
            f"The form of {', '.join(names)}, estimated from {form.count} points of {form.file}: a standard "
            f"deviation of {small.text(form.sigma)}, of which {small.text(form.spectrum.white)} is white",
            form,
        )
        for form, names in features.items()
    ]


def _inline(figure: Figure, prefix: str) -> Markup:
    return Markup(inline_svg(figure, prefix))  # matplotlib has escaped the text


def _section(anchor: str, name: str, estimate: Estimate, task_unit: TaskUnit) -> dict[str, Any]:
    shown, unit = estimate.deviations, shown_in(estimate.unit, task_unit)
    return {
        "anchor": anchor,
        "name": name,
        "e": estimate,
        "style": Style.of(estimate, task_unit),
        "unit": unit,
        "budget": ranked_budget(estimate),
        "members": member_table(estimate, task_unit) if estimate.members else None,
        "without_effect": [source for source, u, _ in ranked_budget(estimate) if not u],
        "terms": [
            (key, f"{estimate.terms.get(key, 'as in the task')}, u = {with_unit(u, unit)}")
            for key, u in estimate.budget.items()
            if key.partition(".")[0] == "terms"
        ],
        "distribution": _inline(distribution_figure(estimate, task_unit), f"{anchor}h"),
        "deviations": None if shown is None else _inline(deviations_figure(shown, task_unit), f"{anchor}d"),
        "deviations_unit": None if shown is None else unit_of(shown, task_unit).symbol,
    }
