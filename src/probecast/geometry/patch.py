"""A bounded piece of a perfect element, as a drawing gives it, and the points of a pattern on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.angles import TURN, spanned_arc
from probecast.geometry.element import Element, Shape
from probecast.geometry.patterns import Kind, Pattern, probing_test
from probecast.geometry.vectors import dot, norm, reject, unit

MAX_POINTS = 10_000_000
KINDS: dict[Shape, tuple[Kind, ...]] = {
    "point": ("even",),
    "line": ("even",),
    "circle": ("even",),
    "plane": ("low-discrepancy", "grid", "raster"),
    "sphere": ("low-discrepancy", "iso-10360", "raster"),
    "cylinder": ("low-discrepancy", "grid", "helix", "raster"),
    "cone": ("low-discrepancy", "grid", "helix"),
}
_STEEPEST = math.radians(60)  # a raster leaves steeper flanks out


def axes_about(z: Floats, x: Floats | None = None) -> Floats:
    """Rows x, y and z. By default x follows the part's x, or its y where z lies within 45° of x."""
    x = unit(reject(np.eye(3)[int(abs(z[0]) > 0.7072)] if x is None else x, z))
    return np.array([x, np.cross(z, x), z])


@dataclass(frozen=True, kw_only=True)
class Patch:
    """z is an axis, a sphere's pole or a plane's normal. A line and a plane's length run along x."""

    shape: Shape
    centre: Floats
    axes: Floats
    radius: float = 0.0  # a cone's is taken at the centre
    length: float = 0.0
    width: float = 0.0
    angle: float = 0.0  # a cone's full angle
    arc: tuple[float, float] | None = None  # None goes all round
    cap: float = math.pi / 2  # how far a sphere reaches from its pole

    @property
    def closed(self) -> bool:
        return self.radius > 0 and self.arc is None

    @property
    def sides(self) -> tuple[float, float]:
        """The lengths along s and t."""
        if not self.radius:
            return self.length, self.width
        around = self.radius * (TURN if self.arc is None else self.arc[1] - self.arc[0])
        return around, self.radius * (1 - math.cos(self.cap)) if self.shape == "sphere" else self.length

    def points(self, pattern: Pattern, *, inner: bool = False) -> Floats:
        """(n, 3), in probing order. A raster sees an `inner` round surface from within."""
        if pattern.kind == "raster":
            return self._raster(pattern.pitch, inner)
        if pattern.kind == "iso-10360":
            polar, azimuth = probing_test()
            return self._on_sphere(np.cos(polar), azimuth)
        s, t = pattern.square(self.closed)
        if self.shape == "plane" and pattern.kind == "low-discrepancy" and self.length > self.width:
            s, t = t, s  # the lattice's even steps go along the longer side
        return self._placed(s, t)

    def outline(self) -> Floats:
        """Points that span all of it."""
        return self._placed(*Pattern("grid", (24, 5)).square(self.closed))

    def _placed(self, s: Floats, t: Floats) -> Floats:
        if not self.radius:
            return self._world((s - 0.5) * self.length, (t - 0.5) * self.width, 0 * s)
        first, last = self.arc or (0.0, TURN)
        azimuth, height = first + s * (last - first), (t - 0.5) * self.length
        if self.shape == "sphere":
            return self._on_sphere(1 - t * (1 - math.cos(self.cap)), azimuth)
        radius = self.radius + height * math.tan(self.angle / 2)
        return self._world(radius * np.cos(azimuth), radius * np.sin(azimuth), height)

    def _on_sphere(self, z: Floats, azimuth: Floats) -> Floats:
        across = self.radius * np.sqrt(np.maximum(1 - z**2, 0))
        return self._world(across * np.cos(azimuth), across * np.sin(azimuth), self.radius * z)

    def _world(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self.centre + np.column_stack([x, y, z]) @ self.axes

    def _raster(self, pitch: float, inner: bool) -> Floats:
        """Seen along z at whole multiples of the pitch, so that all features share one raster."""
        axis, least = self.axes[2], math.cos(_STEEPEST)
        if {"plane": abs(axis[2]), "cylinder": math.hypot(*axis[:2])}.get(self.shape, 1.0) <= least:
            raise InputError(f"a raster looks along z, and this {self.shape} is steeper than 60° everywhere")
        outline = self.outline()[:, :2]
        margin = 0.02 * self.radius  # the outline is a polygon
        ends = np.array([outline.min(axis=0) - margin, outline.max(axis=0) + margin]) / pitch
        if np.prod(np.ptp(ends, axis=0) + 1) > 2 * MAX_POINTS or np.abs(ends).max() > 1e12:
            raise InputError(f"this pitch gives more than the limit of {MAX_POINTS:,} points; check its unit")
        x, y = (pitch * np.arange(math.floor(low), math.ceil(high) + 1) for low, high in ends.T)
        points = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x)), np.zeros(len(x) * len(y))])
        points[:, 2] = self.centre[2]
        offsets, slack = points - self.centre, 1e-6 * pitch
        if self.shape == "plane":
            points[:, 2] -= offsets @ axis / axis[2]
            local = np.abs((points - self.centre) @ self.axes[:2].T)
            return points[(local <= np.array([self.length, self.width]) / 2 + slack).all(axis=1)]
        along = axis * (self.shape == "cylinder")
        ray, arms = reject(np.eye(3)[2], along), reject(offsets, along)
        square = (arms @ ray) ** 2 - (ray @ ray) * (dot(arms, arms) - self.radius**2)
        rise = np.sqrt(np.maximum(square, 0))  # the radius times the normal's z
        points[:, 2] += ((-rise if inner else rise) - arms @ ray) / (ray @ ray)
        local = (points - self.centre) @ self.axes.T
        seen = rise >= least * self.radius
        if self.shape == "sphere":
            return points[seen & (local[:, 2] >= self.radius * math.cos(self.cap))]
        first, last = self.arc or (0.0, TURN)
        seen &= (np.arctan2(local[:, 1], local[:, 0]) - first) % TURN <= last - first
        return points[seen & (np.abs(local[:, 2]) <= self.length / 2 + slack)]


