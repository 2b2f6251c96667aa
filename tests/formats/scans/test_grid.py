import numpy as np
import pytest
from support import scan_files as make

from probecast.errors import InputError
from probecast.formats.registry import read_scan

PITCH = (0.000438027, 0.0013)


def holed():
    rng = np.random.default_rng(5)
    heights = rng.normal(0, 1e-3, (30, 50))
    heights[rng.random(heights.shape) < 0.3] = np.nan
    heights[7:9] = heights[:, 1] = heights[:, 20:26] = np.nan
    return heights


@pytest.mark.parametrize("digits", ["%.4f", "%.6f", "%.6g", "%.17g"])
def test_a_shuffled_grid_with_rows_left_out(tmp_path, digits):
    points = make.xyz_of(holed(), PITCH) + np.array([0.5, -0.25, 0])
    points = np.random.default_rng(0).permutation(points[~np.isnan(points[:, 2])])
    np.savetxt(tmp_path / "s.xyz", points, fmt=[digits, digits, "%.17g"])
    got = read_scan(tmp_path / "s.xyz").surface
    np.testing.assert_array_equal(got.heights, holed())
    assert (*got.pitch, *got.origin) == pytest.approx((*PITCH, 0.5, -0.25), rel=1e-3)


@pytest.mark.parametrize("word", ["", "NaN", "***", "No Data"])
def test_marked_holes_and_units(tmp_path, word):
    rows = [f"{x:g};{y:g};{word if np.isnan(z) else z}" for x, y, z in make.xyz_of(holed(), (1, 2))]
    (tmp_path / "s.xyz").write_text("\n".join(rows) + "\n")
    got = read_scan(tmp_path / "s.xyz", default_units="um").surface
    np.testing.assert_allclose(got.heights, holed() / 1e3)
    assert got.pitch == pytest.approx((1e-3, 2e-3))


@pytest.mark.parametrize("kind", ["scattered", "jittered", "uneven", "two layers"])
def test_other_points_stay_where_they_are(tmp_path, kind):
    rng = np.random.default_rng(2)
    grid = make.xyz_of(rng.random((8, 9)), (1, 1))
    points = {
        "scattered": rng.random((200, 3)),
        "jittered": grid + rng.normal(0, 0.01, grid.shape),
        "uneven": grid ** [1.02, 1, 1],
        "two layers": np.vstack([grid, grid * [1, 1, 2]]),
    }[kind].round(3)
    np.savetxt(tmp_path / "s.xyz", points, fmt="%.3f")
    assert np.array_equal(read_scan(tmp_path / "s.xyz").cloud, points)


def test_ply_clouds_and_their_units(tmp_path):
    points = np.random.default_rng(2).random((20, 3))
    path = tmp_path / "s.ply"
    path.write_bytes(make.ply(points, "ascii").replace(b"\n", b"\r\n"))
    np.testing.assert_allclose(read_scan(path, default_units="m").cloud, points * 1e3)
    path.write_bytes(make.ply(points, "ascii").replace(b"synthetic", b"units: cm"))
    np.testing.assert_allclose(read_scan(path).cloud, points * 10)
    path.write_bytes(make.ply(points, "ascii").replace(b"\n7 ", b"\nseven ", 1))
    with pytest.raises(InputError, match="line 12: expected 4 numbers"):
        read_scan(path)


def test_a_scan_may_open_with_many_empty_heights(tmp_path):
    rows = [f"{x},{y},{0.5 if y > 0 else ''}\n" for y in range(3) for x in range(1200)]
    (tmp_path / "s.csv").write_text("".join(rows))
    assert np.isnan(read_scan(tmp_path / "s.csv").surface.heights).sum(axis=1).tolist() == [1200, 0, 0]
