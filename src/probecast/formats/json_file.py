"""JSON files, read within stated limits."""

import json
import re
import sys
from typing import Any

from probecast.errors import InputError, located
from probecast.files import File, decode, read_bytes
from probecast.formats.format import Format
from probecast.formats.toml_file import MAX_NESTING

MAX_BYTES = 200_000_000
MAX_VALUES = 6_000_000  # the largest task has four million correlations
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def read_json(file: File) -> Any:
    text = decode(read_bytes(file, MAX_BYTES))
    with located(file):
        if sum(map(text.count, ",[{")) > MAX_VALUES:
            raise InputError(f"more than the limit of {MAX_VALUES:,} values")
        try:
            data = json.loads(text)
        except RecursionError:
            raise _too_deep() from None
        except ValueError as error:
            raise InputError(f"not valid JSON: {error}") from None
        if isinstance(data, dict | list):
            _check_values(data, ())
        return data


def json_text(data: Any, indent: str = "") -> str:
    """Plain data as JSON with one key a line. A list of numbers stays on one line, however long it is."""
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{json.dumps(key)}: {json_text(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and isinstance(data[0], dict | str):
        return "[\n" + ",\n".join(inner + json_text(entry, inner) for entry in data) + f"\n{indent}]"
    return json.dumps(data, allow_nan=False)


def _too_deep() -> InputError:
    return InputError(f"objects and lists nest deeper than the limit of {MAX_NESTING}")


def _check_values(data: dict[str, Any] | list[Any], place: tuple[str | int, ...]) -> None:
    """What Python's parser lets through, though JSON cannot hold it."""
    if len(place) >= MAX_NESTING:
        raise _too_deep()
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(key, str) and _HALF_CHARACTER.search(key):
            raise InputError(f"the key {key!r:.60} is not valid text")
        if isinstance(value, dict | list):
            _check_values(value, (*place, key))
        elif isinstance(value, str) and _HALF_CHARACTER.search(value):
            raise InputError(f"{value!r:.60} is not valid text")
        elif isinstance(value, int | float) and not abs(value) <= sys.float_info.max:
            raise InputError(f"{'.'.join(map(str, (*place, key)))}: not a finite number")


JSON = Format(
    name="JSON",
    holds="json",
    suffixes=(".json",),
    matches=lambda seen: bool(re.match(r'\s*\{\s*"', seen.text)),
    read=lambda file, _: read_json(file),
    signed=False,
)
