"""Data as a path, an open file, an array or a DataFrame."""

import io

import numpy as np
import pandas
import pytest
from support.samples import SAMPLES
from support.scan_files import metropro
from support.tasks import NOISE, one, ring

import probecast

DATA = SAMPLES / "data"
POINTS = ring(12, 10, lambda angle: 1e-3 * np.cos(3 * angle), centre=(5, 7, 2))
SIZE = {"type": "diameter", "feature": "bore"}


def frame():
    return pandas.DataFrame(POINTS, columns=["x", "y", "z"])


def with_row_of_units():
    rows = (frame() / 25.4).assign(feature="bore").to_csv(index=False, header=False)
    return pandas.read_csv(io.StringIO(f"x,y,z,feature\ninch,inch,inch,\n{rows}"), header=[0, 1])


@pytest.mark.parametrize(
    "given",
    [
        POINTS,
        POINTS.tolist(),
        frame(),
        pandas.DataFrame(POINTS),
        frame()[["z", "x", "y"]],
        frame().assign(number=range(12))[["number", "x", "y", "z"]],
        frame().set_index("x"),
        frame().sample(frac=1, random_state=0),
        (frame() / 25.4).add_suffix(" [inch]"),
        with_row_of_units(),
        with_row_of_units().rename_axis("point"),
        frame().rename(columns={"x": "# x"}),
        io.StringIO(frame().to_csv(index=False)),
        io.BytesIO(frame().to_csv(index=False, sep=";", decimal=",").encode("utf-16")),
    ],
    ids=[
        "array",
        "lists",
        "frame",
        "no-headings",
        "reordered",
        "numbered",
        "indexed",
        "shuffled",
        "inches",
        "row-of-units",
        "row-of-units-indexed",
        "commented-headings",
        "text",
        "bytes",
    ],
)
def test_each_gives_the_same_circle(given):
    found = probecast.fit(given, "circle")
    assert (*found.point, found.diameter, found.form) == pytest.approx((5, 7, 2, 20, 0.002), abs=1e-9)
    task = one({"bore": {"shape": "circle", "points": given, "side": "inner"}}, SIZE)
    for result in (
        probecast.evaluate(task, method="linear"),
        probecast.evaluate(given, shape="circle", instrument=NOISE, method="linear", assume="nothing"),
    ):
        size = next(iter(result.characteristics.values()))
        assert (size.value, size.u) == pytest.approx((20, 2 * 5e-4 / 12**0.5), rel=1e-6)


def test_features_share_a_frame():
    both = pandas.concat([frame().assign(feature="a"), (2 * frame()).assign(feature="b")])
    features = {name: {"shape": "circle", "points": both, "select": name} for name in "ab"}
    result = probecast.evaluate(one(features, {"type": "diameter", "feature": "b"}), method="linear")
    assert result.characteristics["it"].value == pytest.approx(40)
    assert list(result.inputs) == ["DataFrame"]


def test_a_missing_value_is_refused():
    holed = frame()
    holed.loc[3, "y"] = np.nan
    with pytest.raises(probecast.InputError, match="DataFrame: line 5"):
        probecast.fit(holed, "circle")


@pytest.mark.parametrize("name", ["part.csv", "ring.xlsx", "step.x3p", "disc.png"])
def test_an_open_file_is_read_as_its_path_even_without_a_name(name):
    def facts(given):
        found = probecast.inspect(given)
        return found.model_dump(exclude={"file", "messages", "warnings"}), [
            each.code for each in found.messages
        ]

    with (DATA / name).open("rb") as stream:
        assert facts(stream) == facts(stream) == facts(DATA / name)
    assert facts(io.BytesIO((DATA / name).read_bytes())) == facts(DATA / name)


def test_the_readers():
    hole = probecast.read_points(DATA / "part.csv", feature="hole1")
    table = pandas.read_csv(DATA / "part.csv", comment="#").query("feature == 'hole1'")
    assert hole.points == pytest.approx(table[["x", "y", "z"]].to_numpy(), abs=1e-12)
    x, y = np.meshgrid(np.arange(5) * 0.002, np.arange(4) * 0.003)
    scan = probecast.read_scan(np.column_stack([x.ravel(), y.ravel(), (x + 2 * y).ravel()]))
    assert scan.surface.heights == pytest.approx(x + 2 * y)
    assert probecast.read_image(DATA / "disc.png").max() == probecast.inspect(DATA / "disc.png").grey[1]


