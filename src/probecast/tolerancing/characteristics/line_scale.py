"""What is asked of a line scale's marks: their distances and widths, their mean pitch, and a table of them all."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictInt, model_validator

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.spacing import first_uneven
from probecast.tolerancing.characteristic import Bias, Characteristic, OfFeature
from probecast.tolerancing.deviations import Deviations
from probecast.tolerancing.feature import Feature, Marks
from probecast.tolerancing.part import Features, Part

_Complex = NDArray[np.complex128]


class OfMarks(OfFeature):
    """A characteristic of some marks, which are fitted as parallel least-squares lines."""

    def bias(self, part: Part) -> Bias:
        return "none"

    def _edges(self, part: Part) -> list[_Complex]:
        """Each mark's pairs of edge points (runs, n, 2) as x + iy, with the marks turned along the real axis."""
        points = part.points(self.feature)
        marks, spread = [], np.zeros(part.runs, dtype=complex)
        for rows in part.once(self.own_key("rows"), lambda: self._rows(part)):
            marks.append((points[:, rows, 0] + 1j * points[:, rows, 1]).reshape(part.runs, -1, 2))
            centres = marks[-1].mean(axis=2)
            spread += ((centres - centres.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
        # The least-squares direction of centred points z is half the argument of Σ z².
        along = np.exp(0.5j * np.angle(spread))
        return [np.asarray(edges / along[:, None, None]) for edges in marks]

    def _places(self, part: Part) -> Floats:
        """Where each mark's centre line lies (runs, marks), across the marks."""
        return np.stack([edges.mean(axis=(1, 2)).imag for edges in self._edges(part)], axis=1)

    def _rows(self, part: Part) -> list[Integers]:
        marks = self._scale(part)
        for line in self.marks(marks):
            _check_mark(marks, line, self._key)
            if line not in marks.measurable:
                raise InputError(
                    f"mark {line} is too dusty, faint or near the border to measure", key=self._key
                )
        return [np.flatnonzero(marks.numbers == line) for line in self.marks(marks)]

    @property
    def _key(self) -> str:
        """The key that names the marks."""
        return "lines"

    def _scale(self, part: Part) -> Marks:
        surface = part.surface(self.feature)
        return _marks_of(surface and surface.feature, self.feature)

    def _along_marks(self, part: Part, caption: str, deviations: Sequence[Floats]) -> Deviations:
        places = [edges[0].mean(axis=1).real for edges in self._edges(part)]
        return Deviations(
            kind="marks",
            caption=caption,
            values=np.concatenate([own - own.mean() for own in deviations]),
            x=np.concatenate([own - own.mean() for own in places]),
            y=np.repeat(np.array(self.marks(self._scale(part)), dtype=float), [len(own) for own in places]),
            x_label="along the mark, mm",
        )


class LineDistance(OfMarks):
    """Between the centre lines of two marks."""

    type: Literal["line-distance"]
    lines: tuple[StrictInt, StrictInt]

    def marks(self, scale: Marks) -> tuple[int, ...]:
        return self.lines

    def values(self, part: Part) -> Floats:
        if self.lines[0] == self.lines[1]:
            raise InputError("give two different marks", key="lines")
        distances: Floats = np.abs(np.diff(self._places(part), axis=1)[:, 0])
        return distances

    def picture(self, part: Part) -> Deviations:
        centres = [edges[0].mean(axis=1).imag for edges in self._edges(part)]
        return self._along_marks(part, "Deviations from the marks' parallel centre lines", centres)

    def describe(self, part: Part) -> str:
        return "marks {} to {}, least-squares centre lines".format(*self.lines)


class LineWidth(OfMarks):
    """The mean distance between one mark's two edges."""

    type: Literal["line-width"]
    line: StrictInt

    def marks(self, scale: Marks) -> tuple[int, ...]:
        return (self.line,)

    @property
    def _key(self) -> str:
        return "line"

    def values(self, part: Part) -> Floats:
        widths: Floats = self._local(part).mean(axis=1)
        return widths

    def _local(self, part: Part) -> Floats:
        """The local widths (runs, n). They keep their sign, so that a run of a very uncertain width is not folded."""
        rows = part.once(self.own_key("rows"), lambda: self._rows(part))[0]
        edges = part.points(self.feature)[:, rows, :2] @ [1, 1j]
        spans = edges[:, 1::2] - edges[:, ::2]
        across = part.once(self.own_key("across"), lambda: self._across(part, spans[0]))
        widths: Floats = (spans / across).real
        return widths

    def _across(self, part: Part, spans: _Complex) -> _Complex:
        """For each pair of points, the mark's unit normal that points from the first to the second."""
        turned = np.diff(self._edges(part)[0][0], axis=1)[:, 0]
        return np.asarray(spans / turned * 1j * np.sign(turned.imag))

    def picture(self, part: Part) -> Deviations:
        return self._along_marks(part, "Deviations from the mark's mean width", [self._local(part)[0]])

    def describe(self, part: Part) -> str:
        return f"mark {self.line}, mean width"


class OfRange(OfMarks):
    """The mean pitch: the least-squares slope of the marks' places against their numbers."""

    lines: tuple[StrictInt, StrictInt] | None = None  # the first and the last; by default all

    def marks(self, scale: Marks) -> tuple[int, ...]:
        first, last = sorted(self.lines or (0, scale.count - 1))
        for line in (first, last):
            _check_mark(scale, line, "lines")
        return tuple(line for line in scale.measurable if first <= line <= last)

    def _numbers(self, part: Part) -> Floats:
        """The numbers of the marks that count, about their mean."""
        numbers = np.array(self.marks(self._scale(part)))
        if len(numbers) < 2:
            raise InputError("a pitch needs two marks that can be measured", key="lines")
        pitches = np.abs(np.diff(self._places(part)[0])) / np.diff(numbers)
        if (uneven := first_uneven(pitches)) is not None:
            raise InputError(
                f"the marks are unevenly spaced after mark {numbers[uneven]}, so they have no mean pitch; "
                "give the first and the last of an even run",
                key="lines",
            )
        return np.asarray(numbers - numbers.mean())

    def values(self, part: Part) -> Floats:
        numbers = part.once(self.own_key("numbers"), lambda: self._numbers(part))
        pitches: Floats = np.abs(self._places(part) @ numbers) / (numbers @ numbers)
        return pitches

    def picture(self, part: Part) -> Deviations:
        numbers, places = self._numbers(part), self._places(part)[0]
        slope = places @ numbers / (numbers @ numbers)
        return Deviations(
            kind="trace",
            caption="The marks' deviations from an even scale",
            values=np.sign(slope) * (places - places.mean() - slope * numbers),
            x=np.abs(places - places[0]),
            x_label="along the scale, mm",
        )

    def describe(self, part: Part) -> str:
        marks = self.marks(self._scale(part))
        return f"mean pitch of marks {marks[0]} to {marks[-1]}, least-squares"


class MeanPitch(OfRange):
    type: Literal["mean-pitch"]


class LineTable(OfRange):
    """Stands for each mark's distance from the first, its pitch from the one before, and its width."""

    type: Literal["line-table"]

    @model_validator(mode="after")
    def _is_not_judged(self) -> Self:
        if self.limits is not None:
            raise InputError(
                "a table has no limits; give them to a line-distance or a line-width", key="limits"
            )
        return self

    def for_features(self, name: str, features: Features) -> Mapping[str, Characteristic]:
        marks = self.marks(_marks_of(features[self.feature], self.feature))
        if not marks:
            raise InputError("these marks are too dusty, faint or near the border to measure", key="lines")

        def distance(start: int, end: int) -> LineDistance:
            return LineDistance(type="line-distance", feature=self.feature, lines=(start, end))

        rows: dict[str, Characteristic] = {}
        rows |= {f"position.{mark}": distance(marks[0], mark) for mark in marks[1:]}
        rows |= {f"pitch.{mark}": distance(mark - 1, mark) for mark in marks if mark - 1 in marks}
        rows |= {
            f"width.{mark}": LineWidth(type="line-width", feature=self.feature, line=mark) for mark in marks
        }
        return {f"{name}.{key}": row.model_copy(update={"terms": self.terms}) for key, row in rows.items()}


def _marks_of(feature: object, name: str) -> Marks:
    if not isinstance(feature, Feature) or feature.marks is None:
        raise InputError(f'feature {name!r} is not of shape "line-scale"')
    return feature.marks


def _check_mark(scale: Marks, line: int, key: str) -> None:
    if not 0 <= line < scale.count:
        found = "1 mark was" if scale.count == 1 else f"{scale.count} marks were"
        raise InputError(f"mark {line} is out of range; {found} found, 0 to {scale.count - 1}", key=key)
