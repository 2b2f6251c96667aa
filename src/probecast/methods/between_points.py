"""What an inferred form adds to a result: the value of the whole surface, less that of its probed points.

Every method first finds the uncertainty of the probed points' true value. Surfaces are then drawn from the
posterior of `form.inferred`, and each is evaluated twice, without any error of the instrument:

    Δ = F(the whole surface) - F(the same surface, where it was probed).

The true value of the surface is that of the points plus Δ. What rests on least-squares elements alone needs no
dense surface: its points are moved to the whole surface's element.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.form.inferred import InferredForm, infer_form
from probecast.instruments.form_source import NAME
from probecast.methods.finding import Finding
from probecast.methods.measurand import measurand, measured_features
from probecast.methods.problem import Problem
from probecast.progress import counted
from probecast.simulation.blocks import stream
from probecast.simulation.sampler import MOST_FAILED
from probecast.statistics import bounds
from probecast.tolerancing.model import MeasurementModel, resampled
from probecast.tolerancing.probing import Probing

# Surfaces are drawn in sets, each of which is a sample of its own. Where a large form can hide from few points,
# u rests on rare draws, and needs more sets.
_FEWEST_A_SET, _MOST_A_SET, _USUAL_SETS, _MOST_SETS = 400, 1000, 2, 8
_DENSE_WORK = 2_100_000  # surfaces times their points: further sets are not evaluated densely
_POINTS_AT_ONCE = 2**18
_PAIRS = 100_000  # of an error and a Δ, from which the quantiles of their sum are taken
# The posterior is right on average over all shapes, but one that moves the element unseen, as five lobes do at
# five points, lies in its tail. This factor on the spread of the elements makes the interval reach such shapes.
_ELEMENT_MARGIN = 1.5
_NEGLIGIBLE = 0.05  # of u: if no Δ is larger, errors that were normal still are


@dataclass(frozen=True)
class Between:
    """A sample of Δ for one characteristic. The draws are the same for all, as far as each has them."""

    changes: Floats
    is_dense: bool  # whether the extremes of dense surfaces were evaluated


def between_points(problem: Problem, names: list[str], seed: int, runs: int | None) -> dict[str, Between]:
    """Δ for those of the characteristics `names` that rest on a feature whose form is inferred."""
    model, sparse = problem.model, problem.sparse_features
    resting = {
        name: tuple(
            f for f in measured_features(problem, model.characteristics[name].references) if f in sparse
        )
        for name in names
    }
    groups: dict[tuple[tuple[str, ...], bool], list[str]] = defaultdict(list)
    for name, features in resting.items():
        if features:
            groups[features, model.characteristics[name].needs_surfaces(model.measured())].append(name)

    size = _MOST_A_SET if runs is None else min(max(runs, _FEWEST_A_SET), _MOST_A_SET)
    sets = _MOST_SETS if any(each.has_few_points for each in sparse.values()) else _USUAL_SETS
    sets = sets if runs is None else min(max(runs // size, 1), sets)
    covariances = [source.covariance for source in problem.acting_sources]
    last_use = {feature: number for number, (features, _) in enumerate(groups) for feature in features}
    found: dict[str, Between] = {}
    drawn: dict[str, tuple[InferredForm, Floats]] = {}
    for number, ((features, is_dense), own) in enumerate(counted("Form between the points", groups.items())):
        for feature in features:
            if feature not in drawn:
                unknown, rng = sparse[feature], stream(seed, f"{NAME} of {feature}", 0)
                form = infer_form(model, feature, unknown.sampling, unknown.process, covariances)
                others = [
                    infer_form(each, feature, unknown.sampling, unknown.process, covariances)
                    for each in _with_other_forms(problem, feature)
                ]
                drawn[feature] = form, _weights([form, *others], rng, size, sets)
        forms = {feature: drawn[feature] for feature in features}
        affordable = _DENSE_WORK // (size * sum(len(form.dense) for form, _ in forms.values()))
        dense = (
            _of_dense_surfaces(model, own, forms, size * min(max(affordable, 1), sets)) if is_dense else {}
        )
        found |= {name: Between(changes, True) for name, changes in dense.items()}
        if rest := [name for name in own if name not in dense]:
            found |= {name: Between(each, False) for name, each in _of_elements(model, rest, forms).items()}
        # A large task cannot hold the modes of all its features at once.
        drawn = {feature: each for feature, each in drawn.items() if last_use[feature] > number}
    return found


def _with_other_forms(problem: Problem, feature: str) -> Iterator[MeasurementModel]:
    """The model with each other form that a stand-in may have. Measured points have only their own."""
    model, unseen = problem.model, problem.task.unseen
    surfaces = model.probing.surfaces
    for shift in () if unseen is None else unseen.other_forms.get(feature, ()):
        other = replace(surfaces[feature], points=surfaces[feature].points + shift)
        probing = Probing({**surfaces, feature: other}, model.probing.placement)
        yield replace(model, setup=replace(model.setup, probing=probing))


def _weights(forms: list[InferredForm], rng: np.random.Generator, size: int, sets: int) -> Floats:
    """The weights (size · sets, K) of one feature's surfaces, from its `forms` in turn, which share their modes."""
    if len(forms) == 1:
        return np.concatenate([forms[0].posterior.draw_cautiously(rng, size) for _ in range(sets)])
    each = math.ceil(size * sets / len(forms))
    weights = np.concatenate([form.posterior.draw_cautiously(rng, each) for form in forms])
    return rng.permutation(weights)[: size * sets]


