"""1000 artefacts of 10,000 runs: ten million minimum-zone spheres, against SciPy doing one linearised fit alone.

The time includes the set-up, the perfect sphere and the budget. The floor is the time that NumPy takes to draw
the noise of ten million runs. `predict` itself draws less, since the artefacts of a group share their errors.
"""

import sys

import numpy as np
from common import QUICK, linprog_seconds, peak_megabytes, probing_test_directions, seconds, verdict

import probecast
from probecast.simulation.workers import available_cores

ARTEFACTS, RUNS = (20, 2000) if QUICK else (1000, 10_000)
INSTRUMENTS = {
    "probe noise only": {"probe": {"noise": "5 nm"}},
    "every data-sheet source": {"mpe": "0.05 + L/1000"},
}


def seconds_a_fit(instrument: dict, workers: int | None, artefacts: int) -> float:
    task = probecast.make_task(
        features={"ball": {"shape": "sphere", "diameter": 4, "sampling": "iso-10360", "form": "100 nm"}},
        characteristics={"form": {"type": "sphericity", "feature": "ball"}},
        instrument=instrument,
    )
    probecast.predict(task, artefacts=1, runs=10)  # loads the kernels
    return (
        seconds(lambda: probecast.predict(task, artefacts=artefacts, runs=RUNS, workers=workers))
        / artefacts
        / RUNS
    )


def main() -> int:
    baseline = linprog_seconds(np.column_stack([probing_test_directions(), np.ones(25)]), 300)
    rng = np.random.Generator(np.random.SFC64(0))
    floor = seconds(lambda: rng.standard_normal((2048, 25)), repeats=50) / 2048
    print(f"linprog {baseline * 1e3:.2f} ms a fit; drawing one run's noise {floor * 1e6:.2f} µs on one core")
    ratios = {}
    for name, instrument in INSTRUMENTS.items():
        ours, alone = seconds_a_fit(instrument, None, ARTEFACTS), seconds_a_fit(instrument, 1, ARTEFACTS // 5)
        ratios[name] = baseline / ours
        print(
            f"{name}: {ours * ARTEFACTS * RUNS:.1f} s on {available_cores()} cores, {ours * 1e6:.2f} µs a fit, ratio "
            f"{ratios[name]:.0f}; one core {alone * 1e6:.2f} µs, ratio {baseline / alone:.0f}, "
            f"{alone / floor:.1f} times the floor; peak {peak_megabytes():.0f} MB"
        )
    return verdict(
        {
            "with probe noise, it runs at 500 times the rate of linprog or more": ratios["probe noise only"]
            >= 500,
            "in under 500 MB": peak_megabytes() < 500,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
