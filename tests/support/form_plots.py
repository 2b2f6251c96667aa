"""ZEISS form plots (.pltx): the samples rebuilt as points, and synthetic files."""

import io
import zipfile
from xml.etree import ElementTree

import numpy as np

FORM_PLOTS = [
    "DIN_Zylinderform2", "DIN_Zylinderform3", "DIN_Zylinderform_Mantel", "DIN_Zylinderform_nur_Helix",
    "Rundheit_1", "Rundheit_2",
]  # fmt: skip


def form_plot(data, name):
    """The shape, the points that the plot uses, and the reported form in mm."""
    with zipfile.ZipFile(data / "cmm-exports" / "zeiss-formplots" / f"{name}.pltx") as archive:
        header = ElementTree.fromstring(archive.read("header.xml"))
        numbers = np.frombuffer(archive.read("plotpoints.dat"), "<f8")
    properties = {entry.get("Name"): entry.text for entry in header.iter("Property")}
    rows = numbers.reshape(int(header.findtext("Points/Count")), -1)
    used = np.ones(len(rows), dtype=bool)
    for state in header.iterfind("Points/States/State"):
        for span in state.get("Points").split(";"):
            used[int(span.split("-")[0]) : int(span.split("-")[-1]) + 1] = False
    if rows.shape[1] == 3:
        shape, radius, height = "cylinder", float(header.findtext("Geometry/Actual/Radius")), rows[:, 1]
    else:
        shape, radius, height = "circle", float(properties["actDia"]) * 1e-4 / 2, np.zeros(len(rows))
    radii = radius + rows[:, -1]
    points = np.column_stack([radii * np.cos(rows[:, 0]), radii * np.sin(rows[:, 0]), height])
    return shape, points[used], float(properties["actual"]) * 1e-4


def pltx(kind, rows, *, geometry=None, properties=None, points="", tolerance=None, count=None):
    """A synthetic form plot. `points` is XML for the element Points, such as its states."""
    sizes = "".join(f"<{name}>{value}</{name}>" for name, value in (geometry or {}).items())
    printed = "".join(
        f'<Property Name="{name}">{value}</Property>' for name, value in (properties or {}).items()
    )
    limit = "" if tolerance is None else f"<Tolerance>{tolerance}</Tolerance>"
    header = (
        f'<?xml version="1.0"?><Formplot Type="{kind}">{printed}{limit}<Geometry><Actual>{sizes}</Actual></Geometry>'
        f"<Points><Count>{count or len(rows)}</Count>{points}</Points></Formplot>\0\0"
    )
    members = {
        "fileversion.txt": "\ufeff1.0",
        "plotpoints.dat": np.asarray(rows, "<f8").tobytes(),
        "header.xml": header,
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
