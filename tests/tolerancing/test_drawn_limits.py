"""Limits as a drawing writes them."""

import math
import random
from decimal import Decimal

import numpy as np
import pytest

import probecast
from probecast.errors import InputError
from probecast.schema import ReadContext, Table, parse
from probecast.tolerancing.fit_classes import limit_deviations
from probecast.tolerancing.limits import SizeLimits, read_limits

SPELLINGS = {
    (19.99, 20.01): [
        "20 ±0.01", "20±0.01", " 20 ± 0.01 ", "20 +/-0.01", "20 +/- .01", "20+-0.01", "20 +/−0.01", "⌀20 ±0.01",
        "Ø 20 ±0,01", "%%c20%%p0.01", "S⌀20 ±0.01", "DIA 20 ±0.01", "20 ±0.01 DIA", "20\u00a0±\u202f0.01",
        "20 ±0.01 mm", "20 mm ±0.01", "20 mm ±10 µm", "(20 ±0.01) mm", "(20000 ±10) um", "20 +0.01/-0.01",
        "20 +0.01 -0.01", "20+0.01-0.01", "20 −0.01 / +0.01", "20.01/19.99", "19.99 to 20.01", "19.99..20.01",
        "19,99 … 20,01 mm", "20 ±1e-2",
    ],
    (20, 20.021): [
        "20 +0.021/0", "20 +0.021/-0", "20 +0,021 0", "20 0/+0.021", "20 +.021/-.000", "20\n+0.021\n0", "20 H7",
        "20H7", "⌀20 H7", "20 mm H7", "20mmH7", "20 H7 mm", "20,0 H7", "20 H7 (+0.021/0)", "20 H7 (0/+0.021)",
        "20 H7 (20.021/20.000)", "20 mm +21/0 um",
    ],
    (19.987, 20): ["20 0/-0.013", "20 +0/–0.013", "20 0 -0.013", "20 h6"],
    (19.959, 19.98): ["20 -0.020/-0.041", "20 f7"],
    (19.9935, 20.0065): ["20 js6", "20 JS6", "20 js6 (±0.0065)"],
    (19.939, 19.96): ["20e7"],
    (20.008, 20.021): ["20 m6", "20m6"],
    (-30.1, -29.9): ["-30 ±0.1", "−30 ±0.1", "-30.1 to -29.9"],
    (25.146, 25.654): ['1" ±.01"', "1 ±.01 in", "1 in ±10 thou"],
    (None, 0.5): ["0.5 max", "0.5 mm MAX."],
    (3, None): ["3 min"],
}  # fmt: skip


@pytest.mark.parametrize(("text", "limits"), [(t, key) for key, texts in SPELLINGS.items() for t in texts])
def test_spellings_of_a_length(text, limits):
    assert read_limits(text, "length", "mm") == pytest.approx(limits, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "units", "pair"),
    [
        ("0.3 +0.6/-0.1", "mm", [0.2, 0.9]),
        (".406 +.006/-.000", "in", [0.406, 0.412]),
        (".412/.406", "in", [0.406, 0.412]),
        ("20 mm H7", "in", ["20 mm", "20.021 mm"]),
        ("20 ±0.01 mm", "in", ["19.99 mm", "20.01 mm"]),
        ("82.2 ±0.1 um", "um", [82.1, 82.3]),
    ],
)
def test_a_text_gives_the_same_floats_as_its_pair(text, units, pair):
    assert read_limits(text, "length", units) == read_limits(pair, "length", units)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("45° ±0.5°", (44.5, 45.5)), ("45 ±0.5", (44.5, 45.5)), ("45º ±30′", (44.5, 45.5)),
        ("45 ±30'", (44.5, 45.5)), ("45° ±0°30'", (44.5, 45.5)), ("45 ±0,5 deg", (44.5, 45.5)),
        ("45°30' +15'/0", (45.5, 45.75)), ("45° 00' 36\" ±36''", (45, 45.02)), ("45° +1°/-30'", (44.5, 46)),
        ("-0°30' ±6'", (-0.6, -0.4)), ("44°30' to 45°", (44.5, 45)),
    ],
)  # fmt: skip
def test_spellings_of_an_angle(text, degrees):
    assert np.degrees(read_limits(text, "angle", "in")) == pytest.approx(degrees, abs=1e-12)


REFUSED = {
    ("length", "mm"): {
        "20 H7 Ⓔ": "modifier Ⓔ", "20 ±0.01 (E)": "modifier", "20 H7 E": "modifier", "20 ±0.01 (GX)": "modifier",
        "20 ±0.01 M": "modifier", "20 ±0.01 THRU": "THRU is no unit", "20 +0.1": "both deviations",
        "19.99-20.01": "both deviations", "20 0.1/0.2": "needs its sign", "200/-0.013": "cannot be read",
        "20.0/0.1": "cannot be read", "+0.02/+0.03": "cannot be read", "1 000 +0.5": "without spaces",
        "20": "needs its tolerance", "±0.01": "nominal value", "H7": "nominal value", "M6": "nominal value",
        "20 ±0": "the same", "20 ±10 um": "give each its unit", "1,250 ±0,005": "thousands",
        "1/2 ±.005": "fraction", "1 1/2": "fraction", "3/4": "fraction", "6X ⌀8 ±0.1": "count",
        "20 H7/g6": "two parts", "20 Js6": "mixes cases", "20 W7": "no tolerance class",
        "20 H19": "no tolerance class", "20 H07": "no tolerance class", "501 H7": "not known", "0 H7": "not known",
        "20 t6": "not known", "20 cd7": "not known", "20 j9": "not known", "20 K9": "not known",
        "1 a11": "not known", "0.5 h14": "not known", "20 P2": "not known", "20 H7 (+0.025/0)": "brackets",
        "R5 ±0.1": "radius", "45° ±1°": "unit of angle", "": "cannot be read", "9" * 300: "longer",
        "9" * 30 + " ±1": "usable size",
    },
    ("length", "in"): {"20 H7": "20 mm H7", ".75 in H7": "millimetres", '.75" H7': "millimetres"},
    ("angle", "mm"): {
        "±30'": "nominal value", "45°30' ±15": "its unit", "45°70' ±1°": "below 60", "45 H7": "diameter",
        "⌀45 ±1": "diameter", "30 min": "minutes", "1 ±2 mrad": "each its unit", "45 ±1 mm": "unit of length",
    },
}  # fmt: skip


