"""Gaussian fields with few degrees of freedom: they do not average out over many points.

Each is f = Σ z b over a few fixed patterns b, with independent standard normal z. For weights W, the loads
L = W b give the weighted sums the covariance L Lᵀ.
"""

import math

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel, vector_kernel
from probecast.fields.field import Field

# Degrees in x and y. Offset and tilt are left out: they are no error of flatness.
_DEGREES = np.array([(i, total - i) for total in (2, 3, 4) for i in range(total + 1)])
_DECAY = 0.25  # of the variance, from one total degree to the next
_STRETCH = 512  # points
_CHUNK = 2**16  # points at a time, to bound memory


class GroupField(Field):
    """One normal number for each group of points; `groups` numbers them from 0."""

    method = "one draw for each group"

    def __init__(self, deviation: float, groups: Integers) -> None:
        self._deviation, self._groups = deviation, groups
        self.count = int(groups.max()) + 1

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        _add_by_group(values, rng.normal(0.0, self._deviation, (len(values), self.count)), self._groups)

    def covariance(self, weights: Floats) -> Floats:
        loads = self._deviation * np.array([np.bincount(self._groups, weight) for weight in weights])
        return loads @ loads.T


class PolynomialField(Field):
    """A smooth warp of the square [-1, 1]², with an expected mean square of `deviation`² over it.

    Its patterns are the products P_i(x) P_j(y) of Legendre polynomials, of total degree i + j from 2 to 4. Each
    degree has a quarter of the variance of the one before, as the low orders dominate an objective's field
    curvature. `places` are (n, 2).
    """

    method = "Legendre polynomials of degrees 2 to 4"

    def __init__(self, deviation: float, places: Floats) -> None:
        self._places = np.ascontiguousarray(places)
        totals = _DEGREES.sum(axis=1)
        variances = _DECAY**totals / (totals + 1)  # a degree's variance is split evenly among its products
        inverse_mean_squares = (2 * _DEGREES + 1).prod(axis=1)  # (2i + 1)(2j + 1)
        self._scales = deviation * np.sqrt(variances / variances.sum() * inverse_mean_squares)

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        weights = rng.standard_normal((len(values), len(_DEGREES))) * self._scales
        _add_polynomials(values, weights, self._places)

    def covariance(self, weights: Floats) -> Floats:
        loads = np.zeros((len(weights), len(_DEGREES)))
        for part in np.array_split(np.arange(len(self._places)), math.ceil(len(self._places) / _CHUNK)):
            basis = np.zeros((len(_DEGREES), len(part)))
            _add_polynomials(basis, np.diag(self._scales), self._places[part])
            loads += weights[:, part] @ basis.T
        return loads @ loads.T


@kernel
def _add_by_group(values: Floats, offsets: Floats, groups: Integers) -> None:
    """values (runs, n) += each point's entry of offsets (runs, groups)"""
    for run in range(len(values)):
        for point in range(len(groups)):
            values[run, point] += offsets[run, groups[point]]


@inner_kernel
def _legendre(x: float) -> tuple[float, float, float]:
    """P_2, P_3 and P_4 at x."""
    square = x * x
    return 1.5 * square - 0.5, (2.5 * square - 1.5) * x, (4.375 * square - 3.75) * square + 0.375


@vector_kernel
def _add_polynomials(values: Floats, weights: Floats, places: Floats) -> None:
    """Add the products of polynomials to `values` (runs, n), with `weights` (runs, 12) in the order of _DEGREES."""
    sums, coordinates = np.empty(_STRETCH), places.reshape(-1)
    for first in range(0, len(places), _STRETCH):
        count, own = min(_STRETCH, len(places) - first), coordinates[2 * first :]
        for run in range(len(values)):
            w, added = weights[run], values[run, first:]
            for point in range(count):  # apart from the additions, whose stride would stop SIMD
                x, y = np.float64(own[np.uint64(2 * point)]), np.float64(own[np.uint64(2 * point + 1)])
                (x2, x3, x4), (y2, y3, y4) = _legendre(x), _legendre(y)
                second = w[0] * y2 + w[1] * x * y + w[2] * x2
                third = w[3] * y3 + w[4] * x * y2 + w[5] * x2 * y + w[6] * x3
                fourth = w[7] * y4 + w[8] * x * y3 + w[9] * x2 * y2 + w[10] * x3 * y + w[11] * x4
                sums[point] = second + third + fourth
            for point in range(count):
                added[point] += sums[point]
