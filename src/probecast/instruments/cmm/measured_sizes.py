"""The sizes of the errors that each test of ISO 10360 has measured.

A test sees a sum of errors, and cannot tell well how it divides. So each figure sizes the errors that it may come
from, and none is ever subtracted from another. That counts some errors twice. In return a worse figure can only
widen U, and each size can be checked by hand.
"""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.instruments.cmm.certificate import LengthTestTable, gauge_numbers
from probecast.instruments.cmm.data_sheet import NOISE_IN_LENGTH, ROTATION_SHARE, TESTED_OFFSET
from probecast.instruments.cmm.error_sizes import GeometrySizes, ProbeSizes

# Of a probe's form error, the noise is taken to be half as large as the lobing. Such a probe shows on average
# these ranges, in standard deviations of its lobing: at the 25 points of the probing test, and at 1000 points.
_NOISE_TO_LOBING, _RANGE_OF_PROBING, _RANGE_OF_SCANNING = 0.5, 4.07, 6.0
_ODD_SHARE = 2 / 3  # of the lobing's variance, since the three lobes of a kinematic seat are the usual fault
# The largest of 35 ranges of three standard normal values is this on average.
_LARGEST_RANGE = 3.87
_LARGEST_OF_E150 = 2.0  # the largest of that test's 30 errors, in standard deviations

FULL_LINES, _DIAGONALS = 7, 4
_LENGTHS = 5  # on each line of a full test
_SHORT_WAVES_SHARE = 0.25  # of the variance at the shortest length
_PAIRS = ([0, 0, 1], [1, 2, 2])  # the axes of the squareness errors xy, xz and yz
# Lines determine a scale or squareness error if its variance is at most this many times that of one line's slope.
_DETERMINED = 50.0


def probe_of_form(form: float, *, scanning: bool = False) -> ProbeSizes:
    """The noise and the lobing with which a simulated form test gives `form` on average."""
    lobing = form / (_RANGE_OF_SCANNING if scanning else _RANGE_OF_PROBING)
    return ProbeSizes(
        noise=_NOISE_TO_LOBING * lobing,
        even_lobes=math.sqrt(1 - _ODD_SHARE) * lobing,
        odd_lobes=math.sqrt(_ODD_SHARE) * lobing,
    )


def noise_of_repeatability(largest_range: float) -> float:
    """The noise of a point, from the largest range R0 of three repeated lengths."""
    return largest_range / _LARGEST_RANGE / math.sqrt(NOISE_IN_LENGTH)


def rotation_of_e150(largest_error: float) -> float:
    """The ram's rotation, from the largest error of the length test with an offset."""
    return math.sqrt(ROTATION_SHARE) * largest_error / _LARGEST_OF_E150 / TESTED_OFFSET


