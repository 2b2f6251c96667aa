"""The fewest points that measure a three-lobed bore to a tenth of its tolerances."""

from pathlib import Path

from probecast.examples.writing import copy_files

COMMANDS = [
    "plan task.toml --out planned.toml --csv points.csv --plot plan.png --json plan.json",
    "predict planned.toml --artefacts 100 --runs 1000 --plot prediction.png",
]


def write(folder: Path) -> None:
    copy_files(__file__, folder)
