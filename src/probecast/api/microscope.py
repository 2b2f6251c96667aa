"""A microscope's calibrations as the tables of an instrument file, and its scans as their input."""

from collections.abc import Sequence
from pathlib import Path

from probecast.errors import located
from probecast.formats.scans import read_scan
from probecast.topography.regions import Bounds, ScanPoints, cut


def read_region(path: Path, region: Sequence[Bounds], units: str | None, warnings: list[str]) -> ScanPoints:
    """`units` are those of a text file that states none."""
    scan = read_scan(path, default_units=units or "mm")
    warnings.extend(scan.warnings)
    with located(path):
        return cut(path.name, scan.surface or scan.points(), region)
