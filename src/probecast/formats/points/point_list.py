"""The points of one file."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, in_file, located, unknown
from probecast.messages import Message, Warned


@dataclass(frozen=True)
class PointList(Warned):
    """The points of one file, in millimetres, as `read_points` gives them.

    Attributes
    ----------
    points : ndarray, shape (n, 3)
        The coordinates. A profile of two columns has z = 0.
    normals : ndarray, shape (n, 3), or None
        Unit vectors out of the material, if the file gives them.
    features : tuple of str, or None
        The name of each point's feature, if the file gives them.
    styli : tuple of str, or None
        The name of each point's stylus, if the file gives them.
    radii : ndarray, shape (n,), or None
        Each point's ball radius, if the file says that the points are ball centres. `points` are then
        those centres, without compensation.
    notes : tuple of str
        How the file was read: its separator, columns and units.
    warnings : tuple of str
        What may be wrong with the file.
    messages : tuple of Message
        The warnings with their codes.
    """

    points: Floats
    normals: Floats | None = None
    planar: bool = False  # a profile in two columns, with z = 0
    features: tuple[str, ...] | None = None
    styli: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None  # names that differ for every point, and so group nothing
    radii: Floats | None = None
    # The step to which each coordinate was rounded; 0 where the file does not tell.
    steps: tuple[float, ...] = (0.0, 0.0, 0.0)
    notes: tuple[str, ...] = ()
    messages: tuple[Message, ...] = ()
    source: str = ""  # the file, for messages
    form_only: bool = False  # a roundness trace, laid on a circle whose size and centre were not measured
    filtered: bool = False  # the instrument has taken the short waves off
    units_assumed: bool = False  # neither the file nor the user named the unit

    @property
    def resolution(self) -> float:
        """The step to which the coordinates were rounded, in millimetres; 0 if the file does not tell.

        It is that of the finest column, since a coarser one mostly holds round nominal positions.
        """
        return min(filter(None, self.steps), default=0.0)

    @property
    def probe_radius(self) -> float | None:
        """The ball radius that all points share, in millimetres; None unless they are ball centres.

        Raises
        ------
        InputError
            If the points have several radii. `select` one feature first, or use `radii`.
        """
        if self.radii is None:
            return None
        if np.ptp(self.radii) > 0:
            raise InputError(
                "the points of one feature are centres of balls of several sizes", file=self.source
            )
        return float(self.radii[0])

    def select(self, name: str) -> "PointList":
        """The points of one feature.

        Parameters
        ----------
        name : str
            One of `features`. If the file labels single points instead, it is one point's label.

        Returns
        -------
        PointList
            Those points in the file's order, with their normals, styli and radii.

        Raises
        ------
        InputError
            If the file has no column of names, or does not have this name.
        """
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
