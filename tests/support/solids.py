"""Solids from closed forms, which need no CAD kernel, and synthetic points on any solid."""

from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from probecast.cad.solid import Edge, Face, Solid, rows_by_number
from probecast.cad.surfaces import Cone, Cylinder, Plane
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import cross, unit

SIDES = 96  # of the polygon that stands for a circle
Z = np.array([0.0, 0.0, 1.0])


def plane_face(name, corners):
    corners = np.array(corners, float)
    normal = unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).sum(axis=0))
    return Face(name, Plane(origin=corners[0, 0], axis=normal), corners)


def band(lower, upper):
    """The triangles between two lines of places. They face to the right of the lower line's way."""
    first = np.stack([lower[:-1], lower[1:], upper[1:]], axis=1)
    second = np.stack([lower[:-1], upper[1:], upper[:-1]], axis=1)
    corners = np.concatenate([first, second])
    return corners[
        np.abs(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum(axis=1) > 0
    ]


def ring(x, y, radius, z):
    """Anticlockwise, and closed."""
    angles = 2 * np.pi * (np.arange(SIDES + 1) % SIDES) / SIDES
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles), np.full(SIDES + 1, z)])


def solid_of(faces, largest_radius):
    """The faces, with an edge wherever two share a triangle's side."""
    sides = defaultdict(list)
    for face in faces:
        for triangle in face.corners.round(9) + 0.0:
            for corner in range(3):
                sides[tuple(sorted((tuple(triangle[corner - 1]), tuple(triangle[corner]))))].append(face.name)
    edges = [Edge("", np.array(ends), tuple(names)) for ends, names in sides.items() if len(set(names)) == 2]
    deflection = max(largest_radius * (1 - np.cos(np.pi / SIDES)), 1e-4)
    return Solid({face.name: face for face in faces}, tuple(edges), deflection)


@cache
def prism(outline, height, bores=()):
    """A convex, anticlockwise outline from z = 0 up. Each bore (x, y, radius) goes through, in two halves."""
    lower = np.array([(*corner, 0.0) for corner in (*outline, outline[0])])
    faces = [
        plane_face(
            f"side {number}", band(lower[number : number + 2], lower[number : number + 2] + height * Z)
        )
        for number in range(len(outline))
    ]
    rings = [ring(*bore, 0.0) for bore in bores]
    for number, ((x, y, radius), places) in enumerate(zip(bores, rings, strict=True)):
        surface = Cylinder(origin=np.array([x, y, 0.0]), axis=Z, radius=radius)
        for half, arc in zip("ab", (places[: SIDES // 2 + 1], places[SIDES // 2 :]), strict=True):
            faces.append(Face.oriented(f"bore {number}{half}", surface, band(arc + height * Z, arc)))
    vertices = np.vstack([each[:-1] for each in (lower, *rings)])
    cap = vertices[Delaunay(vertices[:, :2]).simplices]
    for x, y, radius in bores:
        cap = cap[np.hypot(*(cap.mean(axis=1)[:, :2] - (x, y)).T) > radius]
    faces += [plane_face("top", cap + height * Z), plane_face("bottom", cap[:, ::-1])]
    return solid_of(faces, max((bore[2] for bore in bores), default=0))


def block(length=100.0, width=60.0, height=20.0, bores=(), chamfer=0.0):
    """Its sides 0 to 3 face -y, x, y and -x. A chamfer at the z axis is side 4."""
    outline = [(chamfer, 0.0), (length, 0.0), (length, width), (0.0, width)]
    return prism(tuple(outline + [(0.0, chamfer)] * (chamfer > 0)), height, tuple(bores))


def bracket(scale=1.0):
    """Five unequal sides and two bores. Its only symmetry is the mirror between top and bottom."""
    outline = np.array([(0, 0), (100, 0), (100, 35), (70, 60), (0, 48)]) * scale
    bores = np.array([(25, 20, 8), (75, 18, 3)]) * scale
    return prism(tuple(map(tuple, outline)), 20.0 * scale, tuple(map(tuple, bores)))


@cache
def disc(radius, height, bore):
    """With one bore (x, y, radius)."""
    rim = ring(0, 0, radius, 0.0)
    faces = [
        face
        for face in prism(tuple(map(tuple, rim[:-1, :2])), height, (bore,)).numbered
        if "side" not in face.name
    ]
    return solid_of(
        [Face("rim", Cylinder(origin=0 * Z, axis=Z, radius=radius), band(rim, rim + height * Z)), *faces],
        radius,
    )


@cache
def with_studs(*places):
    """The bracket with a cube of 4 mm on its top at each (x, y), by which it differs from its mirror image."""
    faces = list(bracket().numbered)
    for number, (x, y) in enumerate(places):
        faces += [
            plane_face(f"stud {number} {face.name}", face.corners + np.array([x, y, 20]))
            for face in block(4.0, 4.0, 4.0).numbered
            if face.name != "bottom"
        ]
    return solid_of(faces, 8.0)


@cache
def wedge():
    """A tetrahedron with unequal edges, which differs from its mirror image."""
    corners = np.array([(0, 0, 0), (90, 0, 0), (0, 60, 0), (0, 0, 35)])
    rows = {"bottom": [0, 2, 1], "front": [0, 1, 3], "left": [0, 3, 2], "slope": [1, 2, 3]}
    return solid_of([plane_face(name, [corners[each]]) for name, each in rows.items()], 0)


@cache
def turned(profile=((0, 0), (20, 0), (20, 30), (12, 30), (12, 70), (10, 72), (0, 72))):
    """The profile of (radius, z), from the bottom up, turned about z."""
    faces = []
    for number, ((r0, z0), (r1, z1)) in enumerate(pairwise(profile)):
        name, corners = f"step {number}", band(ring(0, 0, r0, z0), ring(0, 0, r1, z1))
        if z0 == z1:
            faces.append(plane_face(name, corners))
        elif r0 == r1:
            faces.append(Face.oriented(name, Cylinder(origin=0 * Z, axis=Z, radius=r0), corners))
        else:
            slope = (r1 - r0) / (z1 - z0)
            cone = Cone(origin=z0 * Z, axis=np.sign(slope) * Z, radius=r0, half_angle=np.arctan(abs(slope)))
            faces.append(Face.oriented(name, cone, corners))
    return solid_of(faces, max(radius for radius, _ in profile))


def random_pose(rng):
    return Transform(rng.uniform(-500, 500, 3), Rotation.from_quat(rng.normal(size=4)).as_matrix())


def scattered_on(solid, names, count, rng):
    """As `Solid.scattered`, on some of the faces, with the numbers that they have in the whole solid."""
    numbers, feet = solid.only(names).scattered(count, rng)
    return np.array([list(solid.faces).index(name) for name in names])[numbers], feet.places, feet.normals


def planted(solid, numbers, places, normals, rng, largest=0.5, share=0.5):
    """The places after a share of the faces are each offset, shifted and tilted, by up to `largest` in all."""
    moved = places.copy()
    for _, rows in rows_by_number(solid.whole_of_face[numbers]):
        if rng.random() < share:
            arms = places[rows] - places[rows].mean(axis=0)
            turn = rng.normal(size=3) / max(np.abs(arms).max(), solid.size / 20)
            steps = rng.normal() * normals[rows] + rng.normal(size=3) + np.cross(turn, arms)
            moved[rows] += steps * largest * rng.uniform(0.02, 1) / np.linalg.norm(steps, axis=1).max()
    return moved
