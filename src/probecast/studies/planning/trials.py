"""One sampling, tried on true parts: its errors are the measured values less those of the whole surfaces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.patterns import Pattern
from probecast.instruments.form_source import NAME as FORM
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.methods.statement import Finding, build_result
from probecast.results.evaluation import Result
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.sampler import MOST_FAILED
from probecast.studies.prediction.perfect import build_true_problem
from probecast.studies.prediction.true_parts import Draw, TrueParts
from probecast.tolerancing.feature import Feature, sampled
from probecast.tolerancing.filters import POINTS_UNFILTERED, TOO_FEW_PER_CUTOFF
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.units import result_unit

COVERAGE = 0.95
_MARGIN = 2  # standard errors of U
_BUDGET_RUNS = 1000


@dataclass(frozen=True)
class TrialParts:
    """Every sampling meets the same parts, in blocks of `size`."""

    parts: TrueParts
    seed: int
    size: int
    truths: Mapping[str, Floats] = field(default_factory=dict)  # (blocks, size)

    def draw(self, block: int) -> Draw:
        return self.parts.draw(stream(self.seed, "true parts", block), self.size)


def true_block(trial_parts: TrialParts, block: int) -> dict[str, Floats]:
    draw = trial_parts.draw(block)
    return trial_parts.parts.values(replace(draw, rng=stream(trial_parts.seed, "short waves", block)))


@dataclass(frozen=True)
class Trial:
    patterns: Mapping[str, Pattern]
    names: tuple[str, ...]  # of the characteristics
    blocks: range
    whole: bool = False  # probe all features, and give the budgets
    scaled: tuple[str, float] = ("", 1.0)  # a source, and a factor on it


@dataclass(frozen=True)
class Score:
    """In the units of a result. U is infinite where the sampling does not do, and `fault` says why."""

    U: float = math.inf
    error: float = 0.0  # the Monte Carlo standard error of U
    u: float = math.nan  # the spread of the errors about their mean
    bias: float = math.nan
    missed: float = 0.0  # of a zone, the share of its true value that the points miss on average
    fault: str = ""

    @property
    def at_most(self) -> float:
        """What must fit under a target."""
        return self.U + _MARGIN * self.error


def run_trial(trial_parts: TrialParts, trial: Trial) -> tuple[dict[str, Score], Result | None]:
    """A characteristic without true values is only checked: the sampling must let it be evaluated."""
    try:
        problem = _posed(trial_parts, trial)
        model, faults = problem.model, _faults(problem)
        judged = np.array(
            [name in trial_parts.truths and name not in faults for name in model.characteristics]
        )
        own = dict(compress(model.characteristics.items(), judged))
        problem = replace(problem, model=replace(model, characteristics=own, values=model.values[judged]))
        scores, result = _scores(trial_parts, trial, problem, faults) if own else ({}, None)
    except InputError as error:
        return dict.fromkeys(trial.names, Score(fault=str(error))), None
    for name in trial.names:
        scores.setdefault(name, Score(fault=faults[name]) if name in faults else Score(U=0.0))
    return scores, result if trial.whole else None


def _faults(problem: Problem) -> dict[str, str]:
    faults, filters = dict(problem.model.skipped), problem.model.setup.filters
    for name, characteristic in problem.model.characteristics.items():
        for feature in measured_features(problem, characteristic.references):
            for message in filters[feature].messages if feature in filters else ():
                if message.code in (TOO_FEW_PER_CUTOFF, POINTS_UNFILTERED):
                    faults[name] = message.text
    return faults


def _posed(trial_parts: TrialParts, trial: Trial) -> Problem:
    task = trial_parts.parts.task
    characteristics = {name: task.characteristics[name] for name in trial.names}
    needed = dependencies(
        [name for each in characteristics.values() for name in each.references], task.features
    )
    features = {name: feature for name, feature in task.features.items() if trial.whole or name in needed}
    for name in trial.patterns.keys() & features.keys():
        feature, nominal = features[name], nominal_of(features[name])
        assert isinstance(feature, Feature) and nominal is not None
        features[name] = replace(sampled(feature, nominal.patch, trial.patterns[name]), notes=())
    task = replace(task, features=features, characteristics=characteristics, lenient=True)
    return build_true_problem(task, {}, with_form=False)


def _errors(
    trial_parts: TrialParts, trial: Trial, problem: Problem
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """(runs, m): the errors from the form alone, all errors, and in the first runs each source's."""
    model, (scaled, factor) = problem.model, trial.scaled
    probed, simulation = trial_parts.parts.probed(model), Simulation(model, problem.sources, trial_parts.seed)
    part, perfect = model.measured(), model.probing.points
    both = (
        trial.whole
        or scaled == FORM
        or any(each.bias(part) != "none" for each in model.characteristics.values())
    )
    missed, errors = [], []
    alone: dict[str, list[Floats]] = {source.name: [] for source in problem.sources if trial.whole}

    def moves(block: int, source: str | None) -> Floats:
        return simulation.displaced(perfect, Block(block, trial_parts.size, source)) - perfect

    for number, block in enumerate(trial.blocks):
        true = np.column_stack([trial_parts.truths[name][block] for name in model.characteristics])
        points = probed.points(trial_parts.draw(block))
        clean = model.evaluate(points) if both else true
        for source, own in alone.items() if number * trial_parts.size < _BUDGET_RUNS else ():
            own.append(model.evaluate(points + moves(block, source)) - clean)
        points += moves(block, None)
        if scaled not in ("", FORM):
            points += (factor - 1) * moves(block, scaled)
        missed.append((factor if scaled == FORM else 1.0) * (clean - true))
        errors.append(model.evaluate(points) - clean + missed[-1])
    return (
        np.concatenate(missed),
        np.concatenate(errors),
        {s: np.concatenate(own) for s, own in alone.items()},
    )


