"""True parts: whole surfaces drawn from the form models, their true values, and their points wherever probed.

The surface is the smooth part of a form model. Its white part is roughness, which only the probe meets.

    parts = TrueParts.of(perfect_task(task))
    problem = build_true_problem(parts.task, {}, with_form=False)
    draw = parts.draw(rng, runs)
    true, points = parts.values(draw), parts.probed(problem.model).points(draw)
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.fields.displace import add_along
from probecast.fields.low_rank import pivoted_modes
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.methods.task import Task
from probecast.studies.prediction.perfect import directions, looks_down, without_outliers
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import MOST_MODES, FormField, FormModel
from probecast.tolerancing.model import MeasurementModel, build_model
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.tolerancing.surface import prepare_surface

_NO_VALUE = "it has no value on a whole surface"


@dataclass(frozen=True)
class Basis:
    """A feature's smooth form as k functions of place, whose weights are standard normal (Nyström)."""

    model: FormModel
    frame: ElementFrame
    pivots: Floats  # (k, 3), in the frame
    factor: Floats  # (k, k), lower triangular
    resolved: bool  # whether the functions and the dense samples hold the shortest waves

    @classmethod
    def of(cls, field: FormField) -> "Basis":
        feet, pivots, variance = field.extent.places, [], field.model.smooth**2

        def column(pivot: int) -> Floats:
            pivots.append(pivot)
            return field.model.between(field.frame, feet[pivot, None], feet)[0]

        modes, left = pivoted_modes(column, np.full(len(feet), variance), MOST_MODES, 1e-6 * variance)
        resolved = field.extent.coarseness <= 2 and left.mean() <= 0.05 * variance
        return cls(field.model, field.frame, feet[pivots], modes[:, pivots].T, bool(resolved))

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The functions (k, n), and the variances (n,) of the waves that are too short for them."""
        modes = np.linalg.solve(
            self.factor, self.model.between(self.frame, self.pivots, self.frame.feet(points))
        )
        left = self.model.smooth**2 - np.sum(modes**2, axis=0)
        return modes, np.where(left > 1e-4 * self.model.smooth**2, left, 0.0)


@dataclass(frozen=True)
class Draw:
    """Some true parts."""

    runs: int
    weights: Mapping[str, Floats]  # by feature, (directions, runs, k)
    rng: np.random.Generator  # for what is white


@dataclass(frozen=True)
class _Move:
    feature: str
    direction: int
    rows: slice
    vectors: Floats  # (n, 3)
    modes: Floats | None  # (k, n)
    white: Floats | None  # (n,) standard deviations


@dataclass(frozen=True)
class Probed:
    """The true parts at the points of one model."""

    perfect: Floats
    moves: tuple[_Move, ...]

    def points(self, draw: Draw) -> Floats:
        """(runs, N, 3), without the instrument's errors."""
        batch = np.repeat(self.perfect[None], draw.runs, axis=0)
        for move in self.moves:
            amounts = np.zeros((draw.runs, len(move.vectors)))
            if move.modes is not None:
                amounts += draw.weights[move.feature][move.direction] @ move.modes
            if move.white is not None:
                amounts += move.white * draw.rng.standard_normal(amounts.shape)
            add_along(batch[:, move.rows], amounts, move.vectors)
        return batch


