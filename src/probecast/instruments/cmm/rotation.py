"""The rotation of the ram, as far as the data sheet and the certificate tell of it.

A rotation r moves a ball at the offset p by r × p. The styli are qualified at one place and used at another, so
the rotation between those places moves them against one another. It also changes over the part, as a Brownian
field, which gives a long stylus further length errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.fields.scattered import brownian_factor
from probecast.geometry.vectors import norm
from probecast.instruments.cmm.data_sheet import ROTATION_DISTANCE, TESTED_OFFSET
from probecast.instruments.gaussian_sources import joined
from probecast.instruments.source import Source, labelled
from probecast.shown_units import length_text
from probecast.tolerancing.probing import Probing


@dataclass(frozen=True, kw_only=True)
class Rotations(Source):
    """Each point moves by r × arm, where the three components of r are independent draws of one scalar field."""

    modes: Floats  # (k, N), in radians
    arms: Floats  # (N, 3)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        rotations = self.modes.T @ rng.standard_normal((len(points), len(self.modes), 3))
        points += np.cross(rotations, self.arms)

    def covariance(self, gradients: Floats) -> Floats:
        # g · (r × arm) = r · (arm × g)
        effects = (self.modes @ np.cross(self.arms, gradients)).reshape(len(gradients), -1)
        return effects @ effects.T


def arms_beyond_mpe(tips: Floats) -> Floats:
    """The part (N, 3) of each offset that the MPE does not cover. It holds up to the tested offset."""
    lengths = np.maximum(norm(tips), TESTED_OFFSET)
    arms: Floats = tips * (1 - TESTED_OFFSET / lengths)[:, None]
    return arms


def arms_beyond_length_test(tips: Floats) -> Floats:
    """The part (N, 3) of each offset that a length test does not cover. Its stylus points along the ram."""
    return np.hstack([tips[:, :2], arms_beyond_mpe(tips)[:, 2:]])


def rotation_sources(probing: Probing, size: float, between: Floats, along: Floats) -> list[Source]:
    """The source for a rotation of `size`, with arms (N, 3) in the machine's axes.

    `between` are the arms by which the styli differ, and `along` those through which the changes over the
    part act.
    """
    if not size:
        return []
    text = f"rotation of the ram, {1e6 * size:.3g} µrad about each axis over {length_text(ROTATION_DISTANCE, '.4g')}"
    label, to_part = labelled("geometry.rotation", text), probing.placement.transform.directions_to_inner
    parts: list[Source] = []
    if between.any():
        parts.append(Rotations(**label, modes=np.full((1, len(between)), size), arms=to_part(between)))
    if along.any() and len(modes := brownian_factor(probing.points)[0]):
        parts.append(
            Rotations(**label, modes=size / math.sqrt(ROTATION_DISTANCE) * modes, arms=to_part(along))
        )
    return joined(label, parts)
