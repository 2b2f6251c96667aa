"""Synthetic scan files, written from the formats' descriptions and not by the product."""

import hashlib
import io
import struct
import zipfile

import numpy as np
import openpyxl


def xyz_of(heights, pitch):
    rows, columns = np.indices(heights.shape)
    return np.column_stack([columns.ravel() * pitch[0], rows.ravel() * pitch[1], heights.ravel()])


def al3d(heights, pitch):
    rows, columns = heights.shape
    tags = {
        "Version": 1, "TagCount": 6, "Cols": columns, "Rows": rows, "DepthImageOffset": 17 + 8 * 52 + 256,
        "PixelSizeXMeter": pitch[0] / 1e3, "PixelSizeYMeter": pitch[1] / 1e3, "InvalidPixelValue": "3e+15",
    }  # fmt: skip
    head = b"".join(struct.pack("20s30s2s", k.encode(), str(v).encode(), b"\r\n") for k, v in tags.items())
    lines = [row.astype("<f4").tobytes() for row in np.nan_to_num(heights / 1e3, nan=3e15)]
    return b"AliconaImaging\0\r\n" + head + bytes(256) + b"".join(row + bytes(-len(row) % 8) for row in lines)


def plu(heights, pitch):
    head = bytearray(b"Fri Mar 10 16:35:59 2023".ljust(500, b"\0"))
    struct.pack_into("<3I3f16xI", head, 388, *heights.shape, 0, 1, pitch[0] * 1e3, pitch[1] * 1e3, 3)
    values = np.nan_to_num(heights * 1e3, nan=1000001).astype("<f4")
    return bytes(head) + struct.pack("<2I", *heights.shape) + values.tobytes()


def metropro(heights, pitch):
    head = bytearray(b"\x88\x1b\x03\x6f".ljust(834, b"\0"))
    struct.pack_into(">HI", head, 4, 1, 834)
    struct.pack_into(">I4H I", head, 60, 10, 0, 0, *heights.shape[::-1], 4 * heights.size)
    struct.pack_into(">6f", head, 164, 0.5, 6e-7, 0, 1, 0, pitch[0] / 1e3)
    struct.pack_into(">h", head, 218, 1)
    phases = np.nan_to_num(np.rint(heights / (0.5 * 6e-4 / 32768)), nan=2147483640).astype(">i4")
    return bytes(head) + bytes(10) + phases.tobytes()


def ply(points, form):
    head = (
        f"ply\nformat {form} 1.0\ncomment synthetic\nelement vertex {len(points)}\nproperty uchar grey\n"
        "property double x\nproperty double y\nproperty float z\n"
        "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    if form == "ascii":
        return head + "".join(f"7 {x} {y} {z}\n" for x, y, z in points).encode() + b"3 0 1 2\n"
    order = "<" if "little" in form else ">"
    rows = b"".join(struct.pack(order + "Bddf", 7, *point) for point in points)
    return head + rows + struct.pack(order + "B3i", 3, 0, 1, 2)


def x3p(heights, pitch, *, kind="D", inline=False, extra="", edit=lambda main: main, folder=""):
    """`edit` changes main.xml after its checksum was taken."""
    step = 1e-12 if kind == "L" else 1
    values = heights.ravel() / 1e3 / step
    members = {}
    if inline:
        data = "".join("<Datum/>" if np.isnan(v) else f"<Datum>{v}</Datum>" for v in values)
        data = f"<DataList>{data}</DataList>"
    else:
        data = "<PointDataLink>bindata/data.bin</PointDataLink>"
        if kind == "L":
            members["bindata/valid.bin"] = np.packbits(~np.isnan(values), bitorder="little").tobytes()
            data += "<ValidPointsLink>bindata/valid.bin</ValidPointsLink>"
            values = np.rint(np.nan_to_num(values))
        members["bindata/data.bin"] = values.astype({"D": "<f8", "F": "<f4", "L": "<i4"}[kind]).tobytes()
        data = f"<DataLink>{data}</DataLink>"
    axes = "".join(
        f"<C{name}><AxisType>{how}</AxisType><DataType>{kind}</DataType><Increment>{size}</Increment></C{name}>"
        for name, how, size in zip("XYZ", "IIA", (pitch[0] / 1e3, pitch[1] / 1e3, step), strict=True)
    )
    size = f"<SizeX>{heights.shape[1]}</SizeX><SizeY>{heights.shape[0]}</SizeY><SizeZ>1</SizeZ>"
    main = (
        f"<ISO5436_2><Record1><Axes>{axes}{extra}</Axes></Record1>"
        f"<Record3><MatrixDimension>{size}</MatrixDimension>{data}</Record3></ISO5436_2>"
    )
    members |= {"main.xml": edit(main), "md5checksum.hex": hashlib.md5(main.encode()).hexdigest()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(folder + name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def sdf(heights, pitch):
    """The binary form of ISO 25178-71, with doubles."""
    head = struct.pack(
        "<8s10s12s12s2H4d3B", b"bISO-1.0", b"synthetic", b"010120250900", b"010120250900", *heights.shape[::-1],
        pitch[0] / 1e3, pitch[1] / 1e3, 1e-6, 1e-9, 0, 7, 0,
    )  # fmt: skip
    return head + (heights * 1e3).astype("<f8").tobytes()


def gwy(channels, pitch):
    """Gwyddion's own format. Each channel is a title, the unit of its values, and those values in SI units."""

    def packed(kind, **parts):
        body = b"".join(name.encode() + b"\0" + part for name, part in parts.items())
        return kind + b"\0" + struct.pack("<I", len(body)) + body

    def unit(name):
        return b"o" + packed(b"GwySIUnit", unitstr=b"s" + name.encode() + b"\0")

    parts = {}
    for number, (title, value_unit, values) in enumerate(channels):
        rows, columns = values.shape
        parts[f"/{number}/data"] = b"o" + packed(
            b"GwyDataField", xres=b"i" + struct.pack("<i", columns), yres=b"i" + struct.pack("<i", rows),
            xreal=b"d" + struct.pack("<d", columns * pitch[0] / 1e3),
            yreal=b"d" + struct.pack("<d", rows * pitch[1] / 1e3),
            si_unit_xy=unit("m"), si_unit_z=unit(value_unit),
            data=b"D" + struct.pack("<I", values.size) + values.astype("<f8").tobytes(),
        )  # fmt: skip
        parts[f"/{number}/data/title"] = b"s" + title.encode() + b"\0"
    return b"GWYP" + packed(b"GwyContainer", **parts)


def surftest(along, heights, result="Ra 0.100 µm", title="SurfTest"):
    """Mitutoyo's workbook of one profile, whose positions are in mm and whose heights are in µm."""
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Certificate"
    book.active["E2"], book.active["E48"] = "01-Feb-2025", "0.8mm"
    book.active["A1"] = title
    sheet = book.create_sheet("DATA")
    for x, z in zip(along, heights, strict=True):
        sheet.append({"E": float(x), "F": float(z * 1e3)})
    sheet["A1"], sheet["A2"] = "Rz 0.500 µm", result
    book.save(packed)
    return packed.getvalue()
