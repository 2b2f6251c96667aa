"""Single high orders in a scan about an axis, such as the chatter of a grinding wheel.

Counted as white, such a wave would average out over the probed points. It does not if their number divides its
order: twelve even points all meet the same phase of 72 waves, and so misjudge the size by the whole amplitude.
"""

import numpy as np

from probecast.arrays import Floats, Integers

HIGHEST_ORDER = 500  # undulations per revolution: a fine cut-off of roundness
_MOST_PEAKS = 12
_NEIGHBOURS = 25  # orders on each side, whose median power is the background of a peak
_FEWEST_ORDERS = 8  # that give a background
# The power of an order of noise is exponentially distributed, and exceeds 30 times its median once in 10⁹.
# The margin is for the scatter of the median itself.
_STANDS_OUT = 30.0
# Sparse rings leave most orders empty, and the median says nothing. So a peak must also have this many times the
# power that white noise of the same variance gives each order.
_ABOVE_WHITE = 15.0
_LEAST_SHARE = 0.002  # of the scan's variance: a smaller peak does not matter
_ALIAS = (
    0.9  # an order with this share of the highest power may be the same wave, seen at evenly spaced angles
)
# A wall is cut into bands of height, since a wave's phase may change along the axis.
_MOST_BANDS, _POINTS_A_BAND = 8, 200


def peak_orders(angles: Floats, heights: Floats, deviations: Floats, above: int) -> list[int]:
    """The orders over `above` that stand out from their neighbours in the deviations (n,), in rising order.

    The strongest is fitted and taken off before the next is sought, so that its side lobes are not found as well.
    """
    orders = np.arange(above + 1, min(HIGHEST_ORDER, (len(angles) - 1) // 2) + 1)
    if len(orders) < _FEWEST_ORDERS:
        return []
    count = int(np.clip(len(angles) // _POINTS_A_BAND, 1, _MOST_BANDS)) if np.ptp(heights) else 1
    bands = np.array_split(np.argsort(heights), count)
    found: list[int] = []
    while len(found) < _MOST_PEAKS:
        known = np.array([*range(above + 1), *found])
        rests = [without_orders(angles[band], deviations[band], known) for band in bands]
        power = np.mean(
            [_power(angles[band], rest, orders) for band, rest in zip(bands, rests, strict=True)],
            axis=0,
        )
        white = np.mean([2 * rest.var() / len(rest) for rest in rests])
        peak = _peak(power, float(max(_LEAST_SHARE * deviations.var(), _ABOVE_WHITE * white)))
        if peak is None:
            break
        found.append(int(orders[peak]))
    return sorted(found)


def without_orders(angles: Floats, deviations: Floats, known: Integers) -> Floats:
    """The deviations less their least-squares fit by the `known` orders."""
    phases = angles[:, None] * known
    design = np.hstack([np.cos(phases), np.sin(phases)])
    rest: Floats = deviations - design @ np.linalg.lstsq(design.T @ design, design.T @ deviations)[0]
    return rest


def _power(angles: Floats, rest: Floats, orders: Integers) -> Floats:
    """The variance 2 |mean(r exp(i n θ))|² that each of the consecutive `orders` n has in the deviations r."""
    terms, step = rest * np.exp(1j * orders[0] * angles), np.exp(1j * angles)
    power = np.empty(len(orders))
    for index in range(len(orders)):
        power[index] = 2 * abs(terms.mean()) ** 2
        terms *= step
    return power


def _peak(power: Floats, least: float) -> int | None:
    """The index of the strongest order that stands out, or of its lowest alias; None if none stands out."""
    padded = np.pad(power, _NEIGHBOURS, mode="reflect")
    background = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    is_summit = power >= np.maximum(np.roll(padded, 1), np.roll(padded, -1))[_NEIGHBOURS:-_NEIGHBOURS]
    peaks = np.where(is_summit & (power > np.maximum(_STANDS_OUT * background, least)), power, 0.0)
    return int(np.argmax(peaks >= _ALIAS * peaks.max())) if peaks.any() else None
