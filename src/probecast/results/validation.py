"""What the tests of a stated U find, and U by substitution."""

from typing import Literal

from probecast.results.header import ByName, Record, TracedHeader
from probecast.units import ResultSymbol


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


class Validation(TracedHeader):
    command: Literal["validate simulation"] = "validate simulation"
    passed: bool
    trials: int
    runs: int
    seed: int
    characteristics: ByName[Coverage]
    skipped: ByName[str]
