"""What is asked: features, characteristics, and the instrument that measured them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from probecast.arrays import Floats
from probecast.instruments.instrument import Instrument
from probecast.instruments.own_source import ErrorSource
from probecast.messages import Message, Warned
from probecast.results.conformity import DEFAULT_RULE, Rule
from probecast.results.document import Document
from probecast.results.sampling import FeatureSampling
from probecast.shown_units import TaskUnit, task_unit
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Features
from probecast.tolerancing.probing import Placement


@dataclass(frozen=True)
class ReportedValue:
    """A value in a file that holds no points, in millimetres or radians."""

    value: float
    step: float = 0.0  # to which the file rounds it
    # Of a material requirement. The characteristic's tolerance includes it, and `value` is not reduced by it.
    bonus: float | None = None
    # If something that the file leaves out may save a value beyond its limit: what the user should do.
    may_conform: str | None = None


@dataclass(frozen=True)
class Unseen:
    """What a file says of points that it does not hold. The task's features are stand-ins for those."""

    values: Mapping[str, ReportedValue]  # by characteristic
    sampling: Mapping[str, FeatureSampling]  # by feature
    # By feature: the displacements (forms, n, 3) that give its stand-in other forms, which suit the file as well.
    other_forms: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Drawn:
    """What another program's file says of a characteristic, beyond what is evaluated."""

    balloon: str | None = None
    nominal: float | None = None  # in mm or radians
    text: str | None = None  # its limits, for when it cannot be evaluated


@dataclass(frozen=True)
class Head:
    """What the head of a document shows."""

    document: Document = field(default_factory=Document)
    logo: str | None = None  # as a data URI


@dataclass(frozen=True, kw_only=True, repr=False)
class Task(Warned):
    """What the methods take: the features with their points, the characteristics, and the instrument."""

    features: Features
    characteristics: Mapping[str, Characteristic]
    instrument: Instrument | None = None
    own_sources: tuple[ErrorSource, ...] = ()  # beside the instrument's
    name: str | None = None
    path: Path | None = None
    units: str = "mm"  # of the file's bare lengths
    in_inches: bool = False  # its data are, and it has no task file that names its units
    k: float | None = None
    coverage: float | None = None  # a probability, from which k follows
    rule: Rule = DEFAULT_RULE
    placement: Placement = field(default_factory=Placement)
    cautious: bool = False  # whether what it leaves out gets a cautious model
    inputs: Mapping[str, str] = field(default_factory=dict)  # file name to SHA-256
    messages: tuple[Message, ...] = ()
    head: Head = field(default_factory=Head)
    # For tasks that another program wrote:
    drawn: Mapping[str, Drawn] = field(default_factory=dict)  # by characteristic
    lenient: bool = False  # a characteristic that cannot be evaluated is listed, and the others still run
    skipped: Mapping[str, str] = field(default_factory=dict)  # name to reason
    reported: Mapping[str, float] = field(default_factory=dict)  # that program's values, in mm and radians
    reported_steps: Mapping[str, float] = field(default_factory=dict)  # to which it rounded them
    unseen: Unseen | None = None  # if it gave results and no points: the values are then its own

    @property
    def shown_unit(self) -> TaskUnit:
        """The unit in which its results are shown."""
        return "in" if self.in_inches else task_unit(self.units)

    @property
    def files(self) -> list[Path]:
        """Where the `inputs` lie."""
        return [(self.path.parent if self.path else Path()) / name for name in self.inputs]

    def __repr__(self) -> str:
        return f"Task(features={list(self.features)}, characteristics={list(self.characteristics)})"
