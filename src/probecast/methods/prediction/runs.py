"""The evaluation of a group of artefacts.

All artefacts meet the same errors, which are those that `evaluate` draws with the same seed. So their u differ
by their shapes alone, the largest is not the luckiest of many noisy ones, and a group draws the errors once.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.geometry.vectors import dot
from probecast.methods.form.surfaces import SurfaceSimulation, surface_simulation
from probecast.methods.monte_carlo import MOST_FAILED
from probecast.methods.prediction.artefacts import Artefacts
from probecast.methods.prediction.perfect import without_outliers
from probecast.methods.problem import Problem
from probecast.methods.simulation import Simulation
from probecast.statistics.moments import Moments
from probecast.tolerancing.characteristics.form import Form
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.part import Layout, Part
from probecast.tolerancing.probing import Probing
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
            isinstance(each, Form) and part.surface(each.feature)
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


def remeasured(
    model: MeasurementModel, points: Mapping[str, Floats], *, perfect: bool = False
) -> MeasurementModel:
    """The model of a like part, with other points on some features. What cannot be evaluated is left out."""
    surfaces, filters = dict(model.probing.surfaces), dict(model.layout.filters)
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
    layout = Layout(Probing(surfaces, model.probing.placement), model.layout.constructions, filters)
    part, values = Part(layout, layout.probing.points[None], measured=True), {}
    for name, characteristic in model.characteristics.items():
        with suppress(InputError), np.errstate(all="ignore"):
            if np.isfinite(value := float(characteristic.values(part)[0])):
                values[name] = value
    kept = {name: model.characteristics[name] for name in values}
    return MeasurementModel(layout, kept, np.array(list(values.values())), {})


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
        for row, moments in zip(rows, _moments([running[row][0] for row in rows], study, group), strict=True):
            (simulation, columns), lost = running[row], group.runs - moments.count
            u[row, columns] = np.where(lost > MOST_FAILED * group.runs, np.nan, moments.deviation)
            u_error[row, columns], failed[row, columns] = moments.deviation_error, lost
            bias[row, columns] = moments.mean + simulation.values - simulation.model.values
    return Outcome(values, u, u_error, bias, failed)


def _kind(simulation: Simulation) -> tuple[int, int]:
    return len(simulation.points), len(simulation.sources)


def _moments(simulations: list[Simulation], study: Study, group: Group) -> list[Moments]:
    drawn = study.first if _kind(study.first) == _kind(simulations[0]) else simulations[0]
    sums = [Moments(np.zeros((5, len(simulation.values)))) for simulation in simulations]
    for block in drawn.blocks(0, group.runs, group.source):
        batch, about = drawn.displaced(drawn.points, block), drawn.points
        for index, simulation in enumerate(simulations):
            batch += simulation.points - about
            about = simulation.points
            sums[index] += Moments.of(simulation.evaluate(batch) - simulation.values)
    return sums
