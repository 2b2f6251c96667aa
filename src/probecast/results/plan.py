"""What `plan` finds. Lengths are in millimetres and angles in degrees, here as in the JSON."""

from typing import Any, Literal

from pydantic import Field

from probecast.frozen import FrozenDict
from probecast.results.header import ByName, Record
from probecast.results.prediction import StudyHeader
from probecast.units import ResultSymbol


class PlannedFeature(Record):
    points: int
    layout: str  # in words
    keys: ByName[Any]  # of the task file: `sampling`, and the nominal shape if it was taken from points
    avoided: tuple[int, ...] = ()  # counts around, up to the plan's, that would alias a main harmonic


class Attempt(Record):
    points: int  # on the planned features that the characteristic rests on
    pattern: str  # of a single feature
    U: float
    aliased: bool


class Limit(Record):
    """What keeps a characteristic from its target."""

    source: str
    description: str
    u: float  # the rms error that it alone causes
    factor: float | None  # on the source, that would reach the target; None if zero would not
    U_without: float


class PlannedCharacteristic(Record):
    """One characteristic's errors against the true surface, under the plan."""

    type: str
    description: str
    unit: ResultSymbol
    target: float | None
    reached: bool | None
    points: int  # if the target is out of reach, the figures are those of the best sampling that was tried
    U: float
    k: float
    u: float  # the spread of the errors about their mean
    bias: float  # their mean
    budget: ByName[float]  # the rms error that each source alone causes
    limit: Limit | None = None
    attempts: tuple[Attempt, ...] = ()


class PlanRecord(StudyHeader):
    """The outcome of `plan`. `runs` counts the true parts on which it was confirmed."""

    command: Literal["plan"] = "plan"
    reached: bool
    points: int | None = None  # of the planned features; they are given only if all targets are reached
    features: ByName[PlannedFeature] = Field(default_factory=FrozenDict)
    characteristics: ByName[PlannedCharacteristic]
