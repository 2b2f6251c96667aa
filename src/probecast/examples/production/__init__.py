"""Thirty bushings, from their files to the batch report, Cp and Cpk, and a Q-DAS file; and a capability study."""

import datetime
from pathlib import Path

import numpy as np

from probecast.examples.synthetic_parts import UM, bore
from probecast.examples.writing import copy_files, write_laboratory, write_synthetic

COMMANDS = [
    'batch task.toml parts --runs 2000 --risk "100 ppm" --report report.html --qdas bushings.dfq --json batch.json',
    'capability operators.csv --linearity ring.csv --u-cal "0.25 um" --resolution "0.1 um" --bias "0.3 um" '
    "--task task.toml --characteristic bore --report capability.html",
]

_PARTS = 30
_NOISE = 0.23 * UM  # of one point: about what the machine's data sheet gives
_START, _CYCLE = datetime.datetime(2026, 3, 2, 6, 30), datetime.timedelta(minutes=14)


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    write_laboratory(folder)
    (folder / "parts").mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    for number in range(1, _PARTS + 1):
        stamp = [f"Serial number: B-{1000 + number}", f"Date: {_START + (number - 1) * _CYCLE}"]
        write_synthetic(folder / "parts" / f"part-{number}.csv", "points of a bushing", *_points(rng), stamp)
    write_synthetic(folder / "operators.csv", "readings of bushings", "operator,part,reading", _on_parts(rng))
    ring = [f"20.0005,{reading:.4f}" for reading in rng.normal(20.0008, 0.15 * UM, 30)]
    write_synthetic(folder / "ring.csv", "readings of a ring gauge", "reference,reading", ring)


def _points(rng: np.random.Generator) -> tuple[str, list[str]]:
    """The headings and the rows of one part. Its bore is cut above the middle of its tolerance."""
    x, y = rng.normal(0, 2 * UM, 2)
    inside = bore(
        x, y, rng.normal(20.016, 3 * UM), [0.0], 24, oval=rng.rayleigh(0.6), lobes=rng.rayleigh(0.4)
    )
    points, inward = bore(0, 0, rng.normal(31.992, 1.4 * UM), [0.0], 24, oval=rng.rayleigh(0.5))
    lines = []
    for name, (surface, normals) in (("inside", inside), ("outside", (points, -inward))):
        probed = surface + normals * rng.normal(0, _NOISE, (len(surface), 1))
        rows = np.hstack([probed, normals]).round(5) + 0.0
        lines += [",".join([name, *(f"{cell:.5f}" for cell in row)]) for row in rows]
    return "feature,x,y,z,i,j,k", lines


def _on_parts(rng: np.random.Generator) -> list[str]:
    """Three operators, each of whom clamps a little differently, measure ten parts twice."""
    sizes, habits = rng.normal(20.014, 3 * UM, 10), rng.normal(0, 0.2 * UM, 3)
    return [
        f"{operator},{part},{size + habit + rng.normal(0, 0.25 * UM):.4f}"
        for operator, habit in zip("ABC", habits, strict=True)
        for _ in range(2)
        for part, size in enumerate(sizes, 1)
    ]
