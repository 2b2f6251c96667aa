"""Adding mixtures of a few patterns to long rows."""

from probecast.arrays import Floats
from probecast.compiled import loop_kernel

_STRETCH = 1024  # numbers at a time, so that the patterns stay in the cache from run to run


@loop_kernel
def add_mixtures(values: Floats, weights: Floats, patterns: Floats) -> None:
    """values (runs, n) += weights (runs, k) @ patterns (k, n), for few patterns and with no temporary."""
    last = len(patterns) - 1
    for first in range(0, values.shape[1], _STRETCH):
        for run in range(len(values)):
            own = values[run, first : first + _STRETCH]
            for k in range(0, len(patterns), 3):
                a, b, c = (
                    patterns[k, first:],
                    patterns[min(k + 1, last), first:],
                    patterns[min(k + 2, last), first:],
                )
                wa = weights[run, k]
                wb = weights[run, k + 1] if k + 1 <= last else 0.0
                wc = weights[run, k + 2] if k + 2 <= last else 0.0
                for i in range(len(own)):
                    own[i] += wa * a[i] + wb * b[i] + wc * c[i]
