"""CALYPSO's tables, from their bytes to the predicted U."""

import shutil

import numpy as np
import pytest
from scipy.stats import binom
from support.unseen import element, result, write_tables

import probecast
from probecast import InputError
from probecast.formats.calypso import summarise_calypso
from probecast.tasks.calypso.task import load_calypso

MPE = {"mpe": "2 + L/300"}
BORE = element("bore", "Circle", (30, 20, -5), diameter=20.004, ioSign=-1, numberOfPoints=300, form=0.003)
SIZE = result("size", "diameter", "bore", 20.004, 20.0, 0.021, 0.0)


def evaluate(path, runs=400, instrument=MPE, **options):
    return probecast.evaluate(load_calypso(path, instrument, **options), runs=runs, workers=1)


def codes(found):
    return {message.code for message in found.messages}


def test_the_public_tables(data):
    folder = data / "results/calypso"
    found = evaluate(folder / "test_fet.txt", runs=200)
    assert (len(found.characteristics), dict(found.skipped)) == (32, {})
    assert set(found.inputs) == {"test_hdr.txt", "test_chr.txt", "test_fet.txt"}
    gate = found.characteristics["Gate_16MM_2.Gate_3_D"]
    assert (gate.value, gate.conformity.limits) == (1.0, (0.997, 1.001))
    assert found.characteristics["Gate_16MM_1.Seal_1_X"].conformity.decision == "does-not-conform"
    sampling = found.sampling["Gate_16MM_1.Seal_1"]
    assert (sampling.facts["count"].value, sampling.assumed) == (449, ("arc", "layout"))
    assert {"calypso-simulated", "calypso-deviation-contradicted", "no-points-seen"} <= codes(found)
    summary = summarise_calypso(folder / "test_hdr.txt")
    assert (summary["features"], summary["characteristics"]["gdtRound"], summary["units"]) == (
        {"Circle": 8},
        8,
        "mm",
    )


def test_without_the_features_there_is_no_geometry(data, tmp_path):
    shutil.copy(data / "results/calypso/test_chr.txt", tmp_path)
    with pytest.raises(InputError, match="no geometry of their features"):
        load_calypso(tmp_path / "test_chr.txt", MPE)
    drawing = probecast.make_task(
        features={"Gate_16MM_1.Seal_1": {"shape": "circle", "diameter": 16, "sampling": 40}},
        characteristics={"any": {"type": "diameter", "feature": "Gate_16MM_1.Seal_1"}},
    )
    task = load_calypso(tmp_path / "test_chr.txt", MPE, geometry=drawing)
    assert list(task.characteristics) == [f"Gate_16MM_1.Seal_1_{end}" for end in ("X", "Y", "D", "Ro")]
    assert "give that in `geometry` or `sampling`" in task.skipped["Gate_16MM_2.Seal_1_D"]


def test_the_interval_holds_parts_that_are_not_of_our_model(tmp_path):
    """Lobed bores are probed with noise and fitted here. Only the tables reach probecast."""
    rng, results, elements, truths = np.random.default_rng(5), [], [], {}
    for index in range(24):
        count, orders = int(rng.choice([6, 7, 9, 12])), rng.choice(np.arange(2, 8), 2, replace=False)
        sizes, phases = rng.uniform(0, 0.005, 2), rng.uniform(0, 2 * np.pi, 2)
        angles = np.arange(count) * 2 * np.pi / count
        radii = (
            10 + sizes @ np.cos(np.outer(orders, angles) + phases[:, None]) + rng.uniform(-5e-4, 5e-4, count)
        )
        design = np.column_stack([np.ones(count), np.cos(angles), np.sin(angles)])
        radius, x, y = solved = np.linalg.lstsq(design, radii)[0]
        form, name = float(np.ptp(radii - design @ solved)), f"bore{index}"
        elements.append(
            element(name, "Circle", (x, y, 0), diameter=2 * radius, numberOfPoints=count, form=form)
        )
        results += [result(f"{name} D", "diameter", name, 2 * radius), result(f"{name} X", "xValue", name, x)]
        truths |= {f"{name} D": 20.0, f"{name} X": 0.0}
    found = evaluate(
        write_tables(tmp_path, results, elements), instrument={"mpe": "1 + L/300"}
    ).characteristics
    held = sum(found[name].interval[0] <= truth <= found[name].interval[1] for name, truth in truths.items())
    assert held >= binom.ppf(0.01, len(truths), 0.95)
    # And it is no interval that would hold anything.
    errors = np.array([found[name].value - truth for name, truth in truths.items()])
    assert np.median([each.U for each in found.values()]) < 4 * np.abs(errors).max()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_german_tables_in_inches(tmp_path, encoding):
    name = "Bohrung Ø"
    bore = element(name, "Kreis", (1, 1, 0), diameter=0.5002, ioSign=-1, numberOfPoints=12, form=0.0001)
    rows = [
        result("Maß", "", name, 0.5002, 0.5, 0.001, -0.001, type="Durchmesser"),
        result("Form", "", name, 0.0002, upper=0.001, type="Rundheit1"),
    ]
    path = write_tables(tmp_path, rows, [bore], {"lengthunit": "INCH"}, comma=True, encoding=encoding)
    task = load_calypso(path, MPE)
    assert task.unseen.values["Maß"].value == pytest.approx(12.70508)
    assert task.characteristics["Maß"].limits == pytest.approx((12.6746, 12.7254))
    assert task.unseen.sampling[name].facts["form"].value == pytest.approx(0.00508)
    assert (task.characteristics["Form"].type, task.shown_unit) == ("roundness", "in")


