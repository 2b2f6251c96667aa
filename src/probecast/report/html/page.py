"""Filling the report's template."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from probecast.files import write_whole
from probecast.messages import Remarks
from probecast.methods.task import Task
from probecast.report import comparison, hypotheses
from probecast.report.console import plain
from probecast.report.html.deviations import deviation_picture
from probecast.report.html.distribution import distribution_figure
from probecast.report.html.svg import inline, report_style
from probecast.report.image_figure import image_figures
from probecast.report.rounding import Style, ranked_budget, with_unit
from probecast.report.scan_figure import scan_figures
from probecast.report.terminal import basis
from probecast.results.conformity import RULES
from probecast.results.evaluation import Estimate, Result
from probecast.tolerancing.model import build_model
from probecast.tolerancing.part import Part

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


def write_report(path: Path, task: Task, result: Result) -> None:
    write_whole(path, render(task, result).encode(errors="replace"))


def render(task: Task, result: Result) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True,
        finalize=lambda value: plain(value).plain if type(value) is str else value,
    )  # fmt: skip
    environment.filters["with_unit"] = with_unit
    correction = task.instrument.correction(Remarks()) if task.instrument else 1.0
    wanted = {name: task.characteristics[name] for name in result.characteristics}
    part = build_model(task.features, wanted, task.placement, correction=correction, lenient=True).measured()
    with report_style():
        sections = [
            _section(f"c{index}", name, estimate, task, part)
            for index, (name, estimate) in enumerate(result.characteristics.items(), 1)
        ]
        pictures = enumerate(scan_figures(task) + image_figures(task))
        figures = [(caption, inline(figure, f"f{index}")) for index, (caption, figure) in pictures]
    decisions = [estimate.conformity for estimate in result.characteristics.values() if estimate.conformity]
    return environment.get_template("report.html").render(
        result=result,
        title=result.name or (task.path.name if task.path else "Measurement"),
        sections=sections,
        figures=figures,
        tally={
            name: sum(d.decision == name for d in decisions)
            for name in ("conforms", "does-not-conform", "undecided")
        },
        rules={verdict.rule: RULES[verdict.rule] for verdict in decisions},
        method=_METHODS[result.method],
        basis=basis(result),
        any_reported=any(estimate.reported is not None for estimate in result.characteristics.values()),
        comparisons=[
            (
                "The methods side by side",
                comparison.HEADINGS,
                comparison.comparison_rows(result),
                comparison.comparison_reasons(result),
            ),
            ("The camera's hypotheses", hypotheses.HEADINGS, hypotheses.hypothesis_rows(result), ()),
        ],
        features={name: (s.feature.shape, len(s.points)) for name, s in part.setup.probing.surfaces.items()},
    )


def _section(anchor: str, name: str, estimate: Estimate, task: Task, part: Part) -> dict[str, Any]:
    caption, picture = deviation_picture(part, task.characteristics[name])
    deviations: tuple[str, Markup] = caption, inline(picture, f"{anchor}d")
    return {
        "anchor": anchor,
        "name": name,
        "e": estimate,
        "style": Style.of(estimate),
        "budget": ranked_budget(estimate),
        "terms": [
            (
                f"terms.{key}",
                f"{term.distribution}, u = {with_unit(estimate.budget[f'terms.{key}'], estimate.unit)}",
            )
            for key, term in task.characteristics[name].terms.items()
            if f"terms.{key}" in estimate.budget
        ],
        "distribution": inline(distribution_figure(estimate), f"{anchor}h"),
        "deviations": deviations,
    }
