"""The search: raise the features' counts in coarse steps until all targets are met, then lower each in turn."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from probecast.geometry.patterns import Pattern
from probecast.methods.task import Task
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Progress
from probecast.studies.planning.layouts import CandidatePatterns
from probecast.studies.planning.trials import Sampling, Trial, run_trial
from probecast.studies.true_errors import SamplingUncertainty, TrialOutcome, TrialParts

Patterns = tuple[Pattern, ...]  # of the planned features that one characteristic rests on

# A characteristic is given up if U is this far above its target, and the last steps have gained this little.
# Four coarse steps give about four times the points.
_FAR, _STALLED, _STALL_STEPS = 1.15, 0.97, 4
_LOWEST_SHARE = 0.65  # how far a count may fall at a time
_MORE = 1.5  # the factor by which `require_more` raises a count
_FEW = 32  # up to this count, the last pass tries every lower one
_EQUAL = 1.01  # layouts whose U lie within 1 % of each other count as equal


class Shortfall(NamedTuple):
    """How far a sampling is from some targets. A smaller one is better."""

    unserved: int  # the characteristics for which it is no option
    excess: float  # the largest U over its target, among the others

    @property
    def meets_targets(self) -> bool:
        return self.unserved == 0 and self.excess <= 1


@dataclass(kw_only=True)
class Search:
    """The search for one task. It remembers what each sampling achieved, so that none is tried twice."""

    task: Task  # the perfect one
    trial_parts: TrialParts
    executor: Executor
    candidates: Mapping[str, CandidatePatterns]  # by planned feature
    needs: Mapping[str, tuple[str, ...]]  # the planned features that each characteristic rests on
    targets: dict[str, float]
    blocks: range  # of the parts on which the samplings are tried
    progress: Progress | None = None
    tried: dict[str, dict[Patterns, SamplingUncertainty]] = field(default_factory=dict)  # by characteristic

    @cached_property
    def _shared(self) -> tuple[Task, TrialParts]:
        """One object for all trials, so that a cluster is sent it only once."""
        return self.task, self.trial_parts

    def raise_counts(self) -> tuple[Sampling, list[str]]:
        """The sampling at which more points are not needed or do not help, and the targets that it misses."""
        steps = {feature: own.coarse_steps() for feature, own in self.candidates.items()}
        reached = dict.fromkeys(steps, 0)
        sampling: Sampling = {feature: own[0][0] for feature, own in steps.items()}
        history: dict[str, list[float]] = {name: [] for name in self.needs}
        while True:
            self._shortfalls([sampling], list(self.needs))
            excess = {name: self._excess(name, self.patterns(name, sampling)) for name in self.needs}
            failing = [name for name in self.needs if excess[name] > 1]
            for name in failing:
                if math.isfinite(excess[name]):
                    history[name].append(excess[name])
            may_help = {
                feature for name in failing if not _stalled(history[name]) for feature in self.needs[name]
            }
            raised = [
                feature
                for feature in steps
                if feature in may_help and reached[feature] + 1 < len(steps[feature])
            ]
            if not raised:
                return sampling, failing
            for feature in raised:
                reached[feature] += 1
                sampling, _ = self._best(sampling, feature, steps[feature][reached[feature]])

    def lower_counts(self, sampling: Sampling) -> Sampling:
        """A sampling that still meets the targets, and in which no one feature can do with fewer points.

        The counts fall in small steps, so that features which share a target also share its slack.
        """
        for last_pass in (False, True):
            before = None
            while before != sampling:
                before = sampling
                for feature, candidates in self.candidates.items():
                    count = candidates.count(sampling[feature])
                    share = 0 if last_pass and count <= _FEW else _LOWEST_SHARE
                    sampling = self._fewest(sampling, feature, count, share)
        return sampling

    def search_between_steps(self, sampling: Sampling, failing: Sequence[str]) -> Sampling | None:
        """A sampling near the best one tried that meets all targets, or None.

        A zone's U falls with the count and then rises again, as noise widens the zone. So the coarse steps
        may have passed over the counts that meet its target.
        """
        for name in failing:
            nearest = self.nearest(name)
            if nearest is None or self._excess(name, nearest) > _FAR:
                return None
            sampling = self.with_patterns(sampling, name, nearest)
            for feature in self.needs[name]:
                candidates = self.candidates[feature]
                above = min(round(candidates.count(sampling[feature]) / _LOWEST_SHARE), candidates.most + 1)
                sampling = self._fewest(sampling, feature, above, _LOWEST_SHARE**2)
        return sampling if self._shortfalls([sampling], list(self.needs))[0].meets_targets else None

    def require_more(self, sampling: Sampling, names: Sequence[str], features: Collection[str]) -> None:
        """From now on, give those of `features` that the characteristics `names` rest on more points than `sampling`.

        This is for a U that the trials do not show, as that of an evaluation which infers the form.
        """
        candidates = dict(self.candidates)
        for feature in {each for name in names for each in self.needs[name] if each in features}:
            own = candidates[feature]
            raised = replace(own, fewest=min(round(_MORE * own.count(sampling[feature])), own.most))
            candidates[feature] = raised if raised.coarse_steps() else own
        self.candidates = candidates

    def nearest(self, name: str) -> Patterns | None:
        """Of all patterns that were tried for a characteristic, those with the least U."""
        usable = [patterns for patterns in self.tried[name] if math.isfinite(self._excess(name, patterns))]
        return min(usable, key=lambda patterns: self.tried[name][patterns].U, default=None)

    def run(self, trial: Trial) -> TrialOutcome:
        """The outcome of one trial, which the search does not remember."""
        return next(self.executor.map(run_trial, self._shared, [trial]))

    def patterns(self, name: str, sampling: Sampling) -> Patterns:
        """The part of a sampling that matters to one characteristic."""
        return tuple(sampling[feature] for feature in self.needs[name])

    def with_patterns(self, sampling: Sampling, name: str, patterns: Patterns) -> Sampling:
        """`sampling`, with other patterns on the features of one characteristic."""
        return {**sampling, **dict(zip(self.needs[name], patterns, strict=True))}

    def points(self, name: str, patterns: Patterns) -> int:
        pairs = zip(self.needs[name], patterns, strict=True)
        return sum(self.candidates[feature].count(pattern) for feature, pattern in pairs)

    def aliased(self, name: str, patterns: Patterns) -> bool:
        pairs = zip(self.needs[name], patterns, strict=True)
        return any(self.candidates[feature].aliased(pattern) for feature, pattern in pairs)

    def _excess(self, name: str, patterns: Patterns) -> float:
        """U with its margin, over the target; infinite where the patterns are no option."""
        achieved = self.tried[name][patterns]
        if achieved.fault or self.aliased(name, patterns):
            return math.inf
        return achieved.at_most / self.targets[name]

    def _shortfalls(self, samplings: Sequence[Sampling], names: Sequence[str]) -> list[Shortfall]:
        """Each sampling's shortfall for the characteristics `names`. What is new is tried first, in parallel."""
        trials = []
        for sampling in samplings:
            new = [
                name for name in names if self.patterns(name, sampling) not in self.tried.setdefault(name, {})
            ]
            if new:
                trials.append(Trial(sampling, tuple(new), self.blocks))
        for trial, outcome in zip(trials, self.executor.map(run_trial, self._shared, trials), strict=True):
            for name, achieved in outcome.uncertainties.items():
                self.tried[name].setdefault(self.patterns(name, trial.sampling), achieved)
        shortfalls = []
        for sampling in samplings:
            excesses = [self._excess(name, self.patterns(name, sampling)) for name in names]
            largest = max(filter(math.isfinite, excesses), default=0.0)
            shortfalls.append(Shortfall(unserved=excesses.count(math.inf), excess=largest))
        return shortfalls

    def _best(self, sampling: Sampling, feature: str, patterns: Sequence[Pattern]) -> tuple[Sampling, bool]:
        """`sampling` with the best of `patterns` on `feature`, and whether that meets the feature's targets."""
        if self.progress is not None:
            candidates = self.candidates[feature]
            self.progress(f"Trying {feature}", candidates.count(patterns[0]), candidates.most)
        options = [{**sampling, feature: pattern} for pattern in patterns]
        shortfalls = self._shortfalls(options, [name for name, own in self.needs.items() if feature in own])
        least = min(shortfalls)
        as_good = Shortfall(least.unserved, _EQUAL * least.excess)
        # The patterns come with the plainest first.
        plainest = next(
            option
            for option, own in zip(options, shortfalls, strict=True)
            if own <= as_good and own.meets_targets == least.meets_targets
        )
        return plainest, least.meets_targets

    def _fewest(self, sampling: Sampling, feature: str, count: int, share: float) -> Sampling:
        """`sampling` with the fewest points on `feature` that meet its targets, from a `share` of `count` up."""
        for patterns in self.candidates[feature].below(count, share):
            option, meets_targets = self._best(sampling, feature, patterns)
            if meets_targets:
                return option
        return sampling


def _stalled(history: list[float]) -> bool:
    """Whether a characteristic's excess, step by step, shows that more points will not reach its target."""
    earlier, late = history[:-_STALL_STEPS], min(history[-_STALL_STEPS:], default=math.inf)
    return len(earlier) > 2 and late > _FAR and late > _STALLED * min(earlier)
