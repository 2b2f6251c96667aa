"""The measured errors of a CMM's axes: a known map, and the residual that its uncertainty leaves.

The map is the error of the ball's indicated place, by the formula in `geometry`. It is taken off the points
unless the machine's controller has done so.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import is_file
from probecast.formats.axis_errors import AxisErrors, error_name, read_axis_errors
from probecast.instruments.cmm.error_sizes import GeometrySizes
from probecast.instruments.cmm.evidence import LEAST_SHARE
from probecast.instruments.cmm.geometry import (
    LARGEST_RATIO,
    PAIRS,
    rotation_effect,
    smooth_functions,
    squareness_effect,
)
from probecast.messages import Message, warning
from probecast.schema import Angle, Length, NotNegative, Positive, Table, context_of
from probecast.shown_units import length_text, wording_unit

_OVERHANG = 0.02  # of an axis's mapped length: how far beyond its ends the last value still holds
# Halfway between two rows, linear interpolation misses a smooth curve by 1/8 of its second difference.
_MISSED_BETWEEN = 1 / 8
_SCATTERED = 3.0  # times the stated uncertainty: runs that scatter by more draw a warning


def _read(given: Any, info: ValidationInfo) -> AxisErrors:
    if not is_file(given):
        raise InputError("expected the name of a table of this axis's errors")
    context = context_of(info)
    found = read_axis_errors(context.file(given), "xyz".index(info.field_name or ""))
    context.messages.extend(found.messages)
    return found


_AxisTable = Annotated[AxisErrors, PlainValidator(_read, json_schema_input_type=str | Path)]


class ErrorMap(Table):
    compensated: bool = Field(strict=True, description="Whether the controller already corrects these errors")
    sign: Literal["indicated-minus-true", "true-minus-indicated"] | None = Field(
        None, description="What the errors are; required unless they are compensated"
    )
    x: _AxisTable | None = None
    y: _AxisTable | None = None
    z: _AxisTable | None = None
    squareness: tuple[Angle, Angle, Angle] | None = Field(None, description="Measured: xy, xz and yz")
    u_translation: Annotated[Length, Positive] | None = Field(None, description="Of the tables' lengths")
    u_rotation: Annotated[Angle, NotNegative] | None = Field(None, description="Of the angles")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        numbers = [number for _, number, _ in self._curves()]
        if not numbers:
            raise InputError("give a table of errors for at least one of x, y and z")
        if not self.compensated and self.sign is None:
            # Laboratories write either, and the wrong one would double the errors in place of removing them.
            raise InputError(
                'say what the errors are: sign = "true-minus-indicated", as in ISO 230-1 and most laser '
                'software, or sign = "indicated-minus-true", as in ISO 10360'
            )
        if min(numbers) < 3 and self.u_translation is None:
            raise InputError('the tables\' standard uncertainty is required, as in u_translation = "0.2 um"')
        if (max(numbers) >= 3 or self.squareness) and not self.u_rotation:
            raise InputError('the angles\' standard uncertainty is required, as in u_rotation = "0.5 urad"')
        if max(map(abs, (self.u_rotation or 0.0, *(self.squareness or ())))) > LARGEST_RATIO:
            raise InputError('an angle is too large; give its unit, as in "2 arcsec"')
        return self

    def _curves(self) -> Iterator[tuple[int, int, AxisErrors]]:
        """Each mapped error: its axis, its number, and the table that holds it."""
        for axis, table in enumerate((self.x, self.y, self.z)):
            if table is not None:
                yield from ((axis, number, table) for number in table.curves)

    @property
    def names(self) -> list[str]:
        squareness = ["squareness"] if self.squareness else []
        return [error_name(number, axis) for axis, number, _ in self._curves()] + squareness

    def _stated_u(self, number: int) -> float:
        return (self.u_translation if number < 3 else self.u_rotation) or 0.0

    def messages(self) -> Iterator[Message]:
        scattered = [
            error_name(number, axis)
            for axis, number, table in self._curves()
            if table.scatter[number] > _SCATTERED * self._stated_u(number)
        ]
        if scattered:
            yield warning(
                "map-runs-differ",
                f"the runs of {', '.join(scattered)} differ by far more than the map's uncertainty; U takes that "
                "as a smooth error, so if it is backlash, the U of short lengths is too small",
            )

    def errors(self, positions: Floats, tips: Floats, stack: str) -> Floats:
        """The known errors (N, 3) at the carriages' `positions`, in the machine's axes."""
        total = np.zeros_like(positions)
        for axis, number, table in self._curves():
            values = np.interp(_within(positions, axis, table), table.positions, table.curves[number])
            total += values[:, None] * _effect(axis, number, positions, tips, stack)
        for pair, angle in zip(PAIRS, self.squareness or (), strict=False):
            total += angle * squareness_effect(pair, positions, stack)
        return -total if self.sign == "true-minus-indicated" else total

    def residual_modes(self, positions: Floats, tips: Floats, stack: str) -> Floats:
        """The modes (k, N, 3) of what the tables have got wrong.

        Each curve is wrong by a random smooth function, whose rms is the tables' uncertainty. The scatter of
        repeated runs adds to that, and so does what linear interpolation misses between the tables' rows.
        """
        modes = []
        for axis, number, table in self._curves():
            missed = _MISSED_BETWEEN * math.sqrt(np.mean(np.diff(table.curves[number], 2) ** 2))
            first, last = table.positions[[0, -1]]
            functions = smooth_functions(_within(positions, axis, table) - first, last - first, lowest=1)
            size = math.hypot(self._stated_u(number), table.scatter[number], missed)
            effect = size * _effect(axis, number, positions, tips, stack)
            modes += [function[:, None] * effect for function in functions]
        if self.squareness and self.u_rotation:
            modes += [self.u_rotation * squareness_effect(pair, positions, stack) for pair in PAIRS]
        return np.array(modes)

    def narrowed(self, sizes: GeometrySizes) -> GeometrySizes:
        """`sizes`, of which those that the map has measured in full keep only the allowance for drift."""
        mapped = {(axis, number) for axis, number, _ in self._curves()}
        x, y, z = (
            size * (LEAST_SHARE if (axis, axis) in mapped else 1) for axis, size in enumerate(sizes.scale)
        )
        sizes = replace(sizes, scale=(x, y, z))
        if self.squareness:
            xy, xz, yz = (LEAST_SHARE * size for size in sizes.squareness)
            sizes = replace(sizes, squareness=(xy, xz, yz))
        if len(mapped) == 3 * 6:
            sizes = replace(
                sizes, **{key: LEAST_SHARE * getattr(sizes, key) for key in ("field", "local", "waves")}
            )
        return sizes


def _effect(axis: int, number: int, positions: Floats, tips: Floats, stack: str) -> Floats:
    """The error of the ball's place, (3,) or (N, 3), for a unit of one of an axis's six errors."""
    if number < 3:
        translation: Floats = np.eye(3)[number]
        return translation
    return rotation_effect(axis, number - 3, positions, tips, stack)


def _within(positions: Floats, axis: int, table: AxisErrors) -> Floats:
    """The positions (N,) along one axis, which must lie where its table has values."""
    own, (first, last) = positions[:, axis], table.positions[[0, -1]]
    overhang = _OVERHANG * (last - first)
    if own.min() < first - overhang or own.max() > last + overhang:
        raise InputError(
            f"the part reaches from {wording_unit().number(own.min(), '.4g')} to "
            f"{length_text(own.max(), '.4g')} of this axis, but its errors are mapped "
            f"from {wording_unit().number(first, '.6g')} to {length_text(last, '.6g')}; "
            "say in `placement` where the part lay",
            key=f"map.{'xyz'[axis]}",
        )
    return np.clip(own, first, last)
