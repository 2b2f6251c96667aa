"""A file that is known but cannot be read is refused by its name, wherever it is given."""

import io
import sys
import zipfile

import numpy as np
import pytest
from support import scan_files as make

import probecast
from probecast.cli.main import BAD_INPUT, run
from probecast.errors import InputError


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


OFFICE = {"[Content_Types].xml": ""}
# Synthetic openings of each format, and words of its refusal.
FILES = {
    "a.stpz": (zipped(**{"a.stp": "ISO-10303-21;"}), "packed STEP model.*unpack it"),
    "a.stp": (b"\x1f\x8b\x08" + bytes(range(256)), "packed STEP model.*unpack it"),
    "a.stpx": (b'<?xml version="1.0"?>\n<n0:Uos xmlns:n0="a"></n0:Uos>', "STEP model in XML.*plain STEP"),
    "a.igs": (b"a part".ljust(72) + b"S      1\r\n1,2,3\r\n", "CAD model in IGES"),
    "a.dxf": (b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF drawing"),
    "a.pdf": (b"%PDF-1.7\n1 0 obj\n", "PDF document"),
    "a.ods": (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet"), r"\(ods\).*xlsx or CSV"),
    "a.xlsb": (zipped(**OFFICE, **{"xl/workbook.bin": ""}), r"\(xlsb\).*xlsx or CSV"),
    "a.docx": (zipped(**OFFICE, **{"word/document.xml": ""}), "Word document"),
    "a.doc": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b"\1\2\3\4" * 200, "Word document"),
    "a.dfq": (b"K0100 2\r\nK1001/1 part\r\n", "Q-DAS file"),
    "a.dfx": (b"1.5\x140\x0f2.5\x140\r\n", "Q-DAS file"),
    "a.prg": (bytes(range(256)), "PC-DMIS measurement routine"),
    "a.asc": (b"Zygo ASCII Data File - Format 2\n1 2 3\n", "Zygo ASCII file.*XYZ"),
    "a.zip": (zipped(**{"a.csv": "1,2,3"}), "zip archive.*unpack it"),
    "a.sdf": (make.sdf(np.ones((2, 3)), (1, 1)), "ISO 25178-71 SDF.*extra `scans`"),
    "a.vk4": (b"VK4_\1\0\0\0\2\0\0\0" + b"\1\2\3\4" * 200, "Keyence VK.*extra `scans`"),
    "a.xlsx": (make.surftest([1, 2], [0, 1]), "Mitutoyo SurfTest.*extra `scans`.*`sheet` and `columns`"),
}
CALLS = [
    probecast.inspect,
    probecast.read_points,
    probecast.read_scan,
    probecast.evaluate,
    lambda path: probecast.fit(path, shape="plane"),
    lambda path: probecast.evaluate(path, shape="plane", mpe=2),
    lambda path: probecast.make_task(
        features={"top": {"shape": "plane", "points": path}},
        characteristics={"flat": {"type": "flatness", "feature": "top"}},
        instrument={"mpe": 2},
    ),
]


@pytest.mark.parametrize("name", FILES)
def test_every_function_names_the_format(tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)  # as if the extra were not installed
    content, words = FILES[name]
    (tmp_path / name).write_bytes(content)
    for call in CALLS:
        with pytest.raises(InputError, match=f"{name}: this is .*{words}"):
            call(tmp_path / name)


@pytest.mark.parametrize(
    "command", ["inspect", "evaluate", "fit --shape plane", "evaluate --shape plane --mpe 2"]
)
def test_the_command_line_shows_what_to_install(tmp_path, monkeypatch, capsys, command):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    (tmp_path / "a.sdf").write_bytes(FILES["a.sdf"][0])
    assert run([*command.split(), str(tmp_path / "a.sdf")]) == BAD_INPUT
    assert 'pip install ".[scans]"' in capsys.readouterr().err


def test_real_files(data):
    found = {
        "cad/drawings/*.pdf": "PDF",
        "results/qdas/*.dfq": "Q-DAS",
    }
    for pattern, name in found.items():
        paths = list(data.glob(pattern))
        assert paths
        for path in paths:
            with pytest.raises(InputError, match=f"this is a.* {name}.*, which is not read"):
                probecast.inspect(path)


def test_named_columns_still_read_a_result_table(tmp_path):
    (tmp_path / "a_fet.txt").write_bytes(b"planid\tpartnb\tx\ty\tz\nP\t1\t1.5\t2\t3\nP\t1\t4.5\t5\t6\nEND\n")
    with pytest.raises(
        InputError, match="this is a CALYPSO table, which holds results, and not measured points"
    ):
        probecast.read_points(tmp_path / "a_fet.txt")
    assert probecast.inspect(tmp_path / "a_fet.txt", columns="x,y,z").points == 2
    assert probecast.read_points(tmp_path / "a_fet.txt", columns="x,y,z").points.tolist() == [
        [1.5, 2, 3],
        [4.5, 5, 6],
    ]
