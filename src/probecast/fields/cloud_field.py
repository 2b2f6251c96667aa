"""Gaussian fields at scattered points: exact for small clouds, and a checked approximation for large ones."""

import math

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel, vector_kernel
from probecast.errors import InputError
from probecast.fields.field import Field
from probecast.fields.low_rank import pivoted_factor
from probecast.fields.variogram import Variogram, correlation

MAX_EXACT_POINTS = 3000  # a factorisation takes n³ time and n² memory
MAX_CLOUD_POINTS = 20_000_000
NEIGHBOURS = 24  # earlier points on which each point's draw depends
_BATCH = 4096  # points at a time, to bound memory
_CHECKED_POINTS = 8  # whose covariances with all others are compared with the model's
_STRETCH = 2**14  # points of one level that are shuffled together
_ROUNDING = 1e-13  # of the variance: where the exact factorisation stops
# Keeps the neighbours' matrix regular where points coincide or the field is very smooth.
_JITTER = 1e-9


def cloud_field(variogram: Variogram, places: Floats) -> Field:
    """The field at `places` (n, dimensions). Each point has its own nugget, also where two coincide."""
    if variogram.sill == 0:
        return WhiteField(variogram.nugget)
    if len(places) > MAX_CLOUD_POINTS:
        raise InputError(f"{len(places):,} points off a grid are over the limit of {MAX_CLOUD_POINTS:,}")
    if len(places) <= MAX_EXACT_POINTS:
        return DenseField(variogram, places)
    return NeighbourField(variogram, places)


class WhiteField(Field):
    """A nugget alone."""

    method = "independent from point to point"

    def __init__(self, variance: float) -> None:
        self.variance = variance

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        if self.variance:
            values += rng.normal(0.0, math.sqrt(self.variance), values.shape)

    def covariance(self, weights: Floats) -> Floats:
        return self.variance * (weights @ weights.T)


class DenseField(Field):
    """The field F z, for standard normal z and a factor F of the covariance matrix F Fᵀ."""

    method = "exact, by factorising the covariance matrix"

    def __init__(self, variogram: Variogram, places: Floats) -> None:
        squares = sum((axis[:, None] - axis) ** 2 for axis in places.T)
        matrix = variogram.normalised().correlated(np.sqrt(squares))
        np.fill_diagonal(matrix, 1.0)  # adds the nugget
        self._factor = math.sqrt(variogram.variance) * pivoted_factor(matrix, _ROUNDING)

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        values += rng.standard_normal((len(values), self._factor.shape[1])) @ self._factor.T

    def covariance(self, weights: Floats) -> Floats:
        loads = weights @ self._factor
        return loads @ loads.T


class NeighbourField(Field):
    """Each point is drawn given its nearest earlier ones, from coarse to fine (Vecchia's approximation).

    At a variance of one, point i gets x_i = Σ w_ik x_k + d_i z_i over its neighbours k, with z_i standard normal.
    The w are the kriging weights, and the innovation d is the standard deviation that they leave. Given all earlier
    points this would be exact, and the nearest ones screen off most of the rest.

    As matrices, x = (I - W)⁻¹ D z, with W strictly lower triangular and D diagonal. So a weighted sum aᵀx has the
    loads D (I - W)⁻ᵀ a on z. Both take one pass over the points. All arrays are in the order of drawing.
    """

    def __init__(self, variogram: Variogram, places: Floats) -> None:
        self._deviation = math.sqrt(variogram.sill)
        self._nugget = WhiteField(variogram.nugget)
        reduced = (places - places.mean(axis=0)) / variogram.range
        self._order, levels = _coarse_to_fine(reduced)
        reduced = reduced[self._order]
        self._neighbours = _earlier_neighbours(reduced, levels)
        self._weights = np.zeros(self._neighbours.shape)
        self._innovations = np.empty(len(places))
        for start in range(0, len(places), _BATCH):
            batch = slice(start, start + _BATCH)
            near = self._neighbours[batch]
            matrices = correlation(variogram.model, _lags(reduced, near, start))
            _condition(matrices, near, self._weights[batch], self._innovations[batch])
        self.error = self._largest_error(variogram, reduced)
        self.method = (
            f"approximate, each point given its {NEIGHBOURS} nearest earlier ones; from {_CHECKED_POINTS} "
            f"checked points to all others, the covariance is within {100 * self.error:.2g} % of the variance"
        )

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        for run in values:
            draw = rng.standard_normal(len(run)) * self._innovations
            _forward(draw, self._neighbours, self._weights)
            run[self._order] += self._deviation * draw
        self._nugget.add(rng, values)

    def covariance(self, weights: Floats) -> Floats:
        loads = np.array([self._loads(weight[self._order]) for weight in weights])
        return self._deviation**2 * (loads @ loads.T) + self._nugget.covariance(weights)

    def _loads(self, weight: Floats) -> Floats:
        """D (I - W)⁻ᵀ a for the weights a (n,), which it overwrites."""
        _backward(weight, self._neighbours, self._weights)
        return weight * self._innovations

    def _largest_error(self, variogram: Variogram, reduced: Floats) -> float:
        """The largest error of a covariance with one of the checked points, as a share of the variance."""
        error = 0.0
        for point in np.linspace(0, len(reduced) - 1, _CHECKED_POINTS).astype(int):
            # The point's column of the covariance matrix (I - W)⁻¹ D² (I - W)⁻ᵀ.
            only_point = np.zeros(len(reduced))
            only_point[point] = 1.0
            drawn = self._loads(only_point) * self._innovations
            _forward(drawn, self._neighbours, self._weights)
            wanted = correlation(variogram.model, np.linalg.norm(reduced - reduced[point], axis=1))
            error = max(error, float(np.abs(drawn - wanted).max()))
        return error * variogram.normalised().sill


