"""No output replaces an input. Outputs are checked before the work, and a later failure loses no result."""

import csv
import errno
import json
import os
import pickle
import shlex
from pathlib import Path

import pytest
from support.qif import bore
from support.samples import copy_samples
from support.snapshots import MPE, RING
from support.workshop import TASK, contents, enter_workshop, measure, write

import probecast
from probecast.api import batches, evaluation
from probecast.cli.main import run
from probecast.report.documents import html

NOMINAL = """instrument = "cmm.toml"
[features."NAME"]
shape = "circle"
diameter = 40
side = "inner"
sampling = 7
form.harmonics = { 3 = "2 um" }
[characteristics.size]
type = "diameter"
feature = "NAME"
limits = [40.0, 40.1]
"""
PLAN = "plan nominal.toml --runs 100 --max-points 12"


@pytest.fixture(autouse=True)
def workshop(tmp_path, monkeypatch):
    enter_workshop(tmp_path, monkeypatch)
    write("nominal.toml", NOMINAL.replace("NAME", "bore"))
    write("other.toml", "mpe = 3")


@pytest.fixture
def no_work(monkeypatch):
    for module in (evaluation, batches):
        monkeypatch.setattr(module, "run_method", lambda *_: pytest.fail("the work has begun"))


def refused(line, capsys, cause="is an input"):
    """The command must say `cause`, exit 2 and change no file."""
    before = contents()
    assert run(shlex.split(line)) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("error:")) == ("", 1)
    assert cause in err
    assert contents() == before


def command(line):
    return run(shlex.split(line))


@pytest.mark.parametrize(
    "line",
    [
        "batch task.toml parts --csv parts/p2.csv",
        "batch task.toml parts --json parts/../parts/p4.csv",
        "batch task.toml parts --csv bore.csv",
        "batch task.toml parts --json cmm.toml",
        "batch task.toml parts --instrument other.toml --json cmm.toml",
        "batch task.toml folders --csv folders/b/bore.csv",
        "batch task.toml folders --csv folders/b/first-try/bore.csv",
        "evaluate task.toml --report task.toml",
        "evaluate task.toml --csv bore.csv",
        "evaluate task.toml --instrument other.toml --json cmm.toml",
        "evaluate task.toml --json same.txt --csv same.txt",
        "evaluate bore.qif --mpe 2 --qif bore.qif",
        "evaluate bore.qif --instrument cmm.toml --qif cmm.toml",
        "predict nominal.toml --json cmm.toml",
        "plan nominal.toml --out nominal.toml",
        "plan nominal.toml --instrument other.toml --out cmm.toml",
        "validate simulation task.toml --true-instrument other.toml --json other.toml",
        "fit bore.csv --shape circle --json bore.csv",
        "inspect task.toml --json bore.csv",
        "inspect task.toml --json cmm.toml",
        "init parts/*.csv --out new.toml --json parts/p3.csv",
    ],
)
def test_no_output_replaces_an_input(line, capsys, no_work):
    for name in ("a/bore.csv", "b/bore.csv", "b/first-try/bore.csv"):
        measure(f"folders/{name}")
    write("bore.qif", bore().text())
    refused(line, capsys)


@pytest.mark.parametrize(
    "line",
    [
        "inspect data/disc.png --plot data/disc.png",
        "capability data/ring-readings.csv --limits 49 51 --report data/ring-readings.csv",
        f"substitute {RING} --json data/ring-readings.csv",
        f"validate readings {RING} --expanded 0.002 --json data/ring-readings.csv",
        f"calibrate length-test data/lengths.csv {MPE} --json data/lengths.csv",
        "calibrate variogram data/flat-?.x3p --json data/flat-2.x3p",
        "calibrate contributors data/settings.csv --out data/settings.csv",
        "calibrate camera data/grid.png --pitch 0.125 --plot data/grid.png",
        "calibrate threshold data/disc.png --instrument instruments/optical-cmm.toml --diameter 0.3 "
        "--u-size 1e-4 --json instruments/optical-cmm.toml",
        "calibrate kinematics data/camera-readings.csv --instrument instruments/nominal-cameras.toml "
        "--u-artefact 0.01 --json data/camera-readings.csv",
    ],
)
def test_nor_in_the_other_commands(line, capsys):
    copy_samples(Path())
    refused(line, capsys)


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("line", "file"), [("batch task.toml parts", "parts/p3.csv"), ("evaluate task.toml", "bore.csv")]
)
def test_nor_through_a_link(link, line, file, capsys, no_work):
    try:
        link(Path(file).absolute(), "table.csv")
    except OSError:
        pytest.skip("this user cannot make such a link")
    refused(f"{line} --csv table.csv", capsys)


