"""The small form of benchmarks/optical_edges.py, and the real stage micrometer."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import binom, chi2
from support import optical_trials as trials
from support.optics import Optics, bars

import probecast

LEVEL = 0.002


@pytest.mark.parametrize(
    ("trial", "count"),
    [
        (trials.scale, 6),
        (partial(trials.circle, diameters=(40, 80)), 8),
        (trials.calibrated_diameter, 6),
        (trials.staged, 2),
    ],
    ids=["quarter-pitch", "circle", "calibrated-threshold", "stage"],
)
def test_errors_are_no_larger_than_u_says(trial, count):
    found = [trial(np.random.default_rng([1, number])) for number in range(count)]
    for quantity in found[0]:
        errors, expanded, _ = np.array([each[quantity] for each in found]).T
        assert chi2.sf(((2 * errors / expanded) ** 2).sum(), count) > LEVEL, quantity
        if "pitch" in quantity or trial is trials.calibrated_diameter:
            assert np.median(expanded) < 0.2, quantity


def test_jpeg_counts_where_no_residual_shows_it():
    """Without noise, marks that follow the blocks are wrong by the same amount all along."""
    rng, places = np.random.default_rng(0), (np.arange(12) - 5.5) * 45.37
    optics = Optics((600, 48), 0.9, noise=0.0, quality=60)
    task = probecast.make_task(
        instrument=optics.instrument(),
        features={"s": {"shape": "line-scale", "images": [optics.photograph(bars(places, 20, 200), rng)]}},
        characteristics={"t": {"type": "line-table", "feature": "s"}},
    )
    result = probecast.evaluate(task, method="linear")
    pitches = [result.characteristics[f"t.pitch.{mark}"] for mark in range(1, 12)]
    errors = np.array([each.value - 0.04537 for each in pitches])
    assert 0.3 < np.sqrt(np.mean((errors / [each.u for each in pitches]) ** 2)) < 1.6
    assert np.median([each.budget["edge.compression"] / each.u for each in pitches]) > 0.7
    assert any("JPEG" in text and "widens U" in text for text in result.warnings)


def test_the_two_halves_of_the_real_micrometer_agree(data):
    def half(rows):
        image = data / "images/stage-micrometer/BX61-10X-1-AO-Micro-cal.tif"
        task = probecast.make_task(
            instrument=Optics((1600, 1200), 0).instrument(),
            features={"s": {"shape": "line-scale", "images": image, "region": {"rows": rows}}},
            characteristics={
                "table": {"type": "line-table", "feature": "s"},
                "mean": {"type": "mean-pitch", "feature": "s"},
            },
        )
        return probecast.evaluate(task, runs=500, workers=1).characteristics

    upper, lower = half([490, 550]), half([551, 612])
    agree = {
        name: abs(own.value - lower[name].value) <= np.hypot(own.U, lower[name].U)
        for name, own in upper.items()
    }
    assert agree["mean"]
    assert upper["mean"].value == pytest.approx(0.01370, rel=1e-3)  # as its author's centroids give it
    for quantity in ("position", "pitch", "width"):
        own = [held for name, held in agree.items() if quantity in name]
        assert len(own) >= 115
        assert binom.cdf(sum(own), len(own), 0.95) > LEVEL, quantity
