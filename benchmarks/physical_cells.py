"""What both parts of physical_study.py share: cells of outcomes, their tests and their table."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import LEVEL
from scipy.stats import binom
from support.physical.outcomes import COVERAGE, Outcome

from probecast.files import write_whole
from probecast.methods.monte_carlo import MOST_FAILED

UM_PER_MM = 1000
MOST_LISTED = 12  # failing cells of one claim; the table has them all

Key = tuple[str, ...]
Row = dict[str, str | float]


@dataclass(frozen=True)
class Scenario:
    key: Key
    trial: Callable[[int], dict[str, Outcome]]  # from a seed, by characteristic
    trials: int


@dataclass(frozen=True)
class Cell:
    """One characteristic in one scenario, or several of those pooled."""

    outcomes: list[Outcome]

    @property
    def stated(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.failure is None]

    @property
    def held(self) -> int:
        return sum(outcome.held for outcome in self.stated)

    @property
    def coverage(self) -> float:
        return self.held / len(self.stated) if self.stated else np.nan

    @property
    def p(self) -> float:
        """The chance of so few hits at 95 %."""
        return float(binom.cdf(self.held, len(self.stated), COVERAGE))

    @property
    def mean_width(self) -> float:
        return float(np.mean([outcome.high - outcome.low for outcome in self.stated] or [np.nan]))

    def figures(self) -> Row:
        return {
            "trials": len(self.stated),
            "failed_trials": len(self.outcomes) - len(self.stated),
            "held": self.held,
            "coverage": self.coverage,
            "p": self.p,
            "mean_width_um": UM_PER_MM * self.mean_width,
        }


Cells = dict[Key, Cell]  # by the scenario's key and the characteristic


def pooled(cells: Cells, *over: int) -> Cells:
    """Cells whose keys differ only at these places are joined, and the keys have "all" there."""
    groups = defaultdict(list)
    for key, cell in cells.items():
        groups[tuple("all" if place in over else part for place, part in enumerate(key))] += cell.outcomes
    return {key: Cell(outcomes) for key, outcomes in groups.items()}


def none_significant(chances: dict[Key, float], described: Callable[[Key], str]) -> bool:
    """Whether no chance is below LEVEL over their number (Bonferroni). The least of those that are, are printed."""
    wrong = sorted((key for key in chances if chances[key] < LEVEL / len(chances)), key=chances.get)
    for key in wrong[:MOST_LISTED]:
        print(f"{', '.join(key)}: {described(key)}")
    if len(wrong) > MOST_LISTED:
        print(f"and {len(wrong) - MOST_LISTED} more")
    return not wrong


def all_cover(cells: Cells) -> bool:
    chances = {key: cell.p for key, cell in cells.items()}
    return none_significant(chances, lambda key: f"{cells[key].held} of {len(cells[key].stated)} held")


def few_failed(cells: Cells) -> bool:
    """Whether every cell has a result in nearly all its trials, so that refusing hard cases gains nothing."""
    wrong = {
        key: cell
        for key, cell in cells.items()
        if len(cell.outcomes) - len(cell.stated) > MOST_FAILED * len(cell.outcomes)
    }
    for key, cell in list(wrong.items())[:MOST_LISTED]:
        reasons = [outcome.failure for outcome in cell.outcomes if outcome.failure]
        print(f"{', '.join(key)}: no result in {len(reasons)} of {len(cell.outcomes)} trials: {reasons[0]}")
    return not wrong


def print_table(header: list[str], rows: list[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |")
    print()


def write_rows(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({name: f"{own:.4g}" if isinstance(own, float) else own for name, own in row.items()})
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text.getvalue())
