"""The form deviations that manufacture leaves, as fixed shapes at a random phase.

Each function takes a surface and a generator, and gives the deviation as a function of places, along the
normal and at an arbitrary size. `draw_deviation` gives it its size.
"""

from functools import partial

import numpy as np
from support.physical.surfaces import TURN

ORDERS = range(2, 8)
# Of a dent or a flat at its rim, in spacings of the probed points. No method sees one that fits between them.
WIDTHS = (2, 3)


def lobes(surface, rng, order=None):
    """As a chuck or centreless grinding leaves them. On a ball they fade towards the pole."""
    order, phase = order or rng.choice(ORDERS), rng.uniform(0, TURN)
    if surface.shape == "sphere":
        return lambda places: np.cos(order * places[:, 0] + phase) * np.sin(places[:, 1]) ** order
    return lambda places: np.cos(order * places[:, 0] + phase)


def mixed_lobes(surface, rng):
    """Two or three orders, of which none is negligible."""
    orders = rng.choice(ORDERS, rng.integers(2, 4), replace=False)
    terms = [(rng.uniform(0.3, 1), lobes(surface, rng, order)) for order in orders]
    return lambda places: sum(weight * term(places) for weight, term in terms)


def dent(surface, rng):
    """A raised cosine, into the material or out of it."""
    centre, half_width, sign = _anywhere(surface, rng), rng.uniform(*WIDTHS) / 2, _either_sign(rng)
    return lambda places: (
        sign * np.cos(np.pi * np.minimum(surface.spacings_from(centre, places) / half_width, 1))
    )


def flat(surface, rng):
    """A stretch of less curvature with a sharp rim: a parabola towards the centre, at every height of a bore."""
    centre, half_width = _anywhere(surface, rng), rng.uniform(*WIDTHS) / 2
    if surface.shape == "sphere":
        sign, counted = -1, (1, 1)
    else:
        sign, counted = 1, (1, 0)

    def deviation(places):
        reach = surface.spacings_from(centre * counted, places * counted) / half_width
        return sign * np.maximum(1 - reach**2, 0)

    return deviation


def taper(surface, rng):
    sign = _either_sign(rng)
    return lambda places: sign * places[:, 1]


def barrel(surface, rng):
    """Or its opposite, a waist. On a ball it is a spheroid about any axis."""
    sign = _either_sign(rng)
    if surface.shape == "sphere":
        axis = rng.standard_normal(3)
        return lambda places: sign * (surface.at(places)[1] @ axis) ** 2
    return lambda places: sign * places[:, 1] ** 2


def bow(surface, rng):
    """A bent axis, or a face that is bent about any direction in it."""
    azimuth, sign = rng.uniform(0, TURN), _either_sign(rng)
    if surface.shape == "cylinder":
        return lambda places: (places[:, 1] ** 2 - 0.5) * np.cos(places[:, 0] - azimuth)
    return lambda places: sign * (places @ (np.cos(azimuth), np.sin(azimuth))) ** 2


def twist(surface, rng):
    """A face with opposite corners raised, or an oval bore whose long axis turns by 45° to 90° along it."""
    phase, turn, sign = rng.uniform(0, TURN), rng.uniform(np.pi / 4, np.pi / 2), _either_sign(rng)
    if surface.shape == "cylinder":
        return lambda places: np.cos(2 * places[:, 0] + sign * turn * places[:, 1] + phase)
    return lambda places: sign * places[:, 0] * places[:, 1]


def two_shapes(surface, rng):
    """Two different kinds at once, so that the points may show one and miss the other."""
    kinds = rng.choice(SINGLE_KINDS[surface.shape], 2, replace=False)
    terms = [draw_deviation(surface, kind, rng.uniform(0.2, 1), rng) for kind in kinds]
    return lambda places: sum(term(places) for term in terms)


def _anywhere(surface, rng):
    return rng.choice(surface.dense(edges=False))


def _either_sign(rng):
    return rng.choice((-1, 1))


DEVIATIONS = {f"lobes-{order}": partial(lobes, order=order) for order in ORDERS} | {
    "lobes": lobes,
    "mixed-lobes": mixed_lobes,
    "flat": flat,
    "dent": dent,
    "taper": taper,
    "barrel": barrel,
    "bow": bow,
    "twist": twist,
    "two-shapes": two_shapes,
}
# The deviations that make sense on each shape.
SINGLE_KINDS = {
    "circle": (*(f"lobes-{order}" for order in ORDERS), "mixed-lobes", "flat", "dent"),
    "line": ("bow", "dent"),
    "plane": ("bow", "twist", "dent"),
    "cylinder": ("lobes", "mixed-lobes", "flat", "dent", "taper", "barrel", "bow", "twist"),
    "sphere": ("lobes", "barrel", "flat", "dent"),
}


def draw_deviation(surface, name, peak_to_valley, rng):
    """A deviation of this kind and size, whose mean over the surface is zero."""
    unscaled = DEVIATIONS[name](surface, rng)
    mean = unscaled(surface.dense(edges=False)).mean()
    factor = peak_to_valley / np.ptp(unscaled(surface.dense(edges=True)))
    return lambda places: factor * (unscaled(places) - mean)
