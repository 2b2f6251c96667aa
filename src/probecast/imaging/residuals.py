"""What the edge points' residuals say of their errors, beyond the noise of single pixels.

Noise that neighbouring pixels share, compression and a ragged edge all make the points scatter, and not
independently. What counts for a fitted line or circle is the scatter's power at long wavelengths. So the residuals are
split into orthonormal waves along the edge, and the mean square of the longest ones is taken as the variance of
independent points that would disturb a fit as much. It is widened by Student's t, since those waves are few.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probecast.arrays import Floats, Integers, Mask
from probecast.imaging.image import MAD_TO_SIGMA

_ENOUGH = 20  # waves of all marks together, after which no shorter ones are taken
_MOST_ORDERS = 4  # of one mark
_POOLED = 4  # the weight, in waves, of all marks' mean square in that of one mark
_SIGNIFICANT = 0.99  # the level of the F-tests
# A slanting mark's next stretch lies so far off that each stretch's variance is this many times the slant's power.
_OF_A_SLANT = 6.0
_FEWEST_SHARING = 8  # marks, from which slants are compared along the scale
_SHORTEST_WAVE = 24.0  # px, on a circle or a line
_FEWEST_WAVES, _MOST_WAVES = 12, 40
_FORM = 4.0  # robust standard deviations, beyond which a wave is form that the points resolve


@dataclass(frozen=True)
class Scatter:
    """The errors of n edge points that their residuals show, in px."""

    variance: Floats  # (n,): of a point; on a mark, of the middle between a pair of points
    of_width: Floats  # (n,): the variance of half the distance between that pair
    modes: Floats  # (k, n): errors that neighbouring marks share, along the scale


def of_marks(points: Floats, marks: Integers, *, are_cut: bool) -> Scatter:
    """The scatter of a scale's `points` (n, 2), which come in pairs.

    A mark's slant against the others counts, as does its bow: another stretch of it would give another place. If the
    marks `are_cut` by the region, their slants are also followed into the next stretch, which was not seen.
    """
    pairs = (points @ [1, 1j]).reshape(-1, 2)
    spans = pairs[:, 1] - pairs[:, 0]
    turned = pairs / np.exp(1j * np.angle(spans.sum()))  # the marks now run along the imaginary axis
    along, centres, halves = turned.mean(axis=1).imag, turned.mean(axis=1).real, np.abs(spans) / 2
    members = [np.flatnonzero(marks[::2] == mark) for mark in np.unique(marks)]
    members = [rows for rows in members if len(rows) > 1]
    orders = int(np.clip(-(-_ENOUGH // max(len(members), 1)), 2, _MOST_ORDERS))
    # (marks, orders, pairs). A mark with few points has no high orders, and zeros in their place.
    waves = np.zeros((len(members), orders, len(pairs)))
    for own, rows in zip(waves, members, strict=True):
        polynomials = _polynomials(along[rows], min(orders, len(rows) - 1))[:, 1:]
        own[: polynomials.shape[1], rows] = polynomials.T * np.sign(along[rows] @ polynomials[:, 0])
    present, slants = np.asarray(waves.any(axis=2)), waves[:, 0] @ along
    if len(members):  # the slant that all share is the scale's own direction
        centres = centres - along * (slants @ waves[:, 0] @ centres) / (slants @ slants)
    of_centres = waves @ centres
    variances = np.zeros((2, len(pairs)))
    most = _OF_A_SLANT if are_cut else 1.0
    shared = np.sqrt(most) * _shared_slants(of_centres[:, 0])
    modes = np.zeros((len(shared), len(pairs)))
    each = np.array([_variances(of_centres, present, 1, most), _variances(waves @ halves, present, 0, most)])
    for number, rows in enumerate(members):
        variances[:, rows] = each[:, number, None]
        modes[:, rows] = shared[:, number, None] / np.sqrt(len(rows))
    variance, of_widths = np.repeat(variances, 2, axis=1)
    return Scatter(variance, of_widths, np.repeat(modes, 2, axis=1))


def _variances(terms: Floats, present: Mask, fitted: int, most: float) -> Floats:
    """Each mark's variance, from the `terms` (marks, orders) of its waves, less `fitted` degrees of freedom in all.

    Where slants are significantly larger than bows, the power is still rising towards longer waves, and is
    extrapolated by one more such step, up to the factor `most`.
    """
    dof = int(present.sum()) - fitted
    if dof < 1:
        return np.zeros(len(terms))
    squares = terms**2
    pooled = squares.sum() / dof
    own = np.maximum(pooled, (_POOLED * pooled + squares.sum(axis=1)) / (_POOLED + present.sum(axis=1)))
    of_slants, of_bows = len(terms) - fitted, int(present[:, 1:].sum())
    if of_slants and of_bows and squares[:, 1:].any():
        slant, bow = squares[:, 0].sum() / of_slants, squares[:, 1:].sum() / of_bows
        if slant > bow * special.fdtri(of_slants, of_bows, _SIGNIFICANT):
            own *= slant / pooled * min(slant / bow, most)
    return np.asarray(own * _student(dof) ** 2)


def _shared_slants(slants: Floats) -> Floats:
    """Patterns (k, marks) for slants that neighbouring marks share, as from a ruling engine or a tilted scale.

    They are the cosine waves along the scale, in those octaves that hold significantly more than the shortest waves.
    """
    count = len(slants)
    if count < _FEWEST_SHARING:
        return np.empty((0, count))
    waves = np.sqrt(2 / count) * np.cos(np.pi * np.arange(count)[:, None] * (np.arange(count) + 0.5) / count)
    squares = (waves @ slants) ** 2
    short = squares[count // 2 :]
    patterns, first = [np.empty((0, count))], 1
    while (end := min(2 * first + 1, count // 2)) > first:
        power = squares[first:end].mean()
        if power > short.mean() * special.fdtri(end - first, len(short), _SIGNIFICANT):
            size = np.sqrt(power - short.mean()) * _student(end - first)
            patterns.append(size * waves[first:end])
        first = end
    return np.concatenate(patterns)


def of_contour(points: Floats, *, is_round: bool) -> Scatter:
    """The scatter of a circle's or a line's `points` (n, 2), which are in order.

    Single waves that stand out, such as lobes or a bow, are form that is measured, and no error.
    """
    z = points @ [1, 1j]
    z = z - z.mean()
    spacing = float(np.median(np.abs(np.diff(z))))
    fitted = 3 if is_round else 2
    count = int(np.clip(2 * len(z) * spacing / _SHORTEST_WAVE, _FEWEST_WAVES, _MOST_WAVES))
    count = min(fitted + count, len(z))
    if is_round:
        x, y, _ = np.linalg.lstsq(np.column_stack([z.real, z.imag, np.ones(len(z))]), np.abs(z) ** 2 / 2)[0]
        arms = z - complex(x, y)
        # Harmonics of the angle. On an arc, the first three are still those that the fit has taken out.
        orders = np.arange(1, count // 2 + 1) * np.angle(arms)[:, None]
        harmonics = np.stack([np.cos(orders), np.sin(orders)], axis=2).reshape(len(z), -1)
        angles = np.unwrap(np.angle(arms))
        is_closed = np.ptp(angles) > 1.5 * np.pi
        columns = np.column_stack([np.ones(len(z)), harmonics])[:, :count]
        waves = np.linalg.qr(columns)[0] if is_closed else _polynomials(angles, count - 1)
        residuals = np.abs(arms)
    else:
        turned = z / np.exp(0.5j * np.angle((z * z).sum()))
        waves, residuals = _polynomials(turned.real, count - 1), turned.imag
    terms = residuals @ waves[:, fitted:]
    variance = 0.0
    if len(terms):
        kept = terms[np.abs(terms) <= _FORM * MAD_TO_SIGMA * np.median(np.abs(terms))]
        variance = float(np.mean(kept**2)) * _student(len(kept)) ** 2
    return Scatter(np.full(len(z), variance), np.zeros(len(z)), np.empty((0, len(z))))


def _polynomials(places: Floats, degree: int) -> Floats:
    """Orthonormal polynomials (n, degree + 1) on these places."""
    scaled = (2 * places - places.min() - places.max()) / (np.ptp(places) or 1.0)
    return np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))[0]


def _student(dof: int) -> float:
    """The factor that makes a normal 95 % interval cover, if its variance has `dof` degrees of freedom."""
    return float(special.stdtrit(max(dof, 1), 0.975) / special.ndtri(0.975))
