"""What a method finds. Lengths are in millimetres and angles in degrees, here as in the JSON."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, with_config
from typing_extensions import TypedDict

from probecast.frozen import FrozenDict, frozen
from probecast.instruments.instrument import Certificate
from probecast.results.conformity import CapabilityRatio, Conformity
from probecast.results.document import Document, Logo, Requirement
from probecast.results.fit import Deviations, FittedElement, Vector
from probecast.results.form_scan import FormScan
from probecast.results.header import ByName, Record, TracedHeader
from probecast.results.pictures import HeightPicture, ImagePicture
from probecast.results.process import PartStamp, ProcessFigures
from probecast.results.sampling import FeatureSampling
from probecast.shown_units import TaskUnit
from probecast.units import ResultSymbol


@dataclass(frozen=True)
class Input:
    name: str  # as in "x_AB"
    value: float
    u: float
    sensitivity: float
    contribution: float  # sensitivity times u


@dataclass(frozen=True)
class EssentialPoint:
    label: str
    feature: str
    position: tuple[float, float, float]


@dataclass(frozen=True)
class InputTable:
    """The budget of one length. A position has one table for each of its distances."""

    title: str
    formula: str  # the variant that was taken
    value: float
    u: float
    inputs: tuple[Input, ...]
    points: tuple[EssentialPoint, ...]
    variants: ByName[float]  # every formula that was evaluated, with its u
    cross_terms: float = 0.0  # what correlated inputs add to the variance, in mm²


class Histogram(Record):
    """Counts in equal bins from `low` to `high`."""

    low: float
    high: float
    counts: tuple[int, ...]


@with_config(ConfigDict(extra="allow"))
class EstimateDetails(TypedDict, total=False):
    """What only one method or one type of characteristic finds."""

    noise_corrected: float  # of Sq, Rq, Ssk and Sku: the value without the bias from noise
    # Linear method: the form's u if it were white, with a generalised fit, and as it is.
    form: dict[str, float]
    weights: list[float]  # essential points: of each table's u
    rules: dict[str, float]  # essential points: a position's u by each rule


@with_config(ConfigDict(extra="allow"))
class ResultDetails(TypedDict, total=False):
    """What only one method finds."""

    features: dict[str, dict[str, Any]]  # linear method: each feature's parameters, with their covariance
    methods: dict[str, dict[str, Any]]  # all methods: the JSON of each other one, or why it does not apply
    differences: dict[str, dict[str, list[str]]]  # all methods: by characteristic and method, why they differ
    hypotheses: dict[str, dict[str, Any]]  # an optical CMM's, by characteristic


class PatternMember(Record):
    """One feature of a pattern, where the whole pattern fits best. Lengths are in millimetres."""

    feature: str
    value: float  # the smallest stated tolerance that it meets there
    deviation: float  # the zone of its centre or axis alone
    bonus: float | None = None
    offset: Vector  # of its worst point from its nominal place, along the drawing's axes


class Estimate(Record):
    """One characteristic's value and uncertainty, in its `unit`: millimetres, degrees or none.

    Attributes
    ----------
    value : float
        From the measured points; or the file's own, if the result is `predicted`.
    u, k, U : float
        The standard uncertainty, the coverage factor, and U = k u.
    interval : tuple of float
        It holds the true value with 95 %, and allows for the `bias` that errors give a zone or an extreme.
        With a variogram from a single scan, that of a form or a height is about the measured value instead.
    budget : mapping of str to float
        The u that each source alone causes.
    conformity : object or None
        The `decision`, with its `limits` and `rule`. It is None without limits.
    capability : object or None
        With limits: the `ratio` 2U/T, and the `smallest_tolerance` that this measurement could check.
    advice : str or None
        If it is undecided, or rests on a fit in doubt: what would settle that.
    members : tuple
        Of a pattern: each `feature` with its own `value`, `deviation`, `bonus` and `offset`.
    deviations : object or None
        The deviations behind the value, as the report draws them.
    runs : tuple of float or None
        The simulated values, if `evaluate` was asked to keep them.
    """

    type: str
    description: str  # names the criterion
    filter: str | None = None  # of its features' points, or "unfiltered"
    features: tuple[str, ...]
    unit: ResultSymbol
    measurand: Literal["probed-points", "surface"] = "probed-points"
    drawn_surfaces: bool = False  # whether u and the interval are of surfaces drawn through the points
    value: float  # from the measured points
    u: float
    k: float
    U: float
    bias: float  # the runs' mean minus `value`
    interval: tuple[float, float]  # holds the true value with 95 %, unless the variogram is a single scan's
    budget: ByName[float]  # the u that each source alone causes
    conformity: Conformity | None = None
    capability: CapabilityRatio | None = None
    advice: str | None = None  # if it is undecided, or its fit in doubt: what would settle that
    why_interval: str | None = None  # if the interval is not the value ± U: why
    u_error: float | None = None  # the Monte Carlo standard error of u
    dof: float | None = None  # effective degrees of freedom; None is infinite
    failed_runs: int = 0
    histogram: Histogram | None = Field(default=None, repr=False)  # of the runs
    tables: tuple[InputTable, ...] = ()
    members: tuple[PatternMember, ...] = Field(default=(), repr=False)
    reported: float | None = None  # the value in the file that another program wrote
    agrees: bool | None = None  # whether `reported` is `value`, but for rounding
    notes: tuple[str, ...] = ()
    terms: ByName[str] = Field(default_factory=FrozenDict)  # the distribution of each of the user's terms
    random_terms: tuple[str, ...] = ()  # those of them that change from one measurement to the next
    deviations: Deviations | None = Field(default=None, repr=False)
    runs: tuple[float, ...] | None = Field(default=None, repr=False)
    details: Annotated[EstimateDetails, AfterValidator(frozen)] = Field(
        EstimateDetails(), validate_default=True
    )


class FittedFeature(FittedElement):
    """A feature's least-squares element, and its points as they were evaluated: corrected and filtered."""

    count: int  # of its probed points; none if it is constructed
    # Of the points that are listed, since many are thinned.
    indices: tuple[int, ...] = Field(default=(), repr=False)
    points: tuple[Vector, ...] = Field(default=(), repr=False)
    deviations: tuple[float, ...] = Field(default=(), repr=False)
    form_scan: FormScan | None = Field(default=None, repr=False)  # if its form is estimated from a scan


