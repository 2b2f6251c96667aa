import warnings

import numpy as np
import pytest
from support.fuzz import fuzz
from support.meshes import KNOWN, binary_stl, box, text_stl

from probecast.cad.facets import solid_of_mesh
from probecast.errors import InputError, located
from probecast.files import MemoryFile, peek
from probecast.formats.cad import stl
from probecast.formats.cad.stl import STL, read_stl

BOX = box(1.5, 2.25, 3)
BINARY, TEXT = binary_stl(BOX), text_stl(BOX)
HALVES = text_stl(BOX[:7]) + text_stl(BOX[7:])


@pytest.mark.parametrize(
    "data",
    [
        BINARY,
        binary_stl(BOX, b"solid part\n facet normal"),
        BINARY + b"\0\0",
        TEXT,
        HALVES,
        TEXT.upper().replace(b"\n", b"\r\n"),
        TEXT.replace(b".", b","),
        TEXT.replace(b"normal 0 0 0", b"normal -1.#IND00 nan 0"),
        TEXT.decode().encode("utf-16"),
    ],
    ids=range(9),
)
def test_ways_to_write_one_mesh(data):
    file = MemoryFile("part.stl", data)
    assert STL.matches(peek(file))
    assert np.array_equal(read_stl(file), BOX)
    assert np.array_equal(read_stl(file, "in"), BOX * 25.4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (BINARY[:-1], "room for 15 of its 16 triangles"),
        (binary_stl(BOX, b"solid part")[:500], "room for 8 of its 16"),
        (b"\0" * 50, "within its header"),
        (BINARY + BINARY[84:], "data beyond the 16 triangles"),
        (binary_stl(BOX[:0]), "no triangles"),
        (
            binary_stl(np.concatenate([BOX, BOX[:1] * np.nan])),
            "triangle 17 has a corner that is not a usable number",
        ),
        (TEXT[:-60], "line 107 is cut short"),
        (TEXT[: TEXT.index(b"endsolid")], "does not end with endsolid"),
        (HALVES[: HALVES.rindex(b"endsolid")], "does not end with endsolid"),
        (TEXT.replace(b"endloop", b"vertex 0 0 0\nendloop", 1), "line 2 is not a facet with three vertices"),
        (TEXT.replace(b"vertex 7", b"vertex x", 1), "line 9 has a vertex that is no number"),
        (b"1 2 3\n4 5 6\n", "line 1 is not a facet"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_refusals(data, cause):
    with pytest.raises(InputError, match=f"part.stl.*{cause}"):
        read_stl(MemoryFile("part.stl", data))


@pytest.mark.parametrize("data", [BINARY, TEXT], ids=["binary", "text"])
def test_the_limit(data, monkeypatch):
    monkeypatch.setattr(stl, "MOST_TRIANGLES", 15)
    with pytest.raises(InputError, match="limit of 15 triangles"):
        read_stl(MemoryFile("part.stl", data))


def read_whole(path):
    with located(path), warnings.catch_warnings(action="error"):
        solid = solid_of_mesh(read_stl(path))
        feet = solid.feet(np.random.default_rng(0).normal(0, 20, (20, 3)))
    assert np.isfinite([feet.places, feet.normals]).all()
    assert feet.faceting is None or np.isfinite(feet.faceting).all()


@pytest.mark.parametrize("write", [binary_stl, text_stl])
def test_seeded_faults(write, tmp_path):
    path = tmp_path / "part.stl"
    path.write_bytes(write(KNOWN["shaft"].mesh(14)))
    assert 0 < len(fuzz(read_whole, path, 300)) < 300
