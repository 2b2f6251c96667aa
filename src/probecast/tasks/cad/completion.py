"""From the tables of a task on a model to its features, and to characteristics that have their nominals."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.errors import InputError, located, unknown
from probecast.schema import ReadContext
from probecast.simulation.settings import Progress
from probecast.tasks.cad.frames import Frames
from probecast.tasks.cad.model import Model
from probecast.tasks.cad.nominals import Completed, completed, datums_of, own_features
from probecast.tasks.cad.scene import Scene, Unavailable
from probecast.tasks.cad.table import ModelTable
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction, Features
from probecast.tolerancing.references import dependencies
from probecast.units import quantity

# Stands for a feature on faces until its points are found, which is done only for those in use.
_NOT_YET_FOUND = Feature(shape="point", points=np.empty((0, 3)))


@dataclass(frozen=True)
class OnItsModel:
    features: Features  # those that are in use, and have points
    characteristics: Mapping[str, Completed]
    skipped: Mapping[str, str]


def complete_on_model(
    model: ModelTable,
    tables: Mapping[str, Any],
    found: Features,
    characteristics: Mapping[str, Any],
    context: ReadContext,
    progress: Progress | None,
    read: Model | None,
) -> OnItsModel:
    """`tables` are those of all features, and `found` the features that name no faces.

    The model's file is read here, unless it is `read` already.
    """
    on_faces = {name: table for name, table in tables.items() if name not in found}
    widest = _widest_zone(characteristics, context)
    scene = Scene.of(model, on_faces, context, widest_zone=widest, progress=progress, model=read)
    features: dict[str, Feature | Construction] = {name: found.get(name, _NOT_YET_FOUND) for name in tables}
    needs = {name: _needs(table, features, context, name) for name, table in characteristics.items()}
    in_use = [name for name in on_faces if any(name in own for own in needs.values())]
    unavailable = {}
    for number, name in enumerate(in_use):
        if progress is not None:
            progress("Finding features", number, len(in_use))
        try:
            with located(f"features.{name}"):
                features[name] = scene.feature(name)
        except Unavailable as reason:
            unavailable[name] = f"feature {name!r}: {reason}"
    skipped = {
        name: next(unavailable[each] for each in own if each in unavailable)
        for name, own in needs.items()
        if not unavailable.keys().isdisjoint(own)
    }
    frames, tables_left = (
        Frames(scene, features),
        {k: v for k, v in characteristics.items() if k not in skipped},
    )
    _settle_targets(frames, tables_left)
    complete = {}
    for name, table in tables_left.items():
        try:
            complete[name] = completed(table, frames, f"characteristics.{name}")
        except Unavailable as reason:
            skipped[name] = str(reason)
    for name, why in list(skipped.items()):
        if isinstance(lower := characteristics[name].get("lower"), Mapping):
            skipped[str(lower.get("name") or f"{name}.lower")] = why
    for name, text in model.remarks.items():
        if name in complete:
            context.messages.warn("model-remark", text, characteristic=name)
    kept = {each for name in complete for each in needs[name]}
    skipped |= {name: why for name, why in model.skipped.items() if name not in characteristics}
    return OnItsModel({name: each for name, each in features.items() if name in kept}, complete, skipped)


def _needs(table: Mapping[str, Any], features: Features, context: ReadContext, name: str) -> list[str]:
    """The features that a characteristic rests on."""
    with located(f"characteristics.{name}"):
        named = [*own_features(table, context.features), *(datum for datum, _ in datums_of(table, features))]
        if isinstance(face := table.get("projected_from"), str):
            named.append(face)
        if not named:
            raise InputError("this is required", key="feature")
        for each in named:
            if each not in features:
                raise unknown("feature", each, features)
        return dependencies(named, features)


def _settle_targets(frames: Frames, characteristics: Mapping[str, Any]) -> None:
    """Each target is placed by the fullest frame that it is part of."""
    systems = [
        tuple(name for name, _ in datums_of(table, frames.features)) for table in characteristics.values()
    ]
    done: set[str] = set()
    for datums in sorted(dict.fromkeys(systems), key=len, reverse=True):
        with suppress(Unavailable):  # it is raised again for each characteristic with these datums
            frames.settle_targets(datums, done)


def _widest_zone(characteristics: Mapping[str, Any], context: ReadContext) -> float:
    widths = [0.0]
    for table in characteristics.values():
        with suppress(InputError):  # it is raised again when the characteristic is read
            widths.append(quantity(table.get("tolerance", 0.0), "length", context.units))
    return max(widths)
