"""The measurement model: the one function from points to characteristics.

`build_model` makes it from the measured features. Simulations also need it on other points:

- `remeasured` gives the model of a like part that was probed at the same places.
- `resampled` gives the model of the same part, probed at other places.
- `with_points` changes the features themselves, so that all is decided anew.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.messages import Message, Messages
from probecast.progress import counted
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import FORM_ONLY, Feature
from probecast.tolerancing.filters import Filter
from probecast.tolerancing.like_features import FEWEST_FEATURES, LikeFeatures, like_features
from probecast.tolerancing.part import Construction, Features, Part, PartSetup
from probecast.tolerancing.probing import Placement, Probing
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.surface import Surface, is_track_on_face, prepare_surface, require_converged

Characteristics = Mapping[str, Characteristic]


@dataclass(frozen=True)
class MeasurementModel:
    """The characteristics as a function of the points. Threads share it, and it can be pickled."""

    setup: PartSetup
    characteristics: Characteristics
    values: Floats  # (m,), from the measured points
    skipped: Mapping[str, str]  # characteristics that cannot be evaluated, with the reason
    _measured: Part = field(repr=False, compare=False)

    @property
    def probing(self) -> Probing:
        return self.setup.probing

    def column(self, name: str) -> int:
        """Where a characteristic stands in `values` and in the runs."""
        return list(self.characteristics).index(name)

    def measured(self) -> Part:
        """The batch of the measured points, with the fits that have been made to them."""
        return self._measured

    def restricted(self, names: Iterable[str]) -> "MeasurementModel":
        """The model with only the characteristics `names`, in that order."""
        kept = {name: self.characteristics[name] for name in names}
        columns = {name: column for column, name in enumerate(self.characteristics)}
        return replace(self, characteristics=kept, values=self.values[[columns[name] for name in kept]])

    def on_own_features(self) -> "MeasurementModel":
        """The model with only the points that its characteristics rest on."""
        needed = _needed_surfaces(self.setup, self.characteristics)
        setup = replace(self.setup, probing=Probing(needed, self.probing.placement))
        return replace(self, setup=setup, _measured=_measured_batch(setup))

    def evaluate(self, batch: Floats) -> Floats:
        """The values (runs, m) for points (runs, N, 3); NaN where a fit failed."""
        part = Part(self.setup, batch)
        with np.errstate(invalid="ignore", divide="ignore"):
            for group in self._like_features:
                group.fit_in(part)
        return self._values(part)

    @cached_property
    def _like_features(self) -> list[LikeFeatures]:
        return like_features(self.setup, self._values) if len(self.characteristics) >= FEWEST_FEATURES else []

    def _values(self, part: Part) -> Floats:
        values = np.empty((part.runs, len(self.characteristics)))
        with np.errstate(invalid="ignore", divide="ignore"):
            for column, characteristic in enumerate(self.characteristics.values()):
                values[:, column] = characteristic.values(part)
        return values

    def __reduce__(self) -> tuple[Callable[..., "MeasurementModel"], tuple[object, ...]]:
        # The measured batch holds copies of the points, so it is not sent. A worker fits what it needs.
        return _unpickled, (self.setup, self.characteristics, self.values, self.skipped)


def _unpickled(
    setup: PartSetup, characteristics: Characteristics, values: Floats, skipped: Mapping[str, str]
) -> MeasurementModel:
    return MeasurementModel(setup, characteristics, values, skipped, _measured_batch(setup))


def _measured_batch(setup: PartSetup) -> Part:
    return Part(setup, setup.probing.points[None], measured=True)


def part_of_surfaces(surfaces: Mapping[str, Surface], constructions: Mapping[str, Construction]) -> Part:
    """The measured batch of these surfaces, unfiltered, for fits and datums without any characteristic."""
    return _measured_batch(PartSetup(Probing(surfaces), constructions, {}))


def build_model(
    features: Features,
    characteristics: Characteristics,
    placement: Placement | None = None,
    *,
    earlier: Iterable[Message] = (),
    lenient: bool = False,
    warns: bool = True,
) -> MeasurementModel:
    """The model of the measured features, with the values of their characteristics.

    The model's messages start with the `earlier` ones.
    If `lenient`, a characteristic that cannot be evaluated is skipped, and only all of them are an error.
    Without `warns`, as in a simulated measurement, the fits are not checked.
    """
    setup, unusable = prepare_part(features, characteristics, placement, earlier=earlier, lenient=lenient)
    model = _evaluated(replace(setup, warns=warns), characteristics, unusable, lenient=lenient)
    if not model.characteristics:
        raise none_evaluable(model.skipped)
    return model


def none_evaluable(skipped: Mapping[str, str]) -> InputError:
    """The error that no characteristic is left, with the reason for each that was skipped."""
    reasons = "; ".join(f"{name}: {reason}" for name, reason in skipped.items())
    return InputError(reasons or "there is no characteristic")


def prepare_part(
    features: Features,
    characteristics: Characteristics,
    placement: Placement | None = None,
    *,
    earlier: Iterable[Message] = (),
    lenient: bool = False,
) -> tuple[PartSetup, dict[str, str]]:
    """The features fitted and their filters fixed, and the characteristics that this leaves unusable.

    Only if `lenient` can any be unusable: they rest on a feature that failed, and the reason is given.
    """
    messages, filters, surfaces = Messages(earlier), {}, {}
    broken: dict[str, str] = {}
    on_face = features_on_faces(characteristics)
    for name, feature in counted("Fitting", features.items()):
        if isinstance(feature, Feature):
            with _attempt("features", name, broken if lenient else None):
                surface = prepare_surface(feature, on_face=name in on_face)
                for text in feature.notes:
                    messages.note("how-read", text, feature=name)
                for text in surface.notes:
                    messages.note("surface-prepared", text, feature=name)
                if feature.filter is not None:
                    filters[name] = prepared = feature.filter.prepare(surface.element, surface.points)
                    messages.note("filter-applied", prepared.description, feature=name)
                    messages.extend(message.about(feature=name) for message in prepared.messages)
                surfaces[name] = surface
    if not surfaces:
        raise InputError(next(iter(broken.values()), "there is no feature with points"))
    constructions = {name: item for name, item in features.items() if not isinstance(item, Feature)}
    pairs = [each.opposed for each in characteristics.values()] + [
        each.opposed for each in constructions.values()
    ]
    probing = Probing(_oriented(surfaces, filter(None, pairs), messages), placement or Placement())
    unusable: dict[str, str] = {}
    for name, characteristic in characteristics.items():
        with _attempt("characteristics", name, unusable if lenient else None):
            for needed in dependencies(characteristic.references, features):
                if needed in broken:
                    raise InputError(f"feature {needed!r}: {broken[needed]}")
                feature = features[needed]
                is_its_form = characteristic.is_form and characteristic.references == (needed,)
                if isinstance(feature, Feature) and feature.form_only and not is_its_form:
                    raise InputError(f"feature {needed!r}: {FORM_ONLY}")
                is_of_shape = is_its_form or (
                    characteristic.of_one_shape and characteristic.references == (needed,)
                )
                if isinstance(feature, Feature) and feature.unplaced and not is_of_shape:
                    raise InputError(
                        f"feature {needed!r}: a form plot gives only a form and a size, and no place"
                    )
    return PartSetup(probing, constructions, filters, messages), unusable


def features_on_faces(characteristics: Characteristics) -> set[str]:
    """The features that may be circular tracks on a face, whose normals then run along the axis."""
    return {each.references[0] for each in characteristics.values() if each.reads_faces}


def needed_features(characteristics: Iterable[Characteristic], features: Features) -> list[str]:
    """The names of all features that the characteristics rest on, with datums and what is constructed."""
    return dependencies([name for each in characteristics for name in each.references], features)


def _needed_surfaces(setup: PartSetup, characteristics: Characteristics) -> dict[str, Surface]:
    """The surfaces that the characteristics rest on, in the order of the part's."""
    features = {name: surface.feature for name, surface in setup.probing.surfaces.items()}
    needed = set(needed_features(characteristics.values(), {**features, **setup.constructions}))
    return {name: surface for name, surface in setup.probing.surfaces.items() if name in needed}


