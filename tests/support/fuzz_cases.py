"""Faulty copies of the sample files, and what must hold for each: a finite result or an InputError.

A case is a label, and a function that runs it and says whether the input was taken.
Run this file for a longer campaign than the tests':
`PYTHONPATH=tests python3 run.py python -m support.fuzz_cases CASES_A_FAMILY SEED [FAMILY...]`.
"""

import contextlib
import datetime
import io
import json
import math
import random
import re
import shlex
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
from functools import partial
from pathlib import Path

import tomli_w
from rich.console import Console
from support.fuzz import mutants, mutate_member
from support.samples import ABSENT, RESULTS, TASKS, copy_samples, entries, replaced

import probecast
from probecast.api.documents import write_document
from probecast.cli.main import BAD_INPUT, run
from probecast.report.documents.table import result_rows, write_csv
from probecast.report.text.evaluation import print_result

NUMBERS = [
    0,
    -1,
    1,
    2,
    0.5,
    1e-9,
    1e-160,
    5e-324,
    1e4,
    1e11,
    -1e11,
    1e300,
    2**63,
    10**400,
    math.nan,
    math.inf,
]
OTHERS = [ABSENT, True, "", " ", "abc", "\0", "1 um", "a" * 5000, "[/]\x1b$", datetime.date(2025, 1, 1),
          [], [[]], [0, 0], [0, 0, 0], [1, "a"], [{}], [[1, 2], [3]], {}, {"a": {}}]  # fmt: skip
WORDS = ["0", "-1", "1e-160", "5e-324", "1e11", "1e300", "9" * 30, "nan", "inf", "", "abc", "1,2", "²"]
METHODS = ["monte-carlo", "monte-carlo", "linear", "essential-points", "all"]
# The data file that is mutated, and a command that reads it, which runs in the data's folder.
COMMANDS = [
    ("lengths.csv", 'calibrate length-test lengths.csv --mpe "1.8 + L/300" --expanded 1e-4 --units mm --out out.toml'),
    ("certified-lengths.csv", 'calibrate length-test certified-lengths.csv --mpe "1.8 + L/300" --probing-form 5e-4 '
     "--scanning-form 1e-3 --repeatability 2e-4 --e150 1e-3 --date 2026-03-01 --out out.toml"),
    ("axis-x.csv", "evaluate ../tasks/stated.toml --method linear --temperature 20+-1 --material 1e-5 --form none"),
    ("settings.csv", "calibrate contributors settings.csv --factors light,room --variogram titanium --out out.toml"),
    ("flat-1.x3p", "calibrate variogram flat-1.x3p flat-2.x3p --x 0 1 --y 0 1 --out out.toml"),
    ("grid.png", "calibrate camera grid.png --pitch 0.125 --u-pitch 1e-5 --seed 0 --out out.toml"),
    ("disc.png", "calibrate threshold disc.png --instrument ../instruments/optical-cmm.toml --diameter 0.3 "
     "--u-size 1e-4 --columns 5 120 --out out.toml"),
    ("camera-readings.csv", "calibrate kinematics camera-readings.csv --instrument ../instruments/nominal-cameras.toml "
     "--u-artefact 0.01 --u-scale 1e-6 --map-from 100,100 --out out.toml"),
    ("ring-readings.csv", "validate readings ring-readings.csv --reference 50.0002 --reference-expanded 0.0003 "
     "--reference-k 2 --k 2 --expanded 0.0016 --u-random 0.0004 --column 1"),
    ("ring-readings.csv", "substitute ring-readings.csv --reference 50.0002 --reference-expanded 0.0003 --k 2 "
     "--reference-k 2 --temperature 21 --u-expansion 1e-6 --u-bias 0.0001 --u-workpiece 0.0001"),
    ("ring-readings.csv", "capability ring-readings.csv --reference 50.0002 --limits 49.99 50.01 --u-cal 0.0002 "
     "--resolution 0.0001 --bias 0.0002"),
    ("postures.csv", "evaluate ../tasks/postures.toml --runs 10 --seed 0 --workers 1 --only random"),
    ("disc.png", "evaluate ../tasks/outlines.toml --runs 10"),
    ("scale-1.png", "evaluate ../tasks/line-scale.toml --runs 10"),
    ("part.csv", "evaluate ../tasks/essential-points.toml --method all --runs 10"),
    ("ring.xlsx", "fit ring.xlsx --shape circle --columns u,v,w --units in"),
    ("trace.csv", "predict ../tasks/form.toml --artefacts 3 --runs 100 --keep 0 1000 --workers 1"),
    ("trace.csv", "evaluate trace.csv --shape circle --mpe 2 --side inner --probe-radius 1 --normal 0,0,1 --runs 10"),
]  # fmt: skip


def check_finite(result):
    numbers = {place: value for place, value in entries(result.model_dump()) if isinstance(value, float)}
    assert not (bad := [place for place, value in numbers.items() if not math.isfinite(value)]), bad[0]


