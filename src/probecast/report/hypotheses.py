"""The comparison of the camera's hypotheses, as a table."""

from rich.console import Console

from probecast.report.console import say, table
from probecast.report.rounding import NEGLIGIBLE, Style, with_unit
from probecast.results.evaluation import Result

HEADINGS = ("Characteristic", "Hypothesis", "Mean", "u", "u / normal", "Shortest 95 % interval", "Unit")


def hypothesis_rows(result: Result) -> list[list[str]]:
    rows = []
    for name, comparison in result.details.get("hypotheses", {}).items():
        estimate = result.characteristics[name]
        style, normal = Style.of(estimate), comparison["normal"]["u"]
        for hypothesis, own in comparison.items():
            if isinstance(own, dict):
                rows.append([
                    name if hypothesis == "normal" else "", hypothesis, style.number(own["mean"]),
                    with_unit(own["u"], estimate.unit), f"{own['u'] / normal:.2f}" if normal > NEGLIGIBLE else "",
                    style.span(*own["shortest_interval"]), style.unit,
                ])  # fmt: skip
    return rows


def print_hypotheses(out: Console, result: Result) -> None:
    if rows := hypothesis_rows(result):
        say(out, "\nThe camera's parameters under each hypothesis, and without their correlations", "bold")
        out.print(table(HEADINGS, rows, left=(0, 1)))
