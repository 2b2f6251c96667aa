"""Camera images: PNG, JPEG, BMP and TIFF, of 8 or 16 bits, grey or colour."""

import hashlib
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import File, MemoryFile, Peek, as_file, is_file, read_bytes
from probecast.formats.format import Format
from probecast.formats.image_channels import sensor_values
from probecast.formats.signatures import TIFF_SIGNATURES
from probecast.imaging.image import Image
from probecast.messages import Messages
from probecast.process_state import ignored_warnings

MAX_PIXELS = 50_000_000
MAX_BYTES = 400_000_000
MAX_IMAGES = 100  # for one feature or one calibration
SMALLEST_SIDE = 16
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", *TIFF_SIGNATURES)
_SUBFILE_TYPE, _ORIENTATION = 0x00FE, 0x0112  # the numbers of TIFF tags
_THUMBNAIL = 0.25  # of the picture's width: a frame that is no wider is its thumbnail
_MOST_FRAMES = 20  # of a picture with its reduced copies
_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)  # the weights of red, green and blue
_LARGEST_GREY = 1e12
# A 16-bit file may hold 8, 10, 12 or 14 bits, and the last three may also be moved to its highest bits.
_FULL_SCALES = (255, 1023, 4095, 16383, 65472, 65520, 65532, 65535)


def _matches(seen: Peek) -> bool:
    is_bitmap = seen.head[:2] == b"BM" and seen.head[6:10] == bytes(4)
    return is_bitmap or seen.head.startswith(_SIGNATURES)


def read_image(path: File) -> Image:
    """The grey values as the sensor gave them; colour channels are averaged with luminance weights."""
    import PIL.Image

    data = read_bytes(path, MAX_BYTES)
    with located(path), ignored_warnings():  # Pillow's remarks on metadata, and its own pixel limit
        try:
            with PIL.Image.open(io.BytesIO(data), formats=_FORMATS) as file:
                _seek_picture(file)
                _check(file)
                lossy = file.format in ("JPEG", "MPO") or "jpeg" in str(file.info.get("compression"))
                return replace(_grey(file, data, str(path)), lossy=lossy, rounding=_rounding(file))
        except InputError:
            raise
        except PIL.Image.DecompressionBombError:
            raise InputError(f"the image is past the limit of {MAX_PIXELS / 1e6:g} megapixels") from None
        except PIL.UnidentifiedImageError:
            raise InputError("not a readable PNG, JPEG, BMP or TIFF image") from None
        except Exception as error:  # Pillow's decoders raise almost any type on a damaged file
            raise InputError(f"the image is damaged or cut short ({error})") from None


def given_image(image: Any) -> File:
    """The file of an image that is given as a path, an open file, or grey values."""
    if is_file(image):
        return as_file(image)
    if np.ma.is_masked(image):
        raise InputError("an image cannot have masked pixels", argument="images")
    return image_file(np.asarray(image))


def image_file(grey: NDArray[Any]) -> MemoryFile:
    """Grey values (rows, columns) as a TIFF file that holds them exactly, so that they are read as any image is."""
    import PIL.Image

    if grey.ndim != 2 or grey.dtype.kind not in "uif" or not grey.size:
        raise InputError("expected an image file, or grey values in rows and columns")
    content = io.BytesIO()
    pixels = grey if grey.dtype in (np.uint8, np.uint16) else grey.astype(np.float32)
    PIL.Image.fromarray(np.ascontiguousarray(pixels)).save(content, "TIFF")
    return MemoryFile("array.tif", content.getvalue())


def _seek_picture(file: Any) -> None:
    """Go to the file's one picture, past any thumbnails of it."""
    import PIL.ImageSequence

    if file.format not in ("TIFF", "PNG") or not getattr(file, "is_animated", False):
        return
    several = InputError("the file holds several frames; save each as an image of its own")
    if file.format == "PNG":
        raise several
    widths = {}  # of the frames that are not tagged as reduced copies
    for number, _ in enumerate(PIL.ImageSequence.Iterator(file)):
        if number == _MOST_FRAMES:
            raise several
        if not file.tag_v2.get(_SUBFILE_TYPE, 0) & 1:
            widths[number] = file.width
    # Some cameras leave out the tag.
    pictures = [number for number, width in widths.items() if width > _THUMBNAIL * max(widths.values())]
    if len(pictures) != 1:
        raise several
    file.seek(pictures[0])


def _check(file: Any) -> None:
    columns, rows = file.size
    if columns * rows > MAX_PIXELS:
        raise InputError(f"{columns} x {rows} pixels is past the limit of {MAX_PIXELS / 1e6:g} megapixels")
    if min(columns, rows) < SMALLEST_SIDE:
        raise InputError(f"{columns} x {rows} pixels is too small; each side needs {SMALLEST_SIDE}")
    # Pillow rotates a TIFF as this tag asks, and the camera model is tied to the sensor.
    if file.format == "TIFF" and file.tag_v2.get(_ORIENTATION, 1) not in (0, 1):
        raise InputError("the TIFF is tagged as turned or mirrored; save it as the sensor gave it")


def _rounding(file: Any) -> Floats | None:
    """The steps (8, 8) to which a JPEG file has rounded the cosine transform of its brightness."""
    if not getattr(file, "quantization", None):
        return None
    table = file.quantization.get(file.layer[0][3])
    return None if table is None else np.maximum(np.reshape(table, (8, 8)), 1).astype(np.float32)


def _grey(file: Any, data: bytes, name: str) -> Image:
    values, notes = sensor_values(file, data)
    if not np.isfinite(values).all() or np.abs(values).max() > _LARGEST_GREY:
        raise InputError("the image holds values that are not finite numbers of a usable size")
    clipped: Any = values >= _ceiling(values)
    if values.ndim == 3:
        clipped, values = clipped.any(axis=2), values @ _LUMINANCE
    return Image(values.astype(np.float32), clipped, 0.0 if file.mode == "F" else 1.0, name, notes=notes)


def _ceiling(values: Any) -> float:
    """The sensor's full scale if the image reaches it, and otherwise infinity."""
    top = float(values.max())
    if values.dtype.kind == "f" and top == 1:
        return top
    scales = (255,) if values.itemsize == 1 else _FULL_SCALES
    return top if top in scales else np.inf


def distinct_images(paths: Sequence[File], messages: Messages) -> Iterator[tuple[File, Image]]:
    """The images one at a time. A copy of an earlier one is no new evidence, so it is left out."""
    if len(paths) > MAX_IMAGES:
        raise InputError(f"{len(paths)} images are past the limit of {MAX_IMAGES}")
    seen: dict[bytes, File] = {}
    for path in paths:
        image = read_image(path)
        digest = hashlib.sha256(np.ascontiguousarray(image.pixels).data).digest()
        if digest in seen:
            messages.warn(
                "image-repeated",
                f"{path.name} is the same image as {seen[digest].name}, and counts once",
                subject=path.name,
            )
        else:
            seen[digest] = path
            for text in image.notes:
                messages.note("how-read", text, file=path.name)
            yield path, image


IMAGE = Format(
    name="image", holds="image", suffixes=(), matches=_matches, read=lambda file, _: read_image(file)
)
