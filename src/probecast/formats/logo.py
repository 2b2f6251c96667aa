"""A laboratory's logo, as a small PNG picture that a document can hold."""

import base64
import io

from probecast.errors import InputError
from probecast.files import File, read_bytes

_MOST_BYTES, _MOST_PIXELS = 20_000_000, 40_000_000
_LARGEST = (900, 300)  # pixels, which print sharply in a letterhead
_START = "data:image/png;base64,"


def read_logo(file: File) -> str:
    """The picture as a data URI. It is drawn anew, so nothing else in its file reaches a document."""
    from PIL import Image, ImageOps  # a job without a logo does not wait for it

    data, content = read_bytes(file, _MOST_BYTES), io.BytesIO()
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "BMP", "GIF", "TIFF")) as opened:
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(f"a logo has at most {_MOST_PIXELS:,} pixels", file=file) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("cannot be read as a picture; save the logo as PNG or JPEG", file=file) from None
    picture.thumbnail(_LARGEST)
    picture.info.clear()
    picture.save(content, "PNG", optimize=True)
    return _START + base64.b64encode(content.getvalue()).decode()


def logo_bytes(uri: str) -> bytes:
    """The PNG file of what `read_logo` gave."""
    return base64.b64decode(uri.removeprefix(_START))