def test_nor_in_another_case_on_a_drive_that_does_not_number_its_files(capsys, monkeypatch, no_work):
    stat = os.stat

    def as_on_that_drive(path, **options):
        status = stat(Path(path).with_name(Path(path).name.lower()) if Path(path).suffix else path, **options)
        return os.stat_result((status[0], 0, *status[2:]))

    monkeypatch.setattr(os.path, "normcase", lambda name: os.fspath(name).lower())
    monkeypatch.setattr(os, "stat", as_on_that_drive)
    write("parts/P2.CSV", Path("parts/p2.csv").read_text(encoding="utf-8"))
    refused("batch task.toml parts --csv parts/P2.CSV", capsys)
    refused("evaluate task.toml --csv new.txt --json NEW.TXT", capsys)
    write("earlier.json", "{}")
    assert command("fit bore.csv --shape circle --json earlier.json") == 0


def test_a_batch_tells_its_earlier_outputs_by_their_content(capsys):
    line = "batch task.toml parts --method linear"
    for _ in range(2):
        assert command(f"{line} --csv parts/monday.csv --json parts/monday.txt") == 0
    table = Path("parts/monday.csv")
    table.write_bytes(table.read_bytes().replace(b",", b";"))  # as a German Excel saves it
    capsys.readouterr()
    assert command(f"{line} --csv parts/tuesday.csv --json - --require-conformity") == 0
    data = json.loads(capsys.readouterr().out)
    assert (len(data["parts"]), data["failed"]) == (4, {})
    passed_over = [each["subject"] for each in data["messages"] if each["code"] == "not-a-measurement"]
    assert passed_over == ["monday.csv", "monday.txt"]


def test_python_replaces_no_input(monkeypatch):
    write("parts/p3.csv", "1,2,3\nbroken")
    copy_samples(Path())
    batch = probecast.batch("task.toml", "parts", method="linear")
    result = probecast.evaluate("task.toml", method="linear")
    loaded = probecast.load_task("nominal.toml")
    measure("misnamed.svg")
    points, saved = probecast.inspect("misnamed.svg"), probecast.inspect("results/arm.json")
    measure("bore.csv", 11)  # the next part, under the same name
    before = contents()
    for attempt in (
        lambda: batch.save("parts/p3.csv"),
        lambda: batch.save("parts/p2.csv"),
        lambda: result.save("bore.csv"),
        lambda: probecast.write_report(result, "cmm.toml"),
        lambda: points.plot("misnamed.svg"),
        lambda: saved.save("results/arm.json"),
        lambda: probecast.batch("task.toml", "parts", outputs=["parts/p2.csv"]),
        lambda: probecast.plan("nominal.toml", instrument="other.toml", out="cmm.toml"),
    ):
        with pytest.raises(probecast.InputError, match="an input"):
            attempt()
    with monkeypatch.context() as elsewhere, pytest.raises(probecast.InputError, match="an input"):
        elsewhere.chdir("parts")
        probecast.plan(loaded, out="../cmm.toml")
    assert contents() == before
    for _ in range(2):
        result.save("data/bore.csv")  # a namesake that is an earlier table may be replaced


def test_a_demo_replaces_no_file_of_the_user(capsys):
    write("mine/cmm.toml", "mpe = 1")
    refused("demo length-test --out mine", capsys, "the demo would replace it")
    Path("ring").mkdir()
    refused("demo ring-gauge --out ring --json ring/readings.csv", capsys)
    for _ in range(2):
        assert command("demo steering-knuckle --out knuckle") == 0


def refuse_opening(monkeypatch, is_refused, number=errno.EACCES):
    """Let the system refuse to open these files for writing, which permissions would not do for root."""
    real = Path.open

    def guarded(path, mode="r", *others, **options):
        if set(mode) & set("wa+x") and is_refused(path.absolute()):
            raise OSError(number, os.strerror(number))
        return real(path, mode, *others, **options)

    monkeypatch.setattr(Path, "open", guarded)


