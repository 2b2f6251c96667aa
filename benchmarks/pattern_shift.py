"""10,000 runs of a six-hole pattern at maximum material with datum shift, against SciPy's SLSQP.

Both solve the same problem on one core: each hole's wall must clear its pin, and the bore its boundary, at the
points and on the arcs between them. Both get the fitted frame and radii, and start from the measured part's optimum.
A second ratio sets our whole runs, with all errors drawn and all features fitted, against that same SLSQP fit alone.
"""

import sys

import numpy as np
from common import QUICK, seconds, verdict
from scipy.optimize import minimize

import probecast
from probecast.geometry.zone_fit.fit import fit_zones
from probecast.methods.problem import build_problem
from probecast.process_state import single_threaded_blas
from probecast.simulation.blocks import Block, Simulation, run_block
from probecast.tolerancing.part import Part

RUNS = 200 if QUICK else 10_000
HOLE, BORE = 10.3, 50.8  # the maximum-material sizes
ANGLES = np.radians(np.arange(30, 360, 60))
PLACES = 57 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def task() -> probecast.Task:
    """A synthetic flange whose holes lie 0.16 mm off, on a bore that allows a shift of 0.076 mm."""
    rng = np.random.default_rng(1)

    def cylinder(centre: np.ndarray, diameter: float, count: int, size: float) -> dict:
        angle, depth = (
            each.ravel() for each in np.meshgrid(np.arange(count) * 2 * np.pi / count, [-12.0, -3.0])
        )
        radii = rng.normal(diameter / 2, 0.001, (len(angle), 1))
        points = np.column_stack([centre + radii * np.column_stack([np.cos(angle), np.sin(angle)]), depth])
        return {"shape": "cylinder", "points": points, "side": "inner", "size": [size, size + 0.2]}

    holes = {
        f"hole{number}": cylinder(place + rng.normal([0.16, -0.03], 0.012), HOLE + 0.04, 8, HOLE)
        for number, place in enumerate(PLACES)
    }
    face = {"shape": "plane", "points": np.column_stack([1.2 * PLACES, np.zeros(6)]), "normal": (0, 0, 1)}
    position = {
        "type": "position",
        "features": list(holes),
        "nominals": [{"x": x, "y": y} for x, y in PLACES.tolist()],
    }
    return probecast.make_task(
        features={"A": face, "B": cylinder(np.zeros(2), BORE + 0.152, 12, BORE), **holes},
        characteristics={"holes": position | {"datums": ["A", "B(M)"], "material": "maximum"}},
        instrument={"mpe": "1.8 + L/300"},
        standard="asme",
        axes={"x": (1, 0, 0), "z": (0, 0, 1)},
    )


def arcs(rings: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """For each point of rings (..., n) in the complex plane: itself, the next one, and the centre of their arc."""
    following = np.roll(rings, -1, axis=-1)
    chords = following - rings
    centres = (rings + following) / 2 + 1j * chords * np.sqrt(radii**2 / np.abs(chords) ** 2 - 0.25)
    return np.stack([rings, following, centres, radii + 0 * rings]).reshape(4, -1)


def slsqp(holes: np.ndarray, bore: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The shift, the rotation as an arc at the holes, and the tolerance, from the `arcs` of the holes and the bore."""
    walls, count = np.hstack([holes, bore]), holes.shape[1]
    pins = np.r_[np.repeat(PLACES @ [1, 1j], count // len(PLACES)), np.zeros(bore.shape[1])]
    sizes = np.r_[np.full(count, HOLE), np.full(bore.shape[1], BORE)]

    def room(unknowns: np.ndarray) -> np.ndarray:
        first, second, centre = walls[:3] * np.exp(1j * unknowns[2] / 57) + complex(*unknowns[:2]) - pins
        is_within = ((centre / (first - centre)).imag < 0) & ((centre / (second - centre)).imag > 0)
        nearest = np.where(
            is_within, walls[3].real - np.abs(centre), np.minimum(np.abs(first), np.abs(second))
        )
        return 2 * nearest - sizes + unknowns[3] * (sizes == HOLE)

    constraints = {"type": "ineq", "fun": room}
    return minimize(
        lambda x: x[3], start, jac=lambda _: np.eye(4)[3], constraints=constraints, method="SLSQP", tol=1e-8
    ).x


def main() -> int:
    problem = build_problem(task())
    simulation, pattern = (
        Simulation(problem.model, problem.all_sources, 0),
        problem.model.characteristics["holes"],
    )
    part = Part(problem.model.setup, simulation.displaced(simulation.points, Block(0, RUNS)))
    gauge = pattern.gauge(part)
    zones, layout = (
        gauge.with_datums(pattern.zones(part, gauge.frame)),
        problem.model.setup.choices["gauge", gauge.key],
    )

    def walls(name: str, run: int) -> np.ndarray:
        return arcs(flat[name][run].reshape(2, -1), part.element(name).radius[run])

    flat = {
        name: gauge.frame.coordinates(part.points(name))[:, :, :2] @ [1, 1j]
        for name in (*pattern.features, "B")
    }
    problems = [
        (np.hstack([walls(name, run) for name in pattern.features]), walls("B", run))
        for run in range(RUNS // 50)
    ]
    with single_threaded_blas():
        start = slsqp(*problems[0], np.zeros(4))
        theirs = [slsqp(*each, start)[3] for each in problems]
        gap = np.abs(pattern.values(part)[: len(theirs)] - theirs).max()
        baseline = seconds(lambda: [slsqp(*each, start) for each in problems], 3) / len(problems)
        fit = seconds(lambda: fit_zones(zones, gauge.frame.transform, layout), 3) / RUNS
        whole = (
            seconds(lambda: [run_block(simulation, each) for each in simulation.blocks(0, RUNS)], 3) / RUNS
        )
    print(f"SLSQP: {baseline * 1e3:.2f} ms a fit, and at most {gap * 1e3:.2g} µm from ours")
    print(f"our fit: {fit * 1e6:.1f} µs, ratio {baseline / fit:.0f}")
    print(f"our whole run: {whole * 1e6:.1f} µs, ratio {baseline / whole:.0f}")
    return verdict(
        {
            "the fit goes at 100 times the rate of SLSQP or more": baseline / fit >= 100,
            "both find the same value within 0.1 µm": gap < 1e-4,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
