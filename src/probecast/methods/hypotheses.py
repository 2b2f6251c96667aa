"""Whether the camera's parameters may be taken as normal, for one task (Caja et al. 2016)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.optical.camera_table import Hypothesis
from probecast.instruments.optical.instrument import OpticalCmm
from probecast.instruments.optical.sources import CameraParameters
from probecast.messages import Message, note, warning
from probecast.methods.problem import Problem, build_problem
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

    The paper's hypotheses use the same random numbers, so their differences are far less noisy than each result is.
    """
    instrument = task.instrument
    if not isinstance(instrument, OpticalCmm):
        raise InputError("only an optical CMM has hypotheses to compare")

    def under(hypothesis: Hypothesis) -> Problem:
        changed_instrument = instrument.model_copy(update={"hypothesis": hypothesis})
        return build_problem(replace(task, instrument=changed_instrument), settings.only)

    problem, usable = under("normal"), instrument.camera.hypotheses
    if not any(isinstance(source, CameraParameters) for source in problem.sources):
        raise InputError("the source camera.parameters is off, so there are no hypotheses to compare")
    sources = {str(name): (problem if name == "normal" else under(name)).sources for name in usable}
    sources[UNCORRELATED] = tuple(
        replace(s, distribution=s.distribution.independent()) if isinstance(s, CameraParameters) else s
        for s in problem.sources
    )
    runs = max(settings.runs or 0, FEWEST_RUNS)
    changes = {}
    with open_executor(settings) as executor:
        for name, own in sources.items():
            sampler = Sampler(Simulation(problem.model, own, settings.seed), executor, settings.progress)
            changes[name] = sampler.fixed(runs).changes
    table = {}
    for column, name in enumerate(problem.model.characteristics):
        if estimate := result.characteristics.get(name):
            scale = result_unit(problem.model.characteristics[name].dimension).factor
            table[name] = _compare(
                {key: estimate.value + scale * own[:, column] for key, own in changes.items()}
            )
    result = changed(result, details={**result.details, "hypotheses": table})
    return with_messages(result, last=_verdicts(table, instrument.hypothesis, usable))


def _compare(samples: dict[str, Floats]) -> dict[str, Any]:
    """The figures of each hypothesis's values, and whether the normal one will do.

    The refits assume nothing, so each hypothesis is judged by them. Without refits, the normal hypothesis is
    adequate if the other marginals agree with it.
    """
    figures: dict[str, Any] = {}
    measures = {}
    for name, runs in samples.items():
        runs = runs[np.isfinite(runs)]
        u, (low, high) = float(runs.std(ddof=1)), shortest_interval(runs)
        figures[name] = {"mean": float(runs.mean()), "u": u, "shortest_interval": [low, high]}
        # The shortest interval's place is noisy, so skew is judged by the symmetric one's middle.
        measures[name] = np.array([u, high - low, np.quantile(runs, [0.025, 0.975]).mean()])
    del measures[UNCORRELATED]
    if (refits := measures.pop("refits", None)) is None:
        return figures | {
            "normal_adequate": all(_agrees(own, measures["normal"]) for own in measures.values())
        }
    for name, own in measures.items():
        figures[name]["adequate"] = _agrees(own, refits)
    return figures | {"normal_adequate": figures["normal"]["adequate"]}


def _agrees(measures: Floats, reference: Floats) -> bool:
    """Whether u, the interval's width and its middle are those of `reference`."""
    u, width, _ = reference
    return bool((np.abs(measures - reference) <= TOLERANCE * np.array([u, width, width / 2]) + 1e-12).all())


def _verdicts(
    table: dict[str, dict[str, Any]], in_use: Hypothesis, usable: tuple[Hypothesis, ...]
) -> Iterator[Message]:
    """What the comparison says of the normal hypothesis, and of the one that the instrument uses."""
    refitted = "refits" in usable
    remedy = f'set hypothesis = "{"refits" if refitted else usable[1]}" in the instrument'
    if failing := [name for name, row in table.items() if not row["normal_adequate"]]:
        verdict = f"the normal hypothesis is not adequate for {', '.join(failing)}"
        if in_use == "normal":
            yield warning("hypothesis-inadequate", f"{verdict}: {remedy}")
        else:
            yield note("hypothesis-needed", f'{verdict}; the result uses "{in_use}"')
    else:
        others = "the calibration's refits" if refitted else f"{' and '.join(usable[1:])} marginals"
        yield note(
            "hypothesis-adequate",
            f"the normal hypothesis is adequate: {others} agree with it to {TOLERANCE:.0%}",
        )
    is_copula = in_use not in ("normal", "refits")
    if (
        refitted
        and is_copula
        and (failing := [name for name, row in table.items() if not row[in_use]["adequate"]])
    ):
        yield warning(
            "hypothesis-inadequate",
            f"the {in_use} hypothesis is not adequate for {', '.join(failing)}: {remedy}",
        )
