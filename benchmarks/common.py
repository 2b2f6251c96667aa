"""What the benchmarks share: timing, peak memory, the SciPy baselines and the verdict."""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.optimize import linprog

QUICK = "--quick" in sys.argv
LEVEL = 0.05  # of a coverage study's binomial tests, for all cells together


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_seconds(work: Callable[[], object]) -> float:
    """The CPU time of all threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def linprog_seconds(design: np.ndarray, fits: int) -> float:
    """The median time of one linearised minimum-zone fit. `design` is the residuals' Jacobian."""
    rng, half = np.random.default_rng(0), -np.ones((len(design), 1))
    rows, cost = np.block([[design, half], [-design, half]]), np.eye(design.shape[1] + 1)[-1]
    times = []
    for deviation in rng.normal(size=(fits, len(design))):
        bound = np.r_[deviation, -deviation]
        times.append(seconds(lambda bound=bound: linprog(cost, rows, bound, bounds=(None, None))))
    return float(np.median(times))


def normal_seconds() -> float:
    """The time of one normal number, from the generator of the simulations."""
    from probecast.fields.noise import standard_normals

    rng, count = np.random.default_rng(0), 2**16
    return seconds(lambda: standard_normals(rng, count), repeats=50) / count


def filter_seconds(pixels: np.ndarray) -> float:
    """The CPU time of one Gaussian filter of an image."""
    return cpu_seconds(lambda: ndimage.gaussian_filter(pixels, 2.0))


def probing_test_directions() -> np.ndarray:
    """The 25 directions of the probing test in ISO 10360-5."""
    rings = ((0, 1, 0), (22.5, 4, 0), (45, 8, 22.5), (67.5, 4, 45), (90, 8, 67.5))
    polar, azimuth = np.radians([(p, first + 360 * i / n) for p, n, first in rings for i in range(n)]).T
    return np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def verdict(claims: dict[str, bool]) -> int:
    """Print each claim, and give the exit status. A quick run is too short to judge."""
    for claim, holds in claims.items():
        print(f"{'holds' if holds else 'FAILS'}: {claim}")
    return 0 if QUICK or all(claims.values()) else 1
