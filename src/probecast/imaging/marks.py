"""The marks of a line scale, between its alignment lines where it has them.

The image is reduced to its darkness against the ground, and rotated until the marks stand upright. A band is a
range of rows that the same marks cross. The best band has many evenly spaced marks, and its marks' edges are
the outline.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Integers, Mask
from probecast.geometry.spacing import first_uneven
from probecast.imaging.edges import Segments
from probecast.imaging.image import Box, Image, pixel_noise, runs_of
from probecast.imaging.outline import LARGEST_DRIFT, Outline
from probecast.messages import warning

SHORTEST_MARK = 12  # px
MAX_MARKS = 2000
_SEGMENTS = 8  # along each edge, at most
_SMOOTHING, _GRADIENT_SMOOTHING = 0.8, 1.5  # px
_WIDEST, _LEAST_WINDOW = (1 / 8, 1 / 2), 15  # of the region, and px: marks are looked for up to these widths
_NOISE_FLOOR = 6  # pixel noises by which a mark stands out at least
_BRIGHT_MARKS = 1.3  # marks are bright if the brightness reaches this many times further up than down
_ON_MARK = 0.55  # the darkness of a mark
# Further levels: for marks whose blur fills the gaps, and for thin ones that are pale beside their crossings.
_ON_BLURRED_MARK, _ON_PALE_MARK = (0.7, 0.85), 0.4
_CLEARLY_BETTER = 1.3  # the factor by which a further level's score must beat the best so far
_ON_LINE = 0.2  # the darkness of an alignment line, which may be faint
_SHORTEST_STROKE = 7  # rows: anything shorter is not counted as a mark
_STRETCHES_TRIED = 8  # the longest ranges of rows, for each count of marks
_BEYOND = 4  # rows past a band's end: if those lie outside the view, it has cut the marks
_WIDEST_MARK = 5  # times the median width
_SLENDER, _SLENDER_ALONE = 1.5, 3.0  # a mark's least length over its width; more if it is the only one
_ALONE = 0.01  # counts for the number of gaps, squared, in the score of a single mark
_PRESENT = 0.85  # the share of the marks that must cross a row of their band
# A band's score is multiplied by these if it lies between alignment lines, and if its marks stand upright.
_ENCLOSED_BONUS, _UPRIGHT_BONUS = 10, 4


@dataclass(frozen=True)
class _Band:
    """Marks in the upright view: they stand along its rows, from `top` to before `bottom`."""

    top: int
    bottom: int
    marks: Integers  # (n, 2): each one's first column, and one past its last
    guides: tuple[float, ...]  # the rows of the alignment lines' inner edges
    score: float
    is_cut: bool  # whether the marks run on beyond the view
    slope_width: float  # px: the darkness over its steepest slope, at the marks' edges


def find_marks(image: Image, box: Box) -> Outline:
    """The outline of the marks in `box`, numbered from the left, or from the top if they lie nearer to horizontal."""
    pixels = image.pixels[box.slices]
    narrowest = 0.0
    for widest in _WIDEST:
        window = max(int(widest * max(pixels.shape)), _LEAST_WINDOW)
        darkness, dark = _darkness(pixels, image.step, window)
        angle = _direction(darkness)
        across = np.array([np.cos(angle), np.sin(angle)])
        axes = np.array([across, [-across[1], across[0]]])
        upright, corner = _upright(darkness, axes)
        # Two marks between two alignment lines look the same either way round; then the upright ones count.
        options = [(_best_band(upright), axes, _UPRIGHT_BONUS), (_best_band(upright.T), axes[::-1], 1)]
        bands = [
            (band, frame, band.score * bonus)
            for band, frame, bonus in options
            if band and np.diff(band.marks).min() > narrowest
        ]
        if bands:
            band, frame, _ = max(bands, key=lambda option: option[2])
            return _outline(image, band, frame, corner + box.corner, dark)
        narrowest = window / 2  # what a wider window shows of narrower marks is only uneven light and noise
    raise image.nothing_found(
        f"no marks found: a line scale needs one or more parallel lines, {SHORTEST_MARK} px long or more"
    )


def _darkness(pixels: Floats, step: float, window: int) -> tuple[Floats, bool]:
    """How much each pixel stands out from the ground, with 1 for a mark; and whether marks are dark."""
    smooth = ndimage.gaussian_filter(pixels, _SMOOTHING)
    dark = _marks_are_dark(smooth)
    # The ground is the image with everything narrower than the window filled in.
    fill = ndimage.grey_closing if dark else ndimage.grey_opening
    ground = fill(smooth, (window, window), mode="nearest")
    depth = np.abs(ground - smooth)
    floor = _NOISE_FLOOR * pixel_noise(pixels, step)
    if not (depth > floor).any():
        return np.zeros_like(depth), dark
    typical = float(np.quantile(depth[depth > max(floor, 0.3 * depth.max())], 0.8))
    # Dividing by the deepest pixel nearby evens out the light. Far from any mark, the lower limit keeps noise small.
    deepest = np.maximum(ndimage.maximum_filter(depth, window // 2), max(0.5 * typical, floor))
    return depth / deepest, dark


def _marks_are_dark(smooth: Floats) -> bool:
    """Whether the marks are darker than the ground. If that is unclear, they are.

    Marks cover less than the ground does, so they lie further from the median, once a quadratic has taken out the
    uneven light.
    """
    coarse = smooth[:: len(smooth) // 200 + 1, :: smooth.shape[1] // 200 + 1]
    y, x = (np.indices(coarse.shape).reshape(2, -1).T / coarse.shape).T
    terms = np.stack([x**0, x, y, x * x, x * y, y * y], axis=1)
    values = coarse.ravel()
    low, middle, high = np.quantile(values - terms @ np.linalg.lstsq(terms, values)[0], [0.001, 0.5, 0.999])
    return bool(high - middle < _BRIGHT_MARKS * (middle - low))


def _direction(darkness: Floats) -> float:
    """The angle, within ±45°, at which most edges run or cross.

    As complex numbers, gradients that differ by right angles have fourth powers of the same direction.
    """
    du = ndimage.gaussian_filter(darkness, _GRADIENT_SMOOTHING, order=(0, 1))
    dv = ndimage.gaussian_filter(darkness, _GRADIENT_SMOOTHING, order=(1, 0))
    slope = du + 1j * dv
    size = np.abs(slope)
    strong = slope[size > 0.3 * size.max()]
    fourfold = strong**4 / np.abs(strong) ** 2
    mean = fourfold.sum()
    for spread in (1.0, 0.5):  # numerals and dust point elsewhere
        mean = fourfold[np.abs(np.angle(fourfold * np.conj(mean))) < spread].sum()
    return float(np.angle(mean)) / 4


def _upright(darkness: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """The darkness on a grid along `axes`, negative outside the image, and that grid's first point."""
    last = np.array(darkness.shape[::-1]) - 1
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * last @ axes.T
    low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
    shape = (int(high[1] - low[1]) + 1, int(high[0] - low[0]) + 1)
    upright = ndimage.affine_transform(
        darkness, axes[::-1, ::-1].T, (low @ axes)[::-1], shape, order=1, cval=-1
    )
    return upright, low @ axes


