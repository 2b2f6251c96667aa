"""Claim: calibrating and then measuring gives line distances within 0.1 µm, and 95 % intervals that hold.

Each trial renders a new lens, dot grid and line scale (1280 x 960, 0.98 µm pixels, uneven light, noise), and
runs the whole chain through files. Half of the trials have a perfect target, so that the uncertainty is a
few nanometres and any bias of the image processing shows. The others have one as good as its certificate.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import QUICK, verdict
from scipy.stats import binomtest

import probecast
from probecast.calibration.camera import calibrate_camera, camera_instrument
from probecast.examples import synthetic_images as synthetic

PITCH, U_PITCH, U_DOT = 0.125, 3e-6, 3e-5
LINES = {"0.1 mm": (3, 4), "0.4 mm": (0, 4), "0.8 mm": (0, 8)}


def trial(seed: int, perfect: bool, folder: Path) -> np.ndarray:
    """For each length: its error, u, and whether the interval holds the truth."""
    rng = np.random.default_rng(seed)

    def near(size: float) -> complex:
        return complex(*rng.uniform(-size, size, 2))

    lens = synthetic.Lens(
        off_centre=tuple(rng.normal(0, 20, 2)),
        radial=(rng.choice([-1, 1]) * rng.uniform(0.7e-8, 1.2e-8), rng.normal(0, 3e-15)),
        decentring=tuple(rng.normal(0, 2e-7, 2)),
        prism=tuple(rng.normal(0, 2e-7, 2)),
        blur=rng.uniform(0.6, 1.8),
    )
    flaw = 0.0 if perfect else 1.0
    errors = flaw * rng.normal(0, U_DOT, (16, 16, 2)) @ [1, 1j]
    grid = synthetic.dot_grid(PITCH + flaw * rng.normal(0, U_PITCH), 0.065, errors)
    light = synthetic.transmission(synthetic.placed(grid, near(0.06), rng.uniform(-10, 10)), lens)
    calibration = calibrate_camera([synthetic.expose(light, rng)], PITCH, flaw * U_PITCH, rng)
    places = np.arange(-4, 5) * 0.1 + rng.normal(0, 1e-4, 9)
    light = synthetic.transmission(
        synthetic.placed(synthetic.line_scale(places), near(0.1), rng.normal(0, 2)), lens
    )
    files = [folder / f"{number}.bmp" for number in range(3)]
    for file in files:
        file.write_bytes(synthetic.encode(synthetic.expose(light, rng), "BMP"))
    task = probecast.make_task(
        instrument=camera_instrument(calibration),
        features={"scale": {"shape": "line-scale", "images": files}},
        characteristics={
            k: {"type": "line-distance", "feature": "scale", "lines": v} for k, v in LINES.items()
        },
    )
    found = probecast.evaluate(task, runs=2000, seed=seed, workers=1).characteristics.values()
    truths = [places[last] - places[first] for first, last in LINES.values()]
    return np.array(
        [(e.value - t, e.u, e.interval[0] <= t <= e.interval[1]) for e, t in zip(found, truths, strict=True)]
    )


def main() -> int:
    trials = 6 if QUICK else 200
    with tempfile.TemporaryDirectory() as folder:
        results = np.array([trial(seed, seed % 2 == 0, Path(folder)) for seed in range(trials)])
    passed = True
    for label, own in (("all", results), ("perfect target", results[::2]), ("real target", results[1::2])):
        for name, (errors, u, held) in zip(LINES, own.transpose(1, 2, 0), strict=True):
            p = binomtest(int(held.sum()), len(held), 0.95).pvalue
            print(
                f"{label}, {name}: {held.sum():.0f} of {len(held)} covered (p = {p:.2f}); error mean "
                f"{errors.mean() * 1e6:+.1f} nm, largest {np.abs(errors).max() * 1e6:.0f} nm; "
                f"median u {np.median(u) * 1e6:.1f} nm; RMS of error / u {np.sqrt(np.mean((errors / u) ** 2)):.2f}"
            )
            passed &= np.abs(errors).max() < 1e-4 and (label != "all" or p > 0.01)
    return verdict({"errors under 0.1 µm, and intervals that hold": bool(passed)})


if __name__ == "__main__":
    sys.exit(main())
