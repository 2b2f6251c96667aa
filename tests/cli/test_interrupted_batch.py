"""A batch that is stopped keeps its finished parts, and the same command goes on from them."""

import datetime
import json
import os
import signal
from pathlib import Path

import pytest
from support.processes import ended, posix_only, start
from support.workshop import PARTS, TASK, contents, enter_workshop, measure, write

import probecast
from probecast.api import batches, kept_parts
from probecast.cli.main import run
from probecast.tasks import build

LINE = "batch task.toml parts --runs 100 --json all.json"
SIGNAL_IN_THIRD_PART = """
from probecast.api import batches
real, calls = batches.run_method, []
def run_method(*arguments):
    calls.append(None)
    if len(calls) == 3:
        os.kill(os.getpid(), signal.{})
    return real(*arguments)
batches.run_method = run_method
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    enter_workshop(tmp_path, monkeypatch)
    return tmp_path / "cache"


@pytest.fixture
def evaluated(monkeypatch):
    """A list that gains an entry for each part that is really evaluated."""
    calls, real = [], batches.run_method
    monkeypatch.setattr(batches, "run_method", lambda *arguments: calls.append(None) or real(*arguments))
    return calls


def interrupted(task="task.toml", **options):
    """Stop a batch after two parts, and give the notes of its error."""

    def stop(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        probecast.batch(task, "parts", progress=stop, **{"runs": 100, **options})
    return " ".join(raised.value.__notes__)


def reused(batch):
    return [each.text.rpartition(": ")[2] for each in batch.messages if each.code == "parts-reused"]


@pytest.mark.parametrize("method", ["monte-carlo", "all"])
def test_going_on_gives_what_one_run_gives(method, cache, evaluated):
    write(
        "task.toml",
        TASK + 'characteristics.round = { type = "roundness", feature = "bore", tolerance = 0.005 }',
    )
    whole = probecast.batch("task.toml", "parts", runs=100, method=method)
    assert (reused(whole), contents(cache)) == ([], {})
    assert "kept: 2 parts" in interrupted(method=method)
    evaluated.clear()
    resumed = probecast.batch("task.toml", "parts", runs=100, method=method, workers=1)
    assert (len(evaluated), reused(resumed), contents(cache)) == (2, ["p1.csv, p2.csv"], {})
    assert resumed.parts == whole.parts
    assert resumed.warnings == whole.warnings
    whole.save("whole.csv")
    resumed.save("resumed.csv")
    assert Path("resumed.csv").read_bytes() == Path("whole.csv").read_bytes()


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_the_command_goes_on_after_a_signal(name, evaluated, capsys):
    before, number = contents(), getattr(signal, name)
    status, _, err = ended(start(LINE, SIGNAL_IN_THIRD_PART.format(name)))
    if name == "SIGKILL":
        assert status == -number
    else:
        assert status == 128 + number
        assert err.endswith("interrupted\nFinished and kept: 2 parts. To go on, run it again.\n")
    assert contents() == before
    assert run(LINE.split()) == 0
    assert len(evaluated) == 2
    assert "unfinished run, and taken from it: p1.csv, p2.csv" in capsys.readouterr().out
    assert list(json.loads(Path("all.json").read_bytes())["parts"]) == PARTS


@pytest.mark.parametrize(
    "options",
    [{"runs": 102}, {"seed": 1}, {"method": "all"}, {"only": "random"}, {"mpe": "3"}, {"assume": "cautious"}],
    ids=str,
)
def test_other_settings_reuse_nothing(options):
    interrupted()
    assert reused(probecast.batch("task.toml", "parts", **{"runs": 100, **options})) == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda _: write("task.toml", TASK.replace("20.1", "20.2")), []),
        (lambda _: write("cmm.toml", 'mpe = "1.9 + L/300"'), []),
        (lambda patch: patch.setattr(kept_parts, "_program", lambda: ["another version"]), []),
        (lambda _: measure("parts/p1.csv", 10.004), ["p2.csv"]),
        (lambda _: measure("parts/p0.csv"), ["p1.csv, p2.csv"]),
    ],
)
def test_what_has_changed_is_evaluated_anew(change, expected, monkeypatch):
    interrupted()
    change(monkeypatch)
    assert reused(probecast.batch("task.toml", "parts", runs=100)) == expected


def test_a_task_or_an_instrument_in_python_counts_too():
    spec = probecast.load_spec("task.toml")
    interrupted(spec, instrument={"mpe": 2})
    for task, mpe, expected in ((spec.replace(k=3), 2, []), (spec, 3, []), (spec, 2, ["p1.csv, p2.csv"])):
        assert reused(probecast.batch(task, "parts", runs=100, instrument={"mpe": mpe})) == expected


def test_a_certificate_that_runs_out_overnight_counts_too(monkeypatch):
    today = datetime.date.today()
    write("cmm.toml", f"mpe = 2\ncertificate = {{ due = {today + datetime.timedelta(days=2)} }}")
    interrupted()

    class Later(datetime.date):
        @classmethod
        def today(cls):
            return today + datetime.timedelta(days=5)

    monkeypatch.setattr(build, "datetime", type("datetime", (), {"date": Later}))
    assert reused(probecast.batch("task.toml", "parts", runs=100)) == []


def test_a_damaged_part_is_evaluated_anew_and_an_old_one_deleted(cache, evaluated):
    interrupted()
    damaged, _ = contents(cache)
    damaged.write_bytes(damaged.read_bytes()[:500])
    for name, age in (("old.json", 0), ("recent.json", damaged.stat().st_mtime)):
        write(damaged.with_name(name), "{}")
        os.utime(damaged.with_name(name), (age, age))
    evaluated.clear()
    assert list(probecast.batch("task.toml", "parts", runs=100).parts) == PARTS
    assert len(evaluated) == 3
    assert [path.name for path in contents(cache)] == ["recent.json"]


def test_a_cache_folder_that_cannot_be_used_stops_nothing(cache):
    write(cache, "a file")
    assert "could not be kept" in interrupted()
    assert list(probecast.batch("task.toml", "parts", runs=100).parts) == PARTS


def test_a_table_that_fails_at_the_end_costs_no_part(evaluated, monkeypatch, capsys):
    real = batches.run_method
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(
            batches, "run_method", lambda *given: Path("all.json").mkdir(exist_ok=True) or real(*given)
        )
        assert run(LINE.split()) == 2
    assert "kept: 4 parts" in capsys.readouterr().err
    Path("all.json").rmdir()
    assert run(LINE.split()) == 0
    assert len(evaluated) == 4
