"""Files of every format open whole in every release. Add samples for new keys, but never change the old ones."""

import json
import tomllib
from collections import defaultdict
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel
from support.samples import INSTRUMENTS, RESULTS, TASKS, copy_samples, entries

import probecast
from probecast import schema
from probecast.instruments.registry import KINDS, instrument_class
from probecast.methods.registry import Method
from probecast.tasks import instrument_file
from probecast.tasks.features.registry import WAYS
from probecast.tasks.spec import TaskTable
from probecast.tolerancing.characteristics import registry as characteristics

# What each of these keys chooses is read by code of its own, so every choice needs a sample.
CHOICES = ("kind", "type", "construction")
# The samples whose u has changed, since a CMM from its data sheet has gained short waves, rotations and scanning.
# Those in images have gained the edges' residuals, and the blur of close and of curved edges.
CORRECTED = ("datums", "form", "nominal", "sizes", "line-scale", "outlines", "pixel-size")


def stem(path):
    return path.stem


@pytest.mark.parametrize("path", RESULTS, ids=stem)
def test_no_key_of_a_result_is_lost(path):
    loaded = dict(entries(probecast.load_result(path).model_dump(mode="json")))
    for place, value in entries(json.loads(path.read_text(encoding="utf-8"))):
        assert place in loaded
        assert isinstance(value, dict | list) or loaded[place] == value, place


def test_each_method_has_a_result():
    stored = [probecast.load_result(path) for path in RESULTS]
    assert {"all" if "methods" in result.details else result.method for result in stored} == set(
        get_args(Method)
    )


@pytest.mark.parametrize("path", TASKS, ids=stem)
def test_a_task_means_what_it_meant(path):
    """The same values and limits, and the same sources at the same size, though not the same draws."""
    stored, runs = probecast.load_result(path.parents[1] / "results" / f"{path.stem}.json"), 200
    simulated = stored.method == "monte-carlo"
    result = probecast.evaluate(
        probecast.load_task(path), method=stored.method, runs=runs if simulated else None
    )
    assert result.inputs == stored.inputs  # nor has a sample been edited
    assert result.characteristics.keys() == stored.characteristics.keys()
    # Five standard errors of u, for a kurtosis of 4.
    spread = 5 * (3 / 4 * (1 / runs + 1 / stored.runs)) ** 0.5 if simulated else 1e-6
    for name, old in stored.characteristics.items():
        new = result.characteristics[name]
        assert new.value == pytest.approx(old.value, abs=old.u / 100), name
        if path.stem in CORRECTED:
            assert new.budget.keys() >= old.budget.keys(), name
            assert 0.8 * (1 - spread) < new.u / old.u < 1.5 * (1 + spread), name
        else:
            assert new.budget.keys() == old.budget.keys(), name
            assert new.u == pytest.approx(old.u, rel=spread), name
        assert (new.conformity and new.conformity.limits) == (old.conformity and old.conformity.limits), name


def tables_in(annotation):
    """The tables that a file may hold at or below `annotation`."""
    if isinstance(annotation, type) and issubclass(annotation, schema.Table):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for item in inner:
        yield from tables_in(item)


def declaring(table, key):
    """A key that tables inherit needs a sample in only one of them."""
    return [base for base in table.__mro__ if key in getattr(base, "model_fields", ())][-1].__name__


def unused(folder, monkeypatch):
    """The keys and the choices of all tables that no file in `folder` uses."""
    used = defaultdict(set)

    def record(item):
        if isinstance(item, BaseModel):
            for key in item.model_fields_set:
                used[declaring(type(item), key), key].add(getattr(item, key) if key in CHOICES else None)
                record(getattr(item, key))
        elif isinstance(item, dict | list | tuple):
            for inner in item.values() if isinstance(item, dict) else item:
                record(inner)
        return item

    def validate(cls, *arguments, **options):
        return record(BaseModel.model_validate.__func__(cls, *arguments, **options))

    monkeypatch.setattr(schema.Table, "model_validate", classmethod(validate))
    for path in (folder / "tasks").iterdir():
        probecast.load_task(path)
    for path in (folder / "instruments").iterdir():
        instrument_file.read_instrument(path, schema.ReadContext())
    roots = [
        TaskTable,
        *map(instrument_class, KINDS),
        *(table() for table in WAYS.values()),
        *(item for items in characteristics.classes().values() for item in items),
    ]
    missing = set()
    for table in {table for root in roots for table in tables_in(root)}:
        for key, field in table.model_fields.items():
            found = used[declaring(table, key), key]
            if not found:
                missing.add(f"{declaring(table, key)}.{key}")
            elif key in CHOICES and get_origin(field.annotation) is Literal:
                missing |= {f"{key} = {choice}" for choice in set(get_args(field.annotation)) - found}
    return missing


def test_every_key_and_type_has_a_sample(monkeypatch, tmp_path):
    assert unused(copy_samples(tmp_path), monkeypatch) == set()


def test_a_key_without_a_sample_is_noticed(monkeypatch, tmp_path):
    folder = copy_samples(tmp_path)
    (folder / "tasks" / "line-scale.toml").unlink()
    assert unused(folder, monkeypatch) == {
        "LineDistance.lines",
        "type = line-distance",
    }


def test_each_kind_has_a_file_that_a_calibration_wrote():
    written = [path for path in INSTRUMENTS if path.name.startswith("calibrated-")]
    kinds = {tomllib.loads(path.read_text(encoding="utf-8"))["kind"] for path in written}
    assert kinds == KINDS.keys() - {"scanner"}  # whose figures are typed in
