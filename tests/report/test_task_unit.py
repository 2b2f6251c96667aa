"""A task in inches is shown in inches, while its figures stay in millimetres."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import numpy as np
import pytest
from support.qif import MM, Qif, bore, xml

import probecast
from probecast.report.plots.deviations import deviations_figure
from probecast.report.plots.pictures import height_figure
from probecast.report.rounding import Style, in_one_unit, with_unit
from probecast.results.fit import Deviations
from probecast.results.pictures import HeightPicture
from probecast.shown_units import length_text, point_text, task_unit, wording_in

MPE = "1.8 + L/300"
ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
# A synthetic bore of 1.001 in, with three lobes of 0.0001 in.
BORE = (0.5005 + 1e-4 * np.cos(3 * ANGLES))[:, None] * np.column_stack(
    [np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES]
)
TASK = """
units = "in"
instrument = { mpe = "1.8 + L/300" }
features.bore = { shape = "circle", points = "bore.csv", side = "inner", form.harmonics = { 3 = 0.0001 } }
characteristics.size = { type = "diameter", feature = "bore", limits = "1.000 +.002/-.000" }
characteristics.round = { type = "roundness", feature = "bore", tolerance = 0.002 }
"""
INCH = {"UnitName": "inch"}


def metric_units(text):
    """Each place that names a metric length. An MPE is left as its data sheet has it."""
    return re.findall(r".{0,40}\b(?:mm|µm|nm)\b", re.sub(r"L/300\)? µm", "", text))


def report_text(result, path):
    probecast.write_report(result, path)
    page = re.sub(r"(?s)<style.*?</style>", "", path.read_text(encoding="utf-8"))
    return unescape(re.sub(r"<(?!!--)[^>]*>", " ", page))


@pytest.fixture
def task(tmp_path):
    np.savetxt(tmp_path / "bore.csv", BORE, delimiter=",")
    (tmp_path / "task.toml").write_text(TASK)
    return tmp_path / "task.toml"


def test_figures_have_the_digits_of_their_uncertainty():
    style = Style.suiting(25.4, 0.00127, "in")
    assert (style.number(25.4), style.number(0.00127), style.unit) == ("1.000000", "0.000050", "in")
    assert style.limits((0.406 * 25.4, 20)) == "0.406 … 0.7874016"
    assert style.limits((None, 0.00127)) == "≤ 0.00005"
    assert Style.suiting(0.0008, 1e-5, "in").unit == "µin"  # a roughness
    assert (with_unit(0.000254, "in"), with_unit(0.000254)) == ("10 µin", "0.25 µm")
    assert in_one_unit([0.00254, None], "in") == ["100 µin", "-"]
    assert Style.suiting(0.5, 0.002, "um").number(0.5) == "500.0"


def test_messages_word_lengths_in_the_unit_of_their_own_task():
    def texts():
        return length_text(12.7), length_text(0.00254, small=True), point_text([25.4, -1e-9])

    with wording_in("inches"), ThreadPoolExecutor(1) as other:
        assert texts() == ("0.5 in", "100 µin", "(1.0000, 0.0000)")
        assert length_text(0.000254) == "0.00001 in"
        assert length_text(6.35, small=True) == "0.25 in"
        assert other.submit(length_text, 12.7).result() == "12.7 mm"
    assert texts() == ("12.7 mm", "2.54 µm", "(25.400, 0.000)")
    assert [task_unit(each) for each in ("thou", "m", "µm", None)] == ["in", "mm", "um", "mm"]


def test_an_evaluation_is_shown_in_inches_and_saved_in_millimetres(task, tmp_path):
    result = probecast.evaluate(task, method="all", runs=200)
    size = result.characteristics["size"]
    assert size.value == pytest.approx(1.001 * 25.4) and size.unit == "mm"
    page = report_text(result, tmp_path / "report.html")
    for text in (str(result), result._repr_html_(), page):
        value, expanded = re.search(r"(1\.\d+) ± (0\.\d+) +in", text).groups()
        assert (float(value), float(expanded)) == (1.001, pytest.approx(size.U / 25.4, rel=0.05))
        assert "1 … 1.002" in text and "µin" in text and "side by side" in text
        assert metric_units(text) == []
    assert result.plot().axes[0].get_xlabel() == "in"
    assert result.to_dataframe().loc["size", "value"] == size.value

    result.save(tmp_path / "result.json")
    assert report_text(probecast.load_result(tmp_path / "result.json"), tmp_path / "again.html") == page
    older = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert older.pop("task_unit") == "in"
    (tmp_path / "older.json").write_text(json.dumps(older))
    assert re.search(r"25\.425\d ± [\d.]+ mm", str(probecast.load_result(tmp_path / "older.json")))


def test_a_budget_of_essential_points_is_in_inches(tmp_path):
    task = probecast.make_task(
        units="in",
        instrument={"mpe": MPE},
        features={
            "a": {"shape": "point", "points": [[0, 0, 0]]},
            "b": {"shape": "point", "points": [[3, 4, 0]]},
        },
        characteristics={"apart": {"type": "distance", "features": ["a", "b"]}},
    )
    result = probecast.evaluate(task, method="essential-points")
    for text in (str(result), report_text(result, tmp_path / "report.html")):
        assert "Value, in" in text and "(3.0000, 4.0000, 0.0000)" in text
        assert metric_units(text) == []


def test_the_studies_and_a_batch_are_in_inches(task, tmp_path):
    (tmp_path / "parts").mkdir()
    np.savetxt(tmp_path / "parts" / "1.csv", BORE, delimiter=",")
    batch = probecast.batch(task, tmp_path / "parts", runs=100)
    assert "1.001000 ±" in str(batch) or "1.00100 ±" in str(batch)
    prediction = probecast.predict(task, artefacts=5, runs=100)
    plan = probecast.plan(task, target=0.0005, runs=100)
    assert "500 µin" in str(plan)
    for result in (batch, prediction, plan, probecast.validate_simulation(task, trials=10, runs=100)):
        assert metric_units(str(result)) == []
    for result in (prediction, plan):
        assert result.plot().axes[0].get_ylabel().endswith("µin")


def test_a_warning_is_in_inches(task, tmp_path):
    points = BORE.copy()
    points[0, 0] = 0.6
    np.savetxt(tmp_path / "bore.csv", points, delimiter=",")
    warnings = " ".join(probecast.evaluate(task, runs=100).warnings)
    assert re.search(r"at \(0\.6000, 0\.0000, 0\.0000\), lies 0\.099\d in off", warnings)
    assert metric_units(warnings) == []


@pytest.mark.parametrize(
    ("header", "units", "shown"), [("x [in],y [in],z [in]", None, "in"), ("", "in", "in"), ("", None, "mm")]
)
def test_a_point_file_in_inches_is_shown_in_inches(tmp_path, header, units, shown):
    np.savetxt(tmp_path / "bore.csv", BORE, delimiter=",", header=header, comments="")
    result = probecast.evaluate(tmp_path / "bore.csv", shape="circle", units=units, mpe=MPE, runs=100)
    assert result.task_unit == shown
    assert re.search(rf"1\.001\d* ± [\d.]+ {shown}", str(result))


@pytest.mark.parametrize(
    ("units", "scale", "shown"),
    [(xml(LinearUnit=INCH), 1 / 25.4, "in"), (MM + xml(PMILinearUnit=INCH), 1, "in"), (MM, 1, "mm")],
)
def test_a_qif_file_is_shown_in_the_unit_of_its_characteristics(tmp_path, units, scale, shown):
    path = bore(Qif(units), scale=scale).save(tmp_path)
    assert probecast.evaluate(path, mpe=MPE, runs=100).task_unit == shown


def test_pictures_scale_what_they_label():
    trace = Deviations(kind="trace", caption="", values=(0, 0.00254), x=(0, 50.8), x_label="x, mm")
    (axes,) = deviations_figure(trace, "in").axes
    assert axes.get_xlabel() == "x, in"
    assert axes.lines[-1].get_xydata() == pytest.approx(np.array([[0, 0], [2, 100]]))

    target = Deviations(kind="target", caption="", values=(0.127,), x=(0.127,), y=(0,), tolerance=0.508)
    (axes,) = deviations_figure(target, "in").axes
    assert (axes.patches[0].radius, *axes.lines[-1].get_xdata()) == pytest.approx((0.01, 0.005))

    heights = HeightPicture(caption="", reach=0.00254, points=((0, 0, 0), (25.4, 50.8, 0.00254)))
    axes, bar = height_figure(heights, "in").axes
    assert (axes.get_xlabel(), bar.get_ylabel()) == ("x / in", "deviation / µin")
    assert [*axes.collections[0].get_offsets()[1], *bar.get_ylim()] == pytest.approx([1, 2, -100, 100])
