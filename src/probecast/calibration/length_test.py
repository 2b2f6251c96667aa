"""The length test of ISO 10360-2: does the machine meet its MPE, and how much of the MPE does it use?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.instruments.mpe import Mpe
from probecast.messages import Message, warning

MOST_MEASUREMENTS, MOST_POSITIONS = 100_000, 1000
LENGTHS, POSITIONS, REPEATS = 5, 7, 3  # of a full test
_ROUNDING = 1e-9  # mm: an error that equals the MPE must not fail by the rounding of a subtraction
_SAME_LENGTH = 0.02  # relative: one gauge, whatever its calibrated value was in each position
_UNEVEN = 1.5  # a subset whose own b is this many times the whole's is poorly served by one factor
_IMPLAUSIBLE = 100.0  # times the MPE


@dataclass(frozen=True)
class LengthTest:
    """Measurements of calibrated lengths. They give the factor b in u(L) = b MPE(L)."""

    mpe: Mpe
    lengths: Floats
    errors: Floats  # indicated minus calibrated
    positions: tuple[str, ...] | None
    expanded: float  # the test's own expanded uncertainty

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
        order = np.argsort(self.lengths)
        steps = np.diff(np.log(self.lengths[order]), prepend=np.log(self.lengths[order[0]]))
        numbers: Integers = np.cumsum(steps > _SAME_LENGTH, dtype=int)[np.argsort(order)]
        return numbers

    def b_by_length(self) -> dict[float, float]:
        ratios, gauges = self.ratios, self.gauges
        return {float(self.lengths[gauges == i].mean()): _rms(ratios[gauges == i]) for i in np.unique(gauges)}

    def b_by_position(self) -> dict[str, float]:
        ratios, names = self.ratios, np.array(self.positions or ())
        return {name: _rms(ratios[names == name]) for name in dict.fromkeys(self.positions or ())}

    def messages(self) -> list[Message]:
        """The warnings: of a test that is incomplete or failed, and of a b that does not hold throughout."""
        found = []
        b = self.b
        by_length, by_position = self.b_by_length(), self.b_by_position()
        counts = [
            (len(self.errors), LENGTHS * POSITIONS * REPEATS, "measurements"),
            (len(by_length), LENGTHS, "lengths"),
            (len(by_position) or POSITIONS, POSITIONS, "positions"),
        ]
        if short := [f"{count} of {full} {what}" for count, full, what in counts if count < full]:
            found.append(
                warning(
                    "length-test-incomplete",
                    f"this is less than a full test ({', '.join(short)}), so b may not hold everywhere",
                )
            )
        subsets = {f"at {length:.0f} mm": own for length, own in by_length.items()}
        subsets |= {f"in position {name}": own for name, own in by_position.items()}
        if subsets[worst := max(subsets, key=subsets.__getitem__)] > _UNEVEN * b:
            found.append(
                warning(
                    "length-test-uneven",
                    f"b is {subsets[worst]:.2f} {worst}, against {b:.2f} overall: u is understated there",
                )
            )
        if not self.passed:
            found.append(
                warning(
                    "length-test-failed",
                    "the machine failed the test; b describes it as it was tested, outside its MPE",
                )
            )
        return found


def length_test(
    mpe: Mpe, lengths: Floats, errors: Floats, positions: Sequence[str] | None = None, expanded: float = 0.0
) -> LengthTest:
    """The test of these measurements. Refuses errors whose size suggests a wrong unit or a typing error."""
    if not 1 <= len(lengths) <= MOST_MEASUREMENTS:
        raise InputError(f"{len(lengths)} measurements; a length test takes from 1 to {MOST_MEASUREMENTS}")
    if len(set(positions or ())) > MOST_POSITIONS:
        raise InputError(f"more than the limit of {MOST_POSITIONS} positions")
    test = LengthTest(mpe, lengths, errors, None if positions is None else tuple(positions), expanded)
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
    if test.b < 1 / _IMPLAUSIBLE:
        raise InputError(
            f"the errors are only {test.b:.2g} of the MPE, which would claim a machine without error; "
            "check their unit and their number of digits"
        )
    return test


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
