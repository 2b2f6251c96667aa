"""A mesh as a nominal: its faces, and the sag of its facets against surfaces with a closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.meshes import KNOWN, box, extruded, of_grid, single, turned, volume

from probecast.cad.facets import solid_of_mesh
from probecast.errors import InputError


def rms(values):
    return np.sqrt(np.mean(values**2))


def kinds(solid):
    return [face.surface.kind for face in solid.numbered]


def moved(corners, seed=0):
    return corners @ Rotation.random(rng=seed).as_matrix() + [300, -200, 100]


def written(corners, spec):
    return (
        single(corners) if spec is None else np.vectorize(lambda value: float(format(value, spec)))(corners)
    )


def rounded_block(facets):
    """60 × 40 × 10, with fillets of 5 on its upright edges."""
    angles = np.linspace(0, np.pi / 2, facets + 1)
    centres = [(25, 15), (-25, 15), (-25, -15), (25, -15)]
    arcs = [
        np.exp(1j * (angles + at * np.pi / 2)) * 5 + complex(*centre) for at, centre in enumerate(centres)
    ]
    return extruded([(each.real, each.imag) for each in np.concatenate(arcs)], 10)


@pytest.mark.parametrize("spec", [None, "e", "g", ".3f"])
@pytest.mark.parametrize("facets", [4, 24])
def test_flat_faces_end_where_fillets_begin(facets, spec):
    solid = solid_of_mesh(written(moved(rounded_block(facets)), spec))
    assert kinds(solid) == ["plane"] * 6 + ["mesh"] * 4
    areas = [face.areas.sum() for face in solid.numbered]
    assert areas[2:6] == pytest.approx([500, 500, 300, 300], rel=1e-3)
    assert {len(edge.faces) for edge in solid.edges} == {2}
    assert not any(map(solid.is_seam, solid.edges))


def test_a_shallow_chamfer_does_not_bend_its_shaft():
    solid = solid_of_mesh(single(turned([(0, 0), (14, 0), (15, 2), (15, 38), (14, 40), (0, 40)], 60)))
    assert sorted(kinds(solid)) == ["mesh"] * 3 + ["plane"] * 2
    places = KNOWN["shaft"].scattered(500, np.random.default_rng(0))[0]
    places = places[np.abs(places[:, 2] - 20) < 17]
    assert solid.feet(places).faceting.max() == pytest.approx(15 * (1 - np.cos(np.pi / 60)), rel=0.02)


def test_order_and_winding_make_no_difference():
    corners, rng = single(moved(rounded_block(6))), np.random.default_rng(0)
    mixed = np.where(rng.random(len(corners))[:, None, None] < 0.7, corners[:, ::-1], corners)
    repeated = np.concatenate([corners, corners[:5], corners[:5, [0, 0, 1]]])
    solid = solid_of_mesh(corners)
    assert list(solid.faces) == [f"#{number}" for number in range(1, 11)]
    for other in (corners[:, ::-1], np.roll(rng.permutation(mixed), 1, axis=1), repeated):
        assert np.array_equal(solid_of_mesh(other).corners, solid.corners)
    assert volume(solid.corners) > 0


def test_an_open_surface_keeps_its_side_and_a_void_faces_inwards():
    tube = turned([(15, 40), (15, 0)], 30)
    assert solid_of_mesh(tube).feet(np.array([[14.0, 1, 5]])).normals[0, 0] < -0.9
    hollow = np.concatenate([box(), box(2, 2, 2)[:, ::-1] + 3])
    for given in (hollow, hollow[:, ::-1]):
        assert volume(solid_of_mesh(given).corners) == pytest.approx(6000 - 8)


def test_vertices_that_differ_by_rounding_are_one():
    corners = moved(box())
    assert (
        kinds(solid_of_mesh(corners + np.random.default_rng(0).normal(0, 1e-6, corners.shape)))
        == ["plane"] * 6
    )


@pytest.mark.parametrize("count", [16, 40, 120])
@pytest.mark.parametrize("name", KNOWN)
def test_the_estimated_sag_is_the_true_one(name, count):
    solid = solid_of_mesh(single(KNOWN[name].mesh(count)))
    places, normals = KNOWN[name].scattered(2000, np.random.default_rng(count))
    for radius in (0, 1.5):
        centres = places + radius * normals
        feet = solid.feet(centres)
        true = feet.heights(centres) - radius
        # Max's normals are exact on spheres and cylinders, and of first order on irregular triangles elsewhere.
        assert rms(feet.faceting - true) < (0.2 if name == "saddle" else 0.02) * rms(true)


def test_the_sag_at_the_ends_of_a_fillet():
    angles = np.linspace(0.01, np.pi / 2 - 0.01, 200)
    places = np.column_stack([25 + 5 * np.cos(angles), 15 + 5 * np.sin(angles), np.full(200, 4.0)])
    feet = solid_of_mesh(single(rounded_block(4))).feet(places)
    assert rms(feet.faceting - feet.heights(places)) < 0.05 * rms(feet.faceting)


def test_the_mesh_of_a_real_part_against_its_exact_faces(data):
    pytest.importorskip("OCP")
    from probecast.cad.kernel import solid_of_step
    from probecast.formats.cad.step.reader import read_step

    step = read_step(data / "cad" / "step" / "nist_ctc_05_asme1_ap242-e1.stp")
    exact = solid_of_step(step.text_for_kernel()).only(max(step.annotations.solids.values(), key=len))
    solid, (numbers, on_exact) = (
        solid_of_mesh(single(exact.corners)),
        exact.scattered(10_000, np.random.default_rng(0)),
    )
    is_clear = exact.edge_distances(on_exact.places, 1) > 0.3
    places, is_plane = on_exact.places[is_clear], (np.array(kinds(exact)) == "plane")[numbers[is_clear]]
    assert np.mean((np.array(kinds(solid)) == "plane")[solid.nearest(places)[0]] == is_plane) > 0.999
    feet = solid.feet(places[~is_plane])
    true = feet.heights(places[~is_plane])
    assert np.median(feet.faceting / true) == pytest.approx(1, abs=0.05)
    assert np.mean(np.abs(true) > 2 * np.abs(feet.faceting)) < 0.05


def test_bends_and_the_other_side():
    face = solid_of_mesh(single(KNOWN["shaft"].mesh(60))).numbered[0]
    places = KNOWN["shaft"].scattered(20, np.random.default_rng(0))[0]
    for surface, sign in ((face.surface, 1), (face.surface.reversed(), -1)):
        feet = surface.feet(places)
        assert np.linalg.eigvalsh(sign * surface.bends(feet)) == pytest.approx(
            np.tile([0, 0, 1 / 15], (20, 1)), abs=1e-3
        )
        assert feet.faceting == pytest.approx(feet.heights(places), abs=2e-4)
        assert surface.holds(face.surface, places) == (sign > 0)


def test_refusals():
    with pytest.raises(InputError, match="none of its triangles has an area"):
        solid_of_mesh(np.array([[[0.0, 0, 0], [1, 1, 1], [2, 2, 2]]]))
    angles, across = np.meshgrid(np.linspace(0, 2 * np.pi, 21), [-1, 1], indexing="ij")
    radii = 5 + across * np.cos(angles / 2)
    band = np.stack([radii * np.cos(angles), radii * np.sin(angles), across * np.sin(angles / 2)], axis=2)
    with pytest.raises(InputError, match="only one side"):
        solid_of_mesh(of_grid(band.round(9)))
    with pytest.raises(InputError, match="the limit is 20,000"):
        solid_of_mesh(np.random.default_rng(0).random((21_000, 3, 3)))
