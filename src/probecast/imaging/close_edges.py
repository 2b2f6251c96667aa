"""Edges that lie within the reach of another's blur: narrow lines, crowded marks, thin walls and small dots.

A section is a band across the outline, and some of the edges that it crosses. Its mean profile is fitted with the
model of `blur.py`. Each segment's departure from that mean then gives its edges' departures, by least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Integers, Mask
from probecast.imaging.blur import BLUR_PARAMETERS, BlurFit, Steps, fit_blur
from probecast.imaging.edges import STEP, WIDTH_PER_SIGMA, Segments, pixel_variance
from probecast.imaging.image import MAD_TO_SIGMA, Image, noise_around
from probecast.imaging.survey import Survey, mean_profile, profiles_inside

# In blurs, as a survey finds them. Beyond these distances even a halo moves an edge too little to matter.
CLOSE_MARKS, _CLOSE_EDGE, _SMALL_RADIUS = 16.0, 12.0, 8.0
_REACH, _LEAST_REACH = 14.0, 8.0  # blurs and px: how far a profile runs on beyond its edges
_SURVEYED = 100.0  # px to either side
_MARKS_A_SECTION = 16  # few enough for one blur and a quadratic light
_PATCH = 6  # px along the edge, in which the pixel noise is read
_LEAST_SCALE = 3.0  # px across the edge, since the light and the halo are fitted to long waves
_U_FORM = 1.0  # blurs: the prior of a segment's departure, which only steadies an edge that the border cuts
_MOST_FORM = 2.0  # blurs: the linear solution does not hold for a larger departure


@dataclass(frozen=True)
class Section:
    band: Segments  # (b, k): its normals point along the profile
    origin: float  # the place on the profile of the band's stations
    across: Floats  # (s,)
    steps: Steps
    rows: Integers  # (b, own): the outline's segment for each of the band's, and each own edge


@dataclass(frozen=True)
class Fitted:
    """The edges of an outline's m segments, from the model."""

    points: Floats  # (m, 2)
    noise: Floats  # (m,), px
    pair_correlation: Floats  # (m,): of the noise of a mark's two edges, each along its normal
    found: Mask
    width: float  # px by which the edges move per unit of threshold
    modes: Floats  # (k, m), px along the normals: what the fit leaves open


