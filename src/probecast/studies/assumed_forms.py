"""The form that a study assumes for a feature whose task gives none.

Its size σ, as an rms, comes from the first of these that the task has:

    a process    the rms of all sizes up to the process's largest, which is that largest over √3
    a tolerance  a twelfth of the tightest one that rests on the feature, but no more than for an unknown process
    neither      as for an unknown process

A measured feature gets at least the rms of its own residuals.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.errors import InputError
from probecast.geometry.patch import Patch, patch_around
from probecast.geometry.residuals import residuals
from probecast.messages import Messages
from probecast.methods.task import Task
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import FormModel, Lobes, Waves
from probecast.tolerancing.model import features_on_faces
from probecast.tolerancing.processes import PROCESSES, FormChoice, tolerance_factor
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.surface import prepare_surface

REMEDY = 'name the process in `form`, such as "ground" or "milled"; or give the feature a form model'

# A form's peak-to-valley is about four times its rms, so it then takes a third of the tolerance.
_SIGMAS_A_TOLERANCE = 12
# Waves as long as the feature, and shorter ones: each one's share of the variance, and of the feature's size.
_WAVES = ((0.8, 1.0), (0.2, 0.25))
# Round a whole turn, the variance of the lobes falls with the cube of their order.
_HIGHEST_ORDER, _FALL = 15, 3
_AXIAL_SHARE = (
    0.15  # of a wall's variance: for taper and barrel (order 0), and as much for a bent axis (order 1)
)
_LEAST_SIZE = 3.0  # mm: ISO 286 gives all smaller sizes the same tolerance


@dataclass(frozen=True, kw_only=True)
class AssumedForm(FormModel):
    """A form model that the task does not give."""

    choice: FormChoice  # under which an evaluation will infer the form instead


def with_assumed_forms(task: Task) -> Task:
    """The task in which each feature that is in use, and whose form is unknown, has an assumed model and a note."""
    features, messages = dict(task.features), Messages(task.messages)
    on_faces = features_on_faces(task.characteristics)
    for name, tightest in _tightest_tolerances(task).items():
        feature = features[name]
        if not isinstance(feature, Feature) or not _is_unknown(feature, task):
            continue
        try:
            patch, shown = _patch_and_residuals(feature, on_face=name in on_faces)
        except InputError:  # the evaluation will name the fault, or skip what rests on the feature
            continue
        sigma, reason = _sigma(feature, _size(feature, patch), tightest)
        if shown > sigma:
            sigma, reason = shown, "to be as large as its points show"
        features[name] = replace(feature, form=_model(feature, patch, sigma), form_choice=None)
        messages.note("form-assumed", f"its form is assumed {reason}", feature=name)
    return replace(task, features=features, messages=tuple(messages))


def assumed_features(task: Task) -> dict[str, Feature]:
    """The features to which `with_assumed_forms` has given a form."""
    features = task.features.items()
    return {
        name: each
        for name, each in features
        if isinstance(each, Feature) and isinstance(each.form, AssumedForm)
    }


def _is_unknown(feature: Feature, task: Task) -> bool:
    """Whether the task leaves the form open: an evaluation would infer it, or will once there are points."""
    if feature.form is not None:
        return False
    if feature.form_choice is None:
        return task.cautious and feature.perfect
    return feature.form_choice in PROCESSES


def _tightest_tolerances(task: Task) -> Mapping[str, float]:
    """For each feature in use, the tightest tolerance of a length that rests on it, also as a datum; or infinity."""
    tightest: dict[str, float] = {}
    for characteristic in task.characteristics.values():
        tolerance = characteristic.tolerance_width if characteristic.dimension == "length" else None
        for name in dependencies(characteristic.references, task.features):
            tightest[name] = min(tightest.get(name, math.inf), tolerance or math.inf)
    return tightest


def _patch_and_residuals(feature: Feature, *, on_face: bool) -> tuple[Patch | None, float]:
    """The patch that the feature covers, if it is no set of single points, and the rms of its residuals."""
    if feature.shape == "point":
        return None, 0.0
    surface = prepare_surface(feature, on_face=on_face)
    if feature.nominal is not None:
        return feature.nominal.patch, 0.0
    deviations = residuals(surface.element, surface.points[None])
    return patch_around(surface.element, surface.points), float(np.sqrt(np.mean(deviations**2)))


def _size(feature: Feature, patch: Patch | None) -> float:
    """The nominal size that tolerances grow with: a diameter, or else a diagonal."""
    if patch is None:
        return float(np.linalg.norm(np.ptp(feature.points, axis=0)))
    return 2 * patch.radius or math.hypot(*patch.sides)


def _sigma(feature: Feature, size: float, tightest: float) -> tuple[float, str]:
    """The rms form, and where it comes from, in words."""
    choice = feature.form_choice or "unknown"
    process = PROCESSES[choice]
    usual = process.largest / math.sqrt(3) * tolerance_factor(max(size, _LEAST_SIZE))
    if choice == "unknown" and tightest / _SIGMAS_A_TOLERANCE < usual:
        return (
            tightest / _SIGMAS_A_TOLERANCE,
            "to take about a third of the tightest tolerance that rests on it",
        )
    return usual, f"from {process.description}"


def _model(feature: Feature, patch: Patch | None, sigma: float) -> AssumedForm:
    """A form with long waves and short ones. Single points span no surface, so theirs is white."""
    choice = feature.form_choice or "unknown"
    if patch is None:
        return AssumedForm(choice=choice, white=sigma)
    closed = None
    if feature.nominal is not None and patch.radius and patch.shape != "sphere":
        closed = patch.closed and feature.nominal.pattern.kind != "raster"
    if patch.closed and patch.shape != "sphere":
        return AssumedForm(choice=choice, lobes=(_lobes(patch, sigma),), closed=closed)
    size = (
        2 * patch.radius * math.sin(min(patch.cap, math.pi / 2))
        if patch.shape == "sphere"
        else max(patch.sides)
    )
    waves = tuple(Waves(sigma * math.sqrt(share), length * size) for share, length in _WAVES)
    return AssumedForm(choice=choice, waves=waves, closed=closed)


def _lobes(patch: Patch, sigma: float) -> Lobes:
    """The harmonics of a whole circle, or of a wall, on which they change over its length."""
    axial = _AXIAL_SHARE if patch.length else 0.0
    falling = np.arange(2.0, _HIGHEST_ORDER + 1) ** -_FALL
    shares = np.concatenate([[axial, axial], (1 - 2 * axial) * falling / falling.sum()])
    return Lobes(tuple((sigma * np.sqrt(shares)).tolist()), patch.length or math.inf)
