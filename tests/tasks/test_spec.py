"""A TaskSpec is inspected, changed and saved, and means what its file means."""

import pickle
import shutil
import tomllib

import numpy as np
import pandas
import pytest
from support.samples import SAMPLES, TASKS
from support.tasks import ring

import probecast
from probecast import InputError, TaskSpec, spec


def figures(task):
    result = probecast.evaluate(task, runs=50, workers=1)
    return {name: (each.value, each.u, each.conformity) for name, each in result.characteristics.items()}


def bore(points):
    return TaskSpec(
        instrument=spec.Cmm(probe={"noise": "0.5 um"}),
        features={"bore": spec.PointFeature(shape="circle", points=points, side="inner")},
        characteristics={"size": spec.Diameter(feature="bore", limits=[19.99, None])},
    )


@pytest.mark.parametrize("path", TASKS, ids=lambda path: path.stem)
def test_a_sample_saved_in_another_folder_means_the_same(path, tmp_path):
    original = probecast.load_spec(path)
    assert {"format": 1, **original.to_table()}.keys() == {
        "format": 1,
        **tomllib.loads(path.read_text(encoding="utf-8")),
    }.keys()
    assert pickle.loads(pickle.dumps(original)) == original
    original.save(tmp_path / "task.toml")
    assert figures(tmp_path / "task.toml") == figures(original) == figures(path)


def test_reading_it_opens_no_other_file(tmp_path):
    alone = shutil.copy(SAMPLES / "tasks" / "outlines.toml", tmp_path)
    assert all(isinstance(each, spec.Feature) for each in probecast.load_spec(alone).features.values())
    with pytest.raises(InputError, match="no such file"):
        probecast.load_task(alone)


@pytest.mark.parametrize(
    "points", [ring(9), pandas.DataFrame(ring(9), columns=list("xyz"))], ids=["array", "frame"]
)
def test_data_in_memory_are_saved_too(points, tmp_path):
    bore(points).save(tmp_path / "task.toml")
    assert figures(tmp_path / "task.toml") == figures(bore(points))
    assert probecast.load_spec(tmp_path / "task.toml").instrument.probe == {"noise": "0.5 um"}


def test_saving_replaces_no_data(tmp_path):
    bore(pandas.DataFrame(ring(9))).save(tmp_path / "task.toml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="holds other data"):
        bore(pandas.DataFrame(ring(10))).save(tmp_path / "task.toml")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_change_gives_a_copy():
    points = ring(9)
    first = bore(points)
    points *= 2
    second = first.with_characteristic("size", first.characteristics["size"].replace(limits=[20.1, 20.2]))
    third = second.with_characteristic("round", spec.Roundness(feature="bore")).with_characteristic(
        "size", None
    )
    assert [figures(each)["size"][2].decision for each in (first, second)] == ["conforms", "does-not-conform"]
    assert figures(first)["size"][0] == pytest.approx(20)
    assert list(third.characteristics) == ["round"] and first == bore(ring(9)) != second
    with pytest.raises(AttributeError, match="replace"):
        first.features["bore"].side = "outer"
    with pytest.raises(TypeError):
        first.instrument.probe["noise"] = 0


def test_a_table_and_an_entry_are_the_same():
    given = bore(ring(9))
    assert TaskSpec(**given.to_table()) == given
    assert isinstance(TaskSpec(**given.to_table()).characteristics["size"], spec.Diameter)
    assert (given.characteristics["size"].type, given.characteristics["size"].criterion) == ("diameter", None)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: spec.Diameter(featur="bore"), "did you mean 'feature'"),
        (lambda: spec.Diameter(type="radius", feature="bore"), "use another class"),
        (
            lambda: bore(ring(9)).with_characteristic("it", {"type": "diamter"}),
            "characteristics.it: unknown type",
        ),
        (lambda: bore(ring(9)).replace(coverge=0.9), "did you mean 'coverage'"),
        (lambda: probecast.load_task(bore(np.zeros((9, 5)))), "features.bore"),
    ],
)
def test_a_fault_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_task_is_not_saved_over_a_file_that_it_names(tmp_path):
    (tmp_path / "bore.csv").write_text("1,0\n0,1\n-1,0\n")
    (tmp_path / "task.toml").write_text(
        '[features.bore]\nshape = "circle"\npoints = "bore.csv"\n'
        '[characteristics.d]\ntype = "diameter"\nfeature = "bore"\n'
    )
    with pytest.raises(probecast.InputError, match="is an input"):
        probecast.load_spec(tmp_path / "task.toml").save(tmp_path / "bore.csv")
    assert (tmp_path / "bore.csv").read_text() == "1,0\n0,1\n-1,0\n"
