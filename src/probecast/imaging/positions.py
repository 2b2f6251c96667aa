"""Whether the stage's positions were given with the right signs and unit.

Short arcs can lie near a circle even if their positions are mirrored, and then give a wrong size with a small U. But
each arc's own slope and bend show the mistake, since the arcs fit far better once it is undone.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals
from probecast.imaging.edge_points import Imaged

# The factors on x and y that undo each mistake.
_MISTAKES = {
    "with the sign of x reversed": (-1.0, 1.0),
    "with the sign of y reversed": (1.0, -1.0),
    "with the signs of x and y reversed": (-1.0, -1.0),
    "in µm": (1e-3, 1e-3),
    "in inches": (25.4, 25.4),
}
_FAR_BETTER = 0.5  # the share of the residuals' rms that is left
_FEWEST_POINTS = 20
_LEAST_MISS = 0.05  # px: a smaller rms shows no mistake


def check_positions(shape: Literal["circle", "line"], views: Sequence[Imaged]) -> None:
    """Refuse the views of one feature if they fit its shape far better with other signs or another unit."""
    origins = np.concatenate([np.tile(view.placing.origin, (len(view.points), 1)) for view in views])
    in_views = np.concatenate([view.points for view in views]) - origins
    given = _rms(shape, in_views + origins)
    if len(origins) < _FEWEST_POINTS or given <= _LEAST_MISS * np.linalg.norm(views[0].steps[0]):
        return
    undone = {mistake: _rms(shape, in_views + origins * factors) for mistake, factors in _MISTAKES.items()}
    mistake = min(undone, key=undone.__getitem__)
    # Views of a line that are drawn together fit it better whatever the cause, so its unit cannot be told.
    if undone[mistake] < _FAR_BETTER * given and (shape == "circle" or min(_MISTAKES[mistake]) < 0):
        raise InputError(
            f"the views fit one {shape} far better {mistake}: to {1e3 * undone[mistake]:.2g} µm rms, in place of "
            f"{1e3 * given:.2g}. A position's x grows as the view moves to the part's right, and y as it moves up"
        )


def _rms(shape: Literal["circle", "line"], points: Floats) -> float:
    """Of the residuals of `points` (n, 2); infinite if the fit fails."""
    batch = np.column_stack([points, np.zeros(len(points))])[None]
    element = fit(shape, batch, direction=np.array([0.0, 0.0, 1.0]) if shape == "circle" else None)
    return np.inf if element.failed[0] else float(np.sqrt(np.mean(residuals(element, batch) ** 2)))
