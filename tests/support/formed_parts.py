"""Surfaces with a known form, drawn here by other means than the product's, and then probed."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import probecast
from probecast.geometry.fitting import fit
from probecast.methods import monte_carlo
from probecast.simulation.settings import Settings

RADIUS, RADIUS_ERROR = 10.0, 0.3e-3
FORMS = {"circle": "roundness", "plane": "flatness", "cylinder": "cylindricity"}


@cache
def _root(count, size, length):
    """A square root of the Gaussian correlation on a line."""
    x = np.linspace(0, size, count)
    values, vectors = np.linalg.eigh(np.exp(-3 * ((x[:, None] - x) / length) ** 2))
    return vectors * np.sqrt(np.maximum(values, 0))


@dataclass(frozen=True)
class Family:
    """Parts of one process. `probed` are indices of `points`, and `weights` are their shares of the area."""

    shape: str
    form: dict
    points: np.ndarray
    normals: np.ndarray
    weights: np.ndarray
    probed: np.ndarray
    draw: object
    noise: float = 0.3e-3

    def trial(self, rng, seed, runs=400):
        """Each characteristic's estimate and true value."""
        true = self.points + self.draw(rng)[:, None] * self.normals
        scatter = np.hypot(self.noise, self.form.get("white", 0))
        errors = rng.normal(0, scatter, len(self.probed)) + rng.normal(0, RADIUS_ERROR)
        measured = true[self.probed] + errors[:, None] * self.normals[self.probed]
        truth = {"zone": fit(self.shape, true[None], "minimum-zone").form[0]}
        characteristics = {"zone": {"type": FORMS[self.shape], "feature": "f"}}
        if self.shape == "plane":
            characteristics["size"] = {"type": "coordinate", "feature": "f", "axis": "z"}
            truth["size"] = self.weights @ true[:, 2] / self.weights.sum()
        else:
            characteristics["size"] = {"type": "diameter", "feature": "f"}
            x, y, z = true.T
            rows = np.column_stack([1 + 0 * x, x, y, x * z, y * z]) * np.sqrt(self.weights)[:, None]
            truth["size"] = (
                2 * np.linalg.lstsq(rows, np.hypot(x, y) * np.sqrt(self.weights), rcond=1e-9)[0][0]
            )
        task = probecast.make_task(
            features={"f": {"shape": self.shape, "points": measured, "form": self.form}},
            characteristics=characteristics,
            instrument={"probe": {"noise": self.noise, "radius": RADIUS_ERROR}},
        )
        result = monte_carlo.evaluate(task, Settings(runs=runs, seed=seed, workers=1, budget=False))
        return {name: (result.characteristics[name], truth[name]) for name in truth}


def _trapezium(count):
    return np.r_[0.5, np.ones(count - 2), 0.5]


def _outward(angle):
    return np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])


def circles(count, noise=0.3e-3, white=0.0, arc=None):
    """Harmonics 2 to 15, falling as one over the order."""
    orders = np.arange(2, 16)
    sigmas = 2e-3 / orders
    if arc is None:
        angle, weights, probed = np.arange(720) * np.pi / 360, np.ones(720), np.arange(count) * (720 // count)
    else:
        angle, weights, probed = (
            np.linspace(0, arc, 361),
            _trapezium(361),
            np.arange(count) * (360 // (count - 1)),
        )
    waves = np.vstack([f(orders[:, None] * angle) * sigmas[:, None] for f in (np.cos, np.sin)])
    form = {"harmonics": dict(zip(orders.tolist(), sigmas.tolist(), strict=True)), "white": white}
    normals = _outward(angle)
    return Family(
        "circle",
        form,
        RADIUS * normals,
        normals,
        weights,
        probed,
        lambda rng: rng.normal(size=28) @ waves,
        noise,
    )


def planes():
    """A square of 40 mm, probed at 3 x 3 points."""
    x, y = (v.ravel() for v in np.meshgrid(*[np.linspace(0, 40, 41)] * 2))
    root, points = _root(41, 40, 35), np.column_stack([x, y, 0 * x + 5])
    return Family(
        "plane",
        {"sigma": 2e-3, "length": 35},
        points,
        np.tile([0.0, 0, 1], (len(x), 1)),
        np.outer(_trapezium(41), _trapezium(41)).ravel(),
        np.flatnonzero((x % 20 == 0) & (y % 20 == 0)),
        lambda rng: 2e-3 * (root @ rng.normal(size=(41, 41)) @ root.T).ravel(),
    )


def cylinders():
    """Taper, a bent axis and three orders of lobes over 30 mm, probed in three rings of five."""
    sigmas = {0: 1e-3, 1: 1e-3, 2: 1.5e-3, 3: 1e-3, 4: 0.5e-3}
    angle, root = np.arange(120) * np.pi / 60, _root(21, 30, 50)
    waves = np.array([sigma * f(order * angle) for order, sigma in sigmas.items() for f in (np.cos, np.sin)])
    normals = _outward(np.tile(angle, 21))
    points = RADIUS * normals + np.repeat(np.linspace(-15, 15, 21), 120)[:, None] * [0, 0, 1]
    return Family(
        "cylinder",
        {"harmonics": sigmas, "length": 50},
        points,
        normals,
        np.repeat(_trapezium(21), 120),
        (120 * np.array([0, 10, 20])[:, None] + 24 * np.arange(5)).ravel(),
        lambda rng: (root @ rng.normal(size=(21, 10)) @ waves).ravel(),
    )


def coverage(family, parts, seed=1):
    """For each characteristic: the parts whose truth lies below, within and above the interval."""
    rng, counts = np.random.default_rng(seed), {"zone": np.zeros(3, int), "size": np.zeros(3, int)}
    for index in range(parts):
        for name, (estimate, truth) in family.trial(rng, index).items():
            assert estimate.measurand == "surface"
            counts[name][np.searchsorted(estimate.interval, truth)] += 1
    return counts
