"""The spectrum and the autocorrelation of a form scan (Takamasu et al. 2008), and the orders that stand out in it."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.form.field import random_subset
from probecast.geometry.angles import TURN
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.traces import Trace, lengths_stood_for
from probecast.tolerancing.form_model import FormModel, ScanStatistics

MOST_ORDERS = 1500  # undulations per revolution; a surface's shorter waves are roughness
_LONG_WAVES = 3  # a wave is long if it has this many times the length of the shortest that is resolved
_BANDS = 4  # of the high orders. The quietest one gives the white level
_FEWEST_IN_BAND = 4
_WINDOWS = (1, 5, 25)  # neighbouring orders that are tested together
_FALSE_ALARM = 1e-3  # the chance that white noise has an order that stands out
_LEAST_SHARE = 1e-6  # of the scan's variance: all weaker orders together do not matter
_MOST_LAGS = 720  # over half a turn
_MOST_PAIRED, _DISTANCE_CLASSES, _FEWEST_PAIRS = 800, 40, 30


def circle_spectrum(angles: Floats, deviations: Floats) -> Floats:
    """The variance in each order that the points on a circle or an arc resolve, from order zero.

    An order is resolved if its wave has more than two points. Each point is weighted by the angle that it stands
    for. A gap spreads an order's variance over its neighbours, and keeps their sum. Uneven steps would alias
    strong long waves into the shortest ones, so those are read from what the long waves leave.
    """
    weights = lengths_stood_for(angles, TURN)
    step = max(Trace(np.arange(len(angles)), angles).spacing, float(weights.mean()))
    highest = math.ceil(math.pi / step - 0.25) - 1  # the quarter keeps rounding from deciding
    powers, covered = np.zeros(min(highest, MOST_ORDERS) + 1), _covered(angles)
    weights /= weights.mean()
    rest, wave, turn = deviations.copy(), np.ones(len(angles), complex), np.exp(1j * angles)
    for order in range(1, len(powers)):
        wave *= turn
        is_long = order <= highest // _LONG_WAVES
        coefficient = np.vdot(wave, weights * (deviations if is_long else rest)) / len(angles)
        powers[order] = 2 * covered * abs(coefficient) ** 2
        if is_long:
            rest -= 2 * covered * (coefficient * wave).real
    powers[:2] = 0  # size and place
    return powers


def _covered(angles: Floats) -> float:
    """The share of the turn that has points."""
    return float(lengths_stood_for(angles, TURN).sum() / TURN)


def above_white(angles: Floats, rest: Floats, above: int, variance: float) -> Floats:
    """What each order over `above` has in `rest` beyond the white level, where that is significant; else zero.

    White form gives every order the same power, so the orders at that level need no term of their own. An order
    of it has an exponentially distributed power. The mean of w such orders, over a level that is estimated from
    m others, follows Fisher's F with 2 w and 2 m degrees of freedom. On an arc, only its share of the orders is
    independent. `variance` is the whole scan's.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d  # slow to import
    from scipy.special import fdtri

    powers, covered = circle_spectrum(angles, rest), _covered(angles)
    high, excess = powers[above + 1 :], np.zeros(len(powers))
    if len(high) < _FEWEST_IN_BAND:
        return excess
    bands = np.array_split(high, min(_BANDS, len(high) // _FEWEST_IN_BAND))
    # An exponential's median is ln 2 of its mean, and is worth a mean of (ln 2)² times as many values.
    level = min(float(np.median(band)) for band in bands) / math.log(2)
    freedom = 2 * math.log(2) ** 2 * covered * len(bands[-1])
    chance = _FALSE_ALARM / (len(high) * len(_WINDOWS) * len(bands))
    stands_out = np.zeros(len(high), bool)
    for window in (window for window in _WINDOWS if window <= len(high)):
        # Orders that have stood out are set aside, so that a single peak does not bring its neighbours in.
        means = uniform_filter1d(np.where(stands_out, level, high), window, mode="constant")
        limit = level * fdtri(2 * max(covered * window, 1), freedom, 1 - chance)
        stands_out |= maximum_filter1d(means > limit, window)
    if not stands_out.all():
        level = float(high[~stands_out].mean())
    kept = stands_out & (high - level > _LEAST_SHARE * variance)
    excess[above + 1 :] = np.where(kept, high - level, 0.0)
    return excess


def statistics_around(model: FormModel, angles: Floats, deviations: Floats) -> ScanStatistics:
    """A whole circle's spectrum, and its autocorrelation against the angle beside that of its `model`.

    With the variance Pₙ in order n, the autocorrelation is Σ Pₙ cos(n θ) / σ² (Wiener and Khinchin).
    """
    powers = circle_spectrum(angles, deviations)
    step = TURN / len(angles) * math.ceil(len(angles) / (2 * _MOST_LAGS))
    lags = np.arange(0, math.pi + step / 4, step)

    def correlation(own: Floats, variance: float) -> Floats:
        return np.append(1.0, np.cos(lags[1:, None] * np.arange(len(own))) @ own / variance)

    modelled = np.square(model.lobes[0].sigmas if model.lobes else (0.0,))
    return ScanStatistics(
        count=len(angles),
        lags=tuple(lags.tolist()),
        scanned=tuple(correlation(powers, max(float(deviations.var()), float(powers.sum()))).tolist()),
        modelled=tuple(correlation(modelled, model.sigma**2).tolist()),
        spectrum=tuple(np.sqrt(powers).tolist()),
    )


def statistics_by_distance(
    model: FormModel, frame: ElementFrame, feet: Floats, deviations: Floats
) -> ScanStatistics:
    """Any scan's autocorrelation against the straight distance, beside that which its `model` expects.

    The fitted element takes up part of the longest waves, so the model's covariance C is shown as Q C Q, where Q
    is the projection that leaves the residuals.
    """
    rows = random_subset(np.column_stack([feet, deviations]), _MOST_PAIRED)
    places, basis = rows[:, :3], np.linalg.qr(frame.design(rows[:, :3]))[0]
    projection = np.eye(len(rows)) - basis @ basis.T
    covariance = model.covariance(frame, places, places) + model.white**2 * np.eye(len(rows))
    residuals = projection @ rows[:, 3]

    first, second = np.triu_indices(len(rows), 1)
    distances = np.linalg.norm(places[first] - places[second], axis=1)
    classes = (_DISTANCE_CLASSES * distances / distances.max()).astype(int)
    pairs = np.bincount(classes)
    shown = pairs >= _FEWEST_PAIRS

    def means(values: Floats) -> Floats:
        return np.bincount(classes, values)[shown] / pairs[shown]

    def correlation(products: Floats) -> tuple[float, ...]:
        return (1.0, *(means(products[first, second]) / np.diag(products).mean()).tolist())

    return ScanStatistics(
        count=len(feet),
        lags=(0.0, *means(distances).tolist()),
        scanned=correlation(np.outer(residuals, residuals)),
        modelled=correlation(projection @ covariance @ projection),
    )
