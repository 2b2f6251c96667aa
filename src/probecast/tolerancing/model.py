"""The measurement model: the one function from points to characteristics."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.messages import Message, Messages
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Features, Part, PartSetup
from probecast.tolerancing.probing import Placement, Probing
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.surface import Surface, prepare_surface


@dataclass(frozen=True)
class MeasurementModel:
    """Made by `build_model`. Threads share it, and it can be pickled."""

    setup: PartSetup
    characteristics: Mapping[str, Characteristic]
    values: Floats  # (m,), from the measured points
    skipped: Mapping[str, str]  # characteristics that cannot be evaluated, with the reason

    @property
    def probing(self) -> Probing:
        return self.setup.probing

    def column(self, name: str) -> int:
        """Where a characteristic stands in `values` and in the runs."""
        return list(self.characteristics).index(name)

    def measured(self) -> Part:
        """The batch of the measured points. It is kept, with its fits, since many ask for it."""
        if "_measured" not in vars(self):
            vars(self)["_measured"] = Part(self.setup, self.probing.points[None], measured=True)
        return vars(self)["_measured"]

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_measured"}

    def evaluate(self, batch: Floats) -> Floats:
        """Points (runs, N, 3) to values (runs, m); NaN where a fit failed."""
        part, values = Part(self.setup, batch), np.empty((len(batch), len(self.characteristics)))
        with np.errstate(invalid="ignore", divide="ignore"):
            for column, characteristic in enumerate(self.characteristics.values()):
                values[:, column] = characteristic.values(part)
        return values


def build_model(
    features: Features,
    characteristics: Mapping[str, Characteristic],
    placement: Placement | None = None,
    *,
    correction: float = 1.0,
    earlier: Iterable[Message] = (),
    lenient: bool = False,
) -> MeasurementModel:
    """Evaluate the measured points. If `lenient`, a characteristic that fails is skipped, not an error.

    The model's messages start with the `earlier` ones.
    """
    messages, filters, surfaces = Messages(earlier), {}, {}
    broken: dict[str, str] = {}
    on_face = {item.references[0] for item in characteristics.values() if item.reads_faces}
    for name, feature in features.items():
        if isinstance(feature, Feature):
            with _attempt("features", name, broken if lenient else None):
                surface = prepare_surface(_scaled(feature, correction), on_face=name in on_face)
                for text in feature.notes:
                    messages.note("how-read", text, feature=name)
                for text in surface.notes:
                    messages.note("surface-prepared", text, feature=name)
                if feature.filter is not None:
                    filters[name] = prepared = feature.filter.prepare(surface.element, surface.points)
                    messages.note("filter", prepared.description, feature=name)
                    messages.extend(message.about(feature=name) for message in prepared.messages)
                surfaces[name] = surface
    if not surfaces:
        raise InputError(next(iter(broken.values()), "there is no feature with points"))
    probing = Probing(_oriented(surfaces, characteristics, messages), placement or Placement())
    constructions = {name: item for name, item in features.items() if not isinstance(item, Feature)}
    setup = PartSetup(probing, constructions, filters, messages)
    part, values = Part(setup, probing.points[None], measured=True), {}
    skipped: dict[str, str] = {}
    for name, characteristic in characteristics.items():
        with _attempt("characteristics", name, skipped if lenient else None), np.errstate(all="ignore"):
            for needed in dependencies(characteristic.references, features):
                if needed in broken:
                    raise InputError(f"feature {needed!r}: {broken[needed]}")
            value = float(characteristic.values(part)[0])
            if not np.isfinite(value):
                raise InputError("the points do not determine it")
            values[name] = value
    if not values:
        raise InputError(
            "; ".join(f"{name}: {why}" for name, why in skipped.items()) or "there is no characteristic"
        )
    kept = {name: characteristics[name] for name in values}
    model = MeasurementModel(setup, kept, np.array(list(values.values())), skipped)
    vars(model)["_measured"] = part
    return model


def _scaled(feature: Feature, factor: float) -> Feature:
    if factor == 1:
        return feature
    return replace(feature, points=feature.points * factor, probe_radius=feature.probe_radius * factor)


@contextmanager
def _attempt(table: str, name: str, failures: dict[str, str] | None) -> Iterator[None]:
    with located(f"{table}.{name}"):
        try:
            yield
        except InputError as error:
            if failures is None:
                raise
            failures[name] = str(error)


def _oriented(
    surfaces: dict[str, Surface], characteristics: Mapping[str, Characteristic], messages: Messages
) -> dict[str, Surface]:
    """Guess the material side of faces without normals, so that a tip radius error is not understated."""
    centres = {name: surface.element.point[0] for name, surface in surfaces.items()}
    middle = np.mean(list(centres.values()), axis=0)
    result = {
        name: surface.facing((centres[name] - middle) * (-1 if surface.feature.side == "inner" else 1))
        for name, surface in surfaces.items()
    }
    fixed = {name for name, surface in surfaces.items() if surface.oriented}
    for characteristic in characteristics.values():
        names = characteristic.opposed
        if names is None or any(name not in result or result[name].outward is None for name in names):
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
