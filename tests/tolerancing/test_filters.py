import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.form_plots import form_plot

from probecast.errors import InputError
from probecast.geometry.element import Element
from probecast.geometry.residuals import footpoints
from probecast.schema import parse
from probecast.tolerancing.filters import Filter

Z = np.array([0.0, 0, 1])
TURN = np.arange(720) * 2 * np.pi / 720
WAVE = 1e-3


def prepare(element, points, **keys):
    return parse(Filter, keys).prepare(element, points)


def filtered(element, points, **keys):
    return prepare(element, points, **keys).apply(points[None])[0]


def about_z(angles, heights=0.0, radii=10.0):
    return np.column_stack(np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights))


def round_element(shape):
    return Element.of(shape, np.zeros(3), Z, 10.0)


def case(name):
    """The element, perfect points, normals, a wave at the cut-off, the keys, and the points clear of ends."""
    angles, heights = np.tile(TURN, 3), np.repeat([-4.0, 0, 4], 720)
    x, y = np.tile(np.linspace(-10, 10, 801), 4), np.repeat([-3.0, -1, 1, 3], 801)
    turns, lines, plane = {"upr": 30}, {"wavelength": 1}, Element.of("plane", np.zeros(3), Z)
    wave, ripple, out = np.cos(30 * angles + heights), np.cos(2 * np.pi * x + y), about_z(angles, 0, 1)
    everywhere, inside = angles > -1, np.abs(x) < 9
    if name == "circle":
        return round_element(name), about_z(TURN), out[:720], wave[:720], turns, everywhere[:720]
    if name == "arc":
        inner = np.abs(np.arange(400) - 200) < 170
        return round_element("circle"), about_z(TURN[:400]), out[:400], wave[:400], turns, inner
    if name == "rings":
        return round_element("cylinder"), about_z(angles, heights), out, wave, turns, everywhere
    if name == "helix":
        rise = np.linspace(-4, 4, len(angles))
        return (
            round_element("cylinder"),
            about_z(angles, rise),
            out,
            np.cos(30 * angles),
            turns,
            abs(rise) < 3.8,
        )
    if name == "cone":
        cone = replace(round_element(name), angle=np.array([np.pi / 2]))
        return cone, about_z(angles, heights, 10 + heights), (out - Z) / np.sqrt(2), wave, turns, everywhere
    if name == "sphere":
        points = about_z(angles, heights, np.sqrt(100 - heights**2))
        return round_element(name), points, points / 10, wave, turns, everywhere
    if name == "face rings":
        return plane, about_z(angles, 0, 10 + heights), Z, wave, turns, everywhere
    if name == "generatrices":
        return round_element("cylinder"), about_z(y * 0.8, x), about_z(y * 0.8, 0, 1), ripple, lines, inside
    if name == "scan lines":
        return plane, np.column_stack([x, y, 0 * x]), Z, ripple, lines, inside
    line = Element.of("line", np.zeros(3), np.eye(3)[0])
    return line, np.outer(x[:801], np.eye(3)[0]), Z, ripple[:801], lines, inside[:801]


CASES = [
    "circle",
    "arc",
    "rings",
    "helix",
    "cone",
    "sphere",
    "face rings",
    "generatrices",
    "scan lines",
    "line",
]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_a_wave_at_the_cutoff_is_halved(name, shuffled):
    element, perfect, normals, wave, keys, clear = case(name)
    order = np.random.default_rng(0).permutation(len(wave)) if shuffled else np.arange(len(wave))
    points = (perfect + WAVE * wave[:, None] * normals)[order]
    prepared = prepare(element, points, **keys)
    error = prepared.apply(points[None])[0] - (perfect + WAVE / 2 * wave[:, None] * normals)[order]
    assert np.abs(error[clear[order]]).max() < 1e-3 * WAVE
    assert prepared.warnings == ()


@pytest.mark.parametrize("name", CASES)
def test_rigid_motion_and_size_pass_through(name):
    element, perfect, _, _, keys, _ = case(name)
    rng = np.random.default_rng(1)
    points = perfect + rng.normal(0, WAVE, perfect.shape)
    prepared = pickle.loads(pickle.dumps(prepare(element, points, **keys)))
    rotations = Rotation.from_quat(rng.normal(size=(4, 4))).as_matrix()
    shifts, scales = rng.normal(0, 300, (4, 1, 3)), np.array([1, 1, 1.001, 0.999])[:, None, None]
    expected = scales * prepared.apply(points[None]) @ rotations + shifts
    assert np.abs(prepared.apply(scales * points @ rotations + shifts) - expected).max() < 1e-9


def test_an_eccentric_circle_keeps_its_centre_and_a_failed_run_stays_alone():
    prepared = prepare(round_element("circle"), about_z(TURN), upr=3)
    runs = np.stack([about_z(TURN, 0, 10.1 + WAVE * np.cos(TURN)), np.full((720, 3), np.nan)])
    assert np.abs(prepared.apply(runs)[0] - runs[0]).max() < 1e-12


