"""What a plan may change, and what it aims at."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from probecast.errors import InputError, argument, located
from probecast.form.nominal import with_nominal
from probecast.form.true_parts import TrueParts
from probecast.geometry.element import FEWEST_POINTS
from probecast.methods.task import Task
from probecast.methods.unknown_forms import ENOUGH_POINTS
from probecast.studies.assumed_forms import assumed_features
from probecast.studies.expected import MOST_POINTS, surface_truths, without_outlier_removal
from probecast.studies.perfect_task import perfect_task, scans_from_above
from probecast.studies.planning.access import access_to, neighbours_of
from probecast.studies.planning.layouts import CandidatePatterns, main_orders
from probecast.tolerancing import filters
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import needed_features
from probecast.tolerancing.references import nominal_of
from probecast.units import quantity, result_unit

_UNAMBIGUOUS = {"cylinder": 10, "cone": 12}  # fewer points can lie on several, about quite different axes
_SMALLEST_TARGET = 1e-12
_LEAST_OPEN = 0.01  # of a feature's area, that can be probed


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The features that are planned, and the characteristics that they are planned for."""

    task: Task  # the perfect one, in which each planned feature is nominal
    parts: TrueParts
    targets: dict[str, float]  # in the units of a result; infinite where there is none
    candidates: dict[str, CandidatePatterns]  # by planned feature
    needs: dict[str, tuple[str, ...]]  # the planned features that each characteristic rests on
    skipped: dict[str, str]  # characteristics that have no part in the plan, with the reason
    unplanned_targets: dict[str, float]  # of those, which the plan only compares their U with
    unjudged: tuple[str, ...]  # planned features on which a skipped characteristic rests
    derived: tuple[str, ...]  # planned features whose nominal shape comes from measured points
    in_the_way: dict[str, tuple[str, ...]]  # by planned feature, the others that its points keep clear of


def scope_of(given: Task, target: float | str | None, ratio: float | None, most: int) -> Scope:
    """The scope of a plan for `target`, or for a `ratio` of each tolerance, with `most` points a feature."""
    task = without_outlier_removal(perfect_task(given))
    if (count := point_count(task)) > MOST_POINTS:
        raise InputError(f"its {count:,} points are more than the limit of {MOST_POINTS:,} for a plan")
    # A characteristic that its own points define keeps them.
    fixed = {
        name for each in task.characteristics.values() if each.keeps_its_points for name in each.own_features
    }
    features = dict(task.features)
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.form is not None and name not in fixed:
            features[name] = with_nominal(feature)
    task = replace(task, features=features)

    from_above = scans_from_above(task)
    parts, whole, skipped = surface_truths(task)
    targets = {name: _target(task, task.characteristics[name], target, ratio) for name in whole}
    aimed = _resting_on(task, [name for name, size in targets.items() if math.isfinite(size)])
    if not aimed:
        reasons = [f"{name}: {reason}" for name, reason in skipped.items()]
        if targets:
            reasons.append(
                "no characteristic has a tolerance or two limits; give a `target` for U in its unit"
            )
        raise InputError(f"there is nothing to plan for: {'; '.join(reasons)}")

    candidates, unjudged = {}, _resting_on(task, skipped)
    assumed = assumed_features(task)
    neighbours, in_the_way = neighbours_of(features), {}
    for name, feature in features.items():
        if isinstance(feature, Feature) and name in aimed - fixed:
            own = _candidates(
                feature,
                most,
                from_above=from_above,
                is_judged=name not in unjudged,
                is_assumed=name in assumed,
            )
            if own is None:
                continue
            access, in_the_way[name] = access_to(
                feature,
                {other: each for other, each in neighbours.items() if other != name},
                is_measured=nominal_of(given.features[name]) is None,
                by_stylus=not from_above,
            )
            own = replace(own, access=access)
            if own.open_share < _LEAST_OPEN:
                limiting = ", ".join(map(repr, in_the_way[name])) or "what it is to avoid"
                raise InputError(
                    f"features.{name}: next to none of it can be probed clear of its edges and of {limiting}; "
                    "check their places and its normal, or give its sampling a smaller margin"
                )
            if own.coarse_steps():
                candidates[name] = own
    if not candidates:
        raise InputError(
            "no feature can be planned: one needs a form, an extent, and a characteristic with a target"
        )
    # Those that are left out of the plan must still be evaluable under it.
    checked = [name for name in skipped if not task.characteristics[name].of_probed_points]
    resting = {name: _resting_on(task, [name]) for name in (*targets, *checked)}
    return Scope(
        task=task,
        parts=parts,
        targets=targets,
        candidates=candidates,
        needs={
            name: tuple(feature for feature in candidates if feature in own) for name, own in resting.items()
        },
        skipped=skipped,
        unplanned_targets={
            name: _target(task, task.characteristics[name], target, ratio) for name in skipped
        },
        unjudged=tuple(name for name in candidates if name in unjudged),
        derived=tuple(name for name in candidates if nominal_of(given.features[name]) is None),
        in_the_way={name: in_the_way[name] for name in candidates},
    )


