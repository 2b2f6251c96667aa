"""Parts whose true values are known.

A feature without a form model is true as its points lie. One with a form model is its least-squares element
plus a drawn form, and its true values are those of the dense surface wherever a result claims to be.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.form.feature_form import FeatureForm
from probecast.geometry.vectors import dot
from probecast.methods.measurand import extreme_features, measured_features
from probecast.methods.problem import Problem
from probecast.methods.surface_simulation import resampled, surface_simulation
from probecast.studies.prediction.perfect import directions, looks_down
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.surface import Surface

# The truth is sampled more finely than the surfaces that an evaluation draws, so that their spacing is tested.
_FINENESS = 2.0


@dataclass(frozen=True)
class TrueSurface:
    """One feature's probed places on its perfect element, followed by the dense ones."""

    feet: Floats
    vectors: Floats  # the displacements for a unit of deviation
    modes: Floats
    short_waves: Floats  # standard deviations of what the modes leave
    white: float
    probed: slice
    dense: slice
    cells: slice  # the dense places that weigh equally

    @classmethod
    def of(cls, surface: Surface, form: FeatureForm, *, upward: bool) -> "TrueSurface":
        feet, count, white = surface.points, len(surface.points), form.model.white
        vectors, own, field = directions(surface, upward=upward)[0].vectors, slice(count), None
        if has_surface(surface.element):
            field = replace(form.model.on(surface.element, feet[form.kept]), fineness=_FINENESS)
            deviations = dot(feet - field.frame.placed(field.frame.feet(feet)), field.normals(feet))
            feet = feet - deviations[:, None] * vectors
        if field is None or not form.model.smooth:
            return cls(feet, vectors, np.zeros((0, count)), np.zeros(count), white, own, own, own)
        dense = field.dense()
        feet, vectors = np.concatenate([feet, dense]), np.concatenate([vectors, field.normals(dense)])
        modes, left = field.modes(feet)
        cells = slice(count, count + len(field.extent.cells))
        return cls(feet, vectors, modes, np.sqrt(left), white, own, slice(count, None), cells)

    def draw(self, rng: np.random.Generator, parts: int) -> tuple[Floats, Floats]:
        """The probed points, with the white part, and all places without it."""
        deviations = rng.standard_normal((parts, len(self.modes))) @ self.modes
        deviations += self.short_waves * rng.standard_normal(deviations.shape)
        places = self.feet + deviations[:, :, None] * self.vectors
        rough = self.white * rng.standard_normal((parts, self.probed.stop, 1))
        return places[:, self.probed] + rough * self.vectors[self.probed], places


@dataclass(frozen=True)
class Truth:
    """The true values in `columns`. The features in `places` count there, and the others as probed."""

    model: MeasurementModel
    places: Mapping[str, slice]
    columns: list[int]


@dataclass(frozen=True)
class TrueParts:
    model: MeasurementModel
    surfaces: Mapping[str, TrueSurface]
    truths: tuple[Truth, ...]

    def draw(self, rng: np.random.Generator, parts: int) -> tuple[Floats, Floats]:
        """The true points (parts, N, 3) that are probed, and the true values (parts, m)."""
        probing, places = self.model.probing, {}
        points, values = np.tile(probing.points, (parts, 1, 1)), np.tile(self.model.values, (parts, 1))
        for name, surface in self.surfaces.items():
            points[:, probing.slices[name]], places[name] = surface.draw(rng, parts)
        for truth in self.truths:
            batch = [
                places[name][:, truth.places[name]]
                if name in truth.places
                else points[:, probing.slices[name]]
                for name in truth.model.probing.surfaces
            ]
            values[:, truth.columns] = truth.model.evaluate(np.concatenate(batch, axis=1))
        return points, values


def true_surfaces(problem: Problem) -> dict[str, TrueSurface]:
    """Of the features that have a form model."""
    forms, upward = problem.form.features if problem.form else {}, looks_down(problem.task)
    surfaces = problem.model.probing.surfaces
    return {name: TrueSurface.of(surfaces[name], form, upward=upward) for name, form in forms.items()}


def true_parts(problem: Problem) -> TrueParts:
    model, surfaces = problem.model, true_surfaces(problem)
    if not surfaces:
        return TrueParts(model, {}, ())
    simulation = surface_simulation(problem, 0)
    groups = defaultdict(list)
    for name, characteristic in model.characteristics.items():
        drawn = simulation.shapes if simulation and name in simulation.dense.characteristics else {}
        as_probed = set(extreme_features(problem, name)) - set(drawn)
        whole = set(measured_features(problem, characteristic.references)) & set(surfaces) - as_probed
        groups[frozenset(whole), characteristic.rests_on(model.measured()) == "elements"].append(name)
    truths = []
    for (own, equal), names in groups.items():
        places = {name: surfaces[name].cells if equal else surfaces[name].dense for name in own}
        references = tuple(feature for name in names for feature in model.characteristics[name].references)
        points = {name: surfaces[name].feet[rows] for name, rows in places.items()}
        dense, _ = resampled(model, names, measured_features(problem, references), points)
        columns = [model.column(name) for name in dense.characteristics]
        # What a dense surface cannot give, such as a distance between marks, is true as probed.
        if lost := [name for name in names if name not in dense.characteristics]:
            kept = replace(model, characteristics={name: model.characteristics[name] for name in lost})
            truths.append(Truth(kept, {}, [model.column(name) for name in lost]))
        truths.append(Truth(dense, places, columns))
    return TrueParts(model, surfaces, tuple(truths))
