"""The expected U of a task's own points, and which of its characteristics have whole surfaces to be true to."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.form.true_parts import PartPlaces, TrueParts, whole_parts
from probecast.messages import Messages
from probecast.methods.problem import Problem
from probecast.methods.task import Task
from probecast.results.expected import ExpectedUncertainty
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings
from probecast.studies.perfect_task import scans_from_above
from probecast.studies.stating import expected_record, has_form_models
from probecast.studies.true_errors import (
    BUDGET_PARTS,
    Errors,
    Measuring,
    StatedUncertainty,
    TrialOutcome,
    TrialParts,
    block_size,
    budget_blocks,
)
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import without_outliers
from probecast.tolerancing.part import Part
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.references import dependencies

# With more points than this, modes that hold anywhere take too much memory. Such points stand for their surfaces.
MOST_POINTS = 100_000
# Parts times points and dense samples; and the bounds of the parts, which give U to about 7 % and to 1 %.
_WORK, _PARTS = 5 * 10**7, (100, 4000)
_PARTS_A_RUN = 4  # at most, for each of the runs that are asked for, so that a quick study stays quick
_BUDGET_SHARE = 4  # each source is tried alone on one part in so many

# For the true values (parts, m) of all of a problem's characteristics, whether each part counts for each.
Keep = Callable[[Floats], Mask]


def without_outlier_removal(task: Task) -> Task:
    """The task of parts that are drawn from form models, and so have no outliers to remove."""
    features = dict(task.features)
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.form is not None and feature.filter is not None:
            features[name] = replace(feature, filter=without_outliers(feature.filter))
    return replace(task, features=features)


def surface_truths(task: Task) -> tuple[TrueParts, list[str], dict[str, str]]:
    """A perfect task's true parts, the characteristics that their whole surfaces give, and why not the others."""
    parts, reasons = whole_parts(
        task.features, task.characteristics, task.placement, from_above=scans_from_above(task)
    )
    for truth in parts.truths:
        for name, characteristic in truth.model.characteristics.items():
            if bare := _without_peaks(task, characteristic, truth.model.measured()):
                reasons[name] = (
                    f"it rests on the peaks of {bare!r}, which only a smooth form model describes; give that "
                    'feature one, as in form = { sigma = "1 um", length = "10 mm" }, or harmonics'
                )
    return parts, [name for name in task.characteristics if name not in reasons], reasons


def _without_peaks(task: Task, characteristic: Characteristic, part: Part) -> str | None:
    """A feature whose extremes count but which has no smooth form. On it, fewer points always look better."""
    if characteristic.rests_on(part) != "extremes":
        return None
    for name in dependencies(characteristic.own_features, task.features):
        feature = task.features[name]
        if not isinstance(feature, Feature) or feature.shape == "point":
            continue
        if feature.form is None or not feature.form.smooth:
            return name
    return None


def expected_uncertainties(
    task: Task,
    problem: Problem,
    own_points: tuple[TrueParts, PartPlaces],
    settings: Settings,
    executor: Executor,
    stated: Mapping[str, StatedUncertainty],
    keep: Keep | None = None,
) -> tuple[dict[str, ExpectedUncertainty], dict[str, str]]:
    """The expected U of each characteristic of a perfect `task`, and the reason for each that has none.

    `problem` is that of one of its parts. `own_points` are parts that hold at the task's points alone. They
    serve where no whole surface is needed, or none can be drawn. No U is less than what is `stated`.
    """
    (parts, places), probing = own_points, problem.model.probing
    whole: list[str] = []
    if len(probing.points) <= MOST_POINTS and (found := _whole_parts(task)) is not None:
        parts, whole = found
        perfect = {
            name: replace(own, points=places.probing.surfaces[name].points)
            if name in places.surfaces
            else own
            for name, own in probing.surfaces.items()
        }
        places = parts.at(Probing(perfect, probing.placement))
    else:
        places = replace(places, probing=probing)
    points = len(probing.points) + parts.sample_count
    count = int(np.clip(min(_WORK / points, _PARTS_A_RUN * (settings.runs or math.inf)), *_PARTS))
    size = min(block_size(points), count // _BUDGET_SHARE)
    blocks = range(math.ceil(count / size))
    trial_parts = TrialParts(parts, settings.seed, size)
    if whole:
        trial_parts = trial_parts.with_truths(whole, len(blocks), executor, settings.progress)
    return measure_parts(trial_parts, problem, places, blocks, settings, executor, stated, keep)


def _whole_parts(task: Task) -> tuple[TrueParts, list[str]] | None:
    """The whole parts and the characteristics that they give; None if they give none."""
    if all(each.of_probed_points for each in task.characteristics.values()):
        return None
    try:
        parts, whole, _ = surface_truths(without_outlier_removal(task))
    except InputError:  # each record then says that it is about the probed points
        return None
    return (parts, whole) if whole else None


def measure_parts(
    trial_parts: TrialParts,
    problem: Problem,
    places: PartPlaces,
    blocks: range,
    settings: Settings,
    executor: Executor,
    stated: Mapping[str, StatedUncertainty],
    keep: Keep | None = None,
) -> tuple[dict[str, ExpectedUncertainty], dict[str, str]]:
    """The expected U of a problem's characteristics on these blocks of parts, and why some have none."""
    names, size = list(problem.model.characteristics), trial_parts.block_size
    # A range to keep may leave few parts, so the budget then needs them all.
    for_budget = len(blocks) * size if keep else min(len(blocks) * size // _BUDGET_SHARE, BUDGET_PARTS)
    alone = budget_blocks(blocks, size, max(for_budget, 1))
    whole = [name for name in names if name in trial_parts.truths]
    measured = []
    for group in filter(None, (whole, [name for name in names if name not in whole])):
        measuring = Measuring(
            trial_parts=trial_parts, problem=_quietly(problem, group), places=places, budget_blocks=alone
        )
        found = []
        for errors in executor.map(Measuring.errors, measuring, blocks):
            found.append(errors)
            if settings.progress is not None:
                settings.progress("Measuring the parts", len(found) * size, len(blocks) * size)
        measured.append((measuring, Errors.joined(found)))
    counted = None
    if keep is not None:
        true = {
            name: column
            for measuring, errors in measured
            for name, column in zip(measuring.problem.model.characteristics, errors.true.T, strict=True)
        }
        counted = dict(zip(names, keep(np.column_stack([true[name] for name in names])).T, strict=True))
    records: dict[str, ExpectedUncertainty] = {}
    faults: dict[str, str] = {}
    for measuring, errors in measured:
        outcome = measuring.judge(errors, counted)
        faults |= {name: own.fault for name, own in outcome.uncertainties.items() if own.fault}
        records |= _records(measuring, outcome, stated)
    return {name: records[name] for name in names if name in records}, faults


def _quietly(problem: Problem, names: Collection[str]) -> Problem:
    """The problem of some characteristics. What is said of it is not kept, since its study says the same."""
    model = problem.model.restricted(names)
    return replace(problem, model=replace(model, setup=replace(model.setup, messages=Messages())))


def _records(
    measuring: Measuring, outcome: TrialOutcome, stated: Mapping[str, StatedUncertainty]
) -> Mapping[str, ExpectedUncertainty]:
    if outcome.result is None:
        return {}
    problem, records = measuring.problem, {}
    for name, estimate in outcome.result.characteristics.items():
        records[name] = expected_record(
            problem.model.characteristics[name],
            estimate,
            outcome.uncertainties[name].at_least(stated.get(name)),
            of_surface=measuring.is_of_surfaces and has_form_models(problem.task, name),
        )
    return records
