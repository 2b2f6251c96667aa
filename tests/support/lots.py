"""Synthetic lots of bores, and the head of their documents."""

import numpy as np
from support.tasks import ring

LOT_TASK = """instrument = { probe = { noise = "1 um", radius = "0.4 um" }, off = ["thermal"] }
features.bore = { shape = "circle", points = "bore.csv", side = "inner", form = "none" }
characteristics.size = { type = "diameter", feature = "bore", limits = "20 ±0.01" }
"""
POINTS, NOISE = 12, 0.001
HEAD = {
    "number": "C-1",
    "part": "Ring",
    "serial": "007",
    "date": "2026-03-02",
    "approved_by": "The head of the laboratory",
    "customer": {"name": "Customer", "address": "2 Sample Road"},
    "laboratory": {"name": "Laboratory", "address": "1 Sample Road\nExampletown", "country": "gb"},
}


def write_lot(folder, diameters, *, stamped=True, seed=0):
    """One file a part, measured a minute apart with the noise that LOT_TASK states."""
    folder.mkdir()
    rng = np.random.default_rng(seed)
    for number, diameter in enumerate(diameters, 1):
        stamp = (
            f"Serial: S{number}\nDate: 2026-03-02 {8 + number // 60:02}:{number % 60:02}" if stamped else ""
        )
        points = ring(POINTS, diameter / 2, rng.normal(0, NOISE, POINTS))
        np.savetxt(folder / f"{number}.csv", points, delimiter=",", fmt="%.7f", header=stamp)
