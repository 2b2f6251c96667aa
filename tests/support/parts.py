"""Synthetic parts with datums: feature tables of perfect surfaces, and their evaluation in any pose."""

import numpy as np
import pytest
from support.shapes import rigid_motion

import probecast
from probecast.geometry.vectors import perpendiculars
from probecast.tolerancing.model import build_model

X, Y, Z = np.eye(3)
CORNER = ["base", "side", "end"]


def table(shape, points, normals=None):
    points = np.array(points, dtype=float)
    if normals is not None:
        points = np.hstack([points, np.broadcast_to(normals, points.shape)])
    return {"shape": shape, "points": points}


def face(corner, first, second, normal=None, count=4):
    """A grid over the parallelogram of two edges."""
    a, b = (steps.reshape(-1, 1) for steps in np.meshgrid(*[np.linspace(0, 1, count)] * 2))
    return table("plane", np.asarray(corner) + a * first + b * second, normal)


def bore(start, end, radius=5.0, levels=3, each=12, side="inner", slope=0.0):
    """A cylinder in circles; with one level, the circle at `start`; with a slope, a cone."""
    start, step = np.array(start, dtype=float), np.subtract(end, start)
    axis, turn = step / np.linalg.norm(step), np.linspace(0, 2 * np.pi, each, endpoint=False)[:, None]
    first, second = perpendiculars(axis)
    spokes = np.cos(turn) * first + np.sin(turn) * second
    shares = np.linspace(0, 1, levels)
    points = [start + t * step + (radius + slope * t * np.linalg.norm(step)) * spokes for t in shares]
    shape = "circle" if levels == 1 else "cone" if slope else "cylinder"
    return {**table(shape, np.concatenate(points)), "side": side}


def circle(centre, radius=5.0, **keys):
    return bore(centre, np.add(centre, Z), radius, levels=1, **keys)


def point(*place):
    return table("point", [place])


def block(normals=True):
    """100 x 60 x 20 in the positive octant. `side` is x = 0 and `end` is y = 0, so CORNER is x, y, z."""
    out = [-Z, -X, -Y] if normals else [None] * 3
    return {
        "base": face([5, 5, 0], 90 * X, 50 * Y, out[0]),
        "side": face([0, 5, 3], 50 * Y, 14 * Z, out[1]),
        "end": face([5, 0, 3], 90 * X, 14 * Z, out[2]),
    }


def made(construction, *features, **keys):
    return {"construction": construction, "features": list(features), **keys}


def moved(features, motion):
    def move(rows):
        return np.hstack(
            [motion(rows[:, :3]), motion.turn(rows[:, 3:].reshape(-1, 3)).reshape(len(rows), -1)]
        )

    return {
        name: {**item, "points": move(item["points"])} if "points" in item else item
        for name, item in features.items()
    }


def model_of(features, /, **characteristic):
    task = probecast.make_task(features=features, characteristics={"it": characteristic})
    return build_model(task.features, task.characteristics)


def value(features, /, **characteristic):
    """The measured value, which must be the same in another pose, and in a run that moves the part."""
    model, rng = model_of(features, **characteristic), np.random.default_rng(5)
    posed = model_of(moved(features, rigid_motion(rng)), **characteristic)
    assert posed.values == pytest.approx(model.values, abs=2e-8)
    points = model.probing.points
    nudged = points + np.cross([2e-5, -1e-5, 3e-5], points) + [0.01, -0.02, 0.03]
    for run in model.evaluate(np.stack([points, nudged])):
        assert run == pytest.approx(model.values, abs=1e-6)
    return model.values[0] if len(model.values) == 1 else model.values


def warnings_of(features, /, **characteristic):
    return model_of(features, **characteristic).setup.messages.warnings
