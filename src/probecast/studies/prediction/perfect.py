"""The perfect part behind a task, and the directions in which its form lies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.geometry.vectors import dot, perpendiculars
from probecast.messages import Messages
from probecast.methods.problem import Problem, build_problem
from probecast.methods.task import Task
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import FormField, has_surface
from probecast.tolerancing.part import Features
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.tolerancing.surface import Surface, prepare_surface

_STEEP = 0.25  # a normal's z, below which a height cannot stand for a deviation


@dataclass(frozen=True)
class Direction:
    """One independent draw of a feature's form moves its points along `vectors`."""

    field: FormField | None  # None for a point
    vectors: Floats  # (n, 3): the displacements for a unit of deviation


def directions(surface: Surface, *, upward: bool = False) -> list[Direction]:
    """One for a surface, two for an axis, and three for a point without a normal.

    `upward` moves points along z alone, so that a scan stays on its raster.
    """
    form, element, points = surface.feature.form, surface.element, surface.points
    assert form is not None
    if element.shape == "point":
        ways = [surface.normals] if surface.normals.any() else np.eye(3)[:, None] + 0 * points
        return [Direction(None, way) for way in ways]
    if not has_surface(element):
        across = perpendiculars(element.direction)
        return [Direction(form.on(replace(element, normal=way), points), way + 0 * points) for way in across]
    field = form.on(element, points)
    normals = field.normals(points)
    if not np.median(np.abs(dot(normals, surface.normals))) > 0.5:
        normals = surface.normals  # a circle that is probed on a face
    if upward and (gentle := np.abs(normals[:, 2]) > _STEEP).any():
        normals = normals.copy()
        normals[gentle] = np.eye(3)[2] / normals[gentle, 2:]
    return [Direction(field, normals)]


def looks_down(task: Task) -> bool:
    return task.instrument is not None and task.instrument.scans_from_above


def perfect_task(task: Task) -> Task:
    """The task at 20 °C, with measured points that have a form model put on their least-squares element."""
    messages = Messages(task.messages)
    factor, features = _correction(task), dict(task.features)
    for name, feature in task.features.items():
        if isinstance(feature, Feature) and not nominal_of(feature):
            with located(f"features.{name}"):
                feature = _scaled(feature, factor)
                features[name] = feature if feature.form is None else _perfect(feature, looks_down(task))
    references = [name for each in task.characteristics.values() for name in each.references]
    used = {name: features[name] for name in dependencies(references, features)}
    used = {name: feature for name, feature in used.items() if isinstance(feature, Feature)}
    if not any(feature.form for feature in used.values() if isinstance(feature, Feature)):
        raise InputError(
            "no feature has a form, so the part would be perfect and U too small; give the form to expect, as in "
            'form = "1 um" (form = 0 says that it is perfect)'
        )
    _remark(used, messages)
    return replace(task, features=features, messages=tuple(messages))


def _remark(features: Features, messages: Messages) -> None:
    for name, feature in features.items():
        assert isinstance(feature, Feature)
        if nominal_of(feature) and feature.form is None:
            messages.warn(
                "no-form-perfect",
                f"feature {name!r} has no form, so it is perfect in every part, and U may be too small",
                subject=f"features.{name}",
            )
        elif feature.form is None:
            messages.note(
                "no-form-as-measured",
                f"feature {name!r} has no form model, so every part has its points as measured",
                subject=f"features.{name}",
            )
        elif not nominal_of(feature):
            messages.note(
                "points-replaced-by-form",
                f"its points give the least-squares {feature.shape} and the places to probe; "
                "their own deviations are replaced by draws of its form",
                feature=name,
            )


def _perfect(feature: Feature, upward: bool) -> Feature:
    surface = prepare_surface(feature)
    points = surface.points
    for direction in directions(surface, upward=upward):
        if (field := direction.field) is None:
            continue
        if field.frame.shape == "circle" or not (upward or field.frame.flat):
            points = field.frame.placed(field.frame.feet(points))
            continue
        for _ in range(1 if field.frame.flat else 4):  # Newton steps along the vectors
            off = dot(points - field.frame.placed(field.frame.feet(points)), normals := field.normals(points))
            points = points - (off / dot(normals, direction.vectors))[:, None] * direction.vectors

    return replace(surface.feature, points=points, probe_radius=0.0, resolution=0.0, perfect=True)


def build_true_problem(
    task: Task, points: Mapping[str, Floats], only: tuple[str, ...] = (), *, with_form: bool = True
) -> Problem:
    """Pose a task whose points need no correction, with `points` in place of those features' own."""
    factor, features = _correction(task), dict(task.features)
    for name, feature in task.features.items():
        if isinstance(feature, Feature):
            features[name] = _scaled(replace(feature, points=points.get(name, feature.points)), 1 / factor)
    return build_problem(replace(task, features=features), only, with_form=with_form)


def without_outliers(features: Features) -> Features:
    """A perfect feature has none to remove."""
    result = dict(features)
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.form and (own := feature.filter) and own.outliers:
            rest = own.model_copy(update={"outliers": None}) if own.upr or own.wavelength else None
            result[name] = replace(feature, filter=rest)
    return result


def _correction(task: Task) -> float:
    return 1.0 if task.instrument is None else task.instrument.correction


def _scaled(feature: Feature, factor: float) -> Feature:
    if factor == 1:
        return feature
    return replace(feature, points=feature.points * factor, probe_radius=feature.probe_radius * factor)
