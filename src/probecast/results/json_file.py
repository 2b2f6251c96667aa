"""Result files: the JSON that every command writes."""

import json
import re
from collections.abc import Mapping
from typing import TypeVar

from pydantic import ValidationError

from probecast.errors import InputError, located, unknown
from probecast.files import File
from probecast.formats.json_file import json_text, read_json
from probecast.formats.toml_file import check_header
from probecast.results.header import Header, with_uncoded_messages

R = TypeVar("R", bound=Header)

# The first files named no command. These keys tell theirs; any other such file is taken as an evaluation's.
_TELLING_KEYS = {"artefacts": "predict", "reached": "plan", "trials": "validate simulation"}


def result_text(result: Header) -> str:
    return json_text(result.model_dump(mode="json")) + "\n"


def starts_a_result(text: str) -> bool:
    """Whether a file that begins with `text` is one that `result_text` gave."""
    return re.match(r'\{\s*"format": \d+,\s*"command": ', text) is not None


def read_result(file: File, classes: Mapping[str, type[R]]) -> R:
    """The result in a file, as the one of `classes` that its command gives."""
    data = read_json(file)
    with located(file):
        if not isinstance(data, dict):
            raise InputError("not a result file")
        check_header(data)
        command = data.get("command") or next(
            (name for key, name in _TELLING_KEYS.items() if key in data), "evaluate"
        )
        if not isinstance(command, str) or command not in classes:
            raise unknown("command", command, classes)
        try:
            result = classes[command].model_validate(data)
        except ValidationError as error:
            # Only the first of what may be millions of faults becomes an object.
            faults = error.json(include_url=False, include_context=False, include_input=False)
            fault = json.JSONDecoder().raw_decode(faults, 1)[0]
            raise InputError(
                f"not a result file: {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            ) from None
    return result if "messages" in data else with_uncoded_messages(result)
