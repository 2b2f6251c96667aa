"""Random drawings: any characteristic, of any feature, to any datums. Most make no sense."""

import numpy as np
from support.parts import X, Y, Z, block, bore, circle, face, made, model_of, moved, point, table
from support.shapes import rigid_motion

from probecast import InputError

RANKS = ["primary", "secondary", "tertiary"]


def catalogue(rng):
    measured = {
        **block(),
        "top": face([5, 5, 20], 90 * X, 50 * Y, Z),
        "wall": face([100, 5, 3], 50 * Y, 14 * Z, X),
        "pad": face([110, 5, 0], 20 * X, 50 * Y, -Z),
        "ramp": face([13, 5, 3], 50 * Y, 10 * (X + Z), Z - X),
        "bore": bore([20, 30, 2], [20, 30, 18], each=11),
        "far": bore([20, 30, 40], [20, 30, 60], 8, each=11, side="outer"),
        "cross": bore([40, 40, 10], [70, 40, 10], each=11),
        "slant": bore([60, 20, 3], [70, 20, 13], 3, each=11),
        "cone": bore([20, 30, 70], [20, 30, 80], each=11, slope=0.3),
        "ring": circle([80, 30, 9], each=11),
        "low": circle([20, 30, 25], each=11),
        "eye": circle([50, 10, 15], each=11),
        "ball": point(70, 50, 35),
        "stop": table("point", [[30, 50, 20]], Z),
        "edge": table("line", [[0, y, 8] for y in (5, 20, 40, 55)], -X),
        "track": table("line", [[x, 9, 20] for x in (5, 30, 60, 95)], Z),
        "under": table("line", [[x, 9, 0] for x in (5, 30, 60, 95)], -Z),
        "wire": table("line", [[x, 50, 30] for x in (5, 30, 60, 95)]),
    }
    for item in measured.values():
        item["points"][:, :3] += rng.normal(0, 0.003, (len(item["points"]), 3))
    return measured | {
        "both": made("common", "bore", "far"),
        "feet": made("common", "base", "pad"),
        "mid": made("mid-plane", "side", "wall"),
        "half": made("mid-plane", "track", "under"),
        "line": made("axis", "ring", "low"),
        "centre": made("mid-point", "ring", "eye"),
        "corner": made("intersection", "top", "wall"),
        "mouth": made("intersection", "slant", "top"),
        "bolts": made("bolt-circle", "ring", "eye", "bore"),
        "pair": made("targets", "stop", "track"),
        "three": made("targets", "stop", "track", "top"),
    }


def characteristic(rng, names):
    def pick(*options):
        return options[rng.integers(len(options))]

    kind = pick(
        "position", "position", "distance", "coordinate", "parallelism", "perpendicularity", "angularity",
        "coaxiality", "symmetry", "circular-runout", "total-runout",
    )  # fmt: skip
    feature, *datums = map(str, rng.choice(names, rng.integers(2, 5), replace=False))
    keys = {
        "type": kind,
        "feature": feature,
        "datums": datums,
        "association": pick("least-squares", "outer-tangent"),
    }
    if kind == "position":
        entries = rng.choice(pick(RANKS, list("xyz")), rng.integers(1, 4), replace=False)
        keys["nominal"] = {str(entry): pick(0, 7) for entry in entries}
    keys |= {"distance": {"to": pick(*RANKS)}, "coordinate": {"axis": pick(*"xyz")}}.get(kind, {})
    if kind == "angularity":
        keys["angle"] = 45
    if kind in ("position", "perpendicularity", "symmetry", "coaxiality") and rng.random() < 0.2:
        keys |= {"material": pick("maximum", "least"), "size": [9.9, 10.1]}
    if kind == "parallelism" and rng.random() < 0.3:
        keys["zone"] = pick("cylinder", *RANKS)
    return keys


def needed(features, names):
    found = {}
    for name in names:
        found |= needed(features, features[name].get("features", ())) | {name: features[name]}
    return found


def check_drawing(rng, features):
    """Whether a random characteristic is accepted. Neither that nor its value may depend on the pose."""
    keys = characteristic(rng, list(features))
    features = needed(features, [keys["feature"], *keys["datums"]])
    models = []
    for posed in (features, moved(features, rigid_motion(rng))):
        try:
            models.append(model_of(posed, **keys))
        except InputError:
            models.append(None)
    model, other = models
    assert (model is None) == (other is None), keys
    if model is None:
        return False
    assert np.allclose(model.values, other.values, rtol=0, atol=1e-6), keys
    failed, same = model.evaluate(model.probing.points + np.array([np.nan, 0])[:, None, None])
    assert np.isnan(failed).all(), keys
    assert np.allclose(same, model.values, rtol=0, atol=1e-6), keys
    for item in model.characteristics.values():
        assert item.describe(model.measured()), keys
    return True
