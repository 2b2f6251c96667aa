"""The coverage study's scenarios with zones that move, and with the rules of ISO and ASME. All parts are synthetic.

The plate's holes lie 30 µm off as a whole, so a shift of that size is just used up. Each use of the bore as a
datum is a feature of its own, since the boundary belongs to the feature.
"""

from collections.abc import Iterator
from functools import partial

import coverage_parts as parts
import numpy as np
from coverage_parts import X, Y, Z, nominal, of
from coverage_scenarios import FORMS, NOISE, Scenario

import probecast
from probecast.methods.task import Task

OFF = 0.03
PLACES = [(-30, -20), (30, -20), (30, 20), (-30, 20)]
HOLES = [f"hole{number}" for number in range(4)]
MAXIMUM = {"material": "maximum"}
# The boundaries of the bore of 20 mm, by the shift that they allow.
BOUNDARIES = {"partly": 20 - OFF, "just used up": 20 - 2 * OFF, "to spare": 20 - 4 * OFF, "none": 20}


def _plate() -> dict:
    def cylinder(x: float, y: float, diameter: float, **keys: object) -> dict:
        return nominal(
            "cylinder", [8, 3], (x, y, -6), diameter=diameter, length=10, **{"side": "inner"} | keys
        )

    face = partial(nominal, "plane", [3, 3], direction=X)
    return {
        "A": face((0, 0, 0), normal=Z, length=90, width=70),
        "back": face((0, 0, -12), normal=-Z, length=90, width=70),
        "side": face((0, -40, -6), normal=-Y, length=90, width=10),
        "B": cylinder(0, 0, 20, size=[20 - OFF, 20 + OFF]),
        **{name: cylinder(0, 0, 20, boundary=size) for name, size in BOUNDARIES.items()},
        **{
            name: cylinder(x + OFF, y, 8, size=[7.99, 8.1])
            for name, (x, y) in zip(HOLES, PLACES, strict=True)
        },
        "pin": cylinder(0, 30, 6, side="outer", size=[5.9, 6.02], distance=30),
        "left": face((16, -3, -6), normal=Y, length=10, width=10),
        "right": face((16, 3, -6), normal=-Y, length=10, width=10),
        "key": {"construction": "mid-plane", "features": ["left", "right"], "size": [5.99, 6.1]},
        "holes": {"construction": "pattern", "features": HOLES, "nominals": _places(), "size": [7.99, 8.1]},
    }


def _places() -> list[dict]:
    return [{"x": x, "y": y} for x, y in PLACES]


def _pattern(*datums: str, **keys: object) -> dict:
    table = {"type": "position", "features": HOLES, "nominals": _places(), "datums": datums}
    return table | {"simultaneous": False} | keys


def _cam() -> tuple[dict, np.ndarray]:
    """An elliptic wall in two sections, with three waves of twice the noise; and its nominal points."""
    angle, height = (each.ravel() for each in np.meshgrid(np.arange(12) * np.pi / 6, [-10.0, -2.0]))
    normals = np.column_stack([np.cos(angle) / 44, np.sin(angle) / 33, 0 * angle])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    places = np.column_stack([44 * np.cos(angle), 33 * np.sin(angle), height])
    points = places + 2 * NOISE["cmm"] * np.cos(3 * angle)[:, None] * normals
    return {"shape": "point", "points": np.hstack([points, normals])}, np.hstack([places, normals])


def _task(standard: str, features: dict, characteristics: dict) -> Task:
    axes = {"x": (1, 0, 0), "z": (0, 0, 1)}
    return probecast.make_task(
        features=features, characteristics=characteristics, instrument=parts.CMM, standard=standard, axes=axes
    )


def _shifts() -> Task:
    """The shift of a bore, by least squares and as a gauge, with each amount of room."""
    plain = {"criterion": "least-squares", "association": "least-squares"}
    characteristics = {
        **{f"moving shift {name}": _pattern("A", f"{name}(M)", "side", **plain) for name in BOUNDARIES},
        **{f"moving gauge {name}": _pattern("A", f"{name}(M)", "side", **MAXIMUM) for name in BOUNDARIES},
        "moving shift and rotation": _pattern("A", "B(M)", **plain),
        "moving shift at least material": _pattern("A", "B(L)", "side", material="least"),
    }
    return _task("iso", _plate(), characteristics)


