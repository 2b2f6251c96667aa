"""Runs on whole surfaces, drawn from the form model and conditioned on the measured points.

With K the kriging estimate from the probed points, a surface is K(measured + errors) + f - K(f at the points),
for a free draw f of the form. That is an exact draw from the conditional distribution (Matheron's rule):
K takes the noise out of the measured points, and the instrument's errors put back what stays unknown of it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.fields.displace import add_along
from probecast.form.feature_form import FeatureForm
from probecast.geometry.vectors import dot
from probecast.instruments.form_source import NAME, FormSource
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.part import Part, PartSetup
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import Surface, require_converged


@dataclass(frozen=True)
class Shapes:
    """Takes one feature's probed errors, and draws of its form, to displacements of its dense samples."""

    form: FeatureForm
    basis: Floats  # (k + p, M)
    normals: Floats  # (M, 3)
    expected: Floats  # (M, 3): the surface that the measured points suggest
    missed: float  # how much of its peak-to-valley may lie between the samples
    short_waves: Floats | None  # (M,) standard deviations
    sliding: Floats  # (3 n, s): the amounts of the rigid motions along the surface, which kriging cannot see
    slides: Floats  # (s, 3 M)

    @classmethod
    def of(cls, form: FeatureForm) -> "Shapes":
        assert form.between is not None
        field, feet = form.between.field, form.between.feet
        probed = field.frame.placed(field.frame.feet(field.probed))
        middle, size = probed.mean(axis=0), np.ptp(probed, axis=0).max()
        own, dense = (_rigid_motions((points - middle) / size) for points in (probed, feet))
        normals = field.normals(feet)
        sizes, mixes = np.linalg.eigh((across := dot(dense, normals)) @ across.T)
        unseen = mixes[:, sizes < 1e-12 * sizes[-1]].T
        sliding = np.linalg.pinv(unseen @ own.reshape(6, -1), rcond=1e-6)
        left = form.between.left
        short_waves = np.sqrt(left) if left.max() > 1e-4 * form.model.smooth**2 else None
        deviations = form.measured @ form.kriging.gain @ form.between.basis
        return cls(
            form, form.between.basis, normals, feet + deviations[:, None] * normals,
            field.missed_share * float(np.ptp(deviations)), short_waves, sliding, unseen @ dense.reshape(6, -1),
        )  # fmt: skip

    def displacements(self, errors: Floats, weights: Floats | None, rng: np.random.Generator) -> Floats:
        """(runs, M, 3), from the errors of the feature's points, and the form's weights if it is on."""
        form, errors = self.form, errors[:, self.form.kept]
        amounts = dot(errors, form.normals[form.kept]) @ form.patterns
        coefficients = (amounts if weights is None else amounts - weights @ form.seen) @ form.kriging.gain
        if weights is not None:
            coefficients[:, : form.modes] += weights[:, : form.modes]
        deviations = coefficients @ self.basis
        if weights is not None and self.short_waves is not None:
            deviations += rng.standard_normal(deviations.shape) * self.short_waves
        moved = (errors.reshape(len(errors), -1) @ self.sliding @ self.slides).reshape(len(errors), -1, 3)
        add_along(moved, deviations, self.normals)
        return moved


def _rigid_motions(arms: Floats) -> Floats:
    """(6, n, 3)"""
    axes = np.eye(3)[:, None]
    return np.concatenate([axes + 0 * arms, np.cross(axes, arms)])


