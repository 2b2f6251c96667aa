"""Claim: a microscope's intervals hold with 95 % where its errors do not come from probecast's models.

Each synthetic cell calibrates on new scans for every ten trials, so the calibration's own error counts. The real
cells are null steps on public scans of flats, from the tests' reference data. A full run writes its cells to
benchmarks/results.
"""

import csv
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))  # for the scans and the null steps

import numpy as np
from common import LEVEL, QUICK, verdict
from scipy.stats import binom
from support import null_steps as real
from support import rough_scans as synthetic
from support.scans import STEP, plane
from support.tasks import one

import probecast

ROOT = Path(__file__).resolve().parents[1]
CALIBRATIONS, TRIALS_EACH = (1, 2) if QUICK else (30, 10)
DATA = Path(os.environ.get("PROBECAST_DATA", ROOT.parent / "shared" / "data")) / "topography"
SAMPLE, PART = (256, 256), (64, 64)  # pixels

Outcome = tuple[probecast.Estimate, float]  # with the true value
Generator = np.random.Generator


def evaluated(features: dict, characteristic: dict, instrument: dict, rng: Generator) -> probecast.Estimate:
    task = one(features, characteristic, instrument, format=2)
    return probecast.evaluate(task, runs=64, seed=int(rng.integers(2**31)), workers=1).characteristics["it"]


def steps(texture: Callable, along: str, rng: Generator) -> Iterator[Outcome]:
    """A groove of 5 µm in a surface like the sample, whose one scan is the calibration."""
    instrument = probecast.calibrate_variogram(synthetic.points_of(texture(rng, SAMPLE))).instrument
    for _ in range(TRIALS_EACH):
        points = synthetic.points_of(texture(rng, SAMPLE)[: PART[0], : PART[1]])
        width = rng.uniform(0.01, 0.04)
        place = np.abs(points[:, "xy".index(along)] - 0.063) / width
        features = {
            "top": plane(points[(place > 0.6) & (place < 1.55)]),
            "low": plane(points[place < 0.5] - [0, 0, 0.005]),
        }
        yield evaluated(features, STEP, instrument, rng), 0.005


def wires(noise: float, roughness: float, share: float, rng: Generator) -> Iterator[Outcome]:
    """The diameter, with a calibration from one scan. The parts have `share` of that scan's errors."""
    sample = synthetic.wire(rng, noise, roughness)
    instrument = probecast.calibrate_variogram(sample, shape="cylinder").instrument
    for _ in range(TRIALS_EACH):
        features = {
            "wire": {"shape": "cylinder", "points": synthetic.wire(rng, share * noise, share * roughness)}
        }
        yield (
            evaluated(features, {"type": "diameter", "feature": "wire"}, instrument, rng),
            2 * synthetic.WIRE_RADIUS,
        )


def caps(rng: Generator) -> Iterator[Outcome]:
    instrument = probecast.calibrate_variogram(synthetic.cap(rng), synthetic.cap(rng)).instrument
    for _ in range(TRIALS_EACH):
        features = {"cap": {"shape": "sphere", "points": synthetic.cap(rng)}}
        yield evaluated(features, {"type": "radius", "feature": "cap"}, instrument, rng), synthetic.CAP_RADIUS


def textures(kind: str, share: float, rng: Generator) -> Iterator[Outcome]:
    """Sq or flatness under line noise, with a calibration from repeats. The parts have `share` of that noise."""
    repeats = (synthetic.points_of(synthetic.line_noise(rng, SAMPLE)) for _ in range(2))
    instrument = probecast.calibrate_variogram(*repeats).instrument
    characteristic = {"type": kind, "feature": "face"}
    for _ in range(TRIALS_EACH):
        surface = 0.5 * synthetic.blasted(rng, PART)
        true, measured = (
            {"face": plane(synthetic.points_of(heights))}
            for heights in (surface, surface + share * synthetic.line_noise(rng, PART))
        )
        truth = probecast.evaluate(one(true, characteristic, instrument), runs=10, workers=1)
        yield evaluated(measured, characteristic, instrument, rng), truth.characteristics["it"].value


SYNTHETIC = {
    **{
        f"one scan, step along {along}, {texture.__name__}": partial(steps, texture, along)
        for texture in (synthetic.blasted, synthetic.ground, synthetic.turned)
        for along in "xy"
    },
    "one scan, diameter, noise": partial(wires, 2e-3, 0.0, 1.0),
    "one scan, diameter, roughness": partial(wires, 0.0, 1.2e-3, 1.0),
    "one scan, diameter, a tenth of the noise": partial(wires, 2e-3, 0.0, 0.1),
    "repeats, radius, noise that grows with the slope": caps,
    "repeats, Sq, line noise": partial(textures, "Sq", 1.0),
    "repeats, Sq, a tenth of the line noise": partial(textures, "Sq", 0.1),
    "repeats, flatness, line noise": partial(textures, "flatness", 1.0),
}


def real_cells() -> Iterator[tuple[str, list[Outcome]]]:
    """Null steps with the whole scan as the calibration, and in each half with the other half as it."""
    for name in real.FLATS[:1] if QUICK else real.FLATS:
        path = DATA / name
        bounds, whole = real.extent(path), probecast.calibrate_variogram(path).instrument
        middle = bounds[1].mean()
        halves = [(bounds[1][0], middle), (middle, bounds[1][1])]
        of_halves = [probecast.calibrate_variogram(path, y=half).instrument for half in halves]
        for along in "xy":
            own = [
                *real.null_steps(path, whole, bounds, along, 10, 4),
                *real.null_steps(path, whole, bounds, along, 5, 2),
            ]
            yield f"{path.name}, along {along}", [(each, 0.0) for each in own]
            count, rows = (10, 2) if along == "x" else (5, 4)
            other = [
                (each, 0.0)
                for half, instrument in zip(halves, of_halves[::-1], strict=True)
                for each in real.null_steps(path, instrument, (bounds[0], half), along, count, rows)
            ]
            yield f"{path.name}, along {along}, calibrated on the other half", other


def row_of(name: str, outcomes: list[Outcome]) -> dict:
    held = sum(found.interval[0] <= truth <= found.interval[1] for found, truth in outcomes)
    row = {
        "cell": name,
        "trials": len(outcomes),
        "held": held,
        "p": round(float(binom.cdf(held, len(outcomes), 0.95)), 5),
        "mean_U_nm": float(f"{1e6 * np.mean([found.U for found, _ in outcomes]):.3g}"),
        "rms_error_nm": float(
            f"{1e6 * np.sqrt(np.mean([(found.value - truth) ** 2 for found, truth in outcomes])):.3g}"
        ),
    }
    print(*row.values(), sep=" | ", flush=True)
    return row


def main() -> int:
    rows = []
    for name, trials in SYNTHETIC.items():
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        rows.append(row_of(name, [outcome for _ in range(CALIBRATIONS) for outcome in trials(rng)]))
    has_data = DATA.is_dir()
    rows += [row_of(name, outcomes) for name, outcomes in real_cells()] if has_data else []
    if has_data and not QUICK:
        with (ROOT / "benchmarks" / "results" / "microscope.csv").open(
            "w", encoding="utf-8", newline=""
        ) as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    holds = all(row["p"] >= LEVEL / len(rows) for row in rows)
    return verdict(
        {
            "the real scans were found": has_data,
            f"none of {len(rows)} cells covers significantly less than 95 %": holds,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
