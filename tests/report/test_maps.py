"""Pictures of large scans show what the surface has, and no stripes of their own."""

import io

import numpy as np
import pytest
from PIL import Image
from support.rough_scans import points_of
from support.scans import microscope

import probecast
from probecast.fields.variogram import Variogram
from probecast.report.documents.html import render
from probecast.report.plots.deviations import deviations_figure
from probecast.results.pictures import HeightPicture
from probecast.topography.grids import Raster


def evaluated(heights, origin="repeated-scans"):
    instrument = microscope(Variogram("gaussian", 0, 1, 1e-12), origin)
    return probecast.evaluate(points_of(heights), shape="plane", instrument=instrument, runs=10, workers=1)


def strongest_wave(image):
    """The largest share of the image's variance that one plane wave has."""
    power = np.abs(np.fft.rfft2(image - image.mean())) ** 2
    return power.max() / power.sum()


def test_thinning_does_not_turn_fine_grooves_into_coarse_ones():
    grooves = np.sin(2 * np.pi * np.arange(1200) / 3.05) + np.zeros((60, 1))
    points = points_of(grooves)
    raster = Raster(grooves.shape, (0.002, 0.002), np.arange(grooves.size))
    assert strongest_wave(grooves[:, ::3]) > 0.4
    assert strongest_wave(HeightPicture.of("", points[:, :2], points[:, 2], raster).picture.unpacked()) < 0.01


@pytest.mark.parametrize("columns", [300, 301, 320])
def test_the_map_of_white_noise_has_no_stripes(columns):
    heights = np.random.default_rng(columns).normal(0, 1e-3, (300, columns))
    file = io.BytesIO()
    deviations_figure(evaluated(heights).characteristics["flatness"].deviations).savefig(file, dpi=150)
    middle = np.array(Image.open(file).convert("L"), float)[85:195, 130:240]
    assert middle.std() > 3 and strongest_wave(middle) < 0.01


def test_a_single_scans_interval_is_not_called_that_of_the_true_value():
    heights = np.random.default_rng(0).normal(0, 1e-3, (8, 8))
    assert "true value of" in render(evaluated(heights))
    assert "true value of" not in render(evaluated(heights, "single-scan"))
