"""The field of a nested variogram, and fields that are made of others."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.fields.cloud_field import WhiteField, cloud_field
from probecast.fields.embedding import Size, Steps
from probecast.fields.field import Field
from probecast.fields.grid_field import GridField
from probecast.fields.lay_field import SHORTEST_RANGE, Grid, LayField, nested_covariance
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.variogram import Variogram


class SumField(Field):
    """The sum of independent fields."""

    def __init__(self, parts: Sequence[Field]) -> None:
        self._parts = tuple(parts)
        # An approximation is named first, since it is the part that a reader must know of.
        methods = sorted({part.method for part in parts if not isinstance(part, WhiteField)})
        self.method = "; ".join(methods) or WhiteField.method

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        for part in self._parts:
            part.add(rng, values)

    def covariance(self, weights: Floats) -> Floats:
        return sum((part.covariance(weights) for part in self._parts), np.zeros((len(weights),) * 2))


class ScaledField(Field):
    """A field times a fixed factor (n,) at each point."""

    def __init__(self, field: Field, factors: Floats) -> None:
        self._field, self._factors = field, factors
        self.method = field.method

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        drawn = np.zeros(values.shape)
        self._field.add(rng, drawn)
        drawn *= self._factors
        values += drawn

    def covariance(self, weights: Floats) -> Floats:
        return self._field.covariance(weights * self._factors)


class RepeatedField(Field):
    """A field at points of which some coincide. Point i takes the value of `field` at its point `owners[i]`."""

    def __init__(self, field: Field, owners: Integers) -> None:
        self._field = field
        self._owners = owners
        self.method = field.method

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        drawn = np.zeros((len(values), self._owners.max() + 1))
        self._field.add(rng, drawn)
        values += drawn[:, self._owners]

    def covariance(self, weights: Floats) -> Floats:
        return self._field.covariance(np.array([np.bincount(self._owners, weight) for weight in weights]))


class _SumOnGrid(SumField):
    """The parts of a nested variogram, whose covariance takes one convolution for all of them."""

    def __init__(self, parts: Sequence[Field], variogram: NestedVariogram, grid: Grid) -> None:
        super().__init__(parts)
        self._variogram, self._grid = variogram, grid

    def covariance(self, weights: Floats) -> Floats:
        return nested_covariance(self._variogram, self._grid, weights)


def nested_field(variogram: NestedVariogram, places: Floats, grid: Grid | None) -> Field:
    """The field at `places` (n, 2), no two of which coincide. `grid` is given if they lie on one."""
    if (plain := variogram.isotropic) is not None:
        return cloud_field(plain, places) if grid is None else GridField(plain, *grid)
    parts = [_structure_field(each, places, grid) for each in variogram.structures if each.sill > 0]
    parts.append(WhiteField(variogram.nugget))
    return SumField(parts) if grid is None else _SumOnGrid(parts, variogram, grid)


def _structure_field(structure: Structure, places: Floats, grid: Grid | None) -> Field:
    along, across = structure.in_lay(*(places - places[0]).T)
    if structure.period is not None:
        # For independent f and g, the field f cos φ + g sin φ has their covariance times cos(φ - φ').
        envelope = _structure_field(replace(structure, period=None), places, grid)
        phases = 2 * math.pi / structure.period * across
        return SumField([ScaledField(envelope, np.cos(phases)), ScaledField(envelope, np.sin(phases))])

    # In units of its two ranges, a structure is isotropic.
    reduced = Variogram(structure.model, structure.sill, 1.0)
    if grid is not None:
        size, steps, cells = grid
        shortest = min(structure.range, structure.across)
        if structure.model == "gaussian" and shortest >= SHORTEST_RANGE * max(steps):
            return LayField(structure, size, steps, cells)
        if (ranges := _ranges_on_axes(structure, size, steps)) is not None:
            return GridField(reduced, size, (steps[0] / ranges[0], steps[1] / ranges[1]), cells)
    return cloud_field(reduced, np.column_stack([along / structure.range, across / structure.across]))


def _ranges_on_axes(structure: Structure, size: Size, steps: Steps) -> tuple[float, float] | None:
    """The ranges along y and x, if the lay follows one of them and a small torus can hold the structure."""
    if structure.range == structure.across:
        return structure.range, structure.range
    quarters = structure.lay / (math.pi / 2)
    if abs(quarters - round(quarters)) > 1e-9:
        return None
    ranges = (
        (structure.range, structure.across) if round(quarters) % 2 else (structure.across, structure.range)
    )
    is_short = all(own <= count * step for own, count, step in zip(ranges, size, steps, strict=True))
    return ranges if is_short else None
