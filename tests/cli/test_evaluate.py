import json
import os

import numpy as np
import pytest
from support.tasks import ring, sampling_error

import probecast
from probecast.cli.main import run
from probecast.files import write_whole
from probecast.report.rounding import Style

TASK = """format = 1
[instrument]
kind = "cmm"
probe = { noise = "0.3 um" }
[features.bore]
shape = "circle"
points = "bore.csv"
[characteristics.size]
type = "diameter"
feature = "bore"
limits = [19.99, 20.01]
"""
MPE = ["--mpe", "1.8 + L/300"]


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = ring(12, 10, np.random.default_rng(1).normal(0, 0.001, 12))
    np.savetxt("bore.csv", points, delimiter=",", header="x,y,z", comments="", fmt="%.6f")
    (tmp_path / "task.toml").write_text(TASK)
    return tmp_path


def as_json(capsys, *arguments):
    assert run(["evaluate", *map(str, arguments), "--runs", "500", "--json", "-"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_has_the_fixed_keys_and_equals_the_python_result(job, capsys):
    data = as_json(capsys, "task.toml", "--seed", 3)
    assert {"format", "method", "runs", "seed", "warnings"} <= data.keys()
    keys = {"value", "u", "k", "U", "bias", "interval", "budget", "conformity", "measurand"}
    assert keys <= data["characteristics"]["size"].keys()
    result = probecast.evaluate(probecast.load_task("task.toml"), runs=500, seed=3)
    assert data == result.model_dump(mode="json")
    (job / "result.json").write_text(json.dumps(data))
    assert probecast.load_result("result.json") == result


def test_options_say_what_is_known_of_the_room_and_the_form(job, capsys):
    def size(*flags):
        return as_json(capsys, "task.toml", *flags)["characteristics"]["size"]

    plain, cautious = size(), size("--assume", "cautious")
    assert (plain["measurand"], cautious["measurand"]) == ("probed-points", "surface")
    assert {"form", "thermal.temperature"} <= cautious["budget"].keys() - plain["budget"].keys()
    assert "form" not in size("--assume", "cautious", "--form", "none")["budget"]
    warm = ["--temperature", "25 ± 3", "--material", "aluminium"]
    assert size(*warm, "--compensated")["value"] == plain["value"]
    assert size(*warm, "--uncompensated")["value"] == pytest.approx(
        plain["value"] / (1 + 5 * 23e-6), abs=1e-9
    )
    assert size(*warm, "--compensated")["budget"]["thermal.temperature"] == pytest.approx(
        20 * 23e-6 * 3 / np.sqrt(3), rel=sampling_error(500)
    )


def test_the_terminal_explains_a_pass_whose_interval_reaches_past_the_limit(job, capsys):
    size = as_json(capsys, "task.toml")["characteristics"]["size"]
    for multiple, explained in ((1.8, True), (2.5, False)):
        (job / "task.toml").write_text(TASK.replace("20.01", str(size["value"] + multiple * size["u"])))
        assert run(["evaluate", "task.toml", "--runs", "500", "--require-conformity"]) == 0
        assert ("size conforms with a probability of 96" in capsys.readouterr().out) == explained


def test_roundness_of_published_points(data, capsys):
    path = data / "minimum-zone/roundness-literature/dataset2.csv"
    found = as_json(capsys, path, "--shape", "circle", *MPE, "--assume", "nothing")["characteristics"]
    assert found["roundness"]["value"] == pytest.approx(0.008537464, abs=1e-9)
    assert 0 < found["roundness"]["U"] < found["diameter"]["U"] < 0.003


def test_straightness_of_a_measured_trace(data, capsys):
    path = data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt"
    found = as_json(capsys, path, "--shape", "line", "--criterion", "least-squares", "--mpe", "0.1")
    assert found["characteristics"]["straightness"]["value"] == pytest.approx(1.933e-3, abs=5e-7)
    assert found["characteristics"]["straightness"]["U"] > 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"0.3 um"', '"-0.3 um"', "instrument.probe.noise: cannot be negative"),
        ('"0.3 um"', '"0.3 parsec"', "unknown length unit 'parsec'"),
        ('"0.3 um"', '"0.3 ppm"', "unit of ratio"),
        ('"0.3 um"', "0.3 um", "line 4"),
        ('"0.3 um"', "nan", "not a finite number"),
        ("noise", "nois", "instrument.probe: unknown key 'nois'; did you mean 'noise'?"),
        ('"cmm"', '"cnm"', "did you mean 'cmm'"),
        (
            'feature = "bore"',
            'feature = "boer"',
            "characteristics.size: unknown feature 'boer'; did you mean 'bore'?",
        ),
        ('feature = "bore"', "", "characteristics.size.feature: this is required"),
        ('"diameter"', '"diamter"', "did you mean 'diameter'"),
        ('"diameter"', '"flatness"', "is a circle, but this takes a plane"),
        ('"circle"', '"circel"', "features.bore.shape"),
        ("limits = [19.99, 20.01]", "limits = [20.01, 19.99]", "lower limit"),
        ("limits = [19.99, 20.01]", "tolerance = 0.1", "takes limits"),
        ("limits = [19.99, 20.01]", "terms = { a = -1 }", "terms.a.u: cannot be negative"),
        ("bore.csv", "none.csv", "none.csv: no such file"),
        ('"bore.csv"', "[[0, 0, 0], [1, 1, 0]]", "features.bore: "),
        ('"bore.csv"', "[[0, 0, 0], [1, 1, 0], [2, 2, 0], [3, 3, 0]]", "collinear"),
        ('"bore.csv"', '[[0, 0, 0], [1, "x", 0]]', "points: row 2"),
        ("format = 1", "format = 3", "needs a later probecast"),
        ("format = 1", 'units = "furlong"', "units: unknown length unit"),
        ("format = 1", "a = " + "[" * 5000, "nest deeper"),
        ("probe =", "thermal = { temperature = 23 }\nprobe =", "compensated is required"),
        (TASK, "", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_tasks_get_one_message(job, capsys, old, new, words):
    (job / "task.toml").write_text(TASK.replace(old, new))
    assert run(["evaluate", "task.toml", "--json", "out.json"]) == 2
    printed = capsys.readouterr()
    (line,) = [line for line in printed.err.splitlines() if not line.startswith("Compiling")]
    assert line.startswith("error: task.toml: ")
    assert words in line
    assert not printed.out
    assert not (job / "out.json").exists()


@pytest.mark.parametrize(
    "arguments",
    [["bore.csv"], ["bore.csv", "--shape", "circle"], ["task.toml", "--runs", "0"], ["task.toml", "--seed", "-1"],
     ["task.toml", "--wrong"], ["task.toml", "--json", "no/out.json"], ["task.toml", "--json", "bore.csv"],
     ["task.toml", "--mpe", "good"], ["."], []],
)  # fmt: skip
def test_bad_command_lines_exit_2(job, capsys, arguments):
    assert run(["evaluate", *arguments]) == 2
    assert "error: " in capsys.readouterr().err


def test_nonconformity_exits_1_only_on_request(job):
    assert run(["evaluate", "task.toml", "--require-conformity"]) == 0
    (job / "task.toml").write_text(TASK.replace("19.99", "20.005"))
    assert run(["evaluate", "task.toml"]) == 0
    assert run(["evaluate", "task.toml", "--require-conformity"]) == 1


def test_names_stay_text_in_the_terminal(job, capsys):
    (job / "task.toml").write_text(TASK.replace("characteristics.size", r'characteristics."[red]a\u001b[2J"'))
    assert run(["evaluate", "task.toml", "--runs", "200"]) == 0
    printed = capsys.readouterr().out
    assert r"[red]a\x1b[2J" in printed
    assert "\x1b" not in printed


def test_an_interrupt_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_whole(tmp_path / "a", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize(
    ("value", "expanded", "text"),
    [(20.004049, 0.001649, "20.0040 0.0016 mm"), (20.00404, 0.00996, "20.004 0.010 mm"),
     (0.0019328, 0.0000312, "1.933 0.031 µm"), (1234.5, 123, "1230 120 mm"), (-1e-5, 0.01, "0.000 0.010 mm")],
)  # fmt: skip
def test_values_are_rounded_to_the_digits_of_u(value, expanded, text):
    style = Style.suiting(value, expanded)
    assert f"{style.number(value)} {style.number(expanded)} {style.unit}" == text


def test_a_demo_does_not_overwrite_a_changed_file(tmp_path, capsys):
    assert run(["demo", "bore", "--out", str(tmp_path), "--json", "-"]) == 0
    assert (
        json.loads(capsys.readouterr().out)["characteristics"]["fit.min"]["conformity"]["decision"]
        != "conforms"
    )
    (tmp_path / "task.toml").write_text("mine")
    assert run(["demo", "bore", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "task.toml").read_text() == "mine"


def test_a_part_of_the_uncertainty_is_never_exported_as_the_whole(job, capsys):
    assert run(["evaluate", "task.toml", "--runs", "100", "--only", "random", "--csv", "out.csv"]) == 0
    assert "only random is switched on" in (job / "out.csv").read_text(encoding="utf-8-sig")
    assert run(["evaluate", "part.qif", *MPE, "--only", "random", "--qif", "out.qif"]) == 2
    assert "leave --only out" in capsys.readouterr().err


def test_a_demo_does_not_replace_a_scan_of_the_same_name(job, capsys):
    (job / "wire.x3p").write_bytes(b"PK mine")
    (job / "task.toml").unlink()
    assert run(["demo", "wire", "--out", "."]) == 2
    assert "wire.x3p: exists and differs" in capsys.readouterr().err
    assert (job / "wire.x3p").read_bytes() == b"PK mine"
