"""Runs on whole surfaces, drawn from the form model and conditioned on the measured points.

Let K be the kriging estimate of the surface from deviations at the probed points, y the measured deviations,
e a draw of the instrument's errors, and f a free draw of the form. By Matheron's rule,

    K(y + e) + f - K(f at the points)

is an exact draw from the surface's distribution given y. K(y) is the expected surface, with the noise taken
out of the measured points. The other terms are the error that K makes on a simulated part, which has the
same distribution as the error that it makes on the real one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.fields.displace import add_along
from probecast.fields.noise import standard_normals
from probecast.form.feature_form import DenseForm, FeatureForm
from probecast.form.field import NEGLIGIBLE_SHARE
from probecast.geometry.transform import rigid_motions
from probecast.geometry.vectors import dot
from probecast.instruments.form_source import NAME, FormSource
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.tolerancing.model import MeasurementModel, resampled


@dataclass(frozen=True, kw_only=True)
class ConditionalSurface:
    """One feature's surface at M dense samples, given its n measured points."""

    form: FeatureForm
    basis: Floats  # (k + p, M): the deviations for each mode and each parameter
    normals: Floats  # (M, 3)
    expected: Floats  # (M, 3): the surface K(y) that the measured points suggest
    missed: float  # how much of its peak-to-valley may lie between the samples
    short_waves: Floats | None  # (M,): the standard deviations of what the modes leave
    slide_amounts: Floats  # (3 n, s): takes the points' errors to the amounts of s slides
    slides: Floats  # (s, 3 M): the samples' displacements under each slide

    @classmethod
    def of(cls, form: FeatureForm) -> "ConditionalSurface":
        dense = form.dense
        assert dense is not None
        normals = dense.field.normals(dense.feet)
        has_short_waves = dense.left.max() > NEGLIGIBLE_SHARE * form.model.smooth**2
        slide_amounts, slides = _slides(dense, normals)
        without_form = cls(
            form=form,
            basis=dense.basis,
            normals=normals,
            expected=dense.feet,
            missed=0.0,
            short_waves=np.sqrt(dense.left) if has_short_waves else None,
            slide_amounts=slide_amounts,
            slides=slides,
        )
        return without_form.given(form)

    def given(self, form: FeatureForm) -> "ConditionalSurface":
        """The surface for a `form` that differs only in its measured deviations."""
        dense = form.dense
        assert dense is not None
        deviations = form.measured @ form.kriging.gain @ dense.basis
        expected = dense.feet + deviations[:, None] * self.normals
        missed = dense.field.missed_share * float(np.ptp(deviations))
        return replace(self, form=form, expected=expected, missed=missed)

    def displacements(self, errors: Floats, weights: Floats | None, rng: np.random.Generator) -> Floats:
        """The samples' displacements (runs, M, 3) from the expected surface: K(e) + f - K(f at the points).

        `errors` are e at the feature's points. `weights` give f, and are None if the form is switched off.
        """
        form, errors, runs = self.form, errors[:, self.form.kept], len(errors)
        observed = dot(errors, form.normals[form.kept]) @ form.patterns
        if weights is not None:
            observed = observed - weights @ form.seen
        coefficients = observed @ form.kriging.gain
        if weights is not None:
            coefficients[:, : form.modes] += weights[:, : form.modes]
        deviations = coefficients @ self.basis
        if weights is not None and self.short_waves is not None:
            deviations += standard_normals(rng, *deviations.shape) * self.short_waves
        moved = (errors.reshape(runs, -1) @ self.slide_amounts @ self.slides).reshape(runs, -1, 3)
        add_along(moved, deviations, self.normals)
        return moved


def _slides(dense: DenseForm, normals: Floats) -> tuple[Floats, Floats]:
    """The matrix (3 n, s) that fits s slides to the points' errors, and their displacements (s, 3 M).

    A slide is a rigid motion along the surface, such as that of a cylinder along its axis. It changes no
    deviation, so kriging cannot see it. It still moves the surface's ends, and so must be passed on.
    """
    probed = dense.field.feet(dense.field.probed)
    middle, size = probed.mean(axis=0), float(np.ptp(probed, axis=0).max())
    at_points, at_samples = (
        rigid_motions(points, middle, size).transpose(2, 0, 1) for points in (probed, dense.feet)
    )
    deviations = dot(at_samples, normals)
    squares, mixes = np.linalg.eigh(deviations @ deviations.T)
    unseen = mixes[:, squares < 1e-12 * squares[-1]].T  # the mixes of motions whose deviations are rounding
    amounts = np.linalg.pinv(unseen @ at_points.reshape(len(at_points), -1), rcond=1e-6)
    return amounts, unseen @ at_samples.reshape(len(at_samples), -1)


