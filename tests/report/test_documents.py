"""The workbook, the Q-DAS file and the digital certificate, each read back by a program that is not ours."""

import datetime
import sys
import types
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from lxml import etree
from PIL import Image
from support.lots import HEAD, LOT_TASK, write_lot
from support.samples import RESULTS
from support.tasks import NOISE, ring

import probecast
from probecast import InputError
from probecast.cli.main import run
from probecast.results.header import changed

SPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
ENDINGS = (".html", ".xlsx", ".dfq", ".xml")
NASTY = '=HYPERLINK("x")\r\nK2110/1 99\x0f\x14\x00\u2028<b>&P ]]>'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read_qdas(monkeypatch):
    """aqdefreader's parser. The package also imports chardet, which it does not declare and these tests do not use."""
    for name in ("chardet", "chardet.universaldetector"):
        monkeypatch.setitem(sys.modules, name, types.SimpleNamespace(UniversalDetector=None))
    from aqdefreader import DfqFile

    def read(path, encoding="cp1252"):
        found = DfqFile(Path(path).read_bytes().decode(encoding).splitlines())
        assert found.part_count() == 1
        return found.get_part(0)

    return read


@pytest.fixture
def read_dcc(data):
    schema = etree.XMLSchema(etree.parse(data / "dcc" / "dcc-3.3.0.xsd"))

    def read(path):
        tree = etree.parse(path)
        schema.assertValid(tree)
        return lambda query: tree.xpath(query, namespaces=SPACES)

    return read


def evaluated(name="size", *, document=HEAD, only=(), **keys):
    """A ring with a size that conforms, a roundness that is nearly all noise, and a radius on its limit."""
    points = ring(36, 10.002, np.random.default_rng(1).normal(0, 0.0005, 36))
    task = probecast.make_task(
        features={
            "ring": {"shape": "circle", "points": points, "units": "mm", "side": "inner", "form": "none"}
        },
        characteristics={
            name: {
                "type": "diameter",
                "feature": "ring",
                "limits": "20 mm H7",
                "balloon": 3,
                "drawing_zone": "B2",
            },
            "round": {"type": "roundness", "feature": "ring", "tolerance": "10 um", "balloon": 4},
            "radius": {"type": "radius", "feature": "ring", "limits": "10.002 mm max", "balloon": 5},
        },
        instrument={"probe": {"noise": "0.5 um", "radius": "0.3 um"}},
        document=document,
        **keys,
    )
    return probecast.evaluate(task, runs=400, only=only)


def with_skipped(result, name):
    kept = {key: each for key, each in result.characteristics.items() if key != name}
    return changed(result, characteristics=kept, skipped={name: "too few points"})


def rows_of(path, sheet=0):
    rows = list(openpyxl.load_workbook(path).worksheets[sheet].values)
    start = next(at for at, row in enumerate(rows) if row[0] == "Char. no.")
    return {row[2]: dict(zip(rows[start], row, strict=True)) for row in rows[start + 1 :] if row[13]}


@pytest.mark.parametrize(("units", "size", "symbol"), [("mm", 1, "mm"), ("in", 25.4, "inch")])
def test_the_workbook_and_the_qdas_file_hold_the_figures(units, size, symbol, read_qdas):
    result = evaluated(units=units)
    result.save("a.xlsx")
    result.save("a.dfq")
    estimate, row, part = result.characteristics["size"], rows_of("a.xlsx")["size"], read_qdas("a.dfq")
    expected = pytest.approx([each / size for each in (20, 20, 20.021, estimate.value, estimate.U)], abs=1e-7)
    assert [row[key] for key in ("Nominal", "Lower limit", "Upper limit", "Result", "U")] == expected
    assert [row[key] for key in ("Char. no.", "Drawing zone", "Requirement", "Decision")] == [
        "3", "B2", "Ø20 mm H7", "conforms",
    ]  # fmt: skip
    first, second, third = part.get_characteristics()
    (value,) = first.get_measurements()
    figures = [*map(first.get_data, ("K2101", "K2110", "K2111")), value.value, first.get_data("K2106")]
    assert list(map(float, figures)) == expected
    assert [first.get_data(key) for key in ("K2001", "K2002", "K2142", "K2107")] == [3, "size", symbol, 2]
    assert (second.get_data("K2110"), third.get_data("K2101"), part.get_data("K1002")) == (None, None, "Ring")
    assert b"K0009/3 undecided" in Path("a.dfq").read_bytes()


