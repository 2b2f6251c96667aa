"""What all characteristics that refer to datums share."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, ValidationInfo, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.schema import context_of
from probecast.tolerancing.association import Association, why_no_tangent
from probecast.tolerancing.characteristic import Basis, Bias, OfFeature
from probecast.tolerancing.datums import DatumSystem, Frame, datum_frame
from probecast.tolerancing.datums.leverage import leverage_warnings
from probecast.tolerancing.datums.shift import Modifiers
from probecast.tolerancing.datums.system import read_datum, written
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import degrees_between, kind_of

Rank = Literal["primary", "secondary", "tertiary"]
Axis = Literal["x", "y", "z"]
# Degrees. A feature that is further from its nominal direction is a mistake in the task, not in the part.
ASKEW = 15.0
# Degrees. A surface line whose normal is further than this from a direction was probed sideways to it.
SIDEWAYS = 60.0


def as_names(datums: Any) -> Any:
    """The datums of a table as a sequence, since a single one needs no brackets."""
    if isinstance(datums, list | tuple) and any(isinstance(item, list | tuple) for item in datums):
        raise InputError('a common datum is a feature of its own, with construction = "common"')
    return (datums,) if isinstance(datums, str) else datums


class Related(OfFeature):
    """A characteristic of one feature in a datum frame."""

    needs_datums: ClassVar[bool] = True
    may_be_own_datum: ClassVar[bool] = False
    takes_modifiers: ClassVar[bool] = False  # whether its datums may have (M) or (L)

    datums: tuple[str, ...] = Field((), max_length=3)  # without their modifiers
    association: Association | tuple[Association, ...] | None = None  # of all datums, or of each
    _modifiers: Modifiers | None = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _read_modifiers(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        with located("datums"):
            given = as_names(data.get("datums", ())) if isinstance(data, Mapping) else None
        if (
            not isinstance(given, list | tuple)
            or not given
            or not all(isinstance(text, str) for text in given)
        ):
            return handler(data)
        names, modifiers = zip(*(read_datum(text, context_of(info).features) for text in given), strict=True)
        if any(modifiers) and not cls.takes_modifiers:
            raise InputError(f"a {data.get('type')} takes no material modifier on its datums", key="datums")
        found = handler({**data, "datums": names})
        found._modifiers = modifiers
        return found

    @model_validator(mode="after")
    def _datums_differ(self) -> Self:
        if self.needs_datums and not self.datums:
            raise InputError(f'{self.type} needs datums, such as datums = ["base"]')
        if len(set(self.datums)) < len(self.datums):
            raise InputError("a feature is named twice", key="datums")
        for name in self.features or (self.feature,):
            if self.datums == (name,) and not self.may_be_own_datum:
                raise InputError(f"feature {name!r} cannot be its own datum")
        if isinstance(self.association, tuple) and len(self.association) != len(self.datums):
            raise InputError(
                f"{len(self.association)} entries for {len(self.datums)} datums", key="association"
            )
        return self

    @property
    def datum_features(self) -> tuple[str, ...]:
        return self.datums

    @property
    def modifiers(self) -> Modifiers:
        return (None,) * len(self.datums) if self._modifiers is None else self._modifiers

    @property
    def datum_text(self) -> str:
        return " | ".join(self.drawn_datums)

    @property
    def drawn_datums(self) -> tuple[str, ...]:
        return tuple(map(written, self.datums, self.modifiers))

    def own_key(self, use: Hashable, *, shared_across: Collection[str] = ()) -> Hashable:
        return super().own_key((use, self._modifiers), shared_across=shared_across)

    def datum_system(self, part: Part) -> DatumSystem:
        """Its datums, each with its association: as given, or else by the standard, or else least squares."""

        def by_standard(name: str) -> Association:
            if (reason := why_no_tangent(part, name)) is None:
                return "outer-tangent"
            self.fall_back(part, name, "outer tangent", reason)
            return "least-squares"

        given = self.association or ("least-squares" if self._rules.standard is None else None)
        if given is None:
            chosen = part.once(("associations", self.datums), lambda: tuple(map(by_standard, self.datums)))
        else:
            chosen = given if isinstance(given, tuple) else (given,) * len(self.datums)
        return DatumSystem(self.datums, chosen, self._rules)

    def frame(self, part: Part) -> Frame:
        """The frame of its datums. Without any it is the points' coordinate system, with a warning."""
        if not self.datums:
            part.warn(
                "no-datums",
                "located in the points' own coordinates, with no datums, "
                "so the uncertainty of the alignment is not included",
                feature=self.feature,
            )
        return datum_frame(part, self.datum_system(part))

    def bias(self, part: Part) -> Bias:
        # A tangent datum rests on extreme points, which noise pushes outwards: towards the feature or away.
        return "either" if "outer-tangent" in self.datum_system(part).associations else self.own_bias()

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

    def described(self, part: Part, what: str) -> str:
        """`what` was evaluated, followed by the datums."""
        if not self.datums:
            return self.by_standard(f"{what}, in the points' coordinates")
        return self.by_standard(f"{what}, to {self.datum_text} ({self.datum_system(part).association_text})")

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

    def askew(self, part: Part, normal: Floats, frame: Frame | None = None) -> float:
        """By how many degrees the measured feature is not parallel to the frame's plane with this normal."""
        kind = kind_of(part, self.feature)
        if kind == "point":
            return 0.0
        frame, element = frame or self.frame(part), part.element(self.feature)
        if (
            element.normal is not None
            and (angle := degrees_between(frame.components(element.normal), normal)) > SIDEWAYS
        ):
            return angle  # a surface line says nothing across its face
        angle = degrees_between(frame.components(element.direction), normal)
        return angle if kind == "plane" else 90 - angle

    def require_parallel(self, part: Part, normal: Floats, plane: str, frame: Frame | None = None) -> None:
        """Refuse a feature that is not nominally parallel to the frame's plane with this normal and name."""
        if part.measured and (angle := self.askew(part, normal, frame)) > ASKEW:
            raise InputError(
                f"feature {self.feature!r} is {angle:.0f}° from parallel to {plane}, so it has no one distance"
            )
