"""Synthetic meshes of surfaces that have a closed form, and STL files of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from probecast.geometry.vectors import unit


def single(corners):
    """As a binary STL file rounds them."""
    return corners.astype(np.float32).astype(float)


def of_grid(places):
    """The triangles of places (nu, nv, 3), anticlockwise about S_u × S_v."""
    a, b, c, d = places[:-1, :-1], places[1:, :-1], places[1:, 1:], places[:-1, 1:]
    corners = np.concatenate([np.stack(each, axis=2).reshape(-1, 3, 3) for each in ((a, b, c), (a, c, d))])
    return corners[(corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)]


def turned(profile, count):
    """The triangles of a profile of (radius, height), turned about z. One that goes upwards faces outwards."""
    (radii, heights), angles = (
        np.array(profile, float).T,
        2 * np.pi * (np.arange(count + 1) % count)[:, None] / count,
    )
    return of_grid(np.stack([radii * np.cos(angles), radii * np.sin(angles), heights + 0 * angles], axis=2))


def extruded(outline, height):
    """The closed prism over a convex anticlockwise outline (n, 2)."""
    ring = np.array([*outline, outline[0]], float)
    middle = np.broadcast_to(ring[:-1].mean(axis=0), ring.shape)
    rows = [
        np.column_stack([flat, np.full(len(ring), z)])
        for flat, z in ((middle, 0), (ring, 0), (ring, height), (middle, height))
    ]
    return of_grid(np.stack(rows, axis=1))


def box(x=30.0, y=20.0, z=10.0):
    return extruded([(0, 0), (x, 0), (x, y), (0, y)], z)


def volume(corners):
    return np.linalg.det(corners).sum() / 6


@dataclass(frozen=True)
class Known:
    """A smooth surface."""

    mesh: Callable  # its triangles, from the number of facets around or across it
    scattered: Callable  # places on it and their outward normals, from a count and a generator


def _ball(count):
    """Irregular triangles, between places that are spread by the golden angle."""
    number = np.arange(count**2 // 3)
    z, angles = 1 - (2 * number + 1) / len(number), number * np.pi * (3 - 5**0.5)
    places = 20 * np.column_stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z])
    return places[ConvexHull(places).simplices]


def _globe(count):
    latitudes = np.linspace(0, np.pi, count // 2 + 1)
    return turned(20 * np.column_stack([np.sin(latitudes).round(14), -np.cos(latitudes)]), count)


def _on_sphere(count, rng):
    normals = unit(rng.normal(size=(count, 3)))
    return 20 * normals, normals


def _on_cylinder(sign):
    def scattered(count, rng):
        angles = rng.uniform(0, 2 * np.pi, count)
        radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        return 15 * radial + rng.uniform(1, 39, (count, 1)) * [0, 0, 1], sign * radial

    return scattered


def _saddle(x, y):
    return np.stack([x, y, (x**2 - y**2) / 100], axis=-1)


def _saddle_mesh(count):
    """On a grid whose vertices are displaced at random."""
    x, y = np.meshgrid(*[np.linspace(-20, 20, count // 2)] * 2, indexing="ij")
    shifts = np.random.default_rng(count).uniform(-0.2, 0.2, (2, *x.shape)) * (x[1, 0] - x[0, 0])
    return of_grid(_saddle(x + shifts[0], y + shifts[1]))


def _on_saddle(count, rng):
    x, y = rng.uniform(-18, 18, (2, count))
    return _saddle(x, y), unit(np.column_stack([-x / 50, y / 50, np.ones(count)]))


KNOWN = {
    "ball": Known(_ball, _on_sphere),
    "globe": Known(_globe, _on_sphere),
    "shaft": Known(lambda count: turned([(0, 0), (15, 0), (15, 40), (0, 40)], count), _on_cylinder(1)),
    "bore": Known(
        lambda count: turned([(15, 0), (25, 0), (25, 40), (15, 40), (15, 0)], count), _on_cylinder(-1)
    ),
    "saddle": Known(_saddle_mesh, _on_saddle),
}


def binary_stl(corners, title=b"synthetic"):
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
    records["corners"] = corners
    return title.ljust(80) + len(corners).to_bytes(4, "little") + records.tobytes()


def text_stl(corners, spec="e"):
    lines = ["solid synthetic"]
    for triangle in corners:
        vertices = [
            "      vertex " + " ".join(format(value, spec) for value in corner) for corner in triangle
        ]
        lines += ["  facet normal 0 0 0", "    outer loop", *vertices, "    endloop", "  endfacet"]
    return "\n".join([*lines, "endsolid synthetic", ""]).encode()