def test_the_certificate_has_symmetric_and_asymmetric_uncertainties(read_dcc):
    result = evaluated(units="in")
    result.save("c.xml")
    find = read_dcc("c.xml")

    def figures(name, *tags):
        measured = f"//dcc:result[dcc:name/dcc:content='{name}']/dcc:data/dcc:quantity[1]/si:real"
        return [float(find(f"{measured}//si:{tag}/text()")[0]) for tag in tags]

    size, zone = result.characteristics["size"], result.characteristics["round"]
    assert figures("size", "value", "valueExpandedMU") == pytest.approx([size.value, size.U], abs=size.U / 20)
    assert figures("size", "coverageFactor", "coverageProbability") == [2, 0.95]
    value, low, high = figures("round", "value", "intervalMin", "intervalMax")
    assert low <= zone.interval[0] < zone.interval[1] <= high < low + 1.1 * np.ptp(zone.interval)
    assert value - low > 1.5 * (high - value)
    assert find("//dcc:conformity/text()") == ["pass", "pass", "noPass"]
    assert set(find("//si:unit/text()")) == {r"\milli\metre"}


@pytest.mark.parametrize(
    ("keys", "stated"), [({"k": 3}, ["3", "0.9973"]), ({"k": 1}, ["1", "0.68"]), ({"k": 0.5}, [])]
)
def test_the_certificate_states_what_its_k_covers(keys, stated, read_dcc):
    evaluated(**keys).save("c.xml")
    assert read_dcc("c.xml")("(//dcc:result)[1]//si:expandedMU/*[position() > 1]/text()") == stated


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_every_stored_result_gives_every_document(path, read_qdas, read_dcc):
    result = probecast.load_result(path)
    head = {**HEAD, "date": result.document.date or result.evaluated or "2026-10-01"}
    for ending in (".html", ".xlsx", ".dfq"):
        probecast.write_report(result, f"a{ending}", statement_only=True)
    assert set(rows_of("a.xlsx")) >= {
        name for name, each in result.characteristics.items() if each.conformity
    }
    assert len(read_qdas("a.dfq").get_characteristics()) == len(result.characteristics) + len(result.skipped)
    if not any("NOTHING WAS MEASURED" in text for text in result.warnings):
        probecast.write_report(changed(result, instrument={"kind": "cmm"}), "a.xml", document=head)
        assert len(read_dcc("a.xml")("//dcc:result")) == len(result.characteristics) + len(result.skipped)


def test_names_stay_text(read_qdas, read_dcc):
    texts = dict.fromkeys(("number", "part", "part_number", "serial", "lot", "remarks", "approved_by"), NASTY)
    result = evaluated(NASTY, document={**HEAD, **texts, "revision": "#N/A", "drawing": "图纸"})
    for ending in ENDINGS:
        result.save(f"a{ending}")
    cells = [
        cell for row in openpyxl.load_workbook("a.xlsx").active for cell in row if cell.value is not None
    ]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert sum(str(cell.value).startswith('=HYPERLINK("x") K2110/1 99') for cell in cells) >= 6
    assert b"<f>" not in zipfile.ZipFile("a.xlsx").read("xl/worksheets/sheet1.xml")
    part = read_qdas("a.dfq", "utf-8-sig")
    first = part.get_characteristics()[0]
    assert (first.get_data("K2110"), part.get_data("K1041")) == (20, "图纸")
    assert first.get_data("K2002") == '=HYPERLINK("x") K2110/1 99 <b>&P ]]>'
    assert read_dcc("a.xml")("//dcc:uniqueIdentifier/text()") == [first.get_data("K2002")]


