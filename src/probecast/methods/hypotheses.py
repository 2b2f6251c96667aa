"""Whether the camera's parameters may be taken as normal, for one task (Caja et al. 2016)."""

from dataclasses import replace
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.optical.instrument import HYPOTHESES, OpticalCmm
from probecast.instruments.optical.sources import CameraParameters
from probecast.messages import note, warning
from probecast.methods.problem import build_problem
from probecast.methods.task import Task
from probecast.results.evaluation import EvaluationRecord
from probecast.results.header import changed, with_messages
from probecast.simulation.blocks import Simulation
from probecast.simulation.sampler import Sampler
from probecast.simulation.settings import Settings
from probecast.simulation.workers import open_executor
from probecast.statistics.bounds import shortest_interval
from probecast.units import result_unit

FEWEST_RUNS = 20_000  # fewer leave an interval's width too noisy to compare
TOLERANCE = 0.05  # of u and of the interval's width
UNCORRELATED = "uncorrelated"


def compare_hypotheses(task: Task, settings: Settings, result: EvaluationRecord) -> EvaluationRecord:
    """`result` with the comparison in `details["hypotheses"]`, and its verdict among the notes or warnings.

    All hypotheses use the same random numbers, so their differences are far less noisy than each result is.
    """
    if not isinstance(task.instrument, OpticalCmm):
        raise InputError("only an optical CMM has hypotheses to compare")
    problem = build_problem(task, settings.only)
    camera = task.instrument.camera
    if not any(isinstance(source, CameraParameters) for source in problem.sources):
        raise InputError("the source camera.parameters is off, so there are no hypotheses to compare")
    usable = [name for name in HYPOTHESES if name != "kernel-density" or camera.draws is not None]
    distributions = {str(name): camera.distribution(name) for name in usable}
    distributions[UNCORRELATED] = distributions["normal"].independent()
    runs = max(settings.runs or 0, FEWEST_RUNS)
    changes = {}
    with open_executor(settings) as executor:
        for name, distribution in distributions.items():
            sources = tuple(
                replace(s, distribution=distribution) if isinstance(s, CameraParameters) else s
                for s in problem.sources
            )
            sampler = Sampler(Simulation(problem.model, sources, settings.seed), executor, settings.progress)
            changes[name] = sampler.fixed(runs).changes
    table = {}
    for column, name in enumerate(problem.model.characteristics):
        if estimate := result.characteristics.get(name):
            scale = result_unit(problem.model.characteristics[name].dimension).factor
            table[name] = _compare(
                {key: estimate.value + scale * own[:, column] for key, own in changes.items()}
            )

    if failing := [name for name, row in table.items() if not row["normal_adequate"]]:
        verdict = f"the normal hypothesis is not adequate for {', '.join(failing)}"
        if task.instrument.hypothesis == "normal":
            message = warning(
                "hypothesis-inadequate", f'{verdict}: set hypothesis = "{usable[1]}" in the instrument'
            )
        else:
            message = note("hypothesis-needed", verdict)
    else:
        others = " and ".join(usable[1:])
        message = note(
            "hypothesis-adequate",
            f"the normal hypothesis is adequate: {others} marginals agree with it to {TOLERANCE:.0%}",
        )
    result = changed(result, details={**result.details, "hypotheses": table})
    return with_messages(result, last=[message])


def _compare(samples: dict[str, Floats]) -> dict[str, Any]:
    """The figures of each hypothesis's values, and whether all marginals agree with the normal ones."""
    figures: dict[str, Any] = {}
    measures = {}
    for name, runs in samples.items():
        runs = runs[np.isfinite(runs)]
        u, (low, high) = float(runs.std(ddof=1)), shortest_interval(runs)
        figures[name] = {"mean": float(runs.mean()), "u": u, "shortest_interval": [low, high]}
        # The shortest interval's place is noisy, so skew is judged by the symmetric one's middle.
        measures[name] = np.array([u, high - low, np.quantile(runs, [0.025, 0.975]).mean()])
    normal = measures.pop("normal")
    del measures[UNCORRELATED]
    allowed = TOLERANCE * np.array([normal[0], normal[1], normal[1] / 2]) + 1e-12
    return figures | {
        "normal_adequate": all((np.abs(own - normal) <= allowed).all() for own in measures.values())
    }