@dataclass(frozen=True)
class SurfaceSimulation(Simulation):
    """Its points are the probed ones, and then those of `dense`, which gives the values in `columns`."""

    form: FormSource
    dense: MeasurementModel  # about the expected surfaces
    columns: Integers
    shapes: Mapping[str, Shapes]
    missed: Mapping[str, float]  # by characteristic: how far its extremes may lie beyond the samples'

    @cached_property
    def points(self) -> Floats:
        return np.concatenate([self.model.probing.points, self.dense.probing.points])

    @cached_property
    def values(self) -> Floats:
        values = self.model.values.copy()
        values[self.columns] = self.dense.values
        return values

    def evaluate(self, batch: Floats) -> Floats:
        count, values = len(self.model.probing.points), np.empty((len(batch), len(self.values)))
        rest = {n: c for n, c in self.model.characteristics.items() if n not in self.dense.characteristics}
        plain = np.setdiff1d(np.arange(len(self.values)), self.columns)
        values[:, plain] = replace(self.model, characteristics=rest).evaluate(batch[:, :count])
        values[:, self.columns] = self.dense.evaluate(batch[:, count:])
        return values

    def displaced(self, points: Floats, block: Block) -> Floats:
        count = len(self.model.probing.points)
        instrument = Simulation(self.model, tuple(s for s in self.sources if s.name != NAME), self.seed)
        probed = instrument.displaced(points[:count], block)
        errors, rng = probed - points[:count], stream(self.seed, NAME, block.index)
        weights: dict[str, Floats] = {}
        if block.source in (None, NAME) and len(instrument.sources) < len(self.sources):
            weights = self.form.weights(rng, block.runs)
            self.form.move(weights, probed)
        batch = np.empty((block.runs, *points.shape))
        batch[:, :count] = probed
        for name, rows in self.dense.probing.slices.items():
            own, into = self.model.probing.slices[name], slice(count + rows.start, count + rows.stop)
            if name in self.shapes:
                moved = self.shapes[name].displacements(errors[:, own], weights.get(name), rng)
                np.add(points[into], moved, out=batch[:, into])
            else:
                batch[:, into] = probed[:, own]
        return batch


def surface_simulation(problem: Problem, seed: int) -> SurfaceSimulation | None:
    """None if no characteristic needs more of a surface than its least-squares element."""
    model, form, part = problem.model, problem.form, problem.model.measured()
    if form is None or not problem.instrument.separates_noise:
        return None
    needs = {
        name: features
        for name, characteristic in model.characteristics.items()
        if not characteristic.of_probed_points
        and characteristic.rests_on(part) in ("extremes", "contact datums")
        and set(features := measured_features(problem, characteristic.references)) & set(form.smooth)
    }
    if not needs:
        return None
    needed = [name for name in model.probing.surfaces if any(name in features for features in needs.values())]
    shapes = {name: Shapes.of(form.features[name]) for name in needed if name in form.smooth}
    dense, refused = resampled(model, needs, needed, {name: each.expected for name, each in shapes.items()})
    for name, reason in refused.items():
        problem.messages.note(
            "surface-not-evaluable",
            f"{name} cannot be evaluated on a dense surface: {reason}",
            subject=f"characteristics.{name}",
        )
    if not (kept := dense.characteristics):
        return None
    columns = np.flatnonzero([name in kept for name in model.characteristics])
    missed = {name: sum(shapes[each].missed for each in needs[name] if each in shapes) for name in kept}
    return SurfaceSimulation(model, problem.all_sources, seed, form, dense, columns, shapes, missed)


def resampled(
    model: MeasurementModel, names: Iterable[str], features: Iterable[str], points: Mapping[str, Floats]
) -> tuple[MeasurementModel, dict[str, str]]:
    """The characteristics `names` of `features`, of which some have other `points`; and why any was refused."""
    surfaces = {name: model.probing.surfaces[name] for name in features}
    surfaces |= {name: _densely(surfaces[name], own) for name, own in points.items()}
    filters = {name: each for name, each in model.setup.filters.items() if name not in points}
    setup = PartSetup(
        Probing(surfaces, model.probing.placement), model.setup.constructions, filters, warns=False
    )
    part, values, refused = Part(setup, setup.probing.points[None], measured=True), {}, {}
    for name in names:
        try:
            with np.errstate(all="ignore"):
                value = float(model.characteristics[name].values(part)[0])
        except InputError as error:
            refused[name] = str(error)
            continue
        if np.isfinite(value):
            values[name] = value
    kept = {name: model.characteristics[name] for name in values}
    return MeasurementModel(setup, kept, np.array(list(values.values())), {}), refused


def _densely(surface: Surface, points: Floats) -> Surface:
    """The same surface, with the same side and signs, as if it had been probed at `points`."""
    feature = replace(surface.feature.probed_at(points), probe_radius=0.0, filter=None)
    element = require_converged(surface.fit(points[None], "least-squares", start=surface.element))
    return replace(surface, feature=feature, points=points, element=element)
