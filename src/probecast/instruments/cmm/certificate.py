"""What a CMM's certificate states: the results of its ISO 10360 tests, and the rooms for which its MPE holds."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.instruments.mpe import MpeFormula
from probecast.messages import Message, warning
from probecast.schema import Length, Positive, Size, Table, Temperature

_SAME_LENGTH = 0.02  # relative: one gauge, whatever its calibrated value was in each position
# No CMM's test has a result of this many millimetres, so it is a number that lacks its "um".
_LARGEST_RESULT = 0.1


class Measured(Table):
    """Results from the certificate, and not their limits."""

    probing_form: Size | None = Field(default=None, description="The range of the 25-point test on a sphere")
    scanning_form: Size | None = Field(default=None, description="The range of the scanning test on a sphere")
    repeatability: Size | None = Field(
        default=None, description="R0: the largest range of three repeated lengths"
    )
    e150: Size | None = Field(
        default=None, description="The largest length error with a stylus offset of 150 mm"
    )

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        for key, size in self:
            if size is not None and not 0 < size <= _LARGEST_RESULT:
                raise InputError(
                    f'{size:g} mm is no result of a CMM\'s test; give it with its unit, as in "0.9 um"',
                    key=key,
                )
        return self

    def beyond_limits(self, *, probing: float | None, scanning: float | None) -> Iterator[Message]:
        tests = (("probing", self.probing_form, probing), ("scanning", self.scanning_form, scanning))
        for test, form, limit in tests:
            if form is not None and limit is not None and form > limit:
                yield warning(
                    "probe-test-failed",
                    f"the probe FAILED its {test} test, with {1e3 * form:.3g} µm against a limit of "
                    f"{1e3 * limit:.3g} µm; U holds the measured form, but have the probe serviced",
                )


class TestedLength(Table):
    """The repeated measurements of one gauge in one position."""

    length: Annotated[Length, Positive]
    rms: Size = Field(description="The root mean square of their errors")
    expanded: Size = Field(default=0.0, description="The test's expanded uncertainty, for k = 2")
    i: float = Field(
        default=0.0, description="With j and k, the line's direction in the machine; all zero if unknown"
    )
    j: float = 0.0
    k: float = 0.0


class LengthTestTable(Table):
    """A length test without a stylus offset, as `calibrate length-test` writes it."""

    lines: int = Field(ge=1, le=1000, description="In how many positions the gauges were measured")
    repeatability: Size | None = Field(default=None, description="R0, from the test's own repeats")
    results: tuple[TestedLength, ...] = Field(min_length=1)

    @property
    def lengths(self) -> Floats:
        return np.array([each.length for each in self.results])

    @property
    def mean_squares(self) -> Floats:
        """The machine's expected squared error: the one that was found, plus the variance of the test itself."""
        return np.array([each.rms**2 + (each.expanded / 2) ** 2 for each in self.results])

    @property
    def directions(self) -> Floats | None:
        """Unit vectors (n, 3), or None unless every line has one."""
        vectors = np.array([[each.i, each.j, each.k] for each in self.results])
        largest = np.abs(vectors).max(axis=1, keepdims=True)
        if not largest.all():
            return None
        vectors /= largest
        units: Floats = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        return units


class RatedMpe(Table):
    """The MPE that holds within one range of the room's temperature."""

    temperature: tuple[Temperature, Temperature]
    mpe: MpeFormula

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.temperature[0] >= self.temperature[1]:
            raise InputError("the lower temperature must come first, as in [18, 22]", key="temperature")
        return self

    @property
    def width(self) -> float:
        return self.temperature[1] - self.temperature[0]

    def holds_for(self, low: float, high: float) -> bool:
        rounding = 1e-9
        return self.temperature[0] - rounding <= low and high <= self.temperature[1] + rounding


def gauge_numbers(lengths: Floats) -> Integers:
    """The number of each length's gauge, from the shortest."""
    order = np.argsort(lengths)
    steps = np.diff(np.log(lengths[order]), prepend=np.log(lengths[order[0]]))
    numbers: Integers = np.cumsum(steps > _SAME_LENGTH, dtype=int)[np.argsort(order)]
    return numbers
