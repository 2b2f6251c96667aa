"""docs/limits.md states the limits that the code has, and past them the refusal is cheap."""

import importlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import probecast

ROOT = Path(__file__).parents[1]
# Each row's numbers, in its order: a module, then constants of it.
ROWS = {
    "Task or instrument file": "formats.toml_file MAX_BYTES MAX_KEYS MAX_VALUES MAX_NESTING",
    "A key's value": "schema MAX_TEXT_LENGTH units MAX_QUANTITY_LENGTH instruments.mpe MAX_LENGTH schema MAX_ITEMS",
    "A quantity's size": "units LARGEST SMALLEST",
    "Task": "tasks.spec MAX_FEATURES MAX_CHARACTERISTICS tasks.build MAX_TERMS MAX_NOMINAL_POINTS",
    "Constructions": "tasks.features.constructed MAX_MEMBERS tasks.build MAX_ALL_MEMBERS "
    "tolerancing.references MAX_CONSTRUCTION_DEPTH",
    "Patterns": "tolerancing.nominal_places MAX_MEMBERS tasks.patterns MAX_SIMULTANEOUS",
    "Nominal feature": "geometry.patch MAX_POINTS",
    "Filter": "tolerancing.filters MOST_POINTS MOST_TRACES",
    "Form model": "tasks.features.form MAX_ORDER tasks.build MAX_CORRELATED_FORMS",
    "Task on a CMM": "instruments.cmm.machine MAX_POINTS MAX_STYLI MAX_STYLUS_NAME MAX_STYLUS_POINTS",
    "Task on a microscope": "instruments.instrument MAX_TASK_POINTS fields.cloud_field MAX_CLOUD_POINTS "
    "instruments.microscope.scans MAX_TILES tasks.features.scan MAX_RECTANGLES "
    "instruments.microscope.tables MAX_STRUCTURES",
    "Scanner's correlated errors": "fields.cloud_field MAX_CLOUD_POINTS instruments.scanner MAX_STRUCTURES",
    "Microscope's field": "fields.embedding MAX_TORUS_CELLS",
    "Microscope's preset file": "instruments.microscope.presets MAX_PRESET_BYTES",
    "Task on an optical CMM": "instruments.optical.instrument MAX_POINTS imaging.marks MAX_MARKS "
    "instruments.optical.stage MAX_VIEWS instruments.optical.camera_table MAX_DRAWS",
    "Task on a mechanism": "instruments.mechanism.machine MOST_POINTS instruments.mechanism.arm MOST_JOINTS",
    "Result file": "formats.json_file MAX_BYTES MAX_VALUES MAX_NESTING",
    "Point table, or scan as text": "formats.table.lines MAX_TABLE_BYTES MAX_TABLE_LINES "
    "formats.table.reader MAX_TABLE_CELLS",
    "Report with blocks of points": "formats.points.report_lines MAX_REPORT_LINES formats.points.blocks MAX_BLOCKS",
    "DMIS or PC-DMIS text": "formats.points.hits MAX_PROGRAM_BYTES MAX_PROGRAM_LINES MAX_STATEMENT_LENGTH",
    "Calibration table, or readings": "formats.table.lines MAX_SMALL_BYTES MAX_SMALL_LINES",
    "Any table": "formats.table.layout MAX_COLUMNS formats.table.lines MAX_LINE_LENGTH "
    "formats.table.layout MAX_TITLE_LINES formats.table.lines MAX_COMMENTS",
    "Workbook": "formats.table.workbook MAX_UNPACKED_BYTES MAX_ROWS MAX_CELLS _ANY_RATIO_BYTES MAX_RATIO",
    "Archive (xlsx, X3P, form plot)": "formats.archive MAX_MEMBERS",
    "Height matrix, Zygo XYZ, Wyko ASCII": "formats.scans.text.rows MAX_BYTES MAX_LINES MAX_CELLS "
    "MAX_LINE_LENGTH MAX_HEADER_LINES",
    "Form plot": "formats.form_plot MAX_BYTES MAX_POINTS",
    "Scan file": "formats.scans.scan MAX_SCAN_BYTES MAX_SCAN_POINTS",
    "Scan's header": "formats.scans.ply MAX_HEADER_BYTES formats.scans.al3d MAX_TAGS",
    "XML (QIF, X3P)": "formats.xml MAX_XML_BYTES MAX_XML_ELEMENTS MAX_XML_DEPTH",
    "QIF": "formats.qif.points MAX_POINTS",
    "STEP": "formats.cad.step.part21 MOST_BYTES MOST_ENTITIES DEEPEST cad.kernel LONGEST_WAIT",
    "QIF model": "formats.cad.qif.curves _HIGHEST_ORDER cad.meshing _MOST_POINTS formats.cad.qif.links _DEEPEST",
    "STL": "formats.cad.stl MOST_BYTES MOST_TRIANGLES cad.facets MOST_FACES",
    "Feature on a model": "tasks.features.faces MAX_FACES tasks.cad.planned_points _MOST_SPREAD "
    "tasks.annotations.untoleranced MOST_FEATURES",
    "Results without points": "formats.calypso MAX_BYTES tasks.reported.stand_ins MAX_POINTS",
    "Images": "formats.images MAX_BYTES MAX_PIXELS MAX_IMAGES",
    "`calibrate camera`": "imaging.dots MAX_DOTS",
    "`calibrate length-test`": "calibration.length_test MOST_MEASUREMENTS MOST_POSITIONS",
    "Table of an axis's errors": "formats.axis_errors MOST_POSITIONS",
    "`calibrate variogram`": "calibration.scan_residuals MAX_REPEATS",
    "`calibrate contributors`": "formats.factor_table MAX_ROWS calibration.contributors MAX_FACTORS "
    "statistics.anova MAX_DESIGN_COLUMNS",
    "`calibrate kinematics`": "calibration.kinematics.observations MOST_ROWS MOST_POSES "
    "calibration.kinematics.fit MOST_ENTRIES",
    "Your own mechanism": "api.mechanism MOST_PARAMETERS MOST_READINGS",
    "`evaluate`": "simulation.settings MOST_RUNS MOST_WORKERS",
    "`--method linear`": "methods.linear.method MAX_GRADIENT_POINTS",
    "`predict`": "studies.prediction.method MAX_ARTEFACTS MAX_VALUES",
    "`plan`": "studies.planning.method MAX_POINTS studies.expected MOST_POINTS "
    "studies.planning.method MAX_RUNS",
    "`validate simulation`": "studies.validation.simulation MOST_TRIALS",
}


