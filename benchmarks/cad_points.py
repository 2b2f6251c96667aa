"""Claims: a million points are aligned and assigned on NIST's CTC 02 in under a minute and 2 GB, at a linear cost.

The points are synthetic: half of the faces are displaced by up to 0.5 mm, there is noise, one point in a hundred
is a stray one, and the pose is random. Each size runs in a process of its own, for its peak memory. The baseline is
one search for each point's nearest triangle. The model is read from the folder that PROBECAST_DATA names.
"""

import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import QUICK, cpu_seconds, peak_megabytes, verdict

from probecast.cad.alignment import align
from probecast.cad.assignment import assign
from probecast.cad.kernel import solid_of_step
from probecast.cad.solid import Solid
from probecast.formats.cad.step.reader import read_step
from probecast.process_state import single_threaded_blas

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.solids import bracket, planted, random_pose  # noqa: E402

DATA = Path(os.environ.get("PROBECAST_DATA", ROOT.parent / "shared" / "data"))
MODEL = DATA / "cad" / "step" / "nist_ctc_02_asme1_ap242-e2.stp"
COUNTS = (2000, 20_000) if QUICK else (100_000, 1_000_000)
NOISE, STRAY = 0.005, 0.01


def cost(solid: Solid, count: int, has_normals: bool) -> dict[str, float]:
    rng = np.random.default_rng(0)
    # This loads the compiled code.
    align(bracket(), bracket().scattered(50, rng)[1].places)
    numbers, feet = solid.scattered(count, rng)
    places = planted(solid, numbers, feet.places, feet.normals, rng) + rng.normal(0, NOISE, (count, 3))
    strays = int(STRAY * count)
    places[:strays] = rng.uniform(places.min(axis=0), places.max(axis=0), (strays, 3))
    truth = random_pose(rng)
    points, normals = truth.to_outer(places), feet.normals @ truth.axes if has_normals else None
    with single_threaded_blas():
        start = time.process_time()
        poses = align(solid, points, normals).poses
        aligned = time.process_time()
        found = assign(solid, points, normals, poses[0].transform).numbers[strays:]
        end = time.process_time()
    is_wrong = (found >= 0) & (solid.whole_of_face[found] != solid.whole_of_face[numbers[strays:]])
    return {
        "align": aligned - start,
        "assign": end - aligned,
        "both": end - start,
        "peak": peak_megabytes(),
        "baseline": cpu_seconds(lambda: solid.nearest(places)),
        "assigned": (found >= 0).mean(),
        "wrong": is_wrong.sum(),
        "poses": len(poses),
    }


def main() -> int:
    if not MODEL.is_file():
        print(f"there is no {MODEL}; set PROBECAST_DATA")
        return int(not QUICK)
    model = read_step(MODEL)
    solid = solid_of_step(model.text_for_kernel()).only(*model.annotations.solids.values())
    claims = {}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for has_normals in (False,) if QUICK else (False, True):
            case = "with normals" if has_normals else "without normals"
            small, large = (pool.submit(cost, solid, count, has_normals).result() for count in COUNTS)
            for count, each in zip(COUNTS, (small, large), strict=True):
                print(
                    f"{count} points {case}: {each['align']:.1f} s of CPU to align "
                    f"and {each['assign']:.1f} s to assign, "
                    f"or {each['both'] / each['baseline']:.1f} searches; peak {each['peak']:.0f} MB; "
                    f"{100 * each['assigned']:.1f} % assigned, {each['wrong']} to a wrong face"
                )
            growth = large["both"] / small["both"]
            print(f"ten times the points cost {growth:.1f} times as much")
            claims |= {
                f"{case}, it takes under a minute of CPU": large["both"] < 60,
                f"{case}, the peak is under 2 GB": large["peak"] < 2000,
                f"{case}, ten times the points cost at most 12 times as much": growth <= 12,
                f"{case}, there is one pose, and no point on a wrong face": (large["poses"], large["wrong"])
                == (1, 0),
            }
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
