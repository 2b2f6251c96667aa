"""The NIST models alone give a U for their tolerances, and a reason for each that has none."""

import pytest
from support.planted import values_of
from support.step_models import require_kernel

import probecast

# The characteristics that are not evaluated, each with some words of its reason.
LEFT_OUT = {
    "nist_ctc_04_asme1_ap242-e1.stp": {
        "Position.3": "points to curves",
        "diameter #18938": "thread",
        "diameter #20208": "points to edges",
        "linear distance #20263": "points to curves",
    },
    "nist_ctc_05_asme1_ap242-e1.stp": {"linear distance #941": "points to edges"},
    "nist_ctc_03_asme1_ap242.qif": {"Flatness.1": "no window of"},
    "nist_ctc_05_asme1_ap242.qif": {
        **{f"Feature Control Frame ({number})": "no datum" for number in (32, 44, 45)},
        "Vertical Dimension (41)": "not evaluated",
    },
    "nist_ftc_06_asme1_ap242.qif": {
        "Linear Size.37": "not cylinders or spheres",
        "Oriented Linear Dimension.1": "points to edges",
        "Oriented Linear Dimension.2": "points to edges",
        "Position.8": "datum K",
        "Position.9": "datum J",
    },
}
MODELS = [
    "step/*01*",
    "step/*02*",
    "step/*03*",
    "step/*04*",
    "step/*05*",
    *(f"qif/*c_0{n}*" for n in "13568"),
]


@pytest.mark.parametrize("pattern", MODELS)
def test_each_requirement_has_a_value_on_planned_points_or_a_reason(data, pattern):
    require_kernel()
    (file,) = (data / "cad").glob(pattern)
    listed, task = probecast.inspect(file), probecast.load_task(file)
    values, skipped = values_of(task)
    left_out = {name: why for name, why in skipped.items() if not name.endswith("(decision)")}
    expected = LEFT_OUT.get(file.name, {})
    assert left_out.keys() == expected.keys()
    assert all(words in left_out[name] for name, words in expected.items())
    basic = " ".join(each.text for each in task.messages if each.code == "model-basic-dimensions")
    for each in (*listed.tolerances, *listed.dimensions, *listed.others):
        assert (
            each.name in left_out or each.name in basic or any(name.startswith(each.name) for name in values)
        )
    # The planned points are perfect, so they deviate only from a zone that is not centred on the nominal.
    for each in listed.tolerances:
        own = task.characteristics.get(each.name)
        if each.name in values and not (getattr(own, "material", None) or getattr(own, "middle", 0)):
            assert values[each.name] < 1e-5, each.name


@pytest.mark.parametrize("pattern", ["step/*02*", "step/*05*"])
def test_a_model_alone_gives_every_tolerance_its_uncertainty(data, pattern):
    require_kernel()
    (file,) = (data / "cad").glob(pattern)
    prediction = probecast.predict(file, mpe="2 + L/300", artefacts=2, runs=20)
    for each in probecast.inspect(file).tolerances:
        # No U is below the machine's noise, and none is as large as the constant of its MPE times 50.
        assert 0.0003 < prediction.characteristics[each.name].U < 0.1, each.name


def test_tolerances_in_the_wrong_unit_decide_nothing(data):
    task = probecast.load_task(data / "cad" / "qif" / "nist_ctc_03_asme1_ap242.qif")
    assert sum("compare it with the drawing" in why for why in task.skipped.values()) == 12
    assert all(each.tolerance is None for each in task.characteristics.values())
