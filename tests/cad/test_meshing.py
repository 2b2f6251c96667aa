"""Meshes of trimmed surfaces, against the areas of their domains."""

import numpy as np
import pytest

from probecast.cad import charts
from probecast.cad.curves import Unbuildable, chord_ends, ellipse
from probecast.cad.meshing import mesh

X, Y, Z = np.eye(3)
FLAT = charts.plane(np.zeros(3), X, Y, np.array([[0.0, 0], [1, 1]]))
SPINDLE = charts.Spindle(np.zeros(3), Z, X)


def area_vectors(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def shoelace(loop):
    (x, y), (u, v) = loop.T, np.roll(loop, -1, axis=0).T
    return abs(x @ v - y @ u) / 2


def star(centre, radii):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def rectangle(u0, v0, u1, v1):
    return np.array([[u0, v0], [u1, v0], [u1, v1], [u0, v1]], float)


@pytest.mark.parametrize("seed", range(10))
def test_jagged_outlines_with_holes_are_filled_exactly(seed):
    rng = np.random.default_rng(seed)
    outline = star((0, 0), rng.uniform(10, 40, 60))
    holes = [star((x, 0), rng.uniform(0.2, 2.9, 15)) for x in (-6, 0, 6)]
    vectors = area_vectors(mesh(FLAT, [outline[:: rng.choice([-1, 1])], *holes], 0.01))
    assert vectors[:, 2].min() > 0
    assert vectors[:, 2].sum() == pytest.approx(shoelace(outline) - sum(map(shoelace, holes)), rel=1e-9)


def test_a_thin_frame_and_a_hole_that_touches_the_outline():
    outline = rectangle(0, 0, 500, 100)
    for hole in (rectangle(0.01, 0.01, 437, 99.99), star((250, 50), np.full(64, 50.0))):
        area = area_vectors(mesh(FLAT, [outline, hole], 0.01))[:, 2].sum()
        assert area == pytest.approx(50_000 - shoelace(hole), rel=1e-6)


def test_a_boundary_that_crosses_itself_is_refused():
    with pytest.raises(Unbuildable, match="crosses itself"):
        mesh(FLAT, [np.array([[0.0, 0], [4, 3], [4, 0], [0, 1]])], 0.01)


@pytest.mark.parametrize("deflection", [0.1, 0.003])
def test_a_pierced_cylinder_keeps_its_deflection(deflection):
    chart = charts.cone(SPINDLE, (20, 20), 50, np.array([0, 2 * np.pi]))
    hole = star((3, 0), np.ones(40)) * [1, 20] + [0, 25]
    corners = mesh(chart, [rectangle(0, 0, 2 * np.pi, 50), hole], deflection)
    inside = np.random.default_rng(0).dirichlet(np.ones(3), 30) @ corners
    assert (20 - np.hypot(inside[..., 0], inside[..., 1])).max() <= 1.05 * deflection
    area = np.linalg.norm(area_vectors(corners), axis=1).sum()
    assert area == pytest.approx(20 * (100 * np.pi - shoelace(hole)), rel=deflection / 20)


def test_chords_keep_the_deflection_and_follow_a_small_circle():
    for radius, deflection in ((100, 0.01), (0.5, 0.05)):
        steps = np.diff(
            chord_ends(ellipse(np.zeros(3), radius * X, radius * Y, np.array([0, 2 * np.pi])), deflection)
        )
        assert radius * (1 - np.cos(steps.max() / 2)) <= deflection
        assert 0.01 < steps.max() <= 0.25
