"""What a prediction and a plan both state. Lengths are in millimetres and angles in degrees, as in the JSON."""

from typing import Literal

from probecast.results.header import ByName, Record
from probecast.units import ResultSymbol

# What `U` and `budget` are under `characteristics`: those of `expected`; or, as a prediction has them for a task
# of format 1, those that an evaluation states for the artefact with the largest u.
Definition = Literal["expected", "largest-stated"]


class ExpectedUncertainty(Record):
    """One characteristic's errors over many true parts, each of which is measured once."""

    type: str
    description: str
    features: tuple[str, ...]
    unit: ResultSymbol
    measurand: Literal["probed-points", "surface"]  # whose value counts as the true one
    U: float  # k times the rms error, bias included; more where that would cover too few of the errors
    k: float
    U_error: float  # its Monte Carlo standard error
    # Where a form is assumed: the mean U of evaluations that infer it from the points. `U` is at least that.
    U_inferred: float | None = None
    u: float  # the spread of the errors about their mean
    bias: float  # their mean, measured less true
    limits: tuple[float | None, float | None] | None
    tolerance: float | None  # T: the width of the zone, or the span of two limits
    ratio: float | None  # U/T
    parts: int
    budget: ByName[float]  # the rms error that each source alone causes


class FeatureSampling(Record):
    """How one feature is probed, and the form that it is taken to have."""

    shape: str
    points: int
    layout: str  # in words
    form: str | None  # in words; None if it has no model
    form_assumed: bool
