"""Claim: parts exceed the default prediction as seldom as it says, whatever the size of their form.

It also shows what the paper's own procedure gives. The parts are synthetic: the 25 points of a 4 mm sphere, with
white form and white noise that are drawn here. Each is evaluated as a real measurement would be.
"""

import sys

import numpy as np
from common import QUICK, verdict
from scipy.stats import betabinom

import probecast

NOISE = 5e-6  # mm
FORMS = (0.2, 1, 20)  # times the noise; the last is the paper's 100 nm
ARTEFACTS, PARTS, RUNS = (20, 5, 200) if QUICK else (1000, 300, 2000)


def sphere_task(**keys: object) -> probecast.Task:
    return probecast.make_task(
        instrument={"kind": "cmm", "probe": {"noise": NOISE}},
        features={"ball": {"shape": "sphere", "side": "outer", **keys}},
        characteristics={"pv": {"type": "sphericity", "feature": "ball"}},
    )


def measured_u(nominal: np.ndarray, form: float, rng: np.random.Generator) -> float:
    """The u that `evaluate` states for one drawn and measured part."""
    deviations = rng.normal(0, form, (len(nominal), 1)) + rng.normal(0, NOISE, (len(nominal), 1))
    points = nominal * (1 + deviations / np.linalg.norm(nominal, axis=1, keepdims=True))
    return probecast.evaluate(sphere_task(points=points), runs=RUNS, workers=1).characteristics["pv"].u


def main() -> int:
    rng, holds = np.random.default_rng(0), True
    for form in FORMS:
        task = sphere_task(diameter=4, sampling="iso-10360", form=form * NOISE)
        parts = np.array([measured_u(task.features["ball"].points, form * NOISE, rng) for _ in range(PARTS)])
        print(f"form of {form:g} times the noise: the parts' median u is {np.median(parts) * 1e6:.2f} nm")
        for procedure in ("measured", "paper"):
            found = probecast.predict(task, artefacts=ARTEFACTS, runs=RUNS, procedure=procedure, workers=1)
            forecast = found.characteristics["pv"]
            above = int((parts > forecast.u).sum())
            print(
                f"  {procedure}: largest u {forecast.u * 1e6:.2f} nm, median {forecast.u_median * 1e6:.2f} nm; "
                f"{above} of {PARTS} parts exceed it"
            )
            if procedure == "measured":  # the count above the largest of like artefacts is beta-binomial
                holds &= betabinom.sf(above - 1, PARTS, 1, ARTEFACTS) > 0.01 / len(FORMS)
    return verdict({"parts exceed the default prediction no more often than it says": bool(holds)})


if __name__ == "__main__":
    sys.exit(main())
