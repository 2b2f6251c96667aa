"""What a document says beside its figures: the part, the customer, the laboratory, and each requirement."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_serializer,
)

from probecast.errors import InputError
from probecast.results.header import Sparse
from probecast.schema import Label, Table

Kind = Literal["test-report", "calibration-certificate"]
OF_EACH_PART = ("serial", "time")  # the keys of a document that the parts of a batch do not share
# A picture inside the result, so that a saved one gives the same documents. It can name nothing outside itself.
Logo = Annotated[str, Field(pattern=r"^data:image/png;base64,[A-Za-z0-9+/]+=*$")]


def _country_code(text: str | None) -> str | None:
    if text is not None and not (len(text) == 2 and text.isascii() and text.isalpha()):
        raise InputError(f'expected the two letters of ISO 3166, such as "DE" or "US", not {text!r:.40}')
    return text and text.upper()


def _day(value: Any) -> Any:
    """A number would be read as seconds since 1970, and 01/02/2027 in two ways."""
    if isinstance(value, datetime.date | None):
        return value
    if value == "":
        return None
    try:
        return datetime.date.fromisoformat(value.strip())
    except (AttributeError, ValueError):
        raise InputError(f"expected a date such as 2027-01-31, not {value!r:.40}") from None


def date_text(date: datetime.date | None, time: datetime.time | None = None) -> str:
    """As in "2027-01-31 14:30:00"; empty without a date."""
    if date is None:
        return ""
    return date.isoformat() if time is None else f"{date.isoformat()} {time.isoformat('seconds')}"


Day = Annotated[datetime.date | None, BeforeValidator(_day)]
Country = Annotated[Label, AfterValidator(_country_code), WithJsonSchema({"type": "string"})]


class _Given(Table):
    """A table whose JSON has only the keys that are given."""

    @model_serializer(mode="wrap")
    def _without_empty(self, serialise: SerializerFunctionWrapHandler) -> Any:
        return {key: value for key, value in serialise(self).items() if value is not None}


class Party(_Given):
    name: Label = None
    address: Label = None
    country: Country = None
    email: Label = None
    phone: Label = None


class Laboratory(Party):
    logo: Label = Field(default=None, description="A PNG or JPEG file")
    accreditation: Label = None
    traceability: Label = Field(default=None, description="How its measurements are traced to the SI")
    approved_by: Label = Field(default=None, description="Who signs, unless the document names another")


class DocumentKeys(_Given):
    kind: Kind | None = Field(default=None, description="By default a test report")
    number: Label = Field(default=None, description="Of the document")
    part: Label = Field(default=None, description="Its name")
    part_number: Label = None
    drawing: Label = None
    revision: Label = None
    serial: Label = Field(default=None, description="By default the one in the point file")
    lot: Label = None
    order: Label = None
    condition: Label = Field(default=None, description="Of the part, as it was received")
    received: Day = None
    date: Day = Field(default=None, description="Of the measurement; by default the one in the point file")
    time: datetime.time | None = Field(default=None, description="Of day, on that date")
    issued: Day = None
    place: Literal["laboratory", "customer", "other"] | None = Field(
        default=None, description="Of the measurement"
    )
    procedure: Label = None
    environment: Label = Field(default=None, description="In words; U takes its temperature from the task")
    measured_by: Label = None
    approved_by: Label = None
    remarks: Label = None

    @field_validator("time", mode="before")
    @classmethod
    def _no_number(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise InputError(f"expected a time such as 14:30:00, not {value!r}")
        return value


class Document(DocumentKeys):
    """A task's `document` table, with its files read, and with what the point file says of the part."""

    customer: Party | None = None
    laboratory: Laboratory | None = None

    @property
    def approver(self) -> str | None:
        return self.approved_by or (self.laboratory.approved_by if self.laboratory else None)


class Requirement(Sparse):
    """What the drawing asks of one characteristic. Its texts are in the task's unit, and `nominal` in mm or degrees."""

    balloon: str | None = None
    drawing_zone: str | None = None
    text: str | None = None  # the whole, as in "4X position Ø0.2 (M) | A | B"; None without limits
    nominal: float | None = None
    count: int | None = None  # of the features that it is drawn for, if those are several
    frame: tuple[str, ...] | None = None  # of a geometrical tolerance: the compartments after its symbol
    is_lower: bool | None = None  # true if that is the lower segment of a composite frame
