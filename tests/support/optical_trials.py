"""Trials of the optical CMM on rendered truth. Each gives, by quantity, its error, U and whether the interval held.

Errors and U are in pixels. The threshold is exact unless a trial calibrates it, so its default hides nothing.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from support.optics import LENSES, PIXEL, Optics, bars, dot

import probecast

# What spoils the pixels, as keys of Optics.
SPOILERS = {
    "white noise": {},
    "correlated noise": {"grain": 1.2},
    "JPEG 75": {"quality": 75, "noise": 1.0},
    "correlated noise and JPEG 75": {"grain": 1.2, "quality": 75},
}
WORST = "correlated noise and JPEG 75"


def judged(instrument, features, asked):
    """`asked` holds each characteristic's table and true value."""
    task = probecast.make_task(
        instrument=instrument,
        features=features,
        characteristics={name: table for name, (table, _) in asked.items()},
    )
    found = probecast.evaluate(task, method="linear").characteristics
    return {
        name: (
            found[name].value / PIXEL - truth,
            found[name].U / PIXEL,
            found[name].interval[0] <= truth * PIXEL <= found[name].interval[1],
        )
        for name, (_, truth) in asked.items()
    }


def _optics(rng, size, blur, lens, spoiler):
    lens = rng.choice(list(LENSES)) if lens == "any" else lens
    return Optics(size, blur, lens, dark=rng.uniform(0.03, 0.25), **SPOILERS[spoiler])


def _slant(rng):
    """Half of all marks follow the pixels and JPEG's blocks, so that nothing averages out along them."""
    return rng.choice([0.0, rng.uniform(-4, 4)])


def _distance(first, last):
    return {"type": "line-distance", "feature": "scale", "lines": [first, last]}


def _width(line):
    return {"type": "line-width", "feature": "scale", "line": line}


def scale(rng, lens="any", spoiler=WORST, blurs=(0.25, 0.25), ragged=0.0):
    """Seven marks, with a blur of `blurs` pitches. A `ragged` mark sways by that many px about its true place."""
    pitch, count = rng.uniform(10, 20), 7
    places = (np.arange(count) - 3 + rng.normal(0, 0.005, count)) * pitch + rng.uniform(-4, 4)
    widths = pitch * rng.uniform(0.3, 0.6) * rng.normal(1, 0.01, count)
    optics = _optics(rng, (int(11 * pitch), 128), pitch * rng.uniform(*blurs), lens, spoiler)
    sway = ndimage.gaussian_filter1d(rng.standard_normal((count, 1000)), 30, mode="wrap")  # over 3 px
    sway = ragged * (sway - sway.mean(axis=1, keepdims=True)) / sway.std()
    image = optics.photograph(bars(places, widths, 100, _slant(rng), sway if ragged else None), rng)
    asked = {
        "end pitch": (_distance(0, 1), places[1] - places[0]),
        "inner pitch": (_distance(3, 4), places[4] - places[3]),
        "end to end": (_distance(0, 6), places[6] - places[0]),
        "mean pitch": ({"type": "mean-pitch", "feature": "scale"}, np.polyfit(range(count), places, 1)[0]),
        "end width": (_width(6), widths[6]),
        "inner width": (_width(2), widths[2]),
    }
    return judged(optics.instrument(), {"scale": {"shape": "line-scale", "images": [image]}}, asked)


def narrow_line(rng, lens="any", spoiler=WORST, bright=False):
    """One line of 2 to 10 px, under a blur of 0.7 to 2 px."""
    width, optics = rng.uniform(2, 10), _optics(rng, (96, 112), rng.uniform(0.7, 2), lens, spoiler)
    line = bars([rng.uniform(-4, 4)], width, 200, _slant(rng))
    image = optics.photograph((lambda z: -line(z)) if bright else line, rng)
    features = {"scale": {"shape": "line-scale", "images": [image]}}
    return judged(optics.instrument(), features, {"width": (_width(0), width)})


def circle(rng, lens="any", spoiler=WORST, diameters=(3, 12), hole=False):
    diameter, centre = rng.uniform(*diameters), complex(*rng.uniform(-4, 4, 2))
    side = int(diameters[1]) + 60
    optics = _optics(rng, (side, side), rng.uniform(0.7, 2), lens, spoiler)
    image = optics.photograph(dot(centre, diameter, hole), rng)
    asked = {
        "diameter": ({"type": "diameter", "feature": "dot"}, diameter),
        "centre": ({"type": "coordinate", "axis": "x", "feature": "dot"}, centre.real),
    }
    return judged(optics.instrument(), {"dot": {"shape": "circle", "images": [image]}}, asked)


