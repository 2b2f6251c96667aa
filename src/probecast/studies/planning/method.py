"""Search for the sampling, confirm it on parts that the search has not seen, and say what limits it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from probecast.errors import InputError, located
from probecast.geometry.patterns import Pattern
from probecast.instruments.form_source import NAME as FORM
from probecast.messages import Message, Messages, warning
from probecast.methods.task import Task
from probecast.results.evaluation import EvaluationRecord
from probecast.results.expected import Definition
from probecast.results.header import changed, with_messages
from probecast.results.plan import Limit, PlannedCharacteristic, PlanRecord
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings, check_whole
from probecast.simulation.workers import open_executor
from probecast.statistics.significance import last_place
from probecast.studies.assumed_forms import assumed_features
from probecast.studies.planning.scope import Scope, point_count, scope_of
from probecast.studies.planning.search import Search
from probecast.studies.planning.statement import Confirmation, PlanStatement, planned_characteristic
from probecast.studies.planning.trials import Sampling, Trial, sampled_task
from probecast.studies.stating import FORM_DESCRIPTION
from probecast.studies.true_errors import SamplingUncertainty, TrialParts, block_size

DEFAULT_RATIO, DEFAULT_POINTS, MAX_POINTS = 0.1, 2000, 50_000
FEWEST_RUNS, MAX_RUNS = 100, 100_000
# The parts of the search by default, and the fewer for surfaces that take more than so many dense samples.
_PARTS, _FEWER_PARTS, _MANY_SAMPLES = 2000, 1000, 5000
_SELDOM_ALL = 4  # its blocks are made for this fraction of the most points, since small blocks are slow
_CONFIRMING = 4  # times the parts of the search
# A cautious task, such as a whole model's, has at most this many parts times dense samples, down to so few parts.
_CAUTIOUS_WORK, _FEWEST_PARTS = 10**7, 250
_TIGHTENING, _MOST_TIGHTENINGS = 0.97, 8  # of a target that the search met only by luck
_FACTOR_PRECISION, _MOST_BISECTIONS = 2**-7, 21  # of the factor on a limiting source
_NEARLY_MOST = 0.8  # of the points that are allowed


def plan(
    task: Task,
    settings: Settings,
    target: float | str | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
    definition: Definition = "expected",
) -> tuple[PlanRecord, Task | None]:
    """The fewest points with which U is at most `target`, and at most `ratio` times each tolerance.

    No feature gets more than `max_points`. With the plan comes the task that has its points. If there is no
    such sampling, that is None, and the plan says what limits U.
    Under the `definition` of format 1, `characteristics` holds only those that have a part in the plan.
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
        statement = PlanStatement(scope, search, fresh, settings, definition)
        for _ in range(_MOST_TIGHTENINGS):
            sampling, failing = search.raise_counts()
            if (found := search.search_between_steps(sampling, failing) if failing else sampling) is None:
                break
            sampling = search.lower_counts(found)
            confirmed = statement.confirm(sampling, list(scope.targets))
            achieved, result = confirmed.uncertainties, confirmed.result
            failing = [
                name
                for name, size in scope.targets.items()
                if achieved[name].at_most > size or achieved[name].fault
            ]
            if result is not None and not failing:
                characteristics = {
                    name: Confirmation(
                        planned_characteristic(scope, search, name, sampling, own, result), own, result
                    )
                    for name, own in achieved.items()
                }
                result = with_messages(result, last=_missed_form_warnings(scope, achieved))
                return statement.record(result, characteristics, sampling, reached=True), _planned_task(
                    task, scope, sampling
                )
            inferring = [name for name in failing if achieved[name].inferred == achieved[name].U]
            search.require_more(sampling, inferring, assumed_features(scope.task))
            for name in set(failing).difference(inferring):
                search.targets[name] *= _TIGHTENING
        return _out_of_reach(statement, sampling, failing), None


def _planned_task(given: Task, scope: Scope, sampling: Sampling) -> Task:
    """The task as it was given, with the planned features in place of its own."""
    planned = sampled_task(scope.task, Trial(sampling, (), range(0), in_full=True)).features
    return replace(given, features={**given.features, **{name: planned[name] for name in sampling}})


def _prepare_search(scope: Scope, settings: Settings, executor: Executor) -> Search:
    """The search, with the true values of its own parts and of those that will confirm it."""
    samples = scope.parts.sample_count
    most = sum(each.most for each in scope.candidates.values())
    parts = _PARTS if samples <= _MANY_SAMPLES else _FEWER_PARTS
    if scope.task.cautious:
        parts, most = min(parts, max(_CAUTIOUS_WORK // samples, _FEWEST_PARTS)), most // _SELDOM_ALL
    size = block_size(max(samples, point_count(scope.task) + most))
    blocks = math.ceil((settings.runs or parts) / size)
    trial_parts = TrialParts(scope.parts, settings.seed, size)
    return Search(
        task=scope.task,
        trial_parts=trial_parts.with_truths(
            scope.targets, (1 + _CONFIRMING) * blocks, executor, settings.progress
        ),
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


def _out_of_reach(statement: PlanStatement, last: Sampling, failing: list[str]) -> PlanRecord:
    """The plan that has no sampling. It shows each failing characteristic under the one that served it best."""
    scope, search = statement.scope, statement.search
    characteristics, results, advice = {}, [], []
    for sampling, names in _best_samplings(scope, search, last, failing):
        confirmed = statement.confirm(sampling, names)
        for name in names:
            achieved, result = confirmed.uncertainties[name], confirmed.result
            if result is None or achieved.fault:
                raise InputError(f"characteristics.{name}: {achieved.fault}")
            planned = planned_characteristic(scope, search, name, sampling, achieved, result)
            if not planned.reached and planned.target:
                limit = _limit(search, Trial(sampling, (name,), search.blocks), planned, result)
                planned = planned.model_copy(update={"limit": limit})
                advice += _more_points_warnings(search, name, sampling, limit.source, result)
            characteristics[name] = Confirmation(planned, achieved, result)
            results.append(result)
    messages = Messages(results[0].messages)
    messages.extend(each for result in results for each in result.messages if each.severity == "warning")
    if missed := [name for name, own in characteristics.items() if own.planned.reached is False]:
        messages.warn(
            "target-out-of-reach", f"there is no plan: the target of {', '.join(missed)} is out of reach"
        )
    else:
        messages.warn(
            "targets-conflict",
            f"there is no plan: the target of {', '.join(failing)} can be met, but only by a hair or with a sampling "
            "that fails another characteristic; ease it a little, or ask for more runs",
        )
    return statement.record(
        changed(results[0], messages=(*messages, *advice)), characteristics, last, reached=False
    )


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
        FORM: FORM_DESCRIPTION,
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
