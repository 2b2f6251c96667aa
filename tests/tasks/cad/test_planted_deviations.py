"""Synthetic points on the NIST models, shuffled and in a random pose, give their planted deviations back."""

import math

import numpy as np
import pytest
from support.planted import PlantedPart, values_of
from support.step_models import require_kernel

import probecast
from probecast.tasks.cad.model import read_model

UM = 1e-3


@pytest.fixture(autouse=True)
def kernel():
    require_kernel()


class Case:
    """A model with a perfect part on it. `expected` gathers the values that the planted deviations must give."""

    def __init__(self, data, number, seed):
        (self.file,) = (data / "cad" / "step").glob(f"nist_ctc_0{number}*.stp")
        self.model, self.rng = read_model(self.file), np.random.default_rng([number, seed])
        nominal = probecast.load_task(self.file)
        self.expected = values_of(nominal)[0]
        on_model = [each.on_model for each in nominal.features.values() if hasattr(each, "on_model")]
        faces = dict.fromkeys(face for each in on_model for face in each.faces)
        self.part = PlantedPart(self.model.solid(1), faces, self.rng, everywhere=2000, each=100)
        self.by_id = {
            each.id: each for each in (*self.model.annotations.tolerances, *self.model.annotations.dimensions)
        }

    def faces(self, number):
        found = self.by_id[f"#{number}"]
        return [face[1:] for side in getattr(found, "sides", None) or [found.geometry] for face in side.faces]

    def expect(self, number, value, *endings):
        for ending in endings or [""]:
            name = self.model.annotations.keys()[f"#{number}"] + ending
            assert name in self.expected
            self.expected[name] = value

    def position(self, number, vector, bonus=0.0):
        self.part.shift(self.faces(number), vector)
        self.expect(number, 2 * math.hypot(*vector) - bonus)

    def profile(self, number, height, middle=0.0):
        self.part.raise_by(self.faces(number), height)
        self.expect(number, 2 * abs(height - middle))

    def step(self, number, height, where):
        self.part.raise_by(self.faces(number), lambda x, y, z: height * where(x, y, z))
        self.expect(number, abs(height))

    def bore(self, number, diameter):
        self.part.raise_by(self.faces(number), (self.by_id[f"#{number}"].nominal - diameter) / 2)
        self.expect(number, diameter, ".min", ".max")

    def check(self, **measuring):
        points = self.part.measured(self.rng, **measuring)[0]
        found = values_of(probecast.load_task(self.file, points=points, probe_radius=measuring.get("ball")))[
            0
        ]
        assert found == pytest.approx(self.expected, abs=UM)


def ctc_01(case):
    case.position(21, (0.06, 0, 0))
    case.position(22, (0, -0.25, 0))
    case.profile(26, 0.3)
    case.profile(27, -0.03)
    case.step(56, 0.02, lambda x, y, z: z > -40)
    case.step(57, -0.012, lambda x, y, z: abs(x) < 200)
    case.bore(122, 20.04)
    case.bore(128, 24.7)


def ctc_02(case):
    case.profile(56, -0.3, middle=-1.25)
    case.profile(57, -0.2, middle=-0.75)
    case.profile(61, 0.1)
    case.profile(64, 0.07)
    case.profile(66, -0.05)
    case.position(183, (0, 0.4, -0.3), bonus=0.15)
    case.position(184, (0, -0.03, 0.04), bonus=0.15)
    case.bore(409, 40.1)


def ctc_03(case):
    case.profile(38, 0.2)
    case.profile(39, -0.1)
    for name in [name for name in case.expected if name.startswith("thickness")]:
        case.expected[name] -= 0.1
    case.position(41, (0.12, -0.16, 0), bonus=0.127)
    case.position(43, (0.1, 0.05, 0))
    case.position(44, (0, -0.08, 0))
    case.expect(45, 0.16)
    case.bore(271, 27.0)


def ctc_04(case):
    case.position(18608, (-0.07, 0.02, 0))
    case.position(18715, (0.3, 0.4, 0))
    # One hole goes further the same way. The lower segment's zones follow it halfway.
    case.part.shift([each[1:] for each in case.model.shape.wholes["#4710"]], (0.03, 0.04, 0))
    case.expect(18715, 1.1)
    case.expect(18730, 0.05)
    case.part.raise_by([10179], 0.06)
    case.expect(18781, 0.12)
    case.expect(18793, 0.06)


def ctc_05(case):
    case.position(960, (0.03, -0.04, 0))
    case.step(946, 0.04, lambda x, y, z: x > 0)
    case.step(947, 0.03, lambda x, y, z: x > 0)
    case.step(955, 0.02, lambda x, y, z: x > 214)
    case.step(963, -0.05, lambda x, y, z: y > 0)


@pytest.mark.parametrize(
    ("number", "plant", "measuring"),
    [
        (1, ctc_01, {}),
        (1, ctc_01, {"normals": True, "ball": 1.5}),
        (2, ctc_02, {}),
        (3, ctc_03, {"normals": True}),
        (4, ctc_04, {}),
        (5, ctc_05, {"ball": 1.0}),
    ],
)
def test_every_value_comes_back_within_a_micrometre(data, number, plant, measuring):
    case = Case(data, number, seed=len(measuring))
    plant(case)
    case.check(**measuring)


def test_a_target_on_a_drafted_face_moves_with_the_datums_before_it(data):
    """If the face of A's targets stands out by h, C1 touches its wall h higher, and so h tan(draft) further in."""
    case, height = Case(data, 2, seed=7), 0.5
    targets = probecast.load_task(case.file).spec.features
    wall = case.model.shape.only(targets["C"].faces).numbered[0].surface
    _, across, up = wall.feet(np.zeros((1, 3))).normals[0]
    case.part.raise_by([targets["A1"].faces[0][1:]], height)
    found = values_of(probecast.load_task(case.file, points=case.part.measured(case.rng)[0]))[0]
    assert abs(up / across) > 0.03
    assert found["Position surfacic profile.5"] == pytest.approx(2 * height * abs(up / across), abs=0.1 * UM)
    assert found["Position surfacic profile.1"] == pytest.approx(2 * (0.75 - height), abs=0.1 * UM)


@pytest.mark.parametrize(("run", "large", "small"), [(1, 31.0519, 12.4484), (2, 31.0520, 12.4489)])
def test_real_ball_centres_find_their_faces_and_give_the_published_bores(data, tmp_path, run, large, small):
    folder = data / "cad" / "measured"
    rows = [line.split(",") for line in (folder / "dcx_points.csv").read_text().splitlines()[1:]]
    rows = [row for row in rows if row[0] == str(run)]
    points = np.array([row[3:9] for row in rows], dtype=float)
    task = probecast.load_task(
        folder / "DaimlerChryslerTestPartAP214.stp", points=points, probe_radius=float(rows[0][9])
    )
    labels = {tuple(point[:3]): row[2] for point, row in zip(points, rows, strict=True)}
    found = [[labels[tuple(point)] for point in feature.points] for feature in task.features.values()]
    assert sorted((own[0], len(own)) for own in found if len(set(own)) == 1) == [
        ("front", 4),
        ("large_bore", 8),
        ("left", 4),
        ("small_bore", 8),
        ("top", 4),
    ]
    diameters = sorted(value for name, value in values_of(task)[0].items() if name.endswith("diameter"))
    assert diameters == pytest.approx([small, large], abs=0.05 * UM)