def _of_elements(
    model: MeasurementModel, names: list[str], forms: Mapping[str, tuple[InferredForm, Floats]]
) -> dict[str, Floats]:
    own, count = model.restricted(names).on_own_features(), len(next(iter(forms.values()))[1])
    changes, expected = [], {feature: weights.mean(axis=0) for feature, (_, weights) in forms.items()}
    for rows in _blocks(count, len(own.probing.points)):
        batch = np.tile(own.probing.points, (rows.stop - rows.start, 1, 1))
        for feature, (form, weights) in forms.items():
            widened = expected[feature] + _ELEMENT_MARGIN * (weights[rows] - expected[feature])
            batch[:, own.probing.slices[feature]] += form.element_shifts(widened)
        changes.append(own.evaluate(batch) - own.values)
    return dict(zip(names, np.concatenate(changes).T, strict=True))


def _of_dense_surfaces(
    model: MeasurementModel, names: list[str], forms: Mapping[str, tuple[InferredForm, Floats]], count: int
) -> dict[str, Floats]:
    """Δ of the characteristics that can be evaluated on dense surfaces."""
    characteristics = model.restricted(names).characteristics
    expected = {name: form.surfaces(weights.mean(axis=0)[None]) for name, (form, weights) in forms.items()}
    as_probed, whole = (
        resampled(
            model.setup,
            characteristics,
            {name: both[index][0] for name, both in expected.items()},
            dense=dense,
        )
        for index, dense in enumerate((False, True))
    )
    names = [name for name in names if name in as_probed.characteristics and name in whole.characteristics]
    if not names:
        return {}
    models, changes = (as_probed.restricted(names), whole.restricted(names)), []
    for rows in _blocks(count, max(len(each.probing.points) for each in models)):
        surfaces = {name: form.surfaces(weights[rows]) for name, (form, weights) in forms.items()}
        values = []
        for index, each in enumerate(models):
            batch = np.tile(each.probing.points, (rows.stop - rows.start, 1, 1))
            for name, both in surfaces.items():
                batch[:, each.probing.slices[name]] = both[index]
            values.append(each.evaluate(batch))
        changes.append(values[1] - values[0])
    return dict(zip(names, np.concatenate(changes).T, strict=True))


def _blocks(count: int, points: int) -> list[slice]:
    size = max(_POINTS_AT_ONCE // points, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def with_between(problem: Problem, name: str, finding: Finding, between: Between | None) -> Finding:
    """The finding for the whole surface, from the one for the probed points."""
    about, notes = measurand(
        problem, name, dense=finding.drawn_surfaces, inferred=between is not None and between.is_dense
    )
    finding = replace(finding, measurand=about, notes=(*finding.notes, *notes))
    if between is None:
        return finding
    changes = between.changes[np.isfinite(between.changes)]
    if (lost := 1 - len(changes) / len(between.changes)) > MOST_FAILED:
        problem.messages.warn(
            "runs-failed",
            f"a fit failed on {lost:.0%} of the surfaces that may lie between the points; these are left out, "
            "so U may be too small",
            characteristic=name,
        )
    if len(changes) < 2:
        return replace(finding, measurand="probed-points")
    own = float(changes.std(ddof=1))
    u, runs, u_error = math.hypot(finding.u, own), finding.runs, finding.u_error
    if runs is not None:
        runs = runs + np.resize(changes - changes.mean(), len(runs))
    if u_error is not None and u > 0:
        # u du = u₁ du₁ + u₂ du₂, and the variance of a sample's variance is that of its squares over n.
        of_variance = float(np.std((changes - changes.mean()) ** 2)) / math.sqrt(len(changes))
        u_error = math.hypot(finding.u * u_error, of_variance / 2) / u
    return replace(
        finding,
        u=u,
        budget={**finding.budget, NAME: math.hypot(finding.budget.get(NAME, 0.0), own)},
        errors=_errors(problem, name, finding, changes),
        runs=runs,
        u_error=u_error,
        as_probed=finding,
    )


def _errors(problem: Problem, name: str, finding: Finding, changes: Floats) -> Floats | None:
    """The quantiles of measured minus true, which is the probed points' error less Δ."""
    if finding.errors is None and np.abs(changes).max() <= _NEGLIGIBLE * finding.u:
        return None
    shuffled = stream(0, NAME, 0).permutation(np.resize(changes, _PAIRS))
    errors = bounds.quantiles(np.resize(finding.quantiles, _PAIRS) - shuffled)
    if problem.model.characteristics[name].bias(problem.model.measured()) == "none":
        return errors
    # The surface may be no worse than its points, whatever the prior expects.
    return bounds.spanning(errors, finding.quantiles)


def with_shared_forms(
    correlation: list[list[float]], before: Floats, betweens: list[Between | None]
) -> list[list[float]]:
    """The correlation of characteristics with the standard uncertainties `before`, once each has its Δ."""
    covariance = np.array(correlation) * np.outer(before, before)
    own = {index: np.nan_to_num(each.changes) for index, each in enumerate(betweens) if each is not None}
    count = min(map(len, own.values()))
    covariance[np.ix_(list(own), list(own))] += np.atleast_2d(np.cov([each[:count] for each in own.values()]))
    return correlation_matrix(covariance)


def correlation_matrix(covariance: Floats) -> list[list[float]]:
    u = np.sqrt(np.diag(covariance))
    matrix = np.divide(covariance, np.outer(u, u), out=np.zeros_like(covariance), where=np.outer(u, u) > 0)
    np.fill_diagonal(matrix, 1.0)
    rows: list[list[float]] = np.clip(matrix, -1, 1).round(6).tolist()
    return rows
