"""What all characteristics that refer to datums share."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.tolerancing.association import Association
from probecast.tolerancing.characteristic import Basis, Bias, OfFeature
from probecast.tolerancing.datums import Frame, datum_frame
from probecast.tolerancing.datums.leverage import leverage_warnings
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import degrees_between, kind_of

Rank = Literal["primary", "secondary", "tertiary"]
Axis = Literal["x", "y", "z"]
# Degrees. A feature that is further from its nominal direction is a mistake in the task, not in the part.
ASKEW = 15.0
# Degrees. A surface line whose normal is further than this from a direction was probed sideways to it.
SIDEWAYS = 60.0


class Related(OfFeature):
    """A characteristic of one feature in a datum frame."""

    needs_datums: ClassVar[bool] = True
    may_be_own_datum: ClassVar[bool] = False

    datums: tuple[str, ...] = Field((), max_length=3)
    association: Association = "least-squares"

    @field_validator("datums", mode="before")
    @classmethod
    def _names(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and any(isinstance(item, list | tuple) for item in value):
            raise InputError('a common datum is a feature of its own, with construction = "common"')
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _datums_differ(self) -> Self:
        if self.needs_datums and not self.datums:
            raise InputError(f'{self.type} needs datums, such as datums = ["base"]')
        if len(set(self.datums)) < len(self.datums):
            raise InputError("a feature is named twice", key="datums")
        if self.feature in self.datums and len(self.datums) == 1 and not self.may_be_own_datum:
            raise InputError(f"feature {self.feature!r} cannot be its own datum")
        return self

    @property
    def datum_features(self) -> tuple[str, ...]:
        return self.datums

    def frame(self, part: Part) -> Frame:
        """The frame of its datums. Without any it is the points' coordinate system, with a warning."""
        if not self.datums:
            part.warn(
                "no-datums",
                "located in the points' own coordinates, with no datums, "
                "so the uncertainty of the alignment is not included",
                feature=self.feature,
            )
        return datum_frame(part, self.datums, self.association)

    def bias(self, part: Part) -> Bias:
        # A tangent datum rests on extreme points, which noise pushes outwards: towards the feature or away.
        return "either" if self.association == "outer-tangent" and self.datums else self.own_bias()

    def own_bias(self) -> Bias:
        """The bias with least-squares datums."""
        return "up"

    def rests_on(self, part: Part) -> Basis:
        if self.bias(part) == "none":
            return "elements"
        if not self.rests_on_centres(part):
            return "extremes"
        return "contact datums" if self.bias(part) == "either" else "centres"

    def rests_on_centres(self, part: Part) -> bool:
        """Whether the feature itself counts only by its least-squares centre or axis."""
        return self.own_bias() == "none"

    def described(self, what: str) -> str:
        """`what` was evaluated, followed by the datums."""
        if not self.datums:
            return f"{what}, in the points' coordinates"
        return f"{what}, to {' | '.join(self.datums)} ({self.association})"

    def check_leverage(self, part: Part, points: Floats, directions: Floats, *, located: bool = True) -> None:
        """Warn of datums that are short for their distance from the feature.

        `points` (runs, n, 3) are judged along `directions` (m, 3), which are given in the frame. Unless they
        are `located`, only their orientation is judged.
        """
        if part.measured:
            frame = self.frame(part)
            on_part = directions @ frame.axes[0]
            for text in leverage_warnings(
                frame.definition.levers, self.feature, points[0], on_part, located=located
            ):
                part.warn("datum-leverage", text, subject=f"features.{self.feature}")

    def askew(self, part: Part, normal: Floats) -> float:
        """By how many degrees the measured feature is not parallel to the frame's plane with this normal."""
        kind = kind_of(part, self.feature)
        if kind == "point":
            return 0.0
        frame, element = self.frame(part), part.element(self.feature)
        if (
            element.normal is not None
            and (angle := degrees_between(frame.components(element.normal), normal)) > SIDEWAYS
        ):
            return angle  # a surface line says nothing across its face
        angle = degrees_between(frame.components(element.direction), normal)
        return angle if kind == "plane" else 90 - angle

    def require_parallel(self, part: Part, normal: Floats, plane: str) -> None:
        """Refuse a feature that is not nominally parallel to the frame's plane with this normal and name."""
        if part.measured and (angle := self.askew(part, normal)) > ASKEW:
            raise InputError(
                f"feature {self.feature!r} is {angle:.0f}° from parallel to {plane}, so it has no one distance"
            )