def test_tables_for_the_other_commands():
    readings = 50.001 + np.random.default_rng(0).normal(0, 2e-4, 20)
    for given in (readings, pandas.Series(readings), pandas.DataFrame({"value": readings})):
        found = probecast.substitute(given, reference=50, reference_expanded="0.4 um")
        assert pytest.approx(2 * np.hypot(2e-4, readings.std(ddof=1))) == found.U
    lengths = np.repeat([100.0, 300, 500], 3)
    rows = np.column_stack([lengths, lengths + np.tile([-1e-3, 0, 1e-3], 3)])
    for given in (rows, pandas.DataFrame(rows, columns=["length", "measured"])):
        assert probecast.calibrate_length_test(given, mpe="2").largest_ratio == pytest.approx(0.5)


def test_what_inspect_takes_for_a_scan_is_one_for_evaluate(tmp_path):
    """Zygo's scans share the suffix .dat with text files."""
    heights = np.zeros((12, 16))
    heights[5, 7] = 1e-4
    (tmp_path / "flat.dat").write_bytes(metropro(heights, (0.002, 0.002)))
    assert probecast.inspect(tmp_path / "flat.dat").kind == "height-map"
    instrument = {
        "kind": "microscope",
        "variogram": {"model": "exponential", "sill": "1 nm^2", "range": "5 um"},
    }
    result = probecast.evaluate(tmp_path / "flat.dat", shape="plane", instrument=instrument, runs=50)
    assert result.characteristics["flatness"].value == pytest.approx(1e-4, rel=0.01)


def test_finding_features_shows_its_progress():
    calls = []
    task = probecast.load_task(SAMPLES / "tasks" / "outlines.toml", progress=lambda *call: calls.append(call))
    count = len(task.features)
    assert {planned for _, _, planned in calls} == {count} and len({done for _, done, _ in calls}) >= count


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="did you mean 'mpe'"):
        probecast.evaluate(POINTS, shape="circle", mep="2")


def test_no_row_of_a_frame_is_skipped():
    with pytest.raises(probecast.InputError, match="no values") as empty:
        probecast.fit(frame().drop(3).reindex(range(12)), "circle")
    labelled = frame().set_axis([f"#{i}" if i == 3 else f"P{i}" for i in range(12)]).rename_axis("point")
    with pytest.raises(probecast.InputError, match="'#3'") as comment:
        probecast.fit(labelled, "circle")
    readings = pandas.Series([50.001, 50.002, 50.0, np.nan, 50.001] * 5, name="value")
    with pytest.raises(probecast.InputError, match="no values") as reading:
        probecast.substitute(readings, reference=50, reference_expanded="0.3 um")
    assert (empty.value.line, comment.value.line, reading.value.line) == (5, 5, 5)


def test_what_lies_under_a_mask_is_not_taken():
    points = np.ma.array(POINTS, copy=True)
    assert probecast.fit(points, "circle").diameter == pytest.approx(20)
    points[3] = np.ma.masked
    with pytest.raises(probecast.InputError, match="row 4"):
        probecast.fit(points, "circle")
    with pytest.raises(probecast.InputError, match="row 4"):
        probecast.evaluate(points, shape="circle", instrument=NOISE)
    scan = np.ma.array([(x, y, 0.0) for y in range(5) for x in range(5)])
    scan[7, 2] = np.ma.masked
    assert len(probecast.read_scan(scan).points()) == 24


def test_a_spec_keeps_the_frame_as_it_was_given():
    given = frame()
    features = {name: {"shape": "circle", "points": given} for name in ("bore", "again")}
    task = probecast.TaskSpec(features=features, characteristics={"size": SIZE}, instrument=NOISE)
    given *= 2
    result = probecast.evaluate(task, method="linear")
    assert result.characteristics["size"].value == pytest.approx(20)
    assert list(result.inputs) == ["DataFrame"]
    assert task.replace(name=None) == task != task.with_feature("bore", features["bore"])


def test_what_a_reader_gave_is_refused_with_the_remedy():
    with pytest.raises(probecast.InputError, match="the file itself, not the PointList"):
        probecast.fit(probecast.read_points(frame()), "circle")
    with pytest.raises(probecast.InputError, match="the file itself, not the Scan"):
        probecast.calibrate_variogram(probecast.read_scan(DATA / "flat-1.x3p"))


def test_an_option_that_rows_cannot_use_is_named():
    assert [each.code for each in probecast.fit(POINTS, "circle", columns=[2, 3]).messages] == [
        "argument-unused"
    ]


def test_a_misspelt_argument_gets_the_functions_own_as_a_suggestion():
    for function in (probecast.evaluate, probecast.predict, probecast.plan, probecast.validate_simulation):
        with pytest.raises(TypeError, match="did you mean 'runs'"):
            function(POINTS, run=3)
