import numpy as np
import pytest
from support import shapes

from probecast.geometry.conditioning import leverage, weakness
from probecast.geometry.fitting import fit


def posed(shape, make, **options):
    rng = np.random.default_rng(1)
    points = shapes.rigid_motion(rng)(make(rng, **{"noise": 1e-4} | options))
    return fit(shape, points[None]), points


@pytest.mark.parametrize(
    ("shape", "make", "options"),
    [
        *((shape, make, {}) for shape, make in shapes.SHAPES.items()),
        ("point", shapes.sphere, {}),
        ("plane", shapes.circle, {"n": 3}),
        ("circle", shapes.circle, {"arc": 120}),
        ("sphere", shapes.sphere, {"cap": 90}),
        ("cylinder", shapes.rings, {"levels": 2, "each": 4}),
        ("cylinder", shapes.helix, {"length": 1000}),
    ],
)
def test_usual_layouts_give_no_warning(shape, make, options):
    element, points = posed(shape, make, **options)
    assert 1 <= leverage(element, points) < 7
    assert weakness(element, points) is None


@pytest.mark.parametrize(
    ("shape", "make", "options", "words"),
    [
        ("circle", shapes.circle, {"arc": 20}, "an arc of only 20°"),
        ("cylinder", shapes.rings, {"arc": 30}, "an arc of only 30°"),
        ("cylinder", shapes.rings, {"length": 1}, "only 1 mm of the axis, at a diameter of 40 mm"),
        ("cone", shapes.cone, {"length": 0.5}, "mm of the axis"),
        ("sphere", shapes.sphere, {"cap": 10, "n": 200}, "a cap of only 20°"),
        ("sphere", shapes.rings, {"levels": 2, "length": 0.5}, "nearly on one circle"),
        ("plane", shapes.plane, {"width": 1}, "nearly on one line"),
        ("line", shapes.circle, {}, "across the line"),
        ("plane", shapes.line, {"noise": 0}, "do not determine the plane"),
    ],
)
def test_weak_layouts_are_named(shape, make, options, words):
    assert words in weakness(*posed(shape, make, **options))


def test_leverage_is_the_simulated_magnification_of_noise():
    rng, runs, deviations = np.random.default_rng(3), 4000, []
    for arc in (360, 25):
        element, points = posed("circle", shapes.circle, arc=arc)
        found = fit("circle", points + rng.normal(0, 1e-4, (runs, *points.shape)), start=element)
        deviations.append(np.sqrt(np.linalg.eigvalsh(np.cov(np.c_[found.point, found.radius].T))[-1]))
    assert leverage(element, points) == pytest.approx(deviations[1] / deviations[0], rel=4 / np.sqrt(runs))
    assert leverage(fit("circle", points[None] / 1000), points / 1000) == pytest.approx(
        leverage(element, points)
    )
