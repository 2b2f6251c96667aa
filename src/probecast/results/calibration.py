"""What the calibrations find. Each holds its instrument as the table that an instrument file has."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from probecast.arrays import Floats
from probecast.fields.variogram import Model
from probecast.results.evaluation import Histogram
from probecast.results.header import ByName, Record, TracedHeader
from probecast.results.pictures import HeightPicture
from probecast.units import ResultSymbol

Numbers = tuple[float, ...]
SampleShape = Literal["plane", "cylinder", "sphere"]
# A line is the crest of a ridge or the bottom of a groove. It has a residual sigma, but no variogram.
StudiedShape = Literal["plane", "cylinder", "sphere", "line"]
# "added-variance": sqrt(max² - min²) of sigma over the levels. "range": max - min, as Moroni et al. print it.
Measure = Literal["added-variance", "range"]


class CalibrationHeader(TracedHeader):
    instrument: ByName[Any] = Field(repr=False)


class Gauge(Record):
    """The measurements of one test length."""

    length: float
    measurements: int
    mpe: float
    lowest: float
    highest: float
    b: float
    outside: int


class LengthError(Record):
    length: float
    error: float  # indicated minus calibrated
    position: str | None
    outside: bool


class LengthTestRecord(CalibrationHeader):
    command: Literal["calibrate length-test"] = "calibrate length-test"
    mpe: str
    passed: bool
    b: float
    measurements: int
    outside: int
    largest_ratio: float  # of an error to the MPE
    largest: LengthError  # the measurement that has it
    expanded: float  # the test's own U
    gauges: tuple[Gauge, ...]
    errors: tuple[LengthError, ...] = Field(repr=False)


class VariogramModel(Record):
    model: Model
    sill: float
    range: float
    nugget: float
    r_squared: float


class Semivariances(Record):
    lags: Numbers
    semivariances: Numbers
    pairs: Numbers


class Normality(Record):
    skewness: float
    kurtosis: float
    p: float | None  # Shapiro and Wilk's; None when fewer than eight points are a range apart
    sample: int


class VariogramStructure(Record):
    model: Model
    sill: float
    range: float  # along the lay
    across: float
    lay: float  # degrees from x
    period: float | None


class NullStepSize(Record):
    """The steps between strips of one size on the sample, which has none."""

    along: Literal["x", "y"]
    width: float
    length: float
    rms: float
    u: float  # as the instrument's variogram predicts it


class SlopeClass(Record):
    angle: float  # degrees
    points: int
    sigma: float
    factor: float


class VariogramRecord(VariogramModel, CalibrationHeader):
    """Its own model is the best isotropic one. If there are `structures`, the instrument has those instead."""

    command: Literal["calibrate variogram"] = "calibrate variogram"
    formula: str
    origin: Literal["single-scan", "repeated-scans"]
    sigma: float
    points: int
    outliers: int
    normality: Normality
    anisotropy: float
    fits: tuple[VariogramModel, ...]
    empirical: Semivariances
    directions: ByName[Semivariances]  # by the angle from x, in degrees
    structures: tuple[VariogramStructure, ...] = ()
    nested_nugget: float | None = None  # the nugget that goes with the structures
    null_steps: tuple[NullStepSize, ...] = Field(default=(), repr=False)
    slope: tuple[SlopeClass, ...] = ()  # if given, all else is of the noise at the first class's slope
    residuals: HeightPicture
    histogram: Histogram  # of the residuals


class Effect(Record):
    factors: tuple[str, ...]  # two for an interaction
    is_drift: bool
    dof: int
    sum_of_squares: float
    f: float
    p: float
    significant: bool
    sigmas: ByName[float]  # the mean residual sigma at each level
    contribution: float


class Scatter(Record):
    dof: int
    scatter: float  # of sigma between repeats


class Drift(Record):
    slope: float
    u: float
    per: str  # the unit of time


class Positions(Record):
    """Where each scan found the sample."""

    distances: Numbers  # from the earliest scan with the same settings
    range: float
    u: float  # of a scan's height, which the instrument gets as `offset.scan`
    dof: int


class ContributorsRecord(CalibrationHeader):
    command: Literal["calibrate contributors"] = "calibrate contributors"
    measure: Measure
    significance: float  # the p below which an effect counts
    contributors: ByName[float]
    effects: ByName[Effect]
    residual: Scatter
    drift: Drift | None
    sigmas: Numbers  # of each row
    times: Numbers | None
    positions: Positions | None = None  # if the table has scans and times


class MechanismParameter(Record):
    value: float
    u: float
    unit: ResultSymbol
    correlation: ByName[float]  # with the parameters after it


class ArtefactPose(Record):
    pivot: Numbers
    centre: Numbers
    rotation: tuple[Numbers, ...]
    covariance: tuple[Numbers, ...]


class SizeMap(Record):
    """The u of the length from `reference` to each place (x, y) at its height; None where that is out of reach."""

    reference: Numbers
    x: Numbers
    y: Numbers
    u: tuple[tuple[float | None, ...], ...] = Field(repr=False)


class MechanismRecord(CalibrationHeader):
    command: Literal["calibrate kinematics"] = "calibrate kinematics"
    parameters: ByName[MechanismParameter]
    unidentified: ByName[str]  # why each is held at its nominal value
    poses: ByName[ArtefactPose]
    points: int
    rms_residual: float
    chi_square: float
    dof: int
    size_map: SizeMap
    probed: tuple[Numbers, ...] = Field(repr=False)  # where the calibrated mechanism puts each probing


def _read_only(values: Any) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except TypeError as error:
        raise ValueError("expected rows of numbers") from error
    array.flags.writeable = False
    return array


_Array = Annotated[Floats, PlainValidator(_read_only), PlainSerializer(lambda array: array.tolist())]


class OwnMechanismRecord(TracedHeader):
    """Parameters are in the units of the user's function."""

    command: Literal["calibrate own kinematics"] = "calibrate own kinematics"
    values: ByName[float]
    u: ByName[float]  # of the identified parameters
    covariance: _Array  # in the order of `values`; zero for the unidentified
    unidentified: ByName[str]  # why each is held at its nominal value
    residuals: _Array  # (n, 2 or 3), mm
    chi_square: float
    degrees_of_freedom: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnMechanismRecord) and self.model_dump() == other.model_dump()
