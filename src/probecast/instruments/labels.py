"""How a source is named and described in a report."""

import numpy as np

from probecast.arrays import Floats


def labelled(name: str, description: str, *, systematic: bool = True) -> dict:
    """The arguments that every Source takes."""
    return {"name": name, "description": description, "systematic": systematic}


def micrometres(lengths: Floats | float) -> str:
    """One length, or the range of several, for a description."""
    low, high = 1e3 * float(np.min(lengths)), 1e3 * float(np.max(lengths))
    return f"{high:.3g} µm" if np.isclose(low, high) else f"{low:.3g} to {high:.3g} µm"
