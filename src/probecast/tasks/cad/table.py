"""The table `model` of a task."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from probecast.schema import Length, Positive, Size, Table
from probecast.tasks.features.point_list import Points

# The keys that mean nothing without measured points.
OF_POINTS = ("points", "units", "columns", "sheet", "select", "probe_radius", "pose", "reach")


class ModelTable(Table):
    file_keys: ClassVar[tuple[str, ...]] = ("file", "points")

    file: Annotated[Any, WithJsonSchema({"type": "string"})] = Field(description="STEP, QIF or STL")
    mesh_units: str | None = Field(None, description="Of an STL file, which states none; by default mm")
    points: Points = Field(None, description="Measured on the part, in any pose and order")
    units: str | None = Field(None, description="Of the points")
    columns: tuple[str | int, ...] | dict[str, str | int] | None = None
    sheet: str | None = None
    select: str | int | None = None
    probe_radius: Size | None = None
    pose: int | None = Field(None, ge=1, strict=True, description="Which of several equal alignments, from 1")
    margin: Size | None = Field(None, description="Points that are nearer to an edge are left out")
    reach: Annotated[Length, Positive] | None = Field(
        None, description="Points further off are not the part's"
    )
    ball: Annotated[Length, Positive] = Field(
        "2 mm", validate_default=True, description="Of a planned stylus"
    )
    skipped: dict[str, str] = Field(
        default_factory=dict,
        description="The model's requirements that the task leaves out, with the reasons",
    )
    remarks: dict[str, str] = Field(
        default_factory=dict, description="What a result is to say of a characteristic"
    )


def as_model_table(value: Any) -> Any:
    """The keys of a model that may be given as only its file."""
    return value if value is None or isinstance(value, Mapping | ModelTable) else {"file": value}


GivenModel = Annotated[ModelTable, BeforeValidator(as_model_table, json_schema_input_type=ModelTable | str)]