def _scores(
    trial_parts: TrialParts, trial: Trial, problem: Problem, faults: dict[str, str]
) -> tuple[dict[str, Score], Result | None]:
    missed, errors, alone = _errors(trial_parts, trial, problem)
    (scaled, factor), terms = trial.scaled, {name: dict(own) for name, own in problem.terms.items()}
    findings, samples, shares = {}, {}, {}
    for column, name in enumerate(problem.model.characteristics):
        own, good = errors[:, column], np.isfinite(errors[:, column])
        if (failed := int(np.sum(~good))) > MOST_FAILED * len(good):
            faults[name] = f"a fit fails on {failed} of {len(good)} parts"
            continue
        if failed:
            problem.messages.warn(
                "parts-failed",
                f"a fit failed on {failed} of {len(good)} parts, which are left out",
                characteristic=name,
            )
        # Noise widens a zone, and must not be credited with making up for the peaks that the points miss.
        samples[name] = own = max(own[good], missed[good, column], key=_rms)
        true = np.nanmean(trial_parts.truths[name][trial.blocks.start : trial.blocks.stop])
        if problem.model.characteristics[name].takes_tolerance and true > 1e-9:
            shares[name] = -float(missed[good, column].mean() / true)
        term = factor * terms[name].pop(scaled).standard if scaled in terms[name] else 0.0
        budget = {FORM: _rms(missed[:, column]), **{s: _rms(each[:, column]) for s, each in alone.items()}}
        findings[name] = Finding(u=math.hypot(_rms(own), term), budget=budget, measurand="surface")
    if not findings:
        return {}, None
    result, scores = build_result(replace(problem, terms=terms), "plan", findings, {}), {}
    for name, estimate in result.characteristics.items():
        own = samples[name] * result_unit(problem.model.characteristics[name].dimension).factor
        rest = max(estimate.u**2 - _rms(own) ** 2, 0.0)
        tail = float(np.quantile(np.abs(own), min(COVERAGE, math.erf(estimate.k / math.sqrt(2)))))
        expanded = max(estimate.U, math.sqrt(tail**2 + estimate.k**2 * rest))
        relative = float(np.std(own**2)) / (2 * math.sqrt(len(own)) * estimate.u**2) if estimate.u else 0.0
        scores[name] = Score(
            expanded,
            relative * expanded,
            math.sqrt(own.var() + rest),
            float(own.mean()),
            shares.get(name, 0.0),
        )
    return scores, result


def _rms(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return math.sqrt(float(finite @ finite) / max(len(finite), 1))
