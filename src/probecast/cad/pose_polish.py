"""The last fit of a pose, on the exact surfaces."""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import Contacts
from probecast.cad.deviations import edge_margins, first_of_each, largest_deviation, usual_deviation
from probecast.cad.evidence import Panel, Seating
from probecast.cad.free_motions import FreeMotion, free_motions
from probecast.cad.surfaces import Feet
from probecast.cad.trials import Trials

_FAIR, _OF_FACE = 1500, 10  # the points that are fitted: at random, and of each face
_FEET, _STEPS = 3, 5  # how often the feet are found anew, and the reweighted steps on their tangent planes
_NARROWEST = 0.01  # of a usual deviation: the least width of the loss
_WIDTHS = 5  # median residuals: the width of the loss
_FAR_BETTER = 0.5  # a common height counts if it leaves this share of the mean distance, or less


@dataclass(frozen=True)
class Polished:
    trial: Trials
    cloud: Cloud  # the points that were fitted, which lie on faces
    weights: Floats  # how many points each stands for
    heights: Floats  # less the offset
    offset: float
    motions: tuple[FreeMotion, ...]

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.average(self.heights**2, weights=self.weights)))


def polished(panel: Panel, seating: Seating, *, offset: bool = False) -> Polished:
    """The pose by a robust loss, so that a displaced face keeps its deviation and does not share it out."""
    solid, usual = panel.solid, usual_deviation(panel.size)
    rows = np.flatnonzero(seating.is_on_face)
    rows = np.union1d(rows[:_FAIR], rows[first_of_each(seating.wholes[rows], _OF_FACE)])
    cloud, trial, common, floor = panel.cloud[rows], seating.trial, 0.0, usual
    for done in range(_FEET + 1):
        contacts = Contacts.of(solid, replace(cloud, radii=cloud.radii + common), trial, np.inf)
        points = trial.placed(cloud.points)[0]
        feet = solid.feet(points, solid.face_of_triangle[contacts.triangles[0]])
        is_sound = np.isfinite(feet.places + feet.normals).all(axis=1) & (contacts.triangles[0] >= 0)
        feet = Feet(np.nan_to_num(feet.places), np.nan_to_num(feet.normals))
        heights = feet.heights(points) - cloud.radii - common
        for _ in range(_STEPS if done < _FEET else 0):
            exact = replace(
                contacts,
                places=points[None],
                directions=feet.normals[None],
                heights=np.where(is_sound, heights, np.inf)[None],
                wholes=np.where(is_sound, contacts.wholes, -1),
            )
            groups, levels = exact.levels()
            # The widths follow the residuals down, but slowly, so that a face that is tilted now is not given up.
            floor = max(_NARROWEST * usual, floor / 1.5)
            width = max(_WIDTHS * float(np.median(np.abs(heights - levels[groups[0]]))), floor)
            level_width = max(float(np.median(np.abs(levels))), floor)
            trial, step = exact.step(trial, width, level_width, offset=offset)
            common, points = common + float(step[0]), trial.placed(cloud.points)[0]
            heights = feet.heights(points) - cloud.radii - common

    # A point beside an edge may belong to either face, so it fixes nothing.
    clearances = np.maximum(np.abs(heights), edge_margins(solid.widths[contacts.wholes[0]], usual / 2))
    is_firm = is_sound & seating.agrees[rows]
    is_firm &= solid.edge_distances(contacts.places[0], largest_deviation(panel.size)) > clearances
    motions = free_motions(feet.places[is_firm], feet.normals[is_firm])
    counts = np.bincount(seating.wholes[seating.is_on_face], panel.weights[seating.is_on_face])
    weights = counts[seating.wholes[rows]] / np.bincount(seating.wholes[rows])[seating.wholes[rows]]
    return Polished(trial, cloud, weights, np.where(is_sound, heights, 0), common, motions)


def common_height(panel: Panel, seating: Seating) -> float:
    """The height at which all points lie over their faces, if they fit far better so; and else 0."""
    plain, raised = polished(panel, seating), polished(panel, seating, offset=True)
    before, after = (float(np.abs(each.heights).mean()) for each in (plain, raised))
    # With few points, one more unknown fits better by itself.
    is_clear = len(plain.cloud) >= 14 and abs(raised.offset) > 2 * _NARROWEST * usual_deviation(panel.size)
    return raised.offset if is_clear and after <= _FAR_BETTER * before else 0.0
