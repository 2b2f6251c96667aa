"""From the artefacts' figures to each characteristic's forecast, with the warnings on it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.messages import Message, warning
from probecast.methods.problem import Problem
from probecast.results.evaluation import Estimate
from probecast.results.expected import ExpectedUncertainty
from probecast.results.header import changed
from probecast.results.prediction import Forecast
from probecast.shown_units import wording_unit
from probecast.simulation.sampler import NEGLIGIBLE_U
from probecast.studies.prediction.artefacts import (
    ArtefactFigures,
    PredictionSetup,
)
from probecast.units import result_unit

FEWEST_KEPT = 19  # the largest of fewer is exceeded by more than 5 % of parts
_FEWEST_PARTS = 50  # they give the expected U to 10 %
_CHANCE = 3  # standard errors


def none_kept(setup: PredictionSetup, values: Floats, column: int) -> str:
    """Why a characteristic keeps no artefact, in words."""
    name, characteristic = list(setup.problem.model.characteristics.items())[column]
    scale = result_unit(characteristic.dimension).factor
    unit = "°" if characteristic.dimension == "angle" else ""
    if characteristic.dimension == "length":
        scale, unit = wording_unit().scale, f" {wording_unit().symbol}"
    seen = values[np.isfinite(values[:, column]), column] * scale
    if not len(seen):
        return f"{name}: no artefact could be evaluated"
    low, high = setup.keep.low[column] * scale, setup.keep.high[column] * scale
    return (
        f"{name}: no artefact is kept, since none of {len(values)} has a value from {low:.7g} to {high:.7g}{unit}; "
        f"the range that was seen is {seen.min():.7g} to {seen.max():.7g}{unit}"
    )


def warn_of_artefacts(
    setup: PredictionSetup,
    name: str,
    perfect: ArtefactFigures,
    found: ArtefactFigures,
    *,
    wanted: Mask,
    kept: Mask,
) -> None:
    """Warn of all that may make one characteristic's prediction too small."""
    messages, column, count = setup.problem.messages, setup.problem.model.column(name), int(kept.sum())
    if lost := int(np.isnan(found.values[:, column]).sum() + (wanted & ~kept).sum()):
        messages.warn(
            "artefacts-failed",
            f"{lost} artefacts could not be evaluated and are left out, so u may be too small",
            characteristic=name,
        )
    if failed := int(found.failed_runs[kept, column].sum()):
        messages.warn(
            "runs-failed",
            f"a fit failed in {failed} runs; these are left out, so u may be too small",
            characteristic=name,
        )
    largest, error = (each[kept, column].max(initial=0) for each in (found.u, found.u_error))
    # It must be larger by 5 %, by three standard errors, and by more than rounding.
    if count and setup.definition != "expected" and perfect.u[0, column] > 1.05 * largest + 3 * error + 1e-11:
        messages.warn(
            "perfect-shape-worse",
            "the perfect shape has the larger u, so a part with less form may exceed the prediction",
            characteristic=name,
        )
    if not count:
        messages.warn(
            "no-artefacts-kept",
            f"{none_kept(setup, found.values, column)}. Name the characteristic to keep by with `keep_by`",
            subject=f"characteristics.{name}",
        )
    elif count < FEWEST_KEPT:
        noun = "artefact" if count == 1 else "artefacts"
        messages.warn(
            "few-artefacts-kept",
            f"with {count} {noun} kept, a part exceeds the prediction with a chance "
            f"of 1 in {count + 1}; draw more",
            characteristic=name,
        )


def forecast(
    problem: Problem,
    name: str,
    estimate: Estimate,
    perfect: ArtefactFigures,
    found: ArtefactFigures,
    *,
    kept: Mask,
) -> Forecast:
    """One characteristic's forecast, in the units of a result. `estimate` is that of its worst artefact."""
    column = problem.model.column(name)
    scale = result_unit(problem.model.characteristics[name].dimension).factor
    terms = math.hypot(*(term.standard for term in problem.terms[name].values()))
    values, u_nominal = scale * found.values[:, column], scale * math.hypot(perfect.u[0, column], terms)
    seen = float(np.nanmin(values)), float(np.nanmax(values))
    fields: dict[str, Any] = {
        **estimate.model_dump(include={"type", "description", "unit", "measurand", "k", "notes"}),
        "u_nominal": u_nominal if math.isfinite(u_nominal) else None,
        "bias_nominal": scale * float(perfect.bias[0, column]) if math.isfinite(u_nominal) else None,
        "seen_range": seen,
        "kept": int(kept.sum()),
    }
    if not kept.any():
        return Forecast(**fields, value_range=seen)
    values, bias = values[kept], scale * found.bias[kept, column]
    u = scale * np.hypot(found.u[kept, column], terms)
    return Forecast(
        **fields,
        u=estimate.u,
        U=estimate.U,
        u_error=estimate.u_error,
        u_median=float(np.median(u)),
        u_range=(min(float(u.min()), estimate.u), estimate.u),
        value_range=(values.min(), values.max()),
        bias=bias[np.argmax(np.abs(bias))],
        exceedance=1 / (len(u) + 1),
        budget=estimate.budget,
        values=values.tolist(),
        uncertainties=u.tolist(),
    )


def as_expected(stated: Forecast, expected: ExpectedUncertainty | None) -> Forecast:
    """The forecast with the expected U and its budget, in place of those of the worst artefact."""
    if expected is None:
        return changed(stated, U=None, budget={})
    return changed(stated, U=expected.U, k=expected.k, budget=expected.budget)


def warnings_on_expected(
    forecasts: Mapping[str, Forecast], expected: Mapping[str, ExpectedUncertainty], faults: Mapping[str, str]
) -> Iterator[Message]:
    """Warnings where an expected U is missing or rough, or below what the artefacts' evaluations state."""
    for name, stated in forecasts.items():
        if (own := expected.get(name)) is None:
            if stated.kept:
                yield warning("no-expected-u", f"it has no expected U: {faults[name]}", characteristic=name)
            continue
        if own.parts < _FEWEST_PARTS:
            text = f"only {own.parts} true parts are in the range to keep, so its expected U is rough"
            yield warning("few-parts-kept", text, characteristic=name)
        usual = stated.k * ((stated.u_median or 0.0) - _CHANCE * (stated.u_error or 0.0))
        if usual > own.U + _CHANCE * own.U_error + NEGLIGIBLE_U:
            yield warning(
                "stated-u-larger",
                "an evaluation will usually state a U above the expected one; quote the larger",
                characteristic=name,
            )
