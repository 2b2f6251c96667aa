"""The evaluation of a group of artefacts.

Each artefact is measured once, and its runs are about those points, as they will be for a real part. Without that,
a shape that is nearly perfect against the errors folds its zones over, and u comes out up to 40 % too small.

The runs of all artefacts meet the same errors, which are those that `evaluate` draws with the same seed. So the
largest u is not the luckiest of many noisy ones, and a group draws the errors once.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.geometry.vectors import dot
from probecast.methods.problem import Problem
from probecast.methods.surface_simulation import SurfaceSimulation, surface_simulation
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.sampler import MOST_FAILED
from probecast.statistics.moments import Moments
from probecast.studies.prediction.artefacts import Artefacts
from probecast.studies.prediction.perfect import without_outliers
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.part import Part, PartSetup
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.references import nominal_of
from probecast.tolerancing.surface import require_converged

PERFECT = -1  # the number of the artefact that has no form


@dataclass(frozen=True)
class Keep:
    """An artefact counts for a characteristic if the value in column `by` lies within that column's range."""

    low: Floats  # (m,)
    high: Floats
    by: int | None = None  # None: each characteristic's own

    def mask(self, values: Floats) -> Mask:
        inside = (values >= self.low) & (values <= self.high)
        return inside if self.by is None else inside[..., [self.by]] & np.isfinite(values)


@dataclass(frozen=True)
class Group:
    numbers: tuple[int, ...]
    runs: int
    source: str | None = None  # the one that is on, for the budget


@dataclass(frozen=True)
class Outcome:
    """Each is (artefacts, m); NaN where an artefact could not be evaluated, or was not kept."""

    values: Floats
    u: Floats
    u_error: Floats
    bias: Floats
    failed_runs: Floats


@dataclass(frozen=True)
class Study:
    """What is set up once: the sources and filters of `problem`, which is that of one artefact."""

    problem: Problem
    artefacts: Artefacts
    keep: Keep

    @cached_property
    def first(self) -> Simulation:
        problem, seed = self.problem, self.artefacts.seed
        part = problem.model.measured()
        # The form source moves whole elements, which changes no measured feature's own form.
        moved = not all(
            each.is_form and part.surface(each.own_features[0])
            for each in problem.model.characteristics.values()
        )
        plain = Simulation(problem.model, problem.all_sources if moved else problem.sources, seed)
        return surface_simulation(problem, seed) or plain

    def simulation(self, number: int) -> Simulation:
        problem, first = self.problem, self.first
        if number == PERFECT:
            model = remeasured(problem.model, self.artefacts.perfect, perfect=True)
            return Simulation(model, problem.sources, first.seed)
        model = remeasured(problem.model, self.artefacts.points(number))
        if isinstance(first, SurfaceSimulation) and model.characteristics:
            forms, moves = {}, model.probing.points - problem.model.probing.points
            for name, form in first.form.features.items():
                change = dot(moves[form.rows], form.normals)[form.kept] @ form.patterns
                forms[name] = replace(form, measured=form.measured + change)
            own = replace(problem, model=model, form=replace(first.form, features=forms))
            if simulation := surface_simulation(own, first.seed):
                return simulation
        return Simulation(model, first.sources, first.seed)

    def measured(self, simulation: Simulation, number: int) -> Floats:
        """`simulation.points` with the errors of one measurement, where they do not hold one already."""
        if number == PERFECT:
            return simulation.points
        seed = int(stream(self.artefacts.seed, "measurement", number).integers(2**63))
        instrument = replace(simulation, sources=self.problem.sources, seed=seed)
        moved = instrument.displaced(simulation.points, Block(0, 1))[0]
        models = [
            simulation.model,
            *([simulation.dense] if isinstance(simulation, SurfaceSimulation) else []),
        ]
        drawn = np.concatenate([self._drawn(model.probing) for model in models])
        return np.where(drawn[:, None], moved, simulation.points)

    def _drawn(self, probing: Probing) -> Mask:
        drawn = np.zeros(len(probing.points), dtype=bool)
        for name, rows in probing.slices.items():
            drawn[rows] = name in self.artefacts.perfect or bool(nominal_of(self.problem.task.features[name]))
        return drawn


