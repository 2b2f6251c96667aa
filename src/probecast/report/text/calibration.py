"""The calibrations as text."""

from collections.abc import Iterable, Mapping

from rich.console import Console

from probecast.fields.nested import NESTED_FORMULA
from probecast.report.text.console import counted, print_notes, say, table
from probecast.results.calibration import (
    ContributorsRecord,
    LengthTestRecord,
    Measure,
    MechanismRecord,
    OwnMechanismRecord,
    VariogramModel,
    VariogramRecord,
)

MEASURES: dict[Measure, str] = {
    "added-variance": "a contribution is sqrt(max² - min²) of sigma over the levels",
    "range": "a contribution is the range of sigma over the levels, which understates the variance that it adds",
}


def print_length_test(out: Console, test: LengthTestRecord) -> None:
    rows = []
    for gauge in test.gauges:
        sizes = (f"{1e3 * size:z.2f}" for size in (gauge.mpe, gauge.lowest, gauge.highest))
        rows.append(
            [f"{gauge.length:.3f}", gauge.measurements, *sizes, f"{gauge.b:.3f}", gauge.outside or ""]
        )
    out.print(
        table(["Length, mm", "n", "MPE, µm", "Lowest, µm", "Highest, µm", "b", "Outside"], rows, left=())
    )
    limit = f"±({test.mpe}) µm"
    if test.expanded:
        limit += f", less the test's U of {1e3 * test.expanded:.3g} µm"
    if test.passed:
        say(out, f"\nPassed: all {test.measurements} errors lie within {limit}.", "bold green")
    elif not test.outside:
        say(out, f"\nFailed: errors with a stylus offset lie outside {limit}.", "bold red")
    else:
        say(out, f"\nFailed: {test.outside} of {test.measurements} errors lie outside {limit}.", "bold red")
    position = "" if test.largest.position is None else f" in position {test.largest.position}"
    which = "The largest" if test.passed or test.outside else "Without an offset, the largest"
    say(out, f"{which} is {test.largest_ratio:.0%} of the MPE, at {test.largest.length:.3f} mm{position}.")
    say(out, f"b = {test.b:.3f}, the root mean square of error / MPE. Without a test, 0.577 is assumed.")


def model_name(fit: VariogramModel) -> str:
    return fit.model if fit.sill else "pure nugget"


def print_variogram(out: Console, found: VariogramRecord) -> None:
    role = "best isotropic" if found.structures else "chosen"
    # A pure nugget replaces the fit of the chosen model, which is then listed as one more.
    others = [fit for fit in found.fits if (fit.model, fit.sill) != (found.model, found.sill)]
    rows = [
        (
            f"{model_name(fit)} ({role})" if fit is found else model_name(fit),
            f"{fit.sill * 1e6:.4g}",
            f"{fit.nugget * 1e6:.4g}",
            f"{fit.range * 1e3:.4g}",
            f"{fit.r_squared:.4f}",
        )
        for fit in (found, *others)
    ]
    out.print(table(["Model", "Sill, µm²", "Nugget, µm²", "Range, µm", "R²"], rows))
    say(out, f"\n{found.formula}")
    if found.structures:
        _print_structures(out, found)
    if found.slope:
        _print_slopes(out, found)
    if ratios := [size.rms / size.u for size in found.null_steps if size.u]:
        span = f"{min(ratios):.2f} to {max(ratios):.2f}"
        say(out, f"Null steps of {len(ratios)} sizes on the sample scatter by {span} times the predicted u")
    normality = found.normality
    test = "too few points are a range apart for a test of normality"
    if normality.p is not None:
        test = f"Shapiro-Wilk p = {normality.p:.2g} on {normality.sample} points a range apart"
    say(out, f"{found.points:,} points, residual sigma {1e3 * found.sigma:.3g} µm")
    say(out, f"Skewness {normality.skewness:.2f}, kurtosis {normality.kurtosis:.2f}; {test}")
    print_notes(out, found.notes)


