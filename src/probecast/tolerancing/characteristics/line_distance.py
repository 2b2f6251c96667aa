"""The distance between two marks of a line scale."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictInt

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Part

# In a Feature's extras: each point's mark, and the number of marks. Points come in pairs, one on each edge.
MARKS = "marks"
_Complex = NDArray[np.complex128]


class LineDistance(Characteristic):
    """Between the centre lines of two marks, fitted as parallel least-squares lines."""

    type: Literal["line-distance"]
    feature: str
    lines: tuple[StrictInt, StrictInt]

    def values(self, part: Part) -> Floats:
        first, second = self._centres(part)
        return np.abs((second.mean(axis=1) - first.mean(axis=1)).imag)

    def centre_offsets(self, part: Part) -> list[_Complex]:
        """The first run's centre points about each mark's middle: real along the mark, imaginary across."""
        return [centres[0] - centres[0].mean() for centres in self._centres(part)]

    def _centres(self, part: Part) -> list[_Complex]:
        """Each mark's centre points (runs, n), turned so that the marks run along the real axis."""
        points = part.points(self.feature)
        marks, spread = [], np.zeros(part.runs, dtype=complex)
        for rows in part.once(("marks", self.feature, self.lines), lambda: self._rows(part)):
            edges = points[:, rows, 0] + 1j * points[:, rows, 1]
            centres = (edges[:, ::2] + edges[:, 1::2]) / 2
            marks.append(centres)
            spread += ((centres - centres.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
        along = np.exp(0.5j * np.angle(spread))  # the principal axis, in the complex plane
        return [centres / along[:, None] for centres in marks]

    def describe(self, part: Part) -> str:
        return "marks {} to {}, least-squares centre lines".format(*self.lines)

    def _rows(self, part: Part) -> list[Integers]:
        surface = part.surface(self.feature)
        extras: Mapping[str, Any] = surface.feature.extras if surface else {}
        if MARKS not in extras:
            raise InputError(f'feature {self.feature!r} is not of shape "line-scale"')
        marks, count = extras[MARKS]
        if self.lines[0] == self.lines[1]:
            raise InputError("lines: give two different marks")
        for line in self.lines:
            if not 0 <= line < count:
                raise InputError(
                    f"lines: mark {line} is out of range; {count} marks were found, 0 to {count - 1}"
                )
            if (marks == line).sum() < 4:
                raise InputError(f"lines: mark {line} is too dusty, faint or near the border to measure")
        return [np.flatnonzero(marks == line) for line in self.lines]
