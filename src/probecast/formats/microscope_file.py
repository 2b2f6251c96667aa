"""A microscope's calibrations as the tables of an instrument file, and its scans as their input."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from probecast.errors import located
from probecast.formats.scans import read_scan
from probecast.geometry.scan_points import Bounds, ScanPoints, cut
from probecast.statistics.variogram import Variogram


def read_region(path: Path, region: Sequence[Bounds], units: str | None, warnings: list[str]) -> ScanPoints:
    """`units` are those of a text file that states none."""
    scan = read_scan(path, default_units=units or "mm")
    warnings.extend(scan.warnings)
    with located(path):
        return cut(path.name, scan.surface or scan.points(), region)


def variogram_table(variogram: Variogram, origin: str | None) -> dict[str, Any]:
    table = {
        "model": variogram.model,
        "sill": f"{variogram.sill * 1e6:.6g} um^2",
        "nugget": f"{variogram.nugget * 1e6:.6g} um^2",
        "range": f"{variogram.range * 1e3:.6g} um",
    }
    return table | ({"origin": origin} if origin else {})