def _coarse_to_fine(places: Floats) -> tuple[Integers, list[int]]:
    """An order in which every leading share is spread evenly, and the ends of its levels.

    A k-d tree lists the points along a curve that fills the cloud. Taking every 2^k-th point of that curve thins the
    cloud evenly, and keeps neighbours near in memory. Each level holds the points that the next smaller k adds.
    """
    from scipy.spatial import KDTree

    along_curve = KDTree(places, leafsize=2).indices
    position = np.arange(len(places))
    strides = position & -position  # the largest power of two that divides the position
    strides[0] = 2 * len(places)  # the first point is a level of its own
    ends = np.cumsum(np.unique(-strides, return_counts=True)[1])
    # Within a level, short stretches of the curve are shuffled, so that earlier points lie on all sides.
    shuffled = np.random.default_rng(0).random(len(places)) + position // (strides * _STRETCH)
    return along_curve[np.lexsort((shuffled, -strides))], ends.tolist()


def _earlier_neighbours(places: Floats, levels: list[int]) -> Integers:
    """The indices (n, NEIGHBOURS) of each point's nearest earlier points, the nearest first, padded with -1.

    They are sought among twice as many neighbours within its own and the coarser levels, of which some are later.
    """
    from scipy.spatial import KDTree

    neighbours = np.full((len(places), NEIGHBOURS), -1, np.int32)
    for first, end in zip([0, *levels], levels, strict=False):
        tree = KDTree(places[:end])
        for start in range(first, end, _BATCH):
            own = np.arange(start, min(start + _BATCH, end))
            found = tree.query(places[own], min(end, 2 * NEIGHBOURS))[1].reshape(len(own), -1)
            later = found >= own[:, None]
            nearest = np.argsort(later, axis=1, kind="stable")[:, :NEIGHBOURS]
            neighbours[own, : nearest.shape[1]] = np.take_along_axis(np.where(later, -1, found), nearest, 1)
    return neighbours


@kernel
def _lags(places: Floats, neighbours: Integers, start: int) -> Floats:
    """The distances among the neighbours of each point and, last, the point itself, for the points from `start`.

    Each point's row is a packed lower triangle: entry (i, j) is at i (i + 1) / 2 + j.
    """
    count, most = neighbours.shape
    lags = np.zeros((count, (most + 1) * (most + 2) // 2))
    for point in range(count):
        for row in range(most + 1):
            a = neighbours[point, row] if row < most else start + point
            for column in range(row):
                b = neighbours[point, column]
                square = 0.0
                for axis in range(places.shape[1]):
                    square += (places[a, axis] - places[b, axis]) ** 2
                lags[point, row * (row + 1) // 2 + column] = math.sqrt(square)
    return lags


@vector_kernel
def _condition(matrices: Floats, neighbours: Integers, weights: Floats, innovations: Floats) -> None:
    """Fill each point's kriging `weights` and its innovation, from its packed matrix of correlations.

    Let L be the matrix's Cholesky factor, with the point's own row (l, d) last. Then d is the innovation, and the
    weights solve L'ᵀ w = l, where L' is the neighbours' part of L.
    """
    most = neighbours.shape[1]
    lower = np.zeros((most + 1, most + 1))
    for point in range(len(neighbours)):
        known = 0
        while known < most and neighbours[point, known] >= 0:
            known += 1
        for row in range(known + 1):
            packed = row if row < known else most
            for column in range(row + 1):
                rest = matrices[point, packed * (packed + 1) // 2 + column] if column < row else 1 + _JITTER
                for k in range(column):
                    rest -= lower[row, k] * lower[column, k]
                lower[row, column] = (
                    rest / lower[column, column] if column < row else math.sqrt(max(rest, _JITTER))
                )
        innovations[point] = lower[known, known]
        for row in range(known - 1, -1, -1):
            rest = lower[known, row]
            for k in range(row + 1, known):
                rest -= lower[k, row] * weights[point, k]
            weights[point, row] = rest / lower[row, row]


@vector_kernel
def _forward(values: Floats, neighbours: Integers, weights: Floats) -> None:
    """Multiply `values` by (I - W)⁻¹, in place."""
    for point in range(len(values)):
        mean = 0.0
        for k in range(neighbours.shape[1]):  # padding has no weight
            mean += weights[point, k] * values[neighbours[point, k]]
        values[point] += mean


@kernel
def _backward(values: Floats, neighbours: Integers, weights: Floats) -> None:
    """Multiply `values` by (I - W)⁻ᵀ, in place."""
    for point in range(len(values) - 1, -1, -1):
        if values[point] != 0:
            for k in range(neighbours.shape[1]):
                values[neighbours[point, k]] += weights[point, k] * values[point]
