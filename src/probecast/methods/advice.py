"""One line each for a person: why an interval is not y ± U, and what would decide an undecided result."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from probecast.arrays import Floats
from probecast.instruments.form_source import NAME
from probecast.messages import listed
from probecast.methods.carried_over import assumed_features
from probecast.methods.finding import Finding
from probecast.methods.left_out import unknown_in_use
from probecast.methods.measurand import own_features
from probecast.methods.problem import Problem
from probecast.results.evaluation import SourceRecord
from probecast.statistics.bounds import central

# Whether a decision is firm, given u and the quantiles of the errors.
Decides = Callable[[float, Floats], bool]

_APART = 0.25  # of U: an end of the interval that is further from that of y ± U is explained
_REDUCTIONS = (
    np.arange(19, 2, -1) / 20
)  # the shares of u that are tried; less is out of any instrument's reach
_MOST_FEATURES = 3  # that one line of advice names
# Stated sources that the user can still reduce without another instrument.
_IN_THE_ROOM = {
    "thermal.temperature": "measure the part's temperature more closely, after it has settled",
    "thermal.expansion": "bring the part closer to 20 °C",
    "thermal.scale": "keep the machine closer to 20 °C",
    "thermal.gradient": "let the part settle, away from draughts and heat",
    "thermal.drift": "let the machine warm up, and measure in less time",
}
_TOO_NEAR = (
    "the value lies too near its limit for a measurement to tell; agree on a decision with the customer"
)


def why_interval(
    problem: Problem,
    name: str,
    finding: Finding,
    value: float,
    expanded: float,
    interval: tuple[float, float],
) -> str | None:
    """Why the interval is not y ± U, if it is not."""
    errors = value - interval[0], value - interval[1]
    if max(abs(errors[0] - expanded), abs(errors[1] + expanded)) <= _APART * expanded:
        return None
    characteristic, reasons = problem.model.characteristics[name], []
    bias = characteristic.bias(problem.model.measured())
    if finding.as_probed is not None:
        moved = np.subtract(central(finding.quantiles), central(finding.as_probed.quantiles))
        if np.abs(moved).max() > _APART * expanded:
            direction = {"up": "larger than", "down": "smaller than"}.get(bias, "differ from")
            reasons.append(f"the form between the points can make the surface's value {direction} theirs")
    if finding.drawn_surfaces:
        reasons.append("the value is that of the noisy points, and the interval is that of the whole surface")
    elif abs(finding.bias) > _APART * expanded or (bias != "none" and not reasons):
        direction = {"up": "too large", "down": "too small"}.get(bias, "wrong")
        reasons.append(f"the instrument's errors make such a value {direction} on average")
    if characteristic.floor is not None and max(value - errors[0], value - expanded) <= characteristic.floor:
        reasons.append("it cannot be negative")
    return ", and ".join(reasons) or "its errors are not normal, or k is not that of 95 %"


def what_would_decide(
    problem: Problem,
    name: str,
    stated: Callable[[Finding], tuple[float, Floats]],
    finding: Finding,
    decides: Decides,
    sources: Mapping[str, SourceRecord],
) -> str:
    """The fewest steps that would make the decision firm, if the value stayed as it is.

    What is assumed is tried first, with the temperature, since these are the cheapest to reduce. `stated` gives
    a finding's u and errors with the user's terms.
    """
    remedies = _IN_THE_ROOM | {key: source.remedy for key, source in sources.items() if source.remedy}
    cheap = [key for key in finding.budget if key in sources and key in remedies]
    cheap.sort(key=finding.budget.__getitem__, reverse=True)

    def without(keys: list[str], share: float = 1.0) -> tuple[float, Floats]:
        base = finding.as_probed if NAME in keys and finding.as_probed else finding
        u, errors = stated(base)
        left = u**2 - sum(finding.budget[key] ** 2 for key in keys if key != NAME)
        factor = share * math.sqrt(max(left, 0.0)) / u if u else 0.0
        return factor * u, factor * errors

    share = next((each for each in (1.0, *_REDUCTIONS) if decides(*without(cheap, each))), None)
    if share is None:
        return _TOO_NEAR
    needed = cheap
    for key in reversed(cheap):
        fewer = [each for each in needed if each != key]
        needed = fewer if decides(*without(fewer, share)) else needed
    steps = [_more_points(problem, name) if key == NAME else remedies[key] for key in needed]
    if share < 1:
        steps.append(_better_instrument(problem, finding, cheap, share, sources))
    return "; and ".join(dict.fromkeys(steps)) or _TOO_NEAR


def _more_points(problem: Problem, name: str) -> str:
    """The features that show least of their form come first, and the characteristic's own before its datums."""
    unseen = problem.task.unseen
    if unseen is not None and (guessed := assumed_features(problem, unseen, name, "count")):
        names = listed([repr(each) for each in guessed], _MOST_FEATURES)
        return f"give the number of points on {names} in `sampling`, or export the points"
    features = [each for each in unknown_in_use(problem, [name]) if each in problem.sparse_features]
    own = own_features(problem, name)
    few = [each for each in features if problem.sparse_features[each].has_few_points]
    chosen = sorted(few or features, key=lambda each: each not in own)
    characteristics = problem.model.characteristics.values()
    paired = {feature for each in characteristics if each.pairs_points for feature in each.own_features}
    steps = [
        problem.sparse_features[each].more_points(each, opposite=each in paired)
        for each in chosen[:_MOST_FEATURES]
    ]
    if rest := chosen[_MOST_FEATURES:]:
        steps.append(f"more on {', '.join(map(repr, rest))}")
    return "; ".join(steps)


def _better_instrument(
    problem: Problem, finding: Finding, cheap: list[str], share: float, sources: Mapping[str, SourceRecord]
) -> str:
    text = f"reduce the instrument's part of U by {1 - share:.0%}"
    known = {key: u for key, u in finding.budget.items() if key in sources and key not in cheap}
    if known:
        largest = max(known, key=known.__getitem__)
        text += f", most of all {largest}"
        if largest == NAME:
            return f"{text}: probe more points"
    improvement = problem.instrument.improvement
    return f"{text}: {improvement}" if improvement else text
