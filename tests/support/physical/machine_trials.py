"""One trial on a machine: it is drawn, tested and used, and probecast evaluates the points that it reports."""

import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from support.physical.grading import HALF, JUST_PASSING, MPE, graded_machine
from support.physical.mixes import MIXES
from support.physical.outcomes import RUNS, outcomes_of, true_values
from support.physical.workpiece import draw_workpiece, measure_workpiece

import probecast


@dataclass(frozen=True)
class Condition:
    known: Literal["mpe", "length test", "certificate"]  # what the user tells probecast
    share: float = JUST_PASSING  # of its MPE that the machine uses
    bad_probe: bool = False


CONDITIONS = {
    "passing-mpe": Condition("mpe"),
    "passing-certificate": Condition("certificate"),
    "passing-length-test": Condition("length test"),
    "bad-probe-certificate": Condition("certificate", bad_probe=True),
    "half-mpe": Condition("mpe", HALF),
    "half-certificate": Condition("certificate", HALF),
}
OPPOSITE_STYLI = ("front", "back")
CHARACTERISTICS = {
    "ring diameter": {"type": "diameter", "feature": "ring"},
    "ring roundness": {"type": "roundness", "feature": "ring"},
    "sphere diameter": {"type": "diameter", "feature": "ball"},
    "distance 100": {"type": "distance", "features": ["first bore", "second bore"]},
    "distance 400": {"type": "distance", "features": ["first bore", "last bore"]},
    "distance 400, long stylus": {
        "type": "distance",
        "features": ["first bore, long stylus", "last bore, long stylus"],
    },
    "bidirectional length": {"type": "distance", "features": ["near point", "far point"]},
    "flatness": {"type": "flatness", "feature": "top"},
    "perpendicularity": {"type": "perpendicularity", "feature": "end", "datums": ["side"]},
    "position": {
        "type": "position",
        "feature": "last bore",
        "datums": ["top", "side", "end"],
        "nominal": {"secondary": 40, "tertiary": 420},
    },
    "coaxiality, tips given": {"type": "coaxiality", "feature": "back bore", "datums": ["front bore"]},
    "coaxiality, styli named": {
        "type": "coaxiality",
        "feature": "back bore, named",
        "datums": ["front bore, named"],
    },
}
SCANNED = {
    "ring diameter, scanned": {"type": "diameter", "feature": "ring, scanned"},
    "ring roundness, scanned": {"type": "roundness", "feature": "ring, scanned"},
}


def machine_trial(condition, mix, seed, runs=RUNS):
    """The `Outcome` of each characteristic, for a key of CONDITIONS and one of MIXES.

    Conditions that differ only in what the user knows get the same machine and points from one seed, so
    their intervals can be compared in pairs. Mixes are independent of one another.
    """
    given = CONDITIONS[condition]
    machine_rng, workpiece_rng, runs_rng = np.random.default_rng([zlib.crc32(mix.encode()), seed]).spawn(3)
    machine, certificate = graded_machine(MIXES[mix], machine_rng, given.share, given.bad_probe)
    features, tips = draw_workpiece(machine.probe.scans, workpiece_rng)
    measured = measure_workpiece(machine, features, tips, workpiece_rng)
    characteristics = CHARACTERISTICS | (SCANNED if machine.probe.scans else {})
    # The user leaves the upright stylus unnamed, and gives the tips of the others.
    styli = {name: {"tip": tip.tolist()} for name, tip in tips.items() if name != "upright"}
    styli |= {f"{name}-named": {} for name in OPPOSITE_STYLI}
    task = probecast.make_task(
        features=_tables(measured, with_styli=True),
        characteristics=characteristics,
        instrument={**instrument_of(certificate, given.known), "styli": styli},
    )
    return outcomes_of(
        task, true_values(_tables(features, with_styli=False), characteristics), runs_rng, runs
    )


def instrument_of(certificate, known):
    if known == "mpe":
        return {"kind": "cmm", "mpe": MPE}
    figures = {}
    if known == "certificate":
        figures = {"probing_form": certificate.probing_form, "e150": certificate.e150}
        if certificate.scanning_form is not None:
            figures["scanning_form"] = certificate.scanning_form
    table = pd.DataFrame(certificate.e0_table)
    return probecast.calibrate_length_test(
        table, mpe=MPE, expanded=certificate.expanded, **figures
    ).instrument


def _tables(features, with_styli):
    """The features of a task. The cross bores are in it twice: also under styli that have only a name."""
    tables = {}
    for name, feature in features.items():
        table = {"shape": feature.shape, "points": np.hstack([feature.points, feature.normals])}
        named = with_styli and feature.stylus != "upright"
        tables[name] = table | ({"stylus": feature.stylus} if named else {})
        if feature.stylus in OPPOSITE_STYLI:
            tables[f"{name}, named"] = table | ({"stylus": f"{feature.stylus}-named"} if named else {})
    return tables
