"""The few kinds of Gaussian error that most sources are made of.

Each is a linear map B of independent standard normal numbers. So `add` draws those and applies B, and
`covariance` gives (J B)(J B)ᵀ for the gradients J, without forming the covariance B Bᵀ of all the points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled.mixtures import add_mixtures
from probecast.fields.displace import add_along, add_components, add_scaled
from probecast.fields.mode_sums import ModeSums
from probecast.fields.noise import standard_normals
from probecast.instruments.source import Label, Source

_FEW_MODES = 12  # more are quicker as a matrix product


@dataclass(frozen=True, kw_only=True)
class Modes(Source):
    """A sum of fixed displacement patterns with independent standard normal weights."""

    modes: Floats  # (k, N, 3)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        weights = rng.standard_normal((len(points), len(self.modes)))
        modes = self.modes.reshape(len(self.modes), -1)
        if len(modes) <= _FEW_MODES and points.flags.c_contiguous:
            add_mixtures(points.reshape(len(points), -1), weights, np.require(modes, float, ("C", "W")))
        else:
            points += (weights @ modes).reshape(points.shape)

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.tensordot(gradients, self.modes, axes=((1, 2), (1, 2)))
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Scales(Source):
    """Each coordinate is multiplied by a factor of its own, whose mean is one."""

    deviations: Floats  # (3,), of the factors
    nominal: Floats  # (N, 3): the measured points

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        add_scaled(points, rng.standard_normal((len(points), 3)) * self.deviations, self.nominal)

    def covariance(self, gradients: Floats) -> Floats:
        effects: Floats = np.einsum("mni,ni->mi", gradients, self.nominal) * self.deviations
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Along(Source):
    """Each point moves along its own vector: independently, or by patterns that the points share."""

    vectors: Floats  # (N, 3); without modes, their lengths are the standard deviations
    modes: Floats | None = None  # (k, N)

    @cached_property
    def _sums(self) -> ModeSums:
        assert self.modes is not None
        return ModeSums.of(self.modes)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        if self.modes is None:
            amounts = standard_normals(rng, *points.shape[:2])
        else:
            amounts = self._sums(standard_normals(rng, len(points), len(self.modes)))
        add_along(points, amounts, self.vectors)

    def covariance(self, gradients: Floats) -> Floats:
        effects: Floats = np.einsum("mni,ni->mn", gradients, self.vectors)
        effects = effects if self.modes is None else effects @ self.modes.T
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

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        components = self._sums(standard_normals(rng, 3 * len(points), len(self.modes)))
        add_components(points, components.reshape(len(points), 3, -1))

    def covariance(self, gradients: Floats) -> Floats:
        effects = (self.modes @ gradients).reshape(len(gradients), -1)
        return effects @ effects.T


@dataclass(frozen=True, kw_only=True)
class Sum(Source):
    """Independent parts under one name."""

    parts: tuple[Source, ...]

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        for part in self.parts:
            part.add(rng, points)

    def covariance(self, gradients: Floats) -> Floats:
        return sum((part.covariance(gradients) for part in self.parts), np.zeros((len(gradients),) * 2))


def white_parts(label: Label, normals: Floats, deviation: Floats) -> list[Source]:
    """Independent errors with each point's standard `deviation` (N,), as parts for `joined`.

    They act along the normals, and in every direction where a normal is unknown (zero).
    """
    vectors = normals * deviation[:, None]
    along: list[Source] = [Along(**label, vectors=vectors)] if vectors.any() else []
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
