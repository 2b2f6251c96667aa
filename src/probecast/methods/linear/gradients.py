"""The gradients of the characteristics by the points, from finite differences of the one measurement model.

Moving each coordinate in turn would take 3N evaluations of N points. But the gradient g of a least-squares
result lies in a known space of few dimensions, the feature's `Span`. With its orthonormal fields bⱼ,

    g = Σ (g·bⱼ) bⱼ,  where  g·bⱼ ≈ (F(x + h bⱼ) - F(x)) / h,

so the time is linear in the points. Random displacements then measure what that sum has missed. A gradient that
lies elsewhere is found point by point if the points are few, and is otherwise reported as not usable.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import rigid_motion
from probecast.methods.linear.span import span_of
from probecast.simulation.blocks import stream
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.part import Part

# The step h, as a share of the largest coordinate. The root of the rounding error balances that against the
# error of a forward difference.
_STEP = 1e-8
_ASIDE = 3000  # in steps: how far the points are moved off a kink, so that no step crosses it again
_PROBES = 3  # random displacements that check a gradient
_POINTS_A_BATCH = 2**18  # runs times points, which bounds the memory
_MOST_POINT_BY_POINT = 3 * 10**7  # runs times points, which bounds the time
# The shares of a gradient's length that may be missing: before it is found again point by point, and before it is
# not used at all. A missing share s changes u by about s²/2.
_EXACT, USABLE = 0.005, 0.05


@dataclass(frozen=True)
class Quantity:
    """Something to differentiate: a function of a batch, and the measured features that it depends on."""

    features: frozenset[str]
    values: Callable[[Part], Floats]
    checked: bool = True  # false for what is known to lie in the span


@dataclass(frozen=True)
class _Differences:
    """Finite differences of some quantities, as the points of one feature move."""

    model: MeasurementModel
    points: Floats  # (N, 3), of all features
    rows: slice  # the n points of this feature
    quantities: Sequence[Quantity]

    def slopes(self, count: int, fields: Callable[[int, int], Floats]) -> Floats:
        """The derivatives (count, m) of the quantities along `count` displacement fields.

        `fields(first, last)` gives some of those at a time, (last - first, n, 3), with entries of about one.
        """
        step = step_of(self.points)
        size = max(1, _POINTS_A_BATCH // len(self.points))
        values = [self._values(self.points[None])]
        for first in range(0, count, size):
            batch = np.repeat(self.points[None], min(size, count - first), axis=0)
            batch[:, self.rows] += step * fields(first, first + len(batch))
            values.append(self._values(batch))
        slopes: Floats = (np.concatenate(values[1:]) - values[0]) / step
        return slopes

    def in_span(self, name: str) -> Floats:
        """The part (m, n, 3) of the gradients that lies in the span of the feature `name`."""
        span = span_of(self.model, name, self.points[self.rows])
        unit = np.eye(len(span.mixes))
        size = math.sqrt(len(span.scalars))  # a field of length √n has entries of about one
        slopes = self.slopes(len(unit), lambda first, last: span.fields(size * unit[first:last]))
        return span.fields(slopes.T / size)

    def point_by_point(self) -> Floats:
        """The gradients (m, n, 3), from one evaluation for each coordinate."""
        count = self.points[self.rows].size
        slopes = self.slopes(
            count, lambda first, last: np.eye(last - first, count, first).reshape(last - first, -1, 3)
        )
        return slopes.T.reshape(len(self.quantities), -1, 3)

    def missed(self, gradients: Floats) -> Floats:
        """An estimate (m,) of the squared length of what `gradients` (m, n, 3) lack.

        For a standard normal field r, the slope along r less the predicted one is (g - ĝ)·r, whose mean square
        is |g - ĝ|².
        """
        rng = stream(0, "gradient check", 0)
        predicted = []

        def fields(first: int, last: int) -> Floats:
            probes = rng.standard_normal((last - first, *gradients.shape[1:]))
            predicted.append(np.tensordot(probes, gradients, axes=((1, 2), (1, 2))))
            return probes

        slopes = self.slopes(_PROBES, fields)
        squares: Floats = np.mean((slopes - np.concatenate(predicted)) ** 2, axis=0)
        return squares

    def _values(self, batch: Floats) -> Floats:
        part = Part(self.model.setup, batch)
        with np.errstate(all="ignore"):
            return np.column_stack([quantity.values(part) for quantity in self.quantities])


def step_of(points: Floats) -> float:
    """The step h of the differences, in mm."""
    return _STEP * (float(max(points.max(), -points.min())) or 1.0)


def differentiate(
    model: MeasurementModel, quantities: Sequence[Quantity], points: Floats
) -> tuple[Floats, Floats]:
    """The gradients (m, N, 3) at `points`, and the share (m,) of each one's length that is missing.

    Where an evaluation failed, the gradient is zero and the share infinite.
    """
    slices = model.probing.slices
    gradients = np.zeros((len(quantities), *points.shape))
    missed = np.zeros((len(slices), len(quantities)))  # squared lengths, by feature

    def differences(name: str, chosen: list[int]) -> _Differences:
        return _Differences(model, points, slices[name], [quantities[i] for i in chosen])

    for index, (name, rows) in enumerate(slices.items()):
        if chosen := [i for i, quantity in enumerate(quantities) if name in quantity.features]:
            gradients[chosen, rows] = differences(name, chosen).in_span(name)
        if chosen := [i for i in chosen if quantities[i].checked]:
            missed[index, chosen] = differences(name, chosen).missed(gradients[chosen, rows])
    squares = np.einsum("mni,mni->m", gradients, gradients)
    for index, (name, rows) in enumerate(slices.items()):
        chosen = np.flatnonzero(missed[index] > _EXACT**2 * squares).tolist()
        if chosen and points[rows].size * len(points) <= _MOST_POINT_BY_POINT:
            gradients[chosen, rows] = differences(name, chosen).point_by_point()
            missed[index, chosen] = differences(name, chosen).missed(gradients[chosen, rows])
    squares = np.einsum("mni,mni->m", gradients, gradients)
    shares = np.sqrt(missed.sum(axis=0) / np.maximum(squares, 1e-300))  # a gradient may be zero
    failed = ~np.isfinite(shares)
    gradients[failed] = 0.0
    shares[failed] = np.inf
    return gradients, shares


def aside(model: MeasurementModel) -> Floats:
    """The measured points (N, 3), moved a little off any kink of the model, such as a position of zero.

    Each point moves at random, and each feature by a small rigid motion too, since the points' own moves would
    average out in a fit.
    """
    rng = stream(0, "aside", 0)
    points = model.probing.points
    moves = rng.standard_normal(points.shape)
    for rows in model.probing.slices.values():
        translation, rotation = rng.standard_normal((2, 3))
        arms = points[rows] - points[rows].mean(axis=0)
        moves[rows] += rigid_motion(arms / (np.abs(arms).max() or 1.0), translation, rotation)
    return points + _ASIDE * step_of(points) * moves
