"""The probing system's errors as sources.

Three of them move a point along its normal. The noise is drawn for each point. The error of the effective tip
radius is drawn once a stylus, so it makes a shaft larger as it makes a bore smaller. Lobing is a smooth function of
the probing direction, also drawn once a stylus. A fourth, the offset, translates all points of a stylus.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.polynomial.legendre import legval

from probecast.arrays import Floats, Mask
from probecast.fields.scattered import matern_factor
from probecast.geometry.angles import spiral
from probecast.instruments.cmm.data_sheet import BOTH_SIDES, LOCAL_CORRELATION
from probecast.instruments.cmm.error_sizes import ProbeSizes
from probecast.instruments.gaussian_sources import (
    Along,
    Modes,
    Scatter,
    joined,
    undirected_parts,
    white_parts,
)
from probecast.instruments.source import Source, error_size, labelled
from probecast.schema import Position, Size, Table
from probecast.tolerancing.probing import Probing

# Lobing has spherical harmonics of degrees 2, 3 and 4, with equal variance. Two directions at the angle g
# then have the covariance (P2 + P3 + P4)(cos g) / 3, in Legendre polynomials.
_LOBING_SPECTRUM = np.array([0, 0, 1, 1, 1]) / 3
_HARMONICS = 5 + 7 + 9
_ANCHORS = 64  # directions spread over the sphere, enough to tell those harmonics apart
_CHUNK = 8192  # points at a time, which bounds the memory
_EVEN_SHARE = 2 / 3  # of that variance: degrees 2 and 4
# Each error's key in the instrument file, and its share of that key's variance.
_GIVEN_AS = {
    "noise": ("noise", 1.0),
    "radius": ("radius", 1.0),
    "local_radius": ("radius", 0.0),
    "even_lobes": ("lobing", _EVEN_SHARE),
    "odd_lobes": ("lobing", 1 - _EVEN_SHARE),
}


class Probe(Table):
    noise: Size | tuple[Size, Size, Size] | None = None  # along the normal, or along the machine's axes
    radius: Size | None = None
    lobing: Size | None = None
    offset: Size | None = None  # of each stylus against the others, along each axis
    tip: Position | None = None  # where the ball is, from the ram's end

    def over(self, other: "Probe") -> "Probe":
        """These values, with those of `other` where none is given."""
        return other.model_copy(update={key: value for key, value in self if value is not None})


@cache
def _harmonic_basis() -> tuple[Floats, Floats]:
    """The anchor directions, and the weights that turn a direction's covariances with them into its modes.

    The anchors' covariance matrix is V Λ Vᵀ, with one eigenvalue above zero for each harmonic. A direction with
    the covariances k has the modes k V / √Λ, whose products give the covariance of any two directions exactly.
    """
    index = np.arange(_ANCHORS) + 0.5
    anchors = spiral(1 - 2 * index / _ANCHORS, first=0.5)
    values, vectors = np.linalg.eigh(legval(anchors @ anchors.T, _LOBING_SPECTRUM))
    values, vectors = values[-_HARMONICS:], vectors[:, -_HARMONICS:]
    # Eigenvectors have a free sign, which would make a seed's draws depend on the computer.
    vectors = vectors * np.sign(np.sin(index) @ vectors)
    return anchors, vectors / np.sqrt(values)


def lobing_modes(normals: Floats) -> Floats:
    """The modes (21, N), at these directions, of a smooth random function that has variance one everywhere."""
    anchors, weights = _harmonic_basis()
    chunks = np.array_split(normals, len(normals) // _CHUNK + 1)
    return np.concatenate([legval(chunk @ anchors.T, _LOBING_SPECTRUM) @ weights for chunk in chunks]).T


@dataclass(frozen=True, kw_only=True)
class Styli:
    """The styli in use: what the instrument gives for each, and the sizes that are derived for the rest."""

    probing: Probing
    probes: Mapping[str, Probe]
    touching: ProbeSizes
    scanning: ProbeSizes
    scanned: Mask  # (N,)
    qualification: float  # the derived offset error of a stylus whose tip is given
    unknown_tip: float  # and that of a stylus whose tip is not

    def each_point(
        self, key: Literal["noise", "radius", "local_radius", "even_lobes", "odd_lobes"]
    ) -> Floats:
        """The size (N,) of one error at each point. A noise that is given by axis counts as zero."""
        sizes: Floats = np.where(self.scanned, getattr(self.scanning, key), getattr(self.touching, key))
        given_as, share = _GIVEN_AS[key]
        for name, probe in self.probes.items():
            given = getattr(probe, given_as)
            if given is not None:
                own = 0.0 if isinstance(given, tuple) else given * math.sqrt(share)
                sizes[self.probing.styli == name] = own
        return sizes

    def tip_differences(self) -> Floats:
        """Each point's tip less the mean of all tips, (N, 3); zero where its stylus has none."""
        tips = {name: probe.tip for name, probe in self.probes.items() if probe.tip is not None}
        differences = np.zeros_like(self.probing.points)
        if len(self.probes) > 1:
            # A stylus without a tip has an error of its own, which stands for its offset from the ram's end.
            middle = np.mean(list(tips.values()), axis=0) if len(tips) == len(self.probes) else np.zeros(3)
            for name, tip in tips.items():
                differences[self.probing.styli == name] = tip - middle
        return differences

    def each_vector(self, key: Literal["noise", "tip"]) -> Floats:
        """The values (N, 3) of a key that is given by axis for each point's stylus, and zeros where it is not."""
        vectors = np.zeros_like(self.probing.points)
        for name, probe in self.probes.items():
            if isinstance(vector := getattr(probe, key), tuple):
                vectors[self.probing.styli == name] = vector
        return vectors

    def sources(self) -> list[Source]:
        """The noise, the tip radius, the lobing and the styli's offsets, as far as they are given."""
        return self._noise() + self._radius() + self._lobing() + self._offset()

    def _radius(self) -> list[Source]:
        common, local = self.each_point("radius"), self.each_point("local_radius")
        whole, modes = np.hypot(common, local), common[None]
        text = f"effective tip radius, {error_size(whole)}"
        if local.any():
            smooth, left = matern_factor(self.probing.points, LOCAL_CORRELATION)
            # The field has the variance 1/2. What its modes leave is added to the common part.
            modes = np.vstack([np.sqrt(common**2 + 2 * left * local**2), math.sqrt(2) * local * smooth])
            text += f", of which {error_size(local)} changes over the volume"
        return self._shared(
            "radius", text, modes, whole, [self.probing.styli == name for name in self.probes]
        )

    def _lobing(self) -> list[Source]:
        """A mode f(n) is the sum of its even part (f(n) + f(-n)) / 2 and its odd part, and each has its own size."""
        even, odd = self.each_point("even_lobes"), self.each_point("odd_lobes")
        if not (even.any() or odd.any()):
            return []
        directions = self.probing.placement.transform.directions_to_outer(self.probing.normals)
        forward, backward = lobing_modes(directions), lobing_modes(-directions)
        modes = (forward + backward) * (even / 2 / math.sqrt(_EVEN_SHARE))
        modes += (forward - backward) * (odd / 2 / math.sqrt(1 - _EVEN_SHARE))
        text = f"lobing with the probing direction, {error_size(even)} in even lobes and {error_size(odd)} in odd"
        # Scanning has errors of its own, which need not cancel against those of single points.
        groups = []
        for name, probe in self.probes.items():
            rows = self.probing.styli == name
            groups += [rows & ~self.scanned, rows & self.scanned] if probe.lobing is None else [rows]
        return self._shared("lobing", text, modes, even, groups)

    def _noise(self) -> list[Source]:
        normal, by_axis = self.each_point("noise"), self.each_vector("noise")
        rows = np.flatnonzero(by_axis.any(axis=1))
        sizes = [f"{error_size(normal[normal > 0])} along the normal"] if normal.any() else []
        sizes += [f"{error_size(by_axis[rows])} in x, y and z"] if len(rows) else []
        label = labelled("probe.noise", f"noise of each point, {'; '.join(sizes)}", systematic=False)
        parts = white_parts(label, self.probing.normals, normal)
        if len(rows):
            machine_axes = self.probing.placement.transform.directions_to_inner(np.eye(3))
            parts.append(Scatter(**label, rows=rows, deviations=by_axis[rows], axes=machine_axes))
        return joined(label, parts)

    def _shared(
        self, key: str, text: str, modes: Floats, on_both_sides: Floats, groups: list[Mask]
    ) -> list[Source]:
        """An error along the normal with the `modes` (k, N), which is drawn once for each group of points.

        `on_both_sides` (N,) is the size of what is the same in opposite directions.
        """
        normals, label = self.probing.normals, labelled(f"probe.{key}", f"{text}, drawn once a stylus")
        parts: list[Source] = []
        for rows in groups:
            if (modes[:, rows].any(axis=0) * normals[rows].T).any():
                sizes = None if rows.all() else rows.astype(float)
                parts.append(Along(**label, vectors=normals, modes=modes, sizes=sizes))
        # A feature whose probing direction is unknown moves as a whole, in any direction. It takes half of the
        # variance of a bidirectional length, so that two such features have all of it.
        counts = [len(surface.points) for surface in self.probing.surfaces.values()]
        features = np.repeat(np.arange(len(counts)), counts)
        deviations = on_both_sides * math.sqrt(BOTH_SIDES / 2)
        return joined(label, parts + undirected_parts(label, normals, deviations, features))

    def _offset(self) -> list[Source]:
        sizes, remedy = {}, None
        for name, probe in self.probes.items():
            derived = self.unknown_tip if probe.tip is None else self.qualification
            sizes[name] = derived if probe.offset is None else probe.offset
            if probe.offset is None and probe.tip is None:
                remedy = "give each stylus's `tip`, or `probe.offset` from a test with several styli"
        if len(sizes) < 2 or not any(sizes.values()):
            return []
        modes = [
            (size * (self.probing.styli == name))[:, None] * axis
            for name, size in sizes.items()
            for axis in np.eye(3)
        ]
        text = f"place of each stylus, {error_size(np.array(list(sizes.values())))} along each axis"
        return [Modes(**labelled("probe.offset", text, remedy=remedy), modes=np.array(modes))]
