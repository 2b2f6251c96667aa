"""Scans from microscopes and scanners: height maps and point clouds."""

from probecast.formats.scans.reader import is_scan, read_scan
from probecast.formats.scans.scan import Scan

__all__ = ["Scan", "is_scan", "read_scan"]
