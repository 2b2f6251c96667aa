"""Known synthetic points, written in a random layout of the kinds that measuring programs export."""

import io
import random
from dataclasses import dataclass

import numpy as np
import openpyxl

ACTUAL = ["Actual", "ACT", "act.", "ACTL", "Meas", "MEASURED", "msd", "Ist", "Istwert", "Mes"]
NOMINAL = ["Nominal", "NOM", "nom.", "THEO", "Soll", "Sollwert", "Target", "CAD"]
STRANGE = ["Qv", "Blpt", "Wb"]  # abbreviations that no list holds
UNITS = {"mm": 1.0, "MM": 1.0, "in": 25.4, "inch": 25.4, "in.": 25.4, "um": 1e-3, "µm": 1e-3, "cm": 10.0}
CENTRES = ["PROBECOMP/OFF", "PRCOMP/OFF", "Ball centres", "Probe compensation: OFF", "Tastkugelmittelpunkte",
           "points are not compensated", "without radius correction", "Stylus centre coordinates"]  # fmt: skip
SURFACE = ["PROBECOMP/ON", "Probe compensation: on", "compensated points"]
DECOYS = [
    "Temperature compensation: off",
    "Thermal comp: on",
    "Operator: 7",
    "Date 2026-01-02",
    "Program: P-17",
]
RESULTS = ["Diameter = 20.002", "Max error = 0.002 at Point 1", "Roundness 0.004", "Centre X 1.5 Y 2.5 Z 3.5"]
MARKERS = ["-99999.9999", "3e15", "9999.999", "-3.4028235e38"]
BALL = 1.5


@dataclass
class Export:
    content: bytes
    suffix: str
    features: dict[
        str, np.ndarray
    ]  # what a reader must give, in mm; the name is empty if the file gives none
    radius: float | None
    says: list[str]  # codes of the warnings that it must give
    cause: str | None  # a pattern of the refusal, if the file leaves its meaning open
    choices: dict


def export(seed):
    rng = random.Random(seed)
    choices = {
        "separator": rng.choice([",", ";", "\t", " ", "xlsx"]),
        "nominals": rng.choice(["none", "none", "before", "after", "between", "two lines", "rows", "blocks"]),
        "units": rng.choice(["none", "heading", "each heading", "remark", "each remark", "column", "cells"]),
        "balls": rng.choice(["none", "none", "remarks", "column", "no radius", "compensated"]),
        "features": rng.choice(["one", "one", "column", "titles", "report", "comments", "headers"]),
        "cells": rng.choice(["plain", "plain", "plain", "labelled", "by coordinate"]),
        "fault": rng.choice(["none"] * 5 + ["marker", "formula", "strange", "nominals only"]),
        "normals": rng.random() < 0.4,
        "index": rng.random() < 0.5,
    }
    _make_possible(choices)
    return _Writer(rng, choices).export()


def _make_possible(choices):
    """Change the choices that no file could combine."""
    if choices["cells"] != "plain":
        choices["nominals"] = choices["nominals"].replace("two lines", "before")
        choices["units"] = choices["units"].replace("column", "cells")
        choices["balls"] = choices["balls"].replace("column", "remarks")
        choices["features"] = choices["features"].replace("headers", "titles")
    if choices["cells"] == "by coordinate":
        choices.update(normals=False, index=True)
        choices["nominals"] = choices["nominals"].replace("rows", "between")
        choices["units"] = choices["units"].replace("heading", "remark")
        choices["features"] = choices["features"].replace("report", "titles")
    if choices["fault"] == "formula":
        choices.update(separator="xlsx", cells="plain", units=choices["units"].replace("cells", "none"))
    if choices["fault"] == "strange" and choices["nominals"] not in ("before", "after", "between", "rows"):
        choices["fault"] = "none"
    if choices["fault"] == "strange" and choices["nominals"] == "rows":
        choices.update(features="one", cells="plain")
    if choices["fault"] == "nominals only" and choices["nominals"] in ("none", "two lines"):
        choices["fault"] = "none"


