"""What the first release's calibrations wrote into an instrument file as comments, and today's write as keys."""

import re
from collections.abc import Mapping
from typing import Any

from probecast.files import File, decode, read_bytes
from probecast.formats.toml_file import MAX_BYTES

_LENGTH_TEST = re.compile(r"# From the length test in .* \((passed|FAILED)\), SHA-256 ")
_FAILED_TEST = re.compile(r"# From the length test in .* \(FAILED\), SHA-256 ")
_LENGTH_TEST_WARNING = re.compile(r"# (this is less than a full test \(|b is )")
_VARIOGRAM = re.compile(r"# From .*; R² = ")
_VARIOGRAM_WARNING = re.compile(
    r"# (the range is (not|barely) resolved|the residuals are (anisotropic|not normal)|the model follows the data"
    r"|the sample is curved|.* is shifted against .* pixels)"
)
_LONGEST_WARNING = 1000  # characters, as of any text in a table


def with_commented_findings(table: dict[str, Any], file: File) -> dict[str, Any]:
    """The `table` of an instrument file, with the verdict and the warnings that stand in its comments."""
    is_of_length_test = "b" in table and "length_test" not in table
    if not is_of_length_test and "variogram" not in table:
        return table
    heading, finding = (
        (_LENGTH_TEST, _LENGTH_TEST_WARNING) if is_of_length_test else (_VARIOGRAM, _VARIOGRAM_WARNING)
    )
    lines = decode(read_bytes(file, MAX_BYTES)).splitlines()
    if not any(heading.match(line) for line in lines):
        return table
    found = dict(table)
    if warnings := [line[2:][:_LONGEST_WARNING] for line in lines if finding.match(line)]:
        found.setdefault("warnings", warnings)
    certificate = table.get("certificate", {})
    if any(_FAILED_TEST.match(line) for line in lines) and isinstance(certificate, Mapping):
        found["certificate"] = {"passed": False, **certificate}
    return found
