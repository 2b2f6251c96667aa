"""What a capability study finds. Lengths are in millimetres, and ratios are fractions, as in the JSON."""

from typing import Literal

from pydantic import Field

from probecast.results.document import Document, Logo
from probecast.results.evaluation import InstrumentRecord
from probecast.results.header import ByName, Record, TracedHeader
from probecast.shown_units import TaskUnit

Verdict = Literal["capable", "not-capable", "not-shown"]


class Component(Record):
    """One line of the budget."""

    u: float
    title: str
    counts_in: tuple[Literal["u_ms", "u_mp"], ...]  # none if a larger one of its kind stands for it


class OnStandards(Record):
    """The readings of calibrated standards."""

    standards: int
    readings: int
    s: float  # of one reading
    bias: float | None  # the largest mean less its reference; None without a reference
    cg: float | None  # 0.2 T / (6 s); None if s is zero
    cgk: float | None  # (0.1 T - |bias|) / (3 s)


class GaugeStudy(Record):
    """Gauge R&R by the analysis of variance. Its lengths are standard deviations."""

    operators: int
    parts: int
    repeats: int
    repeatability: float
    reproducibility: float  # of the operators
    interaction: float  # of the operators with the parts; zero if it is pooled
    p_interaction: float | None  # None with one operator or one part
    grr: float
    part_variation: float | None  # None with one part
    of_tolerance: float  # 6 GRR / T
    of_total: float | None  # GRR over the total standard deviation
    categories: int | None  # ndc = √2 part_variation / GRR, rounded down


class CapabilityRecord(TracedHeader):
    command: Literal["capability"] = "capability"
    task_unit: TaskUnit = "mm"  # in which its lengths are shown; the figures here are in mm all the same
    characteristic: str | None = None  # of the task that gave further terms
    limits: tuple[float, float]
    verdict: Verdict
    reasons: tuple[str, ...]  # why it is not capable, or why that is not shown
    u_ms: float  # of the measuring system
    u_mp: float  # of the measurement process
    q_ms: float  # 2U/T, with U = 2u
    q_mp: float
    smallest_tolerance: float  # at which both ratios and the resolution would be within their limits
    budget: ByName[Component]
    on_standards: OnStandards | None
    gauge_rr: GaugeStudy | None
    not_covered: tuple[str, ...]
    instrument: InstrumentRecord | None = None  # the task's
    document: Document = Field(default_factory=Document)
    logo: Logo | None = Field(default=None, repr=False)
