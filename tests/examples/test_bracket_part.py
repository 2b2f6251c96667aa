"""The synthetic bracket's model and points, against closed forms and Open CASCADE."""

import math

import numpy as np
import pytest
from support.step_models import annotations, in_kernel

import probecast
from probecast.examples.bracket_model.part import BORES, model_text, surface_points

# A rectangle, less the chamfer, the corner outside the curved wall, and the bores.
AREA = 120 * 80 - 15**2 / 2 - 40**2 * (1 - math.pi / 4) - math.pi * (16**2 + 4 * 4**2)


@pytest.mark.parametrize("in_inches", [False, True])
def test_it_is_one_valid_solid(tmp_path, in_inches):
    seen = in_kernel(model_text(in_inches=in_inches).encode(), tmp_path)
    assert (seen["valid"], seen["solids"], len(seen["faces"])) == (True, 1, 18)
    assert seen["volume"] == pytest.approx(AREA * 20, rel=1e-9)


@pytest.mark.parametrize("in_inches", [False, True])
def test_its_drawing_is_read_back(in_inches):
    found = annotations(model_text(in_inches=in_inches))
    assert (found.standard, found.in_inches, list(found.datums)) == ("iso", in_inches, ["A", "B", "C"])
    assert [
        (t.type, t.value, len(t.datums), t.material, len(t.geometry.faces)) for t in found.tolerances
    ] == [
        ("flatness", 0.02, 0, None, 1),
        ("perpendicularity", 0.03, 1, None, 1),
        ("position", 0.05, 3, None, 2),
        ("position", 0.1, 3, "maximum", 8),
        ("profile", 0.08, 3, None, 1),
    ]
    assert [each.limits for each in found.dimensions] == [(32, 32.039), (8, 8.09)]
    assert not any(each.obstacles or each.remarks for each in (*found.tolerances, *found.dimensions))


def _is_material(points):
    x, y, z = points.T
    inside = (x > 0) & (x < 120) & (y > 0) & (y < 80) & (z > 0) & (z < 20) & (y - x < 65)
    inside &= (x < 80) | (y < 40) | (np.hypot(x - 80, y - 40) < 40)
    for (centre_x, centre_y), diameter in BORES.values():
        inside &= np.hypot(x - centre_x, y - centre_y) > diameter / 2
    return inside


def test_perfect_points_lie_on_the_surface_with_normals_outwards():
    for points, normals in surface_points(np.random.default_rng(0), noise=0, faults=False).values():
        assert _is_material(points - 1e-6 * normals).all()
        assert not _is_material(points + 1e-6 * normals).any()


def test_fits_give_the_planted_faults_back():
    faces = surface_points(np.random.default_rng(0), noise=0, per_square_mm=0.5)
    bore = probecast.fit(faces["bore"][0], shape="cylinder")
    assert (*bore.point[:2], bore.diameter) == pytest.approx((84.006, 33.992, 32.014), abs=1e-6)
    bulge = np.linalg.norm(faces["curved wall"][0][:, :2] - (80, 40), axis=1) - 40
    assert bulge.max() == pytest.approx(0.015, abs=1e-5)
