"""The first part of physical_study.py: machines that pass their tests. A cell is (condition, mix, characteristic)."""

from functools import partial

import numpy as np
from physical_cells import UM_PER_MM, Cell, Cells, Row, Scenario, all_cover, few_failed, pooled, print_table
from support.physical.machine_trials import CONDITIONS, machine_trial
from support.physical.mixes import MIXES
from support.physical.outcomes import needed_factor

TRIALS = 150  # a cell then rejects a coverage of about 86 %, and the mixes together one of about 92 %
LARGEST_WIDTH_RATIO = 0.75  # of intervals from the certificate to those from the MPE, at half the MPE
AIMED_EXCESS = 1.3  # of the width over the one that is needed
MIX = 1  # its place in a key


def scenarios() -> list[Scenario]:
    return [
        Scenario((condition, mix), partial(machine_trial, condition, mix), TRIALS)
        for condition in CONDITIONS
        for mix in MIXES
    ]


def needed_width(cell: Cell) -> float:
    return needed_factor(cell.stated) * cell.mean_width if cell.stated else np.nan


def excess(cell: Cell) -> float:
    """How many times as wide as needed the intervals are."""
    return cell.mean_width / needed_width(cell)


def rows(cells: Cells) -> list[Row]:
    return [
        dict(zip(("condition", "mix", "characteristic"), key, strict=True))
        | cell.figures()
        | {"needed_width_um": UM_PER_MM * needed_width(cell)}
        for key, cell in cells.items()
    ]


def judge(cells: Cells) -> dict[str, bool]:
    together = pooled(cells, MIX)
    _print_summary(cells, together)
    claims = {
        "machines: nearly every trial has a result": few_failed(cells),
        f"machines: none of {len(cells)} cells covers significantly less than 95 %": all_cover(cells),
        f"machines: nor does any of {len(together)}, with the mixes pooled": all_cover(together),
    }
    ratios = [
        cell.mean_width / cells["half-mpe", *key[1:]].mean_width
        for key, cell in cells.items()
        if key[0] == "half-certificate" and ("half-mpe", *key[1:]) in cells
    ]
    if ratios:
        claim = (
            f"machines: at half the MPE, the certificate leaves {np.mean(ratios):.2f} of the width on average"
        )
        claims[f"{claim}, and at most {LARGEST_WIDTH_RATIO}"] = bool(np.mean(ratios) <= LARGEST_WIDTH_RATIO)
    return claims


def _print_summary(cells: Cells, together: Cells) -> None:
    conditions = list(dict.fromkeys(key[0] for key in cells))
    names = list(dict.fromkeys(key[2] for key in cells))

    def entry(condition: str, name: str) -> str:
        if (cell := together.get((condition, "all", name))) is None:
            return ""
        least = np.min([own.coverage for key, own in cells.items() if key[::2] == (condition, name)])
        return f"{100 * least:.0f} / {100 * cell.coverage:.1f} ({UM_PER_MM * cell.mean_width:.1f}, {excess(cell):.1f})"

    print("\nCoverage in per cent, in the worst mix / in all (mean width in µm, times the needed width)")
    print_table(
        ["Characteristic", *conditions],
        [[name, *(entry(condition, name) for condition in conditions)] for name in names],
    )
    print(f"The mean ratio of the width to the needed one; with a certificate the aim is {AIMED_EXCESS}:")
    for condition in conditions:
        by_mix, over_all = (
            np.mean([excess(cell) for key, cell in own.items() if key[0] == condition])
            for own in (cells, together)
        )
        print(f"    {condition}: {by_mix:.2f} mix by mix, {over_all:.2f} with the mixes pooled")
