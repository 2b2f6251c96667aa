"""A characteristic, a source and a format are each added by one new file and one entry in a registry.

The toys are added to a copy of the package, as a contributor would add them. Nothing else in it is changed.
"""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.tasks import ring, sampling_error

import probecast

TOYS = Path(__file__).with_name("toys")
POINTS = 25
U_DIAMETER = 2 * 1e-3 / math.sqrt(POINTS)  # of evenly spread points, each with 1 µm along its normal

# The new file; what it defines; the registry; the line after which its entry goes; and the entry.
ADDITIONS = [
    (
        "tolerancing/characteristics/circumference",
        "Circumference",
        "tolerancing/characteristics/registry",
        "    AngleBetween,",
        "    Circumference,",
    ),
    (
        "instruments/cmm/vibration",
        "Vibration",
        "instruments/cmm/machine",
        "    surface: SurfaceErrors = Field(default_factory=SurfaceErrors)",
        "    vibration: Vibration = Field(default_factory=Vibration)",
    ),
    ("formats/toy_points", "TOY", "formats/registry", "    X3P,", "    TOY,"),
]


def add(package, module, name, registry, after, entry):
    shutil.copy(TOYS / f"{Path(module).name}.py", package / f"{module}.py")
    lines = (package / f"{registry}.py").read_text(encoding="utf-8").splitlines()
    lines.insert(lines.index(after) + 1, entry)
    first_import = next(row for row, line in enumerate(lines) if line.startswith("from probecast"))
    lines.insert(first_import, f"from probecast.{module.replace('/', '.')} import {name}")
    (package / f"{registry}.py").write_text("\n".join(lines), encoding="utf-8")


def test_the_toys_run_through_every_method(tmp_path):
    package = tmp_path / "source" / "probecast"
    # The compiled kernels are copied too, but not the files that another test is just writing.
    shutil.copytree(
        Path(probecast.__file__).parent, package, ignore=shutil.ignore_patterns("*.tmp*", "*.pyc*")
    )
    for addition in ADDITIONS:
        add(package, *addition)
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "bore.toy").write_bytes(b"TOY1" + ring(POINTS).astype("<f8").tobytes())
    environment = {**os.environ, "PYTHONPATH": str(package.parent)}
    subprocess.run([sys.executable, TOYS / "use.py"], cwd=tmp_path, env=environment, check=True)

    found = {path.stem: probecast.load_result(path) for path in tmp_path.glob("*.json")}
    check_methods(found)
    check_studies(found)
    assert (found["inspect"].points, found["init"].features) == (POINTS, {"bore": "circle"})
    assert found["fit"].diameter == pytest.approx(20)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "circumference of the least-squares circle" in report and "vibration.floor" in report


def check_methods(found):
    for result, tolerance in (
        (found["monte-carlo"], sampling_error(4000)),
        (found["linear"], 1e-6),
        (found["batch"].parts["bore.toy"], 1e-6),
    ):
        estimate = result.characteristics["round"]
        assert estimate.value == pytest.approx(20 * math.pi)
        assert estimate.u == pytest.approx(math.pi * U_DIAMETER, rel=tolerance)
        assert list(estimate.budget) == ["vibration.floor"]
        assert estimate.conformity.decision == "conforms"
    # This method can take neither toy, and must say so rather than fall back on some default.
    by_hand = found["essential-points"]
    assert list(by_hand.skipped) == ["round"]
    (unused,) = (each for each in by_hand.messages if each.code == "instrument-keys-unused")
    assert "vibration" in unused.text
    assert found["all"].details["differences"]["round"].keys() == {"linear", "essential-points"}


def check_studies(found):
    predicted = found["predict"].characteristics["round"]
    assert predicted.u == pytest.approx(math.pi * U_DIAMETER, rel=sampling_error(4000))
    # The target is a tenth of the tolerance, and U = 2 × 2π × 1 µm / √n reaches those 4 µm at n = 9.9.
    assert found["plan"].reached and 9 <= found["plan"].characteristics["round"].points <= 13
    assert found["validate"].characteristics["round"].passed
