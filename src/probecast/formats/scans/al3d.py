"""Alicona AL3D: a list of tags, then float32 heights in metres."""

import numpy as np

from probecast.errors import InputError
from probecast.formats.scans.scan import Scan, block, check_count, height_map, scan_format

SIGNATURE = b"AliconaImaging\0\r\n"
MAX_TAGS = 10_000
_TAG = np.dtype([("key", "S20"), ("value", "S30"), ("end", "S2")])


def read_al3d(data: bytes) -> Scan:
    count = _number(_tags(data, 2), "TagCount")
    if not 0 < count <= MAX_TAGS:
        raise InputError(f"the header claims {count:g} tags; the limit is {MAX_TAGS}")
    tags = _tags(data, 2 + int(count))
    columns, rows, offset = (int(_number(tags, key)) for key in ("Cols", "Rows", "DepthImageOffset"))
    check_count(columns, rows)
    if offset == 0:
        raise InputError("the file holds a picture but no heights")
    if offset < len(SIGNATURE) + (2 + count) * _TAG.itemsize:
        raise InputError("the tag DepthImageOffset points into the header")
    stride = columns + columns % 2  # rows are padded to 8 bytes
    heights = block(data, offset, "<f4", rows * stride).reshape(rows, stride)[:, :columns].astype(float)
    if tags.get("InvalidPixelValue", "nan").lower() != "nan":
        # The tag's decimal digits need not give the float32 exactly.
        invalid = _number(tags, "InvalidPixelValue", largest=np.inf)
        heights[np.abs(heights - invalid) <= 1e-6 * abs(invalid)] = np.nan
    heights *= 1e3
    pitch = _number(tags, "PixelSizeXMeter") * 1e3, _number(tags, "PixelSizeYMeter") * 1e3
    return Scan(height_map(heights, pitch), None, "Alicona AL3D")


def _tags(data: bytes, count: int) -> dict[str, str]:
    def text(field: bytes) -> str:
        return field.partition(b"\0")[0].decode("latin-1").strip()

    return {text(tag["key"]): text(tag["value"]) for tag in block(data, len(SIGNATURE), _TAG, count)}


def _number(tags: dict[str, str], key: str, largest: float = 1e15) -> float:
    if key not in tags:
        raise InputError(f"the header lacks the tag {key}")
    try:
        number = float(tags[key].replace(",", "."))
    except ValueError:
        number = np.nan
    if not abs(number) <= largest:
        raise InputError(f"the tag {key} is {tags[key]!r}, which is not a usable number")
    return number


AL3D = scan_format(
    "Alicona AL3D", (".al3d",), lambda seen: seen.head.startswith(SIGNATURE), lambda data, _: read_al3d(data)
)