def point_count(task: Task) -> int:
    """The points of all features together."""
    return sum(len(each.points) for each in task.features.values() if isinstance(each, Feature))


def _resting_on(task: Task, names: Iterable[str]) -> set[str]:
    """The features that the characteristics `names` rest on."""
    return set(needed_features((task.characteristics[name] for name in names), task.features))


def _candidates(
    feature: Feature, most: int, *, from_above: bool, is_judged: bool, is_assumed: bool
) -> CandidatePatterns | None:
    """The patterns that a feature may get, or None if it cannot be planned.

    If not all of its characteristics are judged, it must lose no points. If its form `is_assumed`, an
    evaluation will infer that from the points, so they must be enough to hide no regular shape.
    """
    if feature.nominal is None or feature.form is None or feature.shape == "point":
        return None
    fewest = _UNAMBIGUOUS.get(feature.shape, FEWEST_POINTS[feature.shape])
    if feature.filter is not None:
        fewest = max(fewest, filters.FEWEST_POINTS)
    if is_assumed:
        fewest = max(fewest, ENOUGH_POINTS[feature.shape])
    if not is_judged:
        fewest = max(fewest, len(feature.points))
    return CandidatePatterns(
        patch=feature.nominal.patch,
        fewest=fewest,
        most=max(most, fewest),
        orders=main_orders(feature.form),
        raster=from_above and feature.nominal.pattern.kind == "raster",
        inner=feature.side == "inner",
        fewest_rows=2 if is_judged and not is_assumed else 3,  # two rows cannot see a bow or a barrel
    )


def _target(
    task: Task, characteristic: Characteristic, target: float | str | None, ratio: float | None
) -> float:
    """The smaller of `target` and the `ratio` of the tolerance, as far as each applies, in a result's unit."""
    sizes = [math.inf]
    if ratio is not None and (tolerance := characteristic.tolerance_width):
        sizes.append(ratio * tolerance)
    if target is not None and characteristic.dimension == _target_dimension(task, target):
        sizes.append(quantity(target, characteristic.dimension, task.units))
    return min(sizes) * result_unit(characteristic.dimension).factor


def _target_dimension(task: Task, target: float | str) -> str:
    """The dimension of the characteristics that `target` is for. A bare number is a length, if any is."""
    present, faults = {each.dimension for each in task.characteristics.values()}, []
    with located(argument("target")):
        for dimension in sorted(present, key=("length", "angle", "ratio").index):
            try:
                size = quantity(target, dimension, task.units)
            except InputError as error:
                faults.append(error)
                continue
            if size < _SMALLEST_TARGET:
                raise InputError("must be greater than zero")
            return dimension
        raise faults[0]
