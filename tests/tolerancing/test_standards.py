"""The rules of ISO and ASME for sizes, axes, datums and material, and the zones of a usual drawing."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import gauges
from support.gauges import SIDE, TOP, UPRIGHT, evaluated, hole, least, value, values
from support.parts import X, Y, Z, face, made, moved, table
from support.shapes import rigid_motion

import probecast
from probecast import InputError


def of(kind, feature, *datums, **keys):
    return {"type": kind, "feature": feature, **({"datums": datums} if datums else {}), **keys}


def codes(features, characteristic, **keys):
    return {message.code for message in gauges.model(features, {"it": characteristic}, **keys).setup.messages}


def lobes(angle, _):
    return 0.005 * np.cos(3 * angle)


@pytest.mark.parametrize(
    ("keys", "own", "expected"),
    [
        ({}, {}, {"it": 20}),
        ({"format": 2}, {}, {"it.min": 20, "it.max": 20}),
        ({"format": 2}, {"limits": None}, {"it": 20}),
        ({"standard": "asme"}, {"limits": None}, {"it.min": 19.99, "it.max": 20}),
        ({"standard": "asme"}, {"envelope": False}, {"it.min": 20, "it.max": 20}),
        ({"standard": "asme"}, {"criterion": "least-squares"}, {"it": 20}),
        ({"standard": "iso"}, {"envelope": True}, {"it.min": 19.99, "it.max": 20}),
    ],
)
def test_the_size_of_a_three_lobed_bore(keys, own, expected):
    features = {"bore": hole(0, 0, 20, shape=lobes, phase=0)}
    size = of("diameter", "bore", limits=[19.995, 20.02]) | own
    assert values(features, {"it": size}, **keys) == pytest.approx(expected, abs=1e-7)


def test_a_size_without_opposite_points_is_by_least_squares_and_says_so():
    features, size = {"bore": hole(0, 0, 20, each=5, depths=[0])}, of("diameter", "bore", limits=[19, 21])
    result = evaluated(features, {"it": size}, standard="iso")
    assert "least-squares" in result.characteristics["it.min"].description
    assert "rule-not-applied" in {message.code for message in result.messages}
    assert "rule-not-applied" not in codes(features, size, format=2)


def test_an_oval_whose_points_do_not_pair_does_not_pass_by_its_least_squares_size():
    oval = hole(0, 0, 20, each=7, depths=[0], shape=lambda angle, _: 0.02 * np.cos(2 * angle))
    tables = {
        "tight": of("diameter", "bore", limits="20 ±0.03"),
        "wide": of("diameter", "bore", limits="20 ±0.1"),
    }
    found = evaluated({"bore": oval}, tables, standard="iso").characteristics
    assert [each.conformity.decision for each in found.values()] == ["undecided"] * 2 + ["conforms"] * 2


def test_an_inferred_form_holds_the_two_point_sizes_that_an_odd_count_cannot_pair():
    oval = hole(0, 0, 20, each=7, depths=[0], shape=lambda angle, _: 0.005 * np.cos(2 * angle))
    found = evaluated({"bore": oval}, {"it": of("diameter", "bore", limits=[19.995, 20.005])}, 500, format=2)
    smallest, largest = found.characteristics.values()
    assert smallest.interval[0] < 19.99 < smallest.interval[1]
    assert largest.interval[0] < 20.01 < largest.interval[1]
    assert not found.conforms


def test_a_shape_alone_keeps_its_keys_and_adds_the_standards_sizes():
    points = hole(0, 0, 20, shape=lobes, phase=0, depths=[0])["points"]

    def found(**keys):
        task = probecast.load_task(points, shape="circle", side="inner", mpe="2", **keys)
        return dict(
            zip(
                task.characteristics,
                gauges.build_model(task.features, task.characteristics).values,
                strict=True,
            )
        )

    added = {"diameter (two-point).min": 20, "diameter (two-point).max": 20}
    assert found() == pytest.approx({"diameter": 20, "roundness": 0.01} | added)
    assert found(standard="asme") == pytest.approx(
        {"diameter.min": 19.99, "diameter.max": 20, "roundness": 0.01}
    )


def bowed(depths=(-40, -30, -20, -10, 0), **keys):
    """Its middle lies 20 µm from the line through its ends."""
    return hole(
        0, 0, 20, depths=depths, shape=lambda a, z: 0.02 * (1 - (z / 20 + 1) ** 2) * np.cos(a), **keys
    )


def test_an_iso_axis_is_the_median_line():
    features = {"B": hole(0, 0, 30, depths=[10, 60]), "bore": bowed(), "A": TOP}
    tables = {
        "coaxial": of("coaxiality", "bore", "B"),
        "square": of("perpendicularity", "bore", "A"),
        "straight": of("straightness", "bore"),
        "plain": of("coaxiality", "bore", "B", criterion="least-squares"),
    }
    expected = {"coaxial": 0.04, "square": 0.02, "straight": 0.02, "plain": 0.02}
    posed = moved(features, rigid_motion(np.random.default_rng(0)))
    assert values(posed, tables, format=2) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("layout", ["helix", "random"])
def test_the_median_line_of_a_helix_or_a_cloud_sees_the_bow_and_not_the_taper(layout):
    rng = np.random.default_rng(1)
    share = np.linspace(-1, 1, 2000)
    angle = share * 24 * np.pi if layout == "helix" else rng.uniform(0, 2 * np.pi, 2000)
    for bow, within in ((0.02, 0.002), (0, 2e-4)):
        radius = 10 + 0.03 * share + bow * share**2 * np.cos(angle)
        points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 20 * share])
        assert value({"bore": table("cylinder", points)}, of("straightness", "bore")) == pytest.approx(
            bow, abs=within
        )


def test_format_1_keeps_the_straight_axis_with_a_warning_and_no_decision_that_the_bend_could_turn():
    features = {"B": hole(0.01, 0, 30, depths=[10, 60]), "bore": bowed()}
    tables = {
        name: of("coaxiality", "bore", "B", tolerance=size)
        for name, size in (("tight", 0.015), ("wide", 0.1))
    }
    result = evaluated(features, tables)
    tight, wide = result.characteristics.values()
    assert tight.value == pytest.approx(0, abs=1e-5)
    assert (tight.conformity.decision, wide.conformity.decision) == ("undecided", "conforms")
    assert "axis-bent" in {message.code for message in result.messages}
    rng = np.random.default_rng(2)
    for _ in range(20):
        noisy = hole(
            0, 0, 20, depths=range(-40, 1, 10), shape=lambda a, z: lobes(a, z) + rng.normal(0, 0.002, len(a))
        )
        assert "axis-bent" not in codes(features | {"bore": noisy}, tables["tight"])


def test_straightness_of_an_axis_needs_three_sections_and_at_maximum_material_is_a_gauge():
    with pytest.raises(InputError, match="three sections"):
        gauges.model({"bore": hole(0, 0, 20)}, {"it": of("straightness", "bore")})
    gauged = of("straightness", "bore", material="maximum", size=[19.99, 20.1])
    assert value({"bore": bowed(phase=0)}, gauged) == pytest.approx(0.01, abs=1e-6)


def test_an_asme_axis_is_the_mating_envelopes():
    def dent(angle, _):
        return np.where(np.abs(angle) < 1e-9, -0.02, 0.0)

    features = {"A": TOP, "B": hole(0, 0, 30), "bore": hole(0, 0, 20, shape=dent, phase=0, each=90)}
    coaxial = of("coaxiality", "bore", "A", "B")
    assert value(features, coaxial, standard="asme") == pytest.approx(0.02, abs=2e-5)
    assert value(features, coaxial, standard="iso") == pytest.approx(2 * 0.02 / 45, abs=2e-5)
    del features["bore"]["side"]
    assert "rule-not-applied" in codes(features, coaxial, standard="asme")


@pytest.mark.parametrize("side", ["inner", "outer"])
@pytest.mark.parametrize("material", ["maximum", "least"])
def test_a_material_requirement_is_what_the_gauge_finds(side, material):
    def part(each):
        return {
            "A": TOP,
            "B": hole(0, 0, 30),
            "C": SIDE,
            "it": hole(20.006, 0, 8.01, shape=lobes, each=each, side=side),
        }

    position = of(
        "position", "it", "A", "B", "C", nominal={"x": 20, "y": 0}, material=material, size=[8, 8.02]
    )
    radii = np.linalg.norm(part(7200)["it"]["points"][:, :2] - [20, 0], axis=1)
    expected = 8 - 2 * radii.min() if (side == "inner") == (material == "maximum") else 2 * radii.max() - 8.02
    for standard in ("iso", "asme"):
        assert value(part(180), position, standard=standard, axes=UPRIGHT) == pytest.approx(
            expected, abs=2e-5
        )
    assert value(part(180), position, axes=UPRIGHT) > expected - 2e-5  # the axis never asks for less


def test_the_axis_asks_more_of_a_lobed_hole_than_the_pin_and_the_same_of_a_perfect_one_on_few_points():
    features = {
        "A": TOP,
        "B": hole(0, 0, 30),
        "C": SIDE,
        "it": hole(19.994, 0, 8.01, shape=lobes, each=72, phase=0),
    }
    position = of(
        "position", "it", "A", "B", "C", nominal={"x": 20, "y": 0}, material="maximum", size=[8, 8.02]
    )
    assert value(features, position, axes=UPRIGHT) == pytest.approx(0.012, abs=1e-6)
    assert value(features, position, standard="iso", axes=UPRIGHT) < 0.007
    features["it"] = hole(20.1, 0.05, 8.01, each=4, depths=[-5])
    assert value(features, position, standard="iso", axes=UPRIGHT) == pytest.approx(
        2 * np.hypot(0.1, 0.05) - 0.01
    )


def test_a_gauge_for_an_orientation_slides_and_reaches_over_the_stated_length():
    leaning = hole(5, 5, 8.01, shape=lambda angle, depth: 0.003 * depth * np.cos(angle), depths=[-8, -5, -2])
    square = of("perpendicularity", "it", "A", material="maximum", size=[8, 8.1])
    for keys, expected in (({}, 0.008), ({"length": 20}, 0.05)):
        assert value({"A": TOP, "it": leaning}, square | keys, standard="iso") == pytest.approx(
            expected, abs=1e-4
        )


@pytest.mark.parametrize("keys", [{"criterion": "maximum-inscribed"}, {}])
@pytest.mark.parametrize("seed", range(5))
def test_a_mating_cylinder_does_not_rock_in_a_bell_mouth(keys, seed):
    rng = np.random.default_rng(seed)
    bell = hole(
        0,
        0,
        20,
        depths=[-85, -42.5, 0],
        shape=lambda a, z: 0.013 * (z / 42.5 + 1) ** 2 + rng.normal(0, 3e-4, 36),
    )
    bell["points"][:, 2] += rng.normal(0, 0.05, 36)
    tables = {
        "it": of("perpendicularity", "bore", "A", **keys),
        "as datum": of("perpendicularity", "A", "bore", association="outer-tangent"),
    }
    result = evaluated({"A": TOP, "bore": bell}, tables, runs=2000, standard=None if keys else "asme")
    for estimate in result.characteristics.values():
        assert estimate.value < 0.002
        assert estimate.interval[0] == 0 and estimate.interval[1] < 0.01


def test_a_tilt_that_the_points_decide_is_the_exact_envelopes():
    def scratch(angle, depth):
        return np.where((np.abs(angle) < 1e-9) & (depth == 0), 0.02, 0.0) + 0.002 * np.cos(3 * angle + 1)

    bore = hole(0, 0, 20, depths=[-30, 0], shape=lambda a, z: scratch(a, z) + 3e-4 * z * np.sin(a), phase=0)
    exact = probecast.fit(bore["points"], shape="cylinder", criterion="maximum-inscribed")
    found = value({"A": TOP, "bore": bore}, of("perpendicularity", "bore", "A", length=30), standard="asme")
    assert found == pytest.approx(30 * np.hypot(*exact.direction[:2]), abs=1e-7)
    assert found > 0.005


@pytest.mark.parametrize("association", ["least-squares", "outer-tangent"])
def test_a_keyway_clocks_by_its_place_under_asme_and_by_its_walls_under_iso(association):
    along = 10 * X + 0.02 * Y
    walls = {"L": face([20, -3.01, -8], along, 6 * Z, Y), "R": face([20, 2.99, -8], along, 6 * Z, -Y)}
    features = {
        "A": TOP,
        "B": hole(0, 0, 30),
        "K": made("mid-plane", "L", "R"),
        "it": hole(-50, 0, 8),
    } | walls
    position = of("position", "it", "A", "B", "K", nominal={"x": -50, "y": 0}, association=association)
    assert value(features, position, standard="asme") == pytest.approx(0, abs=1e-4)
    assert value(features, position, standard="iso") == pytest.approx(0.2, abs=1e-4)


def test_datums_are_outer_tangents_under_a_standard_where_their_side_is_known():
    bump = face([-50, -40, 0], 100 * X, 80 * Y, Z, count=5)
    bump["points"][12, 2] = 0.025
    features, height = {"A": bump, "it": table("point", [[0, 0, 10]])}, of("distance", "it", "A")
    assert value(features, height) == pytest.approx(9.999)
    assert value(features, height, format=2) == pytest.approx(9.975)
    features["A"] = table("plane", bump["points"][:, :3])
    assert value(features, height, format=2) == pytest.approx(9.999)
    assert "rule-not-applied" in codes(features, height, format=2)


def test_a_projected_zone_starts_at_the_face_and_a_zone_may_have_its_own_ends():
    leaning = hole(20, 0, 8, shape=lambda angle, depth: 0.001 * (depth + 4) * np.cos(angle))
    features = {
        "A": TOP,
        "B": hole(0, 0, 30),
        "C": SIDE,
        "back": face([0, 0, -10], 9 * X, 9 * Y, -Z),
        "it": leaning,
    }
    position = of("position", "it", "A", "B", "C", nominal={"x": 20, "y": 0})
    tables = {
        "up": position | {"projected": 25},
        "down": position | {"projected": 25, "projected_from": "back"},
        "ends": position | {"ends": [[20, 0, 0], [20, 0, -50]]},
    }
    assert values(features, tables, axes=UPRIGHT) == pytest.approx(
        {"up": 0.058, "down": 0.062, "ends": 0.092}, abs=1e-5
    )
    with pytest.raises(InputError, match="name the face"):
        gauges.model(features, {"it": of("coaxiality", "it", "B", projected=5)})


def test_a_tangent_plane_leaves_the_form_out():
    hollow = face([-20, -20, 10], 40 * X + 0.01 * Z, 40 * Y, Z, count=5)
    hollow["points"][12, 2] -= 0.05
    tables = {"face": of("parallelism", "it", "A"), "plane": of("parallelism", "it", "A", tangent=True)}
    assert values({"A": TOP, "it": hollow}, tables) == pytest.approx({"face": 0.055, "plane": 0.01}, abs=1e-7)


@pytest.mark.parametrize("order", [("A", "B", "C"), ("C", "A", "B"), ("B", "A", "C"), ("A", "C", "B")])
@pytest.mark.parametrize("seed", range(3))
def test_the_frame_follows_the_drawings_axes_whichever_datum_comes_first(order, seed):
    rng = np.random.default_rng(seed)
    features = {
        "A": TOP,
        "B": face([0, -30, -2], 60 * Y, -8 * Z, -X),
        "C": face([0, 0, -2], 40 * X, -8 * Z, -Y),
    }
    features["it"] = table("point", [[7.0, -11.0, 13.0]])
    drawn = Rotation.create_group("O")[int(rng.integers(24))].as_matrix().round()
    motion = rigid_motion(rng)
    axes = dict(zip("xy", motion.turn(drawn[:2] + rng.normal(0, 0.05, (2, 3))).tolist(), strict=True))
    place = drawn @ [7, -11, 13]
    tables = {axis: of("coordinate", "it", *order, axis=axis) for axis in "xyz"}
    tables["position"] = of("position", "it", *order, nominal=dict(zip("xyz", place + 0.01, strict=True)))
    tables["profile"] = of("profile", "it", *order, nominal=[[*place - [0.02, 0, 0], 1, 0, 0]])
    expected = dict(zip("xyz", place, strict=True)) | {"position": 0.02 * 3**0.5, "profile": 0.04}
    assert values(moved(features, motion), tables, axes=axes) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({"x": X}, "two or three"),
        ({"x": X, "z": X}, "right angles"),
        ({"x": X, "y": Y, "z": -Z}, "right-handed"),
    ],
)
def test_axes_that_make_no_frame_are_refused(axes, words):
    with pytest.raises(InputError, match=words):
        gauges.model(
            {"A": TOP}, {"it": of("flatness", "A")}, axes={key: list(each) for key, each in axes.items()}
        )


def cam(deviations, heights=(-8.0, -2.0), draft=0.0):
    """An elliptic wall's feature, and its nominal points."""
    angle, height = (each.ravel() for each in np.meshgrid(np.arange(16) * np.pi / 8, heights))
    normals = np.column_stack([np.cos(angle) / 40, np.sin(angle) / 25, 0 * angle])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    places = np.column_stack([40 * np.cos(angle), 25 * np.sin(angle), height])
    leaning = np.cos(draft) * normals + np.sin(draft) * Z
    return table("point", places + deviations(angle, height)[:, None] * normals), np.hstack([places, leaning])


