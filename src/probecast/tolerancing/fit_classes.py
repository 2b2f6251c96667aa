"""The limit deviations of a tolerance class such as H7 or g6, by the system of ISO 286, for sizes up to 500 mm.

The letter gives the fundamental deviation, which is the limit nearer to the nominal size, and the grade gives the
width. Capitals are for holes. The tables are in µm, with an entry for each range of sizes, "over ... up to and
including ...". They follow published tables; a class that those do not agree on is left out.
"""

import re
from bisect import bisect_left
from decimal import Decimal

from probecast.errors import InputError

_Row = tuple[Decimal | None, ...]


def _rows(table: dict[str, str]) -> dict[str, _Row]:
    """A dash stands for no entry, and so does the end of a short row."""
    return {
        name: tuple(None if entry == "-" else Decimal(entry) for entry in row.split())
        for name, row in table.items()
    }


_MAIN_RANGES = (3, 6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500)  # their upper ends, in mm
_FINE_RANGES = (
    3, 6, 10, 14, 18, 24, 30, 40, 50, 65, 80, 100, 120, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400, 450, 500,
)  # fmt: skip

# The standard tolerances IT01 to IT18, in the main ranges.
_WIDTHS = _rows({
    "01": "0.3 0.4 0.4 0.5 0.6 0.6 0.8 1 1.2 2 2.5 3 4",
    "0": "0.5 0.6 0.6 0.8 1 1 1.2 1.5 2 3 4 5 6",
    "1": "0.8 1 1 1.2 1.5 1.5 2 2.5 3.5 4.5 6 7 8",
    "2": "1.2 1.5 1.5 2 2.5 2.5 3 4 5 7 8 9 10",
    "3": "2 2.5 2.5 3 4 4 5 6 8 10 12 13 15",
    "4": "3 4 4 5 6 7 8 10 12 14 16 18 20",
    "5": "4 5 6 8 9 11 13 15 18 20 23 25 27",
    "6": "6 8 9 11 13 16 19 22 25 29 32 36 40",
    "7": "10 12 15 18 21 25 30 35 40 46 52 57 63",
    "8": "14 18 22 27 33 39 46 54 63 72 81 89 97",
    "9": "25 30 36 43 52 62 74 87 100 115 130 140 155",
    "10": "40 48 58 70 84 100 120 140 160 185 210 230 250",
    "11": "60 75 90 110 130 160 190 220 250 290 320 360 400",
    "12": "100 120 150 180 210 250 300 350 400 460 520 570 630",
    "13": "140 180 220 270 330 390 460 540 630 720 810 890 970",
    "14": "250 300 360 430 520 620 740 870 1000 1150 1300 1400 1550",
    "15": "400 480 580 700 840 1000 1200 1400 1600 1850 2100 2300 2500",
    "16": "600 750 900 1100 1300 1600 1900 2200 2500 2900 3200 3600 4000",
    "17": "1000 1200 1500 1800 2100 2500 3000 3500 4000 4600 5200 5700 6300",
    "18": "1400 1800 2200 2700 3300 3900 4600 5400 6300 7200 8100 8900 9700",
})  # fmt: skip

# How far a shaft's fundamental deviation lies from its nominal size: below it from a to j, and above it from k on.
# A hole's mirrors it, but for J, which has rows of its own.
_IN_MAIN_RANGES = _rows({
    "cd": "34 46 56",
    "d": "20 30 40 50 65 80 100 120 145 170 190 210 230",
    "e": "14 20 25 32 40 50 60 72 85 100 110 125 135",
    "ef": "10 14 18",
    "f": "6 10 13 16 20 25 30 36 43 50 56 62 68",
    "fg": "4 6 8",
    "g": "2 4 5 6 7 9 10 12 14 15 17 18 20",
    "h": "0 0 0 0 0 0 0 0 0 0 0 0 0",
    "j5": "2 2 2 3 4 5 7 9 11 13 16 18 20",
    "j6": "2 2 2 3 4 5 7 9 11 13 16 18 20",
    "j7": "4 4 5 6 8 10 12 15 18 21 26 28 32",
    "j8": "6",
    "J6": "2 5 5 6 8 10 13 16 18 22 25 29 33",
    "J7": "4 6 8 10 12 14 18 22 26 30 36 39 43",
    "J8": "6 10 12 15 20 24 28 34 41 47 55 60 66",
    "k": "0 1 1 1 2 2 2 3 3 4 4 4 5",
    "m": "2 4 6 7 8 9 11 13 15 17 20 21 23",
    "n": "4 8 10 12 15 17 20 23 27 31 34 37 40",
    "p": "6 12 15 18 22 26 32 37 43 50 56 62 68",
})  # fmt: skip
_IN_FINE_RANGES = _rows({
    "a": "270 270 280 290 290 300 300 310 320 340 360 380 410 460 520 580 660 740 820 920 1050 1200 1350 1500 1650",
    "b": "140 140 150 150 150 160 160 170 180 190 200 220 240 260 280 310 340 380 420 480 540 600 680 760 840",
    "c": "60 70 80 95 95 110 110 120 130 140 150 170 180 200 210 230 240 260 280 300 330 360 400 440 480",
    "r": "10 15 19 23 23 28 28 34 34 41 43 51 54 63 65 68 77 80 84 94 98 108 114 126 132",
    "s": "14 19 23 28 28 35 35 43 43 53 59 71 79 92 100 108 122 130 140 158 170 190 208 232 252",
    "t": "- - - - - - 41 48 54 66 75 91 104 122 134 146 166 180 196 218 240 268 294 330 360",
    "u": "18 23 28 33 33 41 48 60 70 87 102 124 144 170 190 210 236 258 284 315 350 390 435 490 540",
    "v": "- - - - 39 47 55 68 81 102 120 146 172 202 228 252 284 310 340 385 425 475 530 595 660",
    "x": "20 28 34 40 45 54 64 80 97 122 146 178 210 248 280 310 350 385 425 475 525 590 660 740 820",
    "y": "- - - - - 63 75 94 114 144 174 214 254 300 340 380 425 470 520 580 650 730 820 920 1000",
    "z": "26 35 42 50 60 73 88 112 136 172 210 258 310 365 415 465 520 575 640 710 790 900 1000 1100 1250",
    "za": "32 42 52 64 77 98 118 148 180 226 274 335 400 470 535 600 670 740 820 920 1000 1150 1300 1450 1600",
    "zb": "40 50 67 90 108 136 160 200 242 300 360 445 525 620 700 780 880 960 1050 1200 1300 1500 1650 1850 2100",
    "zc": "60 80 97 130 150 188 218 274 325 405 480 585 690 800 900 1000 1150 1250 1350 1550 1700 1900 2100 2400 2600",
})  # fmt: skip


