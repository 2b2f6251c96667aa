"""Heights at scanned points, as a coloured map."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from probecast.arrays import Floats
from probecast.topography.grids import Raster

MOST_PIXELS_ACROSS = 400
MOST_DOTS = 20_000


def draw_heights(axes: Axes, places: Floats, heights: Floats, raster: Raster | None, label: str) -> None:
    """`heights` (n,) about zero, at `places` (n, 2). A large scan is thinned, not averaged: its scatter stays."""
    sample = np.abs(heights[:: max(1, len(heights) // 100_000)])
    limit = max(1e3 * float(np.percentile(sample, 99.8)), 1e-4)  # µm; rounding errors stay blank
    style: dict[str, Any] = {
        "cmap": colormaps["RdBu_r"].with_extremes(bad="0.75"),
        "vmin": -limit,
        "vmax": limit,
    }
    (left, bottom), (right, top) = places.min(axis=0), places.max(axis=0)
    drawn: ScalarMappable
    if raster is None:
        some = np.random.default_rng(0).permutation(len(heights))[:MOST_DOTS]
        size = float(np.clip(40_000 / len(some), 2, 40))
        drawn = axes.scatter(
            places[some, 0],
            places[some, 1],
            size,
            1e3 * heights[some],
            linewidths=0,
            rasterized=True,
            **style,
        )
    else:
        raster = raster.cropped()
        image = np.full(raster.size, np.nan, np.float32)
        image.reshape(-1)[raster.cells] = 1e3 * heights
        down, across = (-(-count // MOST_PIXELS_ACROSS) for count in raster.size)
        dy, dx = raster.steps[0] / 2, raster.steps[1] / 2
        extent = (left - dx, right + dx, bottom - dy, top + dy)
        drawn = axes.imshow(
            image[::down, ::across], origin="lower", extent=extent, interpolation="nearest", **style
        )
    axes.set_aspect("equal" if (right - left) / 6 < top - bottom < (right - left) * 6 else "auto")
    axes.set(xlabel="x / mm", ylabel="y / mm")
    axes.ticklabel_format(useOffset=False)
    axes.figure.colorbar(drawn, ax=axes, label=f"{label} / µm", extend="both", shrink=0.85)
