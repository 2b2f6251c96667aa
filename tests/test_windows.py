"""What differs on Windows, by simulation, so that it is tested on every system."""

import ast
import importlib.util
import io
import json
import ntpath
import os
import re
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.samples import copy_samples
from support.workshop import PARTS, TASK, enter_workshop, measure, write

import probecast
from probecast.cli.ending import Interruption
from probecast.cli.main import run, run_process
from probecast.report.text.symbols import encodable
from probecast.simulation import processes

ROOT = Path(__file__).parents[1]
LEFT_BY_WINDOWS = ("Thumbs.db", "desktop.ini", "Desktop.ini", "~$p1.xlsx", "$RECYCLE.BIN/old.csv")


@pytest.fixture(autouse=True)
def workshop(tmp_path, monkeypatch):
    enter_workshop(tmp_path, monkeypatch)


def output(line, capsys):
    capsys.readouterr()
    assert run([*shlex.split(line), "--json", "-"]) == 0
    return json.loads(capsys.readouterr().out)


def test_files_on_another_drive(monkeypatch, capsys):
    def relpath(path, start="."):
        on_d = {"drive-d" in Path(each).absolute().parts for each in (path, start)}
        return ntpath.relpath("D:\\", "C:\\") if len(on_d) == 2 else real(path, start)

    real = os.path.relpath
    monkeypatch.setattr(os.path, "relpath", relpath)
    measure("drive-d/parts/1.csv", 10.01)
    write("drive-d/parts/2.csv", "broken")
    write("drive-d/cmm.toml", "mpe = 3")
    output("init drive-d/parts/1.csv --shape circle --mpe 2 --out new.toml", capsys)
    probecast.load_spec("task.toml").save("drive-d/moved.toml")
    for line, file in (
        ("evaluate new.toml", "drive-d/parts/1.csv"),
        ("evaluate drive-d/moved.toml", "bore.csv"),
        ("evaluate task.toml --instrument drive-d/cmm.toml", "drive-d/cmm.toml"),
        ("batch task.toml drive-d/parts", "drive-d/parts/2.csv"),
    ):
        assert Path(file).absolute().as_posix() in output(f"{line} --method linear", capsys)["inputs"]
    assert run(shlex.split("batch task.toml drive-d/parts --csv drive-d/parts/1.csv")) == 2


@pytest.mark.parametrize("folder", ["parts", "folders"])
def test_what_windows_leaves_in_a_batch_is_no_part(folder, capsys):
    measure("folders/a/bore.csv")
    write("folders/b/bore.csv", "broken")
    for name in LEFT_BY_WINDOWS:
        for place in ("parts", "folders", "folders/a"):
            write(f"{place}/{name}", "[.ShellClassInfo]")
    write("folders/b/Thumbs.db", "thumbnails")
    data = output(f"batch task.toml {folder} --method linear", capsys)
    expected = (PARTS, []) if folder == "parts" else (["a"], ["b"])
    assert (list(data["parts"]), list(data["failed"])) == expected
    assert not any(Path(name).name in json.dumps(data) for name in LEFT_BY_WINDOWS)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp850"])
def test_symbols_on_a_legacy_stream(encoding, monkeypatch):
    name = "⌀ 20 ≥ größer"
    write(
        "task.toml",
        f'{TASK}characteristics."{name}" = {{ type = "roundness", feature = "bore", tolerance = 0.05 }}',
    )
    monkeypatch.setattr(sys, "argv", ["probecast", "evaluate", "task.toml", "--runs", "100"])
    written = io.BytesIO(), io.BytesIO()
    for stream, target in zip(("stdout", "stderr"), written, strict=True):
        monkeypatch.setattr(sys, stream, io.TextIOWrapper(target, encoding=encoding))
    assert run_process(Interruption()) == 0
    out, err = (each.getvalue().decode(encoding) for each in written)
    assert "?" not in out + err
    at_least, at_most = ("≥", "≤") if encoding == "cp437" else (">=", "<=")
    assert f"dia. 20 {at_least} größer" in out
    assert f"{at_most} 0.05" in out
    assert ("####" if encoding == "cp1252" else "████") in out
    assert ("19.9 … 20.1" if encoding == "cp1252" else "19.9 ... 20.1") in out
    rows = [line for line in out.splitlines() if " ± " in line and line.count("|") > 2]
    assert len(rows) == 3
    assert len({tuple(found.start() for found in re.finditer(r"\|", row)) for row in rows}) == 1


def test_a_result_prints_to_a_legacy_stream_in_python(monkeypatch):
    result = probecast.evaluate("task.toml", method="linear")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    print(result, flush=True)
    assert b"####" in sys.stdout.buffer.getvalue()


def test_stand_ins():
    assert encodable("σ = 2 µm ± 5°, χ² ≠ Δ, Škoda 孔", "ascii") == (
        "sigma = 2 um +/- 5deg, chi^2 != Delta, Skoda \\u5b54"
    )


