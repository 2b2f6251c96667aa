import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support.tasks import ring

from probecast.cli.main import run

TASK = """instrument = { mpe = "2" }
[features.bore]
shape = "circle"
points = "data/bore.csv"
[characteristics."=size"]
type = "diameter"
feature = "bore"
limits = [19.9, 20.1]
"""


def save(path, radius, **keys):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, ring(12, radius, **keys), delimiter=",", fmt="%.7f")


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("task.toml").write_text(TASK)


def test_a_bad_file_is_reported_and_the_rest_go_on(capsys):
    save("parts/10.csv", 10.2)
    save("parts/2.csv", 10.01)
    Path("parts/3.csv").write_text("1,2,3\n4,five,6\n7,8,9\n")
    arguments = ["batch", "task.toml", "parts", "--runs", "200", "--csv", "parts/all.csv"]
    for _ in range(2):  # the table of the first time is not a measurement
        assert run([*arguments, "--json", "-"]) == 0
        data = json.loads(capsys.readouterr().out)
        values = {part: result["characteristics"]["=size"]["value"] for part, result in data["parts"].items()}
        assert list(values.items()) == [("2.csv", pytest.approx(20.02)), ("10.csv", pytest.approx(20.4))]
        assert list(data["failed"]) == ["3.csv"]
        assert "line 2" in data["failed"]["3.csv"]
    rows = list(csv.DictReader(Path("parts/all.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["part"], row["characteristic"], row["decision"]) for row in rows] == [
        ("2.csv", "'=size", "conforms"), ("10.csv", "'=size", "does-not-conform"), ("3.csv", "", ""),
    ]  # fmt: skip
    assert run([*arguments, "--require-conformity"]) == 1


def test_a_part_with_several_files_is_a_folder(capsys):
    second = '[features.pin]\nshape = "circle"\npoints = "../pin.csv"\n'
    Path("task.toml").write_text(
        f'{TASK}{second}[characteristics.gap]\ntype = "distance"\nfeatures = ["bore", "pin"]'
    )
    save("parts/a/bore.csv", 10)
    save("parts/a/pin.csv", 3, centre=(30, 40, 0))
    save("parts/b/bore.csv", 10)
    save("parts/pin.csv", 3)  # must not stand in for b's missing file
    assert run(["batch", "task.toml", "parts", "--runs", "200", "--json", "-"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["parts"]["a"]["characteristics"]["gap"]["value"] == pytest.approx(50)
    assert "no such file" in data["failed"]["b"]


def test_no_result_at_all_is_bad_input():
    Path("parts").mkdir()
    assert run(["batch", "task.toml", "parts"]) == 2
    Path("parts/a.csv").write_text("nothing")
    assert run(["batch", "task.toml", "parts"]) == 2
