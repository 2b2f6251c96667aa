"""What all results share. Lengths are in millimetres and angles in degrees, here as in the JSON."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from probecast.arrays import Floats
from probecast.frozen import FrozenDict, frozen
from probecast.messages import Message, note, texts, warning

_DECIMALS = 9

T = TypeVar("T")
R = TypeVar("R", bound="Record")
H = TypeVar("H", bound="Header")
ByName = Annotated[Mapping[str, T], AfterValidator(frozen)]


class Record(BaseModel):
    """An immutable part of a result."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Sparse(Record):
    """A record whose JSON has no key for a field that does not apply."""

    @model_serializer(mode="wrap")
    def _without_unset(self, serialise: SerializerFunctionWrapHandler) -> Any:
        fields = type(self).model_fields
        unset = {name for name in fields if name not in self.model_fields_set and getattr(self, name) is None}
        return {key: value for key, value in serialise(self).items() if key not in unset}


def listed(values: Floats) -> Any:
    """An array as nested lists for a record, to a picometre: further digits would only lengthen its file."""
    return (np.round(values, _DECIMALS) + 0.0).tolist()


@cache
def program_version() -> str:
    return version("probecast")


class Header(Record):
    """The keys of every result. `warnings` and `notes` are the texts of `messages`, by their severity."""

    format: Literal[1] = 1
    command: str  # that gave the result, by which a saved one is recognised
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    messages: tuple[Message, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _texts_follow_messages(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(messages := data.get("messages"), list | tuple):
            return data
        if not all(isinstance(message, Message) for message in messages):  # a file holds all three keys
            return data
        return {**data, "warnings": texts(messages, "warning"), "notes": texts(messages, "note")}


class TracedHeader(Header):
    """The header of a result that can be traced to the program and the files that gave it."""

    version: str = Field(default_factory=program_version)
    inputs: ByName[str] = Field(default_factory=FrozenDict)  # file name to SHA-256


# These are functions and not methods, so that a public result offers no way to alter its figures.


def changed(record: R, /, **fields: Any) -> R:
    """A copy with these fields, which are checked and frozen as the others were."""
    return type(record)(**{name: getattr(record, name) for name in record.model_fields_set} | fields)


def with_messages(result: H, *, first: Iterable[Message] = (), last: Iterable[Message] = ()) -> H:
    """A copy with further messages before and after its own."""
    return changed(result, messages=(*first, *result.messages, *last))


def with_uncoded_messages(result: H) -> H:
    """A copy of a result from a file that holds only the texts, with a message for each of them."""
    warnings = (warning("uncoded", text) for text in result.warnings)
    return changed(result, messages=(*warnings, *(note("uncoded", text) for text in result.notes)))