@pytest.mark.parametrize("line", ["evaluate task.toml", "batch task.toml parts"])
def test_outputs_are_checked_before_the_work(line, capsys, monkeypatch, no_work):
    for name in ("open.csv", "read-only.csv", "protected/other.txt", "full/other.txt"):
        write(name, "earlier")
    Path("read-only.csv").chmod(0o444)
    refuse_opening(monkeypatch, lambda path: path.name == "open.csv" or path.parent.name == "protected")
    refuse_opening(monkeypatch, lambda path: path.parent.name == "full", errno.ENOSPC)
    refused(f"{line} --csv open.csv", capsys, "such as Excel")
    refused(f"{line} --csv read-only.csv", capsys, "read-only")
    refused(f"{line} --json protected/result.json", capsys, "result.json: cannot be written")
    refused(f"{line} --json full/result.json", capsys, "No space left")
    refused(f"{line} --json {'x' * 300}", capsys, "cannot be written")


def open_in_excel_meanwhile(monkeypatch, *names):
    replace = os.replace

    def guarded(source, target):
        if Path(target).name in names:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("evaluate task.toml --method linear --require-conformity --csv lost --report kept", "20.000"),
        ("evaluate bore.qif --mpe 2 --method linear --qif lost --csv kept", "±"),
        ("batch task.toml parts --method linear --json lost --csv kept", "4 parts evaluated"),
        (f"{PLAN} --out lost --csv kept", "size"),
        (f"calibrate length-test data/lengths.csv {MPE} --out lost --json kept", "MPE"),
    ],
)
def test_a_late_failure_loses_neither_the_result_nor_the_other_files(line, shown, capsys, monkeypatch):
    copy_samples(Path())
    write("bore.qif", bore().text())
    write("lost", "earlier")
    before = contents()
    open_in_excel_meanwhile(monkeypatch, "lost")
    assert command(line) == 2
    out, err = capsys.readouterr()
    assert shown in out
    assert "error: lost: cannot be written (Access is denied)" in err
    after = contents()
    assert after.pop(Path("kept"))
    assert after == before


def test_each_file_that_failed_is_named(capsys, monkeypatch):
    open_in_excel_meanwhile(monkeypatch, "a", "b", "c")
    assert command(f"{PLAN} --out a --csv b --json c") == 2
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error")]
    assert [line.split(": ")[1] for line in errors] == ["a", "b", "c"]


def test_a_fault_in_the_report_does_not_hide_the_result(capsys, monkeypatch):
    monkeypatch.setattr(html, "render", lambda _, **options: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("evaluate task.toml --method linear --report report.html")
    assert "20.000" in capsys.readouterr().out


def test_in_python_the_error_holds_the_result(monkeypatch):
    open_in_excel_meanwhile(monkeypatch, "points.csv")
    with pytest.raises(probecast.InputError, match="points.csv: cannot be written") as raised:
        probecast.plan("nominal.toml", runs=100, max_points=12, csv="points.csv")
    assert pickle.loads(pickle.dumps(raised.value)).result.reached


def test_every_table_keeps_a_name_as_text():
    name, cell = "=HYPERLINK(1)\\u001b[31m\\n;@a", "'=HYPERLINK(1) [31m ;'@a"
    write("nominal.toml", NOMINAL.replace("NAME", name))
    write("task.toml", TASK.replace("characteristics.size", f'characteristics."{name}"'))
    assert command(f"{PLAN} --csv points.csv") == 0
    assert command("evaluate task.toml --method linear --csv result.csv") == 0
    assert f"\n{cell}," in Path("result.csv").read_text(encoding="utf-8")
    # A CMM's program reads the plan's points: no byte order mark, and plain numbers to six decimals.
    headings, *rows = csv.reader(Path("points.csv").read_bytes().decode("ascii").split("\n")[:-1])
    assert headings == ["feature", "x [mm]", "y [mm]", "z [mm]", "i", "j", "k"]
    assert {row[0] for row in rows} == {cell}
    assert all(each == f"{float(each):.6f}" for row in rows for each in row[1:])
    assert any(each.startswith("-") for row in rows for each in row)
