"""Which characteristics rest on a fit that is in doubt, and what the result says of it.

`tolerancing.doubts` finds the doubts of one feature. Here that is done once for each feature in use.
"""

from contextlib import suppress

import numpy as np

from probecast.arrays import Integers
from probecast.errors import InputError
from probecast.methods.problem import Problem
from probecast.shown_units import value_text
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.doubts import Doubt, doubts_of_model, find_doubts, warning_of
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import build_model, needed_features
from probecast.tolerancing.references import dependencies

_MOST_VALUES = 6  # characteristics whose value without the gross points a warning gives


def doubt_on(problem: Problem, name: str) -> str | None:
    """What the user should do, in a clause, if the characteristic rests on a fit that is in doubt; else None."""
    remedies = [
        doubt.remedy.format(f"feature {feature!r}")
        for feature in dependencies(problem.model.characteristics[name].references, problem.task.features)
        for doubt in _doubts(problem, feature)
        if _spoils(problem, name, feature, doubt)
    ]
    return "; ".join(dict.fromkeys(remedies)) or None


def warn_of_doubts(problem: Problem) -> None:
    """Add a warning for each doubt that spoils a characteristic, whether or not that has limits."""
    characteristics = problem.model.characteristics
    for feature in needed_features(characteristics.values(), problem.task.features):
        for doubt in _doubts(problem, feature):
            if spoilt := [name for name in characteristics if _spoils(problem, name, feature, doubt)]:
                without = _values_without(problem, feature, doubt, spoilt[:_MOST_VALUES])
                problem.messages.add(warning_of(doubt, without).about(feature=feature))


def _doubts(problem: Problem, name: str) -> list[Doubt]:
    """The doubts of one feature. A constructed one has none of its own."""
    setup = problem.model.setup
    surface = setup.probing.surfaces.get(name)
    is_checked = setup.warns and problem.task.unseen is None
    if surface is None or not is_checked:
        return []
    if _is_optical(problem, surface.feature):
        return doubts_of_model(surface.feature)
    kept = setup.filters[name].kept if name in setup.filters else None
    return problem.model.measured().memo(("doubts", name), lambda: find_doubts(surface, kept))


def _is_optical(problem: Problem, feature: Feature) -> bool:
    """Whether the points come from a height map or an image, where steps are usual. See also `spikes`."""
    is_height_map = feature.scan is not None and feature.scan.raster is not None
    is_imaged = feature.imaged is not None or feature.marks is not None
    return is_height_map or is_imaged or problem.instrument.scans_from_above


def _spoils(problem: Problem, name: str, feature: str, doubt: Doubt) -> bool:
    """Whether a doubt of the feature reaches the characteristic, directly, as a datum or through a construction."""
    characteristic, features = problem.model.characteristics[name], problem.task.features
    if doubt.kind == "size" and characteristic.is_form:
        return False
    reached = characteristic.references
    if doubt.kind not in ("gross-point", "file") and _reads_points_alone(problem, characteristic):
        reached = characteristic.datum_features
    return feature in dependencies(reached, features)


def _reads_points_alone(problem: Problem, characteristic: Characteristic) -> bool:
    """Whether its own features' elements play no part, as in the profile of a free form.

    They do if ball centres were compensated along their normals.
    """
    surfaces = problem.model.probing.surfaces
    return characteristic.of_probed_points and all(
        own in surfaces and not surfaces[own].feature.probe_radius for own in characteristic.own_features
    )


def _values_without(problem: Problem, name: str, doubt: Doubt, spoilt: list[str]) -> str:
    """The values of the `spoilt` characteristics without the feature's gross points, in words; or empty."""
    if doubt.gross is None:
        return ""
    stated = []
    for each, value in values_without(problem, name, doubt.gross, spoilt).items():
        stated.append(f"{each} is {value_text(value, problem.model.characteristics[each].dimension, '.4f')}")
    return ", ".join(stated)


def values_without(problem: Problem, name: str, rows: Integers, wanted: list[str]) -> dict[str, float]:
    """The values of those `wanted` characteristics that can be evaluated without these rows of a feature."""
    task = problem.task
    characteristics = {each: problem.model.characteristics[each] for each in wanted}
    features = {
        each: task.features[each] for each in needed_features(characteristics.values(), task.features)
    }
    feature = features[name]
    assert isinstance(feature, Feature)
    features[name] = feature.only(np.delete(np.arange(len(feature.points)), rows))
    with suppress(InputError):  # a profile, for one, needs every point
        corrected = problem.instrument.correction(task.placement).applied(features)
        model = build_model(corrected, characteristics, lenient=True, warns=False)
        return dict(zip(model.characteristics, model.values.tolist(), strict=True))
    return {}
