"""Calibrating a 3D microscope: the variogram of its height errors, and what its settings add to them."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from probecast.api.options import (
    Data,
    FileData,
    Quantity,
    check_choice,
    chosen_units,
    names_in,
    several,
    table_file,
)
from probecast.api.outputs import check_outputs, write_calibration
from probecast.api.results import ContributorsCalibration, VariogramCalibration
from probecast.calibration import contributors as anova
from probecast.calibration import variogram as variograms
from probecast.calibration.position_drift import position_drift
from probecast.calibration.scan_residuals import MAX_REPEATS, ScanResiduals, sigma_and_element
from probecast.calibration.slope_noise import SlopeNoise
from probecast.errors import InputError, argument, in_file, located
from probecast.fields.empirical_variogram import DIRECTIONS, EmpiricalVariogram, VariogramFit
from probecast.fields.nested import NESTED_FORMULA, Structure
from probecast.fields.variogram import FORMULAS, Model
from probecast.files import File, FileName, as_file, checksums, folder_of, identity, numbered
from probecast.formats.factor_table import FactorTable, read_factor_table
from probecast.formats.registry import read_scan
from probecast.geometry.element import Element
from probecast.instruments.microscope.instrument import Microscope
from probecast.messages import Messages
from probecast.process_state import single_threaded_blas
from probecast.report.text.calibration import MEASURES
from probecast.results.calibration import (
    Drift,
    Effect,
    Measure,
    NullStepSize,
    Positions,
    SampleShape,
    Scatter,
    Semivariances,
    SlopeClass,
    StudiedShape,
)
from probecast.results.evaluation import Histogram
from probecast.results.pictures import HeightPicture
from probecast.schema import ReadContext, parse
from probecast.tasks.instrument_file import with_warnings
from probecast.topography.regions import Bounds, ScanPoints, Span, cut
from probecast.units import quantity

_OUTLIER_SIGMAS = 3.0
_HISTOGRAM_SIGMAS, _HISTOGRAM_BINS = 4.5, 60


@dataclass(frozen=True)
class _Reading:
    """How the scans of a sample are read."""

    region: Bounds
    units: str
    outliers: float | None  # in standard deviations

    @classmethod
    def of(
        cls,
        x: Sequence[Quantity] | None,
        y: Sequence[Quantity] | None,
        units: str | None,
        keep_outliers: bool,
    ) -> "_Reading":
        units = chosen_units(units)
        return cls(
            (_span("x", x, units), _span("y", y, units)), units, None if keep_outliers else _OUTLIER_SIGMAS
        )

    def read(self, file: File, messages: Messages) -> ScanPoints:
        scan = read_scan(file, default_units=self.units)
        messages.extend(scan.messages)
        with located(file):
            return cut(file.name, scan.surface or scan.points(), [self.region])


def _span(name: str, ends: Sequence[Quantity] | None, units: str) -> Span:
    if ends is None:
        return -math.inf, math.inf
    with located(argument(name)):
        if isinstance(ends, str) or len(ends) != 2:
            raise InputError("expected the lower and the upper end")
        low, high = (quantity(end, "length", units) for end in ends)
        if low > high:
            raise InputError("the lower end must come first")
    return low, high


@single_threaded_blas()
def calibrate_variogram(
    *scans: Data | Iterable[Data],
    model: Model | None = None,
    shape: SampleShape = "plane",
    x: Sequence[Quantity] | None = None,
    y: Sequence[Quantity] | None = None,
    keep_outliers: bool = False,
    units: str | None = None,
    out: FileName | None = None,
) -> VariogramCalibration:
    """Estimate how a microscope's height errors are correlated.

    Parameters
    ----------
    *scans : path, open file, array or DataFrame
        One scan of a sample, for its roughness and the noise together; or repeated scans, for the noise alone.
        An array has rows of x, y and z.
    model : {"exponential", "gaussian", "spherical"}, optional
        Use this isotropic model. By default it is the one with the best R², or a nested variogram where the
        sample has a lay or needs more than one range.
    shape : {"plane", "cylinder", "sphere"}
        The sample's form, which is removed.
    x, y : pair of quantities, optional
        Use only this span of the scans.
    keep_outliers : bool, default False
        Keep the points beyond three standard deviations.
    units : str, optional
        Of lengths that state none, in the scans and in the arguments. The default is mm.
    out : path, optional
        Write the instrument file here.

    Returns
    -------
    VariogramCalibration

    Raises
    ------
    InputError
        If a scan cannot be read, has too few points, or is no repeat of the others.

    Notes
    -----
    The models are those of Moroni, Syam and Petrò (2018).
    """
    check_choice("shape", shape, SampleShape)
    if model is not None:
        check_choice("model", model, Model)
    files = numbered([table_file(scan, "scans", "xyz") for scan in several(scans)])
    if not 1 <= len(files) <= MAX_REPEATS:
        raise InputError(f"give one scan, or up to {MAX_REPEATS} repeated scans of one place")
    if len(set(map(identity, files))) < len(files):
        raise InputError("a scan is named twice; repeated scans are separate measurements of one place")
    check_outputs(out, inputs=files)
    reading, messages = _Reading.of(x, y, units, keep_outliers), Messages()
    points = [reading.read(file, messages) for file in files]
    with located(in_file(", ".join(map(str, files)))):
        found = variograms.calibrate_variogram(points, shape, reading.outliers, model)
    residuals, best = found.residuals, found.best.variogram
    # Without an origin, an interval reaches from the corrected value to the measured one.
    is_in_doubt = found.origin == "repeated-scans" and not residuals.is_noise_alone
    table = variograms.variogram_table(
        found.variogram,
        None if is_in_doubt else found.origin,
        None if residuals.slope is None else residuals.slope.table,
    )
    result = VariogramCalibration.model_validate(
        {
            **_model_fields(found.best),
            "formula": FORMULAS[best.model],
            "origin": found.origin,
            "sigma": residuals.sigma,
            "points": len(residuals.places),
            "outliers": residuals.outliers,
            "normality": asdict(found.normality),
            "anisotropy": found.anisotropy,
            "fits": [_model_fields(fit) for fit in found.fits],
            "empirical": _semivariances(found.empirical),
            "directions": {
                str(angle): _semivariances(found.empirical.towards(angle)) for angle in DIRECTIONS
            },
            "structures": () if found.variogram.isotropic else map(_structure, found.variogram.structures),
            "nested_nugget": None if found.variogram.isotropic else found.variogram.nugget,
            "null_steps": _null_steps(found),
            "slope": _slope_classes(residuals.slope),
            "residuals": HeightPicture.of(
                "Residuals", residuals.places, residuals.layers[0], residuals.raster
            ),
            "histogram": _histogram(residuals),
            "instrument": with_warnings(
                {"kind": "microscope", "variogram": table}, (*messages, *found.messages)
            ),
            "messages": (*messages, *found.messages),
            "inputs": checksums(files),
        }
    )
    if out is not None:
        origin = f"From {', '.join(file.name for file in files)}"
        comment = [f"{origin}; R² = {result.r_squared:.4f}.", result.formula, *result.notes]
        if result.structures:
            comment = [f"{origin}.", NESTED_FORMULA, *result.notes]
        write_calibration(result, out, result.instrument, "\n".join(comment))
    return result


def _model_fields(fit: VariogramFit) -> dict[str, Any]:
    return {**asdict(fit.variogram), "r_squared": fit.r_squared}


def _structure(structure: Structure) -> dict[str, Any]:
    return {**asdict(structure), "lay": math.degrees(structure.lay)}


def _null_steps(found: variograms.VariogramCalibration) -> list[NullStepSize]:
    step_y, step_x = found.null_steps.steps
    return [
        NullStepSize(
            along=size.along,
            width=size.width * (step_x if size.along == "x" else step_y),
            length=size.length * (step_y if size.along == "x" else step_x),
            rms=math.sqrt(size.mean_square),
            u=math.sqrt(max(variance, 0.0)),
        )
        for size, variance in zip(found.null_steps.sizes, found.predicted, strict=True)
    ]


def _slope_classes(slope: SlopeNoise | None) -> list[SlopeClass]:
    if slope is None:
        return []
    return [
        SlopeClass(angle=math.degrees(angle), points=int(count), sigma=sigma, factor=factor)
        for angle, count, sigma, factor in zip(
            slope.angles, slope.counts, slope.sigmas, slope.factors, strict=True
        )
    ]


def _semivariances(empirical: EmpiricalVariogram) -> Semivariances:
    return Semivariances(
        lags=empirical.lags.tolist(),
        semivariances=empirical.semivariances.tolist(),
        pairs=empirical.pairs.tolist(),
    )


def _histogram(residuals: ScanResiduals) -> Histogram:
    reach = _HISTOGRAM_SIGMAS * residuals.sigma
    counts = np.histogram(residuals.layers[0], _HISTOGRAM_BINS, (-reach, reach))[0]
    return Histogram(low=-reach, high=reach, counts=counts.tolist())


@single_threaded_blas()
def calibrate_contributors(
    table: FileData,
    *,
    factors: str | Iterable[str] | None = None,
    measure: Measure = "added-variance",
    variogram: FileName | VariogramCalibration | None = None,
    shape: StudiedShape = "plane",
    x: Sequence[Quantity] | None = None,
    y: Sequence[Quantity] | None = None,
    keep_outliers: bool = False,
    units: str | None = None,
    out: FileName | None = None,
) -> ContributorsCalibration:
    """Find which settings of a microscope change its noise, and by how much.

    Parameters
    ----------
    table : path, open file or DataFrame
        One row a scan: its factors, its residual sigma or its scan file, and for a drift its time.
    factors : iterable of str, optional
        The columns to test. By default all others.
    measure : {"added-variance", "range"}
        How a factor's sigmas become its contribution.
    variogram : str, path or VariogramCalibration, optional
        A preset, an instrument file or a calibration, whose variogram the instrument then holds too.
    shape : {"plane", "cylinder", "sphere", "line"}
        The sample's form, about which a scan's sigma is taken. A line is the edge of a ridge or a groove.
    x, y, keep_outliers, units : optional
        As for `calibrate_variogram`.
    out : path, optional
        Write the instrument file here.

    Returns
    -------
    ContributorsCalibration

    Raises
    ------
    InputError
        If the table or a scan cannot be read, or there is nothing to test.
    """
    check_choice("measure", measure, Measure)
    check_choice("shape", shape, StudiedShape)
    file, context = as_file(table), ReadContext()
    reading, messages = _Reading.of(x, y, units, keep_outliers), Messages()
    instrument = _with_variogram(variogram, context)
    given = read_factor_table(file, units, [name for name in names_in(factors or ()) if name])
    scans = [folder_of(file) / name for name in given.scans]
    inputs = [file, *context.inputs, *scans]
    check_outputs(out, inputs=inputs)
    sigmas, elements = given.sigmas, []
    if sigmas is None:
        sigmas = np.empty(len(scans))
        for row, scan in enumerate(scans):
            points = reading.read(scan, messages)
            with located(scan):
                sigmas[row], element = sigma_and_element(points, shape, reading.outliers)
            elements.append(element)
    with located(file):
        study = anova.calibrate_contributors(sigmas, given.factors, given.times, measure)
    messages.extend((*given.messages, *study.messages))
    instrument = with_warnings(instrument, messages)
    if out is not None and variogram is None:
        messages.warn(
            "variogram-missing",
            f"{out} has no variogram yet, and needs one to be used; give `variogram`, or add it",
        )
    instrument["contributors"] = {name: f"{1e3 * size:.6g} um" for name, size in study.contributions.items()}
    positions = _positions(elements, given, messages)
    if positions is not None:
        instrument["offset"] = {"scan": f"{1e3 * positions.u:.6g} um"}
    result = ContributorsCalibration(
        positions=positions,
        measure=measure,
        significance=anova.SIGNIFICANCE,
        contributors=study.contributions,
        effects={each.name: _effect(each, has_times=study.times is not None) for each in study.contributors},
        residual=Scatter(dof=study.residual_degrees_of_freedom, scatter=study.scatter),
        drift=None
        if study.drift is None
        else Drift(slope=study.drift[0], u=study.drift[1], per=given.time_unit),
        sigmas=tuple(sigmas.tolist()),
        times=None if study.times is None else study.times.tolist(),
        instrument=instrument,
        messages=tuple(messages),
        inputs=checksums(inputs),
    )
    if out is not None:
        write_calibration(result, out, instrument, f"From {file.name}; {MEASURES[measure]}.")
    return result


def _positions(elements: list[Element], given: FactorTable, messages: Messages) -> Positions | None:
    """The drift of the sample's position, if the table has scans and their times."""
    if not elements or given.times is None:
        return None
    if (drift := position_drift(elements, given.times, given.factors)) is None:
        messages.note("position-drift", "too few scans share their settings to show a drift of position")
        return None
    messages.note(
        "position-drift",
        "the scatter of the sample's height between scans with the same settings is taken as drift, and becomes "
        "`offset.scan`; delete that key if the sample was moved in between",
    )
    distances = drift.distances
    return Positions(distances=distances.tolist(), range=float(np.ptp(distances)), u=drift.u, dof=drift.dof)


def _with_variogram(given: FileName | VariogramCalibration | None, context: ReadContext) -> dict[str, Any]:
    """The table of a microscope that has this variogram, and nothing else yet."""
    table: dict[str, Any] = {"kind": "microscope"}
    if isinstance(given, VariogramCalibration):
        return dict(given.instrument)
    if given is None:
        return table
    named = parse(Microscope, {**table, "variogram": os.fspath(given)}, context)
    assert named.variogram is not None
    own = named.variogram
    table["variogram"] = variograms.variogram_table(own.variogram, own.origin, own.slope)
    return {**table, "warnings": list(named.warnings)} if named.warnings else table


def _effect(contributor: anova.Contributor, *, has_times: bool) -> Effect:
    effect = contributor.effect
    return Effect(
        factors=effect.term,
        is_drift=has_times and contributor.name == anova.DRIFT,
        dof=effect.degrees_of_freedom,
        sum_of_squares=effect.sum_of_squares,
        f=effect.f,
        p=effect.p,
        significant=contributor.significant,
        sigmas=contributor.sigmas,
        contribution=contributor.contribution,
    )
