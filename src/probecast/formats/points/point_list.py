"""The points of one file."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import compress
from typing import Any

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError, in_file, located, unknown
from probecast.messages import Message, Warned

ALL = "*"  # as the name of a feature, it selects every point
_ASKING_FOR_NAME = ("blocks-merged", "rows-paired")  # the codes of the warnings that a selection answers


@dataclass(frozen=True)
class PointList(Warned):
    """The points of one file, in millimetres, as `read_points` gives them.

    Attributes
    ----------
    points : ndarray, shape (n, 3)
        The coordinates. A profile of two columns has z = 0.
    normals : ndarray, shape (n, 3), or None
        Unit vectors out of the material, if the file gives them. If it does so only for some features, the
        others have NaN until one is selected.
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
    in_inches: bool = False  # the file has them in inches, though `points` are in millimetres
    units_assumed: bool = False  # neither the file nor the user named the unit
    # Names of groups that can be selected, and are otherwise one feature.
    blocks: tuple[str, ...] | None = None
    # Which points the file shows as ball centres, though it does not settle by what radius to compensate them.
    unsettled: Mask | None = None
    beside_deviations: bool = False  # deviations stand beside them, and nothing says that they were measured
    # The list with the rows that look like results, which can be selected.
    with_results: "PointList | None" = None
    frames: Integers | None = None  # each point's coordinate system, if the file changes it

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
            Several names with commas between, or a pattern such as ``"P*"``, give their points as one feature.

        Returns
        -------
        PointList
            Those points in the file's order, with their normals, styli and radii.

        Raises
        ------
        InputError
            If the file has no column of names, or does not have this name.
        """
        whole = self.with_results
        if whole is not None and name in (whole.features or whole.labels or ()):
            return whole.select(name)
        with located(in_file(self.source)):
            found = self.only(self._named(name))
            if found.frames is not None and np.ptp(found.frames) > 0:
                raise InputError(f"the points of {name!r} are given in several coordinate systems")
        return replace(
            found, messages=tuple(each for each in self.messages if each.code not in _ASKING_FOR_NAME)
        )

    def _named(self, name: str) -> Mask:
        """Which points have this name, or one of the names or patterns that it lists."""
        groupings = [names for names in (self.features, self.labels, self.blocks) if names]
        if not groupings and name != ALL:
            raise InputError(f"no column names the features, so {name!r} cannot be picked")
        for names in groupings:
            if name in names:
                return np.array([each == name for each in names])
        known = {each for names in groupings for each in names}
        chosen = np.full(len(self.points), name == ALL)
        for pattern in [] if name == ALL else [each.strip() for each in name.split(",")]:
            matching = {each for each in known if each == pattern or fnmatchcase(each, pattern)}
            if not matching:
                raise unknown("feature", pattern, known)
            for names in groupings:
                chosen |= np.array([each in matching for each in names])
        return chosen

    def only(self, chosen: Mask) -> "PointList":
        """The list with only some of its points."""
        arrays = {name: getattr(self, name) for name in ("points", "normals", "radii", "unsettled", "frames")}
        names = {name: getattr(self, name) for name in ("features", "styli", "labels", "blocks")}
        kept: dict[str, Any] = {name: each[chosen] for name, each in arrays.items() if each is not None}
        kept |= {name: tuple(compress(each, chosen)) for name, each in names.items() if each}
        # In a report, only some blocks may have normals or styli.
        if self.normals is not None and np.isnan(kept["normals"]).any():
            kept["normals"] = None
        if self.styli and not all(kept["styli"]):
            kept["styli"] = None
        return replace(self, **kept)
