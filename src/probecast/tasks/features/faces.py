"""A feature that is some faces of the task's model. Its points are the measured ones that fall on them, or planned."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from probecast.errors import InputError
from probecast.geometry.element import Shape
from probecast.instruments.instrument import Instrument
from probecast.schema import Position, ReadContext, as_list
from probecast.tasks.features.nominal import Avoided, GivenSampling
from probecast.tasks.features.point_list import SurfaceTable
from probecast.tolerancing.feature import Feature

MAX_FACES = 20_000


class FaceFeature(SurfaceTable):
    faces: Annotated[
        tuple[str, ...],
        Field(max_length=MAX_FACES),
        BeforeValidator(as_list, json_schema_input_type=str | tuple[str, ...]),
    ]
    shape: Shape | None = Field(None, description="By default the faces' own; a free form is point")  # type: ignore[assignment]
    stylus: str | None = None
    at: Position | None = Field(None, description="A datum target's point, in the model's coordinates")
    within: Avoided | None = Field(None, description="The only part of the faces that counts")
    sampling: GivenSampling | None = Field(
        None, description="Where it is to be probed, until there are points"
    )

    @model_validator(mode="after")
    def _leaves_the_model_its_say(self) -> Self:
        for key in ("side", "normal"):
            if getattr(self, key) is not None:
                raise InputError("the model says this, so leave it out", key=key)
        if self.at is not None and self.shape not in (None, "point"):
            raise InputError("a target at one place is a point", key="shape")
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        raise InputError('these are faces of a model, so the task needs one, as in model = "part.stp"')