def calibrated_diameter(rng, lens="any", spoiler=WORST):
    """A camera with a gamma, whose threshold is calibrated on a disc that is known to 0.03 px. The part is another
    disc or a hole, and the focus changes by a few per cent.
    """
    optics = replace(
        _optics(rng, (176, 176), rng.uniform(0.8, 2.5), lens, spoiler), gamma=rng.uniform(0.6, 1)
    )
    standard, diameter, u = rng.uniform(60, 100), rng.uniform(40, 120), 0.03
    calibration = probecast.calibrate_threshold(
        optics.photograph(dot(complex(*rng.uniform(-4, 4, 2)), standard), rng),
        instrument=optics.instrument(),
        diameter=rng.normal(standard, u) * PIXEL,
        u_size=u * PIXEL,
    )
    later = replace(optics, blur=optics.blur * rng.normal(1, 0.03))
    image = later.photograph(dot(complex(*rng.uniform(-4, 4, 2)), diameter, hole=rng.random() < 0.5), rng)
    asked = {"diameter": ({"type": "diameter", "feature": "dot"}, diameter)}
    return judged(calibration.instrument, {"dot": {"shape": "circle", "images": [image]}}, asked)


class Stage:
    """A stage whose errors are waves along its axes, with scatter. It is known by its MPE, which it just meets."""

    def __init__(self, rng):
        self.rng, self.rotation = rng, rng.normal(0, 5e-4)
        self.linear = rng.normal(0, 1, 3)
        self.waves = rng.normal(0, 0.5, (4, 2)) @ [1, 1j], rng.uniform(100, 600, 4), rng.uniform(0, 7, 4)
        self.constant, self.slope = 0.5, 1e-4  # px, and px a px
        # As in an acceptance test: lengths all over the range, of which the worst uses up the MPE.
        ends = rng.uniform(-500, 500, (105, 2, 2)) @ [1, 1j]
        lengths, errors = np.diff(ends)[:, 0], np.diff(self._errors(ends))[:, 0]
        along = (errors * np.conj(lengths)).real / np.abs(lengths)
        self.gain = 1 / np.max(np.abs(along) / (self.constant + self.slope * np.abs(lengths)))

    def _errors(self, at):
        at = np.asarray(at)
        (a, b, c), (heights, lengths, phases) = self.linear * self.slope * 3, self.waves
        travel = np.stack([at.real, at.real, at.imag, at.imag], axis=-1)
        waves = (heights * np.sin(2 * np.pi * travel / lengths + phases)).sum(axis=-1)
        scatter = self.rng.normal(0, 0.2, (*at.shape, 2)) @ [1, 1j]
        return a * at.real + c * at.imag + 1j * b * at.imag + self.constant * (waves + scatter)

    def view(self, scene, reading):
        place, turn = (
            complex(reading + self.gain * self._errors(reading)),
            complex(np.exp(1j * self.rotation)),
        )
        return lambda z: scene(place + z * turn)

    @property
    def table(self):
        return {"mpe": "0.5 + L/10", "u_rotation": "0.5 mrad"}


def staged(rng):
    """A bore of five fields in six views, two dots far apart, and a scale of three overlapping views."""
    stage, optics = Stage(rng), _optics(rng, (128, 96), 1.2, "any", "white noise")

    def feature(shape, scene, readings):
        images = [optics.photograph(stage.view(scene, reading), rng) for reading in readings]
        positions = [[z.real * PIXEL, z.imag * PIXEL] for z in np.asarray(readings, dtype=complex)]
        return {"shape": shape, "images": images, "positions": positions}

    diameter, ends = rng.uniform(500, 700), rng.uniform(-450, 450, (2, 2)) @ [1, 1j]
    around = diameter / 2 * np.exp(2j * np.pi * (np.arange(6) + rng.random()) / 6)
    places = np.arange(11) * 26.0 - 130 + rng.normal(0, 0.1, 11)
    features = {
        "bore": feature("circle", dot(0, diameter, hole=True), np.round(around)),
        "a": feature("circle", dot(ends[0], 30), [np.round(ends[0]) + 20]),
        "b": feature("circle", dot(ends[1], 30), [np.round(ends[1]) - 15j]),
        "scale": feature("line-scale", bars(places, 10, 70), [-91, 0, 91]),
    }
    asked = {
        "diameter": ({"type": "diameter", "feature": "bore"}, diameter),
        "distance": ({"type": "distance", "features": ["a", "b"]}, abs(ends[1] - ends[0])),
        "end to end": (_distance(0, 10), places[10] - places[0]),
    }
    return judged(optics.instrument(stage=stage.table), features, asked)
