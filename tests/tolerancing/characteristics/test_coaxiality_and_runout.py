import numpy as np
import pytest
from support.parts import X, Y, Z, block, bore, circle, face, made, model_of, point, table, value, warnings_of

import probecast
from probecast import InputError

SHAFT = {"a": bore([0, 0, 0], [0, 0, 40], 10, side="outer"), "base": face([-20, -20, 0], 40 * X, 40 * Y, -Z)}


def of(kind, feature, datums=("a",), others=None, **keys):
    return value(
        {**SHAFT, **(others or {}), "f": feature}, type=kind, feature="f", datums=list(datums), **keys
    )


def shoulder(tilt=0.0, dish=0.0):
    rings = np.concatenate([circle([0, 0, 40], radius)["points"] for radius in (12, 20)])
    rings[:, 2] += tilt * rings[:, 0] + dish * (np.hypot(rings[:, 0], rings[:, 1]) > 15)
    return table("plane", rings)


def test_coaxiality_is_twice_the_worse_end():
    assert of("coaxiality", bore([0.01, 0, 45], [0.03, -0.04, 60])) == pytest.approx(0.1)
    ring = {"ring": circle([0.03, 0, 5])}
    assert of("coaxiality", bore([0.01, 0, 45], [0.03, -0.04, 60]), ["base", "ring"], ring) == pytest.approx(
        0.08
    )


def test_concentricity_is_judged_in_the_circles_plane():
    others = {"ring": circle([0, 0, 5], 20), "ball": point(0, 0, 5)}
    assert of("concentricity", circle([0.03, 0.04, 7]), ["ring"], others) == pytest.approx(0.1)
    assert of("concentricity", circle([0.03, 0.04, 7])) == pytest.approx(0.1)
    assert of("concentricity", point(0.03, 0.04, 5.12), ["ball"], others) == pytest.approx(0.26)


def test_coaxiality_far_from_its_datum_has_the_closed_form_u():
    """Two circles of n points, L apart, and a third at d past the nearer: u² = 2 s²/n (1 + r² + (1 + r)²)."""
    features = {"p": circle([0, 0, 0]), "q": circle([0, 0, 20]), "a": made("axis", "p", "q")}
    task = probecast.make_task(
        features={**features, "f": circle([0.5, 0, 120])},
        characteristics={"it": {"type": "concentricity", "feature": "f", "datums": ["a"]}},
        instrument={"kind": "cmm", "probe": {"noise": "1 um"}},
    )
    result = probecast.evaluate(task, runs=8000, workers=1)
    assert result.characteristics["it"].u == pytest.approx(2e-3 * np.sqrt(2 / 12 * (1 + 25 + 36)), rel=0.035)
    assert any("datum 'a' has a leverage of 5.5" in warning for warning in result.warnings)


def slot(name, centre, width, lean=0.0, bottom=3):
    walls = {
        f"{name}{i}": face([centre + sign * width / 2, 5, bottom], 50 * Y, 14 * Z + lean * X)
        for i, sign in enumerate((-1, 1))
    }
    return {**walls, name: made("mid-plane", *walls)}


def test_symmetry_to_a_median_plane():
    features = {
        **block(),
        **slot("width", 50, 100),
        **slot("groove", 50.01, 10, 0.02),
        "hole": circle([49.98, 9, 9]),
    }
    for datums in (["width"], ["base", "width"], ["base", "width", "end"]):
        assert value(features, type="symmetry", feature="groove", datums=datums) == pytest.approx(0.06, 1e-3)
        assert value(features, type="symmetry", feature="hole", datums=datums) == pytest.approx(0.04)


def test_a_keyways_median_plane_may_turn_about_the_shaft():
    walls = {"p": face([-2.98, 6, 5], 4 * Y, 20 * Z), "q": face([3.02, 6, 5], 4 * Y, 20 * Z)}
    # The best plane through the axis passes the offset of 0.02 at the middle depth, 8.
    assert of("symmetry", made("mid-plane", "p", "q"), others=walls) == pytest.approx(
        2 * 0.02 * 2 / 8, rel=1e-4
    )
    assert of("symmetry", bore([0.02, -9, 20], [0.02, 9, 20], 2)) == pytest.approx(0.04)


def test_radial_runout_of_a_section_is_twice_its_eccentricity():
    assert of("circular-runout", bore([0.01, 0, 45], [0.01, 0, 46], levels=1)) == pytest.approx(0.02)


def test_taper_counts_in_total_runout_only():
    tapered = {**bore([0.01, 0, 45], [0.01, 0, 65], slope=0.001), "shape": "cylinder"}
    assert of("circular-runout", tapered) == pytest.approx(0.02)
    assert of("total-runout", tapered) == pytest.approx(0.04)


def test_sections_may_lie_close_together():
    tapered = {**bore([0.01, 0, 45], [0.01, 0, 48], 20, levels=21, slope=0.005), "shape": "cylinder"}
    assert of("circular-runout", tapered) == pytest.approx(0.02)


def test_dishing_counts_in_total_runout_only():
    assert of("circular-runout", shoulder(0.001, 0.03)) == pytest.approx(0.04)
    assert of("total-runout", shoulder(0.001, 0.03)) == pytest.approx(0.05 + 0.012)
    ring = table("circle", shoulder(0.001)["points"][12:], Z)
    assert of("circular-runout", ring) == pytest.approx(0.04)


@pytest.mark.parametrize("slope", [0.5, -0.2])
def test_a_cone_is_read_along_its_normal(slope):
    cone = bore([0.01, 0, 45], [0.01, 0, 55], 8, slope=slope)
    assert of("circular-runout", cone) == pytest.approx(0.02 / np.hypot(1, slope))


def test_sparse_sections_are_warned_of():
    keys = {"type": "circular-runout", "feature": "f", "datums": ["a"]}
    assert "up to 90° apart" in warnings_of({**SHAFT, "f": circle([0, 0, 30], each=4)}, **keys)[0]
    assert not warnings_of({**SHAFT, "f": circle([0, 0, 30])}, **keys)


def helix():
    turn = np.linspace(0, 6 * np.pi, 200)
    return table("cylinder", np.column_stack([5 * np.cos(turn), 5 * np.sin(turn), 45 + turn]))


@pytest.mark.parametrize(
    ("kind", "feature", "datums", "message"),
    [
        ("coaxiality", bore([0, 0, 45], [0, 0, 60]), ["base"], "do not fix an axis"),
        ("coaxiality", bore([0, 0, 45], [0, 0, 60]), ["ring"], "do not fix an axis"),
        ("coaxiality", bore([0, 0, 45], [9, 0, 45]), ["a"], "90° to the datum axis"),
        ("coaxiality", shoulder(), ["a"], "is a plane"),
        ("symmetry", point(0, 0, 9), ["a"], "do not fix a median plane"),
        ("symmetry", bore([0, 0, 45], [0, 0, 60]), ["base"], "do not fix a median plane"),
        ("circular-runout", circle([0, 0, 9]), ["ring"], "can still turn about any axis"),
        ("circular-runout", helix(), ["a"], "do not lie in circles"),
        ("total-runout", bore([0, 0, 45], [0, 0, 55], slope=0.3), ["a"], "is a cone"),
        ("total-runout", face([0, 5, 3], 50 * Y, 14 * Z), ["a"], "tilted by 90°"),
    ],
)
def test_refusals(kind, feature, datums, message):
    with pytest.raises(InputError, match=message):
        model_of({**SHAFT, "ring": circle([0, 0, 5]), "f": feature}, type=kind, feature="f", datums=datums)
