"""One trial on a part: a true shape is probed at a few points, and probecast is asked about its surface."""

import zlib

import numpy as np
from support.physical.mixes import UM
from support.physical.outcomes import RUNS, outcomes_of, true_values
from support.physical.shapes import SINGLE_KINDS, draw_deviation
from support.physical.surfaces import RADIUS, Ball, Bore, Face

import probecast

NOISE = 0.3 * UM
INSTRUMENT = {"kind": "cmm", "probe": {"noise": NOISE}, "off": ["thermal"]}
PEAK_TO_VALLEY = (1 * UM, 15 * UM)  # log-uniform, so that four parts in ten exceed the tolerance
TOLERANCE = 5 * UM
# Lobes take their peak-to-valley off the inscribed diameter, so this limit fails the same lobed bores.
SMALLEST_INSCRIBED = 2 * RADIUS - TOLERANCE
GOOD_FORM, GOOD_POINTS = 1.25 * UM, 13  # a bore that should be accepted

# By shape and number of points.
SURFACES = {
    "circle": {count: Bore(count) for count in (4, 5, 6, 7, 8, 13, 24)},
    "line": {count: Face(count) for count in (4, 5, 8, 13, 24)},
    "plane": {4: Face(2, 2), 6: Face(3, 2), 9: Face(3, 3), 24: Face(6, 4)},
    "cylinder": {8: Bore(4, 2), 15: Bore(5, 3), 24: Bore(8, 3)},
    "sphere": {5: Ball((4,)), 13: Ball((4, 8)), 24: Ball((4, 8, 11))},
}
KINDS = {shape: (*kinds, "two-shapes") for shape, kinds in SINGLE_KINDS.items()}
FORMS = {
    "circle": "roundness",
    "line": "straightness",
    "plane": "flatness",
    "cylinder": "cylindricity",
    "sphere": "sphericity",
}


def part_trial(shape, kind, count, seed, peak_to_valley=None, task_format=2, runs=RUNS):
    """The `Outcome` of "form", and of "diameter" and "inscribed" where the shape has them."""
    rng = np.random.default_rng([zlib.crc32(f"{shape} {kind} {count}".encode()), seed])
    surface, characteristics = SURFACES[shape][count], characteristics_of(shape)
    if peak_to_valley is None:
        peak_to_valley = np.exp(rng.uniform(*np.log(PEAK_TO_VALLEY)))
    deviation = draw_deviation(surface, kind, peak_to_valley, rng)
    places = surface.probed()
    task = probecast.make_task(
        features={"surface": _feature(surface, places, deviation(places) + rng.normal(0, NOISE, count))},
        characteristics=characteristics,
        instrument=INSTRUMENT,
        format=task_format,
    )
    return outcomes_of(task, surface_values(surface, deviation), rng, runs)


def good_bore_trial(seed, task_format=2, runs=RUNS):
    """The `Outcome` of a good bore's roundness. Odd seeds have lobes of one order, and even seeds of several."""
    kind = "lobes" if seed % 2 else "mixed-lobes"
    return part_trial("circle", kind, GOOD_POINTS, seed, GOOD_FORM, task_format, runs)["form"]


def is_bad(name, outcome):
    """Whether the true surface is outside this characteristic's limit. The diameter has none."""
    if name == "form":
        return outcome.truth > TOLERANCE
    return name == "inscribed" and outcome.truth < SMALLEST_INSCRIBED


def characteristics_of(shape):
    diameter = {"type": "diameter", "feature": "surface"}
    found = {"form": {"type": FORMS[shape], "feature": "surface", "tolerance": TOLERANCE}}
    if shape in ("circle", "cylinder", "sphere"):
        found["diameter"] = diameter
    # Half a ball holds no inscribed sphere in place.
    if shape in ("circle", "cylinder"):
        found["inscribed"] = diameter | {
            "criterion": "maximum-inscribed",
            "limits": [SMALLEST_INSCRIBED, np.inf],
        }
    return found


def surface_values(surface, deviation):
    """The true values. Extremes come from samples with the edges, and the least-squares size from equal areas."""
    characteristics = characteristics_of(surface.shape)
    places = surface.dense(edges=True)
    features = {"surface": _feature(surface, places, deviation(places))}
    if "diameter" in characteristics:
        places = surface.dense(edges=False)
        features["equal areas"] = _feature(surface, places, deviation(places))
        characteristics["diameter"] = {"type": "diameter", "feature": "equal areas"}
    return true_values(features, characteristics)


def _feature(surface, places, deviations):
    points, normals = surface.at(places)
    return {"shape": surface.shape, "points": np.hstack([points + deviations[:, None] * normals, normals])}