@pytest.mark.parametrize(
    ("kind", "text", "reason"), [(kind, *case) for kind, cases in REFUSED.items() for case in cases.items()]
)
def test_what_is_ambiguous_or_not_applied_is_refused(kind, text, reason):
    with pytest.raises(InputError) as caught:
        read_limits(text, *kind)
    assert reason in caught.value.cause


def test_any_text_gives_ordered_limits_or_a_message():
    pieces = [*"0127.,/+-± °'\"()⌀R", "20", "0.5", "H7", "js6", "mm", "in", "max", "to", "e-9", "²", "٣"]
    draw, read = random.Random(1), 0
    for _ in range(20_000):
        text = draw.choice(["20", "45°", ""]) + "".join(draw.choices(pieces, k=draw.randint(1, 6)))
        try:
            low, high = read_limits(text, draw.choice(["length", "angle", "ratio"]), "mm")
        except InputError:
            continue
        read += 1
        assert low is None or high is None or low < high
    assert read > 50


# From published tables of limit deviations, in µm.
@pytest.mark.parametrize(
    ("size", "name", "lower", "upper"),
    [
        (3, "H7", 0, 10), ("3.001", "H7", 0, 12), (30, "H7", 0, 21), (500, "H11", 0, 400), (25, "g6", -20, -7),
        (50, "s6", 43, 59), (40, "k6", 2, 18), (40, "k8", 0, 39), (100, "j6", -9, 13), (100, "J7", -13, 22),
        (25, "K7", -15, 6), (25, "M7", -21, 0), (25, "N7", -28, -7), (25, "P7", -35, -14), (8, "N9", -36, 0),
        (8, "P9", -51, -15), (2, "N9", -29, -4), (2, "K7", -10, 0), (300, "M6", -41, -9), (60, "S7", -72, -42),
        (25, "U7", -61, -40), (25, "C11", 110, 240), (25, "D10", 65, 149), (25, "K8", -23, 10),
    ],
)  # fmt: skip
def test_classes_match_published_tables(size, name, lower, upper):
    assert [1000 * each for each in limit_deviations(Decimal(size), name)] == [lower, upper]


def test_the_tables_follow_the_formulas_that_they_were_rounded_from():
    ends = [6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500]
    for below, size in zip([3, *ends], ends, strict=False):
        mean = math.sqrt(below * size)
        unit = 0.45 * mean ** (1 / 3) + 0.001 * mean
        for grade, multiple in enumerate(
            [7, 10, 16, 25, 40, 64, 100, 160, 250, 400, 640, 1000, 1600, 2500], 5
        ):
            width = 1000 * float(limit_deviations(Decimal(size), f"H{grade}")[1])
            assert width == pytest.approx(multiple * unit, rel=0.1)
        for letter, times, power in (("D", 16, 0.44), ("E", 11, 0.41), ("F", 5.5, 0.41), ("G", 2.5, 0.34)):
            gap = 1000 * float(limit_deviations(Decimal(size), f"{letter}7")[0])
            assert gap == pytest.approx(times * mean**power, rel=0.05, abs=0.7)


class Sized(Table):
    size: SizeLimits


def test_limits_of_size():
    inches = ReadContext(units="in")
    for given in (".406 +.006/-.000", [0.406, "0.412 in"], np.array([0.406, 0.412])):
        assert parse(Sized, {"size": given}, inches).size == (0.406 * 25.4, 0.412 * 25.4)
    faults = {"0.1 ±0.1": "greater than zero", "3 max": "both", (2, 1): "lower limit", (1, math.inf): "both"}
    for given, reason in faults.items():
        with pytest.raises(InputError, match=reason) as caught:
            parse(Sized, {"size": given}, inches)
        assert caught.value.key == "size"


def test_a_task_takes_them_and_tells_a_radius_from_a_diameter():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    points = 10.005 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])

    def judged(kind, limits):
        task = probecast.make_task(
            instrument={"kind": "cmm", "mpe": "1 + L/400"},
            features={"bore": {"shape": "circle", "points": points}},
            characteristics={"size": {"type": kind, "feature": "bore", "limits": limits}},
        )
        verdict = probecast.evaluate(task, method="linear").characteristics["size"].conformity
        return verdict.limits, verdict.decision

    assert judged("diameter", "⌀20 H7") == ((20, 20.021), "conforms")
    assert judged("diameter", "⌀20 h7") == ((19.979, 20), "does-not-conform")
    assert judged("radius", "R10 ±0.1") == ((9.9, 10.1), "conforms")
    for limits in ("⌀20 ±0.1", "20 H7"):
        with pytest.raises(InputError, match="diameter") as caught:
            judged("radius", limits)
        assert caught.value.key == "characteristics.size.limits"
