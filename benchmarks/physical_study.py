"""Claim: the interval holds the truth with 95 % on machines and parts that do not follow probecast's models.

This is the second half of the coverage study. Its machines and parts are synthetic, from tests/support/physical,
which shares no code and no model with the error sources. A scenario is named machines/CONDITION/MIX or
parts/SHAPE/KIND/POINTS. A part of the study that is run in full writes its cells to benchmarks/results.
"""

import argparse
import multiprocessing
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

# The modules below import the synthetic machines and parts from the tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import physical_machines
import physical_parts
from common import verdict
from physical_cells import Cell, Cells, Scenario, write_rows

from probecast.process_state import single_threaded_blas
from probecast.simulation.workers import available_cores

RESULTS = Path(__file__).parent / "results"


def run(scenario: Scenario) -> tuple[Cells, float]:
    """Its cells, and the CPU time that they took. A trial's seed is its number."""
    start = time.process_time()
    with single_threaded_blas():
        trials = [scenario.trial(seed) for seed in range(scenario.trials)]
    cells = {(*scenario.key, name): Cell([trial[name] for trial in trials]) for name in trials[0]}
    return cells, time.process_time() - start


def cells_of(part: str, scenarios: list[Scenario], workers: int) -> Cells:
    cells, total = {}, 0.0
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        for scenario, (own, seconds) in zip(scenarios, pool.imap(run, scenarios), strict=True):
            print(f"{name_of(part, scenario)}: {scenario.trials} trials in {seconds:.1f} s", file=sys.stderr)
            cells |= own
            total += seconds
    print(f"\n{part}: {len(scenarios)} scenarios took {total / 60:.1f} minutes of CPU time")
    return cells


def name_of(part: str, scenario: Scenario) -> str:
    return "/".join((part, *scenario.key))


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filter", nargs="?", default="", help="machines, parts, or any pattern of scenarios")
    parser.add_argument("--quick", action="store_true", help="1 trial a cell, to check that it runs")
    parser.add_argument("--trials", type=int, help="a pilot: this many trials a cell")
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument(
        "--format",
        type=int,
        choices=(1, 2),
        default=2,
        help="of the parts' tasks; 1 ignores the form, and fails",
    )
    parser.add_argument(
        "--out", type=Path, help="write the cells to this folder instead, also those of a pilot"
    )
    return parser


def main() -> int:
    parser = argument_parser()
    options, claims = parser.parse_args(), {}
    trials = 1 if options.quick and options.trials is None else options.trials
    if options.workers < 1 or (trials is not None and trials < 1):
        parser.error("--trials and --workers must be at least 1")
    parts = (
        ("machines", physical_machines, physical_machines.scenarios()),
        ("parts", physical_parts, physical_parts.scenarios(options.format)),
    )
    for part, study, known in parts:
        chosen = [each for each in known if re.search(options.filter, name_of(part, each))]
        if not chosen:
            continue
        cells = cells_of(
            part, [replace(each, trials=trials or each.trials) for each in chosen], options.workers
        )
        in_full = trials is None and len(chosen) == len(known) and options.format == 2
        if options.out or in_full:
            write_rows((options.out or RESULTS) / f"physical-{part}.csv", study.rows(cells))
        claims |= study.judge(cells)
    if not claims:
        parser.error(f"no scenario matches {options.filter!r}")
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
