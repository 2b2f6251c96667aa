"""Patterns, datum shift, composite frames and simultaneous requirements, on synthetic parts and one real plate."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import gauges
from support.gauges import SIDE, TOP, UPRIGHT, evaluated, hole, in_plane, least, pattern, value, values
from support.parts import X, Y, Z, face, made, moved
from support.shapes import rigid_motion

import probecast
from probecast import InputError

SQUARE = np.array([[-30.0, -20], [30, -20], [30, 20], [-30, 20]])
MAXIMUM = {"material": "maximum", "size": [8.0, 8.2]}


def plate(centres, diameters=8.1, bore=12.06, **keys):
    holes = zip(centres, np.broadcast_to(diameters, len(centres)), strict=True)
    return {
        "A": TOP,
        "B": hole(0, 0, bore, size=[12.0, 12.1]),
        "C": SIDE,
        **{f"h{number}": hole(x, y, diameter, **keys) for number, ((x, y), diameter) in enumerate(holes)},
    }


def codes(found):
    return {message.code for message in found.setup.messages}


@pytest.mark.parametrize("standard", [None, "iso", "asme"])
@pytest.mark.parametrize(
    ("datums", "lower", "plain", "with_bonus"),
    [
        (["A", "B", "C"], None, 0.316228, 0.230599),
        (["A", "B", "C"], ["A", "B", "C"], 0.114966, 0.063489),
        (["A", "B", "C"], ["A"], 0.031065, -0.018294),
        (["A"], None, 0.031065, -0.018294),
        (["A", "B(M)", "C"], None, 0.256228, 0.170599),
        (["A", "B(M)"], None, 0.161974, 0.141974),
    ],
)
def test_the_worked_example_of_four_holes(data, standard, datums, lower, plain, with_bonus):
    rows = np.loadtxt(data / "worked-examples" / "pattern_four_holes.csv", delimiter=",", skiprows=1)
    keys = {"simultaneous": False} | (
        {} if lower is None else {"lower": {"tolerance": 0.05, "datums": lower}}
    )
    tables = {
        "plain": pattern(rows[:, 1:3], *datums, **keys),
        "bonus": pattern(rows[:, 1:3], *datums, **keys, **MAXIMUM),
    }
    found = values(plate(rows[:, 3:5], rows[:, 5]), tables, standard=standard, axes=UPRIGHT)
    ending = "" if lower is None else ".lower"
    assert [found["plain" + ending], found["bonus" + ending]] == pytest.approx([plain, with_bonus], abs=6e-7)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("datums", ["A", "A B", "A C", "A B(M)", "A B(M) C", "A B(L) C"])
def test_random_patterns_match_another_optimiser(seed, datums):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-60, 60, (rng.integers(2, 12), 2))
    centres = in_plane(places, rng.normal(0, 0.05, 3)) + rng.normal(0, 0.02, places.shape)
    diameters, bore = rng.uniform(8, 8.1, len(places)), rng.uniform(12.001, 12.099)
    shift = {"M": (bore - 12) / 2, "L": (12.1 - bore) / 2}.get(datums[4:5], 0.0)
    # The side face locates y unless the bore has, and then its nominals count from it.
    kept = np.array({"A B": [0, 0, 1], "A C": [1, 0, 0]}.get(datums, [1, 1, "C" not in datums]))
    nominals = places + ([0, 40] if datums == "A C" else 0)
    expected = least(
        lambda motion: (
            2 * np.linalg.norm(in_plane(centres, motion * kept) - places, axis=1) - (diameters - 8)
        ),
        (lambda motion: 1e3 * (shift**2 - motion[:2] @ motion[:2])) if shift else None,
    )
    table = pattern(nominals, *datums.split(), **MAXIMUM)
    assert value(plate(centres, diameters, bore), table, standard="iso", axes=UPRIGHT) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_lobed_holes_on_a_lobed_datum_match_a_gauge_on_their_true_surfaces(seed):
    rng = np.random.default_rng(seed)
    phases, centres = rng.uniform(0, 6, 5), SQUARE + rng.normal(0.04, 0.02, SQUARE.shape)

    def part(each):
        shapes = [lambda angle, _, phase=phase: 0.004 * np.cos(3 * angle + phase) for phase in phases]
        holes = {f"h{n}": hole(*centres[n], 8.05, shape=shapes[n], each=each, depths=[-5]) for n in range(4)}
        return {
            "A": TOP,
            "B": hole(0, 0, 12.05, shape=shapes[4], each=each, depths=[-5], size=[12, 12.1]),
            **holes,
        }

    true = {name: table["points"][:, :2] for name, table in part(720).items()}

    def distances(name, motion, place):
        return np.linalg.norm(in_plane(true[name], motion) - place, axis=1)

    expected = least(
        lambda motion: np.concatenate([8 - 2 * distances(f"h{n}", motion, SQUARE[n]) for n in range(4)]),
        lambda motion: distances("B", motion, 0) - 6,
    )
    table = pattern(SQUARE, "A", "B(M)", **MAXIMUM)
    assert value(part(120), table, standard="asme", axes=UPRIGHT) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("datums", [(), ("A",), ("A", "B(M)"), ("A", "B(M)", "C")])
def test_the_value_keeps_in_any_pose_order_and_unit(datums):
    rng = np.random.default_rng(1)
    features = plate(
        SQUARE + rng.normal(0.03, 0.02, SQUARE.shape), shape=lambda a, z: 0.002 * np.cos(3 * a + z)
    )
    table = pattern(SQUARE, *datums, **MAXIMUM)
    expected = value(features, table, standard="asme", axes=UPRIGHT)
    motion = rigid_motion(rng)
    axes = {name: motion.turn(np.array([axis], float))[0].tolist() for name, axis in UPRIGHT.items()}
    shuffled = {name: each | {"points": rng.permutation(each["points"])} for name, each in features.items()}
    backwards = table | {key: table[key][::-1] for key in ("features", "nominals")}
    assert value(moved(shuffled, motion), backwards, standard="asme", axes=axes) == pytest.approx(
        expected, abs=1e-6
    )
    inches = {name: each | {"units": "mm"} for name, each in features.items()}
    inches["B"]["size"] = ["12 mm", "12.1 mm"]
    table = pattern(SQUARE / 25.4, *datums, material="maximum", size=[8 / 25.4, 8.2 / 25.4])
    assert value(inches, table, standard="asme", axes=UPRIGHT, units="in") == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("depths", [[-5], [-8, -2]], ids=["circles", "cylinders"])
def test_a_free_pattern_does_not_tilt_away_an_error_of_its_pitch(depths):
    features = {f"h{n}": hole(x, 0, 8, depths=np.add(depths, 0.3 * n)) for n, x in enumerate([0, 200.05])}
    posed = moved(features, rigid_motion(np.random.default_rng(2)))
    assert value(posed, pattern([(0, 0), (200, 0)])) == pytest.approx(0.05, abs=1e-6)


def test_with_a_free_rotation_the_nominals_may_be_drawn_from_either_side():
    places = np.array([[0.0, 0], [40, 0], [0, 25]])
    for drawn in (places, places * [1, -1]):
        assert value(plate(places + 7), pattern(drawn, "A")) == pytest.approx(0, abs=1e-6)
    found = gauges.model(plate(places + 7), {"it": pattern(places * [1, -1], "A")}, axes=UPRIGHT)
    assert found.values[0] > 10
    assert "far-from-nominal" in codes(found)


def test_a_pin_beside_its_hole_is_no_fit():
    table = {"type": "position", "feature": "h0", "nominal": {"x": 30, "y": 0}, "datums": ["A", "B", "C"]}
    assert value(plate([(60, 0)]), table | MAXIMUM, standard="iso", axes=UPRIGHT) == pytest.approx(
        59.9, abs=1e-6
    )


def test_a_clocking_hole_lets_the_part_slide_towards_it_and_swing_about_it():
    centres = SQUARE + np.array([0.02, 0.06])
    features = plate(centres) | {"D": hole(45, 0, 6.04, size=[6, 6.1], distance=45)}

    def widths(motion):
        return 2 * np.linalg.norm(in_plane(centres, motion) - SQUARE, axis=1)

    def room(motion, of_clock):
        clock = in_plane(np.array([45.0, 0]), motion) - [45, 0]
        return np.r_[1e3 * (0.03**2 - motion[:2] @ motion[:2]), of_clock(clock)]

    rooms = {"D": lambda at: [at[1], -at[1]], "D(M)": lambda at: 1e3 * (0.02**2 - at @ at)}
    for datum, of_clock in rooms.items():
        expected = least(widths, lambda motion, of_clock=of_clock: room(motion, of_clock))
        assert value(features, pattern(SQUARE, "A", "B(M)", datum), axes=UPRIGHT) == pytest.approx(
            expected, abs=1e-5
        )


def test_a_boundary_stands_at_the_drawings_distance_or_the_decision_waits_for_it():
    def found(**keys):
        features = plate(SQUARE + np.array([0.0, 0.04])) | {"D": hole(45.045, 0, 6.04, size=[6, 6.1], **keys)}
        table = pattern(SQUARE, "A", "B(M)", "D(M)", tolerance=0.05)
        return evaluated(features, {"it": table}, axes=UPRIGHT).characteristics["it"]

    assert found(distance=45).conformity.decision == "does-not-conform"
    assert found().conformity.decision == "undecided"
    assert "`distance`" in found().advice


def test_a_keyway_at_maximum_material_lets_the_part_rotate():
    walls = {"L": face([20, -3.02, -8], 10 * X, 6 * Z, Y), "R": face([20, 3.02, -8], 10 * X, 6 * Z, -Y)}
    rotated = in_plane(SQUARE, np.array([0, 0, 40 * 1e-3]))
    features = plate(rotated) | walls | {"K": made("mid-plane", "L", "R", size=[6, 6.1])}
    expected = 2 * np.hypot(30, 20) * (1e-3 - 0.02 / 30)
    assert value(features, pattern(SQUARE, "A", "B", "K(M)"), axes=UPRIGHT) == pytest.approx(
        expected, abs=1e-5
    )


def test_the_boundary_overrides_the_size_and_a_violated_one_withholds_the_decision():
    features, table = plate(SQUARE + np.array([0.05, 0])), pattern(SQUARE, "A", "B(M)", "C", tolerance=0.2)
    assert value(features, table, axes=UPRIGHT) == pytest.approx(0.04, abs=1e-6)
    features["B"] |= {"boundary": 11.98}
    assert value(features, table, axes=UPRIGHT) == pytest.approx(0.02, abs=1e-6)
    features["B"] |= {"boundary": 12.08}
    result = evaluated(features, {"it": table}, axes=UPRIGHT)
    assert result.characteristics["it"].value == pytest.approx(0.1, abs=1e-6)
    assert result.characteristics["it"].conformity.decision == "undecided"
    assert any("misses its boundary by 0.02 mm" in text for text in result.warnings)


def test_a_size_beyond_its_limits_earns_no_more_room():
    features = plate(SQUARE + np.array([0.3, 0]), 8.5, bore=12.5)
    table = pattern(SQUARE, "A", "B(M)", "C", **MAXIMUM)
    for standard in (None, "asme"):
        assert value(features, table, standard=standard, axes=UPRIGHT) == pytest.approx(
            0.6 - 0.2 - 0.1, abs=1e-6
        )
    assert {"datum-size-implausible", "size-outside-limits"} <= codes(gauges.model(features, {"it": table}))


def test_a_pass_by_an_implausible_boundary_is_no_decision():
    features = plate(SQUARE + np.array([0.1, 0]))
    features["B"] |= {"boundary": 0.05}
    found = evaluated(features, {"it": pattern(SQUARE, "A", "B(M)", "C", tolerance=0.1)}, axes=UPRIGHT)
    assert found.characteristics["it"].conformity.decision == "undecided"


def test_a_boundary_belongs_to_the_limit_that_it_is_near():
    features = plate(SQUARE + np.array([0.1, 0]))
    features["B"] |= {"boundary": 11.98}
    tables = {letter: pattern(SQUARE, "A", f"B({letter})", "C") for letter in "ML"}
    assert values(features, tables, axes=UPRIGHT) == pytest.approx({"M": 0.12, "L": 0.16}, abs=1e-6)


def test_radial_holes_make_a_pattern():
    def spoke(degrees):
        turn = Rotation.from_euler("z", degrees, degrees=True) * Rotation.from_euler("y", 90, degrees=True)
        upright = hole(5, 0, 4, depths=[20, 25])
        return upright | {"points": turn.apply(upright["points"])}

    features = {"A": TOP, "B": hole(0, 0, 30)} | {f"h{n}": spoke(at) for n, at in enumerate([40, 160.2, 280])}
    table = pattern(SQUARE[:3], "B", "A", direction="radial") | {"nominals": {"radius": 25, "z": -5}}
    assert value(features, table, axes=UPRIGHT) == pytest.approx(25 * np.radians(0.2), abs=1e-6)


def test_a_slot_without_normals_has_the_u_of_one_with_them():
    def u_of_bonus(normals):
        walls = {
            name: face([20, y, -8], 10 * X, 6 * Z, normal if normals else None) | {"side": "inner"}
            for name, y, normal in (("L", 27, Y), ("R", 33, -Y))
        }
        features = {"A": TOP, "C": SIDE, "K": made("mid-plane", "L", "R")} | walls
        table = {
            "type": "parallelism",
            "feature": "K",
            "datums": ["C"],
            "material": "maximum",
            "size": [5.9, 6.1],
        }
        return evaluated(features, {"it": table}).characteristics["it.bonus"].u

    assert u_of_bonus(False) == pytest.approx(u_of_bonus(True), rel=1e-3)


def test_coaxiality_orientation_and_symmetry_take_a_shift():
    long = hole(0, 0, 12.04, depths=[-20, 0], size=[12, 12.1])
    tilted = face([-25, -25, 5], 50 * X + 0.15 * Z, 50 * Y, Z)
    walls = {"L": face([20, -2.95, -8], 10 * X, 6 * Z, Y), "R": face([20, 3.05, -8], 10 * X, 6 * Z, -Y)}
    features = {
        "A": TOP,
        "B": long,
        "C": SIDE,
        "seat": hole(0.05, 0, 20),
        "face": tilted,
        "K": made("mid-plane", "L", "R"),
    }
    tables = {
        "coaxial": {"type": "coaxiality", "feature": "seat", "datums": ["A", "B(M)"]},
        "square": {"type": "perpendicularity", "feature": "face", "datums": ["B(M)"]},
        "middle": {"type": "symmetry", "feature": "K", "datums": ["A", "B(M)", "C"]},
    }
    # The bore's room, less what the tilt foreshortens, over its length.
    tilt = (0.04 - 12 * 0.002**2 / 2) / 20
    assert values(features | walls, tables) == pytest.approx(
        {"coaxial": 0.06, "square": 0.15 - 50 * tilt, "middle": 0.06}, abs=5e-6
    )


@pytest.mark.parametrize(("datum", "expected"), [("D", 0.1), ("D(M)", 0.06)])
@pytest.mark.parametrize("standard", [None, "asme"])
@pytest.mark.parametrize("primary", [["A"], []])
def test_a_pattern_as_a_datum_sets_the_frame_of_its_nominals(datum, expected, standard, primary):
    places = SQUARE + np.array([100, 50])
    nominals = [{"x": x, "y": y} for x, y in places.tolist()]
    # Long holes, so that as the primary datum their room allows next to no tilt.
    features = plate(SQUARE, 8.04, depths=[-205, 195]) | {"B": hole(0.05, 0, 12, depths=[-5])}
    features["D"] = made("pattern", "h0", "h1", "h2", "h3", nominals=nominals, size=[8, 8.2])
    table = {"type": "position", "feature": "B", "nominal": {"x": 100, "y": 50}, "datums": [*primary, datum]}
    posed = moved(features, rigid_motion(np.random.default_rng(3)))
    assert value(posed, table, standard=standard) == pytest.approx(expected, abs=1e-6)


def test_pins_that_expand_together_rest_on_the_tightest_holes():
    features = plate(SQUARE + np.array([[0, 0], [0, 0], [0.02, 0], [0.02, 0]]), [8.0, 8.0, 8.1, 8.1])
    features["D"] = made("pattern", "h0", "h1", "h2", "h3", nominals=pattern(SQUARE)["nominals"])
    table = {"type": "coordinate", "feature": "B", "axis": "x", "datums": ["A", "D"]}
    assert value(features, table, standard="asme") == pytest.approx(0, abs=2e-5)
    assert value(features, table) == pytest.approx(-0.01, abs=2e-5)


@pytest.mark.parametrize(
    ("standard", "keys", "is_tied"),
    [
        ("asme", {}, True),
        ("asme", {"simultaneous": False}, False),
        ("asme", {"simultaneous": "false"}, False),
        ("asme", {"tolerance": None, "limits": "0.05 max"}, True),
        ("iso", {}, False),
        ("iso", {"simultaneous": "SIM"}, True),
    ],
)
def test_simultaneous_requirements_share_one_shift(standard, keys, is_tied):
    features = plate([(30.04, 0), (-30.03, 0)])
    tables = {
        f"h{n}": {"type": "position", "feature": f"h{n}", "nominal": {"x": x, "y": 0}, "tolerance": 0.05}
        | {"datums": ["A", "B(M)", "C"], **keys}
        for n, x in enumerate([30, -30])
    }
    # To keep the other in its zone, the part must go 5 µm the wrong way for the first, and 15 µm for the second.
    expected = {"h0": 0.09, "h1": 0.09} if is_tied else {"h0": 0.02, "h1": 0.0}
    assert values(features, tables, standard=standard, axes=UPRIGHT) == pytest.approx(expected, abs=1e-6)


def test_a_free_rotation_is_shared_too_and_a_bad_partner_does_not_fail_a_good_one():
    features = plate([(30, 0.05), (0, 30), (-40.2, 0)])
    places = {"h0": (30, 0), "h1": (0, 30), "h2": (-40, 0)}
    tables = {
        name: {
            "type": "position",
            "feature": name,
            "nominal": {"x": x, "y": y},
            "tolerance": 0.02,
            "datums": ["A", "B"],
        }
        for name, (x, y) in places.items()
    }
    two = values(features, {name: tables[name] for name in ("h0", "h1")}, standard="asme", axes=UPRIGHT)
    assert two == pytest.approx({"h0": 0.08, "h1": 0.08}, abs=1e-4)
    other = values(features, {name: tables[name] for name in ("h1", "h2")}, standard="asme", axes=UPRIGHT)
    assert other == pytest.approx({"h1": 0.0, "h2": 0.4}, abs=1e-4)


def test_each_member_is_shown_and_saved(tmp_path):
    centres = SQUARE + np.array([[0.05, 0], [0.01, 0], [0, -0.02], [0, 0]])
    table = pattern(SQUARE, "A", "B", "C", tolerance=0.1, **MAXIMUM)
    result = evaluated(plate(centres, [8.01, 8.02, 8.03, 8.04]), {"it": table}, standard="iso", axes=UPRIGHT)
    result.save(tmp_path / "result.json")
    members = probecast.load_result(tmp_path / "result.json").characteristics["it"].members
    found = [[each.deviation, each.bonus, each.value, *each.offset[:2]] for each in members]
    expected = [
        [0.1, 0.01, 0.09, 0.05, 0],
        [0.02, 0.02, 0, 0.01, 0],
        [0.04, 0.03, 0.01, 0, -0.02],
        [0, 0.04, -0.04, 0, 0],
    ]
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-6)
    probecast.write_report(result, tmp_path / "report.html")
    assert "<td>h2</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "h3" in str(result)


def test_a_model_with_a_gauge_can_be_sent_to_a_worker():
    table = pattern(SQUARE, "A", "B(M)", lower={"tolerance": 0.1}, tolerance=0.2, **MAXIMUM)
    found = gauges.model(plate(SQUARE + 0.05), {"it": table, "again": table}, standard="asme")
    batch = found.probing.points + np.random.default_rng(4).normal(0, 1e-3, (5, *found.probing.points.shape))
    assert pickle.loads(pickle.dumps(found)).evaluate(batch) == pytest.approx(
        found.evaluate(batch), abs=1e-12
    )


@pytest.mark.parametrize("method", ["linear", "essential-points"])
def test_first_order_methods_skip_a_zone_that_moves(method):
    single = {
        "type": "position",
        "feature": "h0",
        "nominal": {"x": -30, "y": -20},
        "datums": ["A", "B(M)", "C"],
    }
    tables = {"pattern": pattern(SQUARE, "A"), "single": single, "size": {"type": "diameter", "feature": "B"}}
    task = probecast.make_task(
        features=plate(SQUARE), characteristics=tables, instrument={"mpe": "2"}, axes=UPRIGHT
    )
    assert probecast.evaluate(task, method=method).skipped.keys() == {"pattern", "single"}


def test_the_real_plate_of_650_holes_is_one_pattern_with_its_u(data):
    """Its file has each hole's centre and diameter, so the points are synthetic ones on those circles."""
    rows = np.loadtxt(data / "worked-examples" / "plug_plate_2003.txt", skiprows=1)
    centres, places = rows[:, :2], rows[:, 2:4]
    features = {f"h{n}": hole(*row[:2], row[6], each=4, depths=[0]) for n, row in enumerate(rows)}
    found = evaluated(features, {"it": pattern(places, tolerance=0.1)}, runs=100).characteristics["it"]
    expected = least(lambda motion: 2 * np.linalg.norm(in_plane(centres, motion) - places, axis=1))
    assert len(found.members) == 650
    assert found.value == pytest.approx(expected, abs=1e-5)
    assert found.interval[0] < found.value < found.interval[1]
    # A zone is twice a distance between holes some 500 mm apart, whose u the data sheet puts at 2 µm or less.
    assert 0.0005 < found.u < 0.004


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nominals": [{"x": 1, "y": 2}]}, "1 places for 4 features"),
        ({"nominals": []}, "0 places for 4 features"),
        ({"nominals": {"diameter": 90, "count": 6}}, "6 places for 4 features"),
        ({"nominals": {"start": 30}}, "either a radius or a diameter"),
        ({"nominals": [{"x": 1}] * 3 + [{"y": 1}]}, "the same keys"),
        ({"features": ["h0", "h0", "h1", "h2"]}, "named twice"),
        ({"feature": "h0"}, "feature or features, not both"),
        ({"datums": ["A(M)"]}, "datum A.M.: .*feature of size"),
        ({"datums": ["A", "h0(M)"]}, "needs its limits of size"),
        ({"datums": ["A", "B(M)(L)"]}, "two modifiers"),
        ({"datums": ["A", "B(X)"]}, "unknown feature"),
        ({"lower": {"tolerance": 0.1, "datums": ["B"]}}, "repeats the first datums"),
        ({"lower": {"tolerance": 0.1, "datums": ["A", "B"]}}, "with their modifiers"),
        ({"simultaneous": "SIM", "tolerance": 0.1}, "no other characteristic has the same word"),
        ({"simultaneous": True, "tolerance": 0.1}, "no other characteristic"),
        ({"nominals": {"diameter": 3.5}, "datums": ["A", "B(M)", "C"], "direction": "radial"}, "x, y and z"),
        ({"association": ["least-squares"]}, "1 entries for 2 datums"),
        ({"material": "maximum"}, "member 'h0': .*limits of size"),
    ],
)
def test_mistakes_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        gauges.model(plate(SQUARE), {"it": pattern(SQUARE, "A", "B(M)") | changes})


