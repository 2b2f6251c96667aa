"""The second part of physical_study.py: shapes between the points. A cell is (shape, kind, points, characteristic)."""

from functools import partial

from physical_cells import (
    Cell,
    Cells,
    Row,
    Scenario,
    all_cover,
    few_failed,
    none_significant,
    pooled,
    print_table,
)
from scipy.stats import binom
from support.physical.outcomes import Outcome
from support.physical.part_trials import GOOD_POINTS, KINDS, SURFACES, good_bore_trial, is_bad, part_trial

TRIALS = 50
CYLINDER_TRIALS = 20  # each takes five times as long as a circle's
GOOD_BORE_TRIALS = 200
GOOD_BORE = ("circle", "good-bore", str(GOOD_POINTS))
MOST_BAD_ACCEPTED = 0.05
FEWEST_GOOD_ACCEPTED = 0.9
KIND, POINTS = 1, 2  # their places in a key


def scenarios(task_format: int) -> list[Scenario]:
    shapes = [
        Scenario(
            (shape, kind, str(count)),
            partial(part_trial, shape, kind, count, task_format=task_format),
            CYLINDER_TRIALS if shape == "cylinder" else TRIALS,
        )
        for shape in SURFACES
        for kind in KINDS[shape]
        for count in SURFACES[shape]
    ]
    return [*shapes, Scenario(GOOD_BORE, partial(_good_bore, task_format=task_format), GOOD_BORE_TRIALS)]


def _good_bore(seed: int, task_format: int) -> dict[str, Outcome]:
    return {"form": good_bore_trial(seed, task_format)}


def accepted(name: str, cell: Cell, bad: bool) -> tuple[int, int]:
    """How many of the bad parts conform, or of the good ones, and how many there are."""
    parts = [outcome for outcome in cell.outcomes if name != "diameter" and is_bad(name, outcome) == bad]
    return sum(outcome.decision == "conforms" for outcome in parts), len(parts)


def rows(cells: Cells) -> list[Row]:
    return [
        dict(zip(("shape", "kind", "points", "characteristic"), key, strict=True))
        | cell.figures()
        | dict(zip(("bad_conforming", "bad_parts"), accepted(key[-1], cell, bad=True), strict=True))
        | dict(zip(("good_conforming", "good_parts"), accepted(key[-1], cell, bad=False), strict=True))
        for key, cell in cells.items()
    ]


def judge(cells: Cells) -> dict[str, bool]:
    good_bores = cells.get((*GOOD_BORE, "form"))
    # The good bores have one size of form, so they are not pooled with the others.
    shapes = {key: cell for key, cell in cells.items() if cell is not good_bores}
    by_points = pooled(shapes, KIND)
    together = by_points | pooled(shapes, POINTS)
    _print_summary(shapes, by_points)
    claims = {
        "parts: nearly every trial has a result": few_failed(cells),
        f"parts: none of {len(cells)} cells covers significantly less than 95 %": all_cover(cells),
    }
    if shapes:
        claims[f"parts: nor does any of {len(together)}, with the kinds or the points pooled"] = all_cover(
            together
        )
        claims |= _bad_parts(shapes, together)
    if good_bores:
        conforming, count = accepted("form", good_bores, bad=False)
        claims[f"parts: at least nine in ten good bores conform: {conforming} of {count}"] = (
            conforming >= FEWEST_GOOD_ACCEPTED * count
        )
    return claims


def _bad_parts(cells: Cells, together: Cells) -> dict[str, bool]:
    claims = {}
    for name in ("form", "inscribed"):
        own = Cell([outcome for key, cell in cells.items() if key[-1] == name for outcome in cell.outcomes])
        conforming, count = accepted(name, own, bad=True)
        if count:
            claims[f"parts: at most 5 % of the bad ones conform ({name}): {conforming} of {count}"] = (
                conforming <= MOST_BAD_ACCEPTED * count
            )
    counts = {key: accepted(key[-1], cell, bad=True) for key, cell in together.items()}
    chances = {
        key: float(binom.sf(conforming - 1, count, MOST_BAD_ACCEPTED))
        for key, (conforming, count) in counts.items()
        if count
    }
    claims["parts: nor significantly more, for any kind or any number of points"] = none_significant(
        chances, lambda key: f"{counts[key][0]} of {counts[key][1]} bad parts conform"
    )
    return claims


def _print_summary(cells: Cells, by_points: Cells) -> None:
    names = ("form", "diameter", "inscribed")

    def entry(shape: str, points: str, name: str) -> str:
        if (cell := by_points.get((shape, "all", points, name))) is None:
            return ""
        least = min(own.coverage for key, own in cells.items() if (key[0], *key[2:]) == (shape, points, name))
        conforming, count = accepted(name, cell, bad=True)
        return f"{100 * least:.0f} / {100 * cell.coverage:.1f}" + (
            f" ({conforming} of {count})" if count else ""
        )

    print("\nCoverage in per cent, for the worst kind / for all (bad parts that conform)")
    patterns = dict.fromkeys((key[0], key[POINTS]) for key in cells)
    print_table(
        ["Shape", "Points", *names],
        [[*pattern, *(entry(*pattern, name) for name in names)] for pattern in patterns],
    )
