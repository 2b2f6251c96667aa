"""Faulty tasks, instruments, results, tables, images and options give a finite result or one clear message."""

import json
import math
import shlex
import tomllib

import numpy as np
import pytest
from support import fuzz_cases
from support.fuzz_cases import COMMANDS, FAMILIES, cases, check_command, check_result, check_task
from support.samples import SAMPLES, copy_samples, replaced

import probecast

COUNTS = {"data_files": 60, "options": 60, "quantities": 150, "results": 150}


@pytest.fixture
def folder(tmp_path):
    return copy_samples(tmp_path / "copy")


def sample(name):
    return tomllib.loads((SAMPLES / name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_seeded_faults(family, tmp_path):
    taken = set()
    for label, case in cases(family, tmp_path, COUNTS.get(family.__name__, 200)):
        try:
            taken.add(case())
        except Exception as error:
            error.add_note(label)
            raise
    assert taken == {True, False}


def test_the_commands_run_without_a_fault(folder):
    assert [line for _, line in COMMANDS if not check_command(folder, shlex.split(line))] == []


def test_the_check_notices_a_nan_and_a_warning(folder, monkeypatch):
    result = probecast.load_result(SAMPLES / "results" / "arm.json")
    with pytest.raises(AssertionError, match="correlation"):
        check_result(result.model_copy(update={"correlation": ((math.nan,),)}), folder)
    monkeypatch.setattr(fuzz_cases, "print_result", lambda *_: np.log(0))
    with pytest.raises(RuntimeWarning):
        check_task(folder, sample("tasks/cameras.toml"))


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("tasks/sizes.toml", ["features", "edge", "points"], 10**400),
        ("tasks/nominal.toml", ["features", "patch", "sampling", "pitch"], 1e-160),
        ("instruments/optical-cmm.toml", ["camera", "residual", "range"], 5e-324),
        ("tasks/sizes.toml", ["features", "edge", "points"], "a" * 300),
        ("tasks/sizes.toml", ["instrument"], "a\0"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_faults_that_once_crashed_or_overflowed(folder, name, place, value):
    faulty = replaced(sample(name), place, value)
    outlines = sample("tasks/outlines.toml") | {"instrument": "../instruments/mutant.toml"}
    assert not (check_task(folder, faulty) if "features" in faulty else check_task(folder, outlines, faulty))


def test_a_random_u_next_to_zero(folder):
    line = (
        "validate readings ring-readings.csv --reference 50 --reference-expanded 1e-4 --expanded 1 --u-random"
    )
    assert not check_command(folder, [*line.split(), "1e-160"])


@pytest.mark.parametrize(
    ("place", "text", "message"),
    [
        (["characteristics", "size", "u"], "NaN", "characteristics.size.u: not a finite number"),
        (["characteristics", "size", "interval", 0], "-1e999", "interval.0: not a finite number"),
        (["details"], '{"a": [Infinity]}', "details.a.0: not a finite number"),
        (["name"], r'"\ud800"', "not valid text"),
    ],
)
def test_a_result_holds_only_what_json_can(tmp_path, place, text, message):
    stored = json.loads((SAMPLES / "results" / "arm.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(replaced(stored, place, "@@")).replace('"@@"', text))
    with pytest.raises(probecast.InputError, match=message):
        probecast.load_result(tmp_path / "result.json")