def test_several_parts(tmp_path):
    rows = [SIZE | {"partnb": 7}, SIZE | {"partnb": 8, "actual": 20.01}]
    path = write_tables(tmp_path, rows, [BORE | {"partnb": 7}, BORE | {"partnb": 8}])
    assert "calypso-several-parts" in codes(load_calypso(path, MPE))
    values = [load_calypso(path, MPE, part=part).unseen.values["size"].value for part in (None, "8", "2")]
    assert values == [20.004, 20.01, 20.01]
    with pytest.raises(InputError, match="unknown part '9'"):
        load_calypso(path, MPE, part="9")


@pytest.mark.parametrize(
    ("header", "conditions", "used"),
    [
        ({"temperatureworkpiece": 23.5}, {}, 23.5),
        ({"temperatureworkpiece": 23.5}, {"temperature": "21 ± 0.2"}, 21),
        ({"temperatureworkpiece": 0.0}, {}, 20),
        ({"temperatureworkpiece": 68.0}, {}, 20),
        ({"temperatureworkpiece": 23.5, "devicegroup": "Simulation"}, {}, 20),
    ],
)
def test_the_headers_temperature(tmp_path, header, conditions, used):
    task = load_calypso(write_tables(tmp_path, [SIZE], [BORE], header), MPE, conditions=conditions)
    assert task.instrument.thermal.temperature == used
    assert ("calypso-temperature-unused" in codes(task)) == (used == 20)


def test_datums_and_what_is_listed(tmp_path):
    face = {"numberOfPoints": 6, "form": 0.004, "expansionA": 40.0, "expansionB": 60.0}
    elements = [
        BORE,
        element("top", "Plane", (30, 20, 0), **face),
        element("front", "Plane", (30, 0, -20), (0, -1, 0), **face),
        element("left", "Plane", (0, 20, -20), (-1, 0, 0), **face),
        element("far", "Plane", (0, 0, 0), **face) | {"referenceSystemName": "Other"},
        element("made", "Circle", (0, 0, 0), diameter=50.0, numberOfPoints=0),
    ]
    frame = {"datumAid": "top", "datumBid": "front", "datumCid": "left"}
    rows = [
        result("x", "xValue", "bore", 30.0, 30.0, 999.0, -999.0),
        result("place", "gdtPosPol2d", "bore", 0.3, upper=0.1, **frame),
        result("bonus", "gdtPosPol2d", "bore", 0.3, upper=0.1, mmc=1, **frame),
        result("square", "gdtPerp", "front", 0.005, upper=0.1, datumAid="top"),
        result("place.X", "gdtPosPol2d.X", "bore", 30.0),
        result("apart", "gdtPar", "top", 0.005, datumAid="far"),
        result("pitch", "diameter", "made", 50.0),
        result("gear", "gearPitch", "bore", 1.0),
        result("broken", "diameter", "bore", "***"),
    ]
    path = write_tables(tmp_path, rows, elements)
    found = evaluate(path)
    decisions = {
        name: each.conformity and each.conformity.decision for name, each in found.characteristics.items()
    }
    assert decisions == {"x": None, "place": "does-not-conform", "bonus": "undecided", "square": "conforms"}
    reasons = [
        "not supported",
        "different alignments",
        "no points of its own",
        "not supported",
        "line 10: actual",
    ]
    for name, reason in zip(("place.X", "apart", "pitch", "gear", "broken"), reasons, strict=True):
        assert reason in found.skipped[name]
    aligned = evaluate(path, datums=["top", "front", "left"]).characteristics["x"]
    assert aligned.value == 30.0
    assert aligned.U > 2 * found.characteristics["x"].U


def test_the_files_rounding_is_in_u(tmp_path):
    path = write_tables(tmp_path, [SIZE | {"actual": "20.01"}], [BORE])
    assert evaluate(path).characteristics["size"].budget["rounding"] == pytest.approx(0.01 / 12**0.5)


def test_damaged_tables(tmp_path):
    path = write_tables(tmp_path, [SIZE], [BORE | {"partnb": 2}])
    with pytest.raises(InputError, match="plate_fet.txt: its planid and partnb are not those"):
        load_calypso(path, MPE)
    whole = write_tables(tmp_path, [SIZE], [BORE]).read_bytes()
    path.write_bytes(whole.removesuffix(b"END\r\n"))
    assert "table-unfinished" in codes(load_calypso(path, MPE))
    path.write_bytes(whole[: whole.index(b"20.004") + 4])
    with pytest.raises(InputError, match="line 2: it is cut off"):
        load_calypso(path, MPE)
    path.unlink()
    with pytest.raises(InputError, match="the _chr table with the results must lie beside it"):
        load_calypso(tmp_path / "plate_fet.txt", MPE)
