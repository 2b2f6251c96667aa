"""The parameters of the features' least-squares elements, with their covariance."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Shape
from probecast.methods.linear.gradients import Quantity
from probecast.tolerancing.part import Part
from probecast.units import result_unit

_PLACE, _DIRECTION = ("x", "y", "z"), ("i", "j", "k")
_NAMES: dict[Shape, tuple[str, ...]] = {
    "point": _PLACE,
    "line": (*_PLACE, *_DIRECTION),
    "plane": (*_PLACE, *_DIRECTION),
    "sphere": (*_PLACE, "diameter"),
    "circle": (*_PLACE, *_DIRECTION, "diameter"),
    "cylinder": (*_PLACE, *_DIRECTION, "diameter"),
    "cone": (*_PLACE, *_DIRECTION, "diameter", "angle"),
}

Parameters = Mapping[tuple[str, str], Quantity]  # by feature and name


def parameters_of(part: Part, features: list[str]) -> Parameters:
    """Every parameter of these features' least-squares elements, as a quantity to differentiate."""
    return {
        (feature, name): Quantity(frozenset([feature]), partial(_value, feature, name), checked=False)
        for feature in features
        for name in _NAMES[part.element(feature).shape]
    }


def _value(feature: str, name: str, part: Part) -> Floats:
    element = part.element(feature)
    if name in _PLACE:
        return element.point[:, _PLACE.index(name)]
    if name in _DIRECTION:
        return element.direction[:, _DIRECTION.index(name)]
    return 2 * element.radius if name == "diameter" else element.angle * result_unit("angle").factor


def describe(parameters: Parameters, part: Part, covariance: Floats) -> dict[str, Any]:
    """For each feature, its parameters' names, values, u and covariance, as the result's details hold them."""
    keys = list(parameters)
    found = {}
    for feature in dict.fromkeys(feature for feature, _ in keys):
        rows = [row for row, key in enumerate(keys) if key[0] == feature]
        block = covariance[np.ix_(rows, rows)]
        found[feature] = {
            "parameters": [keys[row][1] for row in rows],
            "values": [float(parameters[keys[row]].values(part)[0]) for row in rows],
            "u": np.sqrt(np.maximum(np.diag(block), 0)).tolist(),
            "covariance": block.tolist(),
        }
    return found
