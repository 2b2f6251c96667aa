"""What a characteristic is. Each type is one subclass in `characteristics/`."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.schema import NO_RULES, Label, Rules, Table, Vector, context_of
from probecast.tolerancing.deviations import Deviations, of_feature, overview
from probecast.tolerancing.feature import Marks
from probecast.tolerancing.limits import Limits as Limits
from probecast.tolerancing.limits import limits_schema, nominal_in, read_limits
from probecast.tolerancing.nominal_places import MAX_MEMBERS
from probecast.tolerancing.part import Features, Part
from probecast.tolerancing.requirement import ControlFrame, drawn_number, limits_text
from probecast.tolerancing.terms import Amount, Term, read_amounts
from probecast.units import Dimension, quantity

# Which way errors of zero mean push the value. A zone's width or a maximum is convex in the points, so such
# errors raise it on average: "up".
Bias = Literal["none", "up", "down", "either"]
# What a value is computed from: least-squares elements; a zone about their centres or axes; the worst of several
# such zones; datums that touch the surface; or the feature's extreme points.
Basis = Literal["elements", "centres", "fitted centres", "contact datums", "extremes"]
# Gives the values (runs, k) of further characteristics in shared runs.
Rerun = Callable[[Sequence["Characteristic"]], Floats]
_NAMES = WithJsonSchema({"anyOf": [{"type": "array", "items": {"type": "string"}}, {"type": "string"}]})
_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
# The fields that say how a value is judged and filed, and not what is evaluated.
_SPECIFICATION = frozenset({"tolerance", "limits", "terms", "nominal_value", "balloon", "drawing_zone"})


@dataclass(frozen=True)
class _WrittenLimits:
    """Limits that the task gives as a text."""

    limits: Limits
    text: str
    nominal: float | None


@dataclass(frozen=True)
class Plausible:
    """What a characteristic infers about its true value from the measured value and the runs."""

    values: Floats  # a sample of the true value
    corrected: float | None = None  # the measured value without the bias from noise, where that is known


@dataclass(frozen=True)
class Member:
    """One feature of a pattern, where the whole pattern fits best. Lengths are in millimetres."""

    feature: str
    value: float  # the smallest stated tolerance that it meets there
    deviation: float  # the zone of its centre or axis alone
    bonus: float | None
    offset: Vector  # of its worst point from its nominal place, along the drawing's axes


class Characteristic(Table):
    """A number that follows from the part's points.

    A subclass declares here all that the methods need to know of it. No method tests its `type`.
    """

    dimension: ClassVar[Dimension] = "length"  # "length", "angle" or "ratio"
    takes_tolerance: ClassVar[bool] = False  # whether one number, the width of a zone, specifies it
    # Whether it has a value only at the probed points: texture is what a form model leaves out, and a
    # profile has a nominal for each point.
    of_probed_points: ClassVar[bool] = False
    of_one_shape: ClassVar[bool] = False  # whether it depends on one feature's shape, and not on its place
    is_form: ClassVar[bool] = False  # whether it depends on neither the place nor the size of its feature
    reads_faces: ClassVar[bool] = False  # whether a circle may be a track on a face, probed along its axis
    describes_filter: ClassVar[bool] = False  # whether it has filters of its own, which `describe` names

    type: str
    tolerance: Amount | None = None
    limits: Annotated[Limits, WithJsonSchema(limits_schema())] | None = None
    terms: dict[str, Term] = Field(default_factory=dict)
    nominal_value: Annotated[float | None, _NUMBER_OR_TEXT] = Field(
        default=None, description="Beside [low, high]"
    )
    balloon: Label = Field(default=None, description="Its number on the drawing")
    drawing_zone: Label = Field(default=None, description='Where the drawing has it, as in "2 B4"')
    _rules: Rules = PrivateAttr(NO_RULES)  # the task's
    _written: _WrittenLimits | None = PrivateAttr(None)

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        """Whether this class reads `table`, where several classes have the same `type`."""
        return True

    @abstractmethod
    def values(self, part: Part) -> Floats:
        """The value in each run, (runs,); NaN where a fit failed."""

    @abstractmethod
    def describe(self, part: Part) -> str:
        """What was evaluated and by which criterion, in a few words."""

    @abstractmethod
    def bias(self, part: Part) -> Bias:
        """Which way errors of zero mean push the value. The interval is built on that."""

    @property
    @abstractmethod
    def own_features(self) -> tuple[str, ...]:
        """The features that it is about, without its datums."""

    @property
    def floor(self) -> float | None:
        """The least value that is possible; None if it has a sign."""
        return 0.0

    def rests_on(self, part: Part) -> Basis:
        """What the value rests on, which decides the methods that suit it."""
        return "elements" if self.bias(part) == "none" else "extremes"

    def needs_surfaces(self, part: Part) -> bool:
        """Whether its value for whole surfaces depends on more than their least-squares elements."""
        return not self.of_probed_points and self.rests_on(part) in ("extremes", "contact datums")

    def doubt(self, part: Part) -> str | None:
        """What the user should do, in a clause, if the points cannot give this value well enough for a decision."""
        return None

    def picture(self, part: Part) -> Deviations:
        """The deviations behind the measured value. By default they are those from least-squares elements."""
        if len(self.references) > 1:
            return overview(part, self.references)
        return of_feature(part, self.references[0])

    def members(self, part: Part) -> tuple[Member, ...]:
        """Each member's own share of the measured value, if it is that of a pattern."""
        return ()

    def by_standard(self, what: str) -> str:
        """`what` was evaluated, followed by the standard whose rules settled what the task left open."""
        return what if self._rules.standard is None else f"{what}, by {self._rules.standard.upper()} rules"

    def fall_back(self, part: Part, feature: str, wanted: str, reason: str, *, matters: bool = True) -> None:
        """Say that a feature is taken by least squares, since its points do not give what the standard asks for."""
        standard = str(self._rules.standard).upper()
        text = f"it is taken by least squares, and not by the {wanted} of the {standard} rules: {reason}"
        if matters:
            part.warn("rule-not-applied", text, feature=feature)
        else:
            part.note("rule-not-needed", text, feature=feature)

    def plausible(
        self, part: Part, runs: Floats, rerun: "Rerun", noise_share: tuple[float, float]
    ) -> Plausible | None:
        """A sample of plausible true values, or None to leave the interval to `statistics.bounds`.

        `runs` are the simulated values, and `noise_share` is the least and the most of the simulated noise
        variance that the measurement may hold.
        """
        return None

    def own_key(self, use: Hashable, *, shared_across: Collection[str] = ()) -> Hashable:
        """The key for `Part.once`, `Part.memo` or `Part.fitted` of something that this characteristic decides.

        It consists of `use`, the class and every field but the specification, such as its limits and its balloon.
        Two characteristics therefore share a choice only if they evaluate the same thing, whatever fields a
        subclass adds. `shared_across` names further fields on which this use is known not to depend.
        """
        # Not cached on the instance, since `model_copy` would hand a stale key to the copy.
        fields = tuple(
            (name, _hashable(value))
            for name, value in vars(self).items()
            if value is not None and name not in _SPECIFICATION and name not in shared_across
        )
        return use, type(self), fields, self._rules

    @property
    def datum_features(self) -> tuple[str, ...]:
        """The features that serve as its datums, in order of precedence."""
        return ()

    @property
    def references(self) -> tuple[str, ...]:
        """The features that it needs, datums included."""
        return tuple(dict.fromkeys((*self.own_features, *self.datum_features)))

    @property
    def keeps_its_points(self) -> bool:
        """Whether a plan must leave its features' points as they are."""
        return self.of_probed_points

    def at_planned(self, features: Features) -> Self:
        """The characteristic for the same nominal features, when these have other points."""
        return self

    def marks(self, scale: Marks) -> tuple[int, ...]:
        """The marks that it fits one by one, if its own feature is this line scale."""
        return ()

    @property
    def pairs_points(self) -> bool:
        """Whether it, or the other end of the same size, is measured between opposite points."""
        return False

    @property
    def opposed(self) -> tuple[str, str] | None:
        """Two faces that are taken to be probed from opposite sides, unless their normals are given."""
        return None

    def specification(self, part: Part) -> Limits | None:
        """The lower and the upper limit that the value is judged against, if any are given."""
        return self.limits if self.tolerance is None else (None, self.tolerance)

    @property
    def tolerance_width(self) -> float | None:
        """T: the width of its zone, or the span of its two limits; None if it has neither, or that is zero."""
        if self.tolerance is not None:
            return self.tolerance or None
        low, high = self.limits or (None, None)
        low = 0.0 if low is None and self.takes_tolerance else low
        return high - low if low is not None and high is not None and high > low else None

    @property
    def drawn_count(self) -> int:
        """For how many features the drawing states it, as in "6X"."""
        return 1

    @property
    def drawn_nominal(self) -> float | None:
        if self.nominal_value is None and self._written and self._written.limits == self.limits:
            return self._written.nominal
        return self.nominal_value

    def dimension_text(self) -> str | None:
        """Its limits as the task writes them, or else as a drawing would."""
        if self.limits is None:
            return (
                None if self.tolerance is None else limits_text((None, self.tolerance), None, self.dimension)
            )
        if self._written and self._written.limits == self.limits:
            return self._written.text
        return limits_text(self.limits, self.nominal_value, self.dimension)

    def control_frame(self, part: Part) -> ControlFrame | None:
        """Its feature control frame, if it is a geometrical tolerance."""
        low, width = self.limits or (None, self.tolerance)
        if not self.takes_tolerance or width is None or low:
            return None
        return ControlFrame(self.drawn_zone(part, drawn_number(width)), self.drawn_datums)

    def drawn_zone(self, part: Part, width: str) -> str:
        """The frame's compartment for the zone: its `width`, with the symbol before it and the modifiers after."""
        return width

    @property
    def drawn_datums(self) -> tuple[str, ...]:
        return ()

    def repeated(self, name: str) -> Mapping[str, "Characteristic"]:
        """The entries that this one stands for, by name: one for each feature, if it names several."""
        return {name: self}

    def expanded(self, name: str) -> Mapping[str, "Characteristic"]:
        """The results that this entry gives, by name. A two-point size, for one, has a smallest and a largest."""
        return {name: self}

    def for_features(self, name: str, features: Features) -> Mapping[str, "Characteristic"]:
        """The same, where that depends on what was found. A table of marks has results for each mark."""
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
        of_radius = info.data.get("type") == "radius"
        low, high = read_limits(value, cls.dimension, context_of(info).units, of_radius=of_radius)
        return None if low is None and high is None else (low, high)

    @field_validator("nominal_value", mode="before")
    @classmethod
    def _read_nominal_value(cls, value: Any, info: ValidationInfo) -> Any:
        return None if value is None else quantity(value, cls.dimension, context_of(info).units)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_written_limits(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        found = handler(data)
        if found.limits and isinstance(data, Mapping) and isinstance(text := data.get("limits"), str):
            nominal = nominal_in(
                text, cls.dimension, context_of(info).units, of_radius=found.type == "radius"
            )
            if None not in (nominal, found.nominal_value):
                raise InputError("the limits already state the nominal value", key="nominal_value")
            found._written = _WrittenLimits(found.limits, " ".join(text.split()), nominal)
        return found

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
    def _take_rules(self, info: ValidationInfo) -> Self:
        self._rules = context_of(info).rules
        return self

    @model_validator(mode="after")
    def _one_specification(self) -> Self:
        if self.tolerance is not None and self.limits is not None:
            raise InputError("give a tolerance or limits, not both")
        return self


def _hashable(value: object) -> Hashable:
    """A field's value in a form that can be hashed and pickled. The order of a table's entries counts."""
    if value is None or isinstance(value, str | float):
        return value
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return tuple(_hashable(entry) for entry in value)
    if isinstance(value, Mapping | BaseModel):
        return tuple((name, _hashable(entry)) for name, entry in dict(value).items())
    return value


class OfFeature(Characteristic):
    """A characteristic of one feature. With `features`, as under "6X", it is that of each in turn."""

    repeats: ClassVar[bool] = True  # whether each of several features has a result of its own

    feature: str = Field(default="", validate_default=True)  # with `features`, the first of them
    features: Annotated[tuple[str, ...], _NAMES] = Field(default=(), max_length=MAX_MEMBERS)
    _repeats_of: int = PrivateAttr(1)  # how many features the entry had that it is one result of

    @model_validator(mode="before")
    @classmethod
    def _one_or_several(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        if "feature" in data and "features" in data:
            raise InputError("give feature or features, not both")
        given = data.get("features", data.get("feature"))
        if isinstance(given, str):
            given = context_of(info).features.get(given) or ([given] if "features" in data else None)
        elif "feature" in data:
            return data
        if given is None:
            return data
        if (
            not isinstance(given, list | tuple)
            or not given
            or not all(isinstance(name, str) for name in given)
        ):
            raise InputError("expected a list of features, or the name of a pattern", key="features")
        if len(set(given)) < len(given):
            raise InputError("a feature is named twice", key="features")
        return {**data, "feature": given[0], "features": given}

    @field_validator("feature")
    @classmethod
    def _is_given(cls, name: str) -> str:
        if not name:
            raise InputError("this is required")
        return name

    def repeated(self, name: str) -> Mapping[str, Characteristic]:
        if not (self.features and self.repeats):
            return {name: self}
        found = {}
        for own in self.features:
            found[f"{name}.{own}"] = each = self.model_copy(update={"feature": own, "features": ()})
            each._repeats_of = len(self.features)
        return found

    @property
    def drawn_count(self) -> int:
        return len(self.features) or self._repeats_of

    @property
    def own_features(self) -> tuple[str, ...]:
        return (self.feature,)


class OfPair(Characteristic):
    """A characteristic of two features, neither of which is a datum."""

    features: tuple[str, str]

    @property
    def own_features(self) -> tuple[str, ...]:
        return self.features

    @field_validator("features")
    @classmethod
    def _two_features(cls, names: tuple[str, str]) -> tuple[str, str]:
        if names[0] == names[1]:
            raise InputError("a feature is named twice")
        return names
