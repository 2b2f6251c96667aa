"""Trials: a true part is measured on a drawn instrument, and evaluated as a user's points would be.

A feature without a form model is true as its points lie. One with a form model is its least-squares element
plus a drawn form. A true value is that of the whole surfaces wherever the result claims to be about them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, argument, located
from probecast.form.nominal import perfect_points
from probecast.form.true_parts import PartPlaces, TrueParts, TrueValueModel
from probecast.form.true_surface import TrueSurface
from probecast.instruments.correction import Correction
from probecast.instruments.instrument import Instrument
from probecast.instruments.source import Source
from probecast.methods import monte_carlo
from probecast.methods.measurand import extreme_features, measured_features
from probecast.methods.problem import Problem, build_problem
from probecast.methods.surface_simulation import surface_simulation
from probecast.methods.task import Task
from probecast.methods.unknown_forms import without_inference
from probecast.simulation.blocks import Block, stream
from probecast.simulation.executors import Serial
from probecast.simulation.settings import Settings
from probecast.studies.perfect_task import scans_from_above
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import MeasurementModel, resampled, with_points
from probecast.units import result_unit

# Results depend on these two, so changing them changes what a seed gives.
_MOST_TRIALS_A_BLOCK, _POINTS_A_BLOCK = 10, 2**15
# The truth is sampled more finely than the surfaces that an evaluation draws, so that their spacing is tested.
_FINENESS = 2.0
FIGURES = ("truth", "value", "U", "low", "high")


@dataclass(frozen=True)
class TrialFigures:
    figures: Floats  # (trials, m, 5): FIGURES, in a Result's units; NaN where a trial gave none
    failures: tuple[str, ...]  # the reasons


@dataclass(frozen=True, kw_only=True)
class Trials:
    """What all trials share."""

    problem: Problem
    parts: TrueParts
    sources: tuple[Source, ...]  # of the true instrument
    correction: Correction  # the true instrument's
    runs: int
    seed: int

    @classmethod
    def of(cls, task: Task, true_instrument: Instrument | None, runs: int, seed: int) -> "Trials":
        """The trials of a task. Without a `true_instrument`, the errors are those of the assumed one."""
        task, _ = without_inference(task)  # no true surface can be drawn for an unknown form
        true = problem = build_problem(task)
        if true_instrument is not None:
            if true_instrument.kind != problem.instrument.kind:
                raise InputError(
                    f"the true instrument is of kind {true_instrument.kind!r}, "
                    f"but the task's is of kind {problem.instrument.kind!r}"
                )
            with located(argument("true_instrument")):
                true = build_problem(replace(task, instrument=true_instrument), with_form=False)
        surfaces = true_surfaces(problem)
        return cls(
            problem=problem,
            parts=TrueParts(surfaces, tuple(_true_value_models(problem, surfaces)) if surfaces else ()),
            sources=true.sources,
            correction=true.instrument.correction(task.placement),
            runs=runs,
            seed=seed,
        )

    def blocks(self, trials: int) -> Iterator[Block]:
        size = min(max(_POINTS_A_BLOCK // len(self.problem.model.probing.points), 1), _MOST_TRIALS_A_BLOCK)
        return (Block(first // size, min(size, trials - first)) for first in range(0, trials, size))

    @cached_property
    def _places(self) -> PartPlaces:
        return self.parts.at(self.problem.model.probing)

    def true_parts(self, block: Block) -> tuple[Floats, Floats]:
        """The true points (trials, N, 3) that are probed, and the true values (trials, m)."""
        model, rng = self.problem.model, stream(self.seed, "true part", block.index)
        drawn = self.parts.draw(lambda _: rng, block.runs)
        points, values = self._places.points(drawn), np.tile(model.values, (block.runs, 1))
        for name, own in self.parts.values(drawn, rng, self._places.by_feature(points)).items():
            values[:, model.column(name)] = own
        return points, values

    def measured(self, points: Floats) -> Task:
        """The task whose surface points, at the reference temperature, were found at `points` (N, 3).

        The task's own points may be ball centres, at another temperature. So they are moved by as much as
        the surface points have moved, and the true instrument's correction is undone.
        """
        task, probing, moved = self.problem.task, self.problem.model.probing, {}
        corrected = self.problem.instrument.correction(task.placement).applied(task.features)
        for name, rows in probing.slices.items():
            given = corrected[name]
            assert isinstance(given, Feature)
            moved[name] = given.points + (points[rows] - probing.points[rows])
        return replace(task, features=self.correction.undone(with_points(corrected, moved)))


def true_surfaces(problem: Problem) -> dict[str, TrueSurface]:
    """The true surfaces of the features whose form model the evaluation uses."""
    forms = problem.form.features if problem.form else {}
    return {
        name: TrueSurface.of(
            problem.model.probing.surfaces[name],
            "own and dense points",
            from_above=scans_from_above(problem.task),
            kept=form.kept,
            fineness=_FINENESS,
        )
        for name, form in forms.items()
    }


def _true_value_models(problem: Problem, surfaces: Mapping[str, TrueSurface]) -> Iterator[TrueValueModel]:
    """Models that give each characteristic's true value, for the measurand that its result states."""
    model, simulation = problem.model, surface_simulation(problem, seed=0)
    # Characteristics share a model if they take the same features as whole, with or without the edges.
    groups: dict[tuple[tuple[str, ...], bool], list[str]] = defaultdict(list)
    for name, characteristic in model.characteristics.items():
        drawn = simulation.surfaces if simulation and name in simulation.dense.characteristics else {}
        as_probed = set(extreme_features(problem, name)) - set(drawn)
        needed = set(measured_features(problem, characteristic.references))
        whole = tuple(feature for feature in surfaces if feature in needed - as_probed)
        groups[whole, characteristic.rests_on(model.measured()) != "elements"].append(name)
    for (whole, edges), names in groups.items():
        own = {feature: surfaces[feature] for feature in whole}
        dense = resampled(
            model.setup, model.restricted(names).characteristics, _samples(model, own, edges=edges)
        )
        if dense.characteristics:
            yield TrueValueModel.of(dense, own)
        # What a dense surface cannot give, such as a distance between marks, is true as probed.
        if dense.skipped:
            yield TrueValueModel.of(model.restricted(dense.skipped), {})


