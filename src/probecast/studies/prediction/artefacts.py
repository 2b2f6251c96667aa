"""Imperfect artefacts, and the uncertainty of each.

An artefact is the perfect part plus one draw of each feature's form. It is measured once, and its runs are
about those measured points, as they will be for a real part. The paper's own procedure makes the runs about the
true points. That gives a smaller u where the form is small against the errors, since a zone then folds over at zero.

The runs of all artefacts meet the same errors, which are those that `evaluate` draws with the same seed. So the
largest u is not the luckiest of many noisy ones, and a group of artefacts draws the errors only once.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError, located
from probecast.form.true_parts import PartPlaces, TrueParts
from probecast.form.true_surface import TrueSurface
from probecast.geometry.vectors import dot
from probecast.instruments.form_source import FormSource
from probecast.methods.problem import Problem
from probecast.methods.surface_simulation import SurfaceSimulation, surface_simulation
from probecast.methods.task import Task
from probecast.results.expected import Definition
from probecast.results.prediction import Procedure
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.sampler import MOST_FAILED
from probecast.statistics.moments import Moments
from probecast.studies.perfect_task import scans_from_above
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import MeasurementModel, features_on_faces, remeasured
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import prepare_surface

PERFECT = -1  # the number of the artefact that has no form


@dataclass(frozen=True)
class Artefacts:
    """The numbered true parts of a prediction. Each depends only on the seed and its number."""

    parts: TrueParts
    places: PartPlaces  # of the features that have a form model
    seed: int

    @classmethod
    def of(cls, task: Task, seed: int) -> "Artefacts":
        """The artefacts of a task that comes from `perfect_task`."""
        perfect, true = {}, {}
        from_above, on_faces = scans_from_above(task), features_on_faces(task.characteristics)
        for name, feature in task.features.items():
            if isinstance(feature, Feature) and feature.form is not None:
                with located(f"features.{name}"):
                    perfect[name] = prepare_surface(feature, on_face=name in on_faces)
                    true[name] = TrueSurface.of(perfect[name], "own points", from_above=from_above)
        parts = TrueParts(true)
        return cls(parts, parts.at(Probing(perfect)), seed)

    def points(self, number: int) -> dict[str, Floats]:
        """One artefact's true points (n, 3), for each feature that has a form model."""
        if not self.parts.surfaces:
            return {}
        if number == PERFECT:
            return self.places.by_feature(self.places.probing.points)
        drawn = self.parts.draw(lambda name: stream(self.seed, f"artefact {name}", number), 1)
        return self.places.by_feature(self.places.points(drawn)[0])


@dataclass(frozen=True)
class KeptRange:
    """The range of true values in which an artefact counts for the prediction."""

    low: Floats  # (m,), one for each characteristic
    high: Floats
    by: int | None = None  # the column that decides for all; None lets each characteristic decide for itself

    def mask(self, values: Floats) -> Mask:
        """For values (..., m), whether the artefact counts for each characteristic."""
        inside = (values >= self.low) & (values <= self.high)
        return inside if self.by is None else inside[..., [self.by]] & np.isfinite(values)


@dataclass(frozen=True)
class ArtefactGroup:
    """The artefacts that one worker evaluates together."""

    numbers: tuple[int, ...]
    runs: int
    source: str | None = None  # the one that is on, for the budget
    wanted: Mapping[int, Sequence[str]] | None = None  # each artefact's characteristics, if not all are


@dataclass(frozen=True, kw_only=True)
class ArtefactFigures:
    """Each is (artefacts, m); NaN where an artefact could not be evaluated, or was not kept."""

    values: Floats
    u: Floats
    u_error: Floats
    bias: Floats
    failed_runs: Floats

    @classmethod
    def joined(cls, groups: Sequence["ArtefactFigures"]) -> "ArtefactFigures":
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(group, name) for group in groups]) for name in names})

    def __getitem__(self, rows: slice) -> "ArtefactFigures":
        return ArtefactFigures(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True)
