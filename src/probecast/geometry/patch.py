"""A bounded piece of a perfect element, as a drawing gives it, and the points of a pattern on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.angles import TURN, spanned_arc
from probecast.geometry.element import Element, Shape
from probecast.geometry.patterns import Access, Kind, Pattern, probing_test
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.shown_units import length_text

MAX_POINTS = 10_000_000
FINE_STEPS = 100  # either way, of the grid that stands for all of a patch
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
_COS_45 = 0.7072  # rounded up, so that rounding cannot decide for a direction at exactly 45°
_OUTLINE = Pattern("grid", (24, 5))
_OUTLINE_MARGIN = 0.02  # of the radius: more than the outline's polygon falls short of its circle
_LARGEST_RASTER_INDEX = 1e12  # beyond it, rounding spoils the multiples of the pitch
_EDGE_SLACK = 1e-6  # of the pitch: keeps a raster point on the patch's edge inside, whatever the rounding
_NO_POLE = 1e-3  # a mean of unit vectors that is shorter than this has no reliable direction


def axes_about(z: Floats, x: Floats | None = None) -> Floats:
    """Rows x, y and z. By default x follows the part's x, or its y where z lies within 45° of x."""
    if x is None:
        x = np.eye(3)[1 if abs(z[0]) > _COS_45 else 0]
    x = unit(reject(x, z))
    return np.array([x, np.cross(z, x), z])


@dataclass(frozen=True, kw_only=True)
class Patch:
    """A rectangle in the coordinates (s, t) of `patterns.py`, laid on an element.

    z is an axis, a sphere's pole or a plane's normal. A line and a plane's length run along x.
    """

    shape: Shape
    centre: Floats
    axes: Floats  # (3, 3): x, y and z as rows
    radius: float = 0.0  # a cone's is taken at the centre
    length: float = 0.0
    width: float = 0.0
    angle: float = 0.0  # a cone's full angle
    arc: tuple[float, float] | None = None  # None goes all round
    cap: float = math.pi / 2  # how far a sphere reaches from its pole

    @property
    def transform(self) -> Transform:
        """The patch's coordinates within the part's."""
        return Transform(self.centre, self.axes)

    @property
    def closed(self) -> bool:
        """Whether it goes all the way round."""
        return self.radius > 0 and self.arc is None

    @property
    def sides(self) -> tuple[float, float]:
        """The lengths along s and t."""
        if not self.radius:
            return self.length, self.width
        around = self.radius * (TURN if self.arc is None else self.arc[1] - self.arc[0])
        height = self.radius * (1 - math.cos(self.cap)) if self.shape == "sphere" else self.length
        return around, height

    def points(self, pattern: Pattern, *, inner: bool = False) -> Floats:
        """The pattern's points (n, 3), in probing order. A raster sees an `inner` round surface from within."""
        region = pattern.access.region
        if region is not None and pattern.kind == "spread":
            return region.spread(pattern.counts[0])
        if region is not None and pattern.kind == "rings":
            return region.rings(np.array(pattern.about), pattern.counts)
        points = self._inset(pattern.access.margin or 0.0)._laid(pattern, inner)
        for obstacle in pattern.access.obstacles:
            points = points[~obstacle.blocks(points)]
        return points if region is None else points[region.allows(points)]

    def fine_points(self, access: Access | None = None) -> Floats:
        """A fine grid over all of it, or over what `access` leaves."""
        rows = FINE_STEPS if self.sides[1] else 1
        return self.points(Pattern("grid", (FINE_STEPS, rows), access=access or Access()))

    def _inset(self, margin: float) -> "Patch":
        """The patch without a strip of this width along each of its edges."""
        if not margin:
            return self
        length, width = (size and size - 2 * margin for size in (self.length, self.width))
        angle = margin / self.radius if self.radius else 0.0
        arc = self.arc and (self.arc[0] + angle, self.arc[1] - angle)
        cap = self.cap - angle if self.shape == "sphere" else self.cap
        if (
            2 * margin >= min(self.length or math.inf, self.width or math.inf)
            or cap <= 0
            or (arc and arc[0] >= arc[1])
        ):
            raise InputError(f"a margin of {length_text(margin)} leaves nothing of this {self.shape}")
        return replace(self, length=length, width=width, arc=arc, cap=cap)

    def _laid(self, pattern: Pattern, inner: bool) -> Floats:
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
        return self._placed(*_OUTLINE.square(self.closed))

    def _placed(self, s: Floats, t: Floats) -> Floats:
        """The points (n, 3) at the places (s, t) of the unit square. On a sphere, t is linear in area."""
        if not self.radius:
            return self._in_part((s - 0.5) * self.length, (t - 0.5) * self.width, 0 * s)
        first, last = self.arc or (0.0, TURN)
        azimuth = first + s * (last - first)
        height = (t - 0.5) * self.length
        if self.shape == "sphere":
            return self._on_sphere(1 - t * (1 - math.cos(self.cap)), azimuth)
        radius = self.radius + height * math.tan(self.angle / 2)
        return self._in_part(radius * np.cos(azimuth), radius * np.sin(azimuth), height)

    def _on_sphere(self, z: Floats, azimuth: Floats) -> Floats:
        across = self.radius * np.sqrt(np.maximum(1 - z**2, 0))
        return self._in_part(across * np.cos(azimuth), across * np.sin(azimuth), self.radius * z)

    def _in_part(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self.transform.to_outer(np.column_stack([x, y, z]))

    def _raster(self, pitch: float, inner: bool) -> Floats:
        """The points that are seen along the part's z at whole multiples of the pitch.

        So all features share one raster.
        """
        axis = self.axes[2]
        # The largest z component that any of the surface's normals has.
        flattest = {"plane": abs(axis[2]), "cylinder": math.hypot(*axis[:2])}.get(self.shape, 1.0)
        if flattest <= math.cos(_STEEPEST):
            raise InputError(f"a raster looks along z, and this {self.shape} is steeper than 60° everywhere")
        nodes = self._raster_nodes(pitch)
        if self.shape == "plane":
            return self._onto_plane(nodes, _EDGE_SLACK * pitch)
        return self._onto_round(nodes, _EDGE_SLACK * pitch, inner)

    def _raster_nodes(self, pitch: float) -> Floats:
        """The raster's nodes (n, 3) in a box around the patch, at the height of its centre."""
        outline = self.outline()[:, :2]
        margin = _OUTLINE_MARGIN * self.radius
        ends = np.array([outline.min(axis=0) - margin, outline.max(axis=0) + margin]) / pitch
        if np.prod(np.ptp(ends, axis=0) + 1) > 2 * MAX_POINTS or np.abs(ends).max() > _LARGEST_RASTER_INDEX:
            raise InputError(f"this pitch gives more than the limit of {MAX_POINTS:,} points; check its unit")
        x, y = (pitch * np.arange(math.floor(low), math.ceil(high) + 1) for low, high in ends.T)
        z = np.full(len(x) * len(y), self.centre[2])
        return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x)), z])

    def _onto_plane(self, nodes: Floats, slack: float) -> Floats:
        """The nodes that hit the plane's rectangle, moved along z onto it."""
        normal = self.axes[2]
        nodes[:, 2] -= (nodes - self.centre) @ normal / normal[2]
        local = self.transform.to_inner(nodes)[:, :2]
        inside = (np.abs(local) <= np.array([self.length, self.width]) / 2 + slack).all(axis=1)
        hits: Floats = nodes[inside]
        return hits

    def _onto_round(self, nodes: Floats, slack: float, inner: bool) -> Floats:
        """The nodes that hit a sphere or cylinder where it is not too steep, moved along z onto it.

        A node at the offset a from the centre moves by the h that solves |a + h d|² = radius², with d the
        unit vector along z. For a cylinder, a and d are first projected across the axis.
        """
        axis = self.axes[2] if self.shape == "cylinder" else np.zeros(3)
        ray = reject(np.eye(3)[2], axis)
        arms = reject(nodes - self.centre, axis)
        discriminant = (arms @ ray) ** 2 - (ray @ ray) * (dot(arms, arms) - self.radius**2)
        rise = np.sqrt(np.maximum(discriminant, 0))  # the radius times the normal's z
        nodes[:, 2] += ((-rise if inner else rise) - arms @ ray) / (ray @ ray)
        local = self.transform.to_inner(nodes)
        seen = rise >= math.cos(_STEEPEST) * self.radius
        if self.shape == "sphere":
            seen &= local[:, 2] >= self.radius * math.cos(self.cap)
        else:
            first, last = self.arc or (0.0, TURN)
            seen &= (np.arctan2(local[:, 1], local[:, 0]) - first) % TURN <= last - first
            seen &= np.abs(local[:, 2]) <= self.length / 2 + slack
        hits: Floats = nodes[seen]
        return hits


