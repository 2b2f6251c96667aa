"""What the tests of a stated U find, and U by substitution."""

from typing import Literal

from probecast.results.header import ByName, Record, TracedHeader
from probecast.shown_units import TaskUnit
from probecast.units import ResultSymbol

# What has errors of its own, by the user's word. Otherwise all readings may share the systematic ones.
Independent = Literal["readings", "parts"]
TwoSidedVerdict = Literal["too small", "possibly too small", "consistent", "possibly too large", "too large"]


class Share(Record):
    """Of the trials that gave a result."""

    held: int
    coverage: float | None
    limits: tuple[float, float]  # at 95 % confidence (Clopper and Pearson)


class Coverage(Record):
    """One characteristic's trials. The means are None if all failed."""

    type: str
    unit: ResultSymbol
    trials: int
    failed_trials: int
    interval: Share
    expanded: Share  # of y ± U
    mean_error: float | None = None  # measured minus true
    mean_U: float | None = None
    mean_width: float | None = None  # of the interval
    p: float  # of so few hits or fewer, if the coverage is 95 %
    passed: bool


class SimulationRecord(TracedHeader):
    command: Literal["validate simulation"] = "validate simulation"
    task_unit: TaskUnit = "mm"  # in which its lengths are shown; the figures here are in mm all the same
    passed: bool
    trials: int
    runs: int
    seed: int
    characteristics: ByName[Coverage]
    skipped: ByName[str]


class ScatterTest(Record):
    ratio: float  # the standard deviation found, over the one allowed
    dof: int
    p: float
    passed: bool


class TwoSidedTest(Record):
    """The errors that were found, against those that the budget expects."""

    verdict: TwoSidedVerdict  # on U
    rms_error: float
    ratio: float  # of the rms error to the one that U and the reference's U expect
    limits: tuple[float, float]  # of the ratio, at 95 % confidence
    dof: float  # what the readings are worth, given the errors that they may share
    p: float
    p_independent: float  # if every reading had errors of its own


class MeanTest(Record):
    reference: float
    readings: int
    error: float
    limit: float
    passed: bool
    two_sided: TwoSidedTest | None = None  # of this part alone, if several were measured repeatedly


class ReadingsRecord(TracedHeader):
    """The physical test. The lists have one entry a reading."""

    command: Literal["validate readings"] = "validate readings"
    passed: bool
    fraction: float  # of the readings whose E_n is at most 1
    scatter: ScatterTest | None  # None if no part was measured twice
    means: tuple[MeanTest, ...]
    two_sided: TwoSidedTest | None = None  # None in a result of the first release
    independent: Independent | None = None
    en: tuple[float, ...]
    values: tuple[float, ...]
    reference: tuple[float, ...]
    reference_expanded: tuple[float, ...]
    expanded: tuple[float, ...]


class SubstitutionRecord(TracedHeader):
    command: Literal["substitute"] = "substitute"
    readings: int
    mean: float
    bias: float  # to be subtracted from later results; it is not in U
    u_cal: float  # of the calibration
    u_p: float  # of the procedure: one reading's standard deviation
    u_b: float  # of the bias
    u_w: float  # of the production parts' spread in material and form
    k: float
    U: float
