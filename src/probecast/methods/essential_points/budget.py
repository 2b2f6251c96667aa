"""From a model and its essential points to the budget of the variant with the smallest uncertainty."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.methods.essential_points.models import Model, Variant
from probecast.methods.essential_points.vectors import Pair
from probecast.methods.input_table import EssentialPoint, Input, InputTable

Points = Mapping[str, EssentialPoint]
# The covariance (3k, 3k) of the components of k difference vectors.
InputCovariance = Callable[[Points, Sequence[Pair]], Floats]

ZERO = 1e-9  # mm: below this, a distance has no direction of its own
_STEP = 1e-40  # a complex step subtracts nothing, so the derivative is exact to rounding
_TIE = 1e-9


def differences(points: Points, pairs: Sequence[Pair]) -> Floats:
    return np.array([np.subtract(points[end].position, points[start].position) for start, end in pairs])


def smallest(title: str, model: Model, points: Points, covariance: InputCovariance) -> InputTable:
    """Evaluate every variant, and keep the first of those with the smallest u."""
    tables = [_table(title, variant, points, covariance) for variant in model]
    least = min(table.u for table in tables)
    best = next(table for table in tables if table.u <= least * (1 + _TIE))
    used = {label for variant in model for pair in variant.pairs for label in pair}
    return replace(
        best,
        points=tuple(points[label] for label in sorted(used)),
        variants={table.formula: table.u for table in tables},
    )


def _table(title: str, variant: Variant, points: Points, covariance: InputCovariance) -> InputTable:
    pairs = variant.pairs
    inputs = differences(points, pairs).ravel()
    stepped = (inputs + 1j * _STEP * np.eye(len(inputs))).reshape(len(inputs), len(pairs), 3)
    with np.errstate(all="ignore"):
        offsets = variant.of({pair: stepped[:, i] for i, pair in enumerate(pairs)})
    offset, jacobian = offsets[0].real, offsets.imag / _STEP
    if not np.isfinite(offsets).all() or np.abs(jacobian).max() > 1 / ZERO:
        raise InputError(
            f"the essential points coincide or lie on one line, so {variant.formula} is undefined"
        )
    matrix = covariance(points, pairs)
    value = float(np.linalg.norm(offset))
    if value > ZERO:
        sensitivities = jacobian @ offset / value
    else:  # the distance may open in any direction: take the one with the largest u
        sensitivities = jacobian @ np.linalg.eigh(jacobian.T @ matrix @ jacobian)[1][:, -1]
        sensitivities *= np.sign(sensitivities[np.argmax(np.abs(sensitivities[:3]))]) or 1.0
    names = [f"{axis}_{start}{end}" for start, end in pairs for axis in "xyz"]
    variances = np.diag(matrix)
    columns = zip(names, inputs.tolist(), np.sqrt(variances).tolist(), sensitivities.tolist(), strict=True)
    rows = tuple(Input(name, x + 0.0, u, c + 0.0, c * u + 0.0) for name, x, u, c in columns)
    cross_terms = float(sensitivities @ (matrix - np.diag(variances)) @ sensitivities)
    u = max(float(sensitivities @ matrix @ sensitivities), 0.0) ** 0.5
    return InputTable(title, variant.formula, value, u, rows, (), {}, cross_terms)
