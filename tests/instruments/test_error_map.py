"""A map of the machine's errors, against synthetic carriages that move by exact rigid transforms."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support.physical.carriages import PIVOTS, TRAVEL, Carriages
from support.tasks import DATA_SHEET, estimate, gauge_block, one, sampling_error

import probecast
from probecast import InputError

TIPS = {"down": np.array([0.0, 0.0, -60.0]), "aside": np.array([120.0, -40.0, -200.0])}
STYLI = {name: {"tip": tip.tolist()} for name, tip in TIPS.items()}
UNCERTAINTIES = {"u_translation": "0.05 um", "u_rotation": "0.1 urad"}


def crooked(seed):
    """Smooth errors of some micrometres and some ten microradians."""
    rng = np.random.default_rng(seed)
    sizes = np.array([2e-3] * 3 + [1e-5] * 3)[:, None]
    return Carriages(cubic=sizes * rng.normal(size=(3, 6, 3)), squareness=1e-5 * rng.normal(size=3))


def laser_map(carriages, folder, sign="true-minus-indicated"):
    """What a laser at the ram's end would give, with the other axes at zero."""
    factor, tables = (1 if sign == "true-minus-indicated" else -1), {}
    for axis, name in enumerate("XYZ"):
        places = np.linspace(0, TRAVEL[axis], 141)
        shifts, turns = np.hsplit(carriages.curves(axis, places), 2)
        errors = factor * np.hstack([1e3 * (shifts - np.cross(turns, PIVOTS[axis])), 1e6 * turns])
        headings = [f"E{each}{name} [{'um' if each in 'XYZ' else 'urad'}]" for each in "XYZABC"]
        tables[name.lower()] = folder / f"{name}.csv"
        table = pd.DataFrame(errors, columns=headings).assign(position=places)
        table.to_csv(tables[name.lower()], index=False)
    # A guideway that leans towards another stands less than 90° from it.
    squareness = [f"{-1e6 * factor * lean} urad" for lean in carriages.squareness]
    return {"compensated": False, "sign": sign, "squareness": squareness, **tables, **UNCERTAINTIES}


def distance_errors(carriages, error_map, seed=0):
    """Measured minus true, in µm, between six places that two styli reach in turn."""
    true = np.random.default_rng(seed).uniform([130, 10, 10], [690, 650, 390], (6, 3))
    features = {}
    for number, (place, (stylus, tip)) in enumerate(zip(true, itertools.cycle(TIPS.items()))):
        indicated = carriages.places(place[None], tip)[0] + tip
        features[f"p{number}"] = {"shape": "point", "points": [[*indicated, 0, 0, 1]], "stylus": stylus}
    pairs = list(itertools.combinations(range(6), 2))
    task = probecast.make_task(
        features=features,
        characteristics={f"{a}-{b}": {"type": "distance", "features": [f"p{a}", f"p{b}"]} for a, b in pairs},
        instrument={**DATA_SHEET, "styli": STYLI, "map": error_map},
    )
    found = probecast.evaluate(task, method="linear").characteristics
    return 1e3 * np.array([found[f"{a}-{b}"].value - np.linalg.norm(true[a] - true[b]) for a, b in pairs])


@pytest.mark.parametrize("sign", ["true-minus-indicated", "indicated-minus-true"])
@pytest.mark.parametrize("seed", range(3))
def test_the_map_removes_the_errors_of_the_carriages(tmp_path, seed, sign):
    carriages = crooked(seed)
    error_map = laser_map(carriages, tmp_path, sign)
    assert abs(distance_errors(carriages, error_map, seed)).max() < 0.02
    assert abs(distance_errors(carriages, error_map | {"compensated": True}, seed)).max() > 5


def test_the_wrong_sign_doubles_them(tmp_path):
    carriages = crooked(0)
    error_map = laser_map(carriages, tmp_path)
    untouched = distance_errors(carriages, error_map | {"compensated": True})
    wrong = distance_errors(carriages, error_map | {"sign": "indicated-minus-true"})
    assert wrong == pytest.approx(2 * untouched, abs=0.02)


def positioning(folder, text="position,EXX [um]\n0,0\n250,1\n500,2\n", **keys):
    (folder / "x.csv").write_text(text, encoding="utf-8")
    error_map = {"compensated": False, "sign": "true-minus-indicated", "u_translation": "0.2 um"}
    error_map |= {"x": folder / "x.csv", **keys}
    return {**DATA_SHEET, "map": {key: value for key, value in error_map.items() if value is not None}}


