"""Each command's function gives what the command gives, as a result that can be shown, saved and loaded."""

import contextlib
import json
import pickle
import re
from collections.abc import Mapping

import numpy as np
import pytest
from matplotlib.figure import Figure
from pydantic import BaseModel, ValidationError
from support.interface import commands
from support.samples import RESULTS
from support.snapshots import COMMANDS, output_of, write_inputs
from support.tasks import NOISE, ring

import probecast

MPE = "1.8 + L/300"
RING = {"reference": 50.0011, "reference_expanded": "0.4 um"}

# The call that matches each of these command lines.
CALLS = {
    "evaluate-datums": lambda: probecast.evaluate("tasks/datums.toml", runs=200, seed=3),
    "evaluate-scans": lambda: probecast.evaluate("tasks/scans.toml", runs=200, seed=3),
    "evaluate-outlines": lambda: probecast.evaluate("tasks/outlines.toml", runs=200, seed=3),
    "evaluate-all": lambda: probecast.evaluate("tasks/sizes.toml", method="all", runs=200, rule="guard-band"),
    "evaluate-qif": lambda: probecast.evaluate(
        "bore.qif", instrument="probe.toml", runs=200, qif="written.qif"
    ),
    "evaluate-adaptive": lambda: probecast.evaluate(
        "data/part.csv", shape="circle", feature="hole1", mpe=MPE
    ),
    "batch": lambda: probecast.batch("hole.toml", "parts", runs=200),
    "predict": lambda: probecast.predict("tasks/form.toml", artefacts=20, runs=200),
    "plan": lambda: probecast.plan("lobed.toml", runs=200),
    "fit-circle": lambda: probecast.fit("data/part.csv", "circle", feature="hole1", criterion="minimum-zone"),
    "init": lambda: probecast.init("data/part.csv", mpe=MPE, out="first.toml"),
    "inspect-scan": lambda: probecast.inspect("data/step.x3p"),
    "capability": lambda: probecast.capability(
        "data/ring-readings.csv", reference=50.0011, limits=(49.98, 50.02), u_cal="0.2um"
    ),
    "substitute": lambda: probecast.substitute(
        "data/ring-readings.csv", **RING, temperature=21, u_expansion="1 ppm/K", u_workpiece="0.2 um"
    ),
    "validate-readings": lambda: probecast.validate_readings(
        "data/ring-readings.csv", **RING, expanded="1.6 um"
    ),
    "validate-simulation": lambda: probecast.validate_simulation("hole.toml", trials=20, runs=100),
    "calibrate-length-test": lambda: probecast.calibrate_length_test("data/lengths.csv", mpe=MPE),
    "calibrate-variogram": lambda: probecast.calibrate_variogram("data/flat-1.x3p", "data/flat-2.x3p"),
    "calibrate-contributors": lambda: probecast.calibrate_contributors("data/settings.csv"),
    "calibrate-camera": lambda: probecast.calibrate_camera("data/grid.png", pitch="125 um"),
    "calibrate-threshold": lambda: probecast.calibrate_threshold(
        "data/disc.png",
        instrument="instruments/optical-cmm.toml",
        diameter=0.3005,
        u_size=1e-4,
        columns=(5, 120),
    ),
    "calibrate-kinematics": lambda: probecast.calibrate_mechanism(
        "data/camera-readings.csv", instrument="instruments/nominal-cameras.toml", u_artefact="10 um"
    ),
}


def test_every_command_has_a_call():
    without_result = ["demo", "report"]  # their functions give a folder, and write a file
    called = [COMMANDS[name] for name in CALLS]
    assert [
        name for name in commands() if not any(line.startswith(name) for line in called)
    ] == without_result


@pytest.mark.parametrize("name", CALLS)
def test_a_function_gives_its_commands_result(name, tmp_path):
    for folder in ("command", "function"):
        write_inputs(tmp_path / folder)
    expected = output_of(name, tmp_path / "command")
    with contextlib.chdir(tmp_path / "function"):
        result = CALLS[name]()
    result.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text(encoding="utf-8")) == expected
    assert [each["text"] for each in expected["messages"] if each["severity"] == "warning"] == expected[
        "warnings"
    ]

    loaded = probecast.load_result(tmp_path / "result.json")
    assert type(loaded) is type(result) and type(result).__name__ in probecast.__all__
    assert loaded.model_dump(mode="json") == expected
    assert pickle.loads(pickle.dumps(result)).model_dump(mode="json") == expected
    assert (str(loaded), loaded._repr_html_()) == (str(result), result._repr_html_())
    assert all(warning in str(result) for warning in result.warnings)
    for each in (result, loaded):
        assert list(changeable(each, type(each).__name__)) == []
    if hasattr(result, "plot"):
        assert isinstance(result.plot(), Figure)
    if isinstance(result, probecast.Result):
        probecast.write_report(result, tmp_path / "first.html")
        loaded.save(tmp_path / "second.html")
        assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()


