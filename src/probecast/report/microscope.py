"""A microscope's calibrations in the terminal."""

from rich.console import Console

from probecast.calibration.contributors import SIGNIFICANCE, ContributorStudy, Measure
from probecast.calibration.variogram import VariogramCalibration
from probecast.fields.variogram import FORMULAS
from probecast.formats.factor_table import FactorTable
from probecast.messages import texts
from probecast.report.text.console import say, table

MEASURES: dict[Measure, str] = {
    "added-variance": "a contribution is sqrt(max² - min²) of sigma over the levels",
    "range": "a contribution is the range of sigma over the levels, which understates the variance that it adds",
}


def print_variogram(out: Console, found: VariogramCalibration) -> None:
    best, normality = found.best, found.normality
    rows = [
        (
            (fit.variogram.model if fit.variogram.sill else "pure nugget") + " (chosen)" * (fit is best),
            f"{fit.variogram.sill * 1e6:.4g}",
            f"{fit.variogram.nugget * 1e6:.4g}",
            f"{fit.variogram.range * 1e3:.4g}",
            f"{fit.r_squared:.4f}",
        )
        for fit in (best, *(fit for fit in found.fits if fit is not best))
    ]
    out.print(table(["Model", "Sill, µm²", "Nugget, µm²", "Range, µm", "R²"], rows))
    say(out, f"\n{FORMULAS[best.variogram.model]}")
    test = (
        f"Shapiro-Wilk p = {normality.p:.2g} on {normality.sample} points a range apart"
        if normality.p is not None
        else "too few points are a range apart for a test of normality"
    )
    say(out, f"{len(found.residuals.places):,} points, residual sigma {1e3 * found.residuals.sigma:.3g} µm")
    say(out, f"Skewness {normality.skewness:.2f}, kurtosis {normality.kurtosis:.2f}; {test}")
    for note in texts(found.messages, "note"):
        say(out, f"- {note}", "dim")


def print_contributors(out: Console, study: ContributorStudy, given: FactorTable) -> None:
    rows = [
        (
            item.name,
            item.effect.degrees_of_freedom,
            f"{item.effect.f:.3g}",
            f"{item.effect.p:.2g}",
            f"{1e3 * min(item.sigmas.values()):.3g} … {1e3 * max(item.sigmas.values()):.3g}",
            f"{1e3 * item.contribution:.3g}" if item.significant else "not significant",
        )
        for item in study.contributors
    ]
    out.print(table(["Effect", "dof", "F", "p", "Sigma, µm", "Contribution, µm"], rows))
    left = study.residual_degrees_of_freedom
    say(out, f"\nScatter of sigma {1e3 * study.scatter:.2g} µm, with {left} degrees of freedom")
    if study.drift:
        slope, u = (1e3 * value for value in study.drift)
        say(out, f"Drift of sigma {slope:.3g} µm per {given.time_unit}, with u = {u:.2g}")
    for note in (
        *texts(given.messages, "note"),
        f"significant is p < {SIGNIFICANCE}",
        MEASURES[study.measure],
    ):
        say(out, f"- {note}", "dim")
