"""Claim: 10,000 runs on ten images take under 10 s, from the image files to the budget.

The baseline is one Gaussian filter of each image. The limit is 40 of those, about 10 s on a laptop core.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import QUICK, filter_seconds, verdict

import probecast
from probecast.calibration.camera import calibrate_camera, camera_instrument
from probecast.examples import synthetic_images as synthetic

LIMIT = 40


def main() -> int:
    hypotheses = ("normal", "kernel-density", "named")[: 1 if QUICK else 3]
    rng, lens = np.random.default_rng(0), synthetic.Lens()
    grid = synthetic.expose(synthetic.transmission(synthetic.dot_grid(0.125, 0.065), lens), rng)
    instrument = camera_instrument(calibrate_camera([grid], 0.125, 1e-5, rng))
    light = synthetic.transmission(synthetic.placed(synthetic.line_scale(np.arange(-5, 6) * 0.1), 0, 1), lens)
    images = [synthetic.expose(light, rng) for _ in range(10)]
    baseline, times = sum(filter_seconds(image.pixels) for image in images), []
    lengths = {f"d{k}": {"type": "line-distance", "feature": "scale", "lines": [0, k]} for k in range(1, 11)}
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.png") for number in range(10)]
        for file, image in zip(files, images, strict=True):
            file.write_bytes(synthetic.encode(image))
        for hypothesis in hypotheses:
            start = time.process_time()
            task = probecast.make_task(
                instrument=instrument | {"hypothesis": hypothesis},
                features={"scale": {"shape": "line-scale", "images": files}},
                characteristics=lengths,
            )
            probecast.evaluate(task, runs=10_000, workers=1)
            times.append(time.process_time() - start)
            print(
                f"{hypothesis}: {times[-1]:.2f} s of CPU: {times[-1] / baseline:.0f} baselines (limit {LIMIT})"
            )
    return verdict({f"under {LIMIT} baselines": max(times) <= LIMIT * baseline})


if __name__ == "__main__":
    sys.exit(main())
