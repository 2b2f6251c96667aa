"""Result files: the JSON that `evaluate` writes."""

import json
from pathlib import Path

from pydantic import ValidationError

from probecast.errors import InputError, located
from probecast.files import decode, read_bytes
from probecast.formats.toml_file import check_header
from probecast.methods.result import Result

MAX_BYTES = 200_000_000


def read_result(path: Path) -> Result:
    text = decode(read_bytes(path, MAX_BYTES))
    with located(path):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        if not isinstance(data, dict):
            raise InputError("not a result file")
        check_header(data)
        try:
            return Result.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"not a result file: {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            ) from None
