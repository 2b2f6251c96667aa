"""A microscope's variogram, from one scan of a sample or from repeated scans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.scan_residuals import Form, ScanResiduals, repeat_residuals, single_residuals
from probecast.errors import InputError
from probecast.fields.empirical_variogram import (
    DIRECTIONS,
    EmpiricalVariogram,
    VariogramFit,
    fit_variogram,
    grid_variogram,
    snapped,
)
from probecast.fields.variogram import FORMULAS, Model, Variogram
from probecast.messages import Message, Warned, note, warning
from probecast.topography.grids import Raster
from probecast.topography.regions import ScanPoints

# The ratio of the largest to the smallest directional variogram, at short lags, above which there is a warning.
ANISOTROPIC = 1.4
_NORMALITY_SAMPLE = 500
_POOR_R_SQUARED = 0.9


@dataclass(frozen=True)
class Normality:
    skewness: float
    kurtosis: float
    p: float | None  # Shapiro-Wilk's; None when fewer than eight points are a range apart
    sample: int


@dataclass(frozen=True)
class VariogramCalibration(Warned):
    best: VariogramFit
    fits: tuple[VariogramFit, ...]
    origin: Literal["single-scan", "repeated-scans"]
    empirical: EmpiricalVariogram
    residuals: ScanResiduals
    normality: Normality
    anisotropy: float
    messages: tuple[Message, ...]


def calibrate_variogram(
    scans: Sequence[ScanPoints],
    form: Form = "plane",
    outliers: float | None = 3.0,
    model: Model | None = None,
) -> VariogramCalibration:
    """One scan gives the roughness and the noise together; repeated scans of one place give the noise alone."""
    single = len(scans) == 1
    residuals = single_residuals(scans[0], form, outliers) if single else repeat_residuals(scans, outliers)
    notes, warnings = [note("residuals-taken", residuals.description)], list(residuals.messages)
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
    if (
        semivariances[0] > variance * (1 - 4 / np.sqrt(empirical.pairs[0] + 16))
        and semivariances[0] > 0.5 * variance
    ):
        best = VariogramFit(replace(best.variogram, sill=0.0, nugget=variance, range=float(lags[0])), 0.0)
    anisotropy, roughest = _anisotropy(empirical, best.variogram, max(raster.steps))
    normality = _normality(residuals, best.variogram.range)
    warnings += _model_warnings(best, lags, normality)
    if anisotropy > ANISOTROPIC:
        warnings.append(
            warning(
                "anisotropic",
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
    origin: Literal["single-scan", "repeated-scans"] = "single-scan" if single else "repeated-scans"
    return VariogramCalibration(
        best, fits, origin, empirical, residuals, normality, anisotropy, (*notes, *warnings)
    )


def _model_warnings(best: VariogramFit, lags: Floats, normality: Normality) -> list[Message]:
    variogram, warnings = best.variogram, []
    if variogram.sill == 0:
        warnings.append(
            warning(
                "range-unresolved",
                f"the range is not resolved: it is below the pitch of {1e3 * lags[0]:.3g} µm, as neighbours are not "
                "correlated. The model is a pure nugget, and holds for this pitch or a coarser one",
            )
        )
    elif variogram.range < 2 * lags[0]:
        warnings.append(
            warning(
                "range-unresolved",
                f"the range is not resolved: it is below twice the pitch of {1e3 * lags[0]:.3g} µm, so the split "
                "between sill and nugget is uncertain",
            )
        )
    elif variogram.range > lags[-1]:
        warnings.append(
            warning(
                "range-unresolved",
                f"the range is not resolved: it lies beyond the scan's longest usable lag of {1e3 * lags[-1]:.3g} µm, "
                "so range and sill are extrapolated. Scan a larger area, or remove the sample's true shape",
            )
        )
    elif variogram.range > lags[-1] / 2:
        warnings.append(
            warning(
                "range-barely-resolved",
                "the range is barely resolved: the scan is only a few ranges wide, and removing the form takes "
                "some of the variance with it. Range and sill are uncertain, and probably too small",
            )
        )
    if variogram.sill > 0 and best.r_squared < _POOR_R_SQUARED:
        warnings.append(
            warning(
                "variogram-fits-poorly",
                f"the model follows the data poorly (R² = {best.r_squared:.2f}); look at the plot",
            )
        )
    if normality.p is not None and normality.p < 0.01:
        warnings.append(
            warning(
                "residuals-not-normal",
                f"the residuals are not normal (Shapiro-Wilk p = {normality.p:.2g}, skewness {normality.skewness:.2f}, "
                f"kurtosis {normality.kurtosis:.2f}), but the simulated field is; a form's U depends on the tails",
            )
        )
    return warnings


def _anisotropy(empirical: EmpiricalVariogram, variogram: Variogram, pitch: float) -> tuple[float, int]:
    """Each direction is set against the model at its own lags, so oblong pixels do not count as anisotropy."""
    ratios = {}
    for direction in DIRECTIONS:
        sector = empirical.towards(direction)
        near = sector.lags <= max(min(variogram.range, empirical.lags[-1]) / 4, 2.1 * pitch)
        if sector.pairs[near].sum() >= 400:
            ratios[direction] = float(
                np.mean(sector.semivariances[near] / variogram.semivariance(sector.lags[near]))
            )
    if len(ratios) < 2:
        return 1.0, 0
    largest = max(ratios.values())
    return largest / max(min(ratios.values()), 1e-6 * largest), max(
        ratios, key=lambda direction: ratios[direction]
    )


def _normality(residuals: ScanResiduals, spacing: float) -> Normality:
    """The test takes its sample to be independent, so it gets one point from each square of a range's side."""
    from scipy.stats import shapiro

    if not (sigma := residuals.layers[0].std()) > 0:
        raise InputError("the heights are constant, so they have no variogram")
    z = (residuals.layers[0] - residuals.layers[0].mean()) / sigma
    some = np.arange(0, len(z), max(1, len(z) // 100_000))
    squares = ((residuals.places[some] - residuals.places[some].min(axis=0)) / spacing + 1e-6).astype(
        np.int64
    )
    apart = some[np.unique(squares[:, 1] * (squares[:, 0].max() + 1) + squares[:, 0], return_index=True)[1]]
    sample = z[apart[:: -(-len(apart) // _NORMALITY_SAMPLE)]]
    p = float(shapiro(sample).pvalue) if len(sample) >= 8 and np.ptp(sample) > 0 else None
    squared = z * z
    return Normality(float(squared @ z) / len(z), float(squared @ squared) / len(z), p, len(sample))


def variogram_table(variogram: Variogram, origin: str | None) -> dict[str, Any]:
    table = {
        "model": variogram.model,
        "sill": f"{variogram.sill * 1e6:.6g} um^2",
        "nugget": f"{variogram.nugget * 1e6:.6g} um^2",
        "range": f"{variogram.range * 1e3:.6g} um",
    }
    return table | ({"origin": origin} if origin else {})