class _NotTabulated(Exception):
    """The tables have no entry for this class at this size."""


def limit_deviations(size: Decimal, name: str) -> tuple[Decimal, Decimal]:
    """The lower and the upper deviation, in mm, of the class with this name at a nominal size in mm."""
    parts = re.fullmatch(r"([a-z]+|[A-Z]+)(\d+)", name)
    if parts is None:
        raise InputError(f"{name} mixes cases; a hole's class is in capitals, and a shaft's in small letters")
    letter, grade = parts.groups()
    if grade not in _WIDTHS or letter.lower() not in ("j", "js", *_IN_MAIN_RANGES, *_IN_FINE_RANGES):
        raise InputError(f"{name} is no tolerance class of ISO 286, such as H7 or g6")
    try:
        lower, upper = _deviations(size, letter, grade)
    except _NotTabulated:
        raise InputError(
            f"the class {name} is not known for a size of {size:f} mm; "
            'give its deviations, as in "20 +0.021/0"'
        ) from None
    return lower / 1000, upper / 1000


def _deviations(size: Decimal, letter: str, grade_name: str) -> tuple[Decimal, Decimal]:
    """The lower and the upper deviation in µm."""
    width = _entry(_WIDTHS[grade_name], _MAIN_RANGES, size)
    grade = -1 if grade_name == "01" else int(grade_name)
    is_coarse = letter.lower() in ("a", "b") or grade >= 14 or (letter == "N" and grade > 8)
    if size <= 0 or (size <= 1 and is_coarse):
        raise _NotTabulated
    if letter.lower() == "js":
        return -width / 2, width / 2
    if letter.lower() <= "h":  # the letters that leave clearance
        gap = _distance(letter.lower(), size)
        return (gap, gap + width) if letter.isupper() else (-gap - width, -gap)
    if letter.isupper():
        upper = _upper_of_hole(size, letter, grade)
        return upper - width, upper
    lower = _lower_of_shaft(size, letter, grade)
    return lower, lower + width


def _lower_of_shaft(size: Decimal, letter: str, grade: int) -> Decimal:
    """The fundamental deviation ei of j to zc."""
    if letter == "j":
        return -_distance(f"j{grade}", size)
    if letter == "k" and not 4 <= grade <= 7:
        return Decimal(0)
    return _distance(letter, size)


def _upper_of_hole(size: Decimal, letter: str, grade: int) -> Decimal:
    """The fundamental deviation ES of J to ZC.

    It is ES = -ei, with the shaft's ei. The fine grades n add Δ = IT(n) - IT(n - 1) above 3 mm, so that P7/h6,
    for one, fits as H7/p6 does.
    """
    if letter == "J":
        return _distance(f"J{grade}", size)
    mirrored = -_distance(letter.lower(), size)
    if grade < 3 or (letter == "K" and grade > 8 and size > 3):
        raise _NotTabulated
    if size <= 3:
        return mirrored
    if letter == "N" and grade > 8:
        return Decimal(0)
    if letter == "M" and grade == 6 and 250 < size <= 315:  # the one exception to the rule
        return Decimal(-9)
    if grade > (8 if letter in ("K", "M", "N") else 7):
        return mirrored
    own, finer = (_entry(_WIDTHS[str(each)], _MAIN_RANGES, size) for each in (grade, grade - 1))
    return mirrored + own - finer


def _distance(name: str, size: Decimal) -> Decimal:
    if name in _IN_FINE_RANGES:
        return _entry(_IN_FINE_RANGES[name], _FINE_RANGES, size)
    return _entry(_IN_MAIN_RANGES.get(name, ()), _MAIN_RANGES, size)


def _entry(row: _Row, ranges: tuple[int, ...], size: Decimal) -> Decimal:
    column = bisect_left(ranges, size)
    if column >= len(row) or (entry := row[column]) is None:
        raise _NotTabulated
    return entry
