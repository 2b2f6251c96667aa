"""The coverage study's scenarios with filters: of scanned features, of areal texture, and of profile roughness.

All parts are synthetic. A true value is that of the true points, through the same filters.
"""

from collections.abc import Iterator
from functools import partial

import coverage_parts as parts
import numpy as np
from coverage_parts import of
from coverage_scenarios import FORMS, NOISE, PITCH, Scenario

import probecast
from probecast.methods.task import Task

# The texture's standard deviation, over that of a point's error.
TEXTURES = {"below": 0.1, "near": 1.0, "above": 10.0}


def _scanned_features() -> Task:
    """A ring, a track and a wall, each scanned and filtered. The form is drawn for each trial."""
    angles = np.arange(120) * 2 * np.pi / 120
    ring = np.column_stack([10 * np.cos(angles), 10 * np.sin(angles), 0 * angles])
    track = np.outer(np.linspace(0, 30, 120), parts.X) + 20 * parts.Y
    wall = np.concatenate([ring[::2] + 30 * parts.X + height * parts.Z for height in (0, 5, 10)])
    features = {
        "ring": {"shape": "circle", "points": ring, "side": "inner", "filter": {"upr": 15}},
        "track": {"shape": "line", "points": track, "normal": (0, 0, 1), "filter": {"wavelength": 2.5}},
        "wall": {"shape": "cylinder", "points": wall, "side": "outer", "filter": {"upr": 8}},
    }
    characteristics = {
        "roundness": of("roundness", "ring"),
        "straightness": of("straightness", "track"),
        "cylindricity": of("cylindricity", "wall"),
        "diameter": of("diameter", "ring"),
        "inscribed": of("diameter", "ring", criterion="maximum-inscribed"),
        "circumscribed": of("diameter", "wall", criterion="minimum-circumscribed"),
    }
    return probecast.make_task(features=features, characteristics=characteristics, instrument=parts.CMM)


def _machined(steps: np.ndarray, size: float) -> np.ndarray:
    """Heights at places that are counted in steps: feed marks, narrow grooves, waviness and a random part."""
    heights = np.sin(steps * 0.45) + np.sin(steps * 0.05 + 1) - 4 * np.maximum(np.cos(steps * 0.13), 0) ** 20
    heights += np.random.default_rng(0).normal(0, 0.3, len(steps))
    return size * heights / heights.std()


def _in_bands(kinds: tuple[str, ...], feature: str, short: float, long: float) -> dict:
    bands = {"": {}, " S": {"s_filter": short}, " L": {"l_filter": long}}
    bands[" S and L"] = {"s_filter": short, "l_filter": long}
    return {kind + name: of(kind, feature, **band) for name, band in bands.items() for kind in kinds}


def _microscope(lateral: float) -> dict:
    instrument = parts.microscope(PITCH)
    return instrument | {"scale": instrument["scale"] | {"lateral": lateral}}


def _area(size: float, lateral: float = 5e-4) -> Task:
    columns, rows = (each.ravel() for each in np.meshgrid(np.arange(20.0), np.arange(20.0)))
    points = np.column_stack([columns * PITCH, rows * PITCH, _machined(1.5 * columns + 0.5 * rows, size)])
    characteristics = _in_bands(("Sa", "Sq", "Sz"), "flat", 4 * PITCH, 10 * PITCH)
    return probecast.make_task(
        features={"flat": {"shape": "plane", "points": points, "normal": (0, 0, 1)}},
        characteristics={name: each for name, each in characteristics.items() if " " in name},
        instrument=_microscope(lateral),
    )


def _profile(instrument: str, size: float, lateral: float = 5e-4) -> Task:
    """Five sections and their ends. A probe's steps are uneven, and a microscope's row has holes."""
    steps = np.arange(390.0)
    if instrument == "microscope":
        steps = np.delete(steps, np.r_[100:115, 200, 203, 290])
    else:
        steps += np.random.default_rng(1).uniform(-0.3, 0.3, len(steps))
    pitch = 1.0 if instrument == "mechanism" else PITCH
    points = np.column_stack([steps * pitch, 0 * steps, _machined(steps, size)])
    instruments = {"cmm": parts.CMM, "mechanism": parts.arm(), "microscope": _microscope(lateral)}
    return probecast.make_task(
        features={"trace": {"shape": "line", "points": points, "normal": (0, 0, 1)}},
        characteristics=_in_bands(("Ra", "Rq", "Rz", "Rt"), "trace", 6 * pitch, 60 * pitch),
        instrument=instruments[instrument],
        **({"placement": {"origin": (400, -20, 100)}} if instrument == "mechanism" else {}),
    )


def filter_scenarios() -> Iterator[Scenario]:
    for label, ratio in FORMS.items():
        yield Scenario(
            f"cmm-filter-features-{label}", _scanned_features, ratio * NOISE["cmm"], runs=64, trials=300
        )
    scenario = partial(Scenario, runs=100, trials=500)
    for label, ratio in TEXTURES.items():
        yield scenario(
            f"microscope-filter-area-{label}", partial(_area, ratio * NOISE["microscope"]), trials=300
        )
        for instrument in ("cmm", "microscope"):
            task = partial(_profile, instrument, ratio * NOISE[instrument])
            yield scenario(f"{instrument}-filter-profile-{label}", task)
    yield scenario("mechanism-filter-profile-near", partial(_profile, "mechanism", NOISE["mechanism"]))
    # On a rough surface, an error of the lateral scale matters most: it moves the waves against the cut-offs.
    rough = 100 * NOISE["microscope"]
    yield scenario("microscope-filter-area-stretched", partial(_area, rough, lateral=5e-3), trials=300)
    yield scenario(
        "microscope-filter-profile-stretched", partial(_profile, "microscope", rough, lateral=5e-3)
    )
