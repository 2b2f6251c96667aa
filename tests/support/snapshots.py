"""Every command at a fixed seed, and the JSON that it is expected to give."""

import base64
import contextlib
import json
import math
import shlex
from pathlib import Path

import numpy as np
from support.lots import LOT_TASK, write_lot
from support.qif import bore
from support.samples import TASKS, copy_samples, entries

from probecast.cli.main import run

FOLDER = Path(__file__).parents[1] / "snapshots"
MPE = '--mpe "1.8 + L/300"'
RING = 'data/ring-readings.csv --reference 50.0011 --reference-expanded "0.4 um"'
HOLE = "data/part.csv --shape circle --feature hole1"

COMMANDS = {
    **{f"evaluate-{path.stem}": f"evaluate tasks/{path.name} --runs 200 --seed 3" for path in TASKS},
    "evaluate-adaptive": f"evaluate {HOLE} {MPE}",
    "evaluate-only": f"evaluate {HOLE} {MPE} --runs 100 --only random",
    "evaluate-linear": "evaluate tasks/form.toml --method linear",
    "evaluate-by-essential-points": "evaluate tasks/essential-points.toml --method essential-points",
    "evaluate-all": "evaluate tasks/sizes.toml --method all --runs 200 --rule guard-band",
    "evaluate-hypotheses": "evaluate tasks/line-scale.toml --runs 200 --compare-hypotheses",
    "evaluate-qif": "evaluate bore.qif --instrument probe.toml --runs 200 --qif written.qif",
    "batch": "batch hole.toml parts --runs 200",
    "predict": "predict tasks/form.toml --artefacts 20 --runs 200",
    "predict-nominal": "predict tasks/nominal.toml --artefacts 5 --runs 100",
    "plan": "plan lobed.toml --runs 200",
    "plan-out-of-reach": "plan lobed.toml --runs 100 --target 0.3um --max-points 30",
    "fit-circle": f"fit {HOLE} --criterion minimum-zone",
    "fit-scan": "fit data/flat-1.x3p --shape plane",
    "init": f"init data/part.csv {MPE} --out first.toml",
    "inspect-points": "inspect data/part.csv",
    "inspect-scan": "inspect data/step.x3p",
    "inspect-image": "inspect data/disc.png",
    "inspect-qif": "inspect bore.qif",
    "inspect-task": "inspect tasks/datums.toml",
    "inspect-instrument": "inspect instruments/cmm.toml",
    "inspect-result": "inspect results/arm.json",
    "report": "report results/arm.json --report arm.html",
    "batch-process": 'batch process.toml lot --runs 200 --risk "10 ppm"',
    "capability": "capability data/ring-readings.csv --reference 50.0011 --limits 49.98 50.02 --u-cal 0.2um",
    "substitute": f'substitute {RING} --temperature 21 --u-expansion "1 ppm/K" --u-workpiece "0.2 um"',
    "validate-readings": f'validate readings {RING} --expanded "1.6 um"',
    "validate-simulation": "validate simulation hole.toml --trials 20 --runs 100 --workers 1",
    "validate-simulation-form": "validate simulation lobed.toml --trials 10 --runs 100 --workers 1",
    "calibrate-length-test": f"calibrate length-test data/lengths.csv {MPE}",
    "calibrate-variogram": "calibrate variogram data/flat-1.x3p data/flat-2.x3p",
    "calibrate-variogram-single": "calibrate variogram data/flat-1.x3p",
    "calibrate-contributors": "calibrate contributors data/settings.csv",
    "calibrate-camera": 'calibrate camera data/grid.png --pitch "125 um"',
    "calibrate-threshold": "calibrate threshold data/disc.png --instrument instruments/optical-cmm.toml "
    "--diameter 0.3005 --u-size 1e-4 --columns 5 120",
    "calibrate-kinematics": "calibrate kinematics data/camera-readings.csv "
    '--instrument instruments/nominal-cameras.toml --u-artefact "10 um"',
    "demo-list": "demo --list",
    "demo": "demo ring-gauge --out ring",
}

_HOLE = """
instrument = { mpe = "1.8 + L/300" }
features.hole = { shape = "circle", points = "data/trace.csv", side = "inner" }
characteristics.size = { type = "diameter", feature = "hole", limits = [29.99, 30.01] }
characteristics.round = { type = "roundness", feature = "hole", tolerance = 0.02 }
"""
# An MPE's random field draws differently on each processor where points are exactly symmetric.
_PROBE = 'probe = { noise = "0.3 um", radius = "0.2 um" }'
_LOBED = """
instrument = "probe.toml"
features.bore = { shape = "circle", diameter = 40, side = "inner", sampling = 7, form.harmonics = { 3 = "2 um" } }
characteristics.size = { type = "diameter", feature = "bore", limits = [40.000, 40.016] }
characteristics.round = { type = "roundness", feature = "bore", tolerance = 0.012 }
"""
# The program's version and the day of the run, which are no behaviour.
_UNPINNED = ("version", "evaluated")


def write_inputs(folder):
    """The sample files, and the few further inputs that the commands name."""
    copy_samples(folder)
    (folder / "hole.toml").write_bytes(_HOLE.encode())
    (folder / "probe.toml").write_bytes(_PROBE.encode())
    (folder / "lobed.toml").write_bytes(_LOBED.encode())
    (folder / "bore.qif").write_bytes(bore().text().encode())
    write_lot(folder / "lot", np.random.default_rng(3).normal(20.004, 0.002, 6))
    (folder / "process.toml").write_bytes(LOT_TASK.encode())
    (folder / "parts").mkdir()
    trace = (folder / "data" / "trace.csv").read_bytes().splitlines()
    (folder / "parts" / "1.csv").write_bytes(b"\n".join(trace))
    (folder / "parts" / "2.csv").write_bytes(b"\n".join(trace[:2] + trace[2::6]))
    (folder / "parts" / "3.csv").write_bytes(b"\n".join(trace[:4]))


def output_of(name, folder):
    with contextlib.chdir(folder):
        assert run([*shlex.split(COMMANDS[name]), "--json", f"{name}.json"]) == 0
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def differences(expected, found):
    """Where `found` departs from `expected`. It may have further keys, but no further items in a list."""
    held = dict(entries(found))
    for place, value in entries(expected):
        if place not in held:
            yield f"{place}: missing"
        elif place[-2:] == ("camera", "draws"):
            if not _same_draws(value, held[place]):
                yield f"{place}: other draws"
        elif place[0] == "stamps" and place[-1] in ("date", "time"):  # when the test wrote its files
            continue
        elif place[-1] not in _UNPINNED and not _same(value, held[place]):
            yield f"{place}: {value!r:.300} became {held[place]!r:.300}"


def _same_draws(*texts):
    """Processors round a refit differently, by millionths of its u, and any such change alters the Base64.

    A rare refit then also ends one step sooner, and a last step is up to a thousandth of u.
    """
    expected, found = (np.frombuffer(base64.b64decode(text), "<f4").reshape(-1, 13) for text in texts)
    if expected.shape != found.shape:
        return False
    differences, u = np.abs(expected - found), expected.std(axis=0)
    return (differences <= 1e-3 * u).all() and (differences > 1e-4 * u).any(axis=1).mean() <= 5e-4


def _same(expected, found):
    if isinstance(expected, dict):
        return isinstance(found, dict)
    if isinstance(expected, list):
        return isinstance(found, list) and len(found) == len(expected)
    if isinstance(expected, float) and isinstance(found, float):
        # Processors round differently, and a derivative by differences magnifies that.
        return math.isclose(expected, found, rel_tol=1e-5, abs_tol=1e-9)
    return expected == found
