"""Why a perfect sphere understates U, and what to predict instead (Kok et al. 2022), on a stand-in CMM."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.api.evaluation import evaluate
from probecast.api.tasks import load_task, make_task
from probecast.arrays import Floats
from probecast.examples.writing import copy_files
from probecast.formats.toml_file import read_toml
from probecast.geometry.fitting import fit
from probecast.report.text.console import say, table
from probecast.tolerancing.feature import Feature

COMMANDS = [
    "predict task.toml --artefacts 1000 --runs 2000 --plot prediction.png --json prediction.json",
    "predict task.toml --artefacts 200 --runs 2000 --keep 250nm 350nm",
]

_PV, _RUNS = 310e-6, 10_000
_SOURCES = {"all": (), "random": ("random",), "systematic": ("systematic",)}
_PUBLISHED = {
    "perfect": ("47 / 9", "16 / 2", "44 / 9"),
    "measured, PV 310 nm": ("313 / 15", "310 / 6", "313 / 14"),
}
_STAND_IN = (
    "The instrument is a STAND-IN, since the paper does not give its own: compare the findings, not the digits. Its "
    "noise was taken from the perfect sphere's random mean, so that figure confirms nothing. The PV range needs no "
    "instrument. The paper's imperfect shapes are not published; these are synthetic."
)


def write(folder: Path) -> None:
    copy_files(__file__, folder)


def _shapes(normals: Floats) -> dict[str, Floats]:
    """Radial deviations, of any size."""
    x, y, z = normals.T
    return {
        "perfect": 0 * z,
        "random": np.random.default_rng(1).standard_normal(len(z)),
        "one bump": 1.0 * (z == z.max()),
        "saddle": x**2 - y**2,
        "three lobes": x**3 - 3 * x * y**2,
    }


def _figures(points: Floats, instrument: Any) -> dict[str, Any]:
    task = make_task(
        features={"ball": {"shape": "sphere", "points": points, "side": "outer"}},
        characteristics={"form": {"type": "sphericity", "feature": "ball"}},
        instrument=instrument,
    )
    found = {
        key: evaluate(task, runs=_RUNS, only=only).characteristics["form"] for key, only in _SOURCES.items()
    }
    return {key: {"value": e.value, "mean": e.value + e.bias, "u": e.u} for key, e in found.items()}


def conclude(folder: Path, out: Console) -> dict[str, Any]:
    ball, instrument = (
        load_task(folder / "task.toml").features["ball"],
        read_toml(folder / "task.toml")["instrument"],
    )
    assert isinstance(ball, Feature)
    normals, shapes = ball.points / 2, {}
    for name, deviations in _shapes(normals).items():
        moves = _PV * deviations[:, None] * normals
        size = fit("sphere", (ball.points + moves)[None], "minimum-zone").form[0]
        shapes[name] = _figures(ball.points + (moves * _PV / size if moves.any() else 0), instrument)
    rows = [
        [
            name,
            f"{1e6 * own['all']['value']:.0f}",
            *(f"{1e6 * e['mean']:.0f} / {1e6 * e['u']:.1f}" for e in own.values()),
        ]
        for name, own in shapes.items()
    ]
    rows += [[f"published: {name}", "", *cells] for name, cells in _PUBLISHED.items()]
    say(out, "Sphericity (PV) in nm: the mean of the runs / u", "bold")
    out.print(table(["Shape", "PV", "All sources", "Random", "Systematic"], rows))
    form = json.loads((folder / "prediction.json").read_bytes())["characteristics"]["form"]
    (low, high), (least, most) = (1e6 * np.array(form[key]) for key in ("value_range", "u_range"))
    say(out, f"\nThe 1000 artefacts have a PV of {low:.0f} to {high:.0f} nm (published: 165 to 561 nm),")
    say(out, f"and a u of {least:.1f} to {most:.1f} nm (published: 7 to 19 nm).")
    short = 1 - form["u_nominal"] / form["u_median"]
    say(
        out,
        f"The perfect sphere's u is {short:.0%} below their median (published: 40 % below the measured sphere's).",
    )
    say(out, _STAND_IN)
    return {"stand_in": True, "shapes": shapes}
