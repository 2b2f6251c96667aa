"""The few kinds of Gaussian error that most sources are made of.

Each is a linear map B of independent standard normal numbers. So `add` draws those and applies B, and
`covariance` gives (J B)(J B)ᵀ for the gradients J, without forming the covariance B Bᵀ of all the points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, frozen
from probecast.compiled.mixtures import add_mixtures
from probecast.fields.displace import Displacements, add_along
from probecast.fields.mode_sums import ModeSums
from probecast.fields.noise import standard_normals
from probecast.instruments.source import Label, Source

_FEW_MODES = 12  # more are quicker as a matrix product
_THINNEST, _ROUNDING = 1e-11, 1e-10  # of the points' largest extent, and of the modes' largest entry


def _in_use(gradients: Floats) -> slice:
    """The points from the first to the last that has a gradient. One feature of many then costs only its own."""
    used = np.flatnonzero(gradients.any(axis=0)) // 3
    return slice(used[0], used[-1] + 1) if len(used) else slice(0, 0)


@dataclass(frozen=True, kw_only=True)
class Modes(Source):
    """A sum of fixed displacement patterns with independent standard normal weights."""

    modes: Floats  # (k, N, 3)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        weights = rng.standard_normal((len(points), len(self.modes)))
        modes = self.modes.reshape(len(self.modes), -1)
        if len(modes) <= _FEW_MODES and points.flags.c_contiguous:
            add_mixtures(points.reshape(len(points), -1), weights, frozen(modes))
        else:
            points += (weights @ modes).reshape(points.shape)

    def covariance(self, gradients: Floats) -> Floats:
        rows = _in_use(gradients)
        effects = np.tensordot(gradients[:, rows], self.modes[:, rows], axes=((1, 2), (1, 2)))
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Affine(Source):
    """Modes that move each point p by A p + b, as errors of scale and squareness do.

    They take no memory, and a simulation applies all of them in one pass over the points.
    """

    maps: Floats  # (k, 4, 3): Aᵀ, and then b as a fourth row
    nominal: Floats  # (N, 3): the measured points

    def _maps(self, rng: np.random.Generator, runs: int) -> Floats:
        """Each run's map (runs, 4, 3)."""
        return np.tensordot(rng.standard_normal((runs, len(self.maps))), self.maps, axes=1)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        maps = self._maps(rng, len(points))
        points += self.nominal @ maps[:, :3] + maps[:, 3:]

    def enter(self, rng: np.random.Generator, errors: Displacements) -> None:
        errors.add_maps(self._maps(rng, errors.runs))

    def covariance(self, gradients: Floats) -> Floats:
        rows = _in_use(gradients)
        own = gradients[:, rows]
        moments = np.concatenate([self.nominal[rows].T @ own, own.sum(axis=1, keepdims=True)], axis=1)
        effects = np.tensordot(moments, self.maps, axes=((1, 2), (1, 2)))
        return effects @ effects.T


def scalings(label: Label, deviations: Floats, points: Floats) -> Source:
    """Independent relative errors of scale. Each row of `deviations` (k, 3) is one, along x, y and z."""
    return Affine(**label, maps=deviations[:, None] * np.eye(4, 3), nominal=points)


def mode_source(label: Label, modes: Floats, points: Floats) -> Source:
    """The source of these `modes` (k, N, 3), as an Affine one if they are linear in the points."""
    centroid = points.mean(axis=0)
    design = np.column_stack([points - centroid, np.ones(len(points))])
    maps = np.linalg.pinv(design, rcond=_THINNEST) @ modes
    if np.abs(design @ maps - modes).max() > _ROUNDING * np.abs(modes).max():
        return Modes(**label, modes=modes)
    maps[:, 3] -= centroid @ maps[:, :3]
    return Affine(**label, maps=maps, nominal=points)


