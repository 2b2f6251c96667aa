"""Claim: calibrating on a 5-megapixel dot grid takes under 20 s.

The baseline is one Gaussian filter of the same image. The limit is 200 of those, about 20 s on a laptop core.
"""

import sys
import time

import numpy as np
from common import QUICK, filter_seconds, verdict

from probecast.calibration.camera import calibrate_camera
from probecast.examples import synthetic_images as synthetic

LIMIT = 200


def main() -> int:
    size = (1280, 960) if QUICK else (2560, 2048)
    rng, lens = np.random.default_rng(0), synthetic.Lens(size=size, radial=(2e-9, 0))
    scene = synthetic.placed(synthetic.dot_grid(0.026, 0.013), 0, 2)
    image = synthetic.expose(synthetic.transmission(scene, lens), rng)
    baseline = sum(filter_seconds(image.pixels) for _ in range(3)) / 3
    start = time.process_time()
    found = calibrate_camera([image], 0.026, 1e-6, rng)
    seconds = time.process_time() - start
    print(f"{image.pixels.size / 1e6:.1f} megapixels, {len(found.pixels)} dots, {len(found.draws)} draws")
    print(f"{seconds:.2f} s of CPU: {seconds / baseline:.0f} Gaussian filters (limit {LIMIT})")
    return verdict({f"under {LIMIT} Gaussian filters": seconds <= LIMIT * baseline})


if __name__ == "__main__":
    sys.exit(main())