def _classes(lengths: Floats) -> tuple[Mask, Mask, Mask]:
    """The results of the shortest fifth of the lengths, of the next fifth, and the rest.

    Lines may have gauges of their own. All results of one gauge are in one class.
    """
    gauges = gauge_numbers(lengths)
    counts = np.bincount(gauges)
    fifth = (_LENGTHS * (np.cumsum(counts) - counts) // len(lengths))[gauges]
    return fifth == 0, fifth == 1, fifth > 1


def constant_of(test: LengthTestTable) -> float:
    """The standard uncertainty of a short length: the rms error of the shortest gauge.

    Repeats share their line's error, so the lines are the sample. Student's t allows for how few they are.
    """
    from scipy.special import stdtrit

    shortest, _, _ = _classes(test.lengths)
    widening = float(stdtrit(test.lines, 0.975) / stdtrit(1e9, 0.975))
    return widening * math.sqrt(test.mean_squares[shortest].mean())


def geometry_of_lengths(test: LengthTestTable, untested: GeometrySizes) -> GeometrySizes:
    """The geometry errors. What the test's lines do not determine is at least as large as in `untested`.

    The shortest gauge gives the short waves, and the next one the waves. The longer ones give scale and squareness.
    """
    lengths, squares, directions = test.lengths, test.mean_squares, test.directions
    short, middle, long = _classes(lengths)
    if not (middle.any() and long.any()):  # too few gauges to tell waves from scales
        longest = long if long.any() else lengths >= np.median(lengths)
        found = GeometrySizes(waves=math.sqrt(squares[longest].mean()), wave_reach=float(lengths.max()))
        return found.at_least(untested)
    if directions is None:
        linear = _linear_without_directions(lengths[long], squares[long])
        determined = np.full(6, test.lines >= FULL_LINES)
    else:
        linear = _linear_by_direction(lengths[long], squares[long], directions[long])
        determined = _determined(directions[long])
    linear = np.where(determined, linear, np.maximum(linear, untested.scale + untested.squareness))
    x, y, z, xy, xz, yz = linear.tolist()
    return replace(
        untested,
        scale=(x, y, z),
        squareness=(xy, xz, yz),
        field=0.0 if determined.all() else untested.field,
        local=0.0 if determined.all() else untested.local,
        waves=math.sqrt(squares[middle].mean()),
        wave_reach=float(lengths[middle].mean()),
        short_waves=math.sqrt(_SHORT_WAVES_SHARE * squares[short].mean() / NOISE_IN_LENGTH),
    )


def _slope_terms(directions: Floats) -> Floats:
    """(n, 6): a line's relative error for a unit of each scale error, dᵢ², and of each squareness error, dᵢ dⱼ."""
    return np.hstack([directions**2, directions[:, _PAIRS[0]] * directions[:, _PAIRS[1]]])


def _linear_by_direction(lengths: Floats, squares: Floats, directions: Floats) -> Floats:
    """The three scale and three squareness errors, from the lines that see each.

    Let g be a line's `_slope_terms`, and G the sum of g² over the errors of one kind. If that kind alone causes a
    line's error E, then E² = σ² G L² on average. The lines weigh in this by the error's own g²:

        σ² = Σ g² E² / Σ g² G L².

    One line is a sample of one, and the machine drifts. So σ² is averaged with that of all lines together.
    """
    weights = _slope_terms(directions) ** 2
    of_kind = np.repeat(weights.reshape(-1, 2, 3).sum(axis=2), 3, axis=1)
    pooled = _pooled(lengths, squares)
    expected = (weights * of_kind).T @ lengths**2
    own = np.divide(squares @ weights, expected, out=pooled.copy(), where=expected > 0)
    sizes: Floats = np.sqrt((own + pooled) / 2)
    return sizes


def _linear_without_directions(lengths: Floats, squares: Floats) -> Floats:
    """As `_linear_by_direction` gives them if a full test's errors all come from one kind.

    Scale errors of σ give the three axes a slope of σ, and the four diagonals one of σ/√3. Squareness errors
    show in the diagonals alone, also by σ/√3.
    """
    pooled = _pooled(lengths, squares)
    mean_share = np.repeat([FULL_LINES - _DIAGONALS + _DIAGONALS / 3, _DIAGONALS / 3], 3) / FULL_LINES
    own = pooled[0] / mean_share
    sizes: Floats = np.sqrt((own + pooled) / 2)
    return sizes


def _pooled(lengths: Floats, squares: Floats) -> Floats:
    """The six variances that give every direction the test's mean squared slope."""
    slope = float(squares.sum() / np.sum(lengths**2))
    return np.repeat([slope, 2 * slope], 3)


def _determined(directions: Floats) -> Mask:
    """Which of the six errors a least-squares fit to the slopes of these lines would determine."""
    terms = _slope_terms(np.unique(directions.round(2), axis=0))
    ridge = np.eye(6) / _DETERMINED**2  # gives an undetermined error a variance that is far too large
    determined: Mask = np.diag(np.linalg.inv(terms.T @ terms + ridge)) <= _DETERMINED
    return determined
