"""A rational B-spline surface (NURBS), and the foot points on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.interpolate import NdBSpline
from scipy.spatial import KDTree

from probecast.arrays import Floats
from probecast.cad.surfaces import Feet, Surface
from probecast.geometry.vectors import cross, dot, norm, unit

_CELLS_IN_SPAN, _CELLS = (
    8,
    (32, 256),
)  # the starts of the search: for each knot span, and in all along one side
_MOST_STEPS = 40
_SETTLED = 1e-9  # mm: a step that moves the foot less ends the search
_DAMPING = 1e-12  # of the tangents' squares; it keeps a step finite at a pole, where one tangent vanishes
_LONGEST_STEP = 2  # cells; further off, the tangent plane says little


@dataclass(frozen=True, kw_only=True, eq=False)
class Spline(Surface):
    """S(u, v) = Σ N_i(u) N_j(v) w_ij P_ij / Σ N_i(u) N_j(v) w_ij. Its own normal is S_u × S_v."""

    kind: ClassVar[str] = "free-form"

    knots: tuple[Floats, Floats]  # along u and v, each as often as its multiplicity
    degrees: tuple[int, int]
    poles: Floats  # P, (nu, nv, 3)
    weights: Floats  # w, (nu, nv)

    @cached_property
    def _homogeneous(self) -> NdBSpline:
        weights = self.weights[:, :, None]
        return NdBSpline(self.knots, np.concatenate([self.poles * weights, weights], axis=2), self.degrees)

    @cached_property
    def _domain(self) -> Floats:
        """The lowest (u, v), and the highest."""
        ends = [
            (knots[degree], knots[-degree - 1])
            for knots, degree in zip(self.knots, self.degrees, strict=True)
        ]
        return np.array(ends).T

    @cached_property
    def _cell_counts(self) -> Floats:
        spans = np.array([len(np.unique(knots)) - 1 for knots in self.knots])
        counts: Floats = np.clip(_CELLS_IN_SPAN * spans, *_CELLS)
        return counts

    @cached_property
    def _starts(self) -> tuple[Floats, KDTree]:
        """The middles of a grid's cells, so that a start lies on the point's own side of a seam."""
        u, v = ((np.arange(count) + 0.5) / count for count in self._cell_counts)
        shares = np.column_stack([np.repeat(u, len(v)), np.tile(v, len(u))])
        parameters = self._domain[0] + shares * np.ptp(self._domain, axis=0)
        return parameters, KDTree(self.at(parameters)[0])

    def at(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The places (n, 3) at the parameters (n, 2), and the tangents S_u and S_v there."""
        values = self._homogeneous(parameters)
        weights = values[:, 3:]
        places = values[:, :3] / weights
        along_u, along_v = (self._homogeneous(parameters, nu=order) for order in ((1, 0), (0, 1)))
        return (
            places,
            (along_u[:, :3] - places * along_u[:, 3:]) / weights,
            (along_v[:, :3] - places * along_v[:, 3:]) / weights,
        )

    def _own_feet(self, points: Floats) -> Feet:
        """By Gauss-Newton steps on |S(u, v) - p|². The surface is continued for one cell beyond its ends."""
        starts, tree = self._starts
        parameters = starts[tree.query(points)[1]]
        cell = np.ptp(self._domain, axis=0) / self._cell_counts
        rows = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            places, along_u, along_v = self.at(parameters[rows])
            step = _tangent_step(points[rows] - places, along_u, along_v)
            step /= np.maximum(1, np.abs(step / cell).max(axis=1, keepdims=True) / _LONGEST_STEP)
            moved = np.clip(parameters[rows] + step, self._domain[0] - cell, self._domain[1] + cell)
            step, parameters[rows] = moved - parameters[rows], moved
            rows = rows[norm(step[:, :1] * along_u + step[:, 1:] * along_v) > _SETTLED]
            if not len(rows):
                break
        places, along_u, along_v = self.at(parameters)
        return Feet(places, unit(cross(along_u, along_v)))


def _tangent_step(offsets: Floats, along_u: Floats, along_v: Floats) -> Floats:
    """The (Δu, Δv) whose move in the tangent plane comes nearest to each offset: the normal equations, solved."""
    uu, uv, vv = dot(along_u, along_u), dot(along_u, along_v), dot(along_v, along_v)
    uu, vv = uu + _DAMPING * (uu + vv), vv + _DAMPING * (uu + vv)
    to_u, to_v = dot(offsets, along_u), dot(offsets, along_v)
    with np.errstate(all="ignore"):
        step = np.column_stack([vv * to_u - uv * to_v, uu * to_v - uv * to_u]) / (uu * vv - uv**2)[:, None]
    finite: Floats = np.nan_to_num(step, nan=0.0, posinf=0.0, neginf=0.0)
    return finite
