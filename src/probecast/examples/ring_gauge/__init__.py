"""Readings of a calibrated ring: the test of a stated U, and U by substitution."""

from pathlib import Path

import numpy as np

from probecast.examples.writing import write_synthetic

_RING = '--reference 50.0002 --reference-expanded "0.3 um"'
COMMANDS = [
    f'validate readings readings.csv {_RING} --expanded "1.6 um" --plot validation.png --json validation.json',
    f"substitute readings.csv {_RING} --json substitution.json",
]


def write(folder: Path) -> None:
    values = np.random.default_rng(1).normal(50.0007, 0.0005, 25)
    write_synthetic(folder / "readings.csv", "readings", "value", (f"{v:.5f}" for v in values))
