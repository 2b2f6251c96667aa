"""A batch as a process."""

import datetime
import math
import os
from pathlib import Path

import numpy as np
import pytest
from support.lots import LOT_TASK, NOISE, POINTS, write_lot

import probecast
from probecast.cli.main import run
from probecast.statistics.risks import Inspection, Process
from probecast.studies.process import cpk_lower_bound, indices

U_RANDOM = 2 * NOISE / math.sqrt(POINTS)  # of a least-squares diameter


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("task.toml").write_text(LOT_TASK, encoding="utf-8")


def batch_of(diameters, *, stamped=True, **options):
    write_lot(Path("lot"), diameters, stamped=stamped)
    return probecast.batch("task.toml", "lot", method="linear", **options)


def codes(result):
    return {message.code for message in result.messages}


def test_cp_is_that_of_the_true_parts_and_not_of_their_readings():
    true = np.random.default_rng(5).normal(20.003, U_RANDOM, 400)
    found = batch_of(true).process["size"]
    assert (found.u_random, found.u_shared) == pytest.approx((U_RANDOM, 0.0008), rel=1e-3)
    # Given these parts, the noise alone scatters the estimate of σ² by σ² √(6 / n), and so σ by half of that.
    error = 3.5 * math.sqrt(6 / len(true)) / 2
    sigma = true.std(ddof=1)
    assert found.cp == pytest.approx(0.02 / (6 * sigma), rel=error)
    assert found.cpk == pytest.approx((20.01 - true.mean()) / (3 * sigma), rel=error)
    assert found.cp_observed == pytest.approx(0.02 / (6 * found.s))
    assert found.cp_observed < (1 - error) * 0.02 / (6 * sigma)


def test_the_shared_error_does_not_average_out():
    batch = batch_of(np.random.default_rng(6).normal(20.007, 0.001, 200), risk="200 ppm")
    found = batch.process["size"]
    assert found.cpk - found.cpk_lower > 1.645 * found.u_shared / (3 * found.sigma)
    assert found.guarded.consumer == pytest.approx(2e-4)
    assert found.limits[0] < found.guarded.acceptance[0] < found.guarded.acceptance[1] < found.limits[1]
    assert found.risks.acceptance == pytest.approx(
        batch.parts["1.csv"].characteristics["size"].conformity.acceptance
    )
    without_shared = Inspection(Process(found.mean, found.sigma), found.limits, found.u_random)
    assert found.risks.consumer > 10 * without_shared.risks(found.risks.acceptance)[0]


@pytest.mark.parametrize("is_skewed", [False, True])
@pytest.mark.parametrize("count", [10, 30])
def test_the_lower_bound_of_cpk_holds(is_skewed, count):
    rng, trials, u_random, u_shared = np.random.default_rng(2), 1000, 0.1, 0.1
    tolerance = (-math.inf, 4.0) if is_skewed else (-0.5, 3.0)
    held = 0
    for _ in range(trials):
        true = rng.gamma(9, 1.5 / 9, count) if is_skewed else rng.normal(1.5, 0.5, count)
        readings = true + rng.normal(0, u_random, count) + rng.normal(0, u_shared)
        s = readings.std(ddof=1)
        process = Process(readings.mean(), math.sqrt(s**2 - u_random**2), is_skewed)
        bound = cpk_lower_bound(Inspection(process, tolerance, u_random, u_shared), s, count)
        held += bound <= indices(Process(1.5, 0.5, is_skewed), tolerance)[1]
    assert held / trials > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)


def test_a_zone_has_a_skewed_process_and_no_cp_however_its_limit_is_written():
    zones = (
        'characteristics.round = { type = "roundness", feature = "bore", tolerance = 0.01 }\n'
        'characteristics.same = { type = "roundness", feature = "bore", limits = [0, 0.01] }\n'
    )
    Path("task.toml").write_text(f'rule = "guard-band"\n{LOT_TASK}{zones}', encoding="utf-8")
    write_lot(Path("lot"), np.random.default_rng(1).normal(20, 0.002, 8))
    batch = probecast.batch("task.toml", "lot", runs=200)
    found = batch.process["round"]
    assert (found.distribution, found.cp, batch.conforms) == ("gamma", None, True)
    assert found.bias > 0  # these parts are perfect, and all their roundness is noise
    assert batch.process["same"] == found


