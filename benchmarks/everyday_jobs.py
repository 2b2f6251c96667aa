"""Everyday commands at their default settings, against the first release on the same task files.

The first release is taken from git. Times are CPU seconds of the whole process. Names as arguments choose rows.
"""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

import everyday_tasks as tasks
import numpy as np
from common import QUICK, verdict

RELEASE = "141625d"
ROOT = Path(__file__).parents[1]
EVALUATE = ("evaluate", "task.toml", "--json", "result.json")
# For each row: what writes its task, the command, and how many times faster than the release it must be.
JOBS = {
    "texture": (tasks.texture, (*EVALUATE, "--report", "report.html"), 5),
    "holes": (tasks.holes, EVALUATE, 5),
    "filtered-cylinder": (tasks.filtered_cylinder, EVALUATE, 5),
    "predict": (tasks.planned_part, ("predict", *EVALUATE[1:]), 4),
    "demo": (None, ("demo",), 1 / 3),
    "trivial": (tasks.small_bore, EVALUATE, 2),
    "first-trivial": (tasks.small_bore, EVALUATE, 2),
    "first-demo": (None, ("demo",), 2),
}
SMALL = 0.04  # the size of a task that only has the kernels compiled
# u_error is an estimate itself. From 400 runs, a ratio of two scatters by about this much.
CHANCE = 0.1


@dataclass(frozen=True)
class Version:
    """A copy of the source, with its own cache of compiled kernels."""

    folder: Path

    def seconds(self, arguments: tuple[str, ...], within: Path, cache: str = "cache") -> float:
        settings = {"PYTHONPATH": str(self.folder / "src"), "NUMBA_CACHE_DIR": str(self.folder / cache)}
        before = os.times()
        command = [sys.executable, "-m", "probecast", *arguments]
        subprocess.run(command, cwd=within, env=os.environ | settings, check=True, capture_output=True)
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system


def versions(folder: Path) -> tuple[Version, Version]:
    """The release, and this checkout. Both get bytecode, as an installation has."""
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    shutil.copytree(ROOT / "src", folder / "now" / "src", ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(folder, quiet=1)
    return Version(folder / "release"), Version(folder / "now")


def measure(version: Version, name: str, folder: Path) -> tuple[float, dict[str, float]]:
    """The row's time, and the relative Monte Carlo error of each u."""
    write, arguments, _ = JOBS[name]
    folder.mkdir()
    if write:
        write(folder, 1.0 if write is tasks.small_bore else SMALL)
    if name.startswith("first"):
        return version.seconds(arguments, folder, cache=name), {}
    version.seconds((*arguments, "--runs", "100") if write else arguments, folder)
    if write and write is not tasks.small_bore:
        write(folder, SMALL if QUICK else 1.0)
    repeats = 1 if QUICK else {"trivial": 9, "demo": 3}.get(name, 1)
    seconds = float(np.median([version.seconds(arguments, folder) for _ in range(repeats)]))
    if not write:
        return seconds, {}
    results = json.loads((folder / "result.json").read_text())["characteristics"]
    return seconds, {key: each["u_error"] / each["u"] for key, each in results.items() if each.get("u_error")}


def main() -> int:
    claims = {}
    with tempfile.TemporaryDirectory() as temporary:
        release, now = versions(Path(temporary))
        for name in [each for each in sys.argv[1:] if each in JOBS] or JOBS:
            (then, old_errors), (seconds, errors) = (
                measure(version, name, version.folder / f"{name}-task") for version in (release, now)
            )
            line = f"{name}: {seconds:.2f} s; {RELEASE} {then:.2f} s; ratio {then / seconds:.2f}"
            claims[f"{name}: a ratio of {JOBS[name][2]:.2g} or more"] = then / seconds >= JOBS[name][2]
            if errors:
                share = float(np.mean([errors[key] / old_errors[key] for key in errors]))
                line += f"; u_error / u is {share:.2f} times the release's"
                claims[f"{name}: u_error is no greater, beyond chance"] = share <= 1 + CHANCE
            print(line, flush=True)
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
