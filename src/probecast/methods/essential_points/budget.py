"""From a model and its essential points to the budget of the variant with the smallest uncertainty."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.frozen import FrozenDict
from probecast.instruments.mechanism.machine import Machine
from probecast.methods.essential_points.models import Model, Variant
from probecast.methods.essential_points.vectors import Pair
from probecast.results.evaluation import EssentialPoint, Input, InputTable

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
        variants=FrozenDict({table.formula: table.u for table in tables}),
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


def from_formula(u_of_length: Callable[[float], float]) -> InputCovariance:
    """Uncorrelated inputs, each with the uncertainty of a length as long as the component itself."""
    return lambda points, pairs: np.diag(
        [u_of_length(abs(x)) ** 2 for x in differences(points, pairs).ravel()]
    )


def from_mechanism(machine: Machine, points: Points, on: Collection[str]) -> InputCovariance:
    """A mechanism has no MPE. Its sources that are `on` give the inputs' u, and their correlation too."""
    labels = list(points)
    try:
        sources = machine.sources(np.array([points[label].position for label in labels]))
    except InputError as error:
        raise InputError(f"at its essential points, {error}") from None

    def covariance(_: Points, pairs: Sequence[Pair]) -> Floats:
        signs = [[(label == end) - (label == start) for label in labels] for start, end in pairs]
        gradients = np.kron(signs, np.eye(3)).reshape(3 * len(pairs), len(labels), 3)
        parts = (source.covariance(gradients) for source in sources if source.name in on)
        return sum(parts, np.zeros((len(gradients),) * 2))

    return covariance


RULES = {
    "max": "twice the largest u of the distances",
    "mean": "twice the mean u of the distances",
    "measured": "twice the u along the measured deviation",
    "quadrature": "twice the root sum of squares of the distances' u",
}


def weights(rule: str, u: Floats, deviations: ArrayLike) -> Floats:
    """The w for which the position's variance is the sum of (w u)²."""
    count, size = len(u), float(np.linalg.norm(deviations))
    if rule == "quadrature":
        return np.full(count, 2.0)
    if rule == "mean" and any(u):
        return np.full(count, 2 * np.mean(u) / np.linalg.norm(u))
    if rule == "measured" and size > ZERO:
        return 2 * np.abs(deviations) / size
    return 2.0 * (np.arange(count) == np.argmax(u))  # also the upper bound of "measured"