def test_what_was_not_evaluated_is_in_every_document(read_qdas, read_dcc):
    result = with_skipped(evaluated(), "round")
    for ending in ENDINGS:
        result.save(f"a{ending}")
    row, characteristic = rows_of("a.xlsx")["round"], read_qdas("a.dfq").get_characteristics()[1]
    assert (row["Char. no."], row["Result"], row["Decision"]) == ("4", None, "not evaluated")
    assert (characteristic.get_measurements(), characteristic.get_data("K2900")) == (
        [],
        "not evaluated: too few points",
    )
    assert len(read_dcc("a.xml")("//dcc:noQuantity")) == 1
    assert "Conformity is not shown" in Path("a.html").read_text(encoding="utf-8")


def test_a_batch_gives_every_document(read_qdas, read_dcc):
    Path("task.toml").write_text(LOT_TASK, encoding="utf-8")
    write_lot(Path("lot"), [20.0, 20.02, 20.004, 19.998, 20.001])
    Path("lot/6.csv").write_text("# Serial: S6\n1,2,3\n")
    head = {key: each for key, each in HEAD.items() if key not in ("date", "serial")}
    batch = probecast.batch("task.toml", "lot", method="linear", document=head)
    batch.save("b.json")
    for ending in ENDINGS:
        batch.save(f"a{ending}")
        probecast.load_result("b.json").save(f"b{ending}")
        assert Path(f"a{ending}").read_bytes() == Path(f"b{ending}").read_bytes()
    values = [part.characteristics["size"].value for part in batch.parts.values()]
    part = read_qdas("a.dfq")
    assert [float(each.value) for each in part.get_characteristics()[0].get_measurements()] == pytest.approx(
        values
    )
    assert part.get_data("K1900").startswith("Not evaluated: 6.csv.")
    assert b"K0004/1 02.03.2026/08:02:00\r\nK0009/1 does not conform" in Path("a.dfq").read_bytes()
    assert rows_of("a.xlsx", 2)["size"]["Decision"] == "does not conform"
    assert [row[1] for row in openpyxl.load_workbook("a.xlsx").active.values][3:9] == [
        "S1",
        "S2",
        "S3",
        "S4",
        "S5",
        None,
    ]
    assert batch.failed["6.csv"].endswith("(serial number S6)")
    probecast.write_report(batch, "s.html", statement_only=True)
    assert Path("s.html").read_text(encoding="utf-8").count(" ± 0.0020 mm") == 5
    find = read_dcc("a.xml")
    assert find("//dcc:item[@id=(//dcc:measurementResult)[2]/@refId]//dcc:value/text()") == ["S2"]
    assert find("//dcc:conformity/text()") == ["pass", "fail", "pass", "pass", "pass"]


def test_a_part_without_a_value_keeps_its_row_in_the_qdas_file(read_qdas):
    whole = evaluated()
    probecast.Batch(parts={"a": with_skipped(whole, "round"), "b": whole}, failed={}).save("a.dfq")
    assert [each.attribute for each in read_qdas("a.dfq").get_characteristics()[1].get_measurements()] == [
        255,
        0,
    ]


