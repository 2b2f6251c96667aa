"""What a task says of the part's temperature, and what is assumed where it says nothing."""

import math

import pytest
from support.tasks import gauge_block, one

import probecast
from probecast import InputError

LENGTH = 900
QUIET = {"probe": {"noise": "0.001 um"}}
ROOT_3 = math.sqrt(3)


def result_of(thermal=None, method="linear", instrument=QUIET, **keys):
    instrument = instrument if thermal is None else {**instrument, "thermal": thermal}
    return probecast.evaluate(one(*gauge_block(LENGTH), instrument, **keys), method=method)


def strain(result):
    return result.characteristics["it"].u / LENGTH * 1e6


def codes(result):
    return {message.code for message in result.messages}


@pytest.mark.parametrize(
    ("keys", "ppm", "assumed"),
    [
        ({"format": 2}, 11.5 / ROOT_3, ("thermal.temperature", "thermal.expansion")),
        ({"assume": "cautious", "material": "Aluminum"}, 23 / ROOT_3, ("thermal.temperature",)),
        ({"temperature": "20 ± 3"}, 11.5 * ROOT_3, ("thermal.temperature", "thermal.expansion")),
        ({"temperature": "20 +/- 3 °C", "material": "aluminium"}, 23 * ROOT_3, ()),
        ({"temperature": "17 to 23", "material": "47 ppm/K"}, 47 * ROOT_3, ()),
    ],
)
def test_the_strain_is_the_coefficient_times_a_rectangular_temperature(keys, ppm, assumed):
    result = result_of(**keys)
    assert strain(result) == pytest.approx(ppm * math.hypot(1, 0.1 / ROOT_3), rel=1e-4)
    assert (result.assumed, result.warnings) == (assumed, ())


def test_a_cautious_task_fills_in_only_what_the_instrument_leaves_out():
    thermal = {"temperature": 23, "expansion": "23 ppm/K", "compensated": True}
    of_expansion = 2.3 / ROOT_3 * math.hypot(3, 1 / ROOT_3)
    assert strain(result_of(thermal, format=2)) == pytest.approx(
        math.hypot(23 / ROOT_3, of_expansion), rel=1e-4
    )
    stated = thermal | {"u_temperature": 0.1, "u_expansion": 0}
    assert strain(result_of(stated, format=2)) == pytest.approx(2.3, rel=1e-4)


def test_left_out_it_warns_where_it_matters():
    sheet = {"mpe": "2.7 + L/250"}
    assert "temperature-left-out" in codes(result_of(instrument=sheet))
    assert "temperature-left-out" in codes(result_of(instrument=sheet, format=2, assume="nothing"))
    compensated = {"temperature": 23, "expansion": "23 ppm/K", "compensated": True}
    assert "temperature-left-out" in codes(result_of(compensated, instrument=sheet))
    assert not probecast.evaluate(one(*gauge_block(10), sheet), method="linear").warnings


@pytest.mark.parametrize("task_format", [1, 2])
def test_it_can_be_said_to_play_no_part(task_format):
    result = result_of(instrument={**QUIET, "off": ["thermal"]}, format=task_format)
    assert (list(result.sources), result.assumed, result.warnings) == (["probe.noise"], (), ())


def test_scales_that_share_the_room_leave_the_difference_of_the_coefficients():
    body = {"temperature": 22, "u_temperature": 1.73, "compensated": False}
    thermal = {**body, "expansion": "23 ppm/K", "scale": {**body, "expansion": "8 ppm/K"}}
    assert strain(result_of(thermal)) == pytest.approx(math.hypot(23, 8) * 1.73, rel=1e-4)
    for scale in (thermal["scale"], {"expansion": "8 ppm/K"}):
        shared = result_of(thermal | {"shared": True, "scale": scale})
        assert strain(shared) == pytest.approx(15 * 1.73, rel=1e-4)
        assert shared.characteristics["it"].value == pytest.approx(LENGTH * (1 - 30e-6), abs=1e-5)


@pytest.mark.parametrize(("compensated", "value", "ppm"), [(True, 0, 0), (False, -69, 0), (None, 0, 69)])
def test_a_warm_part_is_corrected_only_if_that_is_known_to_be_due(compensated, value, ppm):
    result = result_of(temperature="23 ± 0", material="aluminium", compensated=compensated)
    assert result.characteristics["it"].value == pytest.approx(LENGTH * (1 + value * 1e-6), abs=1e-5)
    assert strain(result) == pytest.approx(math.hypot(ppm, 6.9 / ROOT_3), rel=1e-3)
    assert ("compensation-unknown" in codes(result)) == (compensated is None)


def test_a_warm_part_of_unknown_material_may_be_aluminium():
    found = result_of(temperature="25 ± 0.1", compensated=False).characteristics["it"]
    assert abs(found.value - LENGTH / (1 + 5 * 23e-6)) <= found.U


def test_the_essential_point_method_adds_it_when_cautious():
    sheet = {"mpe": "2.7 + L/250"}
    by_points, by_gradients = (
        result_of(None, each, sheet, format=2) for each in ("essential-points", "linear")
    )
    assert strain(by_points) == pytest.approx(strain(by_gradients), rel=1e-3)
    assert by_points.assumed == by_gradients.assumed


def test_an_assumption_alone_is_no_instrument():
    with pytest.raises(InputError, match="no error source is given"):
        result_of(instrument={"kind": "cmm"}, format=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature": 20}, "temperature: give the temperature in °C with its limits"),
        ({"temperature": "22 to 18"}, "no range of temperatures"),
        ({"material": "alumnium"}, "did you mean 'aluminium'"),
        ({"material": 23}, "needs its unit"),
        ({"thermal": {"shared": True}}, "shared needs the scales' expansion"),
        ({"thermal": {"shared": True, "scale": {"expansion": 8e-6, "u_temperature": 1}}}, "leave it out"),
        ({"instrument": {"kind": "microscope"}, "material": "steel"}, "a microscope has no thermal model"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        result_of(**keys)
