"""One sampling, tried on true parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from probecast.errors import InputError
from probecast.geometry.patterns import Pattern
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.methods.task import Task
from probecast.studies.perfect_task import build_true_problem
from probecast.studies.true_errors import (
    Errors,
    Measuring,
    SamplingUncertainty,
    TrialOutcome,
    TrialParts,
    budget_blocks,
)
from probecast.tolerancing.characteristics.size import LinearSize
from probecast.tolerancing.feature import Feature, sampled
from probecast.tolerancing.filters import POINTS_UNFILTERED, TOO_FEW_PER_CUTOFF
from probecast.tolerancing.model import needed_features

Sampling = Mapping[str, Pattern]  # by feature


@dataclass(frozen=True)
class Trial:
    """One sampling, to be tried for some characteristics on some blocks of parts."""

    sampling: Sampling
    names: tuple[str, ...]  # of the characteristics
    blocks: range
    in_full: bool = False  # probe all features, and give a result with budgets
    scaled_source: str | None = None  # a source or term whose errors are multiplied by `factor`
    factor: float = 1.0


def run_trial(shared: tuple[Task, TrialParts], trial: Trial) -> TrialOutcome:
    """What the sampling achieves. A characteristic without true values need only be evaluable, and gets U = 0."""
    task, trial_parts = shared
    try:
        problem = build_true_problem(sampled_task(task, trial), {}, with_form=False)
        faults = _sampling_faults(problem)
        judged = [
            name for name in problem.model.characteristics if name in trial_parts.truths.keys() - faults
        ]
        problem = replace(problem, model=problem.model.restricted(judged))
        outcome = _judge(trial_parts, trial, problem) if judged else TrialOutcome({})
    except InputError as error:
        return TrialOutcome(dict.fromkeys(trial.names, SamplingUncertainty(fault=str(error))))
    uncertainties = dict(outcome.uncertainties)
    for name in trial.names:
        unjudged = SamplingUncertainty(fault=faults[name]) if name in faults else SamplingUncertainty(U=0.0)
        uncertainties.setdefault(name, unjudged)
    return TrialOutcome(uncertainties, outcome.result if trial.in_full else None)


def sampled_task(task: Task, trial: Trial) -> Task:
    """The task of the perfect part, probed in the trial's patterns."""
    characteristics = {name: task.characteristics[name] for name in trial.names}
    needed = needed_features(characteristics.values(), task.features)
    features = {name: feature for name, feature in task.features.items() if trial.in_full or name in needed}
    for name in trial.sampling.keys() & features.keys():
        feature = features[name]
        assert isinstance(feature, Feature) and feature.nominal is not None
        features[name] = replace(sampled(feature, feature.nominal.patch, trial.sampling[name]), notes=())
    characteristics = {name: each.at_planned(features) for name, each in characteristics.items()}
    return replace(task, features=features, characteristics=characteristics, lenient=True)


def _sampling_faults(problem: Problem) -> dict[str, str]:
    """Why the points do not do for some characteristics: they cannot be evaluated, filtered or decided."""
    faults, filters = dict(problem.model.skipped), problem.model.setup.filters
    for name, characteristic in problem.model.characteristics.items():
        if characteristic.is_form and (doubt := characteristic.doubt(problem.model.measured())):
            faults[name] = doubt
        if isinstance(characteristic, LinearSize) and characteristic.lacks_opposite_points(
            problem.model.measured()
        ):
            faults[name] = "no two of its points lie opposite"
        for feature in measured_features(problem, characteristic.references):
            for message in filters[feature].messages if feature in filters else ():
                if message.code in (TOO_FEW_PER_CUTOFF, POINTS_UNFILTERED):
                    faults[name] = message.text
    return faults


def _judge(trial_parts: TrialParts, trial: Trial, problem: Problem) -> TrialOutcome:
    """The uncertainty of each of the problem's characteristics, all of which have true values."""
    measuring = Measuring(
        trial_parts=trial_parts,
        problem=problem,
        places=trial_parts.parts.at(problem.model.probing),
        budget_blocks=budget_blocks(trial.blocks, trial_parts.block_size) if trial.in_full else range(0),
        scaled_source=trial.scaled_source,
        factor=trial.factor,
    )
    return measuring.judge(Errors.joined([measuring.errors(block) for block in trial.blocks]))