def changeable(item, place):
    """The places at or below `item` that can be changed."""
    if isinstance(item, np.ndarray):
        yield from [place] if item.flags.writeable else []
    elif type(item) in (dict, list, set):
        yield place
    elif isinstance(item, Mapping):
        for key, inner in item.items():
            yield from changeable(inner, f"{place}[{key!r}]")
    elif isinstance(item, tuple | list):
        for inner in item[:3]:
            yield from changeable(inner, f"{place}[]")
    elif hasattr(item, "__dict__"):
        is_frozen = (
            item.model_config["frozen"] if isinstance(item, BaseModel) else item.__dataclass_params__.frozen
        )
        yield from [] if is_frozen else [place]
        for key, inner in vars(item).items():
            yield from changeable(inner, f"{place}.{key}")


def bore(name="it", **options):
    task = probecast.make_task(
        features={
            "bore": {
                "shape": "circle",
                "points": ring(24, 10, lambda a: 2e-3 * np.cos(3 * a)),
                "side": "inner",
            }
        },
        characteristics={
            name: {"type": "diameter", "feature": "bore", "limits": [19.99, 20.01]},
            "round": {"type": "roundness", "feature": "bore"},
        },
        instrument=NOISE,
    )
    return probecast.evaluate(task, **{"runs": 400, **options})


def test_a_result_cannot_be_changed():
    result = bore()
    with pytest.raises(ValidationError):
        result.characteristics["it"].U = 0
    with pytest.raises(TypeError):
        result.characteristics["it"].budget["probe.noise"] = 0
    with pytest.raises(TypeError):
        del result.characteristics["it"]


def test_a_result_holds_the_geometry_and_on_request_the_runs():
    plain, kept = bore(), bore(keep_runs=True)
    assert plain.characteristics["it"].runs is None
    size = kept.characteristics["it"]
    assert len(size.runs) == 400 and np.std(size.runs, ddof=1) == pytest.approx(size.u)
    assert size.u == plain.characteristics["it"].u
    circle = plain.features["bore"]
    assert circle.diameter == pytest.approx(20) and circle.point == pytest.approx((0, 0, 0), abs=1e-9)
    assert np.abs(circle.deviations) == pytest.approx(
        np.abs(2e-3 * np.cos(np.arange(24) * np.pi / 4)), abs=2e-9
    )
    assert np.ptp(plain.characteristics["round"].deviations.values) == pytest.approx(4e-3, abs=2e-9)


def test_the_table_has_a_row_for_each_characteristic_even_without_a_result():
    result = bore(method="linear", runs=None)
    table = result.to_dataframe()
    assert list(table.index) == ["it", "round"]
    assert table.loc["it", ["value", "U", "u(probe.noise)"]].tolist() == pytest.approx(
        [20, 4 * 5e-4 / 24**0.5, 2 * 5e-4 / 24**0.5]
    )
    assert np.isnan(table.loc["round", "U"]) and result.skipped["round"] in table.loc["round", "note"]


def test_a_name_stays_text_in_a_notebook_and_in_a_table():
    name = "=<b>[red]$a$"
    result = bore(name)
    assert name in str(result) and name in result.to_dataframe().index
    assert "<b>" not in result._repr_html_() and not re.search(r"\$[^<]*\$", result._repr_html_())
    assert name.replace("<", "&lt;").replace(">", "&gt;") in re.sub("</?span[^>]*>", "", result._repr_html_())


def test_saving_and_loading_the_wrong_kind(tmp_path):
    fit = probecast.fit(ring(9), "circle")
    causes = {
        "fit.csv": "has no table",
        "fit.html": "only a result of evaluate, batch, predict, plan or capability has a report",
        "fit.xlsx": "only a result of evaluate or batch gives a first-article workbook",
        "fit.pdf": "saved as .json",
    }
    for name, cause in causes.items():
        with pytest.raises(probecast.InputError, match=cause):
            fit.save(tmp_path / name)
    fit.save(tmp_path / "fit.json")
    with pytest.raises(probecast.InputError, match="fit.json: this is a result of fit, and no Plan"):
        probecast.load_result(tmp_path / "fit.json", probecast.Plan)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_a_released_result_prints_and_has_a_report(path, tmp_path):
    result = probecast.load_result(path)
    result.save(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(name in str(result) and name in report for name in result.characteristics)
    assert {each.text for each in result.messages} == {*result.warnings, *result.notes}


@pytest.mark.parametrize("name", ["points.csv", "points.json", "points.html"])
def test_saving_does_not_replace_an_input(name, tmp_path, monkeypatch):
    text = "".join(f"{x},{y},{z}\n" for x, y, z in ring(9))
    (tmp_path / "points.txt").write_text(text)
    result = probecast.evaluate(tmp_path / "points.txt", shape="circle", mpe=2, runs=50)
    (tmp_path / "points.txt").rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(probecast.InputError, match="an input of the result"):
        result.save(name)
    assert (tmp_path / name).read_text() == text
    for _ in range(2):  # an earlier output may be replaced
        result.save(f"result-{name}")
