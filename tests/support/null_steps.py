"""Steps between strips of a real flat, which has none, as a user would evaluate them."""

import itertools

import numpy as np
from support.scans import STEP, plane
from support.tasks import one

import probecast

FLATS = (
    "surfacetopography/al3d-1.al3d",
    "surfacetopography/metropro-1.dat",
    "surfacetopography/plu-1.plu",
    "surfacetopography/x3p-2.x3p",
    "opengps/KautschukInfiniteFocus.x3p",
)


def extent(path):
    """The scan's lowest and highest x and y, (2, 2)."""
    return np.sort(probecast.read_scan(path).points()[:, :2], axis=0)[[0, -1]].T


def null_steps(path, instrument, bounds, along, count, rows):
    """The estimates of `count` steps side by side along "x" or "y", in each of `rows` rows, within `bounds`.

    No two share a point. The strips are spaced otherwise than those with which a calibration checks itself.
    """
    other = "yx"["xy".index(along)]
    own, across = (bounds["xy".index(axis)] for axis in (along, other))
    starts, length = np.linspace(*own, count, endpoint=False, retstep=True)
    found = []
    for ends in itertools.pairwise(np.linspace(*across, rows + 1)):
        for start in starts:
            left, middle, right = (
                {along: [start + low * length, start + high * length], other: [ends[0], ends[1] - 1e-6]}
                for low, high in ((0.0, 0.22), (0.31, 0.63), (0.72, 0.94))
            )
            features = {"top": plane(path, region=[left, right]), "low": plane(path, region=middle)}
            result = probecast.evaluate(one(features, STEP, instrument, format=2), method="linear")
            found.append(result.characteristics["it"])
    return found


def held(estimates):
    return sum(each.interval[0] <= 0 <= each.interval[1] for each in estimates)
