"""What a characteristic is. Each type is one subclass in `characteristics/`."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.schema import Table, context_of
from probecast.tolerancing.part import Part
from probecast.tolerancing.terms import Amount, Term, read_amounts
from probecast.units import Dimension, quantity

# Which way errors of zero mean push the value. A zone or a maximum is convex in the points, so "up".
Bias = Literal["none", "up", "down", "either"]
Limits = tuple[float | None, float | None]
# Gives the values (runs, k) of further characteristics in shared runs.
Rerun = Callable[[Sequence["Characteristic"]], Floats]
_Limit = Annotated[float | None, WithJsonSchema({"type": ["number", "string"]})]


class Characteristic(Table):
    """A number that follows from the part's points."""

    dimension: ClassVar[Dimension] = "length"  # "length", "angle" or "ratio"
    floor: ClassVar[float | None] = 0.0  # the least value that is possible
    takes_tolerance: ClassVar[bool] = False  # whether one number, the width of a zone, specifies it

    type: str
    tolerance: Amount | None = None
    limits: tuple[_Limit, _Limit] | None = None
    terms: dict[str, Term] = Field(default_factory=dict)

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        """Which of several classes with the same `type` reads `table`."""
        return True

    @abstractmethod
    def values(self, part: Part) -> Floats:
        """The value in each run, (runs,); NaN where a fit failed."""

    @abstractmethod
    def describe(self, part: Part) -> str:
        """What was evaluated and by which criterion, in a few words."""

    def bias(self, part: Part) -> Bias:
        return "none"

    def plausible(
        self, part: Part, runs: Floats, rerun: "Rerun", noise_share: tuple[float, float]
    ) -> tuple[Floats, dict[str, float]] | None:
        """Where the general bound does not apply: a sample of plausible true values, and figures to report."""
        return None

    @property
    def references(self) -> tuple[str, ...]:
        """The features that it needs, datums included."""
        own = (getattr(self, "feature", None), *(getattr(self, "features", None) or ()))
        return tuple(name for name in own if name is not None)

    @property
    def opposed(self) -> tuple[str, str] | None:
        """Two faces that are taken to be probed from opposite sides, unless their normals are given."""
        return None

    def specification(self, part: Part) -> Limits | None:
        return self.limits if self.tolerance is None else (None, self.tolerance)

    def expanded(self, name: str) -> Mapping[str, "Characteristic"]:
        """The results that this entry stands for: a two-point size has a smallest and a largest."""
        return {name: self}

    @field_validator("tolerance", mode="before")
    @classmethod
    def _read_tolerance(cls, value: Any, info: ValidationInfo) -> Any:
        if value is not None and not cls.takes_tolerance:
            raise InputError("this characteristic takes limits = [low, high], not a tolerance")
        return None if value is None else quantity(value, cls.dimension, context_of(info).units)

    @field_validator("limits", mode="before")
    @classmethod
    def _read_limits(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None:
            return None
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise InputError("expected [low, high]; write -inf or inf for an open end")
        low, high = (
            None if end is None or end == open_end else quantity(end, cls.dimension, context_of(info).units)
            for end, open_end in zip(value, (-math.inf, math.inf), strict=True)
        )
        if low is not None and high is not None and low >= high:
            raise InputError("the lower limit must come first, and lie below the upper")
        return None if low is None and high is None else (low, high)

    @field_validator("terms", mode="before", json_schema_input_type=dict[str, Term | float | str])
    @classmethod
    def _read_terms(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, Mapping):
            return value
        terms = {}
        for name, term in value.items():
            with located(name):
                terms[name] = read_amounts(term, cls.dimension, context_of(info).units)
        return terms

    @model_validator(mode="after")
    def _one_specification(self) -> Self:
        if self.tolerance is not None and self.limits is not None:
            raise InputError("give a tolerance or limits, not both")
        return self
