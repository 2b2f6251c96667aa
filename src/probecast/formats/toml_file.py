"""Reading TOML as people type it."""

import re
import tomllib
from itertools import islice
from typing import Any

from probecast.errors import InputError, located
from probecast.files import File, decode, read_bytes
from probecast.formats.format import Format
from probecast.units import factor

MAX_BYTES = 20_000_000
MAX_NESTING = 32
# Parsed, a key takes up to 1000 bytes and a value 100, so the file's size alone does not bound the memory.
MAX_KEYS, MAX_VALUES = 200_000, 2_000_000
# A file that states no format has the first. The second differs only in what a task assumes by default.
FIRST_FORMAT, LATEST_FORMAT = 1, 2
_TEXT = re.compile(r"\"(?:[^\"\\\n]|\\.)*+\"?|'[^'\n]*+'?|#[^\n]*+")
_LONG_KEY = re.compile(rf"\.(?:[\w \t-]*+\.){{{MAX_NESTING - 1}}}")
# Each key ends in an equals sign, in a dot that is not a number's, or in the bracket of a heading.
_KEY = re.compile(
    r"=|\.(?:(?<!\d\.)|(?!\d++(?:[eE][-+]?\d++)?[ \t]*+(?:[,\]}\n]|$)))|\n[ \t]*+\[(?![^,\n]*+,)"
)


def read_toml(path: File, max_bytes: int = MAX_BYTES) -> dict[str, Any]:
    text = decode(read_bytes(path, max_bytes))
    with located(path):
        return parse_toml(text)


def parse_toml(text: str) -> dict[str, Any]:
    if len(text) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES / 1e6:g} MB for this kind of file")
    _check_size(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}") from None


def check_header(table: dict[str, Any]) -> str | None:
    """Refuse a later format, and give the table's `units`."""
    version, units = table.get("format", FIRST_FORMAT), table.get("units")
    if type(version) is not int or version < 1:
        raise InputError(f"expected format = {LATEST_FORMAT}, not {version!r:.40}", key="format")
    if version > LATEST_FORMAT:
        raise InputError(
            f"{version} needs a later probecast; this one reads formats up to {LATEST_FORMAT}", key="format"
        )
    if units is not None:
        with located("units"):
            factor(units if isinstance(units, str) else repr(units))
    return units


def _check_size(text: str) -> None:
    code, texts = _TEXT.subn("", text, count=MAX_VALUES + 1)
    if max(texts, sum(map(code.count, ",[{")), sum(map(code.count, "]}"))) > MAX_VALUES:
        raise InputError(f"more than the limit of {MAX_VALUES:,} values; put points in a file of their own")
    if next(islice(_KEY.finditer(code), MAX_KEYS, None), None):
        raise InputError(f"more than the limit of {MAX_KEYS:,} keys")
    depth = deepest = 0
    for bracket in re.findall(r"[\[\]{}]", code):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    if deepest > MAX_NESTING or _LONG_KEY.search(code):
        raise InputError(f"tables and lists nest deeper than the limit of {MAX_NESTING}")


def _hint(text: str, message: str) -> str:
    match = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(match[1]) - 1] if match else text.rstrip().rpartition("\n")[2]
    line = line[:1000]
    if re.search("[“”„‘’]", line):
        return "; use straight quotes"
    if "\xa0" in line:
        return "; the line holds a no-break space"
    if "\\" in line:
        return "; write a Windows path with / or in 'single quotes'"
    if re.search(r"=\s*-?\d+,\d", line):
        return "; a number takes a decimal point"
    if re.search(r"=\s*[^\s\"'\[{]", line) and re.search(r"=[^\"'#]*[A-Za-zµ°]", line):
        return '; text, and a quantity with its unit, go in "quotes"'
    return ""


_OURS = re.compile(r'(?m)^\s*(\[features\.|\[instrument\]|kind\s*=\s*")')
TOML = Format(
    name="TOML",
    holds="toml",
    suffixes=(".toml",),
    matches=lambda seen: bool(_OURS.search(seen.text)),
    read=lambda file, _: read_toml(file),
    signed=False,
)