@dataclass(frozen=True)
class TrueParts:
    task: Task  # the perfect one
    elements: Mapping[
        str, Element
    ]  # of the whole surfaces, so that all samplings agree on the normals' signs
    bases: Mapping[str, Basis]  # of the features with smooth form
    surfaces: tuple[tuple[MeasurementModel, Probed], ...]  # of the dense samples
    skipped: Mapping[str, str]  # characteristics that have no true value, with the reason

    @classmethod
    def of(cls, task: Task) -> "TrueParts":
        """`task` comes from `perfect_task`. A nominal surface is its whole patch, and another what its points span."""
        task = replace(task, features=without_outliers(task.features))
        fields, elements = {}, {}
        for name, feature in task.features.items():
            if isinstance(feature, Feature) and feature.form is not None and feature.shape != "point":
                with located(f"features.{name}"):
                    whole = prepare_surface(replace(feature, points=_spanning(feature)))
                    fields[name], elements[name] = directions(whole)[0].field, whole.element
        bases = {name: Basis.of(field) for name, field in fields.items() if field and field.model.smooth}
        parts = cls(task, elements, bases, (), {})
        skipped = {
            name: f"a {each.type} is that of its own points, so the surface has no true value of it"
            for name, each in task.characteristics.items()
            if each.of_probed_points
        }
        rest = {name: each for name, each in task.characteristics.items() if name not in skipped}
        surfaces: list[tuple[MeasurementModel, Probed]] = []
        whole_fields = {name: field for name, field in fields.items() if field}
        # Extremes often lie on the edges, but a least-squares element weighs equal areas equally.
        # What fails with the edges, as sections that lie too close do, is tried again without them.
        for edges in (True, False):
            try:
                model = _dense_model(task, whole_fields, rest, edges) if rest else None
            except InputError as error:
                if not edges and not surfaces:
                    raise
                skipped |= {} if edges else dict.fromkeys(rest, f"{_NO_VALUE}: {error}")
                continue
            if model is None:
                break
            skipped |= {} if edges else {name: f"{_NO_VALUE}: {why}" for name, why in model.skipped.items()}
            part = model.measured()
            own = {
                n: c for n, c in model.characteristics.items() if not edges or c.rests_on(part) != "elements"
            }
            rest = {name: each for name, each in rest.items() if name not in own}
            if own:
                surfaces.append((replace(model, characteristics=own), parts.probed(model, white=False)))
        return replace(parts, surfaces=tuple(surfaces), skipped=skipped)

    @property
    def size(self) -> int:
        """The dense points of one part."""
        return sum(len(dense.perfect) for _, dense in self.surfaces)

    def draw(self, rng: np.random.Generator, runs: int) -> Draw:
        weights = {
            name: rng.standard_normal((1 + (basis.frame.shape == "line"), runs, len(basis.pivots)))
            for name, basis in self.bases.items()
        }
        return Draw(runs, weights, rng)

    def values(self, draw: Draw) -> dict[str, Floats]:
        """Each characteristic's true values (runs,); NaN where a fit failed."""
        result: dict[str, Floats] = {}
        for model, dense in self.surfaces:
            result |= zip(model.characteristics, model.evaluate(dense.points(draw)).T, strict=True)
        return result

    def probed(self, model: MeasurementModel, *, white: bool = True) -> Probed:
        """For a model of the perfect features, with their points anywhere."""
        moves = []
        for name, surface in model.probing.surfaces.items():
            if (form := surface.feature.form) is None:
                continue
            modes, left = None, np.zeros(len(surface.points))
            if name in self.bases:
                modes, left = self.bases[name].at(surface.points)
            rest = np.sqrt(left + white * form.white**2)
            whole = replace(surface, element=self.elements.get(name, surface.element))
            for index, way in enumerate(directions(whole, upward=white and looks_down(self.task))):
                rows = model.probing.slices[name]
                moves.append(_Move(name, index, rows, way.vectors, modes, rest if rest.any() else None))
        return Probed(model.probing.points, tuple(moves))


def _spanning(feature: Feature) -> Floats:
    """Points that reach as far as the surface does. Of a round one, a raster sees only the gentle part."""
    if (nominal := nominal_of(feature)) is None:
        return feature.points
    if nominal.pattern.kind != "raster" or nominal.patch.shape == "plane":
        return nominal.patch.outline()
    pitch = max(nominal.patch.sides) / 300
    finer = nominal.patch.points(replace(nominal.pattern, pitch=pitch), inner=feature.side == "inner")
    return max(finer, feature.points, key=len)


def _dense_model(
    task: Task, fields: Mapping[str, FormField], characteristics: Mapping[str, Characteristic], edges: bool
) -> MeasurementModel:
    needed = dependencies(
        [name for each in characteristics.values() for name in each.references], task.features
    )
    features = {name: feature for name, feature in task.features.items() if name in needed}
    for name in fields.keys() & features.keys():
        feature = features[name]
        assert isinstance(feature, Feature)
        surface = prepare_surface(feature)
        normal = surface.outward if surface.oriented else feature.normal
        dense = replace(
            feature.probed_at(fields[name].dense(edges=edges)),
            normal=normal,
            side=surface.side or feature.side,
        )
        if feature.shape == "circle" and feature.normals is not None and surface.side is None:
            dense = replace(dense, normals=np.tile(feature.normals.mean(axis=0), (len(dense.points), 1)))
        if feature.filter is not None:
            try:
                feature.filter.prepare(surface.element, dense.points)
            except InputError:  # the samples resolve the form, so a shorter cut-off leaves it alone
                dense = replace(dense, filter=None)
        features[name] = dense
    return build_model(features, characteristics, task.placement, lenient=True)
