"""Characteristics with datums: the paper's tables, and any other frame against the measurement model."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.parts import CORNER, X, Y, Z, block, bore, circle, face, made, model_of, moved, point, table
from support.shapes import rigid_motion
from support.tasks import one

import probecast
from probecast.cli.main import run
from probecast.examples import steering_knuckle
from probecast.methods.essential_points.budget import from_formula, smallest
from probecast.methods.essential_points.method import DECOMPOSITIONS
from probecast.methods.essential_points.points import EssentialPoints

CMM = {"kind": "cmm", "mpe": "3 + L/250", "b": 0.577}
# Tables 1 to 8 of Wojtyła et al. (2023): the vectors, the coefficients that are not zero, and u_c.
PUBLISHED = {
    "S4": [
        ("CS CA CB", {"z_CS": 1, "z_CA": 0.150, "z_CB": 0.151}, 1.91),
        ("DS CA CB DE", {"y_DS": 1, "z_CA": -0.419, "z_CB": -0.419}, 2.19),
    ],
    "S1": [
        ("DS AB AC DE", {"x_DS": 1, "z_AB": 0.123, "x_DE": -0.361}, 1.95),
        ("DS AB AC DE", {"y_DS": -1, "z_AB": -0.212, "x_DE": 0.625}, 2.12),
    ],
    "S2": [
        ("DS AB AC DE", {"x_DS": -1, "z_AB": -0.123, "x_DE": 0.361}, 1.95),
        ("DS AB AC DE", {"y_DS": -1, "z_AB": 0.212, "x_DE": -0.625}, 2.12),
    ],
    "S3": [
        ("DS AB AC DE", {"x_DS": 1, "z_AB": -0.246, "x_DE": 0.722}, 2.18),
        ("DS AB AC DE", {"y_DS": 1}, 1.85),
    ],
}


def evaluated(features, instrument=CMM, **characteristic):
    return probecast.evaluate(one(features, characteristic, instrument), method="essential-points")


def test_the_demo_gives_the_papers_tables(tmp_path, capsys):
    assert run(["demo", "steering-knuckle", "--out", str(tmp_path), "--json", "-"]) == 0
    data = json.loads(capsys.readouterr().out)
    for (name, tables), table_9 in zip(PUBLISHED.items(), (5.82, 5.77, 5.77, 5.72), strict=True):
        found = data["characteristics"][name]
        assert round(1e3 * found["u"], 2) == table_9
        for own, (vectors, coefficients, u) in zip(found["tables"], tables, strict=True):
            expected = {f"{axis}_{vector}": 0 for vector in vectors.split() for axis in "xyz"} | coefficients
            sensitivities = {row["name"]: row["sensitivity"] for row in own["inputs"]}
            assert sensitivities == pytest.approx(
                expected, abs=5.0001e-4
            )  # the printed 0.212 is exactly 0.2125
            assert round(1e3 * own["u"], 2) == u
    assert [round(1e3 * U, 2) for U in data["diameter_variants"].values()] == [7.49, 7.31, 7.31]
    assert (tmp_path / "result.csv").read_text(encoding="utf-8").count("x_DE") >= 7
    assert "x_DE" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_default_rule_with_exact_zeros_gives_the_papers_third_conclusion(tmp_path):
    steering_knuckle.write(tmp_path)
    text = (tmp_path / "task.toml").read_text(encoding="utf-8").replace('rule = "quadrature"\n', "")
    (tmp_path / "task.toml").write_text(text.replace("[[0.01,", "[[0,"), encoding="utf-8")
    task = probecast.load_task(tmp_path / "task.toml", instrument={"mpe": "2 + L/250", "b": 1 / 3})
    holes = probecast.evaluate(task, method="essential-points").characteristics
    assert [round(1e3 * holes[name].u, 3) for name in ("S4", "S1", "S3")] == [1.758, 1.656, 1.677]
    assert holes["S3"].tables[0].inputs[0].sensitivity == pytest.approx(1)
    assert [len(t.variants) for name in ("S4", "S1") for t in holes[name].tables] == [9, 3, 6, 3]
    assert np.linalg.norm(list(holes["S4"].budget.values())) == pytest.approx(holes["S4"].u)


PARTS = block() | {
    "it": point(140, 95, 70),
    "tripod": table("plane", [[3, 1, 0], [90, 12, 0], [20, 55, 0]]),
    "slant": table("line", [[10, 5, 4], [80, 45, 30]]),
    "edge": table("line", [[0, 5, 8, -1, 0, 0], [0, 55, 8, -1, 0, 0]]),
    "post": table("line", [[0, 30, 2, -1, 0, 0], [0, 30, 18, -1, 0, 0]]),
    "stop": point(33, -7, 11),
    "ball": point(-20, 80, 31),
    "hole": bore([20, 20, 2], [20, 20, 18]),
    "pin": bore([80, 45, 2], [80, 45, 28]),
    "ring": circle([70, 10, 20]),
    "top": circle([20, 20, 90]),
    "cross": bore([25, 20, 40], [60, 20, 40], 3),
}
FRAMES = [
    CORNER, ["tripod", "slant", "stop"], ["base", "edge", "stop"], ["base", "post", "end"], ["base", "hole", "pin"],
    ["base", "hole", "ring"], ["base", "hole", "side"], ["base", "side", "hole"], ["base", "stop", "ball"],
    ["base", "cross", "side"], ["hole", "base", "pin"], ["hole", "side", "base"], ["hole", "stop"], ["hole", "cross"],
    ["hole", "pin", "base"], ["stop", "ball", "ring"], ["stop", "hole"], ["stop", "base", "side"],
]  # fmt: skip


def assert_same_derivatives(features, factor=1, **characteristic):
    """Move each feature a little on its own. Every variant must predict what the measurement model gives."""
    rng = np.random.default_rng(1)
    used = {characteristic["feature"], *characteristic["datums"]}
    features = moved({name: features[name] for name in sorted(used)}, rigid_motion(rng))
    model = model_of(features, **characteristic)
    essential, own = EssentialPoints(model.measured()), model.characteristics["it"]
    found = DECOMPOSITIONS[type(own)](own, essential)
    ((_, variants),) = (found[0] if isinstance(found, list) else found).lengths.items()
    motions = {
        name: (Rotation.from_rotvec(rng.normal(0, 1e-7, 3)), rng.normal(0, 1e-5, 3)) for name in features
    }
    batch = [
        motions[name][0].apply(s.points) + motions[name][1] for name, s in model.probing.surfaces.items()
    ]
    change = model.evaluate(np.concatenate(batch)[None])[0, 0] - model.values[0]
    shifts = {
        label: motions[p.feature][0].apply(p.position) + motions[p.feature][1] - p.position
        for label, p in essential.points.items()
    }
    for variant in variants:
        found = smallest("", (variant,), essential.points, from_formula(lambda _: 1.0))
        steps = np.ravel([shifts[end] - shifts[start] for start, end in variant.pairs])
        assert factor * found.value == pytest.approx(model.values[0], abs=1e-7)
        assert factor * steps @ [row.sensitivity for row in found.inputs] == pytest.approx(change, abs=2e-9)


@pytest.mark.parametrize("to", ["primary", "secondary", "tertiary"])
@pytest.mark.parametrize("datums", FRAMES, ids="|".join)
def test_every_frame_has_the_derivatives_of_the_real_evaluation(datums, to):
    assert_same_derivatives(PARTS, type="distance", feature="it", datums=datums, to=to)


@pytest.mark.parametrize(
    "datums", [["hole"], ["base", "hole"], ["stop", "ball"], ["stop"], ["ring"], ["hole", "base"]]
)
def test_coaxiality_has_the_derivatives_of_the_real_evaluation(datums):
    assert_same_derivatives(PARTS, 2, type="concentricity", feature="it", datums=datums)


def test_a_planar_profile_as_datums():
    features = {
        "it": table("point", [[70, 30]]),
        "a": table("line", [[5, 0], [45, 0]]),
        "b": table("line", [[0, 5], [0, 25]]),
    }
    found = evaluated(
        features, type="position", feature="it", datums=["a", "b"], nominal={"primary": 30, "secondary": 70}
    )
    first, second = found.characteristics["it"].tables
    assert (first.value, second.value) == pytest.approx((30, 70))
    assert 1e3 * first.u == pytest.approx(0.577 * np.hypot(3 + 30 / 250, 3 * 25 / 40))
    assert 1e3 * second.u == pytest.approx(0.577 * np.hypot(3 + 70 / 250, 3 * 15 / 40))


@pytest.mark.parametrize(("datum", "beyond"), [(50, 50), (20, 100), (100, 20)])
def test_perfect_coaxiality_grows_with_the_far_ends_leverage(datum, beyond):
    features = {"a": bore([0, 0, -datum], [0, 0, 0]), "it": bore([0, 0, 5], [0, 0, beyond])}
    found = evaluated(features, type="coaxiality", feature="it", datums=["a"]).characteristics["it"]
    assert 1e3 * found.u == pytest.approx(2 * 0.577 * 3 * np.hypot(1, beyond / datum))


def test_zones_of_one_two_and_three_distances():
    def u(feature, rule="max", **nominal):
        found = evaluated(PARTS, type="position", feature=feature, datums=CORNER, nominal=nominal, rule=rule)
        return found.characteristics["it"].u, np.array([t.u for t in found.characteristics["it"].tables])

    total, parts = u("it", "quadrature", x=140, y=95, z=70)
    assert (total, len(parts)) == (pytest.approx(2 * np.linalg.norm(parts)), 3)
    assert u("it", z=70)[0] == pytest.approx(2 * parts[2])
    assert u("it", "measured", x=139.997, y=95.004)[0] == pytest.approx(
        2 * np.linalg.norm(parts[:2] * [0.6, 0.8])
    )
    ends = [
        evaluated(
            PARTS | {"it": point(80, 45, z)},
            type="position",
            feature="it",
            datums=CORNER,
            nominal={"x": 80, "y": 45},
        )
        for z in (2, 28)
    ]
    assert u("pin", x=80, y=45)[0] == pytest.approx(max(end.characteristics["it"].u for end in ends))


def test_constructed_features_give_essential_points():
    features = PARTS | {"spine": made("axis", "low", "top"), "low": circle([20, 20, 0])}
    found = evaluated(features, type="concentricity", feature="it", datums=["spine"]).characteristics["it"]
    assert [p.position for p in found.tables[0].points[:2]] == [
        pytest.approx(p) for p in ((20, 20, 0), (20, 20, 90))
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"datums": []}, "need datums"),
        ({"datums": ["base", "ramp", "end"]}, "inclined datum 'ramp'"),
        (
            {"feature": "it", "nominal": {"x": 140, "y": 95, "z": 70}, "direction": [1, 1, 1]},
            "inclined feature",
        ),
    ],
)
def test_what_has_no_model_is_named(keys, message):
    features = PARTS | {"ramp": face([0, 5, 3], 50 * Y, 14 * Z + 9 * X)}
    position = {"type": "position", "feature": "pin", "datums": CORNER, "nominal": {"x": 80, "y": 45}}
    with pytest.raises(probecast.InputError, match=message):
        evaluated(features, **position | keys)


def test_a_bonus_has_no_model_and_a_projected_axis_warns():
    position = {"type": "position", "feature": "pin", "datums": CORNER, "nominal": {"x": 80, "y": 45}}
    found = evaluated(PARTS, **position, material="maximum", size=[9.9, 10.1])
    assert (list(found.characteristics), list(found.skipped)) == (["it.deviation"], ["it", "it.bonus"])
    assert not any("outside what was probed" in text for text in evaluated(PARTS, **position).warnings)
    assert any("outside what was probed" in text for text in evaluated(PARTS, **position, length=80).warnings)
