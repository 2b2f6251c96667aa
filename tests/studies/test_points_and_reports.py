"""The files of a prediction and a plan: the points to probe, and the report."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import probecast
from probecast import InputError
from probecast.cli.commands.report import report
from probecast.cli.main import run
from probecast.cli.options import DocumentOptions

ODD = "Bohrung Ø <script>$\nENDFIL '1'"
TASK = f"""
format = 2
name = "<i>Plate</i> 'one' $"
instrument = {{ mpe = "1.8 + L/300" }}
[features]
{json.dumps(ODD)} = {{ shape = "circle", diameter = 20, side = "inner", sampling = 12, centre = [1, 2, 3] }}
a_long_name_1 = {{ shape = "plane", length = 60, width = 40, normal = [0, 0.6, 0.8], sampling = [3, 3] }}
a_long_name_2 = {{ shape = "sphere", diameter = 10, side = "outer", sampling = 9, centre = [-12345, -12345, -12345] }}
1 = {{ shape = "cylinder", diameter = 8, length = 9, direction = [0.6, 0.8, 0], side = "inner", sampling = [6, 3] }}
edge = {{ shape = "line", length = 50, direction = [0, 1, 0], normal = [1, 0, 0], sampling = 4 }}
stop = {{ shape = "point", centre = [4, 5, 6], normal = [0, 0, -1], sampling = 1 }}
[features.taper]
shape = "cone"
diameter = 30
length = 9
angle = 40
direction = [0, -1, 0]
side = "outer"
sampling = [6, 3]
[characteristics."<b>round</b>"]
type = "roundness"
feature = {json.dumps(ODD)}
tolerance = 0.05
"""
COMMANDS = {"predict": ["--artefacts", "19", "--runs", "200"], "plan": ["--runs", "100"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("task.toml").write_text(TASK, encoding="utf-8")


def parsed(program):
    """Each feature's kind, words, numbers and touches, by label. It fails on whatever is no such program."""
    lines = program.decode("ascii").split("\r\n")
    assert lines.pop() == "" and all(len(line) <= 78 and line.isprintable() for line in lines)
    assert not any(line.endswith("$") for line in lines if line.startswith("$$ "))
    statements = "\n".join(line for line in lines if not line.startswith("$$")).replace("$\n", "").split("\n")
    for word in ("DMISMN", "FILNAM"):
        assert re.fullmatch(rf"{word}/'[^'$]+',\d\d\.\d", statements.pop(0))
    assert statements.pop(0) == "UNITS/MM,ANGDEC" and statements.pop() == "ENDFIL"
    features = {}
    while statements:
        label, kind, rest = re.fullmatch(r"F\(([A-Z]\w{0,9})\)=FEAT/([A-Z]+)(.*)", statements.pop(0)).groups()
        count = int(re.fullmatch(rf"MEAS/{kind},F\({label}\),(\d+)", statements.pop(0))[1])
        touches = [re.fullmatch(r"PTMEAS/CART,(.+)", statements.pop(0))[1].split(",") for _ in range(count)]
        assert statements.pop(0) == "ENDMES" and label not in features
        numbers = np.array(re.findall(r"-?\d+\.\d+", rest), dtype=float)
        features[label] = kind, re.findall("[A-Z]+", rest), numbers, np.array(touches, dtype=float)
    return features


def nominal_at(kind, numbers, points):
    """The points' distances from a DMIS nominal, and its normals there, as on an outer feature."""
    offsets, axis = points - numbers[:3], numbers[3:6]
    if kind in ("POINT", "PLANE"):
        return offsets @ axis, axis
    if kind == "SPHERE":
        return np.linalg.norm(offsets, axis=1) - numbers[3] / 2, offsets / (numbers[3] / 2)
    heights = offsets @ axis
    across = offsets - np.outer(heights, axis)
    radii = np.linalg.norm(across, axis=1)
    if kind == "LINE":
        return radii, np.cross(numbers[6:], axis)
    if kind == "CONE":
        half = np.radians(numbers[6] / 2)
        return radii - heights * np.tan(half), across / radii[:, None] * np.cos(half) - axis * np.sin(half)
    return radii - numbers[6] / 2, across / radii[:, None]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_files_of_a_study(command, capsys):
    files = ["--csv", "p.csv", "--dmis", "p.dmi", "--report", "r.html", "--json", "r.json"]
    assert run([command, "task.toml", *COMMANDS[command], *files]) == 0
    assert re.search(r"Characteristic +Expected U .* U/T", capsys.readouterr().out)
    result, program = probecast.load_result("r.json"), Path("p.dmi").read_bytes()

    features = parsed(program)
    with open("p.csv", encoding="utf-8", newline="") as file:
        table = np.array([row[1:] for row in csv.reader(file)][1:], dtype=float)
    assert np.array_equal(table, np.concatenate([each[3] for each in features.values()]))
    assert [len(each[3]) for each in features.values()] == [each.points for each in result.sampling.values()]
    assert [each[0] for each in features.values()] == [
        "CIRCLE",
        "PLANE",
        "SPHERE",
        "CYLNDR",
        "LINE",
        "POINT",
        "CONE",
    ]
    assert [label for label, each in features.items() if "INNER" in each[1]] == ["BOHRUNG_SC", "F1"]
    assert features["A_LONG_NAM"][2][3:] == pytest.approx([0, 0.6, 0.8])
    for kind, words, numbers, touches in features.values():
        distances, normals = nominal_at(kind, numbers, touches[:, :3])
        assert np.abs(distances).max() < 1e-5
        assert np.abs(touches[:, 3:] - (-normals if "INNER" in words else normals)).max() < 1e-5
    head = " ".join(line[3:] for line in program.decode().split("FILNAM")[0].splitlines())
    assert "no alignment, no probe selection and no clearance moves" in head and b"$\r\n-" in program

    page = Path("r.html").read_text(encoding="utf-8")
    assert "Nothing was measured" in page and "(assumed)" in page and result.inputs["task.toml"] in page
    assert f"{100 * result.expected['<b>round</b>'].ratio:.1f} %" in page and "&lt;b&gt;round" in page
    assert not re.search("<script|<i>|<b>round|https?:", page)
    report(Path("r.json"), documents=DocumentOptions(report=Path("again.html")))
    assert Path("again.html").read_bytes() == Path("r.html").read_bytes()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("option", ["--csv", "--dmis", "--report"])
def test_no_file_replaces_the_task(command, option):
    assert run([command, "task.toml", option, "task.toml"]) == 2
    assert Path("task.toml").read_text(encoding="utf-8") == TASK


def test_points_that_cannot_be_trusted_are_named():
    ring = [[10, 0, 0], [0, 10, 0], [-10, 0, 0], [0, -10, 0]]
    features = {"seen": {"shape": "circle", "points": ring, "form": "1 um"}}
    keys = {"characteristics": {"d": {"type": "diameter", "feature": "seen"}}, "instrument": {"mpe": "2"}}
    with pytest.raises(InputError, match="no feature is nominal"):
        probecast.predict(probecast.make_task(features=features, **keys), dmis="p.dmi")
    features["sideless"] = {"shape": "circle", "diameter": 5, "sampling": 5}
    found = probecast.predict(
        probecast.make_task(features=features, **keys), artefacts=19, runs=200, dmis="p.dmi"
    )
    assert {"points-not-exported", "probing-side-unknown"} <= {each.code for each in found.messages}
    program = Path("p.dmi").read_bytes()
    assert list(parsed(program)) == ["SIDELESS"] and b"CHECK THE VECTORS" in program