@pytest.mark.parametrize(
    ("diameters", "code"),
    [
        (np.full(30, 20.0), "process-not-separated"),
        (np.linspace(19.995, 20.005, 30), "process-unstable"),
        (np.random.default_rng(1).choice([19.995, 20.005], 30), "process-shape"),
    ],
)
def test_readings_that_do_not_bear_out_the_model_give_a_warning(diameters, code):
    batch = batch_of(diameters)
    assert code in codes(batch)
    assert math.isfinite(batch.process["size"].cp)


def test_a_sound_lot_gives_no_warning():
    assert batch_of(np.random.default_rng(3).normal(20, 0.002, 30)).warnings == ()


@pytest.mark.parametrize(("count", "options"), [(4, {}), (6, {"only": "random"})])
def test_too_little_gives_no_figures_and_says_so(count, options):
    batch = batch_of(np.linspace(20, 20.004, count), **options)
    assert not batch.process
    assert "Cp, Cpk and the risks need" in str(batch)


def test_copies_of_one_file_are_no_process():
    write_lot(Path("lot"), [20.0])
    for number in range(2, 7):
        Path(f"lot/{number}.csv").write_bytes(Path("lot/1.csv").read_bytes())
    batch = probecast.batch("task.toml", "lot", method="linear")
    assert not batch.process
    assert {"serial-repeated", "process-left-out"} <= codes(batch)


def test_parts_are_in_the_order_of_their_stated_times():
    write_lot(Path("lot"), [20.0, 20.001, 20.002])
    Path("lot/1.csv").rename("lot/z.csv")
    batch = probecast.batch("task.toml", "lot", method="linear")
    assert [(name, each.serial, each.when) for name, each in batch.stamps.items()] == [
        ("z.csv", "S1", "2026-03-02 08:01:00"),
        ("2.csv", "S2", "2026-03-02 08:02:00"),
        ("3.csv", "S3", "2026-03-02 08:03:00"),
    ]
    assert batch.to_dataframe().loc["z.csv"]["serial"].tolist() == ["S1"]


def test_a_file_without_a_stamp_goes_by_its_name_and_its_last_change():
    write_lot(Path("lot"), np.linspace(20, 20.004, 5), stamped=False)
    changed = datetime.datetime(2026, 1, 5, 12, 30)
    os.utime("lot/3.csv", (0, changed.timestamp()))
    batch = probecast.batch("task.toml", "lot", method="linear", document={"serial": "X"})
    stamp = batch.stamps["3.csv"]
    assert (stamp.serial, stamp.serial_from, stamp.when, stamp.date_from) == (
        "3",
        "name",
        str(changed),
        "changed",
    )
    assert list(batch.stamps) == [f"{number}.csv" for number in range(1, 6)]
    assert {"parts-undated", "argument-unused"} <= codes(batch)
    assert batch.parts["3.csv"].document.date is None


def test_earlier_documents_in_the_folder_are_no_parts():
    write_lot(Path("lot"), [20.0, 20.001])
    Path("head.toml").write_text(
        'number = 1\npart = "Ring"\napproved_by = "Head"\ncustomer = { name = "C", address = "A" }\n'
        'laboratory = { name = "L", address = "A", country = "GB" }'
    )
    documents = (
        "--first-article lot/a.xlsx --qdas lot/a.dfq --dcc lot/a.xml --plot chart.png --document head.toml"
    )
    for _ in range(2):
        assert run(f"batch task.toml lot --method linear --json b.json {documents}".split()) == 0
        batch = probecast.load_result("b.json")
        assert (list(batch.parts), dict(batch.failed), batch.warnings) == (["1.csv", "2.csv"], {}, ())


@pytest.mark.parametrize("risk", ["0", "1", "-0.1", "2 mm"])
def test_a_risk_that_is_no_share_is_refused(risk):
    with pytest.raises(probecast.InputError, match="risk"):
        batch_of([20.0], risk=risk)
