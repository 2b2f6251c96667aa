"""The JSON Schemas in docs/schemas/."""

import json
import runpy
import tomllib
from functools import cache
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from support.samples import INSTRUMENTS, RESULTS, SAMPLES, TASKS, replaced

from probecast import examples

FOLDER = Path(__file__).parents[1] / "docs" / "schemas"
DEMOS = sorted(Path(examples.__file__).parent.glob("*/*.toml"))


@cache
def validator(name):
    return Draft202012Validator(json.loads((FOLDER / f"{name}.json").read_text()))


def document(path):
    """As an editor gives it to the schema: a date is text."""
    text = path.read_text(encoding="utf-8")
    return json.loads(text if path.suffix == ".json" else json.dumps(tomllib.loads(text), default=str))


def test_they_are_current():
    for name, schema in runpy.run_path(str(FOLDER / "update.py"))["schemas"]().items():
        Draft202012Validator.check_schema(schema)
        assert validator(name).schema == schema, "run: python3 run.py python docs/schemas/update.py"


def test_the_stub_of_the_specification_is_current():
    writer = runpy.run_path(str(FOLDER / "stub.py"))
    assert writer["STUB"].read_text(encoding="utf-8") == writer["stub"](), (
        "run: python3 run.py python docs/schemas/update.py"
    )


@pytest.mark.parametrize(
    "path", [*TASKS, *INSTRUMENTS, *RESULTS, *DEMOS], ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_samples_and_demos_are_valid(path):
    table = document(path)
    validator(
        "result" if path.suffix == ".json" else "task" if "features" in table else "instrument"
    ).validate(table)


@pytest.mark.parametrize(
    ("name", "file", "place", "value"),
    [
        ("task", "tasks/sizes.toml", ["coverge"], 0.95),
        ("task", "tasks/sizes.toml", ["features", "bore", "stilus"], "down"),
        ("task", "tasks/sizes.toml", ["features", "bore", "shape"], "cilinder"),
        ("task", "tasks/sizes.toml", ["characteristics", "flat", "tolerence"], 1),
        ("task", "tasks/sizes.toml", ["characteristics", "ring", "terms", "master", "df"], 1),
        ("task", "tasks/datums.toml", ["instrument", "mep"], 2),
        ("instrument", "instruments/cmm.toml", ["thermal", "temprature"], 20),
        ("instrument", "instruments/microscope.toml", ["mpe"], 2),
        ("result", "results/arm.json", ["characteristics", "size", "u"], "1 um"),
    ],
)
def test_a_slip_is_not(name, file, place, value):
    assert not validator(name).is_valid(replaced(document(SAMPLES / file), place, value))