@dataclass(frozen=True)
class SurfaceSimulation(Simulation):
    """A simulation whose points are the probed ones, followed by those of the model `dense`.

    The characteristics in `columns` are evaluated on the latter, and the others on the probed points.
    """

    form: FormSource
    dense: MeasurementModel  # of the expected surfaces
    columns: Integers
    surfaces: Mapping[str, ConditionalSurface]
    missed: Mapping[str, float]  # by characteristic: how far its extremes may lie beyond the samples'

    @cached_property
    def points(self) -> Floats:
        return np.concatenate([self.model.probing.points, self.dense.probing.points])

    @cached_property
    def values(self) -> Floats:
        values = self.model.values.copy()
        values[self.columns] = self.dense.values
        return values

    @cached_property
    def _of_probed_points(self) -> tuple[Integers, MeasurementModel]:
        """The columns of the other characteristics, and their model."""
        names = (name for name in self.model.characteristics if name not in self.dense.characteristics)
        return np.setdiff1d(np.arange(len(self.values)), self.columns), self.model.restricted(names)

    def evaluate(self, batch: Floats) -> Floats:
        count, values = len(self.model.probing.points), np.empty((len(batch), len(self.values)))
        other_columns, others = self._of_probed_points
        values[:, other_columns] = others.evaluate(batch[:, :count])
        values[:, self.columns] = self.dense.evaluate(batch[:, count:])
        return values

    def restricted(self, names: Sequence[str]) -> "SurfaceSimulation":
        columns = np.flatnonzero([name in self.dense.characteristics for name in names])
        dense = self.dense.restricted(name for name in names if name in self.dense.characteristics)
        return replace(self, model=self.model.restricted(names), dense=dense, columns=columns)

    def displaced(self, points: Floats, block: Block, batch: Floats | None = None) -> Floats:
        count = len(self.model.probing.points)
        instrument = Simulation(self.model, tuple(s for s in self.sources if s.name != NAME), self.seed)
        probed = instrument.displaced(points[:count], block)
        errors, rng = probed - points[:count], stream(self.seed, NAME, block.index)
        weights: dict[str, Floats] = {}
        form_is_on = block.source in (None, NAME) and len(instrument.sources) < len(self.sources)
        if form_is_on:
            weights = self.form.weights(rng, block.runs)
            self.form.move(weights, probed)
        batch = np.empty((block.runs, *points.shape)) if batch is None else batch
        batch[:, :count] = probed
        for name, rows in self.dense.probing.slices.items():
            own, into = self.model.probing.slices[name], slice(count + rows.start, count + rows.stop)
            if name in self.surfaces:
                moved = self.surfaces[name].displacements(errors[:, own], weights.get(name), rng)
                np.add(points[into], moved, out=batch[:, into])
            else:
                batch[:, into] = probed[:, own]
        return batch


def surface_simulation(
    problem: Problem, seed: int, like: SurfaceSimulation | None = None
) -> SurfaceSimulation | None:
    """The simulation on whole surfaces, or None if no characteristic needs more than least-squares elements.

    `like` is that of a part with other deviations at the same places, whose set-up is then shared.
    """
    model, form, part = problem.model, problem.form, problem.model.measured()
    if form is None or not problem.instrument.separates_noise:
        return None
    drawn: dict[str, list[str]] = {}  # by characteristic, the features whose surfaces it needs
    for name, characteristic in model.characteristics.items():
        if characteristic.needs_surfaces(part):
            features = measured_features(problem, characteristic.references)
            if smooth := [feature for feature in features if feature in form.smooth]:
                drawn[name] = smooth
    if not drawn:
        return None
    needed = {feature for features in drawn.values() for feature in features}
    known = {} if like is None else like.surfaces
    surfaces = {
        name: (known[name].given if name in known else ConditionalSurface.of)(form.features[name])
        for name in form.smooth
        if name in needed
    }
    expected = {name: surface.expected for name, surface in surfaces.items()}
    dense = resampled(model.setup, {name: model.characteristics[name] for name in drawn}, expected)
    for name, reason in dense.skipped.items():
        problem.messages.note(
            "surface-not-evaluable",
            f"{name} cannot be evaluated on a dense surface: {reason}",
            subject=f"characteristics.{name}",
        )
    if not dense.characteristics:
        return None
    return SurfaceSimulation(
        model=model,
        sources=problem.all_sources,
        seed=seed,
        form=form,
        dense=dense,
        columns=np.flatnonzero([name in dense.characteristics for name in model.characteristics]),
        surfaces=surfaces,
        missed={name: sum(surfaces[each].missed for each in drawn[name]) for name in dense.characteristics},
    )