def remeasured(
    model: MeasurementModel, points: Mapping[str, Floats], *, perfect: bool = False
) -> MeasurementModel:
    """The model of a like part, with other points on some features. What cannot be evaluated is left out."""
    surfaces, filters = dict(model.probing.surfaces), dict(model.setup.filters)
    for name, own in points.items():
        surface = surfaces[name]
        element = require_converged(surface.fit(own[None], "least-squares", start=surface.element))
        feature = replace(surface.feature, points=own)
        surfaces[name] = replace(surface, feature=feature, points=own, element=element)
        if feature.filter is not None and feature.filter.outliers:
            given = without_outliers({name: feature})[name] if perfect else feature
            assert isinstance(given, Feature)
            del filters[name]
            filters |= {name: given.filter.prepare(element, own)} if given.filter else {}
    setup = PartSetup(Probing(surfaces, model.probing.placement), model.setup.constructions, filters)
    part, values = Part(setup, setup.probing.points[None], measured=True), {}
    for name, characteristic in model.characteristics.items():
        with suppress(InputError), np.errstate(all="ignore"):
            if np.isfinite(value := float(characteristic.values(part)[0])):
                values[name] = value
    kept = {name: model.characteristics[name] for name in values}
    return MeasurementModel(setup, kept, np.array(list(values.values())), {})


def run_group(study: Study, group: Group) -> Outcome:
    names = list(study.problem.model.characteristics)
    values, u, u_error, bias, failed = np.full((5, len(group.numbers), len(names)), np.nan)
    running: dict[int, tuple[Simulation, Mask]] = {}
    for row, number in enumerate(group.numbers):
        with suppress(InputError):  # its row stays NaN, and is counted
            simulation = study.simulation(number)
            columns = np.array([name in simulation.model.characteristics for name in names])
            values[row, columns] = simulation.model.values
            if columns.any() and (number == PERFECT or study.keep.mask(values[row]).any()):
                running[row] = simulation, columns
    # Nearly always one family; the perfect part has fewer sources and no dense points.
    for kind in {_kind(simulation) for simulation, _ in running.values()}:
        rows = [row for row in running if _kind(running[row][0]) == kind]
        simulations = [running[row][0] for row in rows]
        centres = [study.measured(running[row][0], group.numbers[row]) for row in rows]
        for row, centre, moments in zip(
            rows, centres, _moments(simulations, centres, study, group), strict=True
        ):
            (simulation, columns), lost = running[row], group.runs - moments.count
            value = simulation.model.evaluate(centre[None, : len(simulation.model.probing.points)])[0]
            usable = np.isfinite(value) & (lost <= MOST_FAILED * group.runs)
            u[row, columns] = np.where(usable, moments.deviation, np.nan)
            u_error[row, columns], failed[row, columns] = moments.deviation_error, lost
            bias[row, columns] = moments.mean + simulation.values - value
    return Outcome(values, u, u_error, bias, failed)


def _kind(simulation: Simulation) -> tuple[int, int]:
    return len(simulation.points), len(simulation.sources)


def _moments(
    simulations: list[Simulation], centres: list[Floats], study: Study, group: Group
) -> list[Moments]:
    drawn = study.first if _kind(study.first) == _kind(simulations[0]) else simulations[0]
    sums = [Moments(np.zeros((5, len(simulation.values)))) for simulation in simulations]
    for block in drawn.blocks(0, group.runs, group.source):
        batch, about = drawn.displaced(drawn.points, block), drawn.points
        for index, simulation in enumerate(simulations):
            batch += centres[index] - about
            about = centres[index]
            sums[index] += Moments.of(simulation.evaluate(batch) - simulation.values)
    return sums
