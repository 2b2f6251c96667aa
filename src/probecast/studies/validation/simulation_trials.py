"""Trials: a true part is measured on a drawn instrument, and evaluated as a user's points would be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, argument, located
from probecast.instruments.instrument import Instrument
from probecast.instruments.source import Source
from probecast.methods import monte_carlo
from probecast.methods.problem import Problem, build_problem
from probecast.methods.task import Task
from probecast.simulation.blocks import Block, stream
from probecast.simulation.executors import Serial
from probecast.simulation.settings import Settings
from probecast.studies.validation.true_parts import TrueParts, true_parts
from probecast.tolerancing.feature import Feature
from probecast.units import result_unit

# Results depend on these two, so changing them changes what a seed gives.
_MOST_TRIALS_A_BLOCK, _POINTS_A_BLOCK = 10, 2**15
FIGURES = ("truth", "value", "U", "low", "high")


@dataclass(frozen=True)
class Outcomes:
    figures: Floats  # (trials, m, 5): FIGURES, in a Result's units; NaN where a trial gave none
    failures: tuple[str, ...]  # the reasons


@dataclass(frozen=True)
class Trials:
    problem: Problem
    parts: TrueParts
    sources: tuple[Source, ...]  # of the true instrument
    correction: float  # the true instrument's
    runs: int
    seed: int

    @classmethod
    def of(cls, task: Task, true_instrument: Instrument | None, runs: int, seed: int) -> "Trials":
        true = problem = build_problem(task)
        if true_instrument is not None:
            if true_instrument.kind != problem.instrument.kind:
                raise InputError(
                    f"the true instrument is of kind {true_instrument.kind!r}, "
                    f"but the task's is of kind {problem.instrument.kind!r}"
                )
            with located(argument("true_instrument")):
                true = build_problem(replace(task, instrument=true_instrument), with_form=False)
        return cls(problem, true_parts(problem), true.sources, true.instrument.correction, runs, seed)

    def blocks(self, trials: int) -> Iterator[Block]:
        size = min(max(_POINTS_A_BLOCK // len(self.problem.model.probing.points), 1), _MOST_TRIALS_A_BLOCK)
        return (Block(first // size, min(size, trials - first)) for first in range(0, trials, size))

    def measured(self, points: Floats) -> Task:
        """The task whose surface points, at the reference temperature, were found at `points` (N, 3)."""
        task, probing = self.problem.task, self.problem.model.probing
        features, assumed = dict(task.features), self.problem.instrument.correction
        for name, rows in probing.slices.items():
            given = task.features[name]
            assert isinstance(given, Feature)
            moved = assumed * given.points + (points[rows] - probing.points[rows])
            features[name] = replace(given, points=moved / self.correction)
        return replace(task, features=features)


def run_trials(trials: Trials, block: Block) -> Outcomes:
    model, seed = trials.problem.model, trials.seed
    points, truths = trials.parts.draw(stream(seed, "true part", block.index), block.runs)
    for source in trials.sources:
        source.add(stream(seed, f"true {source.name}", block.index), points)
    rng = stream(seed, "trials", block.index)
    figures, failures = np.full((*truths.shape, len(FIGURES)), np.nan), []
    for column, (name, characteristic) in enumerate(model.characteristics.items()):
        # A term's error has no points to move. It parts value and truth all the same.
        for term in trials.problem.terms[name].values():
            truths[:, column] -= term.draw(rng, block.runs)
        floor = -np.inf if characteristic.floor is None else characteristic.floor
        figures[:, column, 0] = (
            np.maximum(truths[:, column], floor) * result_unit(characteristic.dimension).factor
        )
        if np.isnan(truths[:, column]).any():
            failures.append(f"{name}: a fit of the true part failed")
    for own, rows in zip(points, figures, strict=True):
        settings = Settings(runs=trials.runs, seed=int(rng.integers(2**62)), budget=False)
        try:
            result = monte_carlo.simulate(build_problem(trials.measured(own)), settings, Serial())
        except InputError as error:
            failures.append(str(error))
            continue
        for name, row in zip(model.characteristics, rows, strict=True):
            if (estimate := result.characteristics.get(name)) is None:
                failures.append(f"{name}: {result.skipped[name]}")
            else:
                row[1:] = estimate.value, estimate.U, *estimate.interval
    return Outcomes(figures, tuple(failures))
