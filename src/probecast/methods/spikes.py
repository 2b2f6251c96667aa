"""Which results are set by a spike in a scan, and what they would be without it.

An optical instrument gives a false height now and then, at a grain of dust or where no light returns. The simulated
errors have no such tail, so a zone that a spike sets would be stated with a tiny U. A burr looks the same, so the
points stay, and the user is told.
"""

from dataclasses import dataclass

from probecast.arrays import Integers
from probecast.geometry.spikes import find_spikes
from probecast.instruments.source import error_size
from probecast.methods.doubts import values_without
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.shown_units import length_text, value_text, wording_unit
from probecast.topography.regions import deviations_from, rounding_level
from probecast.units import Dimension

# A value is set by the spikes if it changes without them by this share of their height, or of a ratio itself.
_SETS = 0.25
_SMALL = 0.1  # mm: a shorter length is given in µm
_MOST_VALUES = 6  # that a warning gives


@dataclass(frozen=True)
class _Spikes:
    rows: Integers  # of the feature's points, the farthest first
    height: float  # of the farthest, from the least-squares element
    without: dict[str, float]  # the characteristics that they set, with their values without them


def warn_of_spikes(problem: Problem) -> None:
    for feature, surface in problem.model.probing.surfaces.items():
        if (spikes := _spikes(problem, feature)) is None:
            continue
        values = []
        for name, value in list(spikes.without.items())[:_MOST_VALUES]:
            values.append(f"{name} is {_stated(value, problem.model.characteristics[name].dimension)}")
        count, (x, y, _) = len(spikes.rows), surface.points[spikes.rows[0]]
        problem.messages.warn(
            "spike",
            f"{'a spike of 1 point' if count == 1 else f'spikes of {count} points'}, up to "
            f"{error_size(spikes.height)} off the {surface.feature.shape} "
            f"at x = {wording_unit().number(x, '.4f')} and y = {length_text(y, '.4f')}, set "
            f"{', '.join(spikes.without)}. U does not cover spikes. They are kept; without them, {', '.join(values)}. "
            f"If they are dust or false heights, {_remedy('the feature')}",
            feature=feature,
        )


def spike_doubt(problem: Problem, name: str) -> str | None:
    """What the user should do, if the value would lie on the other side of a limit without a spike; else None."""
    characteristic, model = problem.model.characteristics[name], problem.model
    low, high = characteristic.specification(model.measured()) or (None, None)
    value = float(model.values[model.column(name)])
    for feature in measured_features(problem, characteristic.references):
        if (spikes := _spikes(problem, feature)) is not None and name in spikes.without:
            ends = sorted((value, spikes.without[name]))
            if any(limit is not None and ends[0] < limit < ends[1] for limit in (low, high)):
                return f"look at the spikes; if they are dust or false heights, {_remedy(f'feature {feature!r}')}"
    return None


def _stated(value: float, dimension: Dimension) -> str:
    if dimension == "length":
        return length_text(value, small=True) if abs(value) < _SMALL else length_text(value, ".5f")
    return value_text(value, dimension, ".4g")


def _remedy(feature: str) -> str:
    return f"scan again, or give {feature} `outliers`, or a `region` without them"


def _spikes(problem: Problem, feature: str) -> _Spikes | None:
    return problem.model.measured().memo(("spikes", feature), lambda: _found(problem, feature))


def _found(problem: Problem, feature: str) -> _Spikes | None:
    """The spikes of a scanned feature, if they set any characteristic."""
    model = problem.model
    surface, part = model.probing.surfaces[feature], model.measured()
    is_height_map = surface.feature.scan is not None and surface.feature.scan.raster is not None
    if not model.setup.warns or not (is_height_map or problem.instrument.scans_from_above):
        return None
    exposed = [
        name
        for name, each in model.characteristics.items()
        if each.rests_on(part) in ("extremes", "contact datums")
        and feature in measured_features(problem, each.references)
    ]
    if not exposed or surface.feature.shape == "point":
        return None
    deviations = deviations_from(surface.element, surface.points[None])[0]
    rows = find_spikes(deviations, max(rounding_level(surface.points), 2 * surface.feature.resolution))
    if not len(rows):
        return None
    height, without = abs(float(deviations[rows[0]])), {}
    for name, other in values_without(problem, feature, rows, exposed).items():
        value = float(model.values[model.column(name)])
        scale = max(abs(value), 1.0) if model.characteristics[name].dimension == "ratio" else height
        if abs(value - other) > _SETS * scale:
            without[name] = other
    return _Spikes(rows, height, without) if without else None