def _best_band(darkness: Floats) -> _Band | None:
    """The band of the highest score in an upright view, if there is any."""
    thick = ndimage.maximum_filter1d(darkness, 5, axis=0)  # so that a bowed line still fills a row
    best = _band_in(darkness > _ON_MARK, thick)
    for level in (*_ON_BLURRED_MARK, _ON_PALE_MARK):
        if level == _ON_PALE_MARK and best and len(best.marks) > 1:
            break
        band = _band_in(darkness > level, thick)
        if band and (best is None or band.score > _CLEARLY_BETTER * best.score):
            best = band
    return best


def _band_in(mask: Mask, thick: Floats) -> _Band | None:
    """The band of the highest score, where `mask` says what is dark enough for a mark."""
    cores = ndimage.minimum_filter1d(mask, _SHORTEST_STROKE, axis=0)
    strokes = ndimage.maximum_filter1d(cores, _SHORTEST_STROKE, axis=0)
    # How many strokes cross each row. Within a band, that number stays the same.
    counts = ndimage.median_filter((strokes[:, 1:] & ~strokes[:, :-1]).sum(axis=1), _SHORTEST_STROKE)
    bands = []
    for count in np.unique(counts[(counts >= 1) & (counts <= MAX_MARKS)]):
        stretches = runs_of(counts == count)
        longest_first = np.argsort(stretches[:, 0] - stretches[:, 1])
        for top, bottom in stretches[longest_first[:_STRETCHES_TRIED]]:
            if bottom - top >= SHORTEST_MARK // 2 and (band := _grow(mask, thick, top, bottom)):
                bands.append(band)
    return max(bands, key=lambda band: band.score, default=None)