@dataclass(frozen=True, kw_only=True)
class Along(Source):
    """Each point moves along its own vector: independently, or by patterns that the points share."""

    vectors: Floats  # (N, 3); without modes, their lengths are the standard deviations
    modes: Floats | None = None  # (k, N)
    sizes: Floats | None = None  # (N,): factors on the vectors, so that sources can share those

    @cached_property
    def _sums(self) -> ModeSums:
        assert self.modes is not None
        return ModeSums.of(self.modes)

    def _amounts(self, rng: np.random.Generator, runs: int) -> Floats:
        if self.modes is None:
            amounts = standard_normals(rng, runs, len(self.vectors))
        else:
            amounts = self._sums(standard_normals(rng, runs, len(self.modes)))
        if self.sizes is not None:
            amounts *= self.sizes.astype(np.float32)
        return amounts

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        add_along(points, self._amounts(rng, len(points)), self.vectors)

    def enter(self, rng: np.random.Generator, errors: Displacements) -> None:
        errors.add_along(self._amounts(rng, errors.runs), self.vectors)

    def covariance(self, gradients: Floats) -> Floats:
        rows = _in_use(gradients)
        effects: Floats = np.einsum("mni,ni->mn", gradients[:, rows], self.vectors[rows])
        effects = effects if self.sizes is None else effects * self.sizes[rows]
        effects = effects if self.modes is None else effects @ self.modes[:, rows].T
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Scatter(Source):
    """Some points move independently in all three directions."""

    rows: Integers  # (n,)
    deviations: Floats  # (n, 3), standard deviations along `axes`
    axes: Floats  # (3, 3), one direction a row
    groups: Integers | None = None  # (n,), numbered from 0: the points of a group move together

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        if self.groups is None:
            errors = standard_normals(rng, len(points), len(self.rows), 3)
        else:
            errors = standard_normals(rng, len(points), int(self.groups.max()) + 1, 3)[:, self.groups]
        errors = errors * self.deviations
        rows = slice(None) if len(self.rows) == points.shape[1] else self.rows
        points[:, rows] += (errors.reshape(-1, 3) @ self.axes).reshape(errors.shape)

    def covariance(self, gradients: Floats) -> Floats:
        effects = gradients[:, self.rows] @ self.axes.T * self.deviations
        if self.groups is not None:
            summed = np.zeros((len(gradients), self.groups.max() + 1, 3))
            np.add.at(summed.swapaxes(0, 1), self.groups, effects.swapaxes(0, 1))
            effects = summed
        effects = effects.reshape(len(gradients), -1)
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class IsotropicField(Source):
    """x, y and z are independent draws of one scalar field."""

    modes: Floats  # (k, N)

    @cached_property
    def _sums(self) -> ModeSums:
        return ModeSums.of(self.modes)

    def _components(self, rng: np.random.Generator, runs: int) -> Floats:
        return self._sums(standard_normals(rng, 3 * runs, len(self.modes))).reshape(runs, 3, -1)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        points += self._components(rng, len(points)).swapaxes(1, 2)

    def enter(self, rng: np.random.Generator, errors: Displacements) -> None:
        errors.add_components(self._components(rng, errors.runs))

    def covariance(self, gradients: Floats) -> Floats:
        rows = _in_use(gradients)
        effects = (self.modes[:, rows] @ gradients[:, rows]).reshape(len(gradients), -1)
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Sum(Source):
    """Independent parts under one name."""

    parts: tuple[Source, ...]

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        for part in self.parts:
            part.add(rng, points)

    def enter(self, rng: np.random.Generator, errors: Displacements) -> None:
        for part in self.parts:
            part.enter(rng, errors)

    def covariance(self, gradients: Floats) -> Floats:
        return sum((part.covariance(gradients) for part in self.parts), np.zeros((len(gradients),) * 2))


def white_parts(label: Label, normals: Floats, deviation: Floats) -> list[Source]:
    """Independent errors with each point's standard `deviation` (N,), as parts for `joined`.

    They act along the normals, and in every direction where a normal is unknown (zero).
    """
    acts = normals[deviation != 0].any()
    along: list[Source] = [Along(**label, vectors=normals, sizes=deviation)] if acts else []
    return along + undirected_parts(label, normals, deviation)


def undirected_parts(
    label: Label, normals: Floats, deviation: Floats, groups: Integers | None = None
) -> list[Source]:
    """Errors in every direction, for the points whose normal is unknown: one draw a point, or a group."""
    rows = np.flatnonzero(~normals.any(axis=1) & (deviation > 0))
    if not len(rows):
        return []
    deviations = np.repeat(deviation[rows, None], 3, axis=1)
    own = None if groups is None else np.unique(groups[rows], return_inverse=True)[1]
    return [Scatter(**label, rows=rows, deviations=deviations, axes=np.eye(3), groups=own)]


def joined(label: Label, parts: list[Source]) -> list[Source]:
    """A list of the one source that `parts` make up, which is empty if there are no parts."""
    return parts if len(parts) <= 1 else [Sum(**label, parts=tuple(parts))]
