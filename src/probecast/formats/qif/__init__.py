"""The Quality Information Framework (ISO 23952), versions 3 and 2.1."""

from probecast.formats.qif.task import load_qif, read_qif
from probecast.formats.qif.writer import write_qif

__all__ = ["load_qif", "read_qif", "write_qif"]
