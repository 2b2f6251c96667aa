import numpy as np
import pytest
from support.solids import block, bracket, turned

from probecast.cad.solid import Face


def test_seams_join_the_halves_of_a_bore_and_nothing_else():
    solid = bracket()
    assert {edge.faces for edge in solid.edges if solid.is_seam(edge)} == {
        ("bore 0a", "bore 0b"),
        ("bore 1a", "bore 1b"),
    }
    assert solid.wholes["bore 0b"] == ("bore 0a", "bore 0b")
    assert solid.wholes["top"] == ("top",)
    assert len(set(solid.whole_of_face)) == len(solid.faces) - 2
    assert solid.edge_distances(np.array([(33.0, 20, 7), (50.0, 0, 19)])) == pytest.approx([7, 1])


def test_faces_on_one_surface_that_do_not_touch_are_no_whole():
    solid = turned(((0, 0), (9, 0), (9, 5), (7, 5), (7, 8), (9, 8), (9, 12), (0, 12)))
    assert solid.by_surface(["step 1", "step 3", "step 5"]) == [("step 1", "step 5"), ("step 3",)]
    assert solid.wholes["step 1"] == ("step 1",)


def test_some_faces_alone_end_at_a_seam():
    half = bracket().only(["bore 0a"])
    assert half.wholes == {"bore 0a": ("bore 0a",)}
    assert half.edge_distances(np.array([(33.0, 20, 7)])) == pytest.approx([0])


def test_the_measures_of_a_block():
    solid = block()
    assert solid.size == pytest.approx(np.linalg.norm([100, 60, 20]))
    assert solid.area == pytest.approx(2 * (6000 + 2000 + 1200))
    assert solid.widths[list(solid.faces).index("top")] == pytest.approx(2 * 6000 / 320)
    assert len(solid.neighbours) == 2 * 12


def test_scattered_places_lie_on_the_exact_surface_evenly_and_face_out_of_the_material():
    solid, count = block(bores=[(50.0, 30.0, 10.0)]), 20_000
    numbers, feet = solid.scattered(count, np.random.default_rng(0))
    in_bore = np.array(["bore" in name for name in solid.faces])[numbers]
    radial = feet.places[in_bore, :2] - (50, 30)
    assert np.linalg.norm(radial, axis=1) == pytest.approx(10, abs=1e-12)
    assert feet.normals[in_bore, :2] == pytest.approx(-radial / 10)
    expected = count * 400 * np.pi / (18_400 + 200 * np.pi)
    assert abs(in_bore.sum() - expected) < 4 * expected**0.5


def test_a_face_takes_its_side_from_its_triangles():
    top = block().faces["top"]
    face = Face.oriented("top", top.surface.reversed(), top.corners)
    assert face.surface.feet(np.array([(1.0, 1, 25)])).heights(np.array([(1.0, 1, 25)])) == pytest.approx([5])
