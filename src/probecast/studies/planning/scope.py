"""What a plan may change, and what it aims at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probecast.errors import InputError, argument, located
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.patch import Patch, patch_around
from probecast.geometry.patterns import Pattern
from probecast.methods.task import Task
from probecast.studies.planning.layouts import CandidatePatterns, main_orders
from probecast.studies.prediction.perfect import looks_down, perfect_task
from probecast.studies.prediction.true_parts import TrueParts
from probecast.tolerancing import filters
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature, Nominal
from probecast.tolerancing.part import Part
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.tolerancing.surface import ROUND, prepare_surface
from probecast.units import quantity, result_unit

MAX_FIXED_POINTS = 100_000
_UNAMBIGUOUS = {"cylinder": 10, "cone": 12}  # fewer points can lie on several, about quite different axes


@dataclass(frozen=True)
class Scope:
    parts: TrueParts
    targets: dict[str, float]  # in the units of a result; infinite where there is none
    layouts: dict[str, CandidatePatterns]  # of the features that are planned
    needs: dict[str, tuple[str, ...]]
    skipped: dict[str, str]
    unjudged: tuple[str, ...]  # planned features on which a skipped characteristic rests
    derived: tuple[str, ...]  # planned features whose nominal shape comes from measured points


def scope_of(given: Task, target: float | str | None, ratio: float | None, most: int) -> Scope:
    task = perfect_task(given)
    count = sum(len(each.points) for each in task.features.values() if isinstance(each, Feature))
    if count > MAX_FIXED_POINTS:
        raise InputError(f"its {count:,} points are more than the limit of {MAX_FIXED_POINTS:,} for a plan")
    fixed = {each.references[0] for each in task.characteristics.values() if each.of_probed_points}
    derived = {
        name: taken
        for name, feature in task.features.items()
        if isinstance(feature, Feature) and name not in fixed and (taken := _derived(feature))
    }
    parts = TrueParts.of(replace(task, features={**task.features, **derived}))
    skipped, targets = dict(parts.skipped), {}
    for model, _ in parts.surfaces:
        part = model.measured()
        for name, characteristic in model.characteristics.items():
            if bare := _without_peaks(task, characteristic, part):
                skipped[name] = (
                    f"it rests on the peaks of {bare!r}, which only a smooth form model describes; give that "
                    'feature one, as in form = { sigma = "1 um", length = "10 mm" }, or harmonics'
                )
            else:
                targets[name] = _target(task, characteristic, part, target, ratio)
    targets = {name: targets[name] for name in task.characteristics if name in targets}
    aimed = _resting(task, [name for name, size in targets.items() if math.isfinite(size)])
    if not aimed:
        reasons = [f"{name}: {reason}" for name, reason in skipped.items()]
        if targets:
            reasons.append(
                "no characteristic has a tolerance or two limits; give a `target` for U in its unit"
            )
        raise InputError(f"there is nothing to plan for: {'; '.join(reasons)}")
    layouts, unjudged = {}, _resting(task, list(skipped))
    for name, feature in parts.task.features.items():
        nominal = nominal_of(feature)
        if (
            isinstance(feature, Feature)
            and nominal
            and feature.form
            and name in aimed - fixed
            and feature.shape != "point"
        ):
            own = task.features[name]
            assert isinstance(own, Feature)
            fewest = max(
                _UNAMBIGUOUS.get(own.shape, FEWEST_POINTS[own.shape]),
                filters.FEWEST_POINTS * bool(own.filter),
                len(own.points) * (name in unjudged),
            )
            raster = looks_down(task) and nominal.pattern.kind == "raster"
            layouts[name] = CandidatePatterns(
                nominal.patch,
                fewest,
                max(most, fewest),
                main_orders(feature.form),
                raster,
                feature.side == "inner",
                3 if name in unjudged else 2,  # two rows cannot see a bow or a barrel
            )
            if not layouts[name].rungs():
                del layouts[name]
    if not layouts:
        raise InputError(
            "no feature can be planned: one needs a form, an extent, and a characteristic with a target"
        )
    # Those that are left out of the plan must still be evaluable under it.
    checked = [name for name in skipped if not task.characteristics[name].of_probed_points]
    needs = {name: tuple(f for f in layouts if f in _resting(task, [name])) for name in (*targets, *checked)}
    shared, measured = (tuple(name for name in layouts if name in group) for group in (unjudged, derived))
    return Scope(parts, targets, layouts, needs, skipped, shared, measured)


def _resting(task: Task, names: list[str]) -> set[str]:
    return set(
        dependencies([f for name in names for f in task.characteristics[name].references], task.features)
    )


def _derived(feature: Feature) -> Feature | None:
    """A feature with measured points and a form, with the patch that its points span."""
    if feature.form is None or nominal_of(feature) or feature.shape == "point" or feature.scan:
        return None
    surface = prepare_surface(feature)
    on_a_face = feature.shape in ROUND and feature.normals is not None and surface.side is None
    if on_a_face or len(set(feature.styli)) > 1:
        return None
    patch = patch_around(surface.element, surface.points)
    normal = patch.axes[2] if feature.shape == "circle" else surface.outward
    return replace(
        feature, normal=normal, normals=None, planar=False, side=surface.side or feature.side, styli=feature.styli[:1],
        nominal=Nominal(patch, Pattern("even", (len(feature.points),))), perfect=True,
    )  # fmt: skip


def _without_peaks(task: Task, characteristic: Characteristic, part: Part) -> str | None:
    """On a surface with no smooth form, fewer points would always look better."""
    if characteristic.rests_on(part) != "extremes":
        return None
    for name in dependencies(characteristic.own_features, task.features):
        feature = task.features[name]
        if (
            isinstance(feature, Feature)
            and feature.shape != "point"
            and not (feature.form and feature.form.smooth)
        ):
            return name
    return None


def _target(
    task: Task, characteristic: Characteristic, part: Part, target: float | str | None, ratio: float | None
) -> float:
    sizes, (low, high) = [math.inf], characteristic.specification(part) or (None, None)
    low = 0.0 if low is None and characteristic.takes_tolerance else low
    if ratio is not None and low is not None and high is not None and high > low:
        sizes.append(ratio * (high - low))
    if target is not None and characteristic.dimension == target_dimension(task, target):
        sizes.append(quantity(target, characteristic.dimension, task.units))
    return min(sizes) * result_unit(characteristic.dimension).factor


def target_dimension(task: Task, target: float | str) -> str:
    """A bare number is a length, unless the task has none."""
    dimensions, faults = sorted({each.dimension for each in task.characteristics.values()}, key=len)[::-1], []
    with located(argument("target")):
        for dimension in dimensions:
            try:
                size = quantity(target, dimension, task.units)
            except InputError as error:
                faults.append(error)
                continue
            if size < 1e-12:
                raise InputError("must be greater than zero")
            return dimension
        raise faults[0]


def sampling_keys(pattern: Pattern) -> dict[str, Any]:
    counts = pattern.counts[0] if len(pattern.counts) == 1 else list(pattern.counts)
    keys = {"pattern": pattern.kind, "points": counts, "turns": pattern.turns, "pitch": pattern.pitch}
    return {key: value for key, value in keys.items() if value}


def shape_keys(feature: Feature, patch: Patch) -> Mapping[str, Any]:
    """A nominal feature's keys, in millimetres and degrees."""
    flat = not patch.radius
    keys = {
        "centre": patch.centre,
        "direction": None if patch.shape == "circle" else patch.axes[0 if flat else 2],
        "normal": feature.normal,
        "diameter": 2 * patch.radius or None,
        "length": patch.length or None,
        "width": patch.width or None,
        "angle": math.degrees(patch.angle) or None,
        "arc": patch.arc and np.degrees(patch.arc),
        "cap": math.degrees(patch.cap) if patch.shape == "sphere" else None,
    }
    numbers = {key: (np.round(value, 9) + 0.0).tolist() for key, value in keys.items() if value is not None}
    words = {"side": feature.side, "stylus": next(iter(feature.styli), None)}
    return numbers | {key: value for key, value in words.items() if value}
