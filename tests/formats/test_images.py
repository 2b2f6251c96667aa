import struct
import zlib

import numpy as np
import PIL.Image
import pytest
import tifffile
from matplotlib import colormaps
from support.fuzz import fuzz

import probecast
from probecast.errors import InputError
from probecast.formats import images
from probecast.formats.images import read_image
from probecast.formats.registry import identify

RAMP = (np.arange(24)[:, None] * 3 + np.arange(40) * 4).astype(np.uint8)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif", "jpg"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_eight_bits(tmp_path, suffix, mode):
    path = tmp_path / f"a.{suffix}"
    PIL.Image.fromarray(RAMP).convert(mode).save(path)
    image = read_image(path)
    assert identify(path).holds == "image"
    assert image.size == (40, 24)
    assert image.pixels == pytest.approx(RAMP, abs=3 if suffix == "jpg" else 1e-3)
    assert not image.clipped.any()


@pytest.mark.parametrize(("suffix", "order"), [("tif", "<u2"), ("tif", ">u2"), ("png", "<u2")])
def test_twelve_bits_in_sixteen_saturate_at_4095(tmp_path, suffix, order):
    values = np.minimum(RAMP.astype(int) * 23, 4095)
    PIL.Image.fromarray(values.astype(order)).save(tmp_path / f"a.{suffix}")
    image = read_image(tmp_path / f"a.{suffix}")
    assert (image.pixels == values).all()
    assert (image.clipped == (values == 4095)).all()


def test_bad_files(tmp_path, monkeypatch):
    picture, path = PIL.Image.fromarray(RAMP), tmp_path / "a.tif"
    path.write_text("BM,x,y\n1,2,3\n")
    assert identify(path).holds != "image"
    with pytest.raises(InputError, match="a.tif: (not a readable|the image is damaged)"):
        read_image(path)
    picture.save(path, save_all=True, append_images=[picture])
    with pytest.raises(InputError, match="several frames"):
        read_image(path)
    picture.save(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="cut short"):
        read_image(path)
    monkeypatch.setattr(images, "MAX_PIXELS", 900)
    with pytest.raises(InputError, match="40 x 24 pixels is past the limit"):
        read_image(path)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif", "jpg"])
def test_damaged_files_are_read_or_refused(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    PIL.Image.fromarray(RAMP).save(path)
    assert all(np.isfinite(image.pixels).all() for image in fuzz(read_image, path, 60, 0))


TWELVE = np.minimum(RAMP.astype(int) * 23, 4095).astype(np.uint16)


def deep_png(values, colour_type):
    """A synthetic PNG of 16 bits a channel, whose rows use the filter that subtracts the pixel to the left."""
    rows = values.astype(">u2").view(np.uint8).reshape(*values.shape[:2], -1)
    filtered = np.diff(rows, axis=1, prepend=np.uint8(0))
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", values.shape[1], values.shape[0], 16, colour_type, 0, 0, 0),
        b"IDAT": zlib.compress(b"".join(b"\1" + row.tobytes() for row in filtered)),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
    )


@pytest.mark.parametrize("shift", [0, 4])
@pytest.mark.parametrize(
    ("channels", "how"),
    [
        (3, {"byteorder": "<"}),
        (3, {"byteorder": ">", "rowsperstrip": 5}),
        (3, {"byteorder": ">", "compression": "zlib", "predictor": True}),
        (3, {"tile": (16, 16)}),
        (4, {"extrasamples": ["unassalpha"]}),
        (2, 4),
        (3, 2),
        (4, 6),
    ],
    ids=str,
)
def test_deep_colour_is_read_as_its_grey_twin(tmp_path, channels, how, shift):
    grey, path = TWELVE << shift, tmp_path / "a"
    colour = np.dstack([grey] * channels)
    if channels != 3:
        colour[..., -1] = 65535
    if isinstance(how, dict):
        tifffile.imwrite(path, colour, photometric="rgb", **how)
    else:
        path.write_bytes(deep_png(colour, how))
    image = read_image(path)
    np.testing.assert_allclose(image.pixels, grey, rtol=1e-6)
    assert image.clipped.any()
    assert (image.clipped == (TWELVE == 4095)).all()


def test_one_saturated_channel_of_deep_colour_counts(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.dstack([TWELVE // 2, TWELVE // 3, TWELVE]), photometric="rgb")
    image = read_image(tmp_path / "a.tif")
    np.testing.assert_allclose(
        image.pixels, 0.299 * (TWELVE // 2) + 0.587 * (TWELVE // 3) + 0.114 * TWELVE, 1e-6
    )
    assert (image.clipped == (TWELVE == 4095)).all()


def test_deep_colour_in_planes_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([TWELVE] * 3), photometric="rgb", planarconfig="separate")
    with pytest.raises(InputError, match="16-bit colour is not read"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("scale", ["hot", "jet", "viridis", "tab10"])
def test_a_false_colour_scale_is_passed_over(tmp_path, scale, suffix):
    picture = PIL.Image.fromarray(RAMP)
    picture.putpalette(colormaps[scale](np.linspace(0, 1, 256), bytes=True)[:, :3].tobytes())
    picture.save(tmp_path / f"a.{suffix}")
    image = read_image(tmp_path / f"a.{suffix}")
    assert (image.pixels == RAMP).all()
    assert not image.clipped.any()
    assert "false-colour" in probecast.inspect(tmp_path / f"a.{suffix}").notes[0]


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.8, 0.5)])
def test_a_list_of_the_pictures_colours_is_used(tmp_path, tint, suffix):
    colours = (np.sqrt(RAMP / 255.0)[..., None] * 250 * tint).astype(np.uint8)
    PIL.Image.fromarray(colours).quantize(256).save(tmp_path / f"a.{suffix}")
    image = read_image(tmp_path / f"a.{suffix}")
    np.testing.assert_allclose(image.pixels, colours @ [0.299, 0.587, 0.114], atol=1e-3)
    assert image.notes == ()


@pytest.mark.parametrize(("is_first", "tag", "step"), [(False, 1, 2), (True, 1, 4), (False, 0, 4)])
@pytest.mark.parametrize("picture", [TWELVE, np.dstack([TWELVE] * 3)], ids=["grey", "colour"])
def test_a_thumbnail_is_passed_over(tmp_path, picture, is_first, tag, step):
    frames = [(picture, 0), (RAMP[::step, ::step], tag)]
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        for values, kind in frames[::-1] if is_first else frames:
            writer.write(values, subfiletype=kind)
    np.testing.assert_allclose(read_image(tmp_path / "a.tif").pixels, TWELVE, rtol=1e-6)


def test_damaged_deep_colour_is_read_or_refused(tmp_path):
    colour = np.dstack([TWELVE[:16, :16]] * 3)
    (tmp_path / "a.png").write_bytes(deep_png(colour, 2))
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        writer.write(colour)
        writer.write(RAMP[:4, :4], subfiletype=1)
    for name in ("a.png", "a.tif"):
        assert all(np.isfinite(image.pixels).all() for image in fuzz(read_image, tmp_path / name, 100))
