"""True parts: a true surface for each feature with a form model, and the characteristics' true values.

    parts = TrueParts(surfaces, truths)
    drawn = parts.draw(generator_of, count)
    points = parts.at(model.probing).points(drawn)  # what a probe without errors would find
    values = parts.values(drawn, rng)               # what is true of the whole surfaces

A feature without a form model is the same in every part, and true as its points lie.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import located
from probecast.form.nominal import whole_surface
from probecast.form.true_surface import SurfaceDraw, SurfacePlaces, TrueSurface
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import (
    Characteristics,
    MeasurementModel,
    needed_features,
    none_evaluable,
    prepare_part,
    resampled,
)
from probecast.tolerancing.part import Features
from probecast.tolerancing.probing import Placement, Probing


@dataclass(frozen=True)
class PartDraw:
    """Some true parts."""

    count: int
    surfaces: Mapping[str, SurfaceDraw]


@dataclass(frozen=True)
class PartPlaces:
    """True parts, prepared for the places of one probing."""

    probing: Probing
    surfaces: Mapping[str, SurfacePlaces]  # the other features stay as their points lie

    @classmethod
    def of(cls, surfaces: Mapping[str, TrueSurface], probing: Probing, *, probed: bool) -> "PartPlaces":
        places = {
            name: surfaces[name].at(surface, probed=probed)
            for name, surface in probing.surfaces.items()
            if name in surfaces
        }
        return cls(probing, places)

    def points(self, drawn: PartDraw) -> Floats:
        """The parts' points (parts, N, 3), without any error of an instrument."""
        batch = np.repeat(self.probing.points[None], drawn.count, axis=0)
        for name, places in self.surfaces.items():
            own = batch[:, self.probing.slices[name]]
            own[:] = places.perfect
            places.add(drawn.surfaces[name], own)
        return batch

    def by_feature(self, batch: Floats) -> dict[str, Floats]:
        """The rows (..., n, 3) of `batch` that belong to each feature with a true surface."""
        return {name: batch[..., self.probing.slices[name], :] for name in self.surfaces}


@dataclass(frozen=True)
class TrueValueModel:
    """A measurement model whose values on the true parts are the true ones."""

    model: MeasurementModel
    places: PartPlaces  # of the features that count as whole surfaces, without their roughness

    @classmethod
    def of(cls, model: MeasurementModel, whole: Mapping[str, TrueSurface]) -> "TrueValueModel":
        """The points of `model` are the samples that stand for the `whole` surfaces."""
        return cls(model, PartPlaces.of(whole, model.probing, probed=False))

    def values(self, drawn: PartDraw, probed: Mapping[str, Floats]) -> Floats:
        """The true values (parts, m). Features that are not whole count as they were `probed`."""
        batch = self.places.points(drawn)
        for name, rows in self.model.probing.slices.items():
            if name in probed and name not in self.places.surfaces:
                batch[:, rows] = probed[name]
        return self.model.evaluate(batch)


@dataclass(frozen=True)
class TrueParts:
    """The population of parts that the form models describe."""

    surfaces: Mapping[str, TrueSurface]
    truths: tuple[TrueValueModel, ...] = ()  # each has some of the characteristics

    @property
    def sample_count(self) -> int:
        """The points that it takes to find one part's true values."""
        return sum(len(truth.model.probing.points) for truth in self.truths)

    def draw(self, generator_of: Callable[[str], np.random.Generator], count: int) -> PartDraw:
        """`count` parts. `generator_of` gives each feature's random numbers, by its name."""
        return PartDraw(
            count, {name: own.draw(generator_of(name), count) for name, own in self.surfaces.items()}
        )

    def at(self, probing: Probing) -> PartPlaces:
        """The parts as a probe meets them at the places of `probing`."""
        return PartPlaces.of(self.surfaces, probing, probed=True)

    def values(
        self, drawn: PartDraw, rng: np.random.Generator, probed: Mapping[str, Floats] | None = None
    ) -> dict[str, Floats]:
        """Each characteristic's true values (parts,); NaN where a fit failed.

        `rng` gives the short waves at the dense samples, which are independent of those at any probed point.
        `probed` has the points (parts, n, 3) of features whose true values are those of their probed points.
        """
        dense = replace(drawn, surfaces={name: replace(own, rng=rng) for name, own in drawn.surfaces.items()})
        values: dict[str, Floats] = {}
        for truth in self.truths:
            values |= zip(truth.model.characteristics, truth.values(dense, probed or {}).T, strict=True)
        return values


def whole_parts(
    features: Features, characteristics: Characteristics, placement: Placement, *, from_above: bool
) -> tuple[TrueParts, dict[str, str]]:
    """Parts that may be probed anywhere, and the reason for each characteristic that has no true value.

    The features are perfect ones. All true values are those of the whole surfaces.
    """
    surfaces = {}
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.form is not None:
            with located(f"features.{name}"):
                surfaces[name] = TrueSurface.of(whole_surface(feature), "anywhere", from_above=from_above)
    skipped = {
        name: f"a {each.type} is that of its own points, so the surface has no true value of it"
        for name, each in characteristics.items()
        if each.of_probed_points
    }
    wanted = {name: each for name, each in characteristics.items() if name not in skipped}
    models, refused = _dense_models(features, wanted, placement, surfaces) if wanted else ([], {})
    if refused and not models:
        raise none_evaluable(refused)
    skipped |= {name: f"it has no value on a whole surface: {reason}" for name, reason in refused.items()}
    return TrueParts(surfaces, tuple(TrueValueModel.of(model, surfaces) for model in models)), skipped


def _dense_models(
    features: Features,
    characteristics: Characteristics,
    placement: Placement,
    surfaces: Mapping[str, TrueSurface],
) -> tuple[list[MeasurementModel], dict[str, str]]:
    """Models of the characteristics on dense samples, and the reason for each that none can evaluate.

    Extremes often lie on a surface's edges, so they are sampled with those. A least-squares element must
    weigh equal areas equally, so it is sampled without. So is whatever fails with the edges.
    """
    fields = {name: surface.field for name, surface in surfaces.items() if surface.field is not None}
    needed = set(needed_features(characteristics.values(), features))
    used, filters = {name: each for name, each in features.items() if name in needed}, {}
    for name, feature in used.items():
        # These filters are for the dense samples, and the feature's own points may be too few for them.
        if name in fields and isinstance(feature, Feature) and feature.filter is not None:
            filters[name], used[name] = feature.filter, replace(feature, filter=None)
    setup, refused = prepare_part(used, characteristics, placement, lenient=True)

    def on_samples(without: Collection[str], *, edges: bool) -> MeasurementModel:
        wanted = {name: each for name, each in characteristics.items() if name not in without}
        points = {name: field.dense(edges=edges) for name, field in fields.items()}
        return resampled(setup, wanted, points, filters=filters)

    if len(refused) == len(characteristics):
        return [], refused
    with_edges = on_samples(refused, edges=True)
    part = with_edges.measured()
    extremes = [
        name for name, each in with_edges.characteristics.items() if each.rests_on(part) != "elements"
    ]
    models = [with_edges.restricted(extremes)]
    if len(refused) + len(extremes) < len(characteristics):
        models.append(on_samples([*refused, *extremes], edges=False))
        refused |= models[-1].skipped
    return [model for model in models if model.characteristics], refused
