"""Gradients by differences of the one measurement model, in a time that is linear in the points.

The differences are taken along each feature's `Span`. Random displacements then measure what that has missed,
so a gradient that lies elsewhere is either found point by point or reported, and never passed on.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.methods.linear.span import span_of
from probecast.simulation.blocks import stream
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.part import Part

_STEP = 1e-8  # of the largest coordinate: about the root of the rounding error
_ASIDE = 3000  # steps away from a kink
_PROBES = 3
_POINTS_A_BATCH = 2**18
_MOST_POINT_BY_POINT = 3 * 10**7  # runs times points
# Shares of a gradient's length. A missed share s changes u by about s²/2.
_EXACT, USABLE = 0.005, 0.05


@dataclass(frozen=True)
class Quantity:
    """A function of a batch, and the measured features that it rests on."""

    features: frozenset[str]
    values: Callable[[Part], Floats]
    checked: bool = True


@dataclass(frozen=True)
class _Differences:
    """Of some quantities, as one feature moves."""

    model: MeasurementModel
    points: Floats
    rows: slice
    quantities: Sequence[Quantity]

    def slopes(self, count: int, fields: Callable[[int, int], Floats]) -> Floats:
        """(count, m): along `fields(first, last)`, which are (last - first, n, 3) and about one in size."""
        step, size = step_of(self.points), max(1, _POINTS_A_BATCH // len(self.points))
        values = [self._values(self.points[None])]
        for first in range(0, count, size):
            batch = np.repeat(self.points[None], min(size, count - first), axis=0)
            batch[:, self.rows] += step * fields(first, first + len(batch))
            values.append(self._values(batch))
        return (np.concatenate(values[1:]) - values[0]) / step

    def in_span(self, name: str) -> Floats:
        span = span_of(self.model, name, self.points[self.rows])
        unit, size = np.eye(len(span.mixes)), math.sqrt(len(span.scalars))
        slopes = self.slopes(len(unit), lambda first, last: span.fields(size * unit[first:last]))
        return span.fields(slopes.T / size)

    def point_by_point(self) -> Floats:
        count = self.points[self.rows].size
        slopes = self.slopes(
            count, lambda first, last: np.eye(last - first, count, first).reshape(last - first, -1, 3)
        )
        return slopes.T.reshape(len(self.quantities), -1, 3)

    def missed(self, gradients: Floats) -> Floats:
        """(m,): an estimate of the squared length of what `gradients` (m, n, 3) lack."""
        rng, predicted = stream(0, "gradient check", 0), []

        def fields(first: int, last: int) -> Floats:
            probes = rng.standard_normal((last - first, *gradients.shape[1:]))
            predicted.append(np.tensordot(probes, gradients, axes=((1, 2), (1, 2))))
            return probes

        return np.mean((self.slopes(_PROBES, fields) - np.concatenate(predicted)) ** 2, axis=0)

    def _values(self, batch: Floats) -> Floats:
        part = Part(self.model.setup, batch)
        with np.errstate(all="ignore"):
            return np.column_stack([quantity.values(part) for quantity in self.quantities])


def step_of(points: Floats) -> float:
    return _STEP * (float(max(points.max(), -points.min())) or 1.0)


def differentiate(
    model: MeasurementModel, quantities: Sequence[Quantity], points: Floats
) -> tuple[Floats, Floats]:
    """The gradients (m, N, 3) at `points`, and the share (m,) of each that is missing: infinite if it failed."""
    slices = model.probing.slices
    gradients, missed = np.zeros((len(quantities), *points.shape)), np.zeros((len(slices), len(quantities)))

    def differences(name: str, chosen: list[int]) -> _Differences:
        return _Differences(model, points, slices[name], [quantities[i] for i in chosen])

    for index, (name, rows) in enumerate(slices.items()):
        if chosen := [i for i, quantity in enumerate(quantities) if name in quantity.features]:
            gradients[chosen, rows] = differences(name, chosen).in_span(name)
        if chosen := [i for i in chosen if quantities[i].checked]:
            missed[index, chosen] = differences(name, chosen).missed(gradients[chosen, rows])
    lengths = np.einsum("mni,mni->m", gradients, gradients)
    for index, (name, rows) in enumerate(slices.items()):
        chosen = np.flatnonzero(missed[index] > _EXACT**2 * lengths).tolist()
        if chosen and points[rows].size * len(points) <= _MOST_POINT_BY_POINT:
            gradients[chosen, rows] = differences(name, chosen).point_by_point()
            missed[index, chosen] = differences(name, chosen).missed(gradients[chosen, rows])
    shares = np.sqrt(missed.sum(axis=0) / np.maximum(np.einsum("mni,mni->m", gradients, gradients), 1e-300))
    failed = ~np.isfinite(shares)
    gradients[failed], shares[failed] = 0.0, np.inf
    return gradients, shares


def aside(model: MeasurementModel) -> Floats:
    """The measured points with each feature moved a little, off any kink such as a position of zero."""
    rng, points = stream(0, "aside", 0), model.probing.points
    moves = rng.standard_normal(points.shape)
    for rows in model.probing.slices.values():
        arms = points[rows] - points[rows].mean(axis=0)
        moves[rows] += rng.standard_normal(3) + np.cross(
            rng.standard_normal(3), arms / (np.abs(arms).max() or 1.0)
        )
    return points + _ASIDE * step_of(points) * moves