def _grow(mask: Mask, thick: Floats, top: int, bottom: int) -> _Band | None:
    """The marks that cross these rows, followed up and down to their ends or to an alignment line."""
    marks = runs_of(mask[top:bottom].mean(axis=0) > 0.5)
    if not len(marks):
        return None
    widths = marks[:, 1] - marks[:, 0]
    # A whole mark has ground on both sides, which lies within the view and within the image.
    beside = np.clip(np.add(marks, [-1, 0]), 0, mask.shape[1] - 1)
    whole = thick[(top + bottom) // 2, beside].min(axis=1) >= 0
    whole &= (marks[:, 0] > 0) & (marks[:, 1] < mask.shape[1])
    marks = marks[whole & (widths < _WIDEST_MARK * np.median(widths))]
    if not len(marks):
        return None

    # The stretches of rows in which the marks are present, and no line crosses them.
    middles = marks.sum(axis=1) // 2
    near = np.clip(middles[:, None] + [-2, -1, 0, 1], 0, mask.shape[1] - 1)
    present = mask[:, near].any(axis=2).mean(axis=1) > _PRESENT
    guide = _crossing_rows(thick, marks, slice(top, bottom))
    stretches = runs_of(ndimage.median_filter(present, 5) & ~guide)
    overlap = np.minimum(stretches[:, 1], bottom) - np.maximum(stretches[:, 0], top)
    padded = np.pad(guide, 1)
    between = padded[stretches[:, 0]] & padded[stretches[:, 1] + 1]  # a line just above, and one just below
    # Without alignment lines, a mark must also be clearly longer than it is wide.
    slender = _SLENDER if len(marks) > 1 else _SLENDER_ALONE
    shortest = np.where(between, SHORTEST_MARK, max(SHORTEST_MARK, slender * float(np.median(widths))))
    usable = (overlap > 0) & (stretches[:, 1] - stretches[:, 0] >= shortest)
    if not usable.any():
        return None

    # A stretch between alignment lines beats any other. After that, the overlap with the given rows decides.
    merit = np.where(between, overlap + len(mask), overlap)
    best = np.argmax(np.where(usable, merit, 0))
    top, bottom = int(stretches[best, 0]), int(stretches[best, 1])
    enclosed = between[best]
    # A single mark must be as narrow all along, which the cap of a disc is not.
    if len(marks) == 1 and mask[top:bottom, np.clip(marks[0] + [-3, 2], 0, mask.shape[1] - 1)].mean() > 0.25:
        return None
    gaps = np.diff(middles)
    regular = (np.abs(gaps - np.median(gaps)) <= 0.1 * np.median(gaps) + 1).sum() if len(gaps) else 0
    score = max(regular**2, _ALONE) * np.sqrt(bottom - top) * (_ENCLOSED_BONUS if enclosed else 1)
    guides = (top - 2.5, bottom + 1.5) if enclosed else ()  # `thick` widened the lines by two rows
    profile = np.maximum(thick[top:bottom].mean(axis=0), 0)[max(marks[0, 0] - 4, 0) : marks[-1, 1] + 4]
    slope_width = profile.max() / max(np.abs(np.diff(profile)).max(), 1e-3)
    padded_rows = np.pad(thick[:, middles], ((_BEYOND, _BEYOND), (0, 0)), constant_values=-1)
    beyond = padded_rows[[top, bottom + 2 * _BEYOND - 1]]
    is_cut = not enclosed and bool((beyond < 0).any())
    return _Band(top, bottom, marks, guides, float(score), is_cut, float(slope_width))


def _crossing_rows(darkness: Floats, marks: Integers, plain: slice) -> Mask:
    """The rows in which a line, even a faint one, runs through the gaps between the marks.

    In such a row, nearly all of the gaps' middles are darker than they are in the `plain` rows.
    """
    if len(marks) == 1:
        return np.zeros(len(darkness), dtype=bool)
    columns = marks[:-1, 1, None] + (marks[1:, 0] - marks[:-1, 1])[:, None] * np.linspace(0.3, 0.7, 5)
    gaps = darkness[:, columns.ravel()[:: len(marks) // 40 + 1].astype(int)]
    return np.asarray(np.quantile(gaps - np.median(gaps[plain], axis=0), 0.15, axis=1) > _ON_LINE)


def _outline(image: Image, band: _Band, axes: Floats, corner: Floats, dark: bool) -> Outline:
    """Segments along both edges of each mark. The upright view has these `axes`, and starts at `corner`."""
    widths = band.marks[:, 1] - band.marks[:, 0]
    gaps = band.marks[1:, 0] - band.marks[:-1, 1]
    room = max(min(float(np.median(widths)), float(np.median(gaps)) if len(gaps) else np.inf) / 2, 1.5)
    length = float(band.bottom - band.top)
    # Clear of the marks' ends and the alignment lines, and of their blur.
    length -= 2 * min(length / 4, max(3, length / 12, band.slope_width))
    count = int(np.clip(min(length // 5, 300 // len(widths)), 3, _SEGMENTS))
    per_segment = max(3, int(length / count - 1) // 2 * 2 + 1)  # odd, so that one station is the middle
    rows = (band.top + band.bottom - 1) / 2 + np.arange(count * per_segment) - (count * per_segment - 1) / 2
    columns = band.marks - 0.5  # an edge lies between two pixels
    # (marks, segments, side, stations, 2)
    stations = corner + columns[:, None, :, None, None] * axes[0] + rows.reshape(count, 1, -1, 1) * axes[1]
    normals = np.array([-1, 1])[:, None, None] * (1 if dark else -1) * axes[0] + np.zeros_like(stations)
    usable = image.holds(stations, margin=min(room, 8.0) + 1).all(axis=(2, 3)).mean(axis=1) > 0.5
    if not usable.any():
        raise image.nothing_found("no marks found that are clear of the image's border")
    warnings = []
    if not usable.all():
        text = f"{(~usable).sum()} of the marks lie too near the border, and are not counted"
        warnings.append(warning("marks-near-border", text))
    pitches = np.diff(columns[usable].mean(axis=1))
    if (uneven := first_uneven(pitches)) is not None:
        text = f"the marks are unevenly spaced after mark {uneven}; check their numbers in the report"
        warnings.append(warning("marks-uneven", text))
    return Outline(
        Segments(*(a[usable].reshape(-1, per_segment, 2) for a in (stations, normals))),
        room,
        light_degree=min(4, int(usable.sum()) - 1),
        marks=np.repeat(np.arange(usable.sum()), 2 * count),
        guides=_guides(band, axes, corner, dark),
        is_cut=band.is_cut,
        drift=int(min(LARGEST_DRIFT, 0.4 * pitches.min(initial=np.inf))),
        messages=tuple(warnings),
    )


def _guides(band: _Band, axes: Floats, corner: Floats, dark: bool) -> Segments | None:
    """One segment along the inner edge of each alignment line, if the band has them."""
    if not band.guides:
        return None
    columns = np.linspace(band.marks[0, 0], band.marks[-1, 1], 120)
    stations = corner + columns[:, None] * axes[0] + np.array(band.guides)[:, None, None] * axes[1]
    normals = np.array([1, -1])[:, None, None] * (1 if dark else -1) * axes[1] + np.zeros_like(stations)
    return Segments(stations, normals)