def _samples(
    model: MeasurementModel, surfaces: Mapping[str, TrueSurface], *, edges: bool
) -> dict[str, Floats]:
    """The places that stand for each whole surface. Without smooth form it is perfect, so its own will do."""
    samples = {}
    for name, surface in surfaces.items():
        if surface.field is not None and surface.form.smooth:
            samples[name] = surface.field.dense(edges=edges)
        elif surface.field is not None:
            samples[name] = perfect_points(model.probing.surfaces[name])
    return samples


def run_trials(trials: Trials, block: Block) -> TrialFigures:
    """The truth and the stated result of each trial in the block."""
    model, seed = trials.problem.model, trials.seed
    points, truths = trials.true_parts(block)
    for source in trials.sources:
        source.add(stream(seed, f"true {source.name}", block.index), points)
    rng = stream(seed, "trials", block.index)
    figures, failures = np.full((*truths.shape, len(FIGURES)), np.nan), []
    for column, (name, characteristic) in enumerate(model.characteristics.items()):
        # A term's error has no points to move, so it moves the truth away from the value instead.
        for term in trials.problem.terms[name].values():
            truths[:, column] -= term.draw(rng, block.runs)
        floor = -np.inf if characteristic.floor is None else characteristic.floor
        scale = result_unit(characteristic.dimension).factor
        figures[:, column, 0] = np.maximum(truths[:, column], floor) * scale
        if np.isnan(truths[:, column]).any():
            failures.append(f"{name}: a fit of the true part failed")
    for own, rows in zip(points, figures, strict=True):
        settings = Settings(runs=trials.runs, seed=int(rng.integers(2**62)), budget=False)
        try:
            problem = build_problem(trials.measured(own), warns=False)
            result = monte_carlo.simulate(problem, settings, Serial())
        except InputError as error:
            failures.append(str(error))
            continue
        for name, row in zip(model.characteristics, rows, strict=True):
            if (estimate := result.characteristics.get(name)) is None:
                failures.append(f"{name}: {result.skipped[name]}")
            else:
                row[1:] = estimate.value, estimate.U, *estimate.interval
    return TrialFigures(figures, tuple(failures))
