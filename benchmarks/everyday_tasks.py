"""The synthetic tasks of `everyday_jobs.py`. They are of format 1, so that the first release runs them too.

Each function writes `task.toml` and its data into a folder. `size` multiplies the number of points or features.
"""

import math
from pathlib import Path

import numpy as np

from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p

CMM = 'format = 1\ninstrument = { kind = "cmm", mpe = "1.8 + L/300" }\n'


def texture(folder: Path, size: float = 1.0) -> None:
    """Sa, Sq and Sz of a megapixel, with an S and an L filter."""
    side, rng = round(1000 * math.sqrt(size)), np.random.default_rng(1)
    sensor = Sensor(side, side, (0.00175, 0.00175))
    surface = 0.01 * sensor.x - 0.004 * sensor.y + sensor.field(rng, Variogram("gaussian", 0.25e-6, 0.025))
    write_x3p(folder / "scan.x3p", sensor.scan(rng, surface, Variogram("exponential", 0.01e-6, 0.02)))
    lines = [
        "format = 1",
        "[instrument]",
        'kind = "microscope"',
        'variogram = { model = "exponential", sill = "0.01 um^2", range = "20 um", origin = "repeated-scans" }',
        'scale = { vertical = "0.1 %", lateral = "0.1 %" }',
        'residual_flatness = "0.02 um"',
        "[features]",
        'face = { shape = "plane", points = "scan.x3p" }',
        "[characteristics]",
    ]
    for name in ("Sa", "Sq", "Sz"):
        lines.append(
            f'{name} = {{ type = "{name}", feature = "face", s_filter = "8 um", l_filter = "250 um" }}'
        )
    (folder / "task.toml").write_text("\n".join(lines))


def holes(folder: Path, size: float = 1.0) -> None:
    """The diameter and the roundness of 300 holes of 12 points, on a square grid in a plate."""
    count, rng = round(300 * size), np.random.default_rng(2)
    columns, angles = math.ceil(math.sqrt(count)), np.arange(12) * np.pi / 6
    outward = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    rows, features, characteristics = ["x,y,z,i,j,k,feature"], ["[features]"], ["[characteristics]"]
    for hole in range(count):
        centre = 15.0 * np.array([hole % columns, hole // columns, 0])
        points = centre + outward * rng.normal(4.0, 0.001, (12, 1))
        rows += [
            ",".join(f"{value:.6f}" for value in row) + f",h{hole}" for row in np.hstack([points, -outward])
        ]
        features.append(f'h{hole} = {{ shape = "circle", points = "points.csv", select = "h{hole}" }}')
        characteristics.append(f'd{hole} = {{ type = "diameter", feature = "h{hole}" }}')
        characteristics.append(f'r{hole} = {{ type = "roundness", feature = "h{hole}" }}')
    (folder / "points.csv").write_text("\n".join(rows))
    (folder / "task.toml").write_text(CMM + "\n".join(features + characteristics))


def filtered_cylinder(folder: Path, size: float = 1.0) -> None:
    """The cylindricity and the diameter of a bore that is scanned in 10 rings of 5000 points, at 50 UPR."""
    count, rng = round(5000 * size), np.random.default_rng(3)
    angles, heights = (
        np.tile(np.arange(count) * 2 * np.pi / count, 10),
        np.repeat(np.linspace(0, 45, 10), count),
    )
    radii = 20 + 0.002 * np.cos(3 * angles) + rng.normal(0, 0.0005, len(angles))
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
    np.savetxt(folder / "points.csv", points, "%.6f", ",", header="x,y,z", comments="")
    lines = [
        "[features]",
        'bore = { shape = "cylinder", points = "points.csv", side = "inner", filter = { upr = 50 } }',
        "[characteristics]",
        'form = { type = "cylindricity", feature = "bore" }',
        'size = { type = "diameter", feature = "bore" }',
    ]
    (folder / "task.toml").write_text(CMM + "\n".join(lines))


def planned_part(folder: Path, size: float = 1.0) -> None:
    """Twelve nominal features with form models, four each of planes, bores and circles, and their tolerances."""
    features, characteristics = ["[features]"], ["[characteristics]"]
    lobes = 'side = "inner", form = { harmonics = { 2 = "1 um", 3 = "0.7 um" }, white = "0.2 um" }'
    for n in range(max(1, round(4 * size))):
        features += [
            f'face{n} = {{ shape = "plane", centre = [{50 * n}, 0, {5 * n}], length = 40, width = 60, '
            'sampling = 16, form = { sigma = "1.5 um", length = 30 } }',
            f'bore{n} = {{ shape = "cylinder", centre = [{50 * n}, 10, -15], diameter = 20, length = 25, '
            f"sampling = [8, 3], {lobes} }}",
            f'hole{n} = {{ shape = "circle", centre = [{50 * n}, -20, -3], diameter = 8, sampling = 9, {lobes} }}',
        ]
        characteristics += [
            f'flat{n} = {{ type = "flatness", feature = "face{n}" }}',
            f'bore-size{n} = {{ type = "diameter", feature = "bore{n}" }}',
            f'bore-form{n} = {{ type = "cylindricity", feature = "bore{n}" }}',
            f'hole-size{n} = {{ type = "diameter", feature = "hole{n}" }}',
            f'hole-form{n} = {{ type = "roundness", feature = "hole{n}" }}',
        ]
    (folder / "task.toml").write_text(CMM + "\n".join(features + characteristics))


def small_bore(folder: Path, size: float = 1.0) -> None:
    """The diameter and the roundness of one hole of 12 points."""
    holes(folder, size / 300)
