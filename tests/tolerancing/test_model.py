import pickle

import numpy as np
import pytest
from support.tasks import ring

import probecast
from probecast.tolerancing.model import build_model, part_of_surfaces, remeasured, resampled


def model_of(points, **keys):
    task = probecast.make_task(
        features={
            "f": {"shape": "circle", "points": points, "side": "inner", **keys},
            "other": {"shape": "circle", "points": ring(5)},
        },
        characteristics={
            "size": {"type": "diameter", "feature": "f", "criterion": "maximum-inscribed"},
            "round": {"type": "roundness", "feature": "f"},
        },
    )
    return build_model(task.features, task.characteristics)


def oval(count, height=0.002):
    return ring(count, 10, lambda angle: height * np.cos(2 * angle))


def test_a_remeasured_part_has_its_own_outliers():
    spiked = oval(100, 0.001)
    spiked[25] *= 0.99
    model = model_of(oval(100), filter={"outliers": 4})
    assert remeasured(model, {"f": spiked}).values == pytest.approx([19.998, 0.002], abs=1e-5)
    assert remeasured(model, {"f": spiked}, find_outliers=False).values[1] > 0.09


def test_a_resampled_part_has_only_the_features_that_it_needs_and_says_what_fails():
    model = model_of(ring(5, 8.5), probe_radius=1.5)
    dense = resampled(model.setup, model.characteristics, {"f": oval(64)})
    assert list(dense.probing.surfaces) == ["f"]
    assert dense.values == pytest.approx([19.996, 0.004], abs=1e-7)
    arc = resampled(model.setup, model.characteristics, {"f": ring(9, 10, arc=2)})
    assert list(arc.characteristics) == ["round"] and "unbounded" in arc.skipped["size"]


def test_a_pickled_or_restricted_model_gives_the_same_values():
    model = model_of(oval(64))
    copy = pickle.loads(pickle.dumps(model.restricted(["round"])))
    assert copy.values == pytest.approx([0.004]) and copy.measured().element("f").radius == pytest.approx(10)
    assert copy.evaluate(copy.probing.points[None])[0] == pytest.approx([0.004])


def test_surfaces_alone_give_a_part_to_fit():
    part = part_of_surfaces(model_of(oval(64)).probing.surfaces, {})
    assert part.element("f", "minimum-circumscribed").radius == pytest.approx(10.002)