class SourceRecord(Record):
    systematic: bool
    description: str
    title: str | None = None  # its plain name
    remedy: str | None = None  # if it rests on an assumption: what the user can give to replace that


class InstrumentRecord(Record):
    kind: str
    name: str | None = None
    certificate: Certificate | None = None


class EvaluationRecord(TracedHeader):
    """The outcome of `evaluate`. `model_dump_json()` gives the result file."""

    command: Literal["evaluate"] = "evaluate"
    name: str | None = None
    task_file: str | None = None  # its name, without the folder
    task_unit: TaskUnit = "mm"  # in which its lengths are shown; the figures here are in mm all the same
    method: str
    runs: int = 0
    budget_runs: int = 0
    seed: int | None = None
    only: tuple[str, ...] = ()
    characteristics: ByName[Estimate]
    skipped: ByName[str] = Field(default_factory=FrozenDict)  # name to reason
    correlation: tuple[tuple[float, ...], ...] | None = None  # in the order of `characteristics`

    requirements: ByName[Requirement] = Field(default_factory=FrozenDict)  # also of those that are skipped
    document: Document = Field(default_factory=Document)
    logo: Logo | None = Field(default=None, repr=False)  # the laboratory's
    evaluated: datetime.date | None = None

    instrument: InstrumentRecord
    sources: ByName[SourceRecord] = Field(default_factory=FrozenDict)
    assumed: tuple[str, ...] = ()  # the keys of the budget that rest on an assumption
    not_covered: tuple[str, ...] = ()
    predicted: bool = False  # whether no points were seen, so that each value is the file's own
    sampling: ByName[FeatureSampling] = Field(default_factory=FrozenDict)  # what the prediction rests on

    details: Annotated[ResultDetails, AfterValidator(frozen)] = Field(ResultDetails(), validate_default=True)
    features: ByName[FittedFeature] = Field(default_factory=FrozenDict)
    height_maps: tuple[HeightPicture, ...] = ()
    images: tuple[ImagePicture, ...] = ()

    @property
    def conforms(self) -> bool:
        """Whether conformity was shown: there are limits, all are met, and no result or source was left out.

        A value that disagrees with the file's own shows that one of the two programs has misread something.
        """
        decisions = {each.conformity.decision for each in self.characteristics.values() if each.conformity}
        disputed = any(each.agrees is False for each in self.characteristics.values())
        return decisions == {"conforms"} and not self.skipped and not self.only and not disputed


class BatchRecord(TracedHeader):
    command: Literal["batch"] = "batch"
    parts: ByName[EvaluationRecord]
    failed: ByName[str]  # why a part could not be evaluated
    stamps: ByName[PartStamp] = Field(
        default_factory=FrozenDict
    )  # of the parts, in the order of their measurement
    process: ByName[ProcessFigures] = Field(default_factory=FrozenDict)  # by characteristic
    risk: float | None = None  # the consumer's, which the `guarded` acceptance limits meet
    document: Document = Field(default_factory=Document)
    logo: Logo | None = Field(default=None, repr=False)  # its parts do not repeat it

    @property
    def in_order(self) -> list[str]:
        """The names of the parts, in the order of their measurement."""
        return [name for name in {**self.stamps, **self.parts} if name in self.parts]

    @property
    def conforms(self) -> bool:
        """Whether every part was evaluated and conforms."""
        return not self.failed and all(part.conforms for part in self.parts.values())
