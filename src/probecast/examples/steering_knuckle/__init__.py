"""Budgets that can be checked by hand, for four holes of a steering knuckle (Wojtyła et al. 2023)."""

from pathlib import Path
from typing import Any

from rich.console import Console

from probecast.api.results import load_result
from probecast.examples.writing import copy_files
from probecast.report.text.console import say, table

COMMANDS = [
    "evaluate task.toml --method essential-points --json result.json --csv result.csv",
    "evaluate circle.toml --method essential-points --json circle.json",
]


def write(folder: Path) -> None:
    copy_files(__file__, folder)


def conclude(folder: Path, out: Console) -> dict[str, Any]:
    rows = [
        [
            name,
            *(f"{1e3 * u:.2f}" for u in (*(t.u for t in hole.tables), hole.u, hole.details["rules"]["max"])),
        ]
        for name, hole in load_result(folder / "result.json").characteristics.items()
    ]
    out.print(
        table(["Hole", "u1, µm", "u2, µm", "u by quadrature (Table 9)", "u by max (equation 26)"], rows)
    )
    diameter = load_result(folder / "circle.json").characteristics["diameter"]
    variants = {formula: diameter.k * u for formula, u in diameter.tables[0].variants.items()}
    out.print()
    out.print(
        table(
            ["Variant of the diameter", "U, µm"], ([name, f"{1e3 * U:.2f}"] for name, U in variants.items())
        )
    )
    say(out, "The paper prints 7.49 µm. By its own rule, the smallest variant counts.\n")
    return {"diameter_variants": variants}
