"""What a method finds. Lengths are in millimetres and angles in degrees, here as in the JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from probecast.instruments.instrument import Certificate
from probecast.results.conformity import Conformity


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
    variants: Mapping[str, float]  # every formula that was evaluated, with its u
    cross_terms: float = 0.0  # what correlated inputs add to the variance, in mm²


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Histogram(Record):
    """Counts in equal bins from `low` to `high`."""

    low: float
    high: float
    counts: tuple[int, ...]


class Estimate(Record):
    """One characteristic's value and uncertainty."""

    type: str
    description: str  # names the criterion
    features: tuple[str, ...]
    unit: Literal["mm", "deg", ""]
    measurand: Literal["probed-points", "surface"] = "probed-points"
    value: float  # from the measured points
    u: float
    k: float
    U: float
    bias: float  # the runs' mean minus `value`
    interval: tuple[float, float]  # holds the true value with 95 %
    budget: dict[str, float]  # the u that each source alone causes
    conformity: Conformity | None = None
    u_error: float | None = None  # the Monte Carlo standard error of u
    dof: float | None = None  # effective degrees of freedom; None is infinite
    failed_runs: int = 0
    histogram: Histogram | None = None  # of the runs
    tables: tuple[InputTable, ...] = ()
    reported: float | None = None  # the value in the file that another program wrote
    agrees: bool | None = None  # whether `reported` is `value`, but for rounding
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = Field(default_factory=dict)  # what only one method or type has


class SourceRecord(Record):
    systematic: bool
    description: str


class InstrumentRecord(Record):
    kind: str
    name: str | None = None
    certificate: Certificate | None = None


class Result(Record):
    """The outcome of `evaluate`. `model_dump_json()` gives the result file."""

    format: Literal[1] = 1
    version: str = Field(default_factory=lambda: version("probecast"))
    name: str | None = None
    method: str
    runs: int = 0
    budget_runs: int = 0
    seed: int | None = None
    only: tuple[str, ...] = ()
    characteristics: dict[str, Estimate]
    skipped: dict[str, str] = Field(default_factory=dict)  # name to reason
    correlation: tuple[tuple[float, ...], ...] | None = None  # in the order of `characteristics`
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # choices and assumptions
    instrument: InstrumentRecord
    sources: dict[str, SourceRecord] = Field(default_factory=dict)
    not_covered: tuple[str, ...] = ()
    inputs: dict[str, str] = Field(default_factory=dict)  # file name to SHA-256
    details: dict[str, Any] = Field(default_factory=dict)  # what only one method has
