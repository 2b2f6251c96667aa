"""Claim: the refits' 95 % intervals hold the true lengths, also where the calibration is not normal.

Each trial draws a synthetic lens and the errors of a grid's dots, and calibrates on the dots' centres; no image
is rendered. The normal hypothesis, with the refits' covariance, is shown beside them.
"""

import sys

import numpy as np
from common import QUICK, verdict
from scipy.stats import binomtest

from probecast.calibration.camera_fit import CENTRE_PRIOR, Sightings, fit_camera, separable_terms, with_centre
from probecast.calibration.camera_uncertainty import draw_parameters
from probecast.examples.synthetic_images import Lens
from probecast.imaging.camera import Camera
from probecast.imaging.camera_nodes import node_weights, nodes_to_world

SIZE = (640, 480)
TRIALS, REFITS = (5, 200) if QUICK else (400, 1000)
# The dots across and down, their error in mm, and the lens's k1 and k2.
CASES = {
    "20 dots, weak distortion": ((5, 4), 5e-5, (2e-8, 1e-14)),
    "20 dots, no distortion": ((5, 4), 5e-5, (0.0, 0.0)),
    "108 dots, strong distortion": ((12, 9), 5e-6, (8e-8, 5e-14)),
}
ENDS = {
    "across": [[0.1, 0.5], [0.9, 0.5]],
    "short": [[0.2, 0.5], [0.36, 0.5]],
    "corner": [[0, 0], [0.2, 0.2]],
}
PIXELS = (np.array(list(ENDS.values())) * SIZE).reshape(-1, 2)


def lengths(world: np.ndarray) -> np.ndarray:
    return np.linalg.norm(world[..., 1::2, :] - world[..., ::2, :], axis=-1)


def trial(counts: tuple[int, int], u_dot: float, radial: tuple[float, float], seed: int) -> np.ndarray:
    """For each length: its error, the refits' u, whether their interval holds, and the normal hypothesis's u."""
    rng = np.random.default_rng(seed)
    lens = Lens(size=SIZE, radial=radial, off_centre=tuple(rng.normal(0, CENTRE_PRIOR * max(SIZE), 2)))

    def true(pixels: np.ndarray) -> np.ndarray:
        seen = lens.sees(pixels[:, 0], pixels[:, 1])
        return np.column_stack([seen.real, seen.imag])

    lines = ((np.arange(count) + 0.5) / count * side for count, side in zip(counts, SIZE, strict=True))
    pixels = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    dots = Sightings(pixels, true(pixels) + rng.normal(0, u_dot, pixels.shape), np.zeros(len(pixels), int))
    start = Camera.ideal(lens.pixel, SIZE)
    fit = with_centre(fit_camera(start, separable_terms(start, dots), dots), dots)
    refits = draw_parameters(fit, dots, np.zeros(len(pixels)), 0.0, rng, REFITS)
    measured = fit.camera.to_world(PIXELS)
    errors = lengths(measured) - lengths(true(PIXELS))
    drawn = lengths(node_weights(PIXELS, SIZE) @ nodes_to_world(refits, SIZE))
    low, high = np.quantile(drawn - drawn.mean(axis=0), [0.025, 0.975], axis=0)
    linear = np.einsum("pck,nk->npc", fit.camera.sensitivities(PIXELS), refits - fit.camera.values)
    return np.array(
        [
            errors,
            drawn.std(axis=0),
            (low <= errors) & (errors <= high),
            lengths(measured + linear).std(axis=0),
        ]
    )


def main() -> int:
    holds = True
    for case, settings in CASES.items():
        found = np.array([trial(*settings, seed) for seed in range(TRIALS)])
        for name, (errors, u, held, u_normal) in zip(ENDS, found.T, strict=True):
            p = binomtest(int(held.sum()), TRIALS, 0.95, alternative="less").pvalue
            low, high = np.quantile(u_normal / u, [0.05, 0.95])
            print(
                f"{case}, {name}: {held.mean():.1%} held (p = {p:.2g}); RMS of error / u "
                f"{np.sqrt(np.mean((errors / u) ** 2)):.2f}; normal u / refits' u {low:.2f} to {high:.2f}"
            )
            holds &= p > 0.05 / (len(CASES) * len(ENDS))
    return verdict({"no length is held significantly less often than 95 %": bool(holds)})


if __name__ == "__main__":
    sys.exit(main())
