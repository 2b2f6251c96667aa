"""The U that an evaluation will state where it has to infer a form that the study only assumes.

Such an evaluation knows less than the study: it allows for shapes that could hide between the points. With few
points its U is many times the errors of the assumed form. The expected U is therefore raised to the mean U of
some artefacts that are evaluated as a real part will be.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.errors import InputError
from probecast.methods.monte_carlo import simulate
from probecast.methods.task import Task
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.executors import Executor, Serial
from probecast.simulation.settings import Settings
from probecast.studies.assumed_forms import AssumedForm, assumed_features
from probecast.studies.perfect_task import build_true_problem
from probecast.studies.prediction.artefacts import Artefacts
from probecast.studies.true_errors import StatedUncertainty
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import needed_features
from probecast.tolerancing.references import dependencies

# Artefacts times features whose form is inferred, and the bounds of the artefacts.
_WORK, _ARTEFACTS = 400, (8, 24)
# A study that is asked to be quick gets one artefact for so many of its runs, and at least so many.
_RUNS_AN_ARTEFACT, _FEWEST = 25, 3
_RUNS = 200
_FEW_POINTS = 500  # between more than these, the inferred form adds little to the assumed one


@dataclass(frozen=True)
class _Evaluating:
    task: Task  # in which the assumed forms are unknown again
    artefacts: Artefacts
    instrument: Simulation


def stated_uncertainties(
    task: Task, names: Iterable[str], settings: Settings, executor: Executor
) -> Mapping[str, StatedUncertainty]:
    """What evaluations state for those of a perfect task's characteristics `names` that rest on an assumed form."""
    features = task.features
    inferred = {name for name, each in assumed_features(task).items() if each.shape != "point"}
    sparse = {
        name
        for name, each in assumed_features(task).items()
        if name in inferred and len(each.points) <= _FEW_POINTS
    }
    wanted = {
        name: task.characteristics[name]
        for name in names
        if not sparse.isdisjoint(dependencies(task.characteristics[name].references, features))
    }
    if not wanted or settings.only:
        return {}
    inferred.intersection_update(needed_features(wanted.values(), features))
    task = replace(task, characteristics=wanted, lenient=True)
    unknown = replace(task, features={**features, **{name: _unknown(task, name) for name in inferred}})
    drawn = Artefacts.of(task, settings.seed)
    problem = build_true_problem(task, drawn.points(0), with_form=False)
    evaluating = _Evaluating(unknown, drawn, Simulation(problem.model, problem.sources, settings.seed))
    count = int(np.clip(_WORK // len(inferred), *_ARTEFACTS))
    if settings.runs is not None:
        count = min(count, max(settings.runs // _RUNS_AN_ARTEFACT, _FEWEST))
    found: dict[str, list[float]] = {}
    for done, stated in enumerate(executor.map(_evaluate, evaluating, range(count)), 1):
        for name, size in stated.items():
            found.setdefault(name, []).append(size)
        if settings.progress is not None:
            settings.progress("Inferring the form", done, count)
    return {
        name: StatedUncertainty(
            float(np.mean(sizes)), float(np.std(sizes)) / math.sqrt(max(len(sizes) - 1, 1))
        )
        for name, sizes in found.items()
    }


def _unknown(task: Task, name: str) -> Feature:
    feature = task.features[name]
    assert isinstance(feature, Feature) and isinstance(feature.form, AssumedForm)
    return replace(feature, form=None, form_choice=feature.form.choice)


def _evaluate(evaluating: _Evaluating, number: int) -> dict[str, float]:
    """Each U of one artefact, which is measured once. An artefact that cannot be evaluated gives none."""
    seed = int(stream(evaluating.artefacts.seed, "measurement", number).integers(2**63))
    instrument = replace(evaluating.instrument, seed=seed)
    errors = instrument.displaced(instrument.points, Block(0, 1))[0] - instrument.points
    rows = instrument.model.probing.slices
    points = {name: own + errors[rows[name]] for name, own in evaluating.artefacts.points(number).items()}
    try:
        problem = build_true_problem(evaluating.task, points)
        result = simulate(problem, Settings(runs=_RUNS, seed=seed, budget=False), Serial())
    except InputError:
        return {}
    return {name: estimate.U for name, estimate in result.characteristics.items()}
