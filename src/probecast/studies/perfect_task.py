"""The task of the perfect part, from which a prediction and a plan start."""

from collections.abc import Mapping
from dataclasses import replace

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.form.nominal import perfect_feature
from probecast.instruments.correction import Correction
from probecast.messages import Messages
from probecast.methods.problem import Problem, build_problem
from probecast.methods.task import Task
from probecast.methods.unknown_forms import without_inference
from probecast.studies.assumed_forms import with_assumed_forms
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import features_on_faces, needed_features, with_points


def scans_from_above(task: Task) -> bool:
    """Whether the task's instrument takes heights along z, on a raster."""
    return task.instrument is not None and task.instrument.scans_from_above


def perfect_task(task: Task) -> Task:
    """The task at the reference temperature, with each feature that has a form model on its perfect surface.

    A form that an evaluation would infer is assumed instead, since the part is not there yet. Other measured
    points without a form model keep their own deviations.
    """
    task, _ = without_inference(with_assumed_forms(task))
    # Nominal features are at the reference temperature already.
    measured = {n: f for n, f in task.features.items() if isinstance(f, Feature) and not f.perfect}
    features = {**task.features, **_correction(task).applied(measured)}
    from_above, on_faces = scans_from_above(task), features_on_faces(task.characteristics)
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.form is not None:
            with located(f"features.{name}"):
                features[name] = perfect_feature(feature, from_above=from_above, on_face=name in on_faces)
    needed = needed_features(task.characteristics.values(), features)
    used = {name: feature for name in needed if isinstance(feature := features[name], Feature)}
    if not task.cautious and not any(feature.form for feature in used.values()):
        raise InputError(
            "no feature has a form, so the part would be perfect and U too small; give the form to expect, as in "
            'form = "1 um" (form = 0 says that it is perfect)'
        )
    messages = Messages(task.messages)
    for name, feature in used.items():
        _say_what_varies(name, feature, messages, was_perfect=name not in measured)
    return replace(task, features=features, messages=tuple(messages))


def build_true_problem(
    task: Task, points: Mapping[str, Floats], only: tuple[str, ...] = (), *, with_form: bool = True
) -> Problem:
    """The problem of a perfect task, with true `points` in place of some features' own.

    True points need no correction, so the one that the problem will apply is first undone.
    """
    features = _correction(task).undone(with_points(task.features, points))
    return build_problem(replace(task, features=features), only, with_form=with_form)


def _correction(task: Task) -> Correction:
    return Correction() if task.instrument is None else task.instrument.correction(task.placement)


def _say_what_varies(name: str, feature: Feature, messages: Messages, *, was_perfect: bool) -> None:
    if feature.form is None and feature.perfect:
        messages.warn(
            "form-taken-as-perfect",
            f"feature {name!r} has no form, so it is perfect in every part, and U may be too small",
            subject=f"features.{name}",
        )
    elif feature.form is None:
        messages.note(
            "form-taken-as-measured",
            f"feature {name!r} has no form model, so every part has its points as measured",
            subject=f"features.{name}",
        )
    elif not was_perfect:
        messages.note(
            "points-replaced-by-form",
            f"its points give the least-squares {feature.shape} and the places to probe; "
            "their own deviations are replaced by draws of its form",
            feature=name,
        )
