"""Claim: the interval holds the truth with 95 %, for every kind of characteristic on every instrument.

A cell is one characteristic in one scenario of coverage_scenarios.py. A doubtful cell is run again, four times
as large and on the next seed, and that run decides. Each scenario is saved as it ends; with a filter, the
others are taken from what was saved.
"""

import argparse
import json
import multiprocessing
import re
import sys
import tempfile
import time
import zlib
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from common import LEVEL, verdict
from coverage_filters import filter_scenarios
from coverage_gauges import gauge_scenarios
from coverage_local import local_scenarios
from coverage_scenarios import Scenario, scenarios
from scipy.stats import binom

from probecast.files import write_whole
from probecast.process_state import single_threaded_blas
from probecast.simulation.workers import available_cores
from probecast.studies.validation.simulation import tally
from probecast.studies.validation.trials import run_trials

DOUBTFUL = 0.001  # well above LEVEL over the number of cells, so that the reruns add power
KINDS = {
    "Least-squares size, distance, angle": "diameter|radius|width|distance|coordinate|angle|cone-angle|step|line-",
    "Envelope and two-point size": "inscribed|circumscribed|minimum-zone size|two-point|envelope",
    "Form": "straightness|flatness|roundness|cylindricity|sphericity",
    "Orientation": "parallelism|perpendicularity|angularity|tilt",
    "Position, coaxiality, symmetry": "position|coaxiality|concentricity|symmetry",
    "Run-out, profile": "circular-runout|total-runout|profile",
    "Sa, Sq, Sz, Ssk, Sku": "S",
    "Ra, Rq, Rz, Rt": "R",
    "Outer-tangent datums": ".* tangent",
    "Material bonus": ".* material",
    "ISO and ASME rules, projected and tangent zones": "rule ",
    "Zones that move": "moving ",
}
EXACT = next(iter(KINDS))


def kind_of(name: str) -> str:
    return next(kind for kind, pattern in reversed(KINDS.items()) if re.match(pattern, name))


def cells_of(scenario: Scenario, count: int, seed: int, only: tuple[str, ...] = ()) -> dict[str, dict]:
    trials = scenario.set_up(seed, only)
    figures = np.concatenate([run_trials(trials, block).figures for block in trials.blocks(count)])
    return {
        name: tally(own, 0.0, type=characteristic.type, unit="").model_dump()
        for (name, characteristic), own in zip(
            trials.problem.model.characteristics.items(), figures.swapaxes(0, 1), strict=True
        )
    }


def chance(name: str, cell: dict) -> float:
    """Of so few hits at 95 %; for a least-squares result, also of so many."""
    too_many = binom.sf(cell["interval"]["held"] - 1, cell["trials"], 0.95)
    return min(cell["p"], too_many) if kind_of(name) == EXACT else cell["p"]


def run(scenario: Scenario, most: int | None, folder: Path) -> str:
    start, count = time.process_time(), min(scenario.trials, most or scenario.trials)
    seed = zlib.crc32(scenario.name.encode())
    with single_threaded_blas():
        cells = cells_of(scenario, count, seed)
        doubtful = tuple(name for name, cell in cells.items() if chance(name, cell) < DOUBTFUL)
        if doubtful and most is None:
            for name, cell in cells_of(scenario, 4 * count, seed + 1, doubtful).items():
                cells[name] = cell | {"first": cells[name]}
    seconds = time.process_time() - start
    write_whole(folder / f"{scenario.name}.json", json.dumps({"seconds": seconds, "cells": cells}))
    found = "".join(f"\n    {described(name, cells[name])}" for name in doubtful)
    return f"{scenario.name}: {len(cells)} cells of {count} trials in {seconds:.0f} s{found}"


def described(name: str, cell: dict) -> str:
    counts = (f"{own['interval']['held']} of {own['trials']}" for own in (cell.get("first"), cell) if own)
    return f"{name}: {', then '.join(counts)}"


def print_table(cells: dict[tuple[str, str], dict]) -> None:
    """The least and the pooled coverage of each kind, and in brackets the least of y ± U."""
    groups = defaultdict(list)
    for (scenario, name), cell in cells.items():
        if "megapixel" not in scenario:
            column = "form model" if scenario.endswith("surface") else scenario.split("-")[0]
            groups[kind_of(name), "filters" if "-filter-" in scenario else column].append(cell)
    columns = ("cmm", "mechanism", "microscope", "scanner", "optical", "filters", "form model")
    print(f"\n| Kind | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for kind in KINDS:
        print(f"| {kind} | {' | '.join(_entry(groups[kind, column]) for column in columns)} |")


def _entry(cells: list[dict]) -> str:
    if not cells:
        return ""
    least, plain = (
        min(100 * (cell[key]["coverage"] or 0) for cell in cells) for key in ("interval", "expanded")
    )
    pooled = 100 * sum(cell["interval"]["held"] for cell in cells) / sum(cell["trials"] for cell in cells)
    return f"{least:.1f} / {pooled:.1f} ({plain:.0f})"


def judge(cells: dict[tuple[str, str], dict]) -> dict[str, bool]:
    reruns = sum("first" in cell for cell in cells.values())
    print(f"\n{len(cells)} cells, of which {reruns} were run again")
    wrong = {}
    for (scenario, name), cell in cells.items():
        # A rerun is a fresh test, among the reruns alone.
        if chance(name, cell) < LEVEL / (reruns if "first" in cell else len(cells)) or not cell["passed"]:
            wrong[scenario, name] = (cell["interval"]["coverage"] or 0) > 0.95 and cell["passed"]
        if "first" in cell or (scenario, name) in wrong or cell["failed_trials"] or "megapixel" in scenario:
            print(f"{scenario}, {described(name, cell)}; {cell['failed_trials']} trials failed")
    claims = {
        "no cell covers significantly less than 95 %": all(wrong.values()),
        "no least-squares cell covers significantly more": not any(wrong.values()),
    }
    if cell := cells.get(("cmm-probing-test", "sphericity")):
        ratio = cell["mean_width"] / (2 * cell["mean_U"])
        claims[f"with form ten times the noise on 25 points, the interval is {ratio:.2f} of y ± U"] = (
            ratio <= 1.5
        )
    return claims


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "filter", nargs="?", default="", help="run only the scenarios that match this pattern"
    )
    parser.add_argument("--quick", action="store_true", help="2 trials a cell, without the megapixel scan")
    parser.add_argument("--trials", type=int, help="a pilot: at most this many trials a cell, and no reruns")
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir()) / "probecast-coverage")
    options, start = parser.parse_args(), time.perf_counter()
    most = options.trials or (2 if options.quick else None)
    folder = options.out / ("full" if most is None else f"{most}-trials")
    folder.mkdir(parents=True, exist_ok=True)
    every = (*scenarios(), *filter_scenarios(), *local_scenarios(), *gauge_scenarios())
    known = [each for each in every if not (options.quick and "megapixel" in each.name)]
    chosen = [each for each in known if re.search(options.filter, each.name)]
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        for line in pool.imap_unordered(partial(run, most=most, folder=folder), chosen):
            print(line, flush=True)
    paths = {each.name: folder / f"{each.name}.json" for each in known}
    saved = {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}
    cells = {(scenario, name): cell for scenario, own in saved.items() for name, cell in own["cells"].items()}
    print_table(cells)
    claims = {f"all {len(known)} scenarios have been run": len(saved) == len(known), **judge(cells)}
    minutes = sum(own["seconds"] for own in saved.values()) / 60
    print(
        f"{minutes:.1f} minutes of CPU time in all; this command took {(time.perf_counter() - start) / 60:.1f}"
    )
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
