"""Synthetic holes for gauges, and an optimiser that knows nothing of the product's."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from support.parts import X, Y, Z, face, table

import probecast
from probecast.tolerancing.model import build_model

UPRIGHT = {"x": (1, 0, 0), "z": (0, 0, 1)}
TOP = face([-50, -40, 0], 100 * X, 80 * Y, Z)
SIDE = face([-50, -40, -2], 100 * X, -8 * Z, -Y)


def hole(x, y, diameter, *, shape=None, each=12, depths=(-8, -2), phase=0.1, side="inner", **keys):
    """A circle or a cylinder along z. `shape(angle, depth)` gives its radial deviations."""
    angle, depth = (
        steps.ravel() for steps in np.meshgrid(phase + np.arange(each) * 2 * np.pi / each, depths)
    )
    radius = diameter / 2 + (0 if shape is None else shape(angle, depth))
    points = np.column_stack([x + radius * np.cos(angle), y + radius * np.sin(angle), depth])
    return table("circle" if len(depths) == 1 else "cylinder", points) | {"side": side} | keys


def pattern(places, *datums, **keys):
    names = [f"h{number}" for number in range(len(places))]
    nominals = [{"x": float(x), "y": float(y)} for x, y in places]
    return {"type": "position", "features": names, "nominals": nominals, "datums": datums} | keys


def model(features, characteristics, **keys):
    task = probecast.make_task(features=features, characteristics=characteristics, **keys)
    return build_model(task.features, task.characteristics)


def values(features, characteristics, **keys):
    """The measured values by name. A run on the same points, slightly moved as a whole, must give them too."""
    found = model(features, characteristics, **keys)
    points = found.probing.points
    nudged = Rotation.from_rotvec([2e-5, -1e-5, 3e-5]).apply(points) + np.array([0.01, -0.02, 0.03])
    np.testing.assert_allclose(found.evaluate(np.stack([points, nudged])), [found.values] * 2, atol=1e-5)
    return dict(zip(found.characteristics, found.values, strict=True))


def value(features, characteristic, **keys):
    return values(features, {"it": characteristic}, **keys)["it"]


def evaluated(features, characteristics, runs=200, **keys):
    task = probecast.make_task(
        features=features, characteristics=characteristics, instrument={"mpe": "1.8 + L/300"}, **keys
    )
    return probecast.evaluate(task, runs=runs, workers=1)


def in_plane(points, motion):
    """Points (n, 2) after a rotation about the origin, given as an arc at 40 mm, and a translation."""
    cosine, sine = np.cos(motion[2] / 40), np.sin(motion[2] / 40)
    return points @ np.array([[cosine, sine], [-sine, cosine]]) + motion[:2]


def least(widths, room=None, *, unknowns=3):
    """SLSQP's minimum over the motions m of max widths(m), subject to room(m) >= 0. The best of several starts."""
    constraints = [{"type": "ineq", "fun": lambda x: x[-1] - widths(x[:-1])}]
    if room is not None:
        constraints.append({"type": "ineq", "fun": lambda x: room(x[:-1])})
    best = np.inf
    for start in np.random.default_rng(0).normal(0, 0.005, (4, unknowns)):
        found = minimize(
            lambda x: x[-1],
            [*start, 1.0],
            constraints=constraints,
            method="SLSQP",
            tol=1e-13,
            options={"maxiter": 500},
        ).x[:-1]
        if room is None or np.min(room(found)) > -1e-8:
            best = min(best, np.max(widths(found)))
    return best
