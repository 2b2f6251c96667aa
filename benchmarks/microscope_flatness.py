"""Claim: minimum-zone flatness on 1000 x 1000 points runs at 30 times the rate of a careful SciPy script.

Ours is the whole `evaluate` of 500 runs, with its set-up and its interval. The script draws the same exact field
by FFT, two at a time, keeps the convex hull's vertices and solves the linear programme on them.
If GSTools is installed (it is no dependency), its default generator is timed too.
"""

import os
import sys
import time

import numpy as np
from common import QUICK, normal_seconds, seconds, verdict
from scipy import fft
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import probecast
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.embedding import embed
from probecast.fields.variogram import Variogram

SIDE, RUNS = (300, 40) if QUICK else (1000, 500)
SENSOR = Sensor(SIDE, SIDE, (0.00175, 0.00175))
ALUMINIUM = Variogram("exponential", 31e-6, 0.114)


def zone(points: np.ndarray) -> float:
    """Heights in µm, since the solver's tolerances are absolute."""
    corners = points[ConvexHull(points).vertices]
    design = np.column_stack([corners[:, :2], np.ones(len(corners))])
    half, z = -np.ones((len(corners), 1)), 1e3 * corners[:, 2]
    best = linprog(
        [0, 0, 0, 1], np.block([[design, half], [-design, half]]), np.r_[z, -z], bounds=(None, None)
    ).x
    return 2e-3 * best[3] / np.hypot(1, 1e-3 * np.hypot(*best[:2]))


def script_seconds(points: np.ndarray, pairs: int) -> tuple[float, float]:
    """Wall and CPU time of a run, without the set-up. The FFT may use every core."""
    rng, size = np.random.default_rng(1), fft.next_fast_len(SIDE + round(ALUMINIUM.reach / SENSOR.pitch[0]))
    lags = np.minimum(np.arange(size), size - np.arange(size)) * SENSOR.pitch[0]
    amplitudes = np.sqrt(fft.fft2(ALUMINIUM.covariance(np.hypot(lags, lags[:, None]))).real) / size

    def pair() -> None:
        noise = rng.standard_normal((size, 2 * size)).view(complex)
        fields = fft.fft2(amplitudes * noise, overwrite_x=True, workers=-1)[:SIDE, :SIDE]
        for field in (fields.real, fields.imag):
            moved = points.copy()
            moved[:, 2] += field.ravel()
            zone(moved)

    start = time.process_time()
    wall = float(np.median([seconds(pair) for _ in range(pairs)]))
    return wall / 2, (time.process_time() - start) / (2 * pairs)


def gstools_seconds() -> float | None:
    """One field alone, with no fit."""
    try:
        import gstools
    except ImportError:
        return None
    field = gstools.SRF(gstools.Exponential(dim=2, var=ALUMINIUM.sill, len_scale=ALUMINIUM.range / 3), seed=1)
    return seconds(lambda: field.structured([SENSOR.x, SENSOR.y.ravel()]))


def main() -> int:
    heights = SENSOR.scan(np.random.default_rng(0), 0.01 * SENSOR.x + 0.005 * SENSOR.y**2, ALUMINIUM).heights
    points = np.stack(np.broadcast_arrays(SENSOR.x, SENSOR.y, heights), axis=-1).reshape(-1, 3)
    task = probecast.make_task(
        instrument={"kind": "microscope", "variogram": vars(ALUMINIUM)},
        features={"face": {"shape": "plane", "points": points}},
        characteristics={"flat": {"type": "flatness", "feature": "face"}},
    )
    value = probecast.evaluate(task, runs=10).characteristics["flat"].value  # and compiles
    script, script_cpu = script_seconds(points, 2 if QUICK else 6)
    start = time.process_time()
    ours = seconds(lambda: probecast.evaluate(task, runs=RUNS)) / RUNS
    cpu = (time.process_time() - start) / RUNS
    print(f"{SIDE} x {SIDE} points, {RUNS} runs, {os.cpu_count()} cores")
    print(f"probecast: {1e3 * ours:.1f} ms a run ({1e3 * cpu:.1f} ms of CPU)")
    print(f"SciPy script: {1e3 * script:.0f} ms a run ({1e3 * script_cpu:.0f} ms of CPU)")
    print(f"ratio {script / ours:.1f} ({script_cpu / cpu:.1f} in CPU time)")
    torus = embed(ALUMINIUM, (SIDE, SIDE), SENSOR.pitch).amplitudes.size  # a run takes one number a cell
    print(f"a run takes {cpu / (torus * normal_seconds()):.0f} times the CPU time of its random numbers")
    other = gstools_seconds()
    print(
        f"GSTools: {other:.1f} s a field; ratio {other / ours:.0f}" if other else "GSTools is not installed"
    )
    return verdict(
        {
            "the flatness equals the script's within 1e-6 of it": abs(value / zone(points) - 1) < 1e-6,
            "at least 30 times the script's rate": script / ours >= 30,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
