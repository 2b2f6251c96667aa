"""The coverage study's scenarios of zones per unit length or area, of a corner's angle, and of a cone's surface.

All parts are synthetic.
"""

import math
from collections.abc import Iterator
from functools import partial

import coverage_parts as parts
from coverage_parts import X, Y, Z, between, nominal, of
from coverage_scenarios import FORMS, NOISE, Scenario

import probecast
from probecast.methods.task import Task


def _bracket(*left_out: str) -> Task:
    """A floor with a wall on it, a square bore and its chamfer. The wall's corner is 0.0003° off 90°."""
    lean = math.radians(0.0003)
    out = math.cos(lean) * X + math.sin(lean) * Z
    features = {
        "floor": nominal("plane", [7, 6], (0, 0, 0), normal=Z, direction=X, length=48, width=40),
        "edge": nominal("line", 21, (0, -25, -5), normal=-Y, direction=X, length=100),
        "wire": nominal("line", 13, (0, 30, 10), direction=X, length=60),
        "shaft": nominal("cylinder", [6, 7], (0, 50, 0), diameter=10, length=48, side="outer"),
        "wall": nominal("plane", [3, 3], (10, 0, 15), normal=out, direction=Y, length=36, width=26),
        "track": nominal("line", 6, (10, 0, 15), normal=X, direction=Z, length=26),
        "bore": nominal("cylinder", [6, 2], (-10, 0, -15), diameter=10, length=20, side="inner"),
        "chamfer": nominal("cone", [8, 2], (-10, 0, -2), diameter=14, length=3, angle=90, side="inner"),
    }
    characteristics = {
        "straightness per length": of("straightness", "edge", per=25),
        "straightness of an axis per length": of("straightness", "wire", per=25),
        "straightness of a median line per length": of("straightness", "shaft", per=24),
        "flatness per square": of("flatness", "floor", per=24),
        "flatness per rectangle": of("flatness", "floor", per=[24, 40], along=(1, 0, 0)),
        "flatness per circle": of("flatness", "floor", per=32, area="round"),
        "angle of a corner": between("angle", "floor", "wall", nominal=90),
        "angle of a line's corner": between("angle", "floor", "track", nominal=90),
        "tilt of a square axis": between("angle", "floor", "bore", nominal=90),
        "angle of a cone's surface to a face": between("angle", "chamfer", "floor", nominal=45),
        "angle of a cone's surface to an axis": between("angle", "chamfer", "bore", nominal=45),
    }
    kept = {name: each for name, each in characteristics.items() if name not in left_out}
    return probecast.make_task(features=features, characteristics=kept, instrument=parts.CMM)


def local_scenarios() -> Iterator[Scenario]:
    for label, ratio in FORMS.items():
        yield Scenario(f"cmm-local-{label}", _bracket, ratio * NOISE["cmm"], runs=64, trials=300)
    # An axis has no surface, and a rectangle's dense surfaces are found as a square's are.
    task = partial(_bracket, "straightness of an axis per length", "flatness per rectangle")
    form = FORMS["above"] * NOISE["cmm"]
    yield Scenario("cmm-local-above-surface", task, form, modelled=True, runs=64, trials=200)