def check_result(result, folder):
    """Its numbers are finite, and every writer takes it."""
    check_finite(result)
    print_result(Console(file=io.StringIO(), width=200), result)
    write_csv(folder / "out.csv", result_rows(result))
    write_document(result, folder / "out.dfq", "qdas")
    (folder / "out.json").write_text(json.dumps(result.model_dump(mode="json"), allow_nan=False))
    probecast.load_result(folder / "out.json")


@contextlib.contextmanager
def result_or_refusal():
    with warnings.catch_warnings(action="error"):
        try:
            yield
        except probecast.InputError as error:
            assert re.search(r"mutant|out\.", str(error)), f"the message names no file: {error}"


def check_task(folder, task, instrument=None, method="monte-carlo"):
    """`task` and `instrument` are tables or bytes."""
    for name, content in (("tasks", task), ("instruments", instrument)):
        if content is not None:
            data = content if isinstance(content, bytes) else tomli_w.dumps(content).encode()
            (folder / name / "mutant.toml").write_bytes(data)
    with result_or_refusal():
        loaded = probecast.load_task(folder / "tasks" / "mutant.toml")
        result = probecast.evaluate(loaded, method=method, runs=10, workers=1)
        try:
            check_result(result, folder)
        except probecast.InputError as error:
            raise AssertionError(f"the result does not open again: {error}") from None
        return True
    return False


def check_result_file(folder, content):
    path = folder / "mutant.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content, default=str).encode())
    with result_or_refusal():
        result = probecast.load_result(path)
        # `details` has no fixed form, and only that of a new result is ever printed.
        check_finite(result)
        check_result(result.model_copy(update={"details": {}}), folder)
        return True
    return False


def check_command(folder, words, name=None, content=None):
    """Run a command line, while the data file `name` holds `content`."""
    out = io.StringIO()
    with contextlib.chdir(folder / "data"), warnings.catch_warnings(action="error"):
        try:
            if name:
                original = Path(name).read_bytes()
                Path(name).write_bytes(content)
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
                status = run([*words, "--json", "out.json"])
        finally:
            if name:
                Path(name).write_bytes(original)
    assert "out of memory" not in out.getvalue()
    assert status == BAD_INPUT or not re.search(r"(?<!['\w])(nan|inf)(?!['\w])", out.getvalue()), (
        "it prints NaN or inf"
    )
    return status != BAD_INPUT


def _small_tasks():
    """Each characteristic of each sample as a task of its own, with only the features that it needs."""
    for path in TASKS:
        task = tomllib.loads(path.read_text())
        for name, item in task["characteristics"].items():
            needed = [item.get("feature"), *item.get("features", []), *item.get("datums", [])]
            for key in needed:
                needed += task["features"].get(key, {}).get("features", [])
            features = {key: feature for key, feature in task["features"].items() if key in needed}
            yield path.stem, task | {"features": features, "characteristics": {name: item}}


def _faults(table, seen, owner):
    """Each entry that is not yet `seen`, with each odd value."""
    for place, old in entries(table, most=1):
        kind = (owner(place), type(old))
        if kind not in seen:
            seen.add(kind)
            listed = isinstance(old, dict | list)
            for value in NUMBERS[:2] + OTHERS if listed else NUMBERS + OTHERS:
                yield f"{'.'.join(map(str, place))} = {value!r:.30}", partial(replaced, table, place, value)


def task_keys(folder, rng):
    seen = set()
    for name, task in _small_tasks():

        def owner(place, task=task):
            item = (
                task[place[0]][place[1]]
                if len(place) > 1 and place[0] in ("features", "characteristics")
                else None
            )
            return (
                (item.get("type") or item.get("shape") or item.get("construction", "faces"), place[2:])
                if item
                else place
            )

        for label, table in _faults(task, seen, owner):
            method = rng.choice(METHODS)
            yield f"{name}: {label}, {method}", lambda t=table, m=method: check_task(folder, t(), None, m)


def _instruments(folder):
    """Each instrument file that a sample names, with a small task for it."""
    tasks = {task["instrument"]: task for _, task in _small_tasks() if isinstance(task["instrument"], str)}
    for name, task in tasks.items():
        yield folder / "tasks" / name, task | {"instrument": "../instruments/mutant.toml"}


def instrument_keys(folder, rng):
    seen = set()
    for path, task in _instruments(folder):
        table = tomllib.loads(path.read_text())

        def owner(place, kind=table["kind"]):
            named = place[0] in ("parameters", "unidentified") or place[:2] == ("camera", "parameters")
            return (
                (kind, place[0], len(place), place[-1] in ("u", "scale", "dof") and place[-1])
                if named
                else (kind, place)
            )

        for label, faulty in _faults(table, seen, owner):
            method = rng.choice(METHODS)
            yield (
                f"{path.stem}: {label}, {method}",
                lambda f=faulty, t=task, m=method: check_task(folder, t, f(), m),
            )


def toml_bytes(folder, rng):
    for name, task in _small_tasks():
        for data in mutants(tomli_w.dumps(task).encode(), 20, rng.random()):
            yield f"{name}: {data!r}", partial(check_task, folder, data)
    for path, task in _instruments(folder):
        for number, data in enumerate(mutants(path.read_bytes(), 80, rng.random())):
            yield f"{path.stem}: mutant {number}", partial(check_task, folder, task, data)


