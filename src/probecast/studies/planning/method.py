"""Search for the sampling, confirm it on parts that the search has not seen, and say what limits it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from probecast.errors import InputError, located
from probecast.form.nominal import nominal_keys
from probecast.geometry.patterns import Access, Pattern
from probecast.instruments.form_source import NAME as FORM
from probecast.messages import Message, Messages, merged, warning
from probecast.methods.task import Task
from probecast.results.evaluation import EvaluationRecord, SourceRecord
from probecast.results.header import changed, with_messages
from probecast.results.plan import Attempt, Limit, PlannedCharacteristic, PlannedFeature, PlanRecord
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings, check_whole
from probecast.simulation.workers import open_executor
from probecast.statistics.significance import last_place
from probecast.studies.planning.scope import Scope, point_count, scope_of
from probecast.studies.planning.search import Search
from probecast.studies.planning.trials import Sampling, SamplingUncertainty, Trial, TrialParts, true_values
from probecast.studies.prediction.method import shared_fields
from probecast.tolerancing.feature import Feature

DEFAULT_RATIO, DEFAULT_POINTS, MAX_POINTS = 0.1, 2000, 50_000
FEWEST_RUNS, MAX_RUNS = 100, 100_000
# The parts of the search by default, and the fewer for surfaces that take more than so many dense samples.
_PARTS, _FEWER_PARTS, _MANY_SAMPLES = 2000, 1000, 5000
_CONFIRMING = 4  # times the parts of the search
_BLOCK_SIZES, _BLOCK_POINTS = (250, 100, 50, 10, 2), 2 * 10**6  # the largest block that fits is taken
_TIGHTENING, _MOST_TIGHTENINGS = 0.97, 8  # of a target that the search met only by luck
_FACTOR_PRECISION, _MOST_BISECTIONS = 2**-7, 21  # of the factor on a limiting source
_NEARLY_MOST = 0.8  # of the points that are allowed
_FORM_DESCRIPTION = "the form that the points miss or alias, and the roughness under them"


def plan(
    task: Task,
    settings: Settings,
    target: float | str | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
) -> PlanRecord:
    """The fewest points with which U is at most `target`, and at most `ratio` times each tolerance.

    No feature gets more than `max_points`. If there is no such sampling, the plan says what limits U.
    """
    check_whole("max_points", max_points, 6, MAX_POINTS)
    check_whole("runs", settings.runs, FEWEST_RUNS, MAX_RUNS)
    if ratio is not None and not (isinstance(ratio, int | float) and 1e-6 <= ratio <= 1):
        raise InputError(f"ratio is U over the tolerance, above 0 and at most 1, as in 0.1; not {ratio!r}")
    if target is None and ratio is None:
        ratio = DEFAULT_RATIO
    with located(task.path), open_executor(settings) as executor:
        if task.instrument is None:
            raise InputError(
                'no instrument is given; add an [instrument] table, or an MPE such as "1.8 + L/300"'
            )
        scope = scope_of(task, target, ratio, max_points or DEFAULT_POINTS)
        search = _prepare_search(scope, settings, executor)
        fresh = range(search.blocks.stop, (1 + _CONFIRMING) * search.blocks.stop)
        for _ in range(_MOST_TIGHTENINGS):
            sampling, failing = search.raise_counts()
            if (found := search.search_between_steps(sampling, failing) if failing else sampling) is None:
                break
            sampling = search.lower_counts(found)
            confirmed = search.run(Trial(sampling, tuple(scope.targets), fresh, in_full=True))
            achieved, result = confirmed.uncertainties, confirmed.result
            failing = [
                name
                for name, size in scope.targets.items()
                if achieved[name].at_most > size or achieved[name].fault
            ]
            if result is not None and not failing:
                characteristics = {
                    name: _planned_characteristic(scope, search, name, sampling, own, result)
                    for name, own in achieved.items()
                }
                result = with_messages(result, last=_missed_form_warnings(scope, achieved))
                return _plan(scope, search, result, characteristics, sampling)
            for name in failing:
                search.targets[name] *= _TIGHTENING
        return _out_of_reach(scope, search, sampling, failing, fresh)


def _prepare_search(scope: Scope, settings: Settings, executor: Executor) -> Search:
    """The search, with the true values of its own parts and of those that will confirm it."""
    samples = scope.parts.sample_count
    points = max(samples, point_count(scope.task) + sum(each.most for each in scope.candidates.values()))
    size = next((size for size in _BLOCK_SIZES if size * points <= _BLOCK_POINTS), _BLOCK_SIZES[-1])
    blocks = math.ceil((settings.runs or (_PARTS if samples <= _MANY_SAMPLES else _FEWER_PARTS)) / size)
    trial_parts = TrialParts(scope.task, scope.parts, settings.seed, size)
    all_blocks, found = range((1 + _CONFIRMING) * blocks), []
    for values in executor.map(true_values, trial_parts, all_blocks):
        found.append(values)
        if settings.progress is not None:
            settings.progress("True parts", len(found) * size, len(all_blocks) * size)
    truths = {name: np.array([values[name] for values in found]) for name in scope.targets}
    return Search(
        trial_parts=replace(trial_parts, truths=truths),
        executor=executor,
        candidates=scope.candidates,
        needs=scope.needs,
        targets=dict.fromkeys(scope.needs, math.inf) | scope.targets,
        blocks=range(blocks),
        progress=settings.progress,
    )


def _missed_form_warnings(scope: Scope, achieved: Mapping[str, SamplingUncertainty]) -> Iterator[Message]:
    """Warnings where few points reach a target on a good part, but could pass a bad one."""
    for name, own in achieved.items():
        tolerance = scope.task.characteristics[name].tolerance
        if tolerance and own.missed * tolerance > scope.targets[name]:
            yield warning(
                "points-miss-form",
                f"the points miss {own.missed:.0%} of it on average. That meets the target with the form "
                "that is given, but not on a part near its tolerance; to sort parts, plan with a form of that size",
                characteristic=name,
            )


def _out_of_reach(
    scope: Scope, search: Search, last: Sampling, failing: list[str], fresh: range
) -> PlanRecord:
    """The plan that has no sampling. It shows each failing characteristic under the one that served it best."""
    characteristics, results, advice = {}, [], []
    for sampling, names in _best_samplings(scope, search, last, failing):
        trial = Trial(sampling, tuple(names), fresh, in_full=True)
        confirmed = search.run(trial)
        for name in names:
            achieved, result = confirmed.uncertainties[name], confirmed.result
            if result is None or achieved.fault:
                raise InputError(f"characteristics.{name}: {achieved.fault}")
            planned = _planned_characteristic(scope, search, name, sampling, achieved, result)
            if not planned.reached and planned.target:
                limit = _limit(search, Trial(sampling, (name,), search.blocks), planned, result)
                planned = planned.model_copy(update={"limit": limit})
                advice += _more_points_warnings(search, name, sampling, limit.source, result)
            characteristics[name] = planned
            results.append(result)
    messages = Messages(results[0].messages)
    messages.extend(each for result in results for each in result.messages if each.severity == "warning")
    if missed := [name for name, planned in characteristics.items() if planned.reached is False]:
        messages.warn(
            "target-out-of-reach", f"there is no plan: the target of {', '.join(missed)} is out of reach"
        )
    else:
        messages.warn(
            "targets-conflict",
            f"there is no plan: the target of {', '.join(failing)} can be met, but only by a hair or with a sampling "
            "that fails another characteristic; ease it a little, or ask for more runs",
        )
    return _plan(scope, search, changed(results[0], messages=(*messages, *advice)), characteristics, None)


def _best_samplings(
    scope: Scope, search: Search, last: Sampling, failing: list[str]
) -> list[tuple[Sampling, list[str]]]:
    """Samplings, each with the characteristics that it serves best. Those that are not failing keep the last."""
    served: dict[tuple[tuple[str, Pattern], ...], list[str]] = {}
    for name in scope.needs:
        patterns = search.nearest(name) if name in failing else search.patterns(name, last)
        if patterns is None:
            faults = (each.fault for each in reversed(search.tried[name].values()) if each.fault)
            fault = next(faults, "every count aliases")
            raise InputError(f"characteristics.{name}: no sampling that was tried can be evaluated: {fault}")
        if name in scope.targets:
            served.setdefault(tuple(search.with_patterns(last, name, patterns).items()), []).append(name)
    return [(dict(sampling), names) for sampling, names in served.items()]


def _more_points_warnings(
    search: Search, name: str, sampling: Sampling, source: str, result: EvaluationRecord
) -> list[Message]:
    """Warnings where the limiting source averages out over the points, and those are nearly at their most."""
    if source != FORM and (source not in result.sources or result.sources[source].systematic):
        return []
    candidates = {feature: search.candidates[feature] for feature in search.needs[name]}
    return [
        warning(
            "more-points-may-help",
            f"more than {own.most} points may help; raise `max_points`",
            feature=feature,
        )
        for feature, own in candidates.items()
        if own.count(sampling[feature]) > _NEARLY_MOST * own.most
    ]


def _limit(search: Search, trial: Trial, planned: PlannedCharacteristic, result: EvaluationRecord) -> Limit:
    """The largest source, and the factor on it that would reach the target, which is found by bisection."""
    (name,), source = trial.names, max(planned.budget, key=planned.budget.__getitem__)
    assert planned.target is not None

    def expanded(factor: float) -> float:
        return search.run(replace(trial, scaled_source=source, factor=factor)).uncertainties[name].U

    # The search's parts give the ratios, and the confirming ones the level.
    level = planned.U / expanded(1.0)
    without, low, high = level * expanded(0.0), 0.0, 1.0
    if without < planned.target:
        for _ in range(_MOST_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if level * expanded(middle) <= planned.target else (low, middle)
            if high - low < _FACTOR_PRECISION * high:
                break
    descriptions = {
        FORM: _FORM_DESCRIPTION,
        **{key: each.description for key, each in result.sources.items()},
    }
    return Limit(
        source=source,
        description=descriptions.get(source, "a term of the task"),
        u=planned.budget[source],
        factor=_rounded_down(low) if low else None,
        U_without=without,
    )


def _rounded_down(factor: float) -> float:
    place = last_place(factor)
    return round(math.floor(factor / 10.0**place) * 10.0**place, -place)


def _planned_characteristic(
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


def _plan(
    scope: Scope,
    search: Search,
    result: EvaluationRecord,
    characteristics: dict[str, PlannedCharacteristic],
    sampling: Sampling | None,
) -> PlanRecord:
    """The plan, whose header is that of `result`. Without a `sampling`, the targets are out of reach."""
    features = {name: _planned_feature(scope, name, pattern) for name, pattern in (sampling or {}).items()}
    messages = Messages(result.messages)
    _say_what_is_left_out(scope, messages, reached=sampling is not None)
    own: dict[str, Any] = {
        "runs": _CONFIRMING * len(search.blocks) * search.trial_parts.block_size,
        "seed": search.trial_parts.seed,
        "messages": merged(messages),
        "skipped": scope.skipped,
        "sources": {**result.sources, FORM: SourceRecord(systematic=True, description=_FORM_DESCRIPTION)},
    }
    return PlanRecord(
        **(shared_fields(result) | own),
        reached=sampling is not None,
        points=sum(feature.points for feature in features.values()) or None,
        features=features,
        characteristics={name: characteristics[name] for name in scope.targets},
    )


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