def patch_around(element: Element, points: Floats) -> Patch:
    """The patch that `points` span on their least-squares element. A plane's is their smallest rectangle."""
    shape, centre, z = element.shape, element.point[0], element.direction[0]
    radius, angle, offsets = float(element.radius[0]), float(element.angle[0]), points - element.point[0]
    if shape == "sphere":
        mean = unit(offsets).mean(axis=0)
        pole = unit(mean) if norm(mean) > 1e-3 else np.eye(3)[2]
        cap = math.acos(np.clip((unit(offsets) @ pole).min(), -1, 1))
        return Patch(shape=shape, centre=centre, axes=axes_about(pole), radius=radius, cap=cap)
    axes = axes_about(z)
    if shape == "line":
        axes = axes_about(axes[0] if element.normal is None else element.normal[0], z)
    elif shape == "plane":
        turns = np.radians(np.arange(180))
        ways = np.column_stack([np.cos(turns), np.sin(turns)]) @ axes[:2]
        spans = np.array([np.ptp(offsets @ way) for way in ways])
        axes = axes_about(z, ways[np.argmin(spans[:90] * spans[90:])])
    local = offsets @ axes.T
    middle, size = (local.max(axis=0) + local.min(axis=0)) / 2, np.ptp(local, axis=0).tolist()
    if not radius:
        flat = Patch(shape=shape, centre=centre + middle[0] * axes[0], axes=axes, length=size[0])
        return (
            flat
            if shape == "line"
            else replace(flat, centre=flat.centre + middle[1] * axes[1], width=size[1])
        )
    rise, length = (0.0, 0.0) if shape == "circle" else (float(middle[2]), size[2])
    return Patch(
        shape=shape, centre=centre + rise * z, axes=axes, radius=radius + rise * math.tan(angle / 2),
        length=length, angle=angle, arc=spanned_arc(np.arctan2(local[:, 1], local[:, 0]), None),
    )  # fmt: skip