def patch_around(element: Element, points: Floats) -> Patch:
    """The patch that `points` span on their least-squares element. A plane's is their smallest rectangle."""
    shape = element.shape
    centre, z = element.point[0], element.direction[0]
    radius, angle = float(element.radius[0]), float(element.angle[0])
    offsets = points - centre
    if shape == "sphere":
        mean = unit(offsets).mean(axis=0)
        pole = unit(mean) if norm(mean) > _NO_POLE else np.eye(3)[2]
        cap = math.acos(np.clip((unit(offsets) @ pole).min(), -1, 1))
        return Patch(shape=shape, centre=centre, axes=axes_about(pole), radius=radius, cap=cap)
    axes = axes_about(z)
    if shape == "line":
        axes = axes_about(axes[0] if element.normal is None else element.normal[0], z)
    elif shape == "plane":
        axes = axes_about(z, _side_of_smallest_rectangle(offsets, axes))
    local = Transform(centre, axes).to_inner(points)
    middle = (local.max(axis=0) + local.min(axis=0)) / 2
    size = np.ptp(local, axis=0).tolist()
    if shape == "line":
        return Patch(shape=shape, centre=centre + middle[0] * axes[0], axes=axes, length=size[0])
    if not radius:
        centre = centre + middle[0] * axes[0] + middle[1] * axes[1]
        return Patch(shape=shape, centre=centre, axes=axes, length=size[0], width=size[1])
    rise, length = (0.0, 0.0) if shape == "circle" else (float(middle[2]), size[2])
    return Patch(
        shape=shape,
        centre=centre + rise * z,
        axes=axes,
        radius=radius + rise * math.tan(angle / 2),
        length=length,
        angle=angle,
        arc=spanned_arc(np.arctan2(local[:, 1], local[:, 0]), None),
    )


def _side_of_smallest_rectangle(offsets: Floats, axes: Floats) -> Floats:
    """The direction of one side, to a degree, for offsets (n, 3) in the plane of the first two `axes`."""
    angles = np.radians(np.arange(180))
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ axes[:2]
    spans = np.array([np.ptp(offsets @ direction) for direction in directions])
    side: Floats = directions[np.argmin(spans[:90] * spans[90:])]
    return side
