"""What the printouts and plots of a prediction and of a plan share."""

from typing import TYPE_CHECKING

from rich.console import Console

from probecast.report.rounding import in_one_unit
from probecast.report.text.console import say
from probecast.results.prediction import StudyHeader

if TYPE_CHECKING:
    pass


def print_remarks(out: Console, record: StudyHeader, basis: str) -> None:
    say(out, basis, "dim")
    for note in record.notes:
        say(out, f"- {note}", "dim")


def largest_sources(budget: dict[str, float], unit: str) -> str:
    ranked = sorted(budget.items(), key=lambda item: -item[1])[:4]
    large = {name: u for name, u in ranked if u >= 0.05 * ranked[0][1]}
    return ", ".join(map(" ".join, zip(large, in_one_unit(list(large.values()), unit), strict=True)))
