"""One sampling, tried on true parts: its errors are the measured values less those of the whole surfaces.

For errors e over the parts, and the user's own terms t,

    u = √(mean(e²) + t²),  U = k u.

The mean square holds the bias as well as the spread. U is raised where it would cover too few of the errors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.form.true_parts import PartDraw, TrueParts
from probecast.geometry.patterns import Pattern
from probecast.instruments.form_source import NAME as FORM
from probecast.methods.finding import Finding
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.methods.statement import build_result
from probecast.methods.task import Task
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.sampler import MOST_FAILED
from probecast.studies.perfect_task import build_true_problem
from probecast.tolerancing.feature import Feature, sampled
from probecast.tolerancing.filters import POINTS_UNFILTERED, TOO_FEW_PER_CUTOFF
from probecast.tolerancing.model import needed_features
from probecast.units import result_unit

Sampling = Mapping[str, Pattern]  # by feature

COVERAGE = 0.95
_MARGIN = 2  # standard errors of U
_BUDGET_RUNS = 1000
_NO_ZONE = 1e-9  # a true value below this is rounding, of which no share can be missed


@dataclass(frozen=True)
class TrialParts:
    """The numbered blocks of true parts. Every sampling meets the same ones, so that chance favours none."""

    task: Task  # the perfect one
    parts: TrueParts
    seed: int
    block_size: int
    truths: Mapping[str, Floats] = field(default_factory=dict)  # by characteristic, (blocks, block_size)

    def draw(self, block: int) -> PartDraw:
        rng = stream(self.seed, "true parts", block)
        return self.parts.draw(lambda _: rng, self.block_size)


def true_values(trial_parts: TrialParts, block: int) -> dict[str, Floats]:
    """Each characteristic's true values on one block of parts."""
    return trial_parts.parts.values(trial_parts.draw(block), stream(trial_parts.seed, "short waves", block))


@dataclass(frozen=True)
class Trial:
    """One sampling, to be tried for some characteristics on some blocks of parts."""

    sampling: Sampling
    names: tuple[str, ...]  # of the characteristics
    blocks: range
    in_full: bool = False  # probe all features, and give a result with budgets
    scaled_source: str | None = None  # a source or term whose errors are multiplied by `factor`
    factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class SamplingUncertainty:
    """What a sampling achieves for one characteristic, in the units of a result."""

    U: float = math.inf  # infinite where the sampling cannot be evaluated
    error: float = 0.0  # the Monte Carlo standard error of U
    u: float = math.nan  # the spread of the errors about their mean
    bias: float = math.nan
    missed: float = 0.0  # of a zone, the share of its true value that the points miss on average
    fault: str = ""  # why it cannot be evaluated

    @property
    def at_most(self) -> float:
        """U with a margin for its Monte Carlo error. This must fit under a target."""
        return self.U + _MARGIN * self.error


@dataclass(frozen=True)
class TrialOutcome:
    uncertainties: dict[str, SamplingUncertainty]  # by characteristic
    result: EvaluationRecord | None = None  # of a trial `in_full`, if any characteristic could be evaluated


@dataclass(frozen=True)
class _Errors:
    """Measured less true values, each (parts, m)."""

    of_form: Floats  # with an instrument that makes no error
    total: Floats
    by_source: dict[str, Floats]  # what each source adds, on the first parts of a trial `in_full`


def run_trial(trial_parts: TrialParts, trial: Trial) -> TrialOutcome:
    """What the sampling achieves. A characteristic without true values need only be evaluable, and gets U = 0."""
    try:
        problem = _sampled_problem(trial_parts.task, trial)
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


def _sampled_problem(task: Task, trial: Trial) -> Problem:
    """The problem of the perfect part, probed in the trial's patterns."""
    characteristics = {name: task.characteristics[name] for name in trial.names}
    needed = needed_features(characteristics.values(), task.features)
    features = {name: feature for name, feature in task.features.items() if trial.in_full or name in needed}
    for name in trial.sampling.keys() & features.keys():
        feature = features[name]
        assert isinstance(feature, Feature) and feature.nominal is not None
        features[name] = replace(sampled(feature, feature.nominal.patch, trial.sampling[name]), notes=())
    task = replace(task, features=features, characteristics=characteristics, lenient=True)
    return build_true_problem(task, {}, with_form=False)


def _sampling_faults(problem: Problem) -> dict[str, str]:
    """Why the points do not do for some characteristics: they cannot be evaluated, filtered or decided."""
    faults, filters = dict(problem.model.skipped), problem.model.setup.filters
    for name, characteristic in problem.model.characteristics.items():
        if characteristic.is_form and (doubt := characteristic.doubt(problem.model.measured())):
            faults[name] = doubt
        for feature in measured_features(problem, characteristic.references):
            for message in filters[feature].messages if feature in filters else ():
                if message.code in (TOO_FEW_PER_CUTOFF, POINTS_UNFILTERED):
                    faults[name] = message.text
    return faults