def test_only_the_certificate_is_refused_for_a_missing_field(capsys, read_dcc):
    evaluated(document={"part": "Ring", "customer": "Customer Ltd."}).save("r.json")
    options = [
        "report",
        "r.json",
        "--report",
        "a.html",
        "--first-article",
        "a.xlsx",
        "--qdas",
        "a.dfq",
        "--dcc",
        "a.xml",
    ]
    assert run(options) == 2
    (error,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error")]
    assert all(
        words in error for words in ("a.xml", "(number)", "(customer.address)", "(date)", "--document")
    )
    assert "(part, part_number)" not in error
    assert sorted(path.suffix for path in Path().glob("a.*")) == [".dfq", ".html", ".xlsx"]
    assert "(incomplete)" in Path("a.html").read_text(encoding="utf-8")
    Path("office").mkdir()
    Image.new("RGB", (3000, 500), "red").save("office/logo.jpg")
    Path("office/lab.toml").write_text(
        '[laboratory]\nname = "L"\naddress = "A"\ncountry = "DE"\nlogo = "logo.jpg"'
    )
    Path("office/head.toml").write_text(
        '[document]\nnumber = 17\nserial = "1"\ndate = 2026-03-02\napproved_by = "Head"\nlaboratory = "lab.toml"\n'
        'customer = { name = "C", address = "A" }'
    )
    assert run([*options, "--document", "office/head.toml"]) == 0
    assert read_dcc("a.xml")("//dcc:item/dcc:name/dcc:content/text()") == ["Ring"]
    page = Path("a.html").read_text(encoding="utf-8")
    assert ("(incomplete)" in page, "data:image/png" in page) == (False, True)
    assert "xl/media/image1.png" in zipfile.ZipFile("a.xlsx").namelist()


def test_a_calibration_certificate_says_what_more_it_needs():
    evaluated(document={**HEAD, "kind": "calibration-certificate"}).save("a.html")
    missing = Path("a.html").read_text(encoding="utf-8").partition("Missing for a calibration certificate")[2]
    assert all(words in missing[:400] for words in ("traceability", "its certificate", "temperature"))


@pytest.mark.parametrize(
    "dates", [{"issued": "2026-03-01"}, {"received": "2026-03-03"}, {"date": "2999-01-01"}]
)
def test_impossible_dates_make_no_certificate(dates):
    with pytest.raises(InputError, match="dates in their order"):
        evaluated(document={**HEAD, **dates}).save("a.xml")


def test_a_part_of_u_is_never_passed_off_as_the_whole():
    result = evaluated(only="random")
    with pytest.raises(InputError, match="a part of the uncertainty"):
        result.save("a.xml")
    for ending in (".html", ".dfq"):
        result.save(f"a{ending}")
        assert b"U is not the whole" in Path(f"a{ending}").read_bytes()
    assert b"conforms" not in Path("a.dfq").read_bytes()


def test_a_saved_result_takes_no_date_on_which_its_u_would_differ():
    instrument = {**NOISE, "certificate": {"date": "2026-01-10"}}
    result = probecast.evaluate(ring(12), shape="circle", instrument=instrument, runs=20, date="2026-03-02")
    probecast.write_report(result, "a.dfq", document={"date": datetime.date(2026, 4, 1)})
    assert b"01.04.2026" in Path("a.dfq").read_bytes()
    with pytest.raises(InputError, match="evaluate again"):
        probecast.write_report(result, "a.dfq", document={"date": "2027-04-01"})


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"costumer": "C"}, "document: .*'customer'"),
        ({"laboratory": "none.toml"}, "none.toml: no such file"),
        ({"laboratory": {"logo": "logo.svg"}}, "logo.svg: cannot be read as a picture"),
        ({"laboratory": {"country": "Germany"}}, "document.laboratory.country: expected the two letters"),
        ({"date": "02/03/2026"}, "document.date: expected a date such as"),
        ({"date": 20260302}, "document.date: expected a date such as"),
        ({"date": "2026-03-03"}, "give only one"),
    ],
)
def test_a_faulty_head_is_refused(document, cause):
    Path("logo.svg").write_text("<svg/>")
    with pytest.raises(InputError, match=cause):
        evaluated(document=document, date="2026-03-02")


def test_a_task_keeps_its_laboratory_when_it_is_saved_elsewhere():
    Path("lab.toml").write_text('name = "L"')
    Path("deep").mkdir()
    spec = probecast.TaskSpec(
        features={"ring": {"shape": "circle", "points": ring(12)}},
        characteristics={"size": {"type": "diameter", "feature": "ring"}},
        instrument=NOISE,
        document={"laboratory": Path("lab.toml"), "customer": "Tools Inc. Ltd", "time": datetime.time(9)},
    )
    spec.save("deep/task.toml")
    document = probecast.evaluate("deep/task.toml", runs=20).document
    assert (document.laboratory.name, document.customer.name) == ("L", "Tools Inc. Ltd")