def from_ellipse(points):
    """The signed distances from the ellipse of `cam`, by Newton's steps on the foot's angle."""
    x, y = points[:, 0], points[:, 1]
    angle = np.arctan2(y / 25, x / 40)
    for _ in range(5):
        cosine, sine = np.cos(angle), np.sin(angle)
        slope = (x - 40 * cosine) * -40 * sine + (y - 25 * sine) * 25 * cosine
        angle = angle + slope / ((40 * sine) ** 2 + (25 * cosine) ** 2)
    normals = np.column_stack([np.cos(angle) / 40, np.sin(angle) / 25])
    offsets = np.column_stack([x - 40 * np.cos(angle), y - 25 * np.sin(angle)])
    return (offsets * normals).sum(axis=1) / np.linalg.norm(normals, axis=1)


@pytest.mark.parametrize(
    ("datums", "free"),
    [((), [0, 1, 3, 4, 5]), (("A",), [0, 1, 5]), (("A", "B"), [5]), (("A", "B(M)", "C"), [0, 1])],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_profile_is_the_minimum_zone_over_what_the_datums_leave_free(datums, free, seed):
    rng = np.random.default_rng(seed)
    wall, nominal = cam(lambda angle, _: 0.03 * np.cos(angle) + rng.normal(0, 0.005, len(angle)))

    def widths(amounts):
        motion = amounts @ np.eye(6)[free]
        deviations = (
            from_ellipse(Rotation.from_rotvec(motion[3:] / 40).apply(wall["points"]) + motion[:3]) - 0.002
        )
        return np.r_[2 * deviations, -2 * deviations]

    room = (lambda motion: 1e3 * (0.01**2 - motion @ motion)) if len(datums) == 3 else None
    features = {"A": TOP, "B": hole(0, 0, 12.02, size=[12, 12.1]), "C": SIDE, "it": wall}
    motion = rigid_motion(rng)
    axes = dict(zip("xz", motion.turn(np.array([X, Z])).tolist(), strict=True))
    profile = of("profile", "it", *datums, nominal=nominal, offset=0.002)
    found = value(moved(features, motion), profile, format=2, axes=axes)
    assert found == pytest.approx(least(widths, room, unknowns=len(free)), abs=1e-4)


@pytest.mark.parametrize("kind", ["profile", "line-profile"])
@pytest.mark.parametrize("count", [12, 72])
def test_an_oversize_cam_cannot_slide_into_its_zone(kind, count):
    """A circle of R50, 0.5 off the bore and clocked by 1°, is probed where its nominal points lie."""
    angle = np.arange(count) * 2 * np.pi / count
    normals = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    nominal = np.hstack([50 * normals + [0.5, 0, -5], normals])
    centre = [0.5 * np.cos(np.radians(1)), 0.5 * np.sin(np.radians(1)), -5]
    features = {"A": TOP, "B": hole(0, 0, 12), "it": table("point", 50.05 * normals + centre)}
    found = value(features, of(kind, "it", "A", "B", nominal=nominal), format=2, axes=UPRIGHT)
    assert found == pytest.approx(0.1, abs=1e-4)


def test_nominal_normals_into_the_material_withhold_an_unequal_profiles_decision():
    wall, nominal = cam(lambda angle, _: -0.03 + 0 * angle)
    features = {
        "A": TOP,
        "B": hole(0, 0, 12),
        "C": SIDE,
        "it": table("point", wall["points"], nominal[:, 3:]),
    }
    profile = of("profile", "it", "A", "B", "C", nominal=nominal * [1, 1, 1, -1, -1, -1], tolerance=0.07)
    found = evaluated(features, {"equal": profile, "unequal": profile | {"outside": 0.06}}, axes=UPRIGHT)
    assert [each.conformity.decision for each in found.characteristics.values()] == ["conforms", "undecided"]


def test_a_round_profile_cannot_shrink_by_turning_off_its_tangent_planes():
    ring = hole(0.01, 0, 20.04, each=8)
    exact = hole(0, 0, 20, each=8)["points"]
    nominal = np.hstack([exact, exact * [1, 1, 0]])
    assert value(
        {"it": ring}, of("profile", "it", nominal=nominal, best_fit="minimum-zone")
    ) == pytest.approx(0.04, abs=1e-6)


def test_a_fitted_profile_far_from_its_nominal_points_gets_no_decision():
    wall, nominal = cam(lambda angle, _: 0 * angle)
    profile = of(
        "profile", "it", "A", nominal=nominal * [1, 1, -1, 1, 1, 1] + [0, 0, 30, 0, 0, 0], tolerance=0.1
    )
    wall["points"][:, :2] *= 1.01
    found = evaluated({"A": TOP, "it": wall}, {"it": profile}, standard="iso", axes=UPRIGHT).characteristics[
        "it"
    ]
    assert found.value > 0.5
    assert found.conformity.decision == "undecided"


def test_an_asme_slot_counts_by_its_mating_median_plane_unless_least_squares_is_asked_for():
    walls = {
        "L": face([20, -3, -8], 10 * X, 6 * Z, Y, count=5),
        "R": face([20, 3, -8], 10 * X, 6 * Z, -Y, count=5),
    }
    walls["R"]["points"][12, 1] += 0.04
    features = {"A": TOP, "B": hole(0, 0, 30), "C": SIDE, "K": made("mid-plane", "L", "R")} | walls
    symmetry = of("symmetry", "K", "A", "B", "C")
    found = values(
        features, {"mating": symmetry, "points": symmetry | {"criterion": "least-squares"}}, standard="asme"
    )
    assert found == pytest.approx({"mating": 0, "points": 0.04}, abs=1e-6)


def test_unequal_and_composite_profiles():
    wall, nominal = cam(lambda angle, _: 0.04 + 0 * angle)
    wall["points"] += 0.03 * X
    features = {"A": TOP, "B": hole(0, 0, 12), "C": SIDE, "it": wall}
    profile = of("profile", "it", "A", "B", "C", nominal=nominal, tolerance=0.1)
    tables = {
        "uz": profile | {"offset": 0.04},
        "u": profile | {"outside": 0.09},
        "both": profile | {"lower": {"tolerance": 0.1}},
    }
    expected = {"uz": 0.06, "u": 0.06, "both": 0.14, "both.lower": 0.08}
    assert values(features, tables, axes=UPRIGHT) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("draft", [0, 0.5])
def test_each_section_of_a_line_profile_moves_on_its_own_in_its_plane(draft):
    wall, nominal = cam(lambda angle, _: 0.004 * np.cos(4 * angle), (-8.0, -5.0, -2.0), draft)
    wall["points"][16:32] += 0.05 * X
    features = {"A": TOP, "B": hole(0, 0, 12), "C": SIDE, "it": wall}
    line = of("line-profile", "it", nominal=nominal, section=[0, 0, 1])
    tables = {"free": line | {"datums": ["A"]}, "held": line | {"datums": ["A", "B", "C"]}}
    assert values(features, tables, axes=UPRIGHT) == pytest.approx({"free": 0.008, "held": 0.108}, abs=1e-6)
    with pytest.raises(InputError, match="several planes"):
        gauges.model(features, {"it": line | {"section": None}})