def _patterns() -> Task:
    pin = {"nominal": {"x": 0, "y": 30}}
    together = {"simultaneous": "SIM", "criterion": "least-squares"}
    lower = {"lower": {"tolerance": 0.01, "datums": ["A"]}}
    characteristics = {
        "moving pattern": _pattern("A", "B", "key", tolerance=0.1, **MAXIMUM, **lower),
        "moving pattern free to rotate": _pattern("A", "B", criterion="least-squares"),
        "moving pattern without datums": _pattern(),
        "moving two shifts": _pattern("A", "B(M)", "pin(M)", **MAXIMUM),
        "moving shift of a keyway": _pattern("A", "B(M)", "key(M)", criterion="least-squares"),
        "moving simultaneous pattern": _pattern("A", "B(M)", tolerance=OFF + 0.002, **together),
        "moving simultaneous pin": of("position", "pin", "A", "B(M)", tolerance=0.05, **pin, **together),
        "moving pattern as datum": of("position", "pin", "A", "holes", **pin),
        "moving pattern as datum, shifted": of("position", "pin", "A", "holes(M)", **pin),
        "moving orientation": of("perpendicularity", "back", "side") | {"datums": ["B(M)"]},
    }
    return _task("asme", _plate(), characteristics)


def _rules(standard: str) -> Task:
    cam, outline = _cam()
    frame = ("A", "B", "key")
    characteristics = {
        "rule size": of("diameter", "B"),
        "rule width": parts.between("width", "left", "right"),
        "rule axis": of("perpendicularity", "B", "A"),
        "rule position": of("position", "pin", *frame, nominal={"x": 0, "y": 30}),
        "rule median plane": of("symmetry", "key", "A", "B", "side"),
        "rule gauged position": of("position", "pin", *frame, nominal={"x": 0, "y": 30}, **MAXIMUM),
        "rule gauged orientation": of("perpendicularity", "B", "A", **MAXIMUM),
    }
    if standard == "iso":
        characteristics |= {
            "rule coordinate of an envelope": of(
                "coordinate", "pin", *frame, axis="y", criterion="minimum-circumscribed"
            ),
            "rule distance of envelopes": parts.between(
                "distance", "B", "hole0", criterion="maximum-inscribed"
            ),
            "rule projected": of("perpendicularity", "B", "A", projected=20),
            "rule tangent plane": of("parallelism", "back", "A", tangent=True),
            "rule straight axis": of("straightness", "B"),
            "rule gauged axis": of("straightness", "B", **MAXIMUM),
            "rule unequal profile": of("profile", "cam", *frame, nominal=outline, offset=0.001),
            "moving profile": of("profile", "cam", nominal=outline),
            "moving profile, composite": of("profile", "cam", "A", "B(M)", nominal=outline, tolerance=0.1)
            | {"lower": {"tolerance": 0.01, "datums": ["A"]}},
            "moving line profile": of("line-profile", "cam", nominal=outline, section=(0, 0, 1)),
        }
    return _task(standard, _plate() | {"cam": cam}, characteristics)


def _bell_mouths() -> Task:
    """Fixed bores whose envelopes touch one ring only, and a bowed one."""
    angle, height = (each.ravel() for each in np.meshgrid(np.arange(12) * np.pi / 6, [-1.0, 0.0, 1.0]))
    shapes = {
        "bell": 0.013 * height**2,
        "leaning bell": 0.013 * height**2 + 0.004 * height * np.cos(angle),
        "shallow bell": 0.001 * height**2,
        "taper": 0.006 * height,
        "bow": 0.02 * height**2 * np.cos(angle),
    }
    features = {"A": _plate()["A"]}
    for name, shape in shapes.items():
        points = np.column_stack(
            [(10 + shape) * np.cos(angle), (10 + shape) * np.sin(angle), 42 * height - 45]
        )
        features[name] = {"shape": "cylinder", "points": points, "side": "inner"}
    return _task(
        "asme", features, {f"rule axis, {name}": of("perpendicularity", name, "A") for name in shapes}
    )


def _of_surfaces() -> Task:
    """Cheaper features, since a run on dense surfaces has hundreds of points for each."""
    features = _plate()
    for name, (x, y) in zip(HOLES, PLACES, strict=True):
        features[name] = nominal("circle", 8, (x + OFF, y, -6), diameter=8, side="inner", size=[7.99, 8.1])
    characteristics = {
        "moving gauge just used up": _pattern("A", "just used up(M)", **MAXIMUM),
        "moving pattern": _pattern("A", **MAXIMUM),
        "rule axis": of("perpendicularity", "just used up", "A"),
        "rule straight axis": of("straightness", "just used up"),
    }
    return _task("iso", features, characteristics)


def gauge_scenarios() -> Iterator[Scenario]:
    scenario = partial(Scenario, runs=64, trials=300)
    tasks = {
        "shifts": _shifts,
        "patterns": _patterns,
        "iso": partial(_rules, "iso"),
        "asme": partial(_rules, "asme"),
    }
    for name, task in tasks.items():
        for label, ratio in FORMS.items():
            yield scenario(f"cmm-gauge-{name}-{label}", task, ratio * NOISE["cmm"])
    yield scenario("cmm-gauge-bell-mouths", _bell_mouths)
    yield scenario(
        "cmm-gauge-above-surface", _of_surfaces, FORMS["above"] * NOISE["cmm"], modelled=True, trials=200
    )
