"""The points of one file."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, in_file, located, unknown
from probecast.messages import Message, Warned


@dataclass(frozen=True)
class PointList(Warned):
    """The points of one file, in millimetres.

    Attributes
    ----------
    points : ndarray, shape (n, 3)
        A profile of two columns has z = 0.
    normals : ndarray, shape (n, 3), or None
        Unit vectors out of the material.
    features, styli : tuple of str, or None
        The name of each point's feature and stylus.
    radii : ndarray, shape (n,), or None
        Each point's ball radius, if the file says that the points are ball centres. They are not compensated.
    notes, warnings : tuple of str
        How the file was read, and what may be wrong with it.
    """

    points: Floats  # (n, 3)
    normals: Floats | None = None  # (n, 3), of unit length
    planar: bool = False  # a profile in two columns, with z = 0
    features: tuple[str, ...] | None = None  # each point's feature
    styli: tuple[str, ...] | None = None  # each point's stylus
    labels: tuple[str, ...] | None = None  # names that differ for every point, and so group nothing
    radii: Floats | None = None  # (n,): each point's ball radius, if the file says that they are ball centres
    steps: tuple[float, ...] = (
        0.0,
        0.0,
        0.0,
    )  # to which each coordinate was rounded; 0 where the file does not tell
    notes: tuple[str, ...] = ()  # how the file was read
    messages: tuple[Message, ...] = ()
    source: str = ""  # the file, for messages

    @property
    def resolution(self) -> float:
        """The step of the coordinates; 0 if the file does not tell.

        The finest counts, since a coarser column is mostly one of round nominal positions.
        """
        return min(filter(None, self.steps), default=0.0)

    @property
    def probe_radius(self) -> float | None:
        """The one radius of the ball, if the file says that the points are ball centres."""
        if self.radii is None:
            return None
        if np.ptp(self.radii) > 0:
            raise InputError(
                "the points of one feature are centres of balls of several sizes", file=self.source
            )
        return float(self.radii[0])

    def select(self, name: str) -> "PointList":
        """The points of one feature, or the one point with this label."""
        names = self.features or self.labels
        with located(in_file(self.source)):
            if names is None:
                raise InputError(f"no column names the features, so {name!r} cannot be picked")
            chosen = np.array([each == name for each in names])
            if not chosen.any():
                raise unknown("feature", name, set(names))
        return replace(
            self,
            points=self.points[chosen],
            normals=None if self.normals is None else self.normals[chosen],
            radii=None if self.radii is None else self.radii[chosen],
            features=self.features and tuple(compress(self.features, chosen)),
            styli=self.styli and tuple(compress(self.styli, chosen)),
            labels=self.labels and tuple(compress(self.labels, chosen)),
        )