def test_a_modifier_is_refused_where_it_means_nothing_and_a_name_may_look_like_one():
    features = plate(SQUARE) | {"B(M)": hole(0.02, 0, 12)}
    runout = {"type": "circular-runout", "feature": "B", "datums": ["A", "h0(M)"]}
    with pytest.raises(InputError, match="takes no material modifier"):
        gauges.model(features, {"it": runout})
    assert value(features, {"type": "coaxiality", "feature": "B", "datums": ["B(M)"]}) == pytest.approx(0.04)


def test_slots_and_inclined_holes_make_patterns_too():
    features = {"A": TOP}
    for n, y in enumerate([0, 20.03]):
        walls = {
            f"l{n}": face([0, y - 3, -8], 10 * X, 6 * Z, Y),
            f"r{n}": face([0, y + 3, -8], 10 * X, 6 * Z, -Y),
        }
        features |= walls | {f"h{n}": made("mid-plane", *walls)}
    table = {"type": "position", "features": ["h0", "h1"], "nominals": [{"y": 0}, {"y": 20}], "datums": ["A"]}
    assert value(moved(features, rigid_motion(np.random.default_rng(5))), table) == pytest.approx(
        0.03, abs=1e-6
    )
    lean = Rotation.from_euler("y", 30, degrees=True)
    holes = {f"h{n}": hole(0, y, 8) for n, y in enumerate([0, 40.02])}
    leaning = {name: each | {"points": lean.apply(each["points"])} for name, each in holes.items()}
    nominals = [{"x": 0, "y": y, "z": 0} for y in (0, 40)]
    table = table | {"nominals": nominals, "direction": lean.apply(Z).tolist()}
    assert value(leaning | {"A": TOP}, table, axes=UPRIGHT) == pytest.approx(0.02, abs=1e-6)
