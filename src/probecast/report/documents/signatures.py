"""Telling the files that an earlier run wrote from measurements, by their content."""

import re
from pathlib import Path

from probecast.files import peek
from probecast.report.documents.table import is_result_table
from probecast.results.json_file import starts_a_result

WORKBOOK_MARK = b"A first-article workbook by probecast"  # the comment at the end of its archive
_STARTS = re.compile(r"K0100 \d|<\?xml[^>]*>\s*<dcc:digitalCalibrationCertificate")


def is_earlier_output(path: Path) -> bool:
    seen = peek(path)
    is_document = bool(_STARTS.match(seen.text)) or seen.tail.endswith(WORKBOOK_MARK)
    return is_document or is_result_table(path) or starts_a_result(seen.text)
