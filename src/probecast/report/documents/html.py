"""The report for the auditor: one offline HTML file that prints on A4."""

from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from probecast.messages import differing_parts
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
from probecast.report.text.console import plain
from probecast.report.text.evaluation import (
    basis,
    cross_terms_line,
    input_headings,
    input_rows,
    member_table,
    point_lines,
    source_name,
)
from probecast.results.conformity import RULES
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.results.form_scan import FormScan
from probecast.results.header import Header
from probecast.shown_units import LENGTH_UNITS, TaskUnit

_METHODS = {
    "monte-carlo": (
        "Monte Carlo simulation, following ISO/TS 15530-4 and JCGM 101. Each value is evaluated from the measured "
        "points. Each run draws one instrument, moves the points by its errors and evaluates the whole task again, "
        "datums included. u is the standard deviation of the runs. Errors bias zones and extreme sizes, so the "
        "95 % interval allows for that bias and need not be the value ± U."
    ),
    "linear": (
        "First-order propagation of the instrument's errors through the evaluation, following JCGM 100, with the "
        "correlation between the points."
    ),
    "essential-points": (
        "A first-order budget, following JCGM 100, in the coordinate differences of a few essential points. Each "
        "difference has the uncertainty that the instrument gives a length of that size."
    ),
}


def environment() -> Environment:
    """The reports' templates, in which all text is escaped."""
    found = Environment(
        loader=PackageLoader("probecast.report", "documents"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: plain(value).plain if type(value) is str else value,
    )
    found.filters["with_unit"] = with_unit
    return found


def listed_warnings(result: Header) -> list[tuple[str, list[str]]]:
    """Each warning's text, with those of the further ones that it stands for."""
    return [
        (message.text, [part.text for part in differing_parts(message)[1:]])
        for message in result.messages
        if message.severity == "warning"
    ]


def render(result: EvaluationRecord) -> str:
    """The whole page. One result always gives the same text."""
    with drawing(REPORT_STYLE):
        sections = [
            _section(f"c{index}", name, estimate, result.task_unit)
            for index, (name, estimate) in enumerate(result.characteristics.items(), 1)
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
    verdicts = [estimate.conformity for estimate in result.characteristics.values() if estimate.conformity]
    decisions = [verdict.decision for verdict in verdicts]
    template = environment().get_template("report.html")
    return template.render(
        result=result,
        input_headings=input_headings(units),
        input_rows=partial(input_rows, units=units, spec=".3f"),
        point_lines=partial(point_lines, units=units),
        cross_terms_line=partial(cross_terms_line, units=units),
        title=result.name or result.task_file or "Measurement",
        sections=sections,
        figures=figures,
        warnings=listed_warnings(result),
        tally={name: decisions.count(name) for name in ("conforms", "does-not-conform", "undecided")},
        rules={verdict.rule: RULES[verdict.rule] for verdict in verdicts},
        method=_METHODS.get(result.method, f"The method {result.method}."),
        basis=basis(result),
        holds_texture=any(message.code == "variogram-single-scan" for message in result.messages),
        source_name=partial(source_name, result),
        any_reported=any(estimate.reported is not None for estimate in result.characteristics.values()),
        comparisons=[
            ("The methods side by side", HEADINGS, comparison_rows(result), comparison_reasons(result)),
            ("The camera's hypotheses", HYPOTHESIS_HEADINGS, hypothesis_rows(result), ()),
        ],
        features={name: feature for name, feature in result.features.items() if feature.count},
    )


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
