"""What probecast states for a task, beside the truth."""

from dataclasses import dataclass
from math import ceil, inf, nan

import probecast
from probecast.methods.problem import build_problem
from probecast.methods.registry import run_method
from probecast.simulation.settings import Settings

RUNS = 400
COVERAGE = 0.95


@dataclass(frozen=True)
class Outcome:
    """One characteristic in one trial. If there was no result, `failure` says why and the figures are NaN."""

    truth: float
    value: float = nan
    U: float = nan
    low: float = nan
    high: float = nan
    decision: str | None = None
    failure: str | None = None

    @property
    def held(self):
        return self.low <= self.truth <= self.high


def true_values(features, characteristics):
    """The values on error-free points, by name."""
    # A task needs an instrument, but no value depends on its noise.
    instrument = {"kind": "cmm", "probe": {"noise": "0.1 um"}}
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=instrument)
    model = build_problem(task).model
    return dict(zip(model.characteristics, model.values.tolist(), strict=True))


def outcomes_of(task, truths, rng, runs=RUNS):
    settings = Settings(runs=runs, seed=int(rng.integers(2**62)), workers=1, budget=False, geometry=False)
    try:
        result = run_method(task, "monte-carlo", settings)
    except probecast.InputError as error:
        return {name: Outcome(truth, failure=str(error)) for name, truth in truths.items()}
    outcomes = {}
    for name, truth in truths.items():
        if name in result.skipped:
            outcomes[name] = Outcome(truth, failure=result.skipped[name])
        else:
            stated = result.characteristics[name]
            decision = stated.conformity.decision if stated.conformity else None
            outcomes[name] = Outcome(truth, stated.value, stated.U, *stated.interval, decision)
    return outcomes


def needed_factor(outcomes):
    """The least factor on the intervals, each scaled about its value, with which 95 % of them hold."""
    factors = []
    for outcome in outcomes:
        error = outcome.truth - outcome.value
        reach = (outcome.high if error > 0 else outcome.low) - outcome.value
        if error == 0:
            factors.append(0.0)
        else:
            # An interval that does not reach to the truth's side of the value holds at no factor.
            factors.append(error / reach if error * reach > 0 else inf)
    return sorted(factors)[ceil(COVERAGE * len(factors)) - 1]
