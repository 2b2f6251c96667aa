"""The values that a sensor gave, from an image that Pillow has opened: all 16 bits, and no false colours."""

import io
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probecast.errors import InputError

_BITS_PER_SAMPLE, _PLANAR = 0x0102, 0x011C  # the numbers of TIFF tags
# Pillow's names of byte orders (big, little, native), each with its opposite.
_OPPOSITE_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
# A false-colour scale runs smoothly through its 256 colours. These are in steps of 1/255.
_LONGEST_STEP, _MOST_BEND = 32, 2
_SMOOTH_SHARE = 0.9  # of its entries; the others are its corners


def sensor_values(file: Any, data: bytes) -> tuple[NDArray[Any], tuple[str, ...]]:
    """Grey values (rows, columns) or colours (rows, columns, 3), and notes. `data` are the file's bytes."""
    if file.mode in ("L", "F") or file.mode.startswith("I"):
        return np.asarray(file), ()
    if file.mode == "P" and _is_false_colour(file):
        return np.asarray(file), ("its palette is a false-colour scale, so the values behind it are read",)
    if _has_deep_colour(file):
        return _deep_colour(file, data), ()
    return np.asarray(file.convert("RGB")), ()


def _is_false_colour(file: Any) -> bool:
    """Whether the palette only displays grey values, rather than listing the colours of the picture."""
    palette = np.reshape(file.getpalette("RGB"), (-1, 3))
    if len(palette) != 256:
        return False
    used = palette[np.flatnonzero(file.histogram())]
    if len(np.unique(used, axis=0)) < len(used):  # a list of a picture's colours has none twice
        return True
    if (used == used[:, :1]).all():
        return False
    inner = palette[1:-1]  # the two ends may have warning colours
    steps, bends = (np.abs(np.diff(inner, order, axis=0)).max(axis=1) for order in (1, 2))
    is_padded = np.count_nonzero(steps == 0) > (1 - _SMOOTH_SHARE) * len(steps)
    return bool(
        steps.max() <= _LONGEST_STEP and np.mean(bends <= _MOST_BEND) >= _SMOOTH_SHARE and not is_padded
    )


def _packing(tile: Any) -> str:
    """Pillow's name for the layout of a tile's bytes, such as "RGB;16B"."""
    return str(tile.args if isinstance(tile.args, str) else tile.args[0])


def _has_deep_colour(file: Any) -> bool:
    if file.mode == "P":
        return False
    if file.format == "TIFF":
        return bool(np.max(file.tag_v2.get(_BITS_PER_SAMPLE, 1)) > 8)
    return file.format == "PNG" and ";16" in _packing(file.tile[0])


def _deep_colour(file: Any, data: bytes) -> NDArray[np.uint16]:
    """The colours at 16 bits.

    Pillow keeps only the high byte of each. Told the opposite byte order, it gives the low one.
    """
    packing = _packing(file.tile[0])
    if packing == "LA;16B":  # grey and opacity, whose four bytes pass for four channels
        high, low = np.moveaxis(_unpacked(file, data, "RGBA")[..., :2], 2, 0)
    else:
        is_planar = file.format == "TIFF" and file.tag_v2.get(_PLANAR, 1) != 1
        if is_planar or packing[:-1] not in ("RGB;16", "RGBA;16", "RGBX;16"):
            raise InputError(
                "this layout of 16-bit colour is not read; save it as grey, or as interleaved RGB"
            )
        high = np.asarray(file)[..., :3]
        low = _unpacked(file, data, packing[:-1] + _OPPOSITE_ORDER[packing[-1]])[..., :3]
    values: NDArray[np.uint16] = high.astype(np.uint16) << 8 | low
    return values


def _unpacked(file: Any, data: bytes, packing: str) -> NDArray[np.uint8]:
    """The same frame, decoded again as if its bytes had this layout."""
    import PIL.Image

    again: Any
    with PIL.Image.open(io.BytesIO(data), formats=[file.format]) as again:
        again.seek(file.tell())
        again.tile = [
            tile._replace(args=packing if isinstance(tile.args, str) else (packing, *tile.args[1:]))
            for tile in again.tile
        ]
        return np.asarray(again)