@pytest.mark.parametrize(
    "text",
    [
        "position,EXX [um]\n0,0\n250,1\n500,2\n",
        "position,xTx [mm]\n500,0.002\n250,0.001\n0,0\n",
        "position;positioning [µm]\n0;0\n250;0,5\n500;2\n250;1,5\n",
    ],
)
def test_an_axis_that_goes_too_far_reads_a_gauge_too_short(tmp_path, text):
    assert estimate(*gauge_block(400), positioning(tmp_path, text)).value == pytest.approx(400.0016, abs=1e-8)


def test_the_placement_says_which_part_of_the_table_holds(tmp_path):
    instrument = positioning(tmp_path, "position,EXX [um]\n0,0\n250,0\n500,5\n")
    assert estimate(*gauge_block(100), instrument).value == pytest.approx(100, abs=1e-8)
    moved = estimate(*gauge_block(100), instrument, placement={"origin": [300, 0, 0]})
    assert moved.value == pytest.approx(100.002, abs=1e-8)


def test_the_residual_has_the_tables_uncertainty_in_a_long_length(tmp_path):
    """Each end of the length is wrong by about u, and the two ends are far enough apart to be unrelated."""
    task = one(*gauge_block(300, start=(100, 0, 0)), positioning(tmp_path))
    linear = probecast.evaluate(task, method="linear").characteristics["it"].budget["geometry.map"]
    assert 0.2e-3 < linear < 2 * 0.2e-3
    drawn = estimate(
        *gauge_block(300, start=(100, 0, 0)), positioning(tmp_path), runs=4000, only=["geometry.map"]
    )
    assert drawn.u == pytest.approx(linear, rel=sampling_error(4000))


def test_runs_that_differ_count_in_u_and_are_warned_of(tmp_path):
    def result(reversal):
        rows = "".join(f"{place},{sign * reversal / 2}\n" for place in (0, 250, 500) for sign in (1, -1))
        task = one(*gauge_block(300), positioning(tmp_path, f"position,EXX [um]\n{rows}"))
        return probecast.evaluate(task, method="linear")

    clean, apart = result(0), result(8)
    ratio = np.divide(*(each.characteristics["it"].budget["geometry.map"] for each in (apart, clean)))
    assert ratio == pytest.approx(np.hypot(0.2, np.std([4, -4], ddof=1)) / 0.2)
    assert [each.code for each in apart.messages if each not in clean.messages] == ["map-runs-differ"]


def test_a_map_narrows_only_the_axis_that_it_measured(tmp_path):
    def budget(direction, instrument):
        task = one(*gauge_block(400, direction), instrument)
        return probecast.evaluate(task, method="linear").characteristics["it"].budget

    along_x, along_y = (budget(each, positioning(tmp_path)) for each in ((1, 0, 0), (0, 1, 0)))
    before = budget((1, 0, 0), DATA_SHEET)
    # The corrected length is longer by 4 ppm.
    assert along_x["geometry.scale"] == pytest.approx(before["geometry.scale"] / 10, rel=1e-5)
    assert along_y["geometry.scale"] == pytest.approx(before["geometry.scale"])
    for source in ("geometry.field", "probe.radius"):
        assert along_x[source] == pytest.approx(before[source], rel=1e-5)


def test_a_column_that_is_not_used_is_named(tmp_path):
    instrument = positioning(tmp_path, "position,EXX [um],EXY [um]\n0,0,1\n250,1,1\n500,2,1\n")
    result = probecast.evaluate(one(*gauge_block(400), instrument), method="linear")
    assert any(each.code == "column-unused" and "EXY" in each.text for each in result.messages)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sign": None}, "say what the errors are"),
        ({"u_translation": None}, "standard uncertainty is required"),
        ({"x": None}, "at least one of x, y and z"),
        ({"squareness": [2, 1, 1], "u_rotation": "1 urad"}, "give its unit"),
        ({"text": "position,EXX\n0,0\n250,1\n500,2\n"}, "x.csv.*heading needs the unit"),
        ({"text": "position,EXX [mm]\n0,0\n250,1\n500,2\n"}, "x.csv.*too large"),
        ({"text": "position,EYY [um]\n0,0\n250,1\n500,2\n"}, "x.csv.*some of EXX"),
        ({"text": "position,EXX [um]\n0,0\n500,2\n"}, "x.csv.*2 positions"),
        ({"text": "position,EXX [um]\n0,0\n100,1\n200,2\n"}, "mapped from 0 to 200 mm"),
    ],
)
def test_bad_input(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        estimate(*gauge_block(400), positioning(tmp_path, **keys))
