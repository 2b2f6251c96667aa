"""A toy format: a signature, and then x, y and z as doubles."""

import numpy as np

from probecast.files import read_bytes
from probecast.formats.format import Format
from probecast.formats.points.point_list import PointList

SIGNATURE = b"TOY1"


def read(file, options):
    return PointList(
        np.frombuffer(read_bytes(file, 10_000), "<f8", offset=len(SIGNATURE)).reshape(-1, 3).copy()
    )


TOY = Format(
    name="Toy",
    holds="points",
    suffixes=(".toy",),
    matches=lambda seen: seen.head.startswith(SIGNATURE),
    read=read,
)