class _Writer:
    def __init__(self, rng, choices):
        self.rng, self.choices, self.says, self.cause = rng, choices, [], None
        self.mark = "," if choices["separator"] in ";\t " and rng.random() < 0.3 else "."
        self.actual, self.nominal = rng.choice(ACTUAL), rng.choice(NOMINAL)
        if choices["nominals"] == "blocks" or choices["fault"] == "nominals only":
            self.nominal = rng.choice(NOMINAL[:6])
        if choices["fault"] == "strange":
            self.actual, self.nominal = rng.sample(STRANGE, 2)
            self.cause = "may be the nominals|If one is the nominal|no header says|other labels"
        if choices["fault"] == "nominals only":
            self.says.append("points-nominal")
        common = "mm" if choices["units"] == "none" else rng.choice(list(UNITS))
        self.units = [common, common, rng.choice(list(UNITS)) if "each" in choices["units"] else common]
        if choices["units"] == "cells":
            self.units = [rng.choice(["mm", "um", "in"])] * 3
        self.pattern = rng.choice(["{axis} {word}", "{word} {axis}", "{axis}_{word}", "{word}{axis}"])
        self.label = rng.choice(["{}={}", "{}: {}", "{} {}", "{} = {}"])

    def export(self):
        rng, choices = self.rng, self.choices
        names = (
            [""]
            if choices["features"] == "one"
            else rng.sample(["C1", "C2", "H7", "BORE_3"], rng.randint(2, 3))
        )
        rows, features = self._remarks(), {}
        for at, name in enumerate(names):
            nominal, actual, normals = self._circle(at)
            missing = rng.randrange(len(actual)) if choices["fault"] == "marker" and at == 0 else None
            rows += self._feature(name, nominal, actual, normals, missing, is_first=at == 0)
            shown = str(at + 1) if choices["features"] == "headers" else name
            wanted = nominal if choices["fault"] == "nominals only" else actual
            features[shown] = wanted if missing is None else np.delete(wanted, missing, axis=0)
        radius = BALL if choices["balls"] in ("remarks", "column") else None
        content, suffix = self._file(rows)
        return Export(content, suffix, features, radius, self.says, self.cause, choices)

    def _circle(self, at):
        rng = np.random.default_rng(self.rng.randrange(2**32))
        angles = np.linspace(0, 2 * np.pi, rng.integers(5, 14), endpoint=False)
        outward = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        nominal = rng.uniform(-50, 50, 3) + [120 * at, 0, 0] + rng.uniform(5, 30) * outward
        return nominal, nominal + rng.normal(0, 0.02, nominal.shape), -outward

    def _remarks(self):
        rng, choices = self.rng, self.choices
        remarks = rng.sample(DECOYS, rng.randrange(3))
        if choices["units"] == "remark":
            remarks.append(
                rng.choice(["Units: {}", "All dimensions in {}", "UNITS/{}"]).format(self.units[0])
            )
        if choices["units"] == "each remark":
            remarks.append(
                rng.choice(["X and Y in {0} / Z in {2}", "Units: {0} {1} {2}"]).format(*self.units)
            )
        if choices["balls"] != "none":
            remarks.append(rng.choice(SURFACE if choices["balls"] == "compensated" else CENTRES))
        if choices["balls"] in ("remarks", "compensated"):
            remarks.append(
                rng.choice(["Probe radius: 1.5 mm", "Tip diameter [mm] = 3", "Stylus dia. 3000 um"])
            )
        if choices["balls"] == "no radius":
            self.says.append("ball-radius-missing")
        rng.shuffle(remarks)
        return [[rng.choice(["", "# "]) + remark] for remark in remarks]

    def _feature(self, name, nominal, actual, normals, missing, *, is_first):
        """The lines of one feature, as lists of cells."""
        kind, layout, rows = self.choices["features"], self.choices["nominals"], []
        is_nominal_only = self.choices["fault"] == "nominals only"
        sets = {self.nominal: nominal} if is_nominal_only else {self.nominal: nominal, self.actual: actual}
        if layout == "none":
            sets = {"": actual}
        if layout == "after":
            sets = dict(reversed(sets.items()))
        if kind in ("titles", "report", "comments"):
            titles = ["CIRCLE {}", "Feature: {}", "{}", "[{}]", "{} (circle)"]
            rows.append([("# " if kind == "comments" else "") + titles[len(self.label) % 5].format(name)])
        for word in sets if layout == "blocks" else [None]:
            rows += [[f"{word} points"]] if word else []
            own = {"": sets[word]} if word else sets
            points = [
                self._point(name, number, {each: own[each][number] for each in own}, normals[number], missing)
                for number in range(len(actual))
            ]
            if is_first or kind in ("report", "headers") or word:
                rows += self._header(points[0])
            rows += [row for point in points for row in self._rows(point)]
        return rows + ([[line] for line in self.rng.sample(RESULTS, 2)] if kind == "report" else [])

    def _point(self, name, number, sets, normal, missing):
        """The point's rows, each a list of (word, axis, cell). What is no coordinate has its heading as the word."""
        choices = self.choices
        lead = [("Feature", "", name)] if choices["features"] == "column" else []
        lead += [("No", "", str(number + 1))] if choices["index"] else []
        tail = [
            ("", axis, self._number(value))
            for axis, value in zip("IJK", normal, strict=True)
            if choices["normals"]
        ]
        tail += [("Unit", "", self.units[0])] if choices["units"] == "column" else []
        tail += [("Tip_radius_mm", "", self._number(BALL))] if choices["balls"] == "column" else []
        groups = []
        for word, point in sets.items():
            cells = [self._number(value / UNITS[unit]) for value, unit in zip(point, self.units, strict=True)]
            cells = [cell + self.units[0] for cell in cells] if choices["units"] == "cells" else cells
            if number == missing and word != self.nominal:
                cells[2] = self._marker() + (self.units[0] if choices["units"] == "cells" else "")
            groups.append([(word, axis, cell) for axis, cell in zip("XYZ", cells, strict=True)])
        if choices["nominals"] == "rows":
            return [
                [*lead, ("Type", "", group[0][0]), *(("", *each[1:]) for each in group), *tail]
                for group in groups
            ]
        columns = zip(*groups, strict=True) if choices["nominals"] == "between" else groups
        return [[*lead, *(cell for column in columns for cell in column), *tail]]

    def _marker(self):
        self.says.append("points-missing")
        # A row of nines in µm or with a decimal comma is still a row of nines, but 10 mm is not far off.
        return self.rng.choice(MARKERS[1::2] if UNITS[self.units[2]] < 1 else MARKERS).replace(".", self.mark)

    def _number(self, value):
        return f"{value:.6f}".replace(".", self.mark)

    def _heading(self, word, axis):
        if not axis:
            return word
        name = (
            self.pattern.format(axis=axis, word=word)
            if word and self.choices["nominals"] != "two lines"
            else axis
        )
        if "heading" in self.choices["units"] and axis in "XYZ":
            name += f"[{self.units['XYZ'.index(axis)]}]"
        return (
            name.replace(" ", "_")
            if self.choices["separator"] == " " or self.choices["cells"] != "plain"
            else name
        )

    def _header(self, point):
        row = point[0]
        if self.choices["cells"] == "labelled":
            return []
        if self.choices["cells"] == "by coordinate":
            words = list(dict.fromkeys(word or "Value" for word, axis, _ in row if axis))
            return [[*(word for word, axis, _ in row if not axis), "Axis", *words]]
        lines = [[self._heading(word, axis) for word, axis, _ in row]]
        if self.choices["nominals"] == "two lines":
            lines.insert(0, [word if axis == "X" else "" for word, axis, _ in row])
        return lines

    def _rows(self, point):
        for row in point:
            lead = [cell for _, axis, cell in row if not axis]
            if self.choices["cells"] == "labelled":
                yield lead + [
                    self.label.format(self._heading(word, axis), cell) for word, axis, cell in row if axis
                ]
            elif self.choices["cells"] == "by coordinate":
                yield from ([*lead, own, *(cell for _, axis, cell in row if axis == own)] for own in "XYZ")
            else:
                yield [cell for _, _, cell in row]

    def _file(self, rows):
        separator = self.choices["separator"]
        if separator != "xlsx":
            lines = [("  " if separator == " " else separator).join(row) for row in rows]
            end, encoding = self.rng.choice([("\n", "utf-8"), ("\r\n", "cp1252"), ("\r\n", "utf-16")])
            return (end.join(lines) + end).encode(encoding), ".txt"
        if self.choices["fault"] == "formula":
            self.cause = "no stored value"
            last = max((row for row in reversed(rows) if _is_float(row[-1]) or len(row) > 3), key=len)
            last[:] = [f"={cell}*1" if _is_float(cell) and "." in cell else cell for cell in last]
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([float(cell) if _is_float(cell) else cell or None for cell in row])
        book.save(content)
        return content.getvalue(), ".xlsx"


def _is_float(cell):
    try:
        float(cell)
    except ValueError:
        return False
    return True
