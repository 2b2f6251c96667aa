"""Synthetic length tests, and the budgets of a part on the machines that they describe."""

import numpy as np
import pandas as pd
from support.tasks import face, ring

import probecast

MPE = "1.8 + L/300"
LENGTHS = (25.0, 150.0, 300.0, 450.0, 600.0)
AXES = np.eye(3).tolist()
FULL = [*AXES, [1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]]


def length_table(size=0.2e-3, lines=FULL, seed=1, lengths=LENGTHS):
    """Three repeats of each length on each line. The errors are about `size` in a short length, and grow."""
    rng, rows = np.random.default_rng(seed), []
    for number, line in enumerate(lines):
        for length in lengths:
            errors = size * (rng.normal() * (1 + length / 600) + 0.3 * rng.normal(size=3))
            rows += [(f"line {number}", length, error, *line) for error in errors]
    return pd.DataFrame(rows, columns=["position", "length", "error", "i", "j", "k"])


def certified(table=None, mpe=MPE, **figures):
    table = length_table() if table is None else table
    return dict(probecast.calibrate_length_test(table, mpe=mpe, **figures).instrument)


def _point(place, normal, **keys):
    return {"shape": "point", "points": [[*place, *normal]], **keys}


def _distance(first, second):
    return {"type": "distance", "features": [first, second]}


FEATURES = {
    "bore": {"shape": "circle", "points": ring(8, 15), "side": "inner"},
    "scan": {"shape": "circle", "points": ring(100, 20, centre=(90, 0, 0)), "side": "inner"},
    "origin": _point((0, 0, -9), (-1, 0, 0)),
    "near": _point((10, 0, -9), (1, 0, 0)),
    "along x": _point((400, 0, -9), (1, 0, 0)),
    "along y": _point((0, 400, -9), (0, 1, 0)),
    "diagonal": _point((250, 250, -9), (1, 1, 0)),
    "top": {"shape": "plane", "points": face(0, 3), "normal": [0, 0, 1]},
    "by long": {"shape": "circle", "points": ring(8, 9, centre=(200, 0, 0)), "stylus": "long"},
    "by named": {"shape": "circle", "points": ring(8, 9, centre=(50, 50, 0)), "stylus": "named"},
}
CHARACTERISTICS = {
    "size": {"type": "diameter", "feature": "bore"},
    "scanned size": {"type": "diameter", "feature": "scan"},
    **{name: _distance("origin", name) for name in ("near", "along x", "along y", "diagonal", "top")},
    **{name: _distance("bore", name) for name in ("scan", "by long", "by named")},
}
STYLI = {"long": {"tip": [100, 0, -250]}, "named": {}}


def linear_result(instrument, **keys):
    """First-order budgets of sizes and distances, which have no Monte Carlo error."""
    task = probecast.make_task(
        features=FEATURES, characteristics=CHARACTERISTICS, instrument={**instrument, "styli": STYLI}, **keys
    )
    return probecast.evaluate(task, method="linear")


def budgets(instrument, **keys):
    """By characteristic and source, with the whole under "u"."""
    found = linear_result(instrument, **keys).characteristics
    return {(name, key): u for name, each in found.items() for key, u in {**each.budget, "u": each.u}.items()}
