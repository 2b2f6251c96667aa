"""A nested variogram for a sample that one isotropic model does not describe.

It is a sum of Gaussian structures, found in two stages.

1. Structures are added one at a time to follow the semivariances at all offsets, in relative terms. Each is the
   best of a list of candidates, and then all ranges and directions are refined.
2. The sills are fitted again, to the semivariances and the sample's null steps together. A size of step whose
   variance is understated gains weight until it no longer is. Structures along x and y are added where that helps.

The sills enter linearly, and come from non-negative least squares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, nnls

from probecast.arrays import Floats, Integers
from probecast.calibration.null_steps import NullSteps
from probecast.fields.empirical_variogram import sums_by_offset
from probecast.fields.nested import NestedVariogram, Structure
from probecast.topography.grids import Raster

_MOST_FREE, _MOST_ALIGNED = 5, 3  # structures from the first stage, and from the second
_WORTHWHILE = 0.88  # a further structure must bring the misfit down to this share
_PERIODIC_WORTHWHILE = 0.85  # and a period must beat the best structure without one by this much
_CLOSE_ENOUGH = 0.02  # a relative misfit that needs no further structure
_OFFSET_RATIO = 1.35  # from one fitted offset to the next
_SHORTEST, _LONGEST = 2.0, 30.0  # ranges: in pixels, and in the longest offset
# In the longest offset. A structure that is wider in all directions is a mere plane here, so its sill is unknown.
_WIDEST = 1.0
_CANDIDATE_RANGES, _CANDIDATE_PERIODS = 12, 4
_SHORTEST_PERIOD, _FEWEST_PERIODS = 4, 3  # pixels; and periods in half of the sample
_PERIOD_PLAY = 0.1  # the share by which one refinement may change a period
# A semivariance is good to about this share at the shortest offset, and to the second share at the longest.
_NEAR_ERROR, _FAR_ERROR = 0.05, 0.3
_REWEIGHTINGS, _GAIN = (
    14,
    1.6,
)  # how often the weight of an understated size of step grows, and by what factor


@dataclass(frozen=True)
class _Offsets:
    """Semivariances, as shares of the variance, at offsets that thin out with their length."""

    x: Floats
    y: Floats
    semivariances: Floats
    weights: Floats  # of the relative misfits; their squares sum to one
    lay: float  # the direction in which the semivariances are least
    periods: tuple[float, ...]  # the strongest across it
    pixel: float
    longest: float

    def column(self, structure: Structure) -> Floats:
        """What a structure adds to the weighted relative semivariances."""
        added: Floats = (structure.sill - structure.covariance(self.x, self.y)) * self.of_nugget
        return added

    @property
    def of_nugget(self) -> Floats:
        return self.weights / self.semivariances

    def design(self, structures: Sequence[Structure]) -> Floats:
        return np.column_stack([self.of_nugget, *map(self.column, structures)])

    def misfits(self, structures: Sequence[Structure]) -> Floats:
        design = self.design(structures)
        misfits: Floats = design @ _sills(design, self.weights) - self.weights
        return misfits


def fit_nested(layers: Sequence[Floats], raster: Raster, null_steps: NullSteps) -> NestedVariogram:
    """The nested variogram of the residuals `layers`, each (n,), with its largest structure first."""
    variance = float(np.mean([layer.var() for layer in layers]))
    offsets = _offsets(layers, raster, variance)
    structures, sills = _with_null_steps(_free_structures(offsets), offsets, null_steps, variance)
    found = [
        _turned(replace(each, sill=variance * float(sill)))
        for each, sill in zip(structures, sills[1:], strict=True)
        if sill > 0
    ]
    found.sort(key=lambda each: -each.sill)
    return NestedVariogram(tuple(found or [replace(structures[0], sill=0.0)]), variance * float(sills[0]))


def _sills(design: Floats, wanted: Floats) -> Floats:
    """Non-negative least squares. The columns are scaled alike first, since a long range gives a tiny one."""
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    sills: Floats = nnls(design / sizes, wanted, maxiter=100 * len(sizes))[0] / sizes
    return sills


def _turned(structure: Structure) -> Structure:
    """The same structure with its lay along the longer range, and between 0 and 180°."""
    if structure.period is None and structure.across > structure.range:
        lay = structure.lay + math.pi / 2
        structure = replace(structure, range=structure.across, across=structure.range, lay=lay)
    return replace(structure, lay=structure.lay % math.pi)


def _offsets(layers: Sequence[Floats], raster: Raster, variance: float) -> _Offsets:
    # The search magnifies a difference in the last digits, such as a change of unit leaves, to several per cent.
    # So it starts from rounded steps and semivariances.
    step_y, step_x = (float(f"{step:.9g}") for step in raster.steps)
    down, across = (count // 2 for count in raster.size)
    counts, squares = sums_by_offset(layers, raster.size, raster.cells, down, across)
    by_offset = (squares / np.maximum(2 * counts, 1) / variance).astype(np.float32).astype(float)

    def cells(x: Floats, y: Floats) -> tuple[Integers, Integers]:
        """The nearest offsets on the grid. An offset and its opposite are the same pairs."""
        rows, columns = np.rint(y / step_y).astype(int), np.rint(x / step_x).astype(int)
        signs = np.where((rows < 0) | ((rows == 0) & (columns < 0)), -1, 1)
        return signs * rows, signs * columns

    pixel, radius = min(step_y, step_x), min(down * step_y, across * step_x)
    angles = np.linspace(0, math.pi, 2 * math.ceil(math.pi * radius / pixel) + 2, endpoint=False)[:, None]
    lags = np.linspace(0, radius, 65)[1:]
    rows, columns = cells(lags * np.cos(angles), lags * np.sin(angles))
    lay = float(angles[by_offset[rows, columns + across].mean(axis=1).argmin(), 0])

    lags = np.arange(0, radius, pixel)
    rows, columns = cells(-lags * math.sin(lay), lags * math.cos(lay))
    periods = _strongest_periods(by_offset[rows, columns + across], pixel)

    # The offsets crowd towards the axes and the lay, so that a narrow valley along any of them is resolved.
    longest = math.hypot(down * step_y, across * step_x)
    lags = np.geomspace(pixel, longest, 2 + int(math.log(longest / pixel) / math.log(_OFFSET_RATIO)))
    first, second = (each.ravel() for each in np.meshgrid(*[np.concatenate([-lags, [0], lags])] * 2))
    turned = (first * math.cos(lay) - second * math.sin(lay), first * math.sin(lay) + second * math.cos(lay))
    rows, columns = np.unique(np.hstack([cells(first, second), cells(*turned)]), axis=1)
    inside = (rows <= down) & (np.abs(columns) <= across) & ((rows != 0) | (columns != 0))
    rows, columns = rows[inside], columns[inside]
    known = (counts[rows, columns + across] > 0) & (by_offset[rows, columns + across] > 0)
    rows, columns = rows[known], columns[known]
    x, y = columns * step_x, rows * step_y
    lags = np.hypot(x, y)
    octaves = np.log2(lags / pixel + 1e-6).astype(int)  # each counts alike, however many offsets it holds
    weights = 1 / np.sqrt(np.bincount(octaves)[octaves]) / (_NEAR_ERROR + _FAR_ERROR * lags / longest)
    semivariances = by_offset[rows, columns + across]
    return _Offsets(
        x, y, semivariances, weights / np.linalg.norm(weights), lay, periods, max(step_y, step_x), longest
    )


def _strongest_periods(semivariances: Floats, step: float) -> tuple[float, ...]:
    """The periods of the highest peaks in the spectrum of semivariances that lie `step` apart, from a lag of zero.

    A period must be resolved, and must recur often enough to be more than chance.
    """
    count = len(semivariances)
    covariances = (semivariances.mean() - semivariances) * np.hanning(2 * count)[count:]
    spectrum, cycles = np.fft.rfft(covariances, 16 * count).real, np.fft.rfftfreq(16 * count)
    is_peak = (spectrum > np.roll(spectrum, 1)) & (spectrum > np.roll(spectrum, -1))
    peaks = np.flatnonzero(is_peak & (cycles * count >= _FEWEST_PERIODS) & (cycles <= 1 / _SHORTEST_PERIOD))
    return tuple(step / cycles[peaks[np.argsort(-spectrum[peaks])[:_CANDIDATE_PERIODS]]])


def _candidate_ranges(offsets: _Offsets) -> Floats:
    return np.geomspace(_SHORTEST * offsets.pixel, _LONGEST * offsets.longest / 4, _CANDIDATE_RANGES)


def _most_useful(design: Floats, misfits: Floats, candidates: Floats) -> int:
    """The row of `candidates` that takes most off the `misfits`, beside the columns of `design`."""
    basis = np.linalg.qr(design)[0]
    own = candidates / np.maximum(np.linalg.norm(candidates, axis=1, keepdims=True), 1e-300)
    new = own - own @ basis @ basis.T
    return int(np.argmax(-(new @ misfits) / (np.linalg.norm(new, axis=1) + 1e-6)))


def _free_structures(offsets: _Offsets) -> list[Structure]:
    """The first stage: structures of sill one, in any direction."""
    ranges = _candidate_ranges(offsets).tolist()
    widths = [each for each in ranges if each <= max(_WIDEST * offsets.longest, ranges[0])]
    lays = (0.0, math.pi / 2, offsets.lay, offsets.lay + math.pi / 2)
    plain = [Structure("gaussian", 1.0, a, c, lay) for a in ranges for c in widths if a >= c for lay in lays]
    periodic = [
        Structure("gaussian", 1.0, along, count * period, offsets.lay, period)
        for along in ranges[3::2]
        for period in offsets.periods
        for count in (2, 6, 18)
    ]
    lists = [(each, np.array([offsets.column(one) for one in each])) for each in (plain, periodic) if each]

    found: list[Structure] = []
    misfits = offsets.misfits(found)
    while len(found) < _MOST_FREE:
        design = offsets.design(found)
        trials = [
            _refined([*found, candidates[_most_useful(design, misfits, columns)]], offsets)
            for candidates, columns in lists
        ]
        plain_size, periodic_size = (np.linalg.norm(offsets.misfits(trials[end])) for end in (0, -1))
        trial = trials[-1] if periodic_size < _PERIODIC_WORTHWHILE * plain_size else trials[0]
        before, after = np.linalg.norm(misfits), offsets.misfits(trial)
        if found and (before < _CLOSE_ENOUGH or np.linalg.norm(after) > _WORTHWHILE * before):
            break
        found, misfits = trial, after
    return found


def _refined(structures: list[Structure], offsets: _Offsets) -> list[Structure]:
    """The structures with the ranges, lays and periods that fit best, from these as a start.

    The unknowns of each are the logarithms of its ranges in pixels, its lay, and the logarithm of its period's change.
    """
    pixel = offsets.pixel

    def read(unknowns: Floats) -> list[Structure]:
        found = []
        for start, (along, across, lay, stretch) in zip(
            structures, unknowns.reshape(-1, 4).tolist(), strict=True
        ):
            period = start.period and start.period * math.exp(stretch)
            found.append(
                Structure("gaussian", 1.0, pixel * math.exp(along), pixel * math.exp(across), lay, period)
            )
        return found

    def misfits(unknowns: Floats) -> Floats:
        return offsets.misfits(read(unknowns))

    shortest, longest = math.log(_SHORTEST), math.log(_LONGEST * offsets.longest / pixel)
    widest = math.log(_WIDEST * offsets.longest / pixel)
    rows = [
        (
            (math.log(each.range / pixel), shortest, longest),
            (math.log(each.across / pixel), shortest, longest if each.period else widest),
            (each.lay, -np.inf, np.inf),
            (0.0, -_PERIOD_PLAY, _PERIOD_PLAY),
        )
        for each in structures
    ]
    start, lower, upper = np.reshape(rows, (-1, 3)).T
    upper = np.maximum(upper, lower + 1e-3)
    solution = least_squares(
        misfits,
        np.clip(start, lower, upper),
        bounds=(lower, upper),
        x_scale="jac",
        ftol=1e-2,
        max_nfev=15,
    )
    return read(solution.x)


def _with_null_steps(
    structures: list[Structure], offsets: _Offsets, null_steps: NullSteps, variance: float
) -> tuple[list[Structure], Floats]:
    """The second stage: the structures with any that are added, and the nugget and their sills."""
    found = null_steps.mean_squares / variance
    of_steps = np.column_stack([null_steps.of_nugget(), *map(null_steps.of_structure, structures)])
    design = np.vstack([offsets.design(structures), of_steps / found[:, None]])
    ranges = _candidate_ranges(offsets)
    aligned = [Structure("gaussian", 1.0, x, y) for x in ranges.tolist() for y in ranges.tolist()]
    on_steps = np.maximum(null_steps.of_aligned(ranges).reshape(len(aligned), -1), 0.0) / found
    candidates = np.hstack([[offsets.column(each) for each in aligned], on_steps])
    candidates[[min(each.range, each.across) > _WIDEST * offsets.longest for each in aligned]] = 0.0
    independent = np.array([size.independent for size in null_steps.sizes])

    sills, weights, misfits = _never_understating(design, offsets.weights, independent)
    for _ in range(_MOST_ALIGNED):
        active = design[:, sills > 0] * weights[:, None]
        best = _most_useful(active, misfits * weights, candidates * weights)
        wider = np.column_stack([design, candidates[best]])
        trial = _never_understating(wider, offsets.weights, independent)
        if _loss(trial[2], len(found)) > _WORTHWHILE * _loss(misfits, len(found)):
            break
        design, structures, (sills, weights, misfits) = wider, [*structures, aligned[best]], trial
    return structures, sills


def _never_understating(design: Floats, wanted: Floats, independent: Floats) -> tuple[Floats, Floats, Floats]:
    """The sills, each row's last weight, and each row's unweighted misfit.

    The first rows of `design` should give `wanted`. The others are null steps, which should give at least one.
    A size of which only n steps are `independent` may be large by chance, so n / (n + 1) will do for it.
    """
    count = len(design) - len(wanted)
    targets = np.concatenate([wanted, np.ones(count)])
    enough = independent / (independent + 1)
    urgency, ratios = enough / math.sqrt(count), np.ones(count)
    for _ in range(_REWEIGHTINGS):
        # A step that is small by chance must not pull the model down, so an excess counts as a share of the model.
        weights = np.concatenate([np.ones(len(wanted)), urgency / np.maximum(ratios, 1.0)])
        sills = _sills(design * weights[:, None], targets * weights)
        ratios = design[len(wanted) :] @ sills
        urgency = np.where(ratios < enough, _GAIN * urgency, urgency)
    return sills, weights, design @ sills - targets


def _loss(misfits: Floats, count: int) -> float:
    """The semivariances' relative misfit and the last `count` rows' logarithmic one, in quadrature."""
    of_steps = np.log(np.maximum(1 + misfits[-count:], 1e-6))
    return math.sqrt(float(np.sum(misfits[:-count] ** 2) + np.mean(of_steps**2)))
