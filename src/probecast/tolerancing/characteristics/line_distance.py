"""The distance between two marks of a line scale."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictInt

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.tolerancing.characteristic import Bias, OfFeature
from probecast.tolerancing.deviations import Deviations
from probecast.tolerancing.part import Part

_Complex = NDArray[np.complex128]


class LineDistance(OfFeature):
    """Between the centre lines of two marks, fitted as parallel least-squares lines."""

    type: Literal["line-distance"]
    lines: tuple[StrictInt, StrictInt]

    def values(self, part: Part) -> Floats:
        first, second = self._centres(part)
        distances: Floats = np.abs((second.mean(axis=1) - first.mean(axis=1)).imag)
        return distances

    @property
    def marks(self) -> tuple[int, ...]:
        return self.lines

    def picture(self, part: Part) -> Deviations:
        offsets = [centres[0] - centres[0].mean() for centres in self._centres(part)]
        joined = np.concatenate(offsets)
        return Deviations(
            kind="marks",
            caption="Deviations from the marks' parallel centre lines",
            values=joined.imag,
            x=joined.real,
            y=np.repeat(np.array(self.lines, dtype=float), [len(own) for own in offsets]),
            x_label="along the mark, mm",
        )

    def _centres(self, part: Part) -> list[_Complex]:
        """Each mark's centre points (runs, n) as x + iy, rotated so that the marks run along the real axis."""
        points = part.points(self.feature)
        marks, spread = [], np.zeros(part.runs, dtype=complex)
        for rows in part.once(self.own_key("rows"), lambda: self._rows(part)):
            edges = points[:, rows, 0] + 1j * points[:, rows, 1]
            centres = (edges[:, ::2] + edges[:, 1::2]) / 2
            marks.append(centres)
            spread += ((centres - centres.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
        # The least-squares direction of centred points z is half the argument of Σ z².
        along = np.exp(0.5j * np.angle(spread))
        return [centres / along[:, None] for centres in marks]

    def bias(self, part: Part) -> Bias:
        return "none"

    def describe(self, part: Part) -> str:
        return "marks {} to {}, least-squares centre lines".format(*self.lines)

    def _rows(self, part: Part) -> list[Integers]:
        surface = part.surface(self.feature)
        if surface is None or surface.feature.marks is None:
            raise InputError(f'feature {self.feature!r} is not of shape "line-scale"')
        marks, count = surface.feature.marks.numbers, surface.feature.marks.count
        if self.lines[0] == self.lines[1]:
            raise InputError("give two different marks", key="lines")
        for line in self.lines:
            if not 0 <= line < count:
                raise InputError(
                    f"mark {line} is out of range; {count} marks were found, 0 to {count - 1}", key="lines"
                )
            if (marks == line).sum() < 4:
                raise InputError(
                    f"mark {line} is too dusty, faint or near the border to measure", key="lines"
                )
        return [np.flatnonzero(marks == line) for line in self.lines]