def _evaluated(
    setup: PartSetup, characteristics: Characteristics, unusable: Mapping[str, str], *, lenient: bool
) -> MeasurementModel:
    """The model whose measured points are those of `setup`."""
    part, values = _measured_batch(setup), {}
    skipped: dict[str, str] = {}
    for name, characteristic in counted("Measured values", characteristics.items()):
        if name in unusable:
            skipped[name] = unusable[name]
            continue
        with _attempt("characteristics", name, skipped if lenient else None), np.errstate(all="ignore"):
            value = float(characteristic.values(part)[0])
            if not np.isfinite(value):
                raise InputError("the points do not determine it")
            values[name] = value
    kept = {name: characteristics[name] for name in values}
    return MeasurementModel(setup, kept, np.array(list(values.values())), skipped, part)


@contextmanager
def _attempt(table: str, name: str, failures: dict[str, str] | None) -> Iterator[None]:
    """Record an InputError in `failures`, or without those, raise it with its place in the task."""
    with located(f"{table}.{name}"):
        try:
            yield
        except InputError as error:
            if failures is None:
                raise
            failures[name] = str(error)


def _oriented(
    surfaces: dict[str, Surface], pairs: Iterable[tuple[str, str]], messages: Messages
) -> dict[str, Surface]:
    """The surfaces, with a guess at the material side of faces that have no normals.

    Such a face is taken to look away from the middle of the part, and the two faces of a width or a
    mid-plane to look opposite ways. An error of the tip radius then adds up over the width, and is not understated.
    """
    centres = {name: surface.element.point[0] for name, surface in surfaces.items()}
    middle = np.mean(list(centres.values()), axis=0)
    result = {
        name: surface.facing((centres[name] - middle) * (-1 if surface.feature.side == "inner" else 1))
        for name, surface in surfaces.items()
    }
    fixed = {name for name, surface in surfaces.items() if surface.oriented}
    for names in pairs:
        if any(name not in result or result[name].outward is None for name in names):
            continue
        own, other = sorted(names, key=lambda name: name in fixed)
        if own not in fixed:
            if other not in fixed:
                sign = -1 if "inner" in (result[own].feature.side, result[other].feature.side) else 1
                result[other] = result[other].facing(sign * (centres[other] - centres[own]))
            result[own] = result[own].facing(-np.asarray(result[other].outward))
            fixed |= {own, other}
            messages.note(
                "faces-assumed-opposed",
                f"features {names[0]!r} and {names[1]!r} are taken to face opposite ways; "
                "give their normals if they form a step",
                subject=f"features.{names[0]}",
            )
    return result


