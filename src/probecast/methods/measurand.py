"""Whether a result is about the whole surface or about the probed points."""

from probecast.form.feature_form import FeatureForm
from probecast.methods.finding import Measurand
from probecast.methods.problem import Problem
from probecast.shown_units import length_text
from probecast.tolerancing.references import dependencies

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


def measurand(
    problem: Problem, name: str, *, dense: bool = False, inferred: bool = False
) -> tuple[Measurand, tuple[str, ...]]:
    """What a characteristic's result is about, and notes on that.

    It is about the surface if the form of each of its own features is modelled or inferred. A result that rests
    on extreme points also needs surfaces that were drawn between the points. `dense` says that they were drawn
    from the form models, and `inferred` that they were from the inferred forms.
    """
    characteristic, sparse = problem.model.characteristics[name], problem.sparse_features
    modelled = problem.form.features if problem.form else {}
    known = {*modelled, *problem.unknown_forms}
    needed = measured_features(problem, characteristic.references)
    if known.isdisjoint(needed):
        return "probed-points", ()
    drawn = {*(problem.form.smooth if problem.form and dense else ())}
    drawn |= {feature for feature in problem.unknown_forms if inferred or feature not in sparse}
    notes = []
    for feature in extreme_features(problem, name):
        if feature in known - drawn:
            _warn_of_probed_extremes(problem, name, feature, modelled.get(feature))
        elif feature in modelled:
            notes += _check_drawn_surface(problem, name, feature, modelled[feature])
    if bare := [feature for feature in needed if feature not in known]:
        notes.append(f"the form of {', '.join(map(repr, bare))} is not included, for want of a form model")
    covered = drawn if characteristic.rests_on(problem.model.measured()) == "extremes" else known
    is_of_surface = covered.issuperset(own_features(problem, name))
    return "surface" if is_of_surface else "probed-points", tuple(notes)


def _warn_of_probed_extremes(problem: Problem, name: str, feature: str, form: FeatureForm | None) -> None:
    text = f"it rests on the probed points of {feature!r}, not on all its surface"
    if form and not form.model.smooth and not problem.model.characteristics[name].of_probed_points:
        text += ": white form has no peak-to-valley of its own; give harmonics or a length"
    problem.messages.warn("extremes-of-probed-points", text, characteristic=name)


def _check_drawn_surface(problem: Problem, name: str, feature: str, form: FeatureForm) -> list[str]:
    """The notes on what a feature's drawn surfaces leave out. Where that matters, it also warns."""
    white = form.model.white
    if white > _ROUGH * form.model.smooth:
        problem.messages.warn(
            "white-form-excluded",
            f"the surface is that of {feature!r} without its white form of {length_text(white, small=True)}, "
            "as a filter would leave it; unfiltered, its peaks are higher",
            characteristic=name,
        )
    if form.dense is not None and not form.dense.is_resolved:
        problem.messages.warn(
            "form-unresolved",
            f"the form of {feature!r} has waves too short to be drawn over its whole extent, "
            "so its peaks are only roughly right",
            characteristic=name,
        )
    if not white:
        return []
    return [f"the white form of {feature!r} counts as roughness, which is no part of the surface"]
