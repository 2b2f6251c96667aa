"""The poses that lay points without normals on either side of thin walls, which the search's grid cannot tell apart."""

from dataclasses import replace
from itertools import product

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import FEW, Contacts, refined
from probecast.cad.deviations import largest_deviation, usual_deviation
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.geometry.vectors import dot

_WALLS = 3  # directions of walls, whose sides are tried in all combinations
_ALIKE = 0.7  # the cosine above which two normals are of one direction
_LEAST = 0.1  # of the points, on the walls of one direction


def on_each_side(solid: Solid, cloud: Cloud, trial: Trials, size: float) -> Trials:
    """From this pose, which may lie between the sides. There are none if the points are on no thin wall."""
    usual, thickest = usual_deviation(size), 2 * largest_deviation(size)
    contacts = Contacts.of(solid, cloud, trial, np.inf)
    places, normals = contacts.places[0], solid.triangle_normals[contacts.triangles[0]]
    behind = solid.tree.nearest(places, thickest, facing=-normals)
    is_left = (behind.triangles >= 0) & (dot(behind.places - places, normals) < 0)
    walls: list[tuple[Mask, Floats]] = []
    while len(walls) < _WALLS:
        are_alike = (np.abs(normals @ normals.T) > _ALIKE) & is_left & is_left[:, None]
        row = int(are_alike.sum(axis=1).argmax())
        if are_alike[row].sum() < max(_LEAST * len(cloud), FEW):
            break
        walls.append((are_alike[row], np.sign(normals @ normals[row])))
        is_left = is_left & ~are_alike[row]

    found = [trial[:0]]
    for sides in product((1, -1), repeat=len(walls)) if walls else []:
        # Normals hold the points to one side, however deep a dent is.
        facing = np.zeros_like(normals)
        for side, (is_member, signs) in zip(sides, walls, strict=True):
            facing[is_member] = (side * signs[:, None] * normals)[is_member]
        held = replace(cloud, normals=facing @ trial.rotations[0])
        widths = list(np.geomspace(thickest, usual / 8, 7))
        found.append(refined(solid, held, trial, widths)[0])
    return Trials.joined(*found)