def test_more_than_61_workers(monkeypatch):
    def pool_of_windows(workers, *_):
        if workers > 61:
            raise ValueError("max_workers must be <= 61")
        return ThreadPoolExecutor(2)

    monkeypatch.setattr(processes, "ProcessPoolExecutor", pool_of_windows)
    monkeypatch.setattr(processes, "sys", type("sys", (), {"platform": "win32"}))
    monkeypatch.setattr(processes, "_WORTH_STARTING", 0)
    assert list(processes.Processes(128).map(lambda _, job: job, None, range(200))) == list(range(200))


def test_wildcards_where_several_files_are_taken(capsys):
    copy_samples(Path())
    for name in ("[1] b.csv", "[1] a.csv", "2 c.csv"):
        measure(f"holes/{name}")
    write("holes/~$[1] a.csv", "locked")
    for pattern, count in (("holes/*.csv", 3), ("holes/[1]*", 2)):
        found = output(f"init {pattern} --shape circle --out {count}.toml", capsys)["inputs"]
        assert list(found) == ["holes/2 c.csv", "holes/[1] a.csv", "holes/[1] b.csv"][-count:]
    assert list(output("calibrate variogram data/flat-?.x3p", capsys)["inputs"])[:2] == [
        "data/flat-1.x3p",
        "data/flat-2.x3p",
    ]
    threshold = "--instrument instruments/optical-cmm.toml --diameter 0.3005 --u-size 1e-4 --columns 5 120"
    assert "data/disc.png" in output(f"calibrate threshold data/dis*.png {threshold}", capsys)["inputs"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate camera grid-*.png --pitch 0.1", "no file matches"),
        ("fit parts/*.csv --shape circle", "one file is taken"),
        ("evaluate parts/p?.csv --shape circle --mpe 2", "one file is taken"),
        ("evaluate *.toml", "one file is taken"),
        ("evaluate task.toml --instrument c*.toml", "one file is taken"),
        ("inspect *.x3p", "one file is taken"),
        ("batch task.toml parts/*.csv", "a whole folder"),
    ],
)
def test_a_wildcard_that_cannot_be_used_is_explained(line, cause, capsys):
    assert run(line.split()) == 2
    assert cause in capsys.readouterr().err


def test_the_manuals_commands_suit_cmd_and_powershell():
    """cmd knows no single quotes, and neither knows a backslash at a line's end. Both act on some bare symbols."""
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    lines = [
        line.partition("  #")[0]
        for page in pages
        for line in page.read_text(encoding="utf-8").splitlines()
        if re.match(r"(\$ )?probecast \S+ .*--", line)
    ]
    assert len(lines) > 20
    bare = [re.sub(r'"[^"$`%]*"', "", line.removeprefix("$ ")) for line in lines]
    assert [line for line in bare if re.search(r"""['"$`%^;(){}@]|\\$""", line)] == []
    assert "\npy run.py probecast demo" in pages[0].read_text(encoding="utf-8")


def test_a_demo_shows_its_commands_with_double_quotes(capsys):
    assert run(["demo", "length-test"]) == 0
    assert '--mpe "1.8 + L/300"' in capsys.readouterr().out


def test_no_text_file_is_opened_without_an_encoding():
    def lacks_encoding(call):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        owner = getattr(getattr(call.func, "value", None), "id", None)
        is_path_opened = name == "open" and (isinstance(call.func, ast.Name) or owner in ("path", "file"))
        is_binary = any(getattr(each, "value", None) in ("rb", "wb", "r+b") for each in call.args)
        is_text = name in ("read_text", "write_text") or (is_path_opened and not is_binary)
        return is_text and "encoding" not in {each.arg for each in call.keywords}

    found = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / "run.py", *(ROOT / "src").rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and lacks_encoding(node)
    ]
    assert found == []


@pytest.fixture
def launcher(monkeypatch):
    """run.py as on Windows, with its environment in place."""
    spec = importlib.util.spec_from_file_location("launcher", ROOT / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.IS_WINDOWS, module.SCRIPTS, module.install = True, Path(sys.executable).parent, lambda lock: None
    monkeypatch.setenv("PATH", os.environ["PATH"])
    handler = signal.getsignal(signal.SIGINT)
    yield lambda *words: monkeypatch.setattr(sys, "argv", ["run.py", *words]) or module.main(), module
    signal.signal(signal.SIGINT, handler)


def test_the_launcher_passes_a_status_on_and_adds_no_nonconformity(launcher, monkeypatch):
    launch, module = launcher
    assert launch("python", "-c", "import sys; sys.exit(len(sys.argv[1]))", "1.8 + L/300") == 11
    assert launch("no-such-program") == 2
    with monkeypatch.context() as ctrl_c:
        ctrl_c.setattr(subprocess, "call", lambda _: signal.raise_signal(signal.SIGINT) or 42)
        assert launch("python") == 42
    module.install = lambda lock: subprocess.run([sys.executable, "-c", "exit(1)"], check=True)
    assert launch("probecast", "demo") == 2
