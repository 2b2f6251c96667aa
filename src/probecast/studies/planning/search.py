"""The search: raise the features' counts in coarse steps until all targets are met, then lower each in turn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from probecast.geometry.patterns import Pattern
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Progress
from probecast.studies.planning.layouts import CandidatePatterns
from probecast.studies.planning.trials import Score, Trial, TrialParts, run_trial

Sampling = Mapping[str, Pattern]
Key = tuple[Pattern, ...]  # the patterns of the features that one characteristic rests on

# A characteristic is given up if it is this far off, and four times the points have gained this little.
_FAR, _STALLED, _STALL_RUNGS = 1.15, 0.97, 4
_STEP, _FEW = 0.65, 32  # how far a count may fall at a time; few points are searched from the fewest up


@dataclass
class Search:
    trial_parts: TrialParts
    executor: Executor
    layouts: Mapping[str, CandidatePatterns]
    needs: Mapping[str, tuple[str, ...]]  # the planned features that each characteristic rests on
    targets: dict[str, float]
    blocks: range
    progress: Progress | None = None
    scores: dict[str, dict[Key, Score]] = field(default_factory=dict)

    def key(self, name: str, sampling: Sampling) -> Key:
        return tuple(sampling[feature] for feature in self.needs[name])

    def points(self, name: str, key: Key) -> int:
        return sum(self.layouts[f].count(pattern) for f, pattern in zip(self.needs[name], key, strict=True))

    def aliased(self, name: str, key: Key) -> bool:
        return any(self.layouts[f].aliased(pattern) for f, pattern in zip(self.needs[name], key, strict=True))

    def excess(self, name: str, key: Key) -> float:
        """U over the target, with the margin; infinite where the sampling is no option."""
        score = self.scores[name][key]
        if score.fault or self.aliased(name, key):
            return math.inf
        return score.at_most / self.targets[name]

    def worst(self, samplings: Sequence[Sampling], names: Sequence[str]) -> list[tuple[int, float]]:
        """For each sampling, how many of `names` it cannot serve, and the largest excess of the others."""
        trials = []
        for sampling in samplings:
            new = (name for name in names if self.key(name, sampling) not in self.scores.setdefault(name, {}))
            if wanted := tuple(new):
                trials.append(Trial(sampling, wanted, self.blocks))
        for trial, (scores, _) in zip(
            trials, self.executor.map(run_trial, self.trial_parts, trials), strict=True
        ):
            for name, score in scores.items():
                self.scores[name].setdefault(self.key(name, trial.patterns), score)
        excesses = [[self.excess(name, self.key(name, sampling)) for name in names] for sampling in samplings]
        return [(own.count(math.inf), max(filter(math.isfinite, own), default=0.0)) for own in excesses]

    def best(self, sampling: Sampling, feature: str, patterns: Sequence[Pattern]) -> tuple[Sampling, bool]:
        """`sampling` with the best of `patterns` on `feature`, and whether that meets the feature's targets."""
        if self.progress is not None:
            layouts = self.layouts[feature]
            self.progress(f"Trying {feature}", layouts.count(patterns[0]), layouts.most)
        options = [{**sampling, feature: pattern} for pattern in patterns]
        ranks = self.worst(options, [name for name, own in self.needs.items() if feature in own])
        # CandidatePatterns within 1 % of each other count as equal, and the plainest comes first.
        least = min(ranks)
        index = next(
            i
            for i, rank in enumerate(ranks)
            if rank <= (least[0], 1.01 * least[1]) and _met(rank) == _met(least)
        )
        return options[index], _met(least)

    def ascend(self) -> tuple[Sampling, list[str]]:
        """A sampling, and the characteristics whose targets it misses."""
        rungs = {feature: layouts.rungs() for feature, layouts in self.layouts.items()}
        heights = dict.fromkeys(rungs, 0)
        sampling: Sampling = {feature: own[0][0] for feature, own in rungs.items()}
        history: dict[str, list[float]] = {name: [] for name in self.needs}
        while True:
            self.worst([sampling], list(self.needs))
            excess = {name: self.excess(name, self.key(name, sampling)) for name in self.needs}
            failing = [name for name in self.needs if excess[name] > 1]
            for name in failing:
                history[name] += [excess[name]] * math.isfinite(excess[name])
            hopeful = [name for name in failing if not _stalled(history[name])]
            raised = [
                f
                for f in rungs
                if heights[f] + 1 < len(rungs[f]) and any(f in self.needs[n] for n in hopeful)
            ]
            if not raised:
                return sampling, failing
            for feature in raised:
                heights[feature] += 1
                sampling = self.best(sampling, feature, rungs[feature][heights[feature]])[0]

    def descend(self, sampling: Sampling) -> Sampling:
        """In small steps, so that features which share a target also share its slack."""
        for last in (False, True):
            before = None
            while before != sampling:
                before = sampling
                for feature, layouts in self.layouts.items():
                    count = layouts.count(sampling[feature])
                    sampling = self._lowest(sampling, feature, count, 0 if last and count <= _FEW else _STEP)
        return sampling

    def rescue(self, sampling: Sampling, failing: Sequence[str]) -> Sampling | None:
        """A zone's U falls with the count and then rises, so the coarse steps may have passed over its target."""
        for name in failing:
            key = self.least(name)
            if key is None or self.excess(name, key) > _FAR:
                return None
            sampling = {**sampling, **dict(zip(self.needs[name], key, strict=True))}
            for feature in self.needs[name]:
                layouts = self.layouts[feature]
                count = min(round(layouts.count(sampling[feature]) / _STEP), layouts.most + 1)
                sampling = self._lowest(sampling, feature, count, _STEP**2)
        return sampling if _met(self.worst([sampling], list(self.needs))[0]) else None

    def least(self, name: str) -> Key | None:
        """Of all that were tried, the sampling that comes nearest to the target."""
        usable = [key for key in self.scores[name] if math.isfinite(self.excess(name, key))]
        return min(usable, key=lambda key: self.scores[name][key].U, default=None)

    def _lowest(self, sampling: Sampling, feature: str, count: int, share: float) -> Sampling:
        for patterns in self.layouts[feature].below(count, share):
            option, met = self.best(sampling, feature, patterns)
            if met:
                return option
        return sampling


def _met(rank: tuple[int, float]) -> bool:
    return rank <= (0, 1.0)


def _stalled(history: list[float]) -> bool:
    earlier, late = history[:-_STALL_RUNGS], min(history[-_STALL_RUNGS:], default=math.inf)
    return len(earlier) > 2 and late > _FAR and late > _STALLED * min(earlier)
