"""The errors of measuring true parts, and the expected U that a prediction and a plan both state.

Each true part is measured once, on a drawn instrument. For its errors e, measured less true, and the user's own
terms t,

    u = √(mean(e²) + t²),  U = k u.

The mean square holds the bias as well as the spread. U is raised where it would cover too few of the errors.

An evaluation with the same form models knows its one part, and takes the bias out of u. No estimate's mean square
error is below the mean of those variances, so this U is no smaller than what it states on average. One that has
to infer the form can state more, and U is then raised to that.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.form.true_parts import PartDraw, PartPlaces, TrueParts
from probecast.instruments.form_source import NAME as FORM
from probecast.instruments.instrument import selects
from probecast.methods.finding import Finding
from probecast.methods.problem import Problem
from probecast.methods.statement import build_result
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.executors import Executor
from probecast.simulation.sampler import MOST_FAILED
from probecast.simulation.settings import Progress
from probecast.units import result_unit

COVERAGE = 0.95
BUDGET_PARTS = 1000
_MARGIN = 2  # standard errors of U
_NO_ZONE = 1e-9  # a true value below this is rounding, of which no share can be missed
_BLOCK_SIZES, _BLOCK_POINTS = (250, 100, 50, 10, 2), 2 * 10**6


def block_size(points: int) -> int:
    """The most parts in a block, if each has so many points."""
    return next((size for size in _BLOCK_SIZES if size * points <= _BLOCK_POINTS), _BLOCK_SIZES[-1])


@dataclass(frozen=True)
class TrialParts:
    """The numbered blocks of true parts. Every sampling meets the same ones, so that chance favours none."""

    parts: TrueParts
    seed: int
    block_size: int
    truths: Mapping[str, Floats] = field(default_factory=dict)  # by characteristic, (blocks, block_size)

    def draw(self, block: int) -> PartDraw:
        rng = stream(self.seed, "true parts", block)
        return self.parts.draw(lambda _: rng, self.block_size)

    def with_truths(
        self, names: Iterable[str], blocks: int, executor: Executor, progress: Progress | None
    ) -> "TrialParts":
        """These parts with the whole surfaces' values of some characteristics, on the first `blocks`."""
        found = []
        for values in executor.map(_true_values, self, range(blocks)):
            found.append(values)
            if progress is not None:
                progress("True parts", len(found) * self.block_size, blocks * self.block_size)
        return replace(self, truths={name: np.array([values[name] for values in found]) for name in names})


def _true_values(trial_parts: TrialParts, block: int) -> dict[str, Floats]:
    return trial_parts.parts.values(trial_parts.draw(block), stream(trial_parts.seed, "short waves", block))


@dataclass(frozen=True)
class StatedUncertainty:
    """The mean U that evaluations state when they infer the form, in the units of a result."""

    U: float
    error: float  # its standard error


@dataclass(frozen=True, kw_only=True)
class SamplingUncertainty:
    """What a sampling achieves for one characteristic, in the units of a result."""

    U: float = math.inf  # infinite where the sampling cannot be evaluated
    error: float = 0.0  # the Monte Carlo standard error of U
    u: float = math.nan  # the spread of the errors about their mean
    bias: float = math.nan
    parts: int = 0  # that gave an error
    missed: float = 0.0  # of a zone, the share of its true value that the points miss on average
    fault: str = ""  # why it cannot be evaluated
    inferred: float | None = None  # the U of evaluations that infer the form, where they will

    def at_least(self, stated: StatedUncertainty | None) -> "SamplingUncertainty":
        """This uncertainty, with a U no smaller than what evaluations will state."""
        if stated is None:
            return self
        larger = stated if stated.U > self.U else self
        return replace(self, U=larger.U, error=larger.error, inferred=stated.U)

    @property
    def at_most(self) -> float:
        """U with a margin for its Monte Carlo error. This must fit under a target."""
        return self.U + _MARGIN * self.error


@dataclass(frozen=True)
class TrialOutcome:
    uncertainties: dict[str, SamplingUncertainty]  # by characteristic
    result: EvaluationRecord | None = None  # with the budgets, if any characteristic could be evaluated


@dataclass(frozen=True)
class Errors:
    """Measured less true values, each (parts, m)."""

    true: Floats  # the true values themselves
    of_form: Floats  # with an instrument that makes no error
    total: Floats
    by_source: dict[str, Floats]  # what each source adds, on the first parts

    @classmethod
    def joined(cls, blocks: Sequence["Errors"]) -> "Errors":
        by_source = {
            source: np.concatenate([each.by_source[source] for each in blocks if each.by_source])
            for source in blocks[0].by_source
        }
        return cls(
            true=np.concatenate([each.true for each in blocks]),
            of_form=np.concatenate([each.of_form for each in blocks]),
            total=np.concatenate([each.total for each in blocks]),
            by_source=by_source,
        )


