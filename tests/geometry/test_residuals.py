import numpy as np
import pytest
from support.shapes import SHAPES, rigid_motion

from probecast.geometry.element import Element
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals, surface_normals


@pytest.mark.parametrize(
    ("shape", "radius", "expected"),
    [
        ("point", 0, 13),
        ("line", 0, 5),
        ("plane", 0, -12),
        ("circle", 6, -1),
        ("sphere", 6, 7),
        ("cylinder", 2, 3),
    ],
)
def test_distances_and_their_signs(shape, radius, expected):
    element = Element.of(shape, np.ones(3), np.array([0.0, 0.0, -1.0]), radius)
    np.testing.assert_allclose(residuals(element, np.full((2, 1, 3), [4.0, 5.0, 13.0])), [[expected]] * 2)


@pytest.mark.parametrize("shape", SHAPES)
def test_normals_are_the_gradients(shape):
    rng = np.random.default_rng(0)
    points = rigid_motion(rng)(SHAPES[shape](rng, noise=0.01))[None]
    element = fit(shape, points, normal=[1, 2, 3])
    slopes = [
        (residuals(element, points + s) - residuals(element, points - s)) / 2e-5 for s in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(surface_normals(element, points), np.stack(slopes, axis=-1), atol=1e-7)


@pytest.mark.parametrize("shape", ["point", "line", "sphere", "cylinder", "cone"])
def test_no_normal_where_there_is_no_outward_direction(shape):
    element = Element.of(shape, np.zeros(3), np.array([0.0, 0.0, 1.0]))
    assert not surface_normals(element, np.zeros((1, 2, 3))).any()
