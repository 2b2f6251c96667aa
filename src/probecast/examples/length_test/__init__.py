"""An ISO 10360-2 length test that passes, and the smaller U that its results give."""

from pathlib import Path

import numpy as np

from probecast.examples.writing import copy_files, write_synthetic

COMMANDS = [
    'calibrate length-test lengths.csv --mpe "1.8 + L/300" --out cmm.toml --plot lengths.png --json test.json',
    "evaluate task.toml --method essential-points --json result.json",
]
_GAUGES = (30.0002, 150.0004, 299.9997, 450.0006, 599.9991)
_POSITIONS = ("X", "Y", "Z", "D1", "D2", "D3", "D4")


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    rng, lines = np.random.default_rng(1), list[str]()
    for position in _POSITIONS:
        scale = 1 + rng.normal(0, 1.5e-6)
        for length in _GAUGES:
            readings = rng.normal(length * scale + rng.normal(0, 4e-4), 3e-4, 3)
            lines += [f"{position},{length:.4f},{reading:.4f}" for reading in readings]
    write_synthetic(folder / "lengths.csv", "results, in mm", "position,length,measured", lines)