@dataclass(frozen=True, kw_only=True)
class Measuring:
    """Measures true parts at the points of a problem.

    If its characteristics have no `truths`, their true values are those of the probed points. The form then adds
    what it adds in an evaluation: the errors of the least-squares elements.
    """

    trial_parts: TrialParts
    problem: Problem
    places: PartPlaces
    budget_blocks: range = range(0)  # on which each source is also tried alone
    scaled_source: str | None = None  # a source or term whose errors are multiplied by `factor`
    factor: float = 1.0

    @property
    def is_of_surfaces(self) -> bool:
        return self.problem.model.characteristics.keys() <= self.trial_parts.truths.keys()

    @cached_property
    def _separates_form(self) -> bool:
        """Telling the form's share apart takes a second evaluation, which a search for an unbiased value spares."""
        model = self.problem.model
        is_biased = any(each.bias(model.measured()) != "none" for each in model.characteristics.values())
        return bool(self.budget_blocks) or self.scaled_source == FORM or is_biased

    @property
    def _form_factor(self) -> float:
        if self.problem.only and not any(selects(each, FORM, True) for each in self.problem.only):
            return 0.0
        return self.factor if self.scaled_source == FORM else 1.0

    def errors(self, block: int) -> Errors:
        """The errors of measuring each part of a block once."""
        model, trial_parts = self.problem.model, self.trial_parts
        points = self.places.points(trial_parts.draw(block))
        if self.is_of_surfaces:
            true = np.column_stack([trial_parts.truths[name][block] for name in model.characteristics])
            without_errors = model.evaluate(points) if self._separates_form else true
        else:
            true = without_errors = model.evaluate(points)
            if self.problem.form is not None:
                self.problem.form.add(stream(trial_parts.seed, FORM, block), points)
                without_errors = model.evaluate(points)
        by_source = {
            source.name: model.evaluate(points + self._instrument_errors(block, source.name)) - without_errors
            for source in self.problem.sources
            if block in self.budget_blocks
        }
        points += self._instrument_errors(block)
        if self.scaled_source not in (None, FORM):
            points += (self.factor - 1) * self._instrument_errors(block, self.scaled_source)
        of_form = self._form_factor * (without_errors - true)
        return Errors(true, of_form, model.evaluate(points) - without_errors + of_form, by_source)

    def _instrument_errors(self, block: int, source: str | None = None) -> Floats:
        simulation = Simulation(self.problem.model, self.problem.sources, self.trial_parts.seed)
        runs = Block(block, self.trial_parts.block_size, source)
        return simulation.displaced(simulation.points, runs) - simulation.points

    def judge(self, errors: Errors, counted: Mapping[str, Mask] | None = None) -> TrialOutcome:
        """Each characteristic's uncertainty from its errors. `counted` may give the rows of the parts that count."""
        problem = self.problem
        terms = {name: dict(own) for name, own in problem.terms.items()}
        findings, samples, missed, uncertainties = {}, {}, {}, {}
        for column, (name, characteristic) in enumerate(problem.model.characteristics.items()):
            good = np.isfinite(errors.total[:, column])
            if (failed := int(np.sum(~good))) > MOST_FAILED * len(good):
                fault = f"a fit fails on {failed} of {len(good)} parts"
                uncertainties[name] = SamplingUncertainty(fault=fault)
                continue
            if failed:
                problem.messages.warn(
                    "artefacts-failed",
                    f"a fit failed on {failed} of {len(good)} parts, which are left out",
                    characteristic=name,
                )
            wanted = np.ones(len(good), dtype=bool) if counted is None else counted[name]
            if not (good := good & wanted).any():
                uncertainties[name] = SamplingUncertainty(fault="no part has a value in the range to keep")
                continue
            # Noise widens a zone, and must not be credited with making up for the peaks that the points miss.
            sample = max(errors.total[good, column], errors.of_form[good, column], key=_rms)
            samples[name] = sample * result_unit(characteristic.dimension).factor
            true = np.nanmean(errors.true[:, column])
            if characteristic.takes_tolerance and true > _NO_ZONE:
                missed[name] = -float(errors.of_form[good, column].mean() / true)
            scaled_term = 0.0
            if self.scaled_source is not None and self.scaled_source in terms[name]:
                scaled_term = self.factor * terms[name].pop(self.scaled_source).standard
            by_source = {FORM: errors.of_form, **errors.by_source}
            budget = {source: _rms(own[wanted[: len(own)], column]) for source, own in by_source.items()}
            u = math.hypot(_rms(sample), scaled_term)
            findings[name] = Finding(u=u, budget=budget, measurand="surface")
        if not findings:
            return TrialOutcome(uncertainties)
        result = build_result(replace(problem, terms=terms), "plan", findings, {})
        for name, estimate in result.characteristics.items():
            uncertainties[name] = _uncertainty(estimate, samples[name], missed.get(name, 0.0))
        return TrialOutcome(uncertainties, result)


def budget_blocks(blocks: range, size: int, parts: int = BUDGET_PARTS) -> range:
    """The first of some blocks of this `size`, which hold so many `parts`."""
    return blocks[: math.ceil(parts / size)]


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
        parts=len(errors),
        missed=missed,
    )


def _rms(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return math.sqrt(float(finite @ finite) / max(len(finite), 1))
