"""What main.xml says about the axes and the number of points."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.scans.scan import check_count

_DATA_TYPES = {"I": "<i2", "L": "<i4", "F": "<f4", "D": "<f8"}


@dataclass(frozen=True)
class Axis:
    name: str
    absolute: bool  # whether each point's coordinate is stored, rather than given by its index
    dtype: str
    increment: float  # mm
    offset: float  # mm


def find(root: Element, path: str) -> Element | None:
    """Writers differ in their namespaces, so any is taken."""
    return root.find("/".join(f"{{*}}{step}" for step in path.split("/")))


def text(root: Element, path: str) -> str:
    found = find(root, path)
    return "" if found is None else (found.text or "").strip()


def number(root: Element, path: str, default: float | None = None) -> float:
    written = text(root, path)
    if not written and default is not None:
        return default
    try:
        value = float(written.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise InputError(
            f"main.xml: {path} " + (f"is {written!r:.40}, not a number" if written else "is missing")
        )
    return value


def axis(root: Element, name: str) -> Axis:
    path = f"Record1/Axes/C{name.upper()}"
    kind, stored = text(root, f"{path}/AxisType"), text(root, f"{path}/DataType")
    if kind not in ("I", "A"):
        raise InputError(f"main.xml: {path}/AxisType must be I or A, not {kind!r:.20}")
    absolute = kind == "A" or name == "z"
    if absolute and stored not in _DATA_TYPES:
        raise InputError(f"main.xml: {path}/DataType must be I, L, F or D, not {stored!r:.20}")
    # Floats need no increment; counts mean nothing without one.
    floats = absolute and stored in "FD"
    increment = number(root, f"{path}/Increment", 0.0) or float(floats)
    offset = number(root, f"{path}/Offset", 0.0)
    return Axis(name, absolute, _DATA_TYPES.get(stored, ""), increment * 1e3, offset * 1e3)


def size(root: Element) -> tuple[int, int, int]:
    """Layers, rows and columns. A list of points is one row."""
    if find(root, "Record3/MatrixDimension") is None:
        sizes = [number(root, "Record3/ListDimension"), 1, 1]
    else:
        path = "Record3/MatrixDimension/Size"
        sizes = [number(root, f"{path}X"), number(root, f"{path}Y"), number(root, f"{path}Z", 1)]
    if any(each % 1 for each in sizes):
        raise InputError("main.xml: the number of points is not a whole number")
    columns, rows, layers = map(int, sizes)
    check_count(columns, rows, layers)
    return layers, rows, columns


def rotation(root: Element) -> Floats | None:
    """The rotation of the points, unless there is none."""
    path = "Record1/Axes/Rotation"
    if find(root, path) is None:
        return None
    matrix = np.array([[number(root, f"{path}/r{i}{j}", float(i == j)) for j in "123"] for i in "123"])
    if not np.allclose(matrix @ matrix.T, np.eye(3), atol=1e-4):
        raise InputError(f"main.xml: {path} is not a rotation")
    return None if np.allclose(matrix, np.eye(3), rtol=0, atol=1e-12) else matrix
