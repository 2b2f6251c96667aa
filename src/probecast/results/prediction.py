"""What `predict` finds. Lengths are in millimetres and angles in degrees, here as in the JSON."""

from typing import Literal

from pydantic import Field

from probecast.frozen import FrozenDict
from probecast.results.evaluation import InstrumentRecord, SourceRecord
from probecast.results.expected import Definition, ExpectedUncertainty, FeatureSampling
from probecast.results.header import ByName, Record, TracedHeader
from probecast.shown_units import TaskUnit
from probecast.units import ResultSymbol

# Whether an artefact's runs are about one simulated measurement of it, or about its true points as in the paper.
Procedure = Literal["measured", "paper"]


class Forecast(Record):
    """One characteristic's uncertainty over the artefacts that were kept. With none, the u are None.

    If the result's `U_definition` is "expected", then `U`, `k` and `budget` are not the worst artefact's, but those
    of its `expected`.
    """

    type: str
    description: str
    unit: ResultSymbol
    measurand: Literal["probed-points", "surface"]
    u: float | None = None  # the largest
    k: float
    U: float | None = None
    u_error: float | None = None  # the Monte Carlo standard error of u
    u_nominal: float | None  # of the perfect shape; None if that has no value, as for Ssk
    bias_nominal: float | None  # the mean of the perfect shape's runs, minus its value
    bias: float | None = None  # as in a result, of the artefact where it is largest
    u_median: float | None = None
    u_range: tuple[float, float] | None = None
    value_range: tuple[float, float]  # of those kept; of all, if none is
    seen_range: tuple[float, float]  # of all artefacts
    kept: int
    exceedance: float | None = None  # the chance that one more such artefact has a larger u
    budget: ByName[float] = Field(default_factory=FrozenDict)  # of the artefact with the largest u
    values: tuple[float, ...] = ()  # of each artefact that was kept
    uncertainties: tuple[float, ...] = ()  # and its u
    notes: tuple[str, ...] = ()


class StudyHeader(TracedHeader):
    """What a prediction and a plan have in common with a result."""

    name: str | None = None
    task_unit: TaskUnit = "mm"  # in which its lengths are shown; the figures here are in mm all the same
    task_file: str | None = None  # its name, without the folder
    expected: ByName[ExpectedUncertainty] = Field(default_factory=FrozenDict)  # by characteristic
    U_definition: Definition = "expected"
    sampling: ByName[FeatureSampling] = Field(default_factory=FrozenDict)  # by feature
    runs: int
    seed: int
    skipped: ByName[str] = Field(default_factory=FrozenDict)  # name to reason
    instrument: InstrumentRecord
    sources: ByName[SourceRecord] = Field(default_factory=FrozenDict)
    assumed: tuple[str, ...] = ()  # the keys of the budget that rest on an assumption
    not_covered: tuple[str, ...] = ()


class PredictionRecord(StudyHeader):
    """The outcome of `predict`. `runs` is for each artefact."""

    command: Literal["predict"] = "predict"
    U_definition: Definition = "largest-stated"
    artefacts: int
    procedure: Procedure = "measured"
    only: tuple[str, ...] = ()
    characteristics: ByName[Forecast]
