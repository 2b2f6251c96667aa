"""Result files: the JSON that `evaluate` writes."""

import json
import re
import sys
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from probecast.errors import InputError, located
from probecast.files import decode, read_bytes
from probecast.formats.toml_file import MAX_NESTING, check_header
from probecast.results.evaluation import Result

MAX_BYTES = 200_000_000
MAX_VALUES = 6_000_000  # the largest task has four million correlations
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def read_result(path: Path) -> Result:
    text = decode(read_bytes(path, MAX_BYTES))
    with located(path):
        if sum(map(text.count, ",[{")) > MAX_VALUES:
            raise InputError(f"more than the limit of {MAX_VALUES:,} values")
        try:
            data = json.loads(text)
        except RecursionError:
            raise _too_deep() from None
        except ValueError as error:
            raise InputError(f"not valid JSON: {error}") from None
        if not isinstance(data, dict):
            raise InputError("not a result file")
        check_header(data)
        _check_values(data, ())
        try:
            result = Result.model_validate(data)
            return result if "messages" in data else result.with_uncoded_messages()
        except ValidationError as error:
            # Only the first of what may be millions of faults becomes an object.
            faults = error.json(include_url=False, include_context=False, include_input=False)
            fault = json.JSONDecoder().raw_decode(faults, 1)[0]
            raise InputError(
                f"not a result file: {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            ) from None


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
