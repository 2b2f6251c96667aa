"""Whole simulated measurements of a minimum-zone form, against SciPy doing one linearised fit alone.

Every data-sheet source is on. The time includes the set-up, the budget and the interval.
"""

import math
import sys
from unittest import mock

import numpy as np
from common import (
    QUICK,
    linprog_seconds,
    normal_seconds,
    peak_megabytes,
    probing_test_directions,
    seconds,
    verdict,
)

import probecast
from probecast.fields.noise import standard_normals
from probecast.methods.problem import build_problem
from probecast.process_state import single_threaded_blas
from probecast.simulation.blocks import Block, Simulation, run_block

FORMS = {"sphere": "sphericity", "circle": "roundness", "cylinder": "cylindricity"}
LEAST = {"sphere": 1000, "circle": 300, "cylinder": 300}


def part(shape: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Synthetic points with 1 µm of form, and the Jacobian of their residuals."""
    angle = np.arange(count) * 2 * np.pi / count * (20 if shape == "cylinder" else 1)
    height = np.linspace(-20, 20, count) * (shape == "cylinder")
    normals = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    normals = probing_test_directions() if shape == "sphere" else normals
    points = normals * np.random.default_rng(1).normal(12.5, 0.001, (count, 1)) + height[:, None] * [0, 0, 1]
    design = np.column_stack([normals, height[:, None] * normals, np.ones(count)])
    return points, design[:, design.any(axis=0)]


def task_of(shape: str, count: int) -> probecast.Task:
    return probecast.make_task(
        features={"f": {"shape": shape, "points": part(shape, count)[0]}},
        characteristics={"form": {"type": FORMS[shape], "feature": "f"}},
        instrument={"mpe": "1.8 + L/300"},
    )


def random_seconds(shape: str, count: int) -> float:
    """The CPU time of the normal numbers that one run takes, from the fastest generator that we have."""
    problem, taken = build_problem(task_of(shape, count)), []

    def counting(rng: np.random.Generator, *sizes: int) -> np.ndarray:
        taken.append(math.prod(sizes))
        return standard_normals(rng, *sizes)

    with mock.patch("probecast.instruments.gaussian_sources.standard_normals", counting):
        Simulation(problem.model, problem.all_sources, 0).displaced(problem.model.probing.points, Block(0, 1))
    return sum(taken) * normal_seconds()


def block_seconds(shape: str, count: int) -> float:
    """The time of one run with every source, on one core, without the set-up, the budget and the interval."""
    problem = build_problem(task_of(shape, count))
    simulation = Simulation(problem.model, problem.all_sources, 0)
    block = Block(0, simulation.block_size)
    with single_threaded_blas():
        return seconds(lambda: run_block(simulation, block), repeats=20) / block.runs


def seconds_a_run(shape: str, count: int, runs: int) -> float:
    task = task_of(shape, count)
    probecast.evaluate(task, runs=300)  # loads the kernels
    return seconds(lambda: probecast.evaluate(task, runs=runs), repeats=3) / runs


def main() -> int:
    share, claims = 50 if QUICK else 1, {}
    for shape, count, runs in (
        ("sphere", 25, 1_000_000),
        ("circle", 3600, 20_000),
        ("cylinder", 2000, 20_000),
    ):
        ours = seconds_a_run(shape, count, runs // share)
        baseline = linprog_seconds(part(shape, count)[1], 300 if count == 25 else 11)
        print(f"{shape}, {count} points: {ours * 1e6:.2f} µs a run; linprog {baseline * 1e3:.2f} ms; "
              f"ratio {baseline / ours:.0f}; peak {peak_megabytes():.0f} MB")  # fmt: skip
        bare, numbers = block_seconds(shape, count), random_seconds(shape, count)
        print(
            f"  a run alone takes {bare * 1e6:.2f} µs of CPU, {bare / numbers:.1f} times its random numbers"
        )
        claims[f"the {shape} runs at {LEAST[shape]} times the rate of linprog"] = (
            baseline / ours >= LEAST[shape]
        )
        if shape == "sphere":
            claims["in under 500 MB"] = peak_megabytes() < 500
        else:
            # With 500 runs, the budget and the interval take the same share of the work at both sizes.
            small, large = (seconds_a_run(shape, size, 10 if QUICK else 500) for size in (count, 10 * count))
            growth = large / small
            print(f"{shape}, {10 * count} points: {growth:.1f} times as long a run")
            claims[f"the {shape}'s time grows linearly"] = growth < 15
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
