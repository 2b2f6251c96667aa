"""A quick sample of the study on machines and parts that do not follow the product's models.

benchmarks/physical_study.py has the whole. These few trials show a gross fault, such as a source that is lost.
"""

from collections import defaultdict

import numpy as np
import pytest
from scipy.stats import binom
from support.physical.machine_trials import machine_trial
from support.physical.mixes import MIXES
from support.physical.part_trials import KINDS, good_bore_trial, is_bad, part_trial

LEVEL = 0.001  # for each figure that is tested
RUNS = 200


def covers(outcomes):
    return binom.cdf(sum(each.held for each in outcomes), len(outcomes), 0.95) > LEVEL


def on_machines(condition, seeds):
    found = defaultdict(list)
    for mix in MIXES:
        for seed in range(seeds):
            for name, outcome in machine_trial(condition, mix, seed, RUNS).items():
                found[name].append(outcome)
    return found


@pytest.mark.parametrize(
    "condition", ["passing-mpe", "passing-certificate", "passing-length-test", "bad-probe-certificate"]
)
def test_intervals_hold_on_machines_that_just_pass(condition):
    found = on_machines(condition, 5)
    assert [name for name, outcomes in found.items() if not covers(outcomes)] == []
    assert covers([each for outcomes in found.values() for each in outcomes])


def test_the_certificate_narrows_the_intervals_of_a_good_machine():
    by_mpe, by_certificate = on_machines("half-mpe", 2), on_machines("half-certificate", 2)
    ratios = [
        (second.high - second.low) / (first.high - first.low)
        for name in by_mpe
        for first, second in zip(by_mpe[name], by_certificate[name], strict=True)
    ]
    assert np.mean(ratios) < 0.75


def on_parts(shape, count, seeds, task_format=2):
    trials = (
        part_trial(shape, kind, count, seed, None, task_format)
        for kind in KINDS[shape]
        for seed in range(seeds)
    )
    return [item for trial in trials for item in trial.items()]


@pytest.mark.parametrize(
    ("shape", "count", "seeds"),
    [("circle", 4, 4), ("circle", 6, 4), ("circle", 13, 4), ("line", 5, 12),
     ("plane", 9, 8), ("cylinder", 15, 2), ("sphere", 13, 4)],
)  # fmt: skip
def test_intervals_hold_the_surface_and_bad_parts_do_not_conform(shape, count, seeds):
    found = on_parts(shape, count, seeds)
    for wanted in {name for name, _ in found}:
        assert covers([outcome for name, outcome in found if name == wanted]), wanted
    bad = [outcome.decision == "conforms" for name, outcome in found if is_bad(name, outcome)]
    assert bad
    assert binom.sf(sum(bad) - 1, len(bad), 0.05) > LEVEL


def test_without_the_inference_they_would_not():
    assert not covers(
        [outcome for name, outcome in on_parts("circle", 4, 4, task_format=1) if name == "form"]
    )


def test_good_bores_still_conform():
    assert sum(good_bore_trial(seed).decision == "conforms" for seed in range(30)) >= 27
