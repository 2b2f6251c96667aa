"""The record of a plan: its samplings, each characteristic's U under them, and what it leaves out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from probecast.errors import InputError
from probecast.form.nominal import nominal_keys
from probecast.geometry.patterns import Access, Pattern
from probecast.instruments.form_source import NAME as FORM
from probecast.messages import Messages, merged
from probecast.methods.task import Task
from probecast.results.evaluation import EvaluationRecord
from probecast.results.expected import Definition, ExpectedUncertainty
from probecast.results.plan import Attempt, PlannedCharacteristic, PlannedFeature, PlanRecord
from probecast.simulation.settings import Settings
from probecast.studies.expected import measure_parts
from probecast.studies.perfect_task import build_true_problem
from probecast.studies.planning.scope import Scope
from probecast.studies.planning.search import Search
from probecast.studies.planning.trials import Sampling, Trial, sampled_task
from probecast.studies.prediction.inferring import stated_uncertainties
from probecast.studies.stating import (
    FORM_SOURCE,
    expected_record,
    has_form_models,
    study_fields,
)
from probecast.studies.true_errors import SamplingUncertainty, TrialOutcome
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.references import dependencies


@dataclass(frozen=True)
class Confirmation:
    """What a sampling achieves for one characteristic, on parts that the search has not seen."""

    planned: PlannedCharacteristic
    achieved: SamplingUncertainty
    result: EvaluationRecord


@dataclass(frozen=True)
class PlanStatement:
    """Makes the record of a finished search."""

    scope: Scope
    search: Search
    fresh: range  # the blocks of parts that confirm it
    settings: Settings
    definition: Definition

    def confirm(self, sampling: Sampling, names: Sequence[str]) -> TrialOutcome:
        """What a sampling achieves on parts that the search has not seen, and in evaluations that infer the form."""
        trial = Trial(sampling, tuple(names), self.fresh, in_full=True)
        outcome = self.search.run(trial)
        usable = [name for name in names if not outcome.uncertainties[name].fault]
        stated = stated_uncertainties(
            sampled_task(self.scope.task, trial), usable, self.settings, self.search.executor
        )
        raised = {name: own.at_least(stated.get(name)) for name, own in outcome.uncertainties.items()}
        return replace(outcome, uncertainties=raised)

    def record(
        self,
        result: EvaluationRecord,
        confirmed: Mapping[str, Confirmation],
        sampling: Sampling,
        *,
        reached: bool,
    ) -> PlanRecord:
        """The plan, whose header is that of `result`. If it is not `reached`, `sampling` is the last one tried."""
        scope, trial_parts = self.scope, self.search.trial_parts
        task = sampled_task(
            scope.task, Trial(sampling, tuple(scope.task.characteristics), self.fresh, in_full=True)
        )
        messages = Messages(result.messages)
        _say_what_is_left_out(scope, messages, reached=reached)
        unplanned = self._unplanned(task, messages) if reached else {}
        expected = unplanned | {
            name: expected_record(
                task.characteristics[name],
                own.result.characteristics[name],
                own.achieved,
                of_surface=has_form_models(task, name),
            )
            for name, own in confirmed.items()
        }
        characteristics = {name: own.planned for name, own in confirmed.items()}
        if self.definition == "expected":
            characteristics |= {name: _as_planned(task, own) for name, own in unplanned.items()}
        features = {name: _planned_feature(scope, name, each) for name, each in sampling.items() if reached}
        fields = study_fields(task, result, {**result.sources, FORM: FORM_SOURCE})
        fields |= {
            "runs": len(self.fresh) * trial_parts.block_size,
            "seed": trial_parts.seed,
            "messages": merged(messages),
            "skipped": {
                **task.skipped,
                **{n: why for n, why in scope.skipped.items() if n not in characteristics},
            },
            "sampling": fields["sampling"] if reached else {},
        }
        return PlanRecord(
            **fields,
            expected={name: expected[name] for name in task.characteristics if name in expected},
            reached=reached,
            points=sum(feature.points for feature in features.values()) or None,
            features=features,
            characteristics={
                name: characteristics[name] for name in task.characteristics if name in characteristics
            },
        )

    def _unplanned(self, task: Task, messages: Messages) -> dict[str, ExpectedUncertainty]:
        """The expected U of the characteristics that have no part in the plan, at the points of its `task`."""
        if not (wanted := {name: task.characteristics[name] for name in self.scope.skipped}):
            return {}
        trial_parts = self.search.trial_parts
        found: dict[str, ExpectedUncertainty] = {}
        try:
            problem = build_true_problem(replace(task, characteristics=wanted), {})
            stated = stated_uncertainties(
                task, problem.model.characteristics, self.settings, self.search.executor
            )
            places = trial_parts.parts.at(problem.model.probing)
            found, faults = measure_parts(
                trial_parts, problem, places, self.fresh, self.settings, self.search.executor, stated
            )
            faults |= problem.model.skipped
        except InputError as error:
            faults = dict.fromkeys(wanted, str(error))
        for name, fault in faults.items():
            messages.warn("no-expected-u", f"it has no expected U: {fault}", characteristic=name)
        for name, own in found.items():
            if self.scope.unplanned_targets[name] < own.U:
                text = "its U is above the target, though no points are planned for it"
                messages.warn("unplanned-above-target", text, characteristic=name)
        return found


def _as_planned(task: Task, expected: ExpectedUncertainty) -> PlannedCharacteristic:
    """A characteristic for which nothing was planned, as an entry beside those for which it was."""
    features = (task.features[name] for name in dependencies(expected.features, task.features))
    return PlannedCharacteristic(
        **expected.model_dump(include={"type", "description", "unit", "U", "k", "u", "bias", "budget"}),
        target=None,
        reached=None,
        points=sum(len(each.points) for each in features if isinstance(each, Feature)),
    )


def planned_characteristic(
    scope: Scope,
    search: Search,
    name: str,
    sampling: Sampling,
    achieved: SamplingUncertainty,
    result: EvaluationRecord,
) -> PlannedCharacteristic:
    """What `sampling` achieves for a characteristic, with all that the search tried for it."""
    target = scope.targets[name]
    attempts = (
        Attempt(
            points=search.points(name, patterns),
            pattern=patterns[0].kind if len(patterns) == 1 else "",
            U=own.U,
            aliased=search.aliased(name, patterns),
        )
        for patterns, own in search.tried[name].items()
        if not own.fault
    )
    return PlannedCharacteristic(
        **result.characteristics[name].model_dump(include={"type", "description", "unit", "k", "budget"}),
        target=target if math.isfinite(target) else None,
        reached=target >= achieved.U if math.isfinite(target) else None,
        points=search.points(name, search.patterns(name, sampling)),
        U=achieved.U,
        u=achieved.u,
        bias=achieved.bias,
        attempts=tuple(sorted(attempts, key=lambda attempt: attempt.points)),
    )


def _planned_feature(scope: Scope, name: str, pattern: Pattern) -> PlannedFeature:
    """A feature's pattern, with the keys that give it in a task file."""
    candidates, feature = scope.candidates[name], scope.task.features[name]
    assert isinstance(feature, Feature)
    counts = pattern.counts[0] if len(pattern.counts) == 1 else list(pattern.counts)
    sampling = {"pattern": pattern.kind, "points": counts, "turns": pattern.turns, "pitch": pattern.pitch}
    keys = nominal_keys(feature) if name in scope.derived else {}
    return PlannedFeature(
        points=candidates.count(pattern),
        layout=str(pattern),
        keys=keys
        | {
            "sampling": {key: value for key, value in sampling.items() if value}
            | _access_keys(pattern.access)
        },
        avoided=candidates.avoided_counts(pattern),
    )


