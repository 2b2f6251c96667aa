"""From a model and its essential points to a budget (Wojtyła et al. 2023).

A length l is a function of a few difference vectors between essential points. Each component xᵢ of each vector is
an input, with the sensitivity cᵢ = ∂l/∂xᵢ. With the inputs' covariance C, the length has u² = cᵀ C c. For a CMM, C is
diagonal with uᵢ = b·MPE(|xᵢ|). The same length can be written in several ways, and the smallest u is kept.

A position is twice the root sum of squares of its distances' deviations, which has no derivative where they are
all zero. So there is more than one rule for its u, and each gives a weight to every distance.
"""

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
from probecast.tolerancing.characteristics.position import PositionRule

Points = Mapping[str, EssentialPoint]
# The covariance (3k, 3k) of the components of k difference vectors.
InputCovariance = Callable[[Points, Sequence[Pair]], Floats]

RULES: dict[PositionRule, str] = {
    "max": "twice the largest u of the distances",
    "mean": "twice the mean u of the distances",
    "measured": "twice the u along the measured deviation",
    "quadrature": "twice the root sum of squares of the distances' u",
}
ZERO = 1e-9  # mm: below this, a distance has no direction of its own
# f'(x) = Im f(x + ih) / h subtracts nothing, so the step h can be tiny and the derivative exact to rounding.
_STEP = 1e-40
_TIE = 1e-9  # variants whose u differ by less than this share are equal, and the first is kept


def differences(points: Points, pairs: Sequence[Pair]) -> Floats:
    """The vectors (k, 3) from the first to the second point of each pair."""
    return np.array([np.subtract(points[end].position, points[start].position) for start, end in pairs])


def smallest(title: str, model: Model, points: Points, covariance: InputCovariance) -> InputTable:
    """The budget of the first of the model's variants that has the smallest u, with the u of all the others."""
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
    """The budget of one variant. Its length is |v| for a vector v, so the sensitivities are c = (∂v/∂x) v / |v|."""
    pairs = variant.pairs
    inputs = differences(points, pairs).ravel()
    stepped = (inputs + 1j * _STEP * np.eye(len(inputs))).reshape(len(inputs), len(pairs), 3)
    with np.errstate(all="ignore"):
        offsets = variant.of({pair: stepped[:, i] for i, pair in enumerate(pairs)})
    offset = offsets[0].real
    jacobian = offsets.imag / _STEP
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
    # Adding zero turns -0.0 into 0.0.
    rows = tuple(Input(name, x + 0.0, u, c + 0.0, c * u + 0.0) for name, x, u, c in columns)
    cross_terms = float(sensitivities @ (matrix - np.diag(variances)) @ sensitivities)
    u = max(float(sensitivities @ matrix @ sensitivities), 0.0) ** 0.5
    return InputTable(
        title=title,
        formula=variant.formula,
        value=value,
        u=u,
        inputs=rows,
        points=(),
        variants={},
        cross_terms=cross_terms,
    )


def from_formula(u_of_length: Callable[[float], float]) -> InputCovariance:
    """The covariance of uncorrelated inputs, each with the uncertainty of a length as long as itself."""

    def covariance(points: Points, pairs: Sequence[Pair]) -> Floats:
        lengths = np.abs(differences(points, pairs)).ravel().tolist()
        return np.diag([u_of_length(length) ** 2 for length in lengths])

    return covariance


def from_mechanism(machine: Machine, points: Points, on: Collection[str]) -> InputCovariance:
    """The covariance of inputs from a mechanism, which has no MPE. Its sources that are `on` give it in full."""
    labels = list(points)
    try:
        sources = machine.sources(np.array([points[label].position for label in labels]))
    except InputError as error:
        raise InputError(f"at its essential points, {error}") from None

    def covariance(_: Points, pairs: Sequence[Pair]) -> Floats:
        # An input is a coordinate of one point less that of another, so its gradient is +1 and -1 at those.
        signs = [[(label == end) - (label == start) for label in labels] for start, end in pairs]
        gradients = np.kron(signs, np.eye(3)).reshape(3 * len(pairs), len(labels), 3)
        parts = (source.covariance(gradients) for source in sources if source.name in on)
        return sum(parts, np.zeros((len(gradients),) * 2))

    return covariance


def weights(rule: PositionRule, u: Floats, deviations: ArrayLike) -> Floats:
    """The weights w for which a position's variance is Σ (wᵢ uᵢ)², by one of `RULES`.

    `u` are the uncertainties of its distances, and `deviations` their measured deviations from the nominal. A rule
    that is undefined for these falls back on "max", which is the upper bound of "measured".
    """
    count = len(u)
    size = float(np.linalg.norm(deviations))
    if rule == "quadrature":
        return np.full(count, 2.0)
    if rule == "mean" and any(u):
        return np.full(count, 2 * np.mean(u) / np.linalg.norm(u))
    if rule == "measured" and size > ZERO:
        along_deviation: Floats = 2 * np.abs(deviations) / size
        return along_deviation
    return np.where(np.arange(count) == np.argmax(u), 2.0, 0.0)
