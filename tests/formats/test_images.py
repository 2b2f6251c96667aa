import numpy as np
import PIL.Image
import pytest
from support.fuzz import fuzz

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