def _simulate(trial_parts: TrialParts, trial: Trial, problem: Problem) -> _Errors:
    """The errors of measuring each true part once, on a drawn instrument."""
    model, size = problem.model, trial_parts.block_size
    places = trial_parts.parts.at(model.probing)
    simulation = Simulation(model, problem.sources, trial_parts.seed)
    # Telling the form's share apart takes a second evaluation, which the search for an unbiased value can spare.
    is_biased = any(each.bias(model.measured()) != "none" for each in model.characteristics.values())
    separates_form = trial.in_full or trial.scaled_source == FORM or is_biased
    form_factor = trial.factor if trial.scaled_source == FORM else 1.0
    of_form, total = [], []
    by_source: dict[str, list[Floats]] = {source.name: [] for source in problem.sources if trial.in_full}

    def instrument_errors(block: int, source: str | None = None) -> Floats:
        return simulation.displaced(simulation.points, Block(block, size, source)) - simulation.points

    for number, block in enumerate(trial.blocks):
        true = np.column_stack([trial_parts.truths[name][block] for name in model.characteristics])
        points = places.points(trial_parts.draw(block))
        without_errors = model.evaluate(points) if separates_form else true
        if number * size < _BUDGET_RUNS:
            for source, own in by_source.items():
                own.append(model.evaluate(points + instrument_errors(block, source)) - without_errors)
        points += instrument_errors(block)
        if trial.scaled_source not in (None, FORM):
            points += (trial.factor - 1) * instrument_errors(block, trial.scaled_source)
        of_form.append(form_factor * (without_errors - true))
        total.append(model.evaluate(points) - without_errors + of_form[-1])
    joined = {source: np.concatenate(own) for source, own in by_source.items()}
    return _Errors(np.concatenate(of_form), np.concatenate(total), joined)


def _judge(trial_parts: TrialParts, trial: Trial, problem: Problem) -> TrialOutcome:
    """The uncertainty of each of the problem's characteristics, all of which have true values."""
    errors, terms = _simulate(trial_parts, trial, problem), {n: dict(own) for n, own in problem.terms.items()}
    findings, samples, missed, uncertainties = {}, {}, {}, {}
    for column, (name, characteristic) in enumerate(problem.model.characteristics.items()):
        good = np.isfinite(errors.total[:, column])
        if (failed := int(np.sum(~good))) > MOST_FAILED * len(good):
            uncertainties[name] = SamplingUncertainty(fault=f"a fit fails on {failed} of {len(good)} parts")
            continue
        if failed:
            problem.messages.warn(
                "artefacts-failed",
                f"a fit failed on {failed} of {len(good)} parts, which are left out",
                characteristic=name,
            )
        # Noise widens a zone, and must not be credited with making up for the peaks that the points miss.
        sample = max(errors.total[good, column], errors.of_form[good, column], key=_rms)
        samples[name] = sample * result_unit(characteristic.dimension).factor
        true = np.nanmean(trial_parts.truths[name][trial.blocks.start : trial.blocks.stop])
        if characteristic.takes_tolerance and true > _NO_ZONE:
            missed[name] = -float(errors.of_form[good, column].mean() / true)
        scaled_term = 0.0
        if trial.scaled_source is not None and trial.scaled_source in terms[name]:
            scaled_term = trial.factor * terms[name].pop(trial.scaled_source).standard
        budget = {
            source: _rms(own[:, column]) for source, own in {FORM: errors.of_form, **errors.by_source}.items()
        }
        findings[name] = Finding(u=math.hypot(_rms(sample), scaled_term), budget=budget, measurand="surface")
    if not findings:
        return TrialOutcome(uncertainties)
    result = build_result(replace(problem, terms=terms), "plan", findings, {})
    for name, estimate in result.characteristics.items():
        uncertainties[name] = _uncertainty(estimate, samples[name], missed.get(name, 0.0))
    return TrialOutcome(uncertainties, result)


def _uncertainty(estimate: Estimate, errors: Floats, missed: float) -> SamplingUncertainty:
    """The uncertainty from a sample of `errors`, and the `estimate` that joins their rms with the terms."""
    terms_variance = max(estimate.u**2 - _rms(errors) ** 2, 0.0)
    # Errors with a long tail need more than k times their rms, to cover what k covers of a normal distribution.
    coverage = min(COVERAGE, math.erf(estimate.k / math.sqrt(2)))
    tail = float(np.quantile(np.abs(errors), coverage))
    expanded = max(estimate.U, math.sqrt(tail**2 + estimate.k**2 * terms_variance))
    # The mean square has the standard error std(e²)/√n, and its root has half the relative error.
    relative = float(np.std(errors**2)) / (2 * math.sqrt(len(errors)) * estimate.u**2) if estimate.u else 0.0
    return SamplingUncertainty(
        U=expanded,
        error=relative * expanded,
        u=math.sqrt(errors.var() + terms_variance),
        bias=float(errors.mean()),
        missed=missed,
    )


def _rms(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return math.sqrt(float(finite @ finite) / max(len(finite), 1))
