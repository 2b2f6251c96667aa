"""One entry for like features, and nominals as a drawing gives them."""

import numpy as np
import pytest

import probecast
from probecast import InputError
from probecast.examples import flange
from probecast.tolerancing.nominal_places import read_place


@pytest.fixture
def spec(tmp_path):
    flange.write(tmp_path)
    return probecast.load_spec(tmp_path / "task.toml")


def test_the_flange_conforms_by_its_datum_shift_alone(spec, tmp_path):
    assert len((tmp_path / "task.toml").read_text(encoding="utf-8").splitlines()) < 100
    holes = spec.characteristics["holes"]
    tables = {"shifted": holes, "held": holes.replace(datums=["A", "B", "C"], lower=None)}
    features = {
        name: each.replace(form=None) if name != "C" else each for name, each in spec.features.items()
    }
    result = probecast.evaluate(
        spec.replace(characteristics=tables, features=features, form="none"), runs=200
    )
    decisions = {name: each.conformity.decision for name, each in result.characteristics.items()}
    assert decisions == {"shifted": "conforms", "shifted.lower": "conforms", "held": "does-not-conform"}
    found = result.characteristics
    assert found["held"].value - found["shifted"].value == pytest.approx(0.006 * 25.4, abs=0.006)


def test_a_count_and_several_features_stand_for_one_entry_each(spec):
    task = probecast.load_task(spec)
    assert {"hole1", "hole6", "hole", "key2"} <= task.features.keys()
    assert [name for name in task.characteristics if name.startswith("size.hole6")] == [
        "size.hole6.min",
        "size.hole6.max",
    ]
    renamed = spec.with_feature(
        "pin", {"shape": "cylinder", "points": "points.csv", "count": 2, "select": "dowel{n}"}
    )
    features = probecast.load_task(renamed).features
    assert np.array_equal(features["pin2"].points, features["dowel2"].points)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("hole", {"count": 7}, "features.hole7: .*hole7"),
        ("hole", {"count": 1}, "hole.count: .*greater than or equal to 2"),
        ("hole", {"count": 2.5}, "hole.count: .*integer"),
        ("hole", {"count": 6, "select": "hole1"}, r"write \{n\}"),
        ("hole", {"count": 6, "points": [[0, 0, 0]]}, "must name one"),
        ("hole1", {"select": "hole1"}, "the name of another feature"),
    ],
)
def test_a_wrong_count_is_refused(spec, name, keys, words):
    with pytest.raises(InputError, match=words):
        probecast.load_task(spec.with_feature(name, {"shape": "cylinder", "points": "points.csv"} | keys))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"radius": 2, "angle": 90}, {"x": 0, "y": 50.8}),
        ({"diameter": "100 mm", "angle": -60, "z": 1}, {"x": 25, "y": -25 * 3**0.5, "z": 25.4}),
    ],
)
def test_polar_places(given, expected):
    assert read_place(given, "in") == pytest.approx(expected, abs=1e-11)