@pytest.mark.parametrize("name", ["scan lines", "generatrices", "helix"])
def test_jitter_along_the_surface_does_not_change_the_cutoff(name):
    element, perfect, normals, _, keys, clear = case(name)
    spacing = np.linalg.norm(perfect[1] - perfect[0])
    jitter = np.random.default_rng(4).normal(
        0, spacing / 10 if name == "helix" else spacing / 2, perfect.shape
    )
    moved, normals = footpoints(element, perfect + jitter)
    phase = (
        30 * np.arctan2(moved[:, 1], moved[:, 0])
        if name == "helix"
        else 2 * np.pi * moved[:, 0 if name == "scan lines" else 2]
    )
    wave = WAVE * np.cos(phase)[:, None] * normals
    # A cut-off that is 3 % off would change the wave by 2 %.
    assert np.abs(filtered(element, moved + wave, **keys) - (moved + wave / 2))[clear].max() < 0.02 * WAVE


def test_a_bird_cage_takes_both_cutoffs():
    points = np.vstack([case("rings")[1], case("generatrices")[1]])
    both = prepare(round_element("cylinder"), points, upr=15, wavelength="800 um")
    assert both.description.endswith("15 UPR on 3 profiles and 0.8 mm on 4 profiles")
    assert "3204 of 5364 points lie on no" in prepare(round_element("cylinder"), points, upr=15).warnings[0]


@pytest.mark.parametrize("keys", [{}, {"upr": 15}])
def test_spikes_go_and_their_neighbours_stay(keys):
    radii = 10 + np.random.default_rng(2).uniform(-WAVE, WAVE, 720)
    spikes = [0, 100, 101, 102, 400]
    radii[spikes] += [0.5, 0.05, 0.06, 0.05, -0.01]
    points = about_z(TURN, 0, radii)
    prepared = prepare(round_element("circle"), points, outliers=4, **keys)
    assert np.setdiff1d(np.arange(720), prepared.kept).tolist() == spikes
    assert "5 of 720 points removed" in prepared.description
    assert np.abs(np.linalg.norm(prepared.apply(points[None])[0], axis=1) - 10).max() <= WAVE


@pytest.mark.parametrize("name", CASES)
def test_a_perfect_shape_has_no_outliers(name):
    element, perfect, _, _, keys, _ = case(name)
    assert len(prepare(element, perfect, outliers=2, **keys).kept) == len(perfect)


def test_the_roundpak_trace_gives_its_filtered_column(data):
    lines = (data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt").read_text("latin-1").splitlines()
    position, raw, profile = np.loadtxt([line for line in lines if line.startswith("1,")], delimiter=",").T[
        2:5
    ]
    points = np.column_stack([position, raw * 1e-3, 0 * raw])
    direction = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    ours = filtered(Element.of("line", points.mean(axis=0), direction), points, wavelength=0.25)[:, 1]
    assert len(ours) == 8626
    assert np.abs(ours - profile * 1e-3)[63:-63].max() < 1e-7


@pytest.mark.parametrize(
    ("name", "profiles"),
    [
        ("DIN_Zylinderform3", "50 UPR on 3 profiles"),
        ("DIN_Zylinderform2", "50 UPR on 8 profiles and 8 mm on 8"),
    ],
)
def test_the_profiles_of_a_zeiss_plot_are_found(data, name, profiles):
    _, points, _ = form_plot(data, name)
    element = Element.of("cylinder", np.zeros(3), Z, np.hypot(*points.T[:2]).mean())
    assert profiles in prepare(element, points, upr=50, wavelength=8).description


def test_warnings():
    circle = round_element("circle")
    assert "only 4.8 points per cut-off" in prepare(circle, about_z(TURN), upr=150).warnings[0]
    assert "only 1.2 cut-offs long" in prepare(circle, about_z(TURN[:59]), upr=15).warnings[0]
    dented = about_z(TURN, 0, 10 + 0.1 * (np.arange(720) % 10 == 0))
    assert "72 of 720 points removed" in prepare(circle, dented, outliers=3).warnings[0]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("circle", {}, "at least one of"),
        ("circle", {"upr": 500}, "1.4 points per cut-off"),
        ("circle", {"upr": 0}, "upr: should be greater"),
        ("circle", {"outliers": True}, "outliers: should be a valid number"),
        ("line", {"upr": 15}, "give 'wavelength'"),
        ("generatrices", {"upr": 15}, "give 'wavelength'"),
        ("line", {"wavelength": 800}, "check its unit"),
    ],
)
def test_refusals(name, keys, message):
    with pytest.raises(InputError, match=message):
        prepare(*case(name)[:2], **keys)


def test_scattered_points_are_refused():
    points = np.random.default_rng(3).uniform(0, 10, (500, 3)) * [1, 1, 0]
    with pytest.raises(InputError, match="scattered"):
        prepare(Element.of("plane", np.zeros(3), Z), points, wavelength=2)
