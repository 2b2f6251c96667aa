"""What holds for every scan reader."""

from functools import partial

import numpy as np
import pytest
from support import scan_files as make
from support import scan_texts
from support.fuzz import fuzz, mutate, mutate_member

from probecast.errors import InputError
from probecast.formats.registry import is_scan, read_scan
from probecast.formats.scans import scan


def text(heights, pitch):
    return "".join(f"{x:.6f} {y:.6f} {z:.9f}\n" for x, y, z in make.xyz_of(heights, pitch)).encode()


WRITERS = {
    "double.x3p": make.x3p,
    "float.x3p": partial(make.x3p, kind="F", folder="scan/"),
    "masked.x3p": partial(make.x3p, kind="L"),
    "inline.x3p": partial(make.x3p, inline=True),
    "s.al3d": make.al3d,
    "s.plu": make.plu,
    "s.dat": make.metropro,
    "text.ply": lambda *scan: make.ply(make.xyz_of(*scan), "ascii"),
    "little.ply": lambda *scan: make.ply(make.xyz_of(*scan), "binary_little_endian"),
    "big.ply": lambda *scan: make.ply(make.xyz_of(*scan), "binary_big_endian"),
    "s.xyz": text,
    **{name: partial(scan_texts.exported, name) for name in scan_texts.EXPORTS},
}
WITH_HEADER = [name for name in WRITERS if name != "s.xyz"]
# Text that is cut short is a fault only where its header counts the points; test_text.py has those.
WITH_LENGTH = [name for name in WITH_HEADER if name not in scan_texts.EXPORTS]


def write(folder, name, columns=7):
    heights = np.random.default_rng(3).normal(0, 1e-3, (4, columns))
    heights[0, 0] = heights[1, 4] = heights[-1, -1] = np.nan
    pitch = (0.002, 0.002 if name in ("s.dat", *scan_texts.SQUARE_PIXELS) else 0.005)
    (folder / name).write_bytes(WRITERS[name](heights, pitch))
    return folder / name, heights, pitch


@pytest.mark.parametrize("columns", [6, 7])
@pytest.mark.parametrize("name", WRITERS)
def test_heights_holes_pitch_and_orientation(tmp_path, name, columns):
    path, heights, pitch = write(tmp_path, name, columns)
    got = read_scan(path)
    np.testing.assert_allclose(got.surface.heights, heights, atol=1e-8, rtol=0)
    assert got.surface.pitch == pytest.approx(pitch)
    assert (got.surface.origin, got.cloud, got.warnings) == ((0, 0), None, ())
    expected = make.xyz_of(heights, pitch)[~np.isnan(heights.ravel())]
    np.testing.assert_allclose(got.points(), expected, atol=1e-8)
    assert is_scan(path) == (name in WITH_HEADER)


@pytest.mark.parametrize("name", WITH_LENGTH)
def test_truncation_is_an_error(tmp_path, name):
    path, *_ = write(tmp_path, name)
    data = path.read_bytes()
    for size in range(0, len(data) - 40, 13):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match=name):
            read_scan(path)
    path.write_bytes(data[:-60])
    with pytest.raises(InputError, match="cut short"):
        read_scan(path)


@pytest.mark.parametrize("name", [name for name in WITH_HEADER if name not in ("gwyddion.txt", "bare.txt")])
def test_the_claimed_size_is_limited(tmp_path, name, monkeypatch):
    assert scan.MAX_SCAN_POINTS >= 100e6
    monkeypatch.setattr(scan, "MAX_SCAN_POINTS", 27)
    with pytest.raises(InputError, match="more than the limit"):
        read_scan(write(tmp_path, name)[0])


@pytest.mark.parametrize("name", [name for name in WITH_HEADER if not name.endswith((".csv", ".txt"))])
def test_content_beats_the_suffix(tmp_path, name):
    path, *_ = write(tmp_path, name)
    right = read_scan(path).format
    assert read_scan(path.rename(tmp_path / "s.bin")).format == right
    got = read_scan((tmp_path / "s.bin").rename(tmp_path / ("a.x3p" if "plu" in name else "a.plu")))
    assert (got.format, "in spite of its suffix" in got.warnings[0]) == (right, True)


@pytest.mark.parametrize(
    ("suffix", "name"), [("x3p", "X3P"), ("al3d", "AL3D"), ("plu", "PLU"), ("ply", "PLY")]
)
def test_a_mislabelled_file_gives_one_message(tmp_path, suffix, name):
    (tmp_path / f"s.{suffix}").write_text("1,2,3\n" * 200)
    with pytest.raises(InputError, match=f"this is no [^\n]*{name} file"):
        read_scan(tmp_path / f"s.{suffix}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_mutants(tmp_path, name):
    for mutator in (mutate, mutate_member) if "x3p" in name else (mutate,):
        for got in fuzz(read_scan, write(tmp_path, name)[0], 150, mutator=mutator):
            assert len(got.points())
            assert np.isfinite(got.points()).all()


@pytest.mark.parametrize(
    ("name", "shape", "pitch_um", "rms_m", "missing"),
    [
        ("surfacetopography/al3d-1.al3d", (296, 200), (0.438027, 0.438027), 7.688266e-6, None),
        ("surfacetopography/x3p-2.x3p", (650, 650), (0.1276565, 0.3145821), 7.728033e-8, 0),
        ("surfacetopography/metropro-1.dat", (480, 640), (1.098252, 1.098252), 7.528822e-8, None),
        ("surfacetopography/plu-1.plu", (576, 768), (1.66, 1.66), 2.834391e-6, None),
        ("opengps/KautschukInfiniteFocus.x3p", (634, 860), (2.279984, 2.279795), 3.398872e-6, 5296),
        ("x3ptools/sample-land.x3p", (256, 918), (2.58, 2.58), 3.433427e-5, 25292),
        ("x3ptools/testing.x3p", (20, 30), (27500, 27500), 0.01219786, 0),
    ],
)
def test_real_files(data, name, shape, pitch_um, rms_m, missing):
    got = read_scan(data / "topography" / name)
    assert got.surface.heights.shape == shape
    assert np.array(got.surface.pitch) * 1e3 == pytest.approx(pitch_um, rel=1e-6)
    assert np.nanstd(got.surface.heights) / 1e3 == pytest.approx(rms_m, rel=1e-6, abs=0)
    assert missing in (None, np.isnan(got.surface.heights).sum())
    assert ["metres" in warning for warning in got.warnings] == [True] * ("testing" in name)
