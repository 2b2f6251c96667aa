"""The synthetic workpiece that the machines measure, and its place on the table.

It is a block of 440 × 160 × 40 mm with three upright bores and two coaxial cross bores. A ring gauge and a
ball stand on it. Its own coordinates have their origin in the middle of the top face, with z upwards.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation
from support.physical.carriages import TRAVEL
from support.physical.machine import REFERENCE_TIP
from support.physical.mixes import UM
from support.physical.spheres import directions

X, Y, Z = np.eye(3)
# In the workpiece's coordinates: the head is indexed to the workpiece, however that lies.
TIPS = {"upright": REFERENCE_TIP, "long": -300 * Z, "front": 100 * Y, "back": -100 * Y}
# The size of a workpiece's own errors, log-uniform. An interval's lower end is hardest to get right on a
# nearly perfect workpiece, and its upper end on one whose errors exceed the machine's.
DEVIATIONS = (0.1 * UM, 4 * UM)
TILT_ARM = 100  # a feature's tilt moves it by that size over this length
FORM_SHARE = 0.25  # of that size, for each point alone
GAUGE_FORM = 0.03 * UM  # for each point of the ring gauge, whose roundness is then about 0.1 µm
LARGEST_TILT = np.radians(30)  # of the workpiece on its fixture
CLEARANCE = 5  # that the ram keeps from the ends of its travel
MOST_PLACINGS = 1000


@dataclass(frozen=True)
class Feature:
    shape: str
    points: np.ndarray
    normals: np.ndarray  # out of the material
    stylus: str = "upright"
    scanned: bool = False


def nominal_features(scanning):
    ball = directions(((0, 1, 0), (50, 4, 20), (90, 4, 65)))
    features = {
        "top": _face(Z, np.linspace(-210, 210, 5), np.linspace(-70, 70, 4), 0),
        "side": _face(-Y, np.linspace(-210, 210, 4), -80, (-35, -5)),
        "end": _face(-X, -220, (-70, 0, 70), (-35, -5)),
        "near point": Feature("point", np.array([[0.0, -80, -20]]), -Y[None]),
        "far point": Feature("point", np.array([[0.0, 80, -20]]), Y[None]),
        "first bore": _bore([(-200, -40, -10)], 10, 8),
        "second bore": _bore([(-100, -40, -10)], 10, 8),
        "last bore": _bore([(200, -40, -10)], 10, 8),
        "ring": _bore([(60, 30, 10)], 15, 24),
        "ball": Feature("sphere", (-60, 30, 30) + 12.5 * ball, ball),
        "front bore": _bore([(130, -75, -20), (130, -15, -20)], 12, 8, (Z, X), "front"),
        "back bore": _bore([(130, 10, -20), (130, 35, -20)], 12, 8, (Z, X), "back"),
    }
    for name in ("first bore", "last bore"):
        features[f"{name}, long stylus"] = replace(features[name], stylus="long")
    if scanning:
        features["ring, scanned"] = replace(_bore([(60, 30, 10)], 15, 120), scanned=True)
    return features


def _face(normal, x, y, z):
    points = np.stack(np.meshgrid(x, y, z), axis=-1).reshape(-1, 3).astype(float)
    return Feature("plane", points, np.tile(normal, (len(points), 1)))


def _bore(centres, radius, count, plane=(X, Y), stylus="upright"):
    """With `count` points round each of the centres."""
    angle = 2 * np.pi * np.arange(count)[:, None] / count
    outward = np.tile(np.cos(angle) * plane[0] + np.sin(angle) * plane[1], (len(centres), 1))
    points = np.repeat(centres, count, axis=0) + radius * outward
    return Feature("circle" if len(centres) == 1 else "cylinder", points, -outward, stylus)


def draw_workpiece(scanning, rng):
    """The true features and the styli's tips, in the machine's coordinates."""
    size = np.exp(rng.uniform(*np.log(DEVIATIONS)))
    features = {
        name: _as_made(feature, size, GAUGE_FORM if name.startswith("ring") else FORM_SHARE * size, rng)
        for name, feature in nominal_features(scanning).items()
    }
    turn, shift = _draw_placement(features.values(), rng)
    placed = {
        name: replace(feature, points=feature.points @ turn.T + shift, normals=feature.normals @ turn.T)
        for name, feature in features.items()
    }
    return placed, {name: turn @ tip for name, tip in TIPS.items()}


def _as_made(feature, size, form, rng):
    """The feature with errors of place, orientation and form. Its normals stay the nominal ones."""
    arms = feature.points - feature.points.mean(axis=0)
    rigid = rng.normal(0, size, 3) + np.cross(rng.normal(0, size / TILT_ARM, 3), arms)
    return replace(
        feature, points=feature.points + rigid + rng.normal(0, form, (len(arms), 1)) * feature.normals
    )


def _draw_placement(features, rng):
    """A turn and a shift with which the workpiece lies above the table and every stylus reaches its points."""
    points = np.vstack([feature.points for feature in features])
    rams = np.vstack([feature.points - TIPS[feature.stylus] for feature in features])
    for _ in range(MOST_PLACINGS):
        angles = rng.uniform(0, (2 * np.pi, LARGEST_TILT, 2 * np.pi))
        turn = Rotation.from_euler("zxz", angles).as_matrix()
        lowest = CLEARANCE - (rams @ turn.T).min(axis=0)
        highest = TRAVEL - CLEARANCE - (rams @ turn.T).max(axis=0)
        # The table is as low as the reference stylus reaches.
        lowest[2] = max(lowest[2], REFERENCE_TIP[2] - (points @ turn[2]).min())
        if np.all(lowest < highest):
            return turn, rng.uniform(lowest, highest)
    raise ValueError("the workpiece does not fit the machine")


def measure_workpiece(machine, features, tips, rng):
    """The features with the points that the machine reports, after its styli have been qualified anew."""
    measured = {}
    for stylus_name, stylus in machine.qualify(tips, rng).items():
        own = {name: feature for name, feature in features.items() if feature.stylus == stylus_name}
        counts = [len(feature.points) for feature in own.values()]
        points = machine.measure(
            stylus,
            np.vstack([feature.points for feature in own.values()]),
            np.vstack([feature.normals for feature in own.values()]),
            rng,
            scanned=np.repeat([feature.scanned for feature in own.values()], counts),
        )
        for name, rows in zip(own, np.split(points, np.cumsum(counts)[:-1]), strict=True):
            measured[name] = replace(own[name], points=rows)
    return measured