def _print_structures(out: Console, found: VariogramRecord) -> None:
    say(out, "\nThe instrument's variogram", "bold")
    rows: list[tuple[str, ...]] = [
        (
            each.model,
            f"{each.sill * 1e6:.4g}",
            f"{each.range * 1e3:.5g}",
            f"{each.across * 1e3:.5g}",
            f"{each.lay:.1f}",
            f"{each.period * 1e3:.4g}" if each.period else "",
        )
        for each in found.structures
    ]
    rows.append(("nugget", f"{(found.nested_nugget or 0) * 1e6:.4g}", "", "", "", ""))
    out.print(table(["Structure", "Sill, µm²", "Range, µm", "Across, µm", "Lay, °", "Period, µm"], rows))
    say(out, f"\n{NESTED_FORMULA}")


def _print_slopes(out: Console, found: VariogramRecord) -> None:
    say(out, "\nThe noise by the slope; the variogram is that at the first", "bold")
    rows = [
        (f"{each.angle:.1f}", f"{each.points:,}", f"{1e3 * each.sigma:.3g}", f"{each.factor:.2f}")
        for each in found.slope
    ]
    out.print(table(["Slope, °", "Points", "Sigma, µm", "Factor"], rows, left=()))
    out.print()


def print_contributors(out: Console, study: ContributorsRecord) -> None:
    rows = [
        (
            name,
            effect.dof,
            f"{effect.f:.3g}",
            f"{effect.p:.2g}",
            f"{1e3 * min(effect.sigmas.values()):.3g} … {1e3 * max(effect.sigmas.values()):.3g}",
            f"{1e3 * effect.contribution:.3g}" if effect.significant else "not significant",
        )
        for name, effect in study.effects.items()
    ]
    out.print(table(["Effect", "dof", "F", "p", "Sigma, µm", "Contribution, µm"], rows))
    residual, drift = study.residual, study.drift
    say(out, f"\nScatter of sigma {1e3 * residual.scatter:.2g} µm, with {residual.dof} degrees of freedom")
    if drift is not None:
        say(out, f"Drift of sigma {1e3 * drift.slope:.3g} µm per {drift.per}, with u = {1e3 * drift.u:.2g}")
    if (positions := study.positions) is not None:
        say(
            out,
            f"Drift of position: a range of {1e3 * positions.range:.3g} µm; a scan's height has "
            f"u = {1e3 * positions.u:.2g} µm, with {positions.dof} degrees of freedom",
        )
    print_notes(out, (*study.notes, f"significant is p < {study.significance}", MEASURES[study.measure]))


def print_mechanism(out: Console, found: MechanismRecord) -> None:
    rows = [
        [name, f"{own.value:z.6f}°", f"{own.u:.6f}°"]
        if own.unit == "deg"
        else [name, f"{own.value:z.4f} mm", f"{1e3 * own.u:.3f} µm"]
        for name, own in found.parameters.items()
    ]
    out.print(table(["Parameter", "Value", "u"], rows))
    _print_unidentified(out, found.unidentified)
    say(
        out,
        f"\n{found.points} points in {counted(len(found.poses), 'pose')}; residuals {1e3 * found.rms_residual:.1f} µm "
        f"rms; chi-square {found.chi_square:.1f} on {found.dof} degrees of freedom.",
    )
    if sizes := [1e3 * u for row in found.size_map.u for u in row if u is not None]:
        start = place_text(found.size_map.reference)
        say(out, f"A length from {start} has u = {min(sizes):.1f} to {max(sizes):.1f} µm over the area.")


def print_own_mechanism(out: Console, found: OwnMechanismRecord) -> None:
    rows = ([name, f"{found.values[name]:.9g}", f"{u:.2g}"] for name, u in found.u.items())
    out.print(table(["Parameter", "Value", "u"], rows))
    _print_unidentified(out, found.unidentified)
    say(out, f"\nChi-square {found.chi_square:.1f} on {found.degrees_of_freedom} degrees of freedom.")


def _print_unidentified(out: Console, reasons: Mapping[str, str]) -> None:
    for name, reason in reasons.items():
        say(out, f"{name} is not identified, and keeps its nominal value: {reason}", "yellow")


def place_text(point: Iterable[float]) -> str:
    return f"({', '.join(f'{x:z.0f}' for x in point)}) mm"
