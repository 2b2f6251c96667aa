"""The methods side by side, and a camera's hypotheses side by side."""

from rich.console import Console

from probecast.report.rounding import NEGLIGIBLE, Style, shown_in, with_unit
from probecast.report.text.console import say, table
from probecast.results.evaluation import EvaluationRecord

HEADINGS = ("Characteristic", "Method", "U", "u / simulated", "95 % interval", "Decision")
HYPOTHESIS_HEADINGS = (
    "Characteristic",
    "Hypothesis",
    "Mean",
    "u",
    "u / normal",
    "Shortest 95 % interval",
    "Unit",
)


def comparison_rows(result: EvaluationRecord) -> list[list[str]]:
    """The rows that compare the methods; there are none unless the result is of the method "all"."""
    if "methods" not in result.details:
        return []
    rows = []
    for name, simulated in result.characteristics.items():
        style = Style.of(simulated, result.task_unit)
        found = {result.method: simulated.model_dump(include={"u", "U", "interval", "conformity"})}
        for method, other in result.details["methods"].items():
            found[method] = other.get("characteristics", {}).get(name)
        for method, own in found.items():
            if own is not None:
                rows.append(
                    [
                        name if method == result.method else "",
                        method,
                        with_unit(own["U"], shown_in(simulated.unit, result.task_unit)),
                        f"{own['u'] / simulated.u:.2f}" if simulated.u > NEGLIGIBLE else "",
                        f"{style.span(*own['interval'])} {style.unit}",
                        own["conformity"]["decision"].replace("-", " ") if own["conformity"] else "",
                    ]
                )
    return rows


def comparison_reasons(result: EvaluationRecord) -> list[str]:
    """Why the methods differ. Characteristics with the same reason share a line."""
    methods = result.details.get("methods", {})
    lines = [
        f"{method} does not apply: {other['not_applicable']}"
        for method, other in methods.items()
        if "not_applicable" in other
    ]
    for method in methods:
        names: dict[str, list[str]] = {}
        for name, reasons in result.details["differences"].items():
            for reason in reasons.get(method, ()):
                names.setdefault(reason, []).append(name)
        lines += [f"{method} ({', '.join(own)}): {why}" for why, own in names.items()]
    return lines


def print_comparison(out: Console, result: EvaluationRecord) -> None:
    if rows := comparison_rows(result):
        say(out, "\nThe methods side by side", "bold")
        out.print(table(HEADINGS, rows, left=(0, 1, 5)))
        for line in comparison_reasons(result):
            say(out, f"- {line}")


def hypothesis_rows(result: EvaluationRecord) -> list[list[str]]:
    rows = []
    for name, comparison in result.details.get("hypotheses", {}).items():
        estimate = result.characteristics[name]
        style, normal = Style.of(estimate, result.task_unit), comparison["normal"]["u"]
        for hypothesis, own in comparison.items():
            if isinstance(own, dict):
                rows.append(
                    [
                        name if hypothesis == "normal" else "",
                        hypothesis,
                        style.number(own["mean"]),
                        with_unit(own["u"], shown_in(estimate.unit, result.task_unit)),
                        f"{own['u'] / normal:.2f}" if normal > NEGLIGIBLE else "",
                        style.span(*own["shortest_interval"]),
                        style.unit,
                    ]
                )
    return rows


def print_hypotheses(out: Console, result: EvaluationRecord) -> None:
    if rows := hypothesis_rows(result):
        say(out, "\nThe camera's parameters under each hypothesis, and without their correlations", "bold")
        out.print(table(HYPOTHESIS_HEADINGS, rows, left=(0, 1)))
