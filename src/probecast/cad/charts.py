"""Surfaces with their parameters (u, v), in which a face's boundary is drawn and the face is meshed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb
from typing import ClassVar

import numpy as np

from probecast.arrays import Floats
from probecast.cad.curves import Curve, Unbuildable, divided, quarters
from probecast.cad.surfaces import Cone, Cylinder, Feet, Plane, Round, Sphere, Surface, Torus
from probecast.geometry.vectors import cross, dot, norm, reject, unit

Mapping2D = Callable[[Floats], Floats]  # from parameters (n, 2) to places (n, 3)

TURN = 2 * np.pi
CURVED = 7  # the degree of a spline along a curve; it follows an eighth of a circle to 1e-10 of the radius
_FAITHFUL = 1e-7  # mm, within which a spline must follow the surface that it stands for
_MOST_HALVINGS, _MOST_POLES = 6, 1_000_000
_SAME_RADIUS = 1e-9  # mm
_STEP = 1e-6  # of the domain, for a tangent


@dataclass(frozen=True)
class Chart:
    at: Mapping2D
    domain: Floats  # the lowest (u, v), and the highest
    surface: Surface
    periods: tuple[float, float] = (0.0, 0.0)  # zero for a parameter that is no angle

    def tangents(self, parameters: Floats) -> tuple[Floats, Floats]:
        """S_u and S_v, by central differences."""
        steps = _STEP * np.diag(np.ptp(self.domain, axis=0))
        u, v = (
            (self.at(parameters + step) - self.at(parameters - step)) / (2 * step.sum()) for step in steps
        )
        return u, v

    def stretched(self, scales: Floats, shifts: Floats) -> "Chart":
        """The chart whose parameters p are those of this one at shifts + scales p."""
        u, v = np.abs(self.periods / scales).tolist()
        domain = np.sort((self.domain - shifts) / scales, axis=0)
        return Chart(lambda p: self.at(shifts + scales * p), domain, self.surface, (u, v))


@dataclass(frozen=True)
class Spindle:
    """An axis of revolution, with the direction from which angles about it count. Both are unit vectors."""

    origin: Floats
    axis: Floats
    start: Floats

    def at(self, angles: Floats, radii: Floats, heights: Floats) -> Floats:
        radial = np.cos(angles)[:, None] * self.start + np.sin(angles)[:, None] * cross(self.axis, self.start)
        return self.origin + radii[:, None] * radial + heights[:, None] * self.axis


def grid(u: Floats, v: Floats) -> Floats:
    """All pairs (len(u) len(v), 2), with v running fastest."""
    return np.column_stack([np.repeat(u, len(v)), np.tile(v, len(u))])


def plane(origin: Floats, along_u: Floats, along_v: Floats, domain: Floats) -> Chart:
    normal = unit(cross(along_u, along_v))
    if not np.isfinite(normal).all():
        raise Unbuildable("its plane has no normal")
    tangents = np.array([along_u, along_v])
    return Chart(lambda p: origin + p @ tangents, domain, Plane(origin=origin, axis=normal))


def cone(spindle: Spindle, radii: tuple[float, float], length: float, angles: Floats) -> Chart:
    """u is the angle and v the height, over which the radius goes from one to the other. It may be a cylinder."""
    if not length > 0 or min(radii) < 0 or not max(radii) > 0:
        raise Unbuildable("its cylinder or cone has no size")
    slope = (radii[1] - radii[0]) / length
    surface: Surface = Cylinder(origin=spindle.origin, axis=spindle.axis, radius=radii[0])
    if abs(radii[1] - radii[0]) > _SAME_RADIUS:
        widening, half_angle = np.sign(slope) * spindle.axis, float(np.arctan(abs(slope)))
        surface = Cone(origin=spindle.origin, axis=widening, radius=radii[0], half_angle=half_angle)
    domain = np.column_stack([angles, [0, length]])
    return Chart(
        lambda p: spindle.at(p[:, 0], radii[0] + slope * p[:, 1], p[:, 1]), domain, surface, (TURN, 0)
    )


def torus(spindle: Spindle, radius: float, tube: float, domain: Floats) -> Chart:
    """u is the longitude and v the latitude. With no `radius` it is a sphere."""
    if not tube > 0:
        raise Unbuildable("its sphere or torus has no size")

    def at(p: Floats) -> Floats:
        return spindle.at(p[:, 0], radius + tube * np.cos(p[:, 1]), tube * np.sin(p[:, 1]))

    if not radius:
        return Chart(at, domain, Sphere(origin=spindle.origin, axis=spindle.axis, radius=tube), (TURN, 0))
    surface = Torus(origin=spindle.origin, axis=spindle.axis, radius=radius, tube_radius=tube)
    return Chart(at, domain, surface, (TURN, TURN))


def nurbs(knots: tuple[Floats, Floats], degrees: tuple[int, int], poles: Floats, weights: Floats) -> Chart:
    from probecast.cad.spline import Spline

    spline = Spline(knots=knots, degrees=degrees, poles=poles, weights=weights)
    ends = [(each[degree], each[-degree - 1]) for each, degree in zip(knots, degrees, strict=True)]
    return Chart(lambda p: spline.at(p)[0], np.array(ends).T, spline)


def extrusion(curve: Curve, vector: Floats) -> Chart:
    """S(u, v) = C(u) + v vector, for v from 0 to 1."""
    return free_form(
        lambda p: curve.at(p[:, 0]) + p[:, 1:] * vector, curve.breaks, np.arange(2.0), (CURVED, 1)
    )


def ruled(first: Curve, second: Curve) -> Chart:
    """S(u, v) = (1 - v) C₁(u) + v C₂(u), for u and v from 0 to 1."""
    first, second = first.over(0, 1), second.over(0, 1)
    breaks = np.unique(np.concatenate([first.breaks, second.breaks]).round(12))

    def at(p: Floats) -> Floats:
        return (1 - p[:, 1:]) * first.at(p[:, 0]) + p[:, 1:] * second.at(p[:, 0])

    return free_form(at, breaks, np.arange(2.0), (CURVED, 1))


def revolution(curve: Curve, origin: Floats, axis: Floats, angles: Floats) -> Chart:
    """S(u, v) is C(u), rotated about the axis by the angle v."""

    def at(p: Floats) -> Floats:
        places = curve.at(p[:, 0])
        arms = reject(places - origin, axis)
        moves: Floats = (np.cos(p[:, 1:]) - 1) * arms + np.sin(p[:, 1:]) * cross(axis, arms)
        return places + moves

    return replace(free_form(at, curve.breaks, quarters(*angles), (CURVED, CURVED)), periods=(0, TURN))


def free_form(at: Mapping2D, u: Floats, v: Floats, degrees: tuple[int, int]) -> Chart:
    """The surface `at`, which is smooth between the breaks u and v, as a spline with the same parameters.

    Each patch is the polynomial through Chebyshev's nodes, so a polynomial of these degrees is given back as it
    is. For any other surface the patches are halved until the spline is faithful between its nodes too.
    """
    breaks = [u, v]
    for _ in range(_MOST_HALVINGS):
        nodes = [_nodes(each, degree) for each, degree in zip(breaks, degrees, strict=True)]
        if len(nodes[0]) * len(nodes[1]) > _MOST_POLES:
            break
        values = at(grid(*nodes)).reshape(len(nodes[0]), len(nodes[1]), 3)
        if not np.isfinite(values).all():
            break
        poles = _bezier_poles(_bezier_poles(values, degrees[0]).swapaxes(0, 1), degrees[1]).swapaxes(0, 1)
        knots_u, knots_v = (
            np.concatenate([each[:1], np.repeat(each, degree), each[-1:]])
            for each, degree in zip(breaks, degrees, strict=True)
        )
        spline = nurbs((knots_u, knots_v), degrees, poles, np.ones(poles.shape[:2]))
        between_u, between_v = ((each[1:] + each[:-1]) / 2 for each in nodes)
        errors = [
            norm(spline.at(p) - at(p)).max() for p in (grid(between_u, nodes[1]), grid(nodes[0], between_v))
        ]
        if max(errors) <= _FAITHFUL:
            return replace(spline, at=at)
        breaks = [
            divided(each, np.full(len(each) - 1, 2)) if error > _FAITHFUL else each
            for each, error in zip(breaks, errors, strict=True)
        ]
    raise Unbuildable("its surface is not smooth, or has too many patches")


def _shares(degree: int) -> Floats:
    shares: Floats = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
    return shares


def _nodes(breaks: Floats, degree: int) -> Floats:
    return np.append(breaks[:-1, None] + np.diff(breaks)[:, None] * _shares(degree)[:-1], breaks[-1])


def _bezier_poles(values: Floats, degree: int) -> Floats:
    """Along the first axis, the poles of the Bézier pieces that have these values at their nodes."""
    t, k = _shares(degree)[:, None], np.arange(degree + 1)
    bernstein = np.array([comb(degree, each) for each in range(degree + 1)]) * t**k * (1 - t) ** (degree - k)
    rows = np.arange(0, len(values) - 1, degree)[:, None] + k
    poles = np.empty_like(values)
    poles[rows] = np.einsum("ij,pj...->pi...", np.linalg.inv(bernstein), values[rows])
    return poles


@dataclass(frozen=True, kw_only=True, eq=False)
class Offset(Surface):
    """The surface at a distance from another, along that one's normal. Both have the same normals."""

    kind: ClassVar[str] = "free-form"

    base: Surface
    distance: float

    def _own_feet(self, points: Floats) -> Feet:
        feet = self.base.feet(points)
        return Feet(feet.places + self.distance * feet.normals, feet.normals)


def offset(chart: Chart, distance: float) -> Chart:
    """The chart at this distance along S_u × S_v."""
    base = chart.surface
    samples = grid(*(np.linspace(low, high, 6)[1:-1] for low, high in chart.domain.T))
    agreement = dot(
        cross(*chart.tangents(samples)), np.nan_to_num(base.feet(chart.at(samples)).normals)
    ).sum()
    distance = distance if agreement > 0 else -distance

    def at(p: Floats) -> Floats:
        places = chart.at(p)
        return places + distance * base.feet(places).normals

    return replace(chart, at=at, surface=_moved(base, distance))


def _moved(base: Surface, distance: float) -> Surface:
    if isinstance(base, Plane):
        return replace(base, origin=base.origin + distance * base.axis)
    if isinstance(base, Cone):
        return replace(base, radius=base.radius + distance / np.cos(base.half_angle))
    if isinstance(base, Torus):
        return replace(base, tube_radius=base.tube_radius + distance)
    if isinstance(base, Round):
        return replace(base, radius=base.radius + distance)
    return Offset(base=base, distance=distance)