def scale_sections(image: Image, segments: Segments, marks: Integers) -> tuple[list[Section], bool]:
    """The sections of a line scale, and whether its gaps are narrow. There are none if nothing is narrow."""
    count = int(marks[-1]) + 1
    rows = np.arange(len(marks)).reshape(count, -1, 2).transpose(1, 0, 2).reshape(-1, 2 * count)
    first = segments[rows[:, 0]]
    axis = segments.middle[1] - segments.middle[0]
    axis = axis / np.linalg.norm(axis)
    band = Segments(first.stations, axis + np.zeros_like(first.normals))
    rough = (segments.middle[rows[0]] - segments.middle[0]) @ axis
    rising = segments.normal[rows[0]] @ axis > 0
    survey = Survey.of(image, band, -_SURVEYED, rough[-1] + _SURVEYED)
    places, sigma = survey.steepest(rough, rising, search=min(float(np.diff(rough).min()) / 2, 4.0))
    steps = _with_neighbours(survey, places, rising, sigma, dark=not rising[0])
    spans, within = np.diff(steps.places), steps.own[1:] | steps.own[:-1]
    is_crowded = bool((spans[within & ~steps.entering[:-1]] < CLOSE_MARKS * sigma).any())
    if not is_crowded and np.diff(places)[::2].min() >= CLOSE_MARKS * sigma:
        return [], False
    sections, own = [], np.flatnonzero(steps.own)
    for group in np.array_split(np.arange(len(places)).reshape(count, 2), -(-count // _MARKS_A_SECTION)):
        chosen = np.isin(np.arange(len(steps.own)), own[group])
        sections.append(_section(survey, band, 0.0, replace(steps, own=chosen), rows[:, group.ravel()]))
    return sections, is_crowded


def contour_sections(image: Image, segments: Segments, curvature: float) -> tuple[list[Section], float]:
    """The section of a circle or a line, or none if its edge stands clear; and the px to the next edge."""
    rises = curvature >= 0  # a circle's profile runs outwards
    band = Segments(segments.stations, segments.normals if rises else -segments.normals)
    radius = _radius(band) if curvature else np.inf
    survey = Survey.of(image, band, -min(radius, _SURVEYED), _SURVEYED)
    rising = np.array([rises])
    places, sigma = survey.steepest(np.zeros(1), rising, search=min(2.0, radius / 2))
    others, _ = survey.others(places, rising)
    nearest = float(others[np.abs(others).argmin()]) if len(others) else np.inf
    if abs(nearest) >= _CLOSE_EDGE * sigma and radius >= _SMALL_RADIUS * sigma:
        return [], abs(nearest)
    # The mark is on the narrow side.
    is_before = nearest < 0 or 2 * radius < nearest or abs(nearest) >= _CLOSE_EDGE * sigma
    steps = _with_neighbours(survey, places, rising, sigma, dark=rises == is_before)
    origin = radius if curvature else 0.0
    steps = replace(steps, places=steps.places + origin, is_radial=bool(curvature))
    return [_section(survey, band, origin, steps, np.arange(len(band.stations))[:, None])], abs(nearest)


def _radius(band: Segments) -> float:
    """The R of stations p = centre + R n, by least squares."""
    points, normals = band.stations.reshape(-1, 2), band.normals.reshape(-1, 2)
    fan = normals - normals.mean(axis=0)
    return max(float((points * fan).sum() / (fan * fan).sum()), 1.0)


def _with_neighbours(survey: Survey, own: Floats, rising: Mask, sigma: float, *, dark: bool) -> Steps:
    others, rises = survey.others(own, rising)
    places = np.concatenate([own, others])
    order = np.argsort(places, kind="stable")
    entering = np.concatenate([rising, rises]) != dark
    return Steps(places[order], entering[order], order < len(own), dark, sigma)


def _section(survey: Survey, band: Segments, origin: float, steps: Steps, rows: Integers) -> Section:
    """The section with the samples and the neighbours that lie near the own edges."""
    across, own = survey.across + origin, steps.places[steps.own]
    reach = max(_REACH * steps.sigma, _LEAST_REACH)

    def near(places: Floats, distance: float) -> Mask:
        return np.asarray(np.abs(places[:, None] - own).min(axis=1) <= distance)

    across = across[near(across, reach) & (across > 0 if steps.is_radial else True)]
    kept = steps.own | ((steps.places >= across[0]) & (steps.places <= across[-1]))
    steps = replace(steps, places=steps.places[kept], entering=steps.entering[kept], own=steps.own[kept])
    return Section(band, origin, across, steps, rows)


class CloseEdges:
    """The sections of one outline. The fits to the first image are the start of those to any other."""

    def __init__(self, first: Image, segments: Segments, sections: Sequence[Section]) -> None:
        self._segments, self._sections = segments, list(sections)
        self._fits: list[BlurFit] = []
        self._variances: list[float] = []
        for number, section in enumerate(sections):
            variance = _pixel_variance(first, section)
            fit = self._first_fit(first, section, variance)
            if section.rows.shape[1] == 1:
                # A contour's rough stations scatter about its edge, which would count as blur.
                offsets, _, found = _departures(section, fit, *_profiles(first, section, np.zeros(2)))
                moves = np.where(found, offsets, 0.0)[..., None] * section.band.normals
                self._sections[number] = section = replace(section, band=section.band.moved(moves))
                fit = self._first_fit(first, section, variance)
            self._fits.append(fit)
            self._variances.append(variance)

    @staticmethod
    def _first_fit(image: Image, section: Section, variance: float) -> BlurFit:
        profiles, inside = _profiles(image, section, np.zeros(2))
        variance = max(variance, _scatter(section, profiles, inside))
        variances = variance / (_areas(section) * np.maximum(inside.sum(axis=0), 1))
        return fit_blur(section.steps, section.across, mean_profile(profiles, inside), variances)

    def read(self, image: Image, drift: Floats) -> Fitted:
        """The edges in an image in which the outline has moved by about `drift` (2,)."""
        count = len(self._segments.stations)
        points, noise, correlation = np.zeros((count, 2)), np.zeros(count), np.zeros(count)
        found = np.zeros(count, dtype=bool)
        widths, shared, separate = [], np.zeros((BLUR_PARAMETERS, count)), []
        for section, start, variance in zip(self._sections, self._fits, self._variances, strict=True):
            profiles, inside = _profiles(image, section, drift)
            fit = start.to(mean_profile(profiles, inside))
            offsets, covariances, clear = _departures(section, fit, profiles, inside)
            rows, own, band = section.rows, section.steps.own, section.band
            along = fit.places[own] + offsets - section.origin
            points[rows] = band.middle[:, None] + drift + along[..., None] * band.normal[:, None]
            u = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
            noise[rows], found[rows] = np.sqrt(variance) * u, clear
            if rows.shape[1] > 1:  # the normals of a mark's edges are opposed
                both = -np.diagonal(covariances, 1, axis1=1, axis2=2)[:, ::2] / (u[:, ::2] * u[:, 1::2])
                correlation[rows] = np.repeat(both, 2, axis=1)
            signs = np.sign((self._segments.normal[rows] * band.normal[:, None]).sum(axis=2))
            patterns, of_noise = (each[:, own] for each in fit.modes())
            if rows.shape[1] > 2:
                patterns = np.concatenate([patterns, _between_marks(of_noise)])
            modes = np.zeros((len(patterns), count))
            modes[:, rows] = patterns[:, None] * signs
            shared += modes[:BLUR_PARAMETERS]  # one lens blurs all sections
            separate.append(modes[BLUR_PARAMETERS:])
            widths.append(fit.width)
        return Fitted(
            points, noise, correlation, found, float(np.median(widths)), np.concatenate([shared, *separate])
        )


def _between_marks(of_noise: Floats) -> Floats:
    """Patterns (k, own) for the noise that the centres of crowded marks share, from all its patterns.

    Each mark's own variance is counted elsewhere. Of the covariances between marks, these keep the part that adds.
    """
    centres = (of_noise[:, ::2] + of_noise[:, 1::2]) / 2
    covariance = centres.T @ centres
    sizes, shapes = np.linalg.eigh(covariance - np.diag(np.diag(covariance)))
    adds = sizes > 0.01 * np.diag(covariance).mean()
    shapes = shapes * np.where(shapes[0] < 0, -1, 1)  # so that rounding does not choose their signs
    return np.repeat((shapes[:, adds] * np.sqrt(sizes[adds])).T, 2, axis=1)


def _profiles(image: Image, section: Section, drift: Floats) -> tuple[Floats, Mask]:
    return profiles_inside(image, section.band.moved(drift), section.across - section.origin)


def _areas(section: Section) -> Floats:
    """The px² (s,) that each sample of one segment's profile stands for."""
    stations = section.band.stations
    length = float(np.median(np.linalg.norm(np.diff(stations, axis=1), axis=-1))) * stations.shape[1]
    widening = section.across / section.origin if section.steps.is_radial else np.ones(len(section.across))
    return np.asarray(STEP * length * widening)


def _pixel_variance(image: Image, section: Section) -> float:
    """The pixels' variance beside the own edges. A dot has too little edge for that, so its ground is read."""
    steps, band = section.steps, section.band
    if steps.is_radial and section.origin < _SMALL_RADIUS * steps.sigma:
        centre = (band.stations - section.origin * band.normals).mean(axis=(0, 1))
        return noise_around(image, centre, section.origin + 2 * steps.sigma, 2 * steps.sigma) ** 2
    depths = steps.sigma + np.arange(1, 5) * 0.75
    moves = (steps.places[steps.own] - section.origin)[:, None, None, None] * band.normals
    stations = (band.stations + moves).reshape(-1, *band.stations.shape[1:])
    placed = Segments(stations, np.tile(band.normals, (len(moves), 1, 1)))
    return pixel_variance(image, placed, [depths, -depths], _PATCH)


def _scatter(section: Section, profiles: Floats, inside: Mask) -> float:
    """The pixel variance that would explain how neighbouring segments' profiles differ, at the scale of the blur.

    Unlike `_pixel_variance` it holds all that disturbs the mean profile, the edges' form too.
    """
    scale = max(1.5 * section.steps.sigma, _LEAST_SCALE) / STEP  # samples
    differences = np.diff(profiles, axis=0)
    differences -= differences.mean(axis=1, keepdims=True)  # the light
    smooth = ndimage.gaussian_filter1d(differences, scale, axis=1)
    squares = (smooth**2 * _areas(section))[inside[1:] & inside[:-1]]
    # The filter leaves 1 / (2 √π scale) of a white variance, and a difference has twice that.
    return float(MAD_TO_SIGMA**2 * np.median(squares) * np.sqrt(np.pi) * scale) if len(squares) else 0.0


def _departures(
    section: Section, fit: BlurFit, profiles: Floats, inside: Mask
) -> tuple[Floats, Floats, Mask]:
    """How far each segment's own edges (b, own) lie from the fit's; their covariance for unit pixel noise; and
    which of them can be trusted. Each segment has its own factor for the light.
    """
    fitted, _, moved = fit.model(fit.values)
    sigma, own = fit.width / WIDTH_PER_SIGMA, section.steps.own
    design = np.column_stack([moved, fitted])
    areas = _areas(section)
    weighted = design.T * (areas * inside)[:, None]  # (b, e + 1, s)
    variance = float(np.median(areas / fit.weights)) * len(profiles)  # of a pixel, as the fit weighs it
    ridge = variance * np.diag([*np.full(len(own), (_U_FORM * sigma) ** -2), 1.0])
    inverse = np.linalg.inv(weighted @ design + ridge)
    solution = inverse @ (weighted @ (profiles - mean_profile(profiles, inside))[..., None])
    chosen = np.flatnonzero(own)
    offsets = solution[:, chosen, 0]
    beside = np.abs(section.across[:, None] - fit.places[own]) <= max(sigma, 1.0)  # (s, own)
    is_inside = ~(~inside @ beside) & beside.any(axis=0)
    stayed = np.abs(fit.places - section.steps.places)[own] < 2 * sigma + 2
    found = is_inside & stayed & (np.abs(offsets) < _MOST_FORM * sigma)
    return offsets, inverse[:, chosen[:, None], chosen], found
