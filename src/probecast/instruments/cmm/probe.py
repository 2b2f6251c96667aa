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

from probecast.arrays import Floats
from probecast.geometry.angles import spiral
from probecast.instruments.gaussian_sources import (
    Along,
    Modes,
    Scatter,
    joined,
    undirected_parts,
    white_parts,
)
from probecast.instruments.source import Source, labelled, micrometres
from probecast.schema import Position, Size, Table
from probecast.tolerancing.probing import Probing

# Lobing has spherical harmonics of degrees 2, 3 and 4, with equal variance. Two directions at the angle g
# then have the covariance (P2 + P3 + P4)(cos g) / 3, in Legendre polynomials.
_LOBING_SPECTRUM = np.array([0, 0, 1, 1, 1]) / 3
_HARMONICS = 5 + 7 + 9
_ANCHORS = 64  # directions spread over the sphere, enough to tell those harmonics apart
_CHUNK = 8192  # points at a time, which bounds the memory
# The variance that a bidirectional length gets from a unit variance of each error. Two independent points give 2,
# and one error on both sides 4. Lobing of degree 3 cancels between opposite directions, which leaves 4 × 2/3.
NOISE_IN_LENGTH = 2.0
RADIUS_IN_LENGTH = 4.0
LOBING_IN_LENGTH = 8 / 3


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


@dataclass(frozen=True)
class Styli:
    """The styli in use, each with its complete Probe."""

    probing: Probing
    probes: Mapping[str, Probe]

    def each_point(self, key: Literal["noise", "radius", "lobing", "offset"]) -> Floats:
        """The value (N,) of one key for each point's stylus. A noise that is given by axis counts as zero."""
        sizes = np.zeros(len(self.probing.points))
        for name, probe in self.probes.items():
            size = getattr(probe, key)
            sizes[self.probing.styli == name] = 0.0 if size is None or isinstance(size, tuple) else size
        return sizes

    def each_vector(self, key: Literal["noise", "tip"]) -> Floats:
        """The values (N, 3) of a key that is given by axis for each point's stylus, and zeros where it is not."""
        vectors = np.zeros_like(self.probing.points)
        for name, probe in self.probes.items():
            if isinstance(vector := getattr(probe, key), tuple):
                vectors[self.probing.styli == name] = vector
        return vectors

    def sources(self) -> list[Source]:
        """The noise, the tip radius, the lobing and the styli's offsets, as far as they are given."""
        normals = self.probing.normals
        radius = self._shared("radius", "effective tip radius", np.ones((1, len(normals))), RADIUS_IN_LENGTH)
        lobing: list[Source] = []
        if self.each_point("lobing").any():
            modes = lobing_modes(self.probing.placement.transform.directions_to_outer(normals))
            lobing = self._shared("lobing", "lobing with the probing direction", modes, LOBING_IN_LENGTH)
        return self._noise() + radius + lobing + self._offset()

    def _noise(self) -> list[Source]:
        normal, by_axis = self.each_point("noise"), self.each_vector("noise")
        rows = np.flatnonzero(by_axis.any(axis=1))
        sizes = [f"{micrometres(normal[normal > 0])} along the normal"] if normal.any() else []
        sizes += [f"{micrometres(by_axis[rows])} in x, y and z"] if len(rows) else []
        label = labelled("probe.noise", f"noise of each point, {'; '.join(sizes)}", systematic=False)
        parts = white_parts(label, self.probing.normals, normal)
        if len(rows):
            machine_axes = self.probing.placement.transform.directions_to_inner(np.eye(3))
            parts.append(Scatter(**label, rows=rows, deviations=by_axis[rows], axes=machine_axes))
        return joined(label, parts)

    def _shared(
        self, key: Literal["radius", "lobing"], text: str, modes: Floats, in_length: float
    ) -> list[Source]:
        """An error along the normal with the unit `modes` (k, N), which is drawn once a stylus."""
        sizes, normals = self.each_point(key), self.probing.normals
        label = labelled(f"probe.{key}", f"{text}, {micrometres(sizes)}, drawn once a stylus")
        parts: list[Source] = []
        if (sizes * normals.T).any():
            own = np.concatenate([modes * sizes * (self.probing.styli == name) for name in self.probes])
            parts.append(Along(**label, vectors=normals, modes=own))
        # A feature whose probing direction is unknown moves as a whole, in any direction. It takes half of the
        # variance of a bidirectional length, so that two such features have all of it.
        counts = [len(surface.points) for surface in self.probing.surfaces.values()]
        features = np.repeat(np.arange(len(counts)), counts)
        return joined(
            label, parts + undirected_parts(label, normals, sizes * math.sqrt(in_length / 2), features)
        )

    def _offset(self) -> list[Source]:
        sizes = self.each_point("offset")
        if len(self.probes) < 2 or not sizes.any():
            return []
        modes = [
            (sizes * (self.probing.styli == name))[:, None] * axis
            for name in self.probes
            for axis in np.eye(3)
        ]
        text = f"place of each stylus, {micrometres(sizes)} along each axis"
        return [Modes(**labelled("probe.offset", text), modes=np.array(modes))]
