"""The step to which a file's coordinates were rounded."""

import numpy as np

from probecast.arrays import Floats
from probecast.formats.table.cells import parse

_MOST_VALUES = 10_000  # that are tested for having been float32
_LAST_BITS = 0xFF  # of a float32, which a round number leaves at zero
_LEAST_EVIDENCE = 8  # different values that use those bits; fewer may match by chance
_ROUND_DECIMALS = 4  # values with no more decimals than this were rounded in decimal
_HALF_STEP = 0.51  # the most by which printing moves a value, in steps, with some slack
_MUCH_COARSER = 4  # than the printed step; any value is close to a float32 of a similar step


def column_step(printed: list[str], values: Floats) -> float:
    """The step to which a column was rounded, in its own unit; 0 if the column does not tell.

    `printed` are some of its cells, and `values` are all its numbers. Whole numbers count as exact.
    """
    numbers = [found[0] for found in map(parse, printed) if found]
    if not numbers or not len(values) or np.ptp(values) == 0:
        return 0.0
    # With a fixed count of significant digits, the largest numbers have the coarsest step.
    largest = max(abs(float(number)) for number in numbers)
    step = min(_last_digit(number) for number in numbers if abs(float(number)) >= largest / 10)
    return 0.0 if step >= 1 else max(step, _float32_step(values[:_MOST_VALUES], step))


def _last_digit(number: str) -> float:
    """The value of one unit in a number's last printed digit, up to 1."""
    mantissa, _, exponent = number.partition("e")
    return 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 0)


def _float32_step(values: Floats, printed_step: float) -> float:
    """The step of float32, if the values were stored so and then printed with more digits; otherwise 0."""
    single = values.astype(np.float32)
    step = float(np.spacing(np.abs(single).max()))
    # Round numbers such as 10.5 are float32 values too; only those that use the last bits are evidence.
    evidence = len(np.unique(single[(single.view(np.uint32) & _LAST_BITS) != 0]))
    are_round = np.array_equal(values, values.round(_ROUND_DECIMALS))
    are_float32 = np.abs(single - values).max() <= printed_step * _HALF_STEP + step * 1e-6
    is_telling = evidence >= _LEAST_EVIDENCE and step > _MUCH_COARSER * printed_step
    return step if are_float32 and is_telling and not are_round else 0.0
