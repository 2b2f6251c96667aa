"""The step to which a file's coordinates were rounded."""

import numpy as np

from probecast.arrays import Floats
from probecast.formats.table.cells import parse


def column_step(printed: list[str], values: Floats) -> float:
    """In the column's own unit, from some of its cells and all its values; 0 if they do not tell."""
    numbers = [found[0] for found in map(parse, printed) if found]
    if not numbers or not len(values) or np.ptp(values) == 0:
        return 0.0
    # With a fixed count of significant digits, the largest numbers have the coarsest step.
    largest = max(abs(float(number)) for number in numbers)
    step = min(_last_digit(number) for number in numbers if abs(float(number)) >= largest / 10)
    return 0.0 if step >= 1 else max(step, _float32_step(values[:10_000], step))


def _last_digit(number: str) -> float:
    mantissa, _, exponent = number.partition("e")
    return 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 0)


def _float32_step(values: Floats, printed_step: float) -> float:
    single = values.astype(np.float32)
    step = float(np.spacing(np.abs(single).max()))
    # Round numbers such as 10.5 are float32 values too; only those that use the last bits are evidence.
    evidence = len(np.unique(single[single.view(np.uint32) & 0xFF != 0]))
    short = np.array_equal(values, values.round(4))
    exact = np.abs(single - values).max() <= printed_step * 0.51 + step * 1e-6
    return step if exact and not short and evidence >= 8 and step > 4 * printed_step else 0.0
