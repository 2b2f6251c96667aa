import io
import zipfile

import numpy as np
import pytest
from lxml import etree
from support import scan_files as make

from probecast.errors import InputError
from probecast.formats.registry import read_scan
from probecast.formats.scans.x3p import write_x3p
from probecast.topography.grids import HeightMap

HEIGHTS = np.array([[1, 2, 3], [4, np.nan, 9]]) * 1e-3


@pytest.fixture
def read(tmp_path):
    def read(pitch=(0.1, 0.2), **options):
        (tmp_path / "s.x3p").write_bytes(make.x3p(HEIGHTS, pitch, **options))
        return read_scan(tmp_path / "s.x3p")

    return read


def test_round_trip(tmp_path):
    write_x3p(tmp_path / "s.x3p", HeightMap(HEIGHTS, (np.float64(0.1), 0.2), (-3, 4)))
    got = read_scan(tmp_path / "s.x3p")
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, rtol=1e-15)
    assert (*got.surface.pitch, *got.surface.origin) == pytest.approx((0.1, 0.2, -3, 4))
    assert got.warnings == ()


def test_written_files_are_valid_by_the_opengps_schema(tmp_path, data):
    write_x3p(tmp_path / "s.x3p", HeightMap(HEIGHTS, (0.1, 0.2)))
    schema = etree.XMLSchema(file=str(data / "topography/opengps/iso5436_2.xsd"))
    with zipfile.ZipFile(tmp_path / "s.x3p") as archive:
        schema.assertValid(etree.fromstring(archive.read("main.xml")))


@pytest.mark.parametrize("pitch", [(-0.1, 0.2), (0.1, -0.2)])
def test_a_negative_increment_keeps_every_point_in_its_place(read, pitch):
    got, expected = read(pitch).points(), np.delete(make.xyz_of(HEIGHTS, pitch), 4, axis=0)
    np.testing.assert_allclose(got[got[:, 2].argsort()], expected, atol=1e-15)


def test_a_rotation_is_applied(read):
    matrix = np.array([[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]])
    cells = "".join(f"<r{i + 1}{j + 1}>{v}</r{i + 1}{j + 1}>" for (i, j), v in np.ndenumerate(matrix))
    expected = np.delete(make.xyz_of(HEIGHTS, (0.1, 0.2)), 4, axis=0) @ matrix.T
    np.testing.assert_allclose(read(extra=f"<Rotation>{cells}</Rotation>").cloud, expected, atol=1e-15)


def test_wrong_checksums_warn(read):
    wrong = f"<MD5ChecksumPointData>{'0' * 32}</MD5ChecksumPointData></DataLink>"
    first, second = read(edit=lambda main: "\ufeff" + main.replace("</DataLink>", wrong)).warnings
    assert "checksum of main.xml is wrong" in first
    assert "checksum of bindata/data.bin is wrong" in second


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<SizeX>3", "<SizeX>3000000000", "more than the limit"),
        ("<SizeX>3", "<SizeX>30000", "cut short"),
        ("<DataType>D", "<DataType>F", "has 48 bytes, but the header needs 24"),
        ("<Increment>0.0001", "<Increment>", "x axis has no Increment"),
        ("bindata/data.bin", "other.bin", "lacks 'other.bin'"),
    ],
)
def test_bad_headers(read, old, new, cause):
    with pytest.raises(InputError, match=f"s.x3p: .*{cause}"):
        read(edit=lambda main: main.replace(old, new))


def test_opengps_samples_agree_with_each_other(data):
    def sample(name):
        return read_scan(data / f"topography/opengps/ISO5436-sample{name}.x3p").surface

    heights = sample("1").heights
    assert (heights[0, 1], np.isnan(heights[1, 3])) == (pytest.approx(3.46341436648013), True)
    np.testing.assert_allclose(sample("1_bin").heights, heights)
    np.testing.assert_allclose(sample("3").heights, heights + 2000)
    np.testing.assert_allclose(sample("4").heights, heights, atol=0.5)
    np.testing.assert_allclose(sample("4_bin").heights, heights, atol=1)
    np.testing.assert_allclose(sample("2").heights[2:], heights[2:] + 2000)
    assert (*sample("3").pitch, *sample("3").origin) == pytest.approx((16.016, 2000, 100, 3000))


def test_pyramid(data):
    heights = read_scan(data / "topography/x3ptools/pyramid.x3p").surface.heights
    assert (heights.shape, heights.min(), heights.max()) == ((5, 5), 2e3, 10e3)


def with_increment(path, heights, increment):
    """A synthetic file of floats whose z axis states this Increment. The pixels are 0.1 by 0.2 mm."""
    path.write_bytes(
        make.x3p(
            heights, (0.1, 0.2), edit=lambda main: main.replace("<Increment>1<", f"<Increment>{increment}<")
        )
    )
    got = read_scan(path)
    return got.surface.heights, got.messages[-1]


def test_floats_are_metres_whatever_their_increment(tmp_path):
    heights, said = with_increment(tmp_path / "s.x3p", HEIGHTS, 1e-6)
    np.testing.assert_allclose(heights, HEIGHTS)
    assert (said.code, said.severity) == ("increment-ignored", "warning")
    assert "span 0.008 mm" in said.text
    assert "get 8e-09 mm" in said.text


def test_floats_that_cannot_be_metres_are_scaled(tmp_path):
    heights, said = with_increment(tmp_path / "s.x3p", HEIGHTS * 1e6, 1e-6)
    np.testing.assert_allclose(heights, HEIGHTS)
    assert (said.code, said.severity) == ("heights-scaled", "warning")


def two_layers(path, order, filler):
    """A synthetic file of two layers of 3 x 4 counts, of which the first lacks two and the second one."""
    counts = np.arange(101, 125, dtype="<i4").reshape(2, 3, 4)
    valid = np.ones(counts.shape, dtype=bool)
    valid[0, 0, 3] = valid[0, 2, 1] = valid[1, 1, 1] = False
    first = np.where(valid, counts * 1e-9, np.nan)[0]
    if filler is not None:
        counts[~valid] = filler
    with (
        zipfile.ZipFile(io.BytesIO(make.x3p(first, (0.1, 0.2), kind="L"))) as single,
        zipfile.ZipFile(path, "w") as archive,
    ):
        archive.writestr("main.xml", single.read("main.xml").replace(b"<SizeZ>1", b"<SizeZ>2"))
        archive.writestr("bindata/data.bin", counts.tobytes())
        archive.writestr(
            "bindata/valid.bin", np.packbits(valid.transpose(order), bitorder="little").tobytes()
        )
    return first


@pytest.mark.parametrize("order", [(1, 2, 0), (0, 1, 2)], ids=["layer fastest", "layer slowest"])
def test_the_valid_bits_of_layers_in_either_order(tmp_path, order):
    first = two_layers(tmp_path / "s.x3p", order, filler=0)
    np.testing.assert_allclose(read_scan(tmp_path / "s.x3p").surface.heights, first)

    # Without a filler the order cannot be told, and no point that may be invalid is kept.
    two_layers(tmp_path / "s.x3p", order, filler=None)
    got = read_scan(tmp_path / "s.x3p")
    assert np.isnan(got.surface.heights[np.isnan(first)]).all()
    assert any("those are all left out" in text for text in got.warnings)
