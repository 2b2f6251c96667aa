"""Whether a result is about the whole surface or about the probed points."""

from typing import Literal

from probecast.methods.problem import Problem
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.reliance import reliance

Measurand = Literal["probed-points", "surface"]
# Texture is what a form model leaves out, and a profile has a nominal for each probed point.
OF_POINTS = ("Sa", "Sq", "Sz", "Ssk", "Sku", "profile")
_ROUGH = 1 / 3  # a white part above this share of the smooth one matters to a zone


def measured_features(problem: Problem, names: tuple[str, ...]) -> list[str]:
    """The features with points that `names` rest on."""
    return [
        name for name in dependencies(names, problem.task.features) if name in problem.model.probing.surfaces
    ]


def own_features(problem: Problem, name: str) -> list[str]:
    """The measured features of a characteristic, without its datums."""
    characteristic = problem.model.characteristics[name]
    related = getattr(characteristic, "datums", ())
    return measured_features(problem, characteristic.references[:1] if related else characteristic.references)


def extreme_features(problem: Problem, name: str) -> list[str]:
    """The measured features whose extreme points a characteristic rests on."""
    characteristic = problem.model.characteristics[name]
    rests_on = reliance(characteristic, problem.model.measured())
    if rests_on == "contact datums":
        return measured_features(problem, getattr(characteristic, "datums", ()))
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
    rests_on = reliance(characteristic, problem.model.measured())
    drawn, notes = form.smooth if dense else (), []
    for feature in (feature for feature in extreme if feature in form.features):
        model, between = form.features[feature].model, form.features[feature].between
        if feature not in drawn:
            why = (
                ""
                if model.smooth or characteristic.type in OF_POINTS
                else ": white form has no peak-to-valley of its own; give harmonics or a length"
            )
            problem.remarks.warn(
                f"{name}: it rests on the probed points of {feature!r}, not on all its surface{why}"
            )
            continue
        if model.white:
            notes.append(
                f"the white form of {feature!r} counts as roughness, which is no part of the surface"
            )
        if model.white > _ROUGH * model.smooth:
            problem.remarks.warn(
                f"{name}: the surface is that of {feature!r} without its white form of {1e3 * model.white:.3g} µm, "
                "as a filter would leave it; unfiltered, its peaks are higher"
            )
        if between is not None and between.unresolved:
            problem.remarks.warn(
                f"{name}: the form of {feature!r} has waves too short to be drawn over its whole extent, "
                "so its peaks are only roughly right"
            )
    if bare := [feature for feature in needed if feature not in form.features]:
        notes.append(f"the form of {', '.join(map(repr, bare))} is not included, for want of a form model")
    covered = drawn if rests_on == "extremes" else form.features
    return "surface" if all(feature in covered for feature in own) else "probed-points", tuple(notes)
