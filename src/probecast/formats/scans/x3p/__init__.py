"""X3P (ISO 25178-72): a zip archive with a description in XML, and coordinates in metres."""

from probecast.formats.scans.x3p.reader import read_x3p
from probecast.formats.scans.x3p.writer import write_x3p

__all__ = ["read_x3p", "write_x3p"]
