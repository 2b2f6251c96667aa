"""Whether a result is about the whole surface or about the probed points."""

from typing import Literal

from probecast.methods.problem import Problem
from probecast.tolerancing.references import dependencies

Measurand = Literal["probed-points", "surface"]

_ROUGH = 1 / 3  # a white part above this share of the smooth one matters to a zone


def measured_features(problem: Problem, names: tuple[str, ...]) -> list[str]:
    """The features with points that `names` rest on."""
    return [
        name for name in dependencies(names, problem.task.features) if name in problem.model.probing.surfaces
    ]


def own_features(problem: Problem, name: str) -> list[str]:
    """The measured features of a characteristic, without its datums."""
    return measured_features(problem, problem.model.characteristics[name].own_features)


def extreme_features(problem: Problem, name: str) -> list[str]:
    """The measured features whose extreme points a characteristic rests on."""
    characteristic = problem.model.characteristics[name]
    rests_on = characteristic.rests_on(problem.model.measured())
    if rests_on == "contact datums":
        return measured_features(problem, characteristic.datum_features)
    return own_features(problem, name) if rests_on == "extremes" else []


def measurand(problem: Problem, name: str, *, dense: bool = False) -> tuple[Measurand, tuple[str, ...]]:
    """The measurand, and notes on it. `dense` says that shapes were drawn between the points."""
    form, characteristic = problem.form, problem.model.characteristics[name]
    if form is None:
        return "probed-points", ()
    needed = measured_features(problem, characteristic.references)
    if not any(feature in form.features for feature in needed):
        return "probed-points", ()
    own, extreme = own_features(problem, name), extreme_features(problem, name)
    rests_on = characteristic.rests_on(problem.model.measured())
    drawn, notes = form.smooth if dense else (), []
    for feature in (feature for feature in extreme if feature in form.features):
        model, between = form.features[feature].model, form.features[feature].between
        if feature not in drawn:
            why = (
                ""
                if model.smooth or characteristic.of_probed_points
                else ": white form has no peak-to-valley of its own; give harmonics or a length"
            )
            problem.messages.warn(
                "extremes-of-probed-points",
                f"it rests on the probed points of {feature!r}, not on all its surface{why}",
                characteristic=name,
            )
            continue
        if model.white:
            notes.append(
                f"the white form of {feature!r} counts as roughness, which is no part of the surface"
            )
        if model.white > _ROUGH * model.smooth:
            problem.messages.warn(
                "white-form-excluded",
                f"the surface is that of {feature!r} without its white form of {1e3 * model.white:.3g} µm, "
                "as a filter would leave it; unfiltered, its peaks are higher",
                characteristic=name,
            )
        if between is not None and between.unresolved:
            problem.messages.warn(
                "form-unresolved",
                f"the form of {feature!r} has waves too short to be drawn over its whole extent, "
                "so its peaks are only roughly right",
                characteristic=name,
            )
    if bare := [feature for feature in needed if feature not in form.features]:
        notes.append(f"the form of {', '.join(map(repr, bare))} is not included, for want of a form model")
    covered = drawn if rests_on == "extremes" else form.features
    return "surface" if all(feature in covered for feature in own) else "probed-points", tuple(notes)
