"""Reading a scan with SurfaceTopography, which the extra `scans` installs."""

import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.errors import InputError
from probecast.formats.archive import ZIP_SIGNATURE, open_archive
from probecast.formats.scans.scan import (
    MAX_SCAN_BYTES,
    NO_HEIGHT,
    WIDEST_PLAUSIBLE_PIXEL,
    Scan,
    check_count,
    check_size,
    height_map,
)
from probecast.messages import Message, warning
from probecast.process_state import ignored_warnings

# The library's units of length, in millimetres.
_MILLIMETRES = {
    "km": 1e6, "m": 1e3, "cm": 10.0, "mm": 1.0, "µm": 1e-3, "μm": 1e-3, "um": 1e-3, "nm": 1e-6, "Å": 1e-7,
    "A": 1e-7, "pm": 1e-9,
}  # fmt: skip
_FOR_PROGRAMMERS = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ResourceWarning,
    ImportWarning,
)
_LONGEST_REMARK, _MOST_REMARKS = 200, 5
_EXPORT = "export the scan as X3P"


def read_with_library(data: bytes, name: str, readers: Sequence[str]) -> Scan:
    """The scan in a file of the format `name`, by the first of the library's `readers` that opens it.

    The library gets the bytes and never a name, which it might take for an address to fetch.
    """
    if data.startswith(ZIP_SIGNATURE):
        unpacked = sum(member.file_size for member in open_archive(data, name).infolist())
        if unpacked > MAX_SCAN_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_SCAN_BYTES / 1e6:g} MB")
    library = _library()
    with _remarks() as remarks:
        try:
            with _opened(library, data, readers) as reader:
                scan = _scan(reader, name)
        except InputError:
            raise
        except Exception as error:  # its readers raise almost any type on a damaged file
            cause = _one_line(str(error)) or type(error).__name__
            raise InputError(
                f"this {name} file is damaged, cut short, or of a kind that is not read ({cause})"
            ) from None
    said = [warning("reader-warned", f"SurfaceTopography says: {text}") for text in dict.fromkeys(remarks)]
    if len(said) > _MOST_REMARKS:
        said[_MOST_REMARKS:] = [warning("reader-warned", f"and {len(said) - _MOST_REMARKS} further remarks")]
    return replace(scan, messages=(*scan.messages, *said))


def _library() -> Any:
    try:
        with ignored_warnings():
            import SurfaceTopography.IO
    except ImportError as error:
        raise InputError(
            f"the extra `scans` does not load ({error}); install it again, or {_EXPORT}"
        ) from None
    return SurfaceTopography.IO


def _opened(library: Any, data: bytes, readers: Sequence[str]) -> Any:
    """The first reader that opens the data. Only the last one's fault is passed on."""
    for reader in readers[:-1]:
        try:
            return library.open_topography(io.BytesIO(data), format=reader)
        except Exception:
            continue
    return library.open_topography(io.BytesIO(data), format=readers[-1])


def _one_line(text: str) -> str:
    return re.sub(r"\s+", " ", text).strip().removesuffix(".")[:_LONGEST_REMARK]


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """Gather what this thread warns of or logs. The list is complete once the context is left."""
    remarks, thread = list[str](), threading.get_ident()

    class Gatherer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                remarks.append(_one_line(record.getMessage()))

    def gather(message: Warning | str, category: type[Warning], *_: object) -> None:
        if threading.get_ident() == thread and not issubclass(category, _FOR_PROGRAMMERS):
            remarks.append(_one_line(str(message)))

    gatherer = Gatherer(logging.WARNING)
    logging.getLogger().addHandler(gatherer)
    try:
        with ignored_warnings():  # it holds the lock, and puts the settings back
            warnings.simplefilter("always")
            warnings.showwarning = gather  # type: ignore[assignment]
            yield remarks
    finally:
        logging.getLogger().removeHandler(gatherer)


def _scan(reader: Any, name: str) -> Scan:
    channel, messages, notes = _height_channel(reader)
    check_count(*channel.nb_grid_pts)
    topography = channel.topography()
    scale = _MILLIMETRES[topography.unit]
    heights = np.ma.filled(np.ma.asarray(topography.heights(), dtype=float), np.nan) * scale
    if topography.is_uniform:
        # The library has x along the first axis. A line scan becomes a map of one row.
        pitch = [float(step) * scale for step in topography.pixel_size]
        if max(pitch) > WIDEST_PLAUSIBLE_PIXEL:
            text = (
                f"the pixels are {max(pitch):g} mm wide, so the file's unit may be misread; if so, {_EXPORT}"
            )
            messages.append(warning("pixels-implausible", text))
        rows = np.ascontiguousarray(np.atleast_2d(heights.T))
        return Scan(height_map(rows, (pitch[0], pitch[-1])), None, name, tuple(messages), notes)
    along = np.asarray(topography.positions(), dtype=float) * scale
    is_valid = np.isfinite(along) & np.isfinite(heights)
    if not is_valid.any():
        raise InputError("every point is missing")
    if not is_valid.all():
        messages.append(warning("points-missing", f"left out {np.sum(~is_valid)} points marked as missing"))
    points = np.column_stack([along, np.zeros(len(along)), heights])[is_valid]
    check_size(points)
    return Scan(None, points, name, tuple(messages), notes)


def _height_channel(reader: Any) -> tuple[Any, list[Message], tuple[str, ...]]:
    """The first channel that holds heights on a known scale, and what is to be said of that choice."""
    channels = list(reader.channels)
    # A channel of another quantity may have a pair of units, of which the second is no length.
    lengths = [each for each in channels if each.is_height_channel and not isinstance(each.unit, tuple)]
    if not lengths:
        raise InputError(f"it holds no heights, only {_names(channels)}" if channels else "it holds no data")
    sized = [each for each in lengths if each.physical_sizes is not None]
    if not sized:
        raise InputError(
            f'it gives no pixel size; {_EXPORT}, or save its numbers as text under the lines "# Pitch: ..." '
            'and "# Units: ...", each with its own value'
        )
    scaled = [each for each in sized if each.unit in _MILLIMETRES]
    if not scaled:
        stated = (
            "it gives no unit" if sized[0].unit is None else f"its unit {sized[0].unit!r:.20} is not known"
        )
        raise InputError(f"{stated}; {_EXPORT}")
    heights = [each for each in scaled if not NO_HEIGHT.search(each.name)]
    chosen, messages = (heights or scaled)[0], list[Message]()
    if not heights:
        messages.append(warning("channel-doubtful", f"the channel {chosen.name!r:.60} may hold no heights"))
    if len(heights) > 1:
        text = f"read the first channel of heights, {chosen.name!r:.60}, and not {_names(heights[1:])}"
        messages.append(warning("layers-ignored", text))
    notes = [f"read by SurfaceTopography, channel {chosen.name!r:.60}"]
    used = {each.index for each in (chosen, *heights)}
    if others := [each for each in channels if each.index not in used]:
        notes.append(f"passed over: {_names(others)}")
    return chosen, messages, tuple(notes)


def _names(channels: list[Any]) -> str:
    return ", ".join(f"{each.name!r:.40}" for each in channels[:10]) + (", ..." if len(channels) > 10 else "")
