"""Synthetic text exports of height maps, written from the formats' descriptions and not by the product.

Each writer takes heights (rows, columns) and the pitch (x, y) in millimetres, and gives the file's rows of cells.
"""

import numpy as np


def _number(value, missing):
    return missing if np.isnan(value) else f"{value:.6f}"


def _matrix(values, missing):
    return [[_number(value, missing) for value in row] for row in values]


def keyence(heights, pitch, missing=""):
    microns = heights * 1e3
    return [
        ["Measured date", "2025-03-04 10:11:12"], ["Model", "VK-X3000 Series"], ["Data type", "ImageDataCsv"],
        ["File version", "1000"], ["Measurement data name", "synthetic"], ["Objective Lens Power", "50"],
        ["XY Calibration", f"{pitch[0] * 1e6:.3f}", "nm"], ["Output image data", "Height"],
        ["Horizontal", str(heights.shape[1])], ["Vertical", str(heights.shape[0])],
        ["Minimum value", f"{np.nanmin(microns):.3f}"], ["Maximum value", f"{np.nanmax(microns):.3f}"],
        ["Unit", "µm"], ["Reference data name", ""], [], ["Height"], *_matrix(microns, missing),
    ]  # fmt: skip


def gwyddion(heights, pitch, missing="nan"):
    width, height = np.multiply(heights.shape[::-1], pitch) * 1e3
    return [
        ["# Channel: Topography"], [f"# Width: {width:.2f} µm"], [f"# Height: {height:.2f} µm"], ["# Value units: m"],
        *([missing if np.isnan(value) else f"{value / 1e3:.8e}" for value in row] for row in heights),
    ]  # fmt: skip


def bare(heights, pitch, missing="NaN"):
    return [
        [f"# Pitch: {pitch[0] * 1e3:g} um x {pitch[1] * 1e3:g} um"],
        ["# Units: um"],
        *_matrix(heights * 1e3, missing),
    ]


def zygo(heights, pitch, missing="No Data"):
    rows, columns = heights.shape
    header = [
        "1 8 3 3", "0 0 0 0 0 0", f"10 20 {columns} {rows}", '"synthetic"', '""', '""',
        f"0 0.5 6.328e-007 0 1 0 {pitch[0] / 1e3:.6e} 1583139600", '640 480 0 0 1 0 ""', "0 0 1 36 0 1 0 0 0 0",
        "1 1 100 0 0 0 0 0 0", '0 ""', "1 0", "#",
    ]  # fmt: skip
    pixels = [[str(10 + x), str(20 + y), _number(z * 1e3, missing)] for (y, x), z in np.ndenumerate(heights)]
    return [["Zygo XYZ Data File - Format 1"], *(line.split() for line in header), *pixels, ["#"]]


def wyko(heights, pitch, missing="Bad", *, layout=0, in_waves=False):
    """In waves, one is 600 nm over a Mult of 2. A map of intensities comes first."""
    values = heights.T * 1e6 / (300 if in_waves else 1)

    def lines(values):
        if layout == 0:
            return _matrix(values, missing)
        place = (
            (lambda x, y: [str(x), str(y)])
            if layout == 1
            else lambda *at: [f"{v:.4f}" for v in np.multiply(at, pitch)]
        )
        return [[*place(x, y), _number(z, missing)] for (x, y), z in np.ndenumerate(values)]

    return [
        [f"Wyko ASCII Data File Format {layout}", str(int(not in_waves)), "1"],
        ["X Size", str(heights.shape[1])], ["Y Size", str(heights.shape[0])], ["Block Name", "Type", "Length", "Value"],
        ["Wavelength", "7", "4", "600.0"], ["Mult", "7", "4", "2" if in_waves else "1"],
        ["Title", "5", "9", "synthetic"],
        ["Aspect", "7", "4", f"{pitch[1] / pitch[0]:.6f}"], ["Intensity", "3", str(heights.size), ""],
        *lines(np.full(values.shape, 7.0)), ["RAW_DATA", "3", str(4 * heights.size), ""], *lines(values),
        ["Pixel_size", "7", "4", f"{pitch[0]:.6f}"],
    ]  # fmt: skip


def joined(rows, separator="\t", quote=""):
    return "".join(separator.join(f"{quote}{cell}{quote}" for cell in row) + "\n" for row in rows)


# By a file's name: its rows, and how the instrument joins their cells.
EXPORTS = {
    "keyence.csv": (keyence, {"separator": ",", "quote": '"'}),
    "gwyddion.txt": (gwyddion, {}),
    "bare.txt": (bare, {"separator": " "}),
    "zygo.xyz": (zygo, {"separator": " "}),
    "waves.asc": (lambda *scan: wyko(*scan, in_waves=True), {}),
    "pixels.asc": (lambda *scan: wyko(*scan, layout=1), {"separator": ","}),
    "real.asc": (lambda *scan: wyko(*scan, layout=2), {}),
}
SQUARE_PIXELS = ("keyence.csv", "gwyddion.txt", "zygo.xyz")


def exported(name, heights, pitch):
    write, how = EXPORTS[name]
    return joined(write(heights, pitch), **how).encode()
