"""The length test of ISO 10360-2: does the machine meet its MPE, and how much of the MPE does it use?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.instruments.cmm.certificate import gauge_numbers
from probecast.instruments.mpe import Mpe
from probecast.messages import Message, warning

MOST_MEASUREMENTS, MOST_POSITIONS = 100_000, 1000
LENGTHS, POSITIONS, REPEATS = 5, 7, 3  # of a full test
_ROUNDING = 1e-9  # mm: an error that equals the MPE must not fail by the rounding of a subtraction
_FEWEST_SETS = 20  # of repeats: the largest range of fewer understates R0
_DIRECTION_DECIMALS = 4
_UNEVEN = 1.5  # a subset whose own b is this many times the whole's is poorly served by one factor
_IMPLAUSIBLE = 100.0  # times the MPE
_MOST_EXPANDED = 5.0  # times the MPE: a test that is less certain has its uncertainty in another unit


@dataclass(frozen=True)
class LengthTest:
    """Measurements of calibrated lengths. They give the factor b in u(L) = b MPE(L)."""

    mpe: Mpe
    lengths: Floats
    errors: Floats  # indicated minus calibrated
    positions: tuple[str, ...] | None
    expanded: Floats  # the test's own expanded uncertainty, at each measurement
    directions: Floats | None = None  # (n, 3), in the machine

    @property
    def limits(self) -> Floats:
        """The MPE at each measurement's length."""
        limits: Floats = self.mpe(self.lengths)
        return limits

    @property
    def ratios(self) -> Floats:
        return self.errors / self.limits

    @property
    def b(self) -> float:
        """The root mean square of error / MPE. It is taken about zero, since a bias is not corrected."""
        return _rms(self.ratios)

    @property
    def outside(self) -> Mask:
        """The measurements that do not prove conformity: the test's uncertainty counts against the machine."""
        return np.abs(self.errors) + self.expanded > self.limits + _ROUNDING

    @property
    def passed(self) -> bool:
        return not self.outside.any()

    @property
    def gauges(self) -> Integers:
        """The number of each measurement's test length, from the shortest."""
        return gauge_numbers(self.lengths)

    def b_by_length(self) -> dict[float, float]:
        ratios, gauges = self.ratios, self.gauges
        return {float(self.lengths[gauges == i].mean()): _rms(ratios[gauges == i]) for i in np.unique(gauges)}

    def b_by_position(self) -> dict[str, float]:
        ratios, names = self.ratios, np.array(self.positions or ())
        return {name: _rms(ratios[names == name]) for name in dict.fromkeys(self.positions or ())}

    @property
    def lines(self) -> Integers | None:
        """The number of each measurement's line, by its position and direction; None if neither is given."""
        if self.positions is None and self.directions is None:
            return None
        count = len(self.errors)
        directions = np.zeros((count, 3)) if self.directions is None else self.directions.round(2) + 0.0
        keys = list(zip(self.positions or ("",) * count, map(tuple, directions), strict=True))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        return np.array([numbers[key] for key in keys])

    @property
    def line_count(self) -> int:
        """How many lines there are. A table that does not tell them apart is taken to hold the usual repeats."""
        if (lines := self.lines) is not None:
            return int(lines.max()) + 1
        return min(max(len(self.errors) // (REPEATS * (int(self.gauges.max()) + 1)), 1), POSITIONS)

    def _sets(self) -> Iterator[Integers]:
        """The measurements of each gauge on each line."""
        gauges, lines = self.gauges, self.lines
        numbers = gauges if lines is None else lines * (gauges.max() + 1) + gauges
        order = np.argsort(numbers, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)

    def repeatability(self) -> float | None:
        """R0, the largest range of a set of repeats; None unless the table has enough such sets."""
        ranges = [np.ptp(self.errors[rows]) for rows in self._sets() if len(rows) >= REPEATS]
        if self.lines is None or len(ranges) < _FEWEST_SETS:
            return None
        return float(max(ranges)) or None  # repeats that are all alike are copies, or rounded

    def table(self) -> dict[str, Any]:
        """The results as the `length_test` of an instrument file."""
        results = []
        for rows in self._sets():
            result: dict[str, Any] = {"length": round(float(self.lengths[rows].mean()), 3)}
            result["rms"] = in_micrometres(_rms(self.errors[rows]))
            if expanded := _rms(self.expanded[rows]):
                result["expanded"] = in_micrometres(expanded)
            if self.directions is not None:
                direction = self.directions[rows[0]].round(_DIRECTION_DECIMALS) + 0.0
                result |= zip("ijk", direction.tolist(), strict=True)
            results.append(result)
        repeatability = self.repeatability()
        own = {} if repeatability is None else {"repeatability": in_micrometres(repeatability)}
        return {"lines": self.line_count, **own, "results": results}

    def messages(self) -> list[Message]:
        """The warnings: of a test that is incomplete, and of a b that does not hold throughout."""
        found = []
        b = self.b
        by_length, by_position = self.b_by_length(), self.b_by_position()
        counts = [
            (len(self.errors), LENGTHS * POSITIONS * REPEATS, "measurements"),
            (len(by_length), LENGTHS, "lengths"),
            (POSITIONS if self.lines is None else self.line_count, POSITIONS, "positions"),
        ]
        if short := [f"{count} of {full} {what}" for count, full, what in counts if count < full]:
            found.append(
                warning(
                    "length-test-incomplete",
                    f"this is less than a full test ({', '.join(short)}), so it narrows only a part of U",
                )
            )
        subsets = {f"at {length:.0f} mm": own for length, own in by_length.items()}
        subsets |= {f"in position {name}": own for name, own in by_position.items()}
        if subsets[worst := max(subsets, key=subsets.__getitem__)] > _UNEVEN * b:
            found.append(
                warning(
                    "length-test-uneven",
                    f"b is {subsets[worst]:.2f} {worst}, against {b:.2f} overall, so one b does not describe it",
                )
            )
        return found


def checked(test: LengthTest) -> LengthTest:
    """The test itself. Refuses errors whose size suggests a wrong unit or a typing error."""
    lengths, errors = test.lengths, test.errors
    if not 1 <= len(lengths) <= MOST_MEASUREMENTS:
        raise InputError(f"{len(lengths)} measurements; a length test takes from 1 to {MOST_MEASUREMENTS}")
    if test.line_count > MOST_POSITIONS:
        raise InputError(f"more than the limit of {MOST_POSITIONS} positions")
    if not (test.limits > _ROUNDING).all():
        raise InputError("the MPE must be greater than zero at every length")
    if (typical := float(np.median(np.abs(test.ratios)))) > _IMPLAUSIBLE:
        raise InputError(
            f"the errors are about {typical:.0f} times the MPE; if they are in µm, head their column "
            '"error [um]"'
        )
    if abs(test.ratios[worst := np.abs(test.ratios).argmax()]) > _IMPLAUSIBLE:
        raise InputError(
            f"measurement {worst + 1}, of {lengths[worst]:g} mm, is off by {errors[worst]:g} mm; is it mistyped?"
        )
    if (test.expanded > _MOST_EXPANDED * test.limits).any():
        raise InputError(
            f"the test's uncertainty of {1e3 * test.expanded.max():g} µm is far beyond the MPE; "
            'give it with its unit, as in "0.3 um"'
        )
    if test.b < 1 / _IMPLAUSIBLE:
        raise InputError(
            f"the errors are only {test.b:.2g} of the MPE, which would claim a machine without error; "
            "check their unit and their number of digits"
        )
    return test


def in_micrometres(length: float) -> str:
    """A length as an instrument file states it."""
    return f"{1e3 * length:.4g} um"


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