def constants(words):
    for word in words.split():
        if word.islower():
            module = importlib.import_module(f"probecast.{word}")
        else:
            yield module, word


def test_the_table_has_the_numbers_of_the_code():
    rows = re.findall(r"^\| (.+) \| (.*\d.*) \|$", (ROOT / "docs" / "limits.md").read_text(), re.MULTILINE)
    number = re.compile(r"\b(\d(?:[\d,.e-]*\d)?)( MB)?\b")
    stated = {
        name: [float(digits.replace(",", "")) * (1e6 if mega else 1) for digits, mega in number.findall(text)]
        for name, text in rows
    }
    assert stated == {name: [getattr(*item) for item in constants(words)] for name, words in ROWS.items()}


def test_the_table_has_every_limit_of_a_reader():
    listed = {(Path(module.__file__), name) for words in ROWS.values() for module, name in constants(words)}
    package = Path(probecast.__file__).parent
    for path in (
        path for layer in ("formats", "tasks", "results") for path in (package / layer).rglob("*.py")
    ):
        for names in re.findall(r"^MAX_.*=", path.read_text(encoding="utf-8"), re.MULTILINE):
            assert {(path, name) for name in re.findall(r"MAX_\w+", names)} <= listed


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_refusal_under_a_cap_on_memory(tmp_path):
    from support.oversized import CASES

    # The time-out only ends a hang.
    done = subprocess.run(
        [sys.executable, "-m", "support.oversized", tmp_path],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests"), "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    said = {name: text for name, (text, _) in json.loads(done.stdout).items()}
    assert said.keys() == CASES.keys()
    assert {name: text for name, text in said.items() if CASES[name][2] not in text or len(text) > 500} == {}
