"""The public QIF samples."""

import json

import pytest
from lxml import etree

import probecast
from probecast.cli.main import run
from probecast.errors import InputError
from probecast.formats.qif.summary import summarise_qif
from probecast.tasks.qif.task import load_qif
from probecast.tasks.qif.writer import write_qif

MPE = {"mpe": "2 + L/300"}
TWINS = ["QIF_PTS_SAMPLE.QIF", "QIF21_PTS_SAMPLE.QIF"]
PUBLISHED = {
    "FLATA": 0.00676025187, "DIA_": 12.091599179, "DIA_CIRCLE1": 12.095569951, "RND_CIRCLE1": 0.023337199995,
    "TP_CIRCLE1": 0.305735910, "DIA_2": 12.068425921, "RND_2": 0.081326375416, "TP_2": 0.500918966,
    "DIA_CYL": 30.110940798,
}  # fmt: skip
DATUMS = ["DATUMA", "DATUMB", "DATUMC"]


def evaluate(task):
    return probecast.evaluate(task, runs=300, seed=1, workers=1)


@pytest.fixture(scope="module", params=TWINS)
def sample(request, data):
    task = load_qif(data / "qif/samples" / request.param, MPE, conditions={"assume": "nothing"})
    return evaluate(task), task.places


def test_the_published_values_are_reproduced_each_with_a_u(sample):
    for name, value in PUBLISHED.items():
        estimate = sample[0].characteristics[name]
        assert estimate.value == pytest.approx(value, abs=2e-6), name
        assert estimate.reported == pytest.approx(value, abs=1e-9)
        assert 3e-4 < estimate.U < 1e-2


def test_disagreements_are_flagged(sample):
    estimates = sample[0].characteristics
    assert [name for name, each in estimates.items() if each.agrees is False] == ["PERP1", "DISTANCE1_Y"]
    assert sum(each.agrees is True for each in estimates.values()) == 19
    # The file gives the distance between two ball centres.
    assert estimates["DISTANCE1_Y"].reported - estimates["DISTANCE1_Y"].value == pytest.approx(
        2 * 2.499783, abs=1e-5
    )
    assert sum("disagrees with the file's" in warning for warning in sample[0].warnings) == 2


def test_the_file_names_asme_so_its_sizes_and_axes_are_added(sample):
    estimates = sample[0].characteristics
    added = {name for name, each in estimates.items() if each.reported is None}
    sizes = ("DIA_", "DIA_CIRCLE1", "DIA_2", "DIA_CYL")
    envelopes = {f"{name} (envelope).{end}" for name in sizes for end in ("min", "max")}
    assert added == envelopes | {f"{name} (ASME)" for name in ("TP_CIRCLE1", "TP_2", "PERP1")}
    assert estimates["DIA_2 (envelope).min"].value == pytest.approx(11.991329, abs=1e-6)


def test_what_cannot_be_evaluated_has_a_reason(sample):
    assert sample[0].skipped.keys() == {"PARALLELISM1", "ANGLE_CPLANE"}
    assert all("does not say from what" in reason for reason in sample[0].skipped.values())


def test_each_mended_fault_is_warned_of(sample):
    faults = [
        "'DATUMB' is not marked",
        "'CYL_1' is not marked",
        "alignment is not included",
        "several results",
    ]
    if sample[1].document.version.startswith("3"):
        faults += [
            "6 of the 8 points",
            "'POINT5' refers to a point set that does not",
            "'POINT3' refers to no",
        ]
    else:
        faults += ["Location and Normal are swapped"]
    for fault in faults:
        assert any(fault in warning for warning in sample[0].warnings), fault


def test_the_written_document_is_valid_and_otherwise_the_same(sample, data, tmp_path):
    result, places = sample
    write_qif(tmp_path / "out.qif", places, result)
    tree = etree.parse(tmp_path / "out.qif")
    if places.document.version.startswith("3"):
        etree.XMLSchema(file=data / "qif/schema/QIFApplications/QIFDocument-offline.xsd").assertValid(tree)
    written = {
        float(e.text): float(e.get("combinedUncertainty")) for e in tree.xpath("//*[@combinedUncertainty]")
    }
    compared = [each for each in result.characteristics.values() if each.reported is not None]
    assert len(written) == len(compared)
    for estimate in compared:
        assert written[estimate.reported] == pytest.approx(estimate.u, rel=1e-5)
    lines = zip(
        places.document.data.split(b"\n"), (tmp_path / "out.qif").read_bytes().split(b"\n"), strict=True
    )
    others = [after for before, after in lines if before != after and b"combinedUncertainty" not in after]
    assert [b">INDETERMINATE<" in line for line in others] == [True] * len(result.skipped)


def test_supplied_datums_bring_in_the_alignment(data):
    plain, aligned = (
        evaluate(load_qif(data / "qif/samples" / TWINS[0], MPE, datums=d)) for d in ([], DATUMS)
    )
    assert not any("alignment is not included" in warning for warning in aligned.warnings)
    assert aligned.characteristics.keys() == plain.characteristics.keys()
    # The file's coordinates came from these datums, so only a few micrometres are left to correct.
    for name, estimate in plain.characteristics.items():
        assert aligned.characteristics[name].value == pytest.approx(estimate.value, abs=0.005), name
    assert aligned.characteristics["TP_2"].features == ("CIRCLE2", *DATUMS)
    assert aligned.characteristics["X_CIRCLE2"].features == ("CIRCLE2", *DATUMS)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("samples/WIDGET_QIF_PLAN.QIF", "no measurement results"),
        ("nist-mtc/Plate_Results_first_article.qif", "holds results but no measured points, and no geometry"),
    ],
)
def test_a_file_without_results_or_geometry_says_so(data, name, reason):
    with pytest.raises(InputError, match=reason):
        load_qif(data / "qif" / name, MPE)
    assert summarise_qif(data / "qif" / name)["points"] == 0


@pytest.mark.parametrize("name", TWINS)
def test_summary(data, name):
    summary = summarise_qif(data / "qif/samples" / name)
    assert (summary["points"], summary["units"], summary["parts"]) == (691, "mm", 1)
    assert (sum(summary["features"].values()), sum(summary["characteristics"].values())) == (14, 23)


def test_the_command_line(data, tmp_path, capsys):
    arguments = ["evaluate", str(data / "qif/samples" / TWINS[0]), "--mpe", "2 + L/300", "--runs", "200"]
    options = [
        "--datums",
        "DATUMA, DATUMB,DATUMC",
        "--qif",
        str(tmp_path / "out.qif"),
        "--require-conformity",
    ]
    assert run([*arguments, *options, "--json", "-"]) == 1
    assert json.loads(capsys.readouterr().out)["characteristics"]["FLATA"]["agrees"] is True
    assert (tmp_path / "out.qif").read_text().count("combinedUncertainty") == 21