def remeasured(
    model: MeasurementModel,
    points: Mapping[str, Floats],
    *,
    find_outliers: bool = True,
    thorough: bool = True,
) -> MeasurementModel:
    """The model of a like part, on which some features gave other `points` at the same places.

    Normals, styli and the filters' weights stay. Outliers are found anew, or without `find_outliers` all
    points are kept. A characteristic that cannot be evaluated is skipped. For `thorough`, see PartSetup.
    """
    surfaces, filters = dict(model.probing.surfaces), dict(model.setup.filters)
    for name, own in points.items():
        surfaces[name] = surface = _refitted(surfaces[name], replace(surfaces[name].feature, points=own))
        if (given := surface.feature.filter) is not None and given.outliers:
            del filters[name]
            if (wanted := given if find_outliers else without_outliers(given)) is not None:
                filters[name] = wanted.prepare(surface.element, own)
    probing = Probing(surfaces, model.probing.placement)
    setup = PartSetup(probing, model.setup.constructions, filters, warns=False, thorough=thorough)
    return _evaluated(setup, model.characteristics, {}, lenient=True)


def resampled(
    setup: PartSetup,
    characteristics: Characteristics,
    points: Mapping[str, Floats],
    *,
    filters: Mapping[str, Filter] | None = None,
    dense: bool = True,
) -> MeasurementModel:
    """The model of the same part, on which some features were probed at other places, at `points`.

    It holds only the features that the characteristics rest on. Each keeps its side and the signs of its
    directions. The new points are unfiltered, except by those of `filters` that they can carry.
    If `dense`, they are samples that resolve a smooth surface, and stand for what lies between them too.
    A characteristic that cannot be evaluated is skipped.
    """
    surfaces = _needed_surfaces(setup, characteristics)
    prepared = {name: each for name, each in setup.filters.items() if name not in points}
    for name in (name for name in points if name in surfaces):
        surface, own = surfaces[name], points[name]
        feature = replace(surface.feature.probed_at(own), probe_radius=0.0, filter=None)
        if is_track_on_face(surface):
            feature = replace(feature, normals=np.tile(surface.normals.mean(axis=0), (len(own), 1)))
        surfaces[name] = _refitted(surface, feature)
        if filters and name in filters:
            # Samples that resolve the form can be too sparse for a cut-off, which then leaves the form alone.
            with suppress(InputError):
                prepared[name] = filters[name].prepare(surfaces[name].element, own)
    probing = Probing(surfaces, setup.probing.placement)
    sampled = frozenset(points if dense else ())
    new_setup = PartSetup(
        probing, setup.constructions, prepared, warns=False, thorough=setup.thorough, sampled=sampled
    )
    return _evaluated(new_setup, characteristics, {}, lenient=True)


def _refitted(surface: Surface, feature: Feature) -> Surface:
    """`surface` with the points of `feature`. The fit starts from the old element, and so keeps its signs."""
    element = require_converged(surface.fit(feature.points[None], "least-squares", start=surface.element))
    return replace(surface, feature=feature, points=feature.points, element=element)


def without_outliers(given: Filter) -> Filter | None:
    """The filter without its removal of outliers; None if it does nothing else."""
    return given.model_copy(update={"outliers": None}) if given.upr or given.wavelength else None


def with_points(features: Features, points: Mapping[str, Floats]) -> Features:
    """The features, of which some have other `points` at the same places."""
    return {
        name: replace(each, points=points[name]) if isinstance(each, Feature) and name in points else each
        for name, each in features.items()
    }
