"""`inspect` of a CAD model."""

import json
import math
import sys

import pytest
from support import meshes
from support.step_models import as_file, bracket

import probecast
from probecast import InputError
from probecast.cli.main import run


def test_the_json_needs_no_kernel(data, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OCP", None)
    path = next(data.glob("cad/step/*ctc_03*.stp"))
    assert run(["inspect", str(path), "--json", str(tmp_path / "out.json")]) == 0
    found = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    assert (found["kind"], found["units"], found["faces"]) == ("model", "inch", 120)
    assert found["datums"]["B"] == ["#1342", "#1343"]
    wanted = {
        "name": "Position.3",
        "type": "position",
        "tolerance": 1.27,
        "datums": ["A", "B(M)", "C(M)"],
        "faces": ["#1347", "#1348", "#1349", "#1350"],
        "modifiers": ["cylindrical zone", "maximum material"],
    }
    assert {key: found["tolerances"][5][key] for key in wanted} == wanted
    assert str(probecast.load_result(tmp_path / "out.json")) == str(probecast.inspect(path))


def test_angles_are_in_degrees(data):
    angle = probecast.inspect(next(data.glob("cad/step/*ctc_01*.stp"))).dimensions[2]
    assert (angle.nominal, angle.lower, angle.upper, angle.unit) == (60, 59.5, 60.5, "deg")


def test_names_that_are_empty_or_repeated_get_their_ids():
    model = bracket()
    ids = [model.tolerance(name, "FLATNESS", 0.1, model.feature("top")) for name in ("", "a", "a", "b")]
    names = [each.name for each in probecast.inspect(as_file(model)).tolerances]
    assert names == [ids[0], f"a {ids[1]}", f"a {ids[2]}", "b"]


def test_a_datum_without_geometry_and_an_open_limit():
    model = bracket()
    model.datum("D")
    model.tolerance("t", "PARALLELISM", 0.1, model.feature("top"), ["D"])
    model.dimension("radius", [model.feature("curved wall")], 40, items=[model.measure(41, "upper limit")])
    contents = probecast.inspect(as_file(model))
    assert contents.warnings == ("datum D: the file ties it to no geometry",)
    assert "t: its datum D cannot be used" in str(contents)
    assert "at most 41 mm" in str(contents)
    assert contents.dimensions[0].lower is None and math.isfinite(contents.dimensions[0].upper)


def test_names_stay_text():
    model = bracket()
    model.tolerance("<b>[red]⌀\x1b", "WAVINESS", 0.1, model.feature("top"))
    contents = probecast.inspect(as_file(model))
    assert str(contents).count("<b>[red]⌀\\x1b") == 2
    assert contents._repr_html_().count("&lt;b&gt;[red]⌀") == 2


@pytest.mark.parametrize("name", ["part.stp", "part.txt"])
def test_a_model_is_no_points(tmp_path, name):
    (tmp_path / name).write_text(bracket().text())
    assert probecast.inspect(tmp_path / name).faces == 18
    for call in (probecast.read_points, probecast.read_scan, lambda path: probecast.fit(path, shape="plane")):
        with pytest.raises(InputError, match=f"{name}: this is a CAD model in STEP.*not measured points"):
            call(tmp_path / name)


def test_a_qif_model_has_the_keys_of_both(data):
    found = probecast.inspect(data / "cad/qif/nist_ctc_01_asme1_ap242.qif")
    assert (found.kind, found.version, found.parts, found.faces) == ("qif", "3.0.0", 0, 117)
    assert found.datums == tuple(found.datum_faces) == ("A", "B", "C") and all(found.datum_faces.values())
    assert sorted(each.tolerance for each in found.tolerances) == [0.2, 0.5, 0.75, 0.75, 1.25, 1.5]


def test_a_qif_model_whose_tolerances_cannot_be_read_is_still_inspected(data, tmp_path):
    text = (data / "cad/qif/nist_ctc_01_asme1_ap242.qif").read_text(encoding="utf-8")
    damaged = text.replace("<CharacteristicDefinitionId>", "<CharacteristicDefinitionId>99", 1)
    (tmp_path / "a.qif").write_text(damaged, encoding="utf-8")
    found = probecast.inspect(tmp_path / "a.qif")
    assert (found.datums, found.tolerances) == (("A", "B", "C"), None)
    assert [each.code for each in found.messages] == ["model-unread"]


def test_calypso_tables(data):
    for path in data.glob("results/calypso/*_chr*"):
        found = probecast.inspect(path)
        assert (found.kind, found.points) == ("results", 0)
        assert path.name in found.tables and found.characteristics


def test_a_mesh_is_inspected_as_a_model_and_refused_as_points(tmp_path):
    (tmp_path / "box.stl").write_bytes(meshes.binary_stl(meshes.box(30, 20, 10)))
    found = probecast.inspect(tmp_path / "box.stl")
    assert (found.kind, found.faces, found.extent["y"]) == ("model", 6, (0, 20))
    with pytest.raises(InputError, match="box.stl: this is an STL mesh.*PLY"):
        probecast.read_points(tmp_path / "box.stl")
