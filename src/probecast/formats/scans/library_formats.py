"""The formats that the extra `scans` reads, and how each is told without loading its library."""

import importlib.util
from dataclasses import replace

from probecast.files import File
from probecast.formats.archive import ZIP_SIGNATURE, member_names, read_member_of
from probecast.formats.format import Confirms, Format
from probecast.formats.scans.library import read_with_library
from probecast.formats.scans.scan import scan_format
from probecast.formats.signatures import (
    OLE_SIGNATURE,
    TIFF_SIGNATURES,
    Test,
    binary,
    named,
    open_binary,
    starts,
)
from probecast.process_state import ignored_warnings

_HDF5 = b"\x89HDF\r\n\x1a\n"
_PARK_TAG = 50432  # the TIFF tag that marks a scan of Park Systems
_BCR = "fileformat = bcr"
_INSTALL = 'install the extra `scans`: in the folder of probecast, run pip install ".[scans]"'
_MOST_WORKBOOK_BYTES = 1_000_000  # of the parts that list the sheets and the texts


def _is_park(file: File, as_table: bool) -> bool:
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    try:
        with open_binary(file) as stream, ignored_warnings():
            tags = ImageFileDirectory_v2(stream.read(8))
            stream.seek(tags.next)
            tags.load(stream)
            return _PARK_TAG in tags
    except (
        Exception
    ):  # Pillow raises almost any type on a damaged file, which the reader of images then names
        return False


def _is_surftest(file: File, as_table: bool) -> bool:
    sheets = b"" if as_table else read_member_of(file, "xl/workbook.xml", _MOST_WORKBOOK_BYTES)
    if b'name="DATA"' not in sheets or b'name="Certificate"' not in sheets:
        return False
    texts = ("xl/sharedStrings.xml", "xl/worksheets/sheet1.xml")
    return any(b"SurfTest" in read_member_of(file, name, _MOST_WORKBOOK_BYTES) for name in texts)


def _holds(suffix: str) -> Confirms:
    return lambda file, _: any(name.lower().endswith(suffix) for name in member_names(file))


def _format(name: str, readers: str, matches: Test, confirms: Confirms | None = None) -> Format:
    """`readers` are the library's names of those to try, in their order."""

    def refusal() -> str | None:
        if importlib.util.find_spec("SurfaceTopography") is not None:
            return None
        instead = "pick its `sheet` and `columns`" if readers == "mitutoyo" else "export the scan as X3P"
        return f"this is a scan in the format {name}; to read it, {_INSTALL}; or {instead}"

    found = scan_format(
        name, (), matches, lambda data, _: read_with_library(data, name, readers.split()), confirms=confirms
    )
    return replace(found, refusal=refusal)


# Each format's name, the library's readers for it, how it is told, and what confirms that.
KNOWN: tuple[tuple[str, str, Test] | tuple[str, str, Test, Confirms], ...] = (
    ("Digital Surf SUR", "sur", binary(b"DIGITAL SURF", b"DSCOMPRESSED")),
    ("Digital Surf MNT", "mnt", named(".mnt", OLE_SIGNATURE)),
    ("ISO 25178-71 SDF", "sdf", starts(b"aISO-", b"bISO-", b"aBCR-", b"bBCR-")),
    ("Keyence VK", "vk", binary(b"VK3_", b"VK4_", b"VK6", b"VK7")),
    ("Keyence ZON", "zon", binary(b"KPK0", b"KPK1")),
    ("Wyko OPD", "opd", starts(b"\x01\x00Directory")),
    ("Dektak OPDx", "opdx", starts(b"VCA DATA\x01")),
    ("Zygo DATX", "datx", named(".datx", _HDF5)),
    ("Sensofar PLUX", "plux", named(".plux", ZIP_SIGNATURE)),
    ("Olympus LEXT", "lext", named(".lext", *TIFF_SIGNATURES)),
    ("Olympus OIR", "oir", starts(b"OLYMPUSRAWFORMAT")),
    ("Olympus POIR", "poir", named(".poir", ZIP_SIGNATURE)),
    ("NanoFocus NMS", "nms", named(".nms")),
    ("FRT MicroProf", "frt", starts(b"FRTM_GLIDERV")),
    ("KLA Zeta ZMG", "zmg", binary(b"Zeta-Instruments")),
    ("Mahr MarWin QEP", "qep", named(".qep", ZIP_SIGNATURE)),
    ("Mitutoyo SurfTest", "mitutoyo", named(".xlsx", ZIP_SIGNATURE), _is_surftest),
    ("OmniSurf3D", "os3d", binary(b"OmniSurf3D")),
    ("TrueMap TMD", "tmd", starts(b"Binary TrueMap Data File")),
    ("SIOS NMM", "nmm", named(".zip", ZIP_SIGNATURE), _holds(".dsc")),
    ("Gwyddion GWY", "gwy", starts(b"GWYPGwyContainer")),
    ("BCR-STM", "bcr", lambda seen: seen.text.startswith(_BCR)),
    ("Bruker Nanoscope", "di", starts(b"\\*File list", b"\\*EC File list", b"?*File list")),
    ("JPK", "jpk", named(".jpk", *TIFF_SIGNATURES)),
    ("Park Systems TIFF", "ps", starts(*TIFF_SIGNATURES), _is_park),
    ("Nanosurf NID", "ezd", starts(b"[DataSet]\r\nVersion")),
    ("NT-MDT", "mdt", starts(b"\x01\xb0\x93\xff")),
    ("Molecular Imaging MI", "mi", starts(b"fileType      ")),
    ("WSxM", "wsxm", starts(b"WSxM file copyright")),
    ("Igor IBW", "ibw", named(".ibw")),
    ("NetCDF", "nc", starts(b"CDF\x01", b"CDF\x02", b"CDF\x05")),
    ("HDF5", "datx nc h5", starts(_HDF5)),
    ("MATLAB", "mat", lambda seen: seen.head.startswith(b"MATLAB ") and b"MAT-file" in seen.head[:30]),
    ("NumPy NPY", "npy", starts(b"\x93NUMPY")),
    ("NumPy NPZ", "npz", named(".npz", ZIP_SIGNATURE)),
    ("NASA SRTM", "hgt", named(".hgt")),
)
LIBRARY_FORMATS = tuple(_format(*known) for known in KNOWN)
