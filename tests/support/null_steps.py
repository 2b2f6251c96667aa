"""Steps between strips of a real flat, which has none, as a user would evaluate them."""

import numpy as np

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
    edges, features, steps = np.linspace(*across, rows + 1), {}, {}
    for row in range(rows):
        for number, start in enumerate(starts):
            left, middle, right = (
                {
                    along: [start + low * length, start + high * length],
                    other: [edges[row], edges[row + 1] - 1e-6],
                }
                for low, high in ((0.0, 0.22), (0.31, 0.63), (0.72, 0.94))
            )
            name = f"{row}-{number}"
            features[f"top {name}"] = {"shape": "plane", "points": path, "region": [left, right]}
            features[f"floor {name}"] = {"shape": "plane", "points": path, "region": middle}
            steps[name] = {"type": "step-height", "features": [f"top {name}", f"floor {name}"]}
    found = []
    for name, step in steps.items():
        both = {key: features[key] for key in step["features"]}
        task = probecast.make_task(
            format=2, instrument=instrument, features=both, characteristics={name: step}
        )
        found.append(probecast.evaluate(task, method="linear").characteristics[name])
    return found


def held(estimates):
    return sum(each.interval[0] <= 0 <= each.interval[1] for each in estimates)
