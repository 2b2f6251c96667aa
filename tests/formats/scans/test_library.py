"""The extra `scans`."""

import io
import subprocess
import sys
import warnings

import h5py
import numpy as np
import pytest
import tifffile
from support import scan_files as make
from support.fuzz import fuzz

import probecast
from probecast.errors import InputError
from probecast.formats.registry import identify
from probecast.formats.scans import library, library_formats, scan

HEIGHTS = np.random.default_rng(3).normal(0, 1e-3, (4, 7))
HEIGHTS[1, 4] = np.nan
WHOLE, PITCH = np.nan_to_num(HEIGHTS), (0.002, 0.005)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


def test_heights_holes_pitch_and_orientation(write):
    got = probecast.read_scan(write("any.name", make.sdf(HEIGHTS, PITCH)))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS)
    assert (got.format, got.surface.pitch, got.warnings) == ("ISO 25178-71 SDF", pytest.approx(PITCH), ())


def test_pixels_of_an_implausible_size_warn(write):
    assert (
        "312.5 mm wide" in probecast.read_scan(write("a.sdf", make.sdf(HEIGHTS, (312.5, 312.5)))).warnings[0]
    )


@pytest.mark.parametrize(
    ("name", "reader"),
    [("al3d-1.al3d", "al3d"), ("x3p-2.x3p", "x3p"), ("metropro-1.dat", "metropro"), ("plu-1.plu", "plu")],
)
def test_it_agrees_with_our_own_readers_which_come_first(data, name, reader):
    path = data / "topography" / "surfacetopography" / name
    ours, theirs = probecast.read_scan(path), library.read_with_library(path.read_bytes(), name, [reader])
    np.testing.assert_allclose(theirs.surface.heights, ours.surface.heights, rtol=1e-6)
    assert theirs.surface.pitch == pytest.approx(ours.surface.pitch)
    assert not any("SurfaceTopography" in note for note in ours.notes)


def test_every_reader_of_the_library_is_used_or_replaced():
    from SurfaceTopography.IO import readers

    ours = {"al3d", "x3p", "metropro", "plu", "xyz", "asc"}
    used = {name for _, names, *_ in library_formats.KNOWN for name in names.split()}
    assert used | ours == {reader.format() for reader in readers}


def test_the_first_channel_of_heights_is_read(write):
    channels = [
        ("Bias", "V", WHOLE),
        ("Amplitude", "m", WHOLE),
        ("Up", "m", WHOLE / 1e3),
        ("Down", "m", WHOLE),
    ]
    got = probecast.read_scan(write("s.gwy", make.gwy(channels, PITCH)))
    np.testing.assert_allclose(got.surface.heights, WHOLE)
    assert got.surface.pitch == pytest.approx(PITCH)
    assert got.warnings[0].endswith("read the first channel of heights, 'Up', and not 'Down'")
    assert "'Amplitude'" in got.notes[-1]

    doubtful = probecast.read_scan(write("s.gwy", make.gwy(channels[:2], PITCH)))
    assert [message.code for message in doubtful.messages] == ["channel-doubtful"]
    with pytest.raises(InputError, match="s.gwy: it holds no"):
        probecast.read_scan(write("s.gwy", make.gwy(channels[:1], PITCH)))


@pytest.mark.parametrize("along", [np.arange(1, 8) * 0.001, np.array([0, 1, 2, 4, 5, 7, 8]) * 0.001])
def test_a_line_scan(write, along):
    path = write("s.xlsx", make.surftest(along, WHOLE[0]))
    expected = np.column_stack([along - along[0], np.zeros(7), WHOLE[0]])
    np.testing.assert_allclose(probecast.read_scan(path).points(), expected, atol=1e-12)
    as_table = probecast.read_points(path, sheet="DATA", columns=[5, 6])
    np.testing.assert_allclose(as_table.points[:, 0], along)


def test_another_workbook_with_those_sheets_is_a_table(write):
    assert identify(write("s.xlsx", make.surftest([1, 2], [3, 4], title="Ring gauge"))).holds == "points"


def test_its_warnings_and_its_log_reach_the_user(write, monkeypatch):
    from SurfaceTopography.IO.Mitutoyo import MitutoyoReader

    original = MitutoyoReader.topography

    def topography(*arguments, **keywords):
        warnings.warn("the gain is\nodd", stacklevel=1)
        warnings.warn("for programmers", DeprecationWarning, stacklevel=1)
        return original(*arguments, **keywords)

    monkeypatch.setattr(MitutoyoReader, "topography", topography)
    logged, warned = probecast.read_scan(
        write("s.xlsx", make.surftest(range(1, 8), WHOLE[0], "strange"))
    ).warnings
    assert "SurfaceTopography says: strange does not conform" in logged
    assert warned.endswith("SurfaceTopography says: the gain is odd")


def test_numbers_without_a_pixel_size_are_refused(tmp_path):
    np.save(tmp_path / "s.npy", WHOLE)
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file["surface"] = WHOLE
    for name in ("s.npy", "s.h5"):
        with pytest.raises(InputError, match=f"{name}: it gives no pixel size"):
            probecast.read_scan(tmp_path / name)


def test_a_damaged_file_gives_one_line(write):
    with pytest.raises(
        InputError, match=r"s.sdf: this ISO 25178-71 SDF file is damaged, cut short[^\n]{0,250}$"
    ):
        probecast.read_scan(write("s.sdf", make.sdf(HEIGHTS, PITCH)[:-30]))


def test_the_limits_hold(write, monkeypatch):
    monkeypatch.setattr(scan, "MAX_SCAN_POINTS", 27)
    with pytest.raises(InputError, match="7 x 4 points, more than the limit"):
        probecast.read_scan(write("s.sdf", make.sdf(HEIGHTS, PITCH)))
    monkeypatch.setattr(library, "MAX_SCAN_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        probecast.read_scan(write("s.xlsx", make.surftest(range(1, 8), WHOLE[0])))


def test_only_its_tag_makes_a_tiff_a_scan(write):
    for tags, holds in (([(50432, "I", 1, 0x0E031301)], "scan"), ([], "image")):
        content = io.BytesIO()
        tifffile.imwrite(content, np.zeros((16, 16), np.uint8), extratags=tags)
        assert identify(write("s.tiff", content.getvalue())).holds == holds


@pytest.mark.parametrize(
    "suffix", ["sur", "nms", "ibw", "stp", "mat", "top", "001", "zip", "prg", "stl", "dfq"]
)
def test_a_table_stays_one_under_any_name(write, suffix):
    assert probecast.read_points(write(f"s.{suffix}", b"VK4_17\n1 2 3\n4 5 6\n")).points.tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]


def test_it_is_loaded_only_for_its_formats(write):
    code = "import sys, probecast.cli.main; probecast.inspect(sys.argv[1]); print('SurfaceTopography' in sys.modules)"
    path = write("s.x3p", make.x3p(HEIGHTS, PITCH))
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "False"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["s.sdf", "s.gwy"])
def test_mutants(write, name):
    content = make.sdf(HEIGHTS, PITCH) if name == "s.sdf" else make.gwy([("Up", "m", WHOLE)], PITCH)
    read = fuzz(probecast.read_scan, write(name, content), 150)
    assert read
    assert all(np.isfinite(got.points()).all() for got in read)