def results(folder, rng):
    seen = set()
    for path in RESULTS:
        table = json.loads(path.read_text())
        table["characteristics"] = dict(list(table["characteristics"].items())[:1])
        table["correlation"] = None
        for label, faulty in _faults(table, seen, lambda place: place[2:] or place[0]):
            yield f"{path.stem}: {label}", lambda f=faulty: check_result_file(folder, f())
        for number, data in enumerate(mutants(json.dumps(table, indent=0).encode(), 30, rng.random())):
            yield f"{path.stem}: mutant {number}", partial(check_result_file, folder, data)


def _cell_mutant(data, rng):
    """One number, or a whole column, becomes another number."""
    rows, word = [line.split(b",") for line in data.splitlines()], rng.choice(WORDS[:6]).encode()
    column = rng.randrange(len(rows[-1]))
    for row in rows[2:] if rng.random() < 0.5 else [rng.choice(rows[2:])]:
        row[column] = word
    return b"\n".join(b",".join(row) for row in rows[: rng.choice([3, 4, 6, None, None, None])]) + b"\n"


def _pixel_mutant(data, rng):
    """A sound file of a spoilt picture."""
    import PIL.Image

    image, stream = PIL.Image.open(io.BytesIO(data)).copy(), io.BytesIO()
    left, top = rng.randrange(-100, image.width), rng.randrange(-100, image.height)
    box = (left, top, left + rng.choice([3, 30, 400]), top + rng.choice([3, 30, 400]))
    image.paste(rng.choice([0, 255, 128, image.rotate(rng.uniform(0, 90)).crop(box)]), box)
    if rng.random() < 0.3:
        step = rng.choice([16, 128, 256])
        image = image.point(lambda value: value // step * step)
    image.save(stream, "PNG")
    return stream.getvalue()


def data_files(folder, rng):
    for name, line in COMMANDS:
        data = (folder / "data" / name).read_bytes()
        special = {".csv": _cell_mutant, ".png": _pixel_mutant}.get(Path(name).suffix, mutate_member)
        faulty = list(mutants(data, 40 if name.endswith(".csv") else 10, rng.random()))
        faulty += [special(data, rng) for _ in range(50)]
        for number, content in enumerate(faulty):
            yield (
                f"{line:.30}: mutant {number}",
                partial(check_command, folder, shlex.split(line), name, content),
            )


def quantities(folder, rng):
    """MPE formulas and quantities, as they are typed on a command line or in a file."""
    _, task = next(_small_tasks())
    for text in ("1.8 + L/300", "min(2 + 3L/1000; 6)", "E = ±(2,5 + 3,5×L/1000) µm ≤ 5"):
        for data in mutants(text.encode(), 100, rng.random()):
            instrument = {"mpe": data.decode(errors="replace")}
            yield repr(instrument), partial(check_task, folder, task | {"instrument": instrument})
    for key, text in (("drift", "0.3 µm"), ("expansion", "11.5e-6/K"), ("gradient", "−0,5 °C/m")):
        for data in mutants(text.encode(), 100, rng.random()):
            instrument = {
                "mpe": 2,
                "thermal": {"u_temperature": 1, "expansion": 1e-5, key: data.decode(errors="replace")},
            }
            yield repr(instrument), partial(check_task, folder, task | {"instrument": instrument})


def options(folder, rng):
    for _, line in COMMANDS:
        words = shlex.split(line)
        for at in [at for at, word in enumerate(words, 1) if word.startswith("--") and word != "--out"]:
            for word in WORDS:
                yield (
                    f"{line:.30}: {words[at - 1]} {word}",
                    partial(check_command, folder, replaced(words, [at], word)),
                )


FAMILIES = [task_keys, instrument_keys, toml_bytes, quantities, results, data_files, options]


def cases(family, scratch, count, seed=0):
    """Up to `count` of a family's cases. They write to a copy of the samples in `scratch`."""
    folder, rng = copy_samples(scratch / family.__name__), random.Random(seed)
    every = list(family(folder, rng))
    return rng.sample(every, min(count, len(every)))


def _campaign(count, seed, *names):
    """Print each case that fails or is slow."""
    for family in [family for family in FAMILIES if family.__name__ in names or not names]:
        with tempfile.TemporaryDirectory() as scratch:
            chosen, began = cases(family, Path(scratch), int(count), int(seed)), time.process_time()
            taken = 0
            for label, case in chosen:
                start = time.process_time()
                try:
                    taken += case()
                except Exception as error:
                    frames = [
                        f for f in traceback.extract_tb(error.__traceback__) if "probecast" in f.filename
                    ]
                    where = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
                    print(f"{where} {error!r:.130} | {label}", flush=True)
                if (spent := time.process_time() - start) > 5:
                    print(f"slow: {spent:.0f} s | {label}", flush=True)
            print(
                f"{family.__name__}: {len(chosen)} cases, {taken} taken, {time.process_time() - began:.0f} s",
                flush=True,
            )


if __name__ == "__main__":
    _campaign(*sys.argv[1:])
