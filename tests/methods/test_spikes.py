import numpy as np
import pytest
from support.scans import microscope, plane, saved

import probecast
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram
from probecast.geometry.spikes import find_spikes

SENSOR = Sensor(80, 60, (0.002, 0.002))
INSTRUMENT = microscope(Variogram("gaussian", 0, 1, 1e-10), "single-scan")


def evaluated(path, **characteristics):
    task = probecast.make_task(
        instrument=INSTRUMENT,
        features={"face": plane(path)},
        characteristics={name: {"feature": "face", **keys} for name, keys in characteristics.items()},
    )
    result = probecast.evaluate(task, runs=20, workers=1)
    return result, [message.text for message in result.messages if message.code == "spike"]


def test_a_spike_that_sets_a_zone_is_named_and_holds_back_only_a_decision_that_it_turns(tmp_path):
    heights = np.random.default_rng(0).uniform(0, 1e-4, (60, 80))
    heights[10, 20], heights[40, 50] = 2e-3, -1e-3
    result, (text,) = evaluated(
        saved(tmp_path / "spiked.x3p", heights, SENSOR),
        turned={"type": "flatness", "tolerance": "1 um"},
        wide={"type": "flatness", "tolerance": "5 um"},
        tight={"type": "flatness", "tolerance": "0.01 um"},
        Sa={"type": "Sa"},
        Sz={"type": "Sz", "l_filter": "50 um"},
    )
    assert "spikes of 2 points" in text and "x = 0.0400 and y = 0.0200 mm" in text
    assert "set turned, wide, tight, Sz." in text and "turned is 0.0999 µm" in text
    turned, wide, tight, *_ = result.characteristics.values()
    assert turned.value > 2e-3 and "`outliers`" in turned.advice
    decisions = [each.conformity.decision for each in (turned, wide, tight)]
    assert decisions == ["undecided", "conforms", "does-not-conform"]


@pytest.mark.parametrize("count", [50, 300, 100_000])
def test_normal_heights_steps_and_grooves_have_no_spikes(count):
    rng = np.random.default_rng(count)
    for _ in range(20):
        noise = rng.normal(size=count)
        assert not len(find_spikes(noise))
        assert not len(find_spikes(noise - 100 * (np.arange(count) < count // 10)))


def test_the_spike_of_a_real_flat(data):
    result, (text,) = evaluated(
        data / "topography/surfacetopography/metropro-1.dat", flatness={"type": "flatness"}
    )
    # Five pixels lie from 293 to 734 nm off the plane, and all others between -65 and 46 nm.
    assert result.characteristics["flatness"].value == pytest.approx(1.358e-3, abs=1e-6)
    assert "spikes of 5 points, up to 0.734 µm" in text
    assert float(text.split("flatness is ")[1].split()[0]) < 0.111
