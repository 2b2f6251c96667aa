"""The camera's hypotheses against its refits, on synthetic images."""

import numpy as np
import pytest
from support.images import LENS, PITCH, calibration, photograph
from support.tasks import sampling_error

import probecast
from probecast import InputError
from probecast.calibration.camera import camera_instrument
from probecast.examples.synthetic_images import encode, line_scale, placed
from probecast.imaging.camera import Camera

MARKS = np.array([-0.25, 0.0, 0.25])


@pytest.fixture(scope="module")
def task_on(tmp_path_factory):
    file = tmp_path_factory.mktemp("scale") / "scale.png"
    file.write_bytes(encode(photograph(placed(line_scale(MARKS), 0, 0.5))))

    def task_on(instrument):
        return probecast.make_task(
            instrument=instrument,
            features={"scale": {"shape": "line-scale", "images": [file]}},
            characteristics={"d": {"type": "line-distance", "feature": "scale", "lines": [0, 2]}},
        )

    return task_on


def compared(task):
    result = probecast.evaluate(task, runs=200, only="camera", compare_hypotheses=True, workers=1)
    said = {
        message.code: message.text for message in result.messages if message.code.startswith("hypothesis")
    }
    return result.details["hypotheses"]["d"], said


def test_the_refits_give_the_spread_of_each_refitted_cameras_own_length(task_on):
    found = calibration()
    ends = found.camera.to_pixels(np.array([[-0.25, 0.0], [0.25, 0.0]]), np.array([[70.0, 240], [580, 240]]))
    lengths = [
        np.linalg.norm(np.diff(Camera(values, LENS.size).to_world(ends), axis=0)) for values in found.draws
    ]
    task = task_on(camera_instrument(found))
    simulated = probecast.evaluate(task, runs=8000, only="camera").characteristics["d"]
    linear = probecast.evaluate(task, method="linear", only="camera").characteristics["d"]
    assert linear.u == pytest.approx(np.std(lengths), rel=0.02)
    assert simulated.u == pytest.approx(linear.u, rel=sampling_error(8000))


def test_the_comparison_fails_where_the_calibration_is_not_normal(task_on):
    """Strong distortion and an exact pitch: the parameters balance each other along a curve."""
    row, said = compared(task_on(camera_instrument(calibration())))
    assert row["normal"]["u"] > 1.3 * row["refits"]["u"]
    assert not any(row[name]["adequate"] for name in ("normal", "kernel-density", "named"))
    assert not row["normal_adequate"] and said.keys() == {"hypothesis-needed"}


@pytest.mark.parametrize("hypothesis", ["normal", "named"])
def test_an_inadequate_hypothesis_in_use_gives_a_warning(task_on, hypothesis):
    _, said = compared(task_on(camera_instrument(calibration()) | {"hypothesis": hypothesis}))
    assert said["hypothesis-inadequate"] == (
        f'the {hypothesis} hypothesis is not adequate for d: set hypothesis = "refits" in the instrument'
    )


def test_the_same_camera_is_normal_once_the_pitch_dominates(task_on):
    row, said = compared(task_on(camera_instrument(calibration(PITCH * 1e-3))))
    assert row["refits"]["u"] == pytest.approx(0.5e-3, rel=sampling_error(3000))
    assert all(row[name]["adequate"] for name in ("normal", "kernel-density", "named"))
    assert said.keys() == {"hypothesis-adequate"}


def test_only_refitted_draws_count_as_refits(task_on):
    instrument = camera_instrument(calibration(PITCH * 1e-3))
    unmarked = instrument | {"camera": instrument["camera"] | {"refitted": False}}
    with pytest.raises(InputError, match="needs draws that were refitted"):
        task_on(unmarked)
    assert "refits" not in compared(task_on(unmarked | {"hypothesis": "normal"}))[0]
    with pytest.raises(InputError, match="but there are none"):
        task_on(instrument | {"camera": instrument["camera"] | {"draws": None}})