def _access_keys(access: Access) -> dict[str, Any]:
    """The keys of a sampling that keep its points where they can be probed."""
    keys: dict[str, Any] = {} if access.margin is None else {"margin": access.margin}
    if access.obstacles:
        keys["avoid"] = [
            {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in asdict(each).items()
                if value
            }
            for each in access.obstacles
        ]
    return keys


def _say_what_is_left_out(scope: Scope, messages: Messages, *, reached: bool) -> None:
    """Add the messages on what the plan does not change, does not judge, or only assumes."""
    for name, feature in scope.task.features.items():
        if isinstance(feature, Feature) and name not in scope.candidates:
            messages.note(
                "feature-not-planned",
                f"feature {name!r} is not planned, and keeps its {len(feature.points)} points",
                subject=f"features.{name}",
            )
    for name, others in scope.in_the_way.items():
        if others:
            messages.note(
                "points-kept-clear",
                f"its points keep clear of {', '.join(map(repr, others))}, however deep those lie; "
                "the plan knows of nothing in the way but the task's features",
                feature=name,
            )
    if scope.derived and reached:
        messages.warn(
            "nominal-from-points",
            f"the nominal shape of {', '.join(map(repr, scope.derived))} is what the measured points span; "
            "check that all of that can be probed",
        )
    for name, surface in scope.parts.surfaces.items():
        if not surface.is_resolved:
            messages.warn(
                "form-unresolved",
                "its form has waves too short to be drawn, so its peaks are only rough",
                feature=name,
            )
    for name, reason in scope.skipped.items():
        messages.warn(
            "characteristic-not-planned",
            f"{name} has no part in the plan: {reason}",
            subject=f"characteristics.{name}",
        )
    for name in scope.unjudged if reached else ():
        messages.warn(
            "layout-not-judged",
            f"feature {name!r} loses no points, but its new layout is not judged for what has no part in the plan",
            subject=f"features.{name}",
        )