class PredictionSetup:
    """What all artefacts share: the sources and filters of `problem`, which is that of one of them."""

    problem: Problem
    artefacts: Artefacts
    keep: KeptRange
    procedure: Procedure = "measured"
    definition: Definition = "largest-stated"

    @cached_property
    def first(self) -> Simulation:
        """The simulation of the artefact of `problem`."""
        problem, seed = self.problem, self.artefacts.seed
        if (on_surfaces := surface_simulation(problem, seed)) is not None:
            return on_surfaces
        # The form source moves whole elements, which changes no measured feature's own form.
        part, characteristics = problem.model.measured(), problem.model.characteristics.values()
        only_forms = all(each.is_form and part.surface(each.own_features[0]) for each in characteristics)
        return Simulation(problem.model, problem.sources if only_forms else problem.all_sources, seed)

    def simulation(self, number: int) -> Simulation:
        """The simulation of one artefact, about its true points."""
        problem, first = self.problem, self.first
        points, is_perfect = self.artefacts.points(number), number == PERFECT
        model = remeasured(problem.model, points, find_outliers=not is_perfect, thorough=is_perfect)
        if is_perfect:
            return Simulation(model, problem.sources, first.seed)
        if isinstance(first, SurfaceSimulation) and model.characteristics:
            own = replace(problem, model=model, form=self._form_given(model, first.form))
            if (on_surfaces := surface_simulation(own, first.seed, like=first)) is not None:
                return on_surfaces
        return Simulation(model, first.sources, first.seed)

    def budget_simulation(self, number: int, names: Sequence[str]) -> Simulation:
        """The simulation of some characteristics of one artefact, which every source of the budget asks for."""
        if number not in self._of_budget:
            self._of_budget[number] = self.simulation(number).restricted(names)
        return self._of_budget[number]

    @cached_property
    def _of_budget(self) -> dict[int, Simulation]:
        return {}

    def measured(self, simulation: Simulation, number: int) -> Floats:
        """The points about which an artefact's runs are made.

        They have the errors of one measurement, except where they hold one already. The perfect part, and every
        artefact of the paper's procedure, keeps its true points.
        """
        if number == PERFECT or self.procedure == "paper":
            return simulation.points
        seed = int(stream(self.artefacts.seed, "measurement", number).integers(2**63))
        instrument = replace(simulation, sources=self.problem.sources, seed=seed)
        moved = instrument.displaced(simulation.points, Block(0, 1))[0]
        without_error = self._true_rows(simulation.model.probing)
        if isinstance(simulation, SurfaceSimulation):
            without_error = np.concatenate([without_error, self._true_rows(simulation.dense.probing)])
        return np.where(without_error[:, None], moved, simulation.points)

    def _form_given(self, model: MeasurementModel, source: FormSource) -> FormSource:
        """The form source with the deviations of the points of `model`. The kriging itself stays the same."""
        forms, moves = {}, model.probing.points - self.problem.model.probing.points
        for name, form in source.features.items():
            change = dot(moves[form.rows], form.normals)[form.kept] @ form.patterns
            forms[name] = replace(form, measured=form.measured + change)
        return replace(source, features=forms)

    def _true_rows(self, probing: Probing) -> Mask:
        """Which points are drawn or nominal, and so hold no error of an instrument."""
        true = np.zeros(len(probing.points), dtype=bool)
        for name, rows in probing.slices.items():
            true[rows] = self.problem.model.probing.surfaces[name].feature.perfect
        return true


def run_group(setup: PredictionSetup, group: ArtefactGroup) -> ArtefactFigures:
    """The true value of each artefact in the group, and the uncertainty of those that are kept."""
    names = list(setup.problem.model.characteristics)
    values, u, u_error, bias, failed = np.full((5, len(group.numbers), len(names)), np.nan)
    # Simulations with the same layout can share their errors. Nearly always, only the perfect part differs.
    by_layout: dict[tuple[int, int], dict[int, Simulation]] = {}
    evaluable: dict[int, Mask] = {}
    for row, number in enumerate(group.numbers):
        with suppress(InputError):  # its row stays NaN, and is counted
            if group.wanted is None:
                simulation = setup.simulation(number)
            else:
                simulation = setup.budget_simulation(number, group.wanted[number])
            evaluable[row] = np.array([name in simulation.model.characteristics for name in names])
            values[row, evaluable[row]] = simulation.model.values
            if evaluable[row].any() and (
                number == PERFECT or group.wanted or setup.keep.mask(values[row]).any()
            ):
                by_layout.setdefault(_layout(simulation), {})[row] = simulation
    for simulations in by_layout.values():
        centres = [setup.measured(each, group.numbers[row]) for row, each in simulations.items()]
        found = _shared_runs(setup, group, list(simulations.values()), centres)
        for (row, simulation), centre, moments in zip(simulations.items(), centres, found, strict=True):
            columns, lost = evaluable[row], group.runs - moments.count
            measured = simulation.model.evaluate(centre[None, : len(simulation.model.probing.points)])[0]
            usable = np.isfinite(measured) & (lost <= MOST_FAILED * group.runs)
            u[row, columns] = np.where(usable, moments.deviation, np.nan)
            u_error[row, columns], failed[row, columns] = moments.deviation_error, lost
            bias[row, columns] = moments.mean + simulation.values - measured
    return ArtefactFigures(values=values, u=u, u_error=u_error, bias=bias, failed_runs=failed)


def _layout(simulation: Simulation) -> tuple[int, int]:
    return len(simulation.points), len(simulation.sources)


def _shared_runs(
    setup: PredictionSetup, group: ArtefactGroup, simulations: list[Simulation], centres: list[Floats]
) -> list[Moments]:
    """The moments of each simulation's runs about its own centre, all with the same errors."""
    drawing = setup.first if _layout(setup.first) == _layout(simulations[0]) else simulations[0]
    sums = [Moments(np.zeros((5, len(simulation.values)))) for simulation in simulations]
    for block in drawing.blocks(0, group.runs, group.source):
        batch, about = drawing.displaced(drawing.points, block), drawing.points
        for index, simulation in enumerate(simulations):
            batch += centres[index] - about  # in place, from one artefact on to the next
            about = centres[index]
            sums[index] += Moments.of(simulation.evaluate(batch) - simulation.values)
    return sums
