"""A microscope's variogram, from one scan of a sample or from repeated scans (Moroni, Syam and Petrò 2018).

The empirical semivariance at the lag h is Σ (zᵢ - zⱼ)² / (2 N), over the N pairs of residuals that lie h apart. Each
model is fitted to it by least squares, and the one with the best R² is kept. If the sample has a lay, or that model
misses its short lags or its own null steps, a nested variogram takes its place in the instrument.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.null_steps import NullSteps
from probecast.calibration.scan_residuals import ScanResiduals, repeat_residuals, single_residuals
from probecast.errors import InputError
from probecast.fields.empirical_variogram import (
    DIRECTIONS,
    EmpiricalVariogram,
    VariogramFit,
    fit_variogram,
    grid_variogram,
    snapped,
)
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.variogram import FORMULAS, Model, Variogram
from probecast.instruments.microscope.tables import SlopeTable
from probecast.messages import Message, Warned, note, warning
from probecast.results.calibration import SampleShape
from probecast.statistics.chi_square import chi_square_ratio
from probecast.topography.grids import Raster
from probecast.topography.regions import ScanPoints

VariogramOrigin = Literal["single-scan", "repeated-scans"]

# The ratio of the largest to the smallest directional variogram, at short lags, above which a sample has a lay.
ANISOTROPIC = 1.4
# A model understates null steps whose mean square is this many times its variance, and this many standard
# deviations above it, which is rare even among a hundred sizes of step.
_UNDERSTATED, _SIGNIFICANT = 1.3, 4.0
_MISFIT = 0.06  # of the semivariance: a smaller misfit hardly changes a U
_FEWEST_SIZES = 12  # of null steps, to hold a nested variogram in check
_FEWEST_PAIRS = 400  # at short lags, for a direction to be compared
_POOR_R_SQUARED = 0.9
# The test of normality takes from the first to the second number of points, which are chosen from the third.
_NORMALITY_FEWEST, _NORMALITY_SAMPLE, _NORMALITY_CANDIDATES = 8, 500, 100_000
_NOT_NORMAL = 0.01  # its p value, below which there is a warning


@dataclass(frozen=True)
class Normality:
    skewness: float
    kurtosis: float
    p: float | None  # Shapiro-Wilk's; None when fewer than eight points are a range apart
    sample: int


@dataclass(frozen=True)
class VariogramCalibration(Warned):
    best: VariogramFit  # of the isotropic models
    variogram: NestedVariogram  # what the instrument gets
    null_steps: NullSteps
    predicted: Floats  # the variances that `variogram` gives the null steps
    fits: tuple[VariogramFit, ...]
    origin: VariogramOrigin
    empirical: EmpiricalVariogram
    residuals: ScanResiduals
    normality: Normality
    anisotropy: float
    messages: tuple[Message, ...]


def calibrate_variogram(
    scans: Sequence[ScanPoints],
    form: SampleShape = "plane",
    outliers: float | None = 3.0,
    model: Model | None = None,
) -> VariogramCalibration:
    """The variogram that fits the scans' residuals best, of any model or of the one that is named.

    One scan gives the roughness and the noise together. Repeated scans of one place give the noise alone.
    """
    single = len(scans) == 1
    residuals = single_residuals(scans[0], form, outliers) if single else repeat_residuals(scans, outliers)
    notes = [note("residuals-defined", residuals.description)]
    warnings = list(residuals.messages)
    if residuals.raster is None:
        raster = Raster(*snapped(residuals.places))
        notes.append(
            note(
                "lags-rounded",
                f"the points are not on a grid, so their lags are rounded to {1e3 * raster.steps[0]:.3g} µm",
            )
        )
    else:
        raster = residuals.raster.cropped()
    empirical = grid_variogram(residuals.layers, raster.size, raster.steps, raster.cells)
    lags, semivariances = empirical.lags, empirical.semivariances
    fits = tuple(fit_variogram(name, lags, semivariances) for name in FORMULAS)
    best = max((fit for fit in fits if model in (None, fit.variogram.model)), key=lambda fit: fit.r_squared)

    # A sill fitted to the scatter of white noise would dominate the u of everything that averages.
    variance = residuals.sigma**2
    if _is_white(empirical, variance):
        best = VariogramFit(replace(best.variogram, sill=0.0, nugget=variance, range=float(lags[0])), 0.0)
    anisotropy, roughest = _anisotropy(empirical, best.variogram, max(raster.steps))
    normality = _normality(residuals, best.variogram.range)
    null_steps = NullSteps.of(residuals.layers, raster) if residuals.raster else NullSteps((), raster.steps)
    variogram = NestedVariogram.of(best.variogram)
    predicted = null_steps.predicted(variogram)
    is_inadequate = (
        anisotropy > ANISOTROPIC
        or _understatement(null_steps, predicted) is not None
        or _misses_short_lags(empirical, best.variogram, raster)
    )
    if is_inadequate and model is None and len(null_steps.sizes) >= _FEWEST_SIZES:
        from probecast.calibration.nested_fit import fit_nested  # SciPy's optimisers are slow to import

        variogram = fit_nested(residuals.layers, raster, null_steps)
        predicted = null_steps.predicted(variogram)
        notes.append(_nested_note(anisotropy, roughest))
    warnings += _range_warnings(best.variogram, lags)
    warnings += _model_warnings(best if variogram.isotropic else None, normality)
    if (factor := _understatement(null_steps, predicted)) is not None:
        remedy = "leave `model` out" if model else "look at the plot"
        warnings.append(
            warning(
                "null-steps-understated",
                f"steps between strips of the sample scatter up to {factor:.2g} times as much as the model "
                f"predicts, so the U of a step or a size may be too small; {remedy}",
            )
        )
    if anisotropy > ANISOTROPIC and variogram.isotropic:
        warnings.append(
            warning(
                "residuals-anisotropic",
                f"the residuals are anisotropic: at short lags the variogram at {roughest}° from x is "
                f"{anisotropy:.3g} times that in the smoothest direction, and the model is their average",
            )
        )
    if single:
        notes.append(
            note(
                "variogram-holds-roughness",
                "one scan's variogram holds the sample's roughness as well as the instrument's noise",
            )
        )
    return VariogramCalibration(
        best=best,
        variogram=variogram,
        null_steps=null_steps,
        predicted=predicted,
        fits=fits,
        origin="single-scan" if single else "repeated-scans",
        empirical=empirical,
        residuals=residuals,
        normality=normality,
        anisotropy=anisotropy,
        messages=(*notes, *warnings),
    )


def _is_white(empirical: EmpiricalVariogram, variance: float) -> bool:
    """Whether neighbouring points show no correlation.

    Their correlation is 1 - semivariance / variance, with a standard error of about 1 / √pairs. It must exceed
    about four of those to count, or else 0.5.
    """
    significant = min(4 / np.sqrt(empirical.pairs[0] + 16), 0.5)
    return bool(empirical.semivariances[0] > variance * (1 - significant))


def _understatement(null_steps: NullSteps, predicted: Floats) -> float | None:
    """The most by which null steps exceed their predicted standard deviation, if any does so beyond chance."""
    ratios = [
        size.mean_square / variance
        for size, variance in zip(null_steps.sizes, np.maximum(predicted, 1e-300), strict=True)
        if size.mean_square
        > variance * max(_UNDERSTATED, chi_square_ratio(_SIGNIFICANT, max(size.independent, 1)))
    ]
    return math.sqrt(max(ratios)) if ratios else None


def _misses_short_lags(empirical: EmpiricalVariogram, variogram: Variogram, raster: Raster) -> bool:
    """Whether the model is further from the semivariances within half its range than chance explains.

    On fields that follow the model, that relative misfit rarely exceeds the range's share of the sample's side.
    """
    near = empirical.lags <= max(variogram.range / 2, empirical.lags[1])
    expected = variogram.semivariance(empirical.lags[near])
    # A tenth of the variance is added, so that the tiny semivariances of a smooth field do not decide.
    misfits = np.abs(empirical.semivariances[near] - expected) / (expected + variogram.variance / 10)
    side = math.sqrt(len(raster.cells) * math.prod(raster.steps))
    return bool(misfits.max() > max(_MISFIT, variogram.range / side))


def _nested_note(anisotropy: float, roughest: int) -> Message:
    reason = "no single model follows the sample at all scales"
    if anisotropy > ANISOTROPIC:
        reason = (
            f"the residuals are anisotropic: at short lags the variogram at {roughest}° from x is {anisotropy:.3g} "
            "times that in the smoothest direction"
        )
    return note(
        "variogram-nested",
        f"{reason}. So the instrument gets a sum of structures, each with its own ranges and direction. It holds "
        "for parts that lie as the sample did",
    )


def _range_warnings(variogram: Variogram, lags: Floats) -> list[Message]:
    """A warning if the scan does not resolve the range."""
    warnings = []
    if variogram.sill == 0:
        warnings.append(
            warning(
                "variogram-range-unresolved",
                f"the range is not resolved: it is below the pitch of {1e3 * lags[0]:.3g} µm, as neighbours are not "
                "correlated. The model is a pure nugget, and holds for this pitch or a coarser one",
            )
        )
    elif variogram.range < 2 * lags[0]:
        warnings.append(
            warning(
                "variogram-range-unresolved",
                f"the range is not resolved: it is below twice the pitch of {1e3 * lags[0]:.3g} µm, so the split "
                "between sill and nugget is uncertain",
            )
        )
    elif variogram.range > lags[-1]:
        warnings.append(
            warning(
                "variogram-range-unresolved",
                f"the range is not resolved: it lies beyond the scan's longest usable lag of {1e3 * lags[-1]:.3g} µm, "
                "so range and sill are extrapolated. Scan a larger area, or remove the sample's true shape",
            )
        )
    elif variogram.range > lags[-1] / 2:
        warnings.append(
            warning(
                "variogram-range-uncertain",
                "the range is barely resolved: the scan is only a few ranges wide, and removing the form takes "
                "some of the variance with it. Range and sill are uncertain, and probably too small",
            )
        )
    return warnings


def _model_warnings(best: VariogramFit | None, normality: Normality) -> list[Message]:
    """Warnings that the residuals are not normal, or that the isotropic model, if it is used, fits poorly."""
    warnings = []
    if best is not None and best.variogram.sill > 0 and best.r_squared < _POOR_R_SQUARED:
        warnings.append(
            warning(
                "variogram-fits-poorly",
                f"the model follows the data poorly (R² = {best.r_squared:.2f}); look at the plot",
            )
        )
    if normality.p is not None and normality.p < _NOT_NORMAL:
        warnings.append(
            warning(
                "residuals-not-normal",
                f"the residuals are not normal (Shapiro-Wilk p = {normality.p:.2g}, skewness {normality.skewness:.2f}, "
                f"kurtosis {normality.kurtosis:.2f}), but the simulated field is; a form's U depends on the tails",
            )
        )
    return warnings


def _anisotropy(empirical: EmpiricalVariogram, variogram: Variogram, pitch: float) -> tuple[float, int]:
    """The ratio of the roughest direction's short-lag variogram to the smoothest's, and that direction in degrees.

    Each direction is set against the model at its own lags, so oblong pixels do not count as anisotropy.
    """
    ratios = {}
    for direction in DIRECTIONS:
        sector = empirical.towards(direction)
        # A quarter of the range, but at least the two nearest neighbours.
        near = sector.lags <= max(min(variogram.range, empirical.lags[-1]) / 4, 2.1 * pitch)
        if sector.pairs[near].sum() >= _FEWEST_PAIRS:
            ratios[direction] = float(
                np.mean(sector.semivariances[near] / variogram.semivariance(sector.lags[near]))
            )
    if len(ratios) < 2:
        return 1.0, 0
    roughest = max(ratios, key=lambda direction: ratios[direction])
    largest = ratios[roughest]
    return largest / max(min(ratios.values()), 1e-6 * largest), roughest  # the smallest may be zero


def _normality(residuals: ScanResiduals, spacing: float) -> Normality:
    """The residuals' skewness and kurtosis, and the Shapiro-Wilk test.

    The test needs independent values, so it gets one point from each square with the side `spacing`.
    """
    from scipy.stats import shapiro

    if not (sigma := residuals.layers[0].std()) > 0:
        raise InputError("the heights are constant, so they have no variogram")
    z = (residuals.layers[0] - residuals.layers[0].mean()) / sigma
    some = np.arange(0, len(z), max(1, len(z) // _NORMALITY_CANDIDATES))
    places = residuals.places[some]
    columns, rows = ((places - places.min(axis=0)) / spacing + 1e-6).astype(np.int64).T
    apart = some[np.unique(rows * (columns.max() + 1) + columns, return_index=True)[1]]
    sample = z[apart[:: math.ceil(len(apart) / _NORMALITY_SAMPLE)]]
    testable = len(sample) >= _NORMALITY_FEWEST and np.ptp(sample) > 0
    squared = z * z
    return Normality(
        skewness=float(squared @ z) / len(z),
        kurtosis=float(squared @ squared) / len(z),
        p=float(shapiro(sample).pvalue) if testable else None,
        sample=len(sample),
    )


def variogram_table(
    variogram: NestedVariogram, origin: str | None, slope: SlopeTable | None
) -> dict[str, Any]:
    """The `variogram` table of an instrument file."""
    first, *nested = map(_structure_table, variogram.structures)
    table = {
        **first,
        "nugget": f"{variogram.nugget * 1e6:.6g} um^2",
        "origin": origin,
        "slope": slope and slope.written(),
    }
    return {key: value for key, value in {**table, "nested": nested}.items() if value}


def _structure_table(structure: Structure) -> dict[str, Any]:
    table = {
        "model": structure.model,
        "sill": f"{structure.sill * 1e6:.6g} um^2",
        "range": f"{structure.range * 1e3:.6g} um",
    }
    if not structure.is_isotropic:
        table |= {
            "across": f"{structure.across * 1e3:.6g} um",
            "lay": f"{math.degrees(structure.lay):.4f} deg",
        }
    return table | ({"period": f"{structure.period * 1e3:.6g} um"} if structure.period else {})
