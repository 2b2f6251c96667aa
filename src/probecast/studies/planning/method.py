"""Search for the sampling, confirm it on parts that the search has not seen, and say what limits it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.errors import InputError, located
from probecast.geometry.patterns import aliases
from probecast.instruments.form_source import NAME as FORM
from probecast.messages import Message, Messages, merged, warning
from probecast.methods.task import Task
from probecast.results.evaluation import Result, SourceRecord
from probecast.results.plan import Attempt, Limit, Plan, PlannedCharacteristic, PlannedFeature
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings, check_whole
from probecast.simulation.workers import open_executor
from probecast.statistics.significance import last_place
from probecast.studies.planning.scope import Scope, sampling_keys, scope_of, shape_keys
from probecast.studies.planning.search import Sampling, Search
from probecast.studies.planning.trials import Score, Trial, TrialParts, run_trial, true_block
from probecast.studies.prediction.method import shared_fields
from probecast.tolerancing.feature import Feature

DEFAULT_RATIO, DEFAULT_POINTS, MAX_POINTS = 0.1, 2000, 50_000
FEWEST_RUNS, MAX_RUNS = 100, 100_000
_CONFIRMING = 4  # times the parts of the search
_BLOCK_POINTS, _MOST_TIGHTENINGS, _BISECTIONS = 2 * 10**6, 8, 7
_FORM = "the form that the points miss or alias, and the roughness under them"


def plan(
    task: Task,
    settings: Settings,
    target: float | str | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
) -> Plan:
    check_whole("max_points", max_points, 6, MAX_POINTS)
    check_whole("runs", settings.runs, FEWEST_RUNS, MAX_RUNS)
    if ratio is not None and not (isinstance(ratio, int | float) and 1e-6 <= ratio <= 1):
        raise InputError(f"ratio is U over the tolerance, above 0 and at most 1, as in 0.1; not {ratio!r}")
    with located(task.path), open_executor(settings) as executor:
        if task.instrument is None:
            raise InputError(
                'no instrument is given; add an [instrument] table, or an MPE such as "1.8 + L/300"'
            )
        max_points = max_points or DEFAULT_POINTS
        scope = scope_of(
            task, target, DEFAULT_RATIO if target is None and ratio is None else ratio, max_points
        )
        search = _search(scope, settings, executor)
        fresh = range(search.blocks.stop, (1 + _CONFIRMING) * search.blocks.stop)
        for _ in range(_MOST_TIGHTENINGS):
            sampling, failing = search.ascend()
            if (found := search.rescue(sampling, failing) if failing else sampling) is None:
                break
            sampling = search.descend(found)
            scores, result = _run(search, Trial(sampling, tuple(scope.targets), fresh, whole=True))
            failing = [
                name
                for name, size in scope.targets.items()
                if scores[name].at_most > size or scores[name].fault
            ]
            if result is not None and not failing:
                outlooks = {name: _outlook(scope, search, name, sampling, scores, result) for name in scores}
                result = result.with_messages(last=_blind(scope, scores))
                return _plan(scope, search, result, outlooks, sampling)
            for name in failing:  # the search was lucky, so aim lower
                search.targets[name] *= 0.97
        return _out_of_reach(scope, search, sampling, failing, fresh)


def _blind(scope: Scope, scores: dict[str, Score]) -> Iterator[Message]:
    """Few points reach a target on a good part, but could pass a bad one."""
    for name, score in scores.items():
        tolerance = scope.parts.task.characteristics[name].tolerance
        if tolerance and score.missed * tolerance > scope.targets[name]:
            yield warning(
                "points-miss-form",
                f"the points miss {score.missed:.0%} of it on average. That meets the target with the form "
                "that is given, but not on a part near its tolerance; to sort parts, plan with a form of that size",
                characteristic=name,
            )


def _search(scope: Scope, settings: Settings, executor: Executor) -> Search:
    parts = scope.parts
    given = sum(len(each.points) for each in parts.task.features.values() if isinstance(each, Feature))
    points = max(parts.size, given + sum(layouts.most for layouts in scope.layouts.values()))
    size = next((size for size in (250, 100, 50, 10) if size * points <= _BLOCK_POINTS), 2)
    blocks = math.ceil((settings.runs or (2000 if parts.size <= 5000 else 1000)) / size)
    trial_parts, total, truths = TrialParts(parts, settings.seed, size), (1 + _CONFIRMING) * blocks, []
    for values in executor.map(true_block, trial_parts, range(total)):
        truths.append(values)
        if settings.progress is not None:
            settings.progress("True parts", len(truths) * size, total * size)
    trial_parts = replace(
        trial_parts, truths={name: np.array([each[name] for each in truths]) for name in scope.targets}
    )
    return Search(
        trial_parts,
        executor,
        scope.layouts,
        scope.needs,
        dict.fromkeys(scope.needs, math.inf) | scope.targets,
        range(blocks),
        settings.progress,
    )


def _run(search: Search, trial: Trial) -> tuple[dict[str, Score], Result | None]:
    return next(search.executor.map(run_trial, search.trial_parts, [trial]))


def _out_of_reach(scope: Scope, search: Search, sampling: Sampling, failing: list[str], fresh: range) -> Plan:
    """Each characteristic under the sampling that served it best, if the last one does not."""
    cases: dict[tuple, list[str]] = {}
    for name in scope.needs:
        if (key := search.least(name) if name in failing else search.key(name, sampling)) is None:
            fault = next(
                (s.fault for s in reversed(search.scores[name].values()) if s.fault), "every count aliases"
            )
            raise InputError(f"characteristics.{name}: no sampling that was tried can be evaluated: {fault}")
        own = {**sampling, **dict(zip(scope.needs[name], key, strict=True))}
        if name in scope.targets:
            cases.setdefault(tuple(own.items()), []).append(name)
    outlooks, results, advice = {}, [], []
    for case, names in cases.items():
        trial = Trial(dict(case), tuple(names), fresh, whole=True)
        scores, result = _run(search, trial)
        for name in names:
            if result is None or scores[name].fault:
                raise InputError(f"characteristics.{name}: {scores[name].fault}")
            outlook = _outlook(scope, search, name, trial.patterns, scores, result)
            if not outlook.reached and outlook.target:
                limit = _limit(search, replace(trial, names=(name,), blocks=search.blocks), outlook, result)
                outlook = outlook.model_copy(update={"limit": limit})
                advice += _capped(search, name, trial.patterns, limit.source, result)
            outlooks[name] = outlook
            results.append(result)
    messages = Messages(results[0].messages)
    messages.extend(each for result in results for each in result.messages if each.severity == "warning")
    if missed := [name for name, outlook in outlooks.items() if outlook.reached is False]:
        messages.warn(
            "target-out-of-reach", f"there is no plan: the target of {', '.join(missed)} is out of reach"
        )
    else:
        messages.warn(
            "targets-conflict",
            f"there is no plan: the target of {', '.join(failing)} can be met, but only by a hair or with a sampling "
            "that fails another characteristic; ease it a little, or ask for more runs",
        )
    result = results[0].changed(messages=(*messages, *advice))
    return _plan(scope, search, result, outlooks, None)


def _capped(search: Search, name: str, sampling: Sampling, source: str, result: Result) -> list[Message]:
    """Advice, where the limiting source averages out and the points are at their most."""
    if source != FORM and (source not in result.sources or result.sources[source].systematic):
        return []
    layouts = {feature: search.layouts[feature] for feature in search.needs[name]}
    return [
        warning(
            "more-points-may-help",
            f"more than {own.most} points may help; raise `max_points`",
            feature=feature,
        )
        for feature, own in layouts.items()
        if own.count(sampling[feature]) > 0.8 * own.most
    ]


def _limit(search: Search, trial: Trial, outlook: PlannedCharacteristic, result: Result) -> Limit:
    (name,), source = trial.names, max(outlook.budget, key=outlook.budget.__getitem__)
    assert outlook.target is not None

    def expanded(factor: float) -> float:
        return _run(search, replace(trial, whole=False, scaled=(source, factor)))[0][name].U

    # The search's parts give the ratios, and the confirming ones the level.
    level = outlook.U / expanded(1.0)
    without, low, high = level * expanded(0.0), 0.0, 1.0
    for _ in range(3 * _BISECTIONS if without < outlook.target else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if level * expanded(middle) <= outlook.target else (low, middle)
        if high - low < high / 2**_BISECTIONS:
            break
    known = {FORM: _FORM, **{key: each.description for key, each in result.sources.items()}}
    return Limit(
        source=source, description=known.get(source, "a term of the task"), u=outlook.budget[source],
        factor=_rounded_down(low) if low else None, U_without=without,
    )  # fmt: skip


def _rounded_down(factor: float) -> float:
    place = last_place(factor)
    return round(math.floor(factor / 10.0**place) * 10.0**place, -place)


def _outlook(
    scope: Scope, search: Search, name: str, sampling: Sampling, scores: dict[str, Score], result: Result
) -> PlannedCharacteristic:
    score, estimate, target = scores[name], result.characteristics[name], scope.targets[name]
    attempts = (
        Attempt(
            points=search.points(name, key), pattern=key[0].kind if len(key) == 1 else "", U=own.U,
            aliased=search.aliased(name, key),
        )
        for key, own in search.scores[name].items()
        if not own.fault
    )  # fmt: skip
    return PlannedCharacteristic(
        **estimate.model_dump(include={"type", "description", "unit", "k", "budget"}),
        target=target if math.isfinite(target) else None,
        reached=target >= score.U if math.isfinite(target) else None,
        points=search.points(name, search.key(name, sampling)),
        U=score.U,
        u=score.u,
        bias=score.bias,
        attempts=tuple(sorted(attempts, key=lambda attempt: attempt.points)),
    )


def _plan(
    scope: Scope,
    search: Search,
    result: Result,
    outlooks: dict[str, PlannedCharacteristic],
    sampling: Sampling | None,
) -> Plan:
    features, messages = {}, Messages(result.messages)
    for name, pattern in (sampling or {}).items():
        layouts, feature = scope.layouts[name], scope.parts.task.features[name]
        assert isinstance(feature, Feature)
        shape = shape_keys(feature, layouts.patch) if name in scope.derived else {}
        around = range(
            3, min(pattern.angles or 0, 2 * max(layouts.orders, default=0) + 1) * layouts.patch.closed
        )
        features[name] = PlannedFeature(
            points=layouts.count(pattern), layout=str(pattern), keys={**shape, "sampling": sampling_keys(pattern)},
            avoided=tuple(n for n in around if any(aliases(order, n) for order in layouts.orders)),
        )  # fmt: skip
    for name, feature in scope.parts.task.features.items():
        if isinstance(feature, Feature) and name not in scope.layouts:
            messages.note(
                "not-planned",
                f"feature {name!r} is not planned, and keeps its {len(feature.points)} points",
                subject=f"features.{name}",
            )
    if scope.derived and sampling:
        messages.warn(
            "nominal-from-points",
            f"the nominal shape of {', '.join(map(repr, scope.derived))} is what the measured points span; "
            "check that all of that can be probed",
        )
    for name in (name for name, basis in scope.parts.bases.items() if not basis.resolved):
        messages.warn(
            "form-unresolved",
            "its form has waves too short to be drawn, so its peaks are only rough",
            feature=name,
        )
    for name, reason in scope.skipped.items():
        messages.warn(
            "not-in-plan", f"{name} has no part in the plan: {reason}", subject=f"characteristics.{name}"
        )
    for name in scope.unjudged if sampling else ():
        messages.warn(
            "layout-not-judged",
            f"feature {name!r} loses no points, but its new layout is not judged for what has no part in the plan",
            subject=f"features.{name}",
        )
    own: dict[str, Any] = {
        "runs": _CONFIRMING * len(search.blocks) * search.trial_parts.size, "seed": search.trial_parts.seed,
        "messages": merged(messages), "skipped": scope.skipped,
        "sources": {**result.sources, FORM: SourceRecord(systematic=True, description=_FORM)},
    }  # fmt: skip
    return Plan(
        **(shared_fields(result) | own),
        reached=sampling is not None,
        points=sum(feature.points for feature in features.values()) or None,
        features=features,
        characteristics={name: outlooks[name] for name in scope.targets},
    )
