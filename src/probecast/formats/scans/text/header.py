"""What the lines above a matrix say: its pitch or size, its unit, and how many rows and columns it has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from probecast.errors import InputError
from probecast.formats.scans.text.rows import PADDING
from probecast.formats.table.cells import length_unit, number_in
from probecast.formats.table.dialect import split
from probecast.units import factor

_PITCH = (
    "pitch pixelpitch pixelsize spacing pixelspacing pointspacing gridspacing samplingdistance samplinginterval "
    "stepsize step calibration kalibrierung キャリブレーション pixelgrösse punktabstand"
)


def _along(axis: str, names: str) -> str:
    return " ".join(f"{axis}{name} {name}{axis}" for name in names.split())


# Each role's names, without case, spaces and punctuation. Gwyddion and Keyence translate theirs.
_NAMES = {
    "pitch": f"{_PITCH} {_along('xy', _PITCH)} lateralsampling",
    "pitch x": f"{_along('x', _PITCH)} dx deltax",
    "pitch y": f"{_along('y', _PITCH)} dy deltay linespacing rowspacing profilespacing profilabstand zeilenabstand",
    "size": "size scansize fieldofview",
    "size x": f"{_along('x', 'length size')} width breite šířka anchura largeur larghezza largura ширина 幅 폭",
    "size y": f"{_along('y', 'length size')} height höhe výška altura hauteur altezza высота 高さ 높이",
    "count x": f"{_along('x', 'pixels points')} columns cols horizontal nx w spalten 横",
    "count y": f"{_along('y', 'pixels points')} rows vertical vertikal ny h zeilen 縦",
    "unit": f"{_along('z', 'unit units')} unit units valueunit valueunits heightunit heightunits dataunit einheit "
    "werteinheiten unitésdevaleur unitésdesvaleurs единицызначений "
    "einheiten jednotkyhodnot unités unitàvalore unidadesdevalor единицыизмерения 単位 値の単位 값단위",
    "unit x": "xunit xunits",
    "unit y": "yunit yunits",
    "unit xy": "xyunit xyunits lateralunit lateralunits",
    "to metres": "heightconversionfactorm",
    "channel": "channel kanal kanál canal canale канал チャネル 채널",
    "output": "outputimagedata 出力画像データ",
    "lowest": "minimumvalue 最小値",
    "highest": "maximumvalue 最大値",
    "missing": "nodata nodatavalue missing missingvalue invalid invalidvalue invalidpixelvalue badvalue",
    "format": "fileformat",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# In mm. Gwyddion picks them for a small scan. Unicode has two signs for the ångström.
_SMALL_UNITS = {"\u00c5": 1e-7, "\u212b": 1e-7, "pm": 1e-9}
_LONGEST_LINE = 300  # characters; a longer line is no entry
_ENTRY = re.compile(r"(?P<name>[^:：=,;\t]*?)\s*(?:(?P<mark>[:：=,;\t])|\s(?=[-+]?\.?\d)|$)(?P<value>.*)")
_PAIRS = re.compile(r"(?:\w+=[^\s=]+[\s,;]+)+\w+=[^\s=]+")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_LENGTH = re.compile(rf"({_NUMBER})[\s,;]*([^\s\d/]*?)(?:\s*(?:/|per)\s*(?:pixel|px|point))?")
_TIMES = re.compile(r"(?<!p)(?<!pi)[x×*](?=\s*[\d.])|\bby\b")
_PIXELS = ("px", "pixel", "pixels", "points")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Entry:
    line: int
    text: str  # the whole line, without its comment mark and padding
    name: str  # without case, spaces and punctuation
    value: str
    unit: str = ""  # from brackets after the name

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.text!r:.70}: {cause}", line=self.line)

    def has_figure(self) -> bool:
        return re.match(_NUMBER, self.value) is not None

    def number(self) -> float:
        value = number_in(self.value)
        if value is None:
            raise self.error("expected a number")
        return value


@dataclass(frozen=True)
class Extent:
    """A length in millimetres, or a count of pixels, and the line that states it."""

    value: float
    is_count: bool
    entry: Entry


@dataclass
class Header:
    entries: dict[str, list[Entry]] = field(default_factory=dict)  # by their roles
    others: list[Entry] = field(default_factory=list)  # that have none

    def add(self, number: int, line: str) -> None:
        for entry in _entries(number, line):
            role = _ROLES.get(entry.name)
            if role in ("size x", "size y") and millimetres(entry.value or entry.unit):
                role = "unit" if role == "size y" else None  # as in "Height [µm]"
            elif role == "size y" and not entry.value:  # the title of the matrix
                continue
            if role is None or not (entry.value or entry.unit or role in ("unit", "channel")):
                self.others.append(entry)
            else:
                self.entries.setdefault(role, []).append(entry)

    def has(self, *roles: str) -> bool:
        return all(role in self.entries for role in roles)

    def first(self, role: str) -> Entry | None:
        return self.entries[role][0] if role in self.entries else None

    @property
    def is_keyence(self) -> bool:
        names = [entry.name for entry in self.entries.get("pitch", ())]
        is_calibration = any(
            name in ("xycalibration", "xykalibrierung", "xyキャリブレーション") for name in names
        )
        return is_calibration and self.has("count x", "count y")

    @property
    def is_gwyddion(self) -> bool:
        return self.has("channel", "size x", "size y", "unit") and not self.has("format")

    @property
    def gives_scale(self) -> bool:
        """Whether it has figures for the pitch or the size. A heading such as "Step,X,Y,Z" is none."""
        roles = {role for role, entries in self.entries.items() if any(map(Entry.has_figure, entries))}
        return bool(roles & {"pitch", "pitch x", "pitch y", "size"}) or roles >= {"size x", "size y"}

    def extents(self, kind: str, axis: str, *, decimal_commas: bool = True) -> Iterator[Extent]:
        """Every "pitch", "size" or "count" that is stated for the axis "x" or "y"."""
        for role in (kind, f"{kind} {axis}"):
            for entry in self.entries.get(role, ()):
                parts = [part.strip() for part in _TIMES.split(entry.value)]
                found = [match for part in parts if (match := _LENGTH.fullmatch(part))]
                if len(found) != len(parts) or len(parts) > (2 if role == kind else 1):
                    raise entry.error("expected a number with its unit, as in 2.5 um or 2.5 um x 3 um")
                digits, unit = found[0 if axis == "x" else -1].groups()
                if _THOUSANDS.fullmatch(digits) and not decimal_commas:
                    raise entry.error(
                        "the comma may be a decimal mark or group thousands; write it with a point"
                    )
                value = float(digits.replace(",", "."))
                if not value > 0:
                    raise entry.error("it must be above zero")
                yield self._extent(entry, kind, axis, value, unit or found[-1][2] or entry.unit)

    def _extent(self, entry: Entry, kind: str, axis: str, value: float, unit: str) -> Extent:
        if not unit and kind != "count":
            lateral = self.first(f"unit {axis}") or self.first("unit xy")
            is_spip = self.has("format") and entry.name in ("xlength", "ylength")  # whose lengths are in nm
            unit = lateral.value if lateral else "nm" if is_spip else ""
        if kind != "pitch" and unit.lower() in ("", *_PIXELS) and value.is_integer():
            return Extent(value, True, entry)
        size = millimetres(unit)
        if size is None:
            raise entry.error(f"{unit!r:.20} is no unit of length" if unit else "give its unit, as in 2.5 um")
        if kind == "count":
            raise entry.error("expected a number of points")
        return Extent(value * size, False, entry)


def millimetres(unit: str) -> float | None:
    """The size of a unit of length; None for any other text."""
    name = length_unit(unit)
    return factor(name) if name else _SMALL_UNITS.get(unit)


def _entries(number: int, line: str) -> Iterator[Entry]:
    line = line.rstrip(PADDING.replace('"', "")).strip()
    text = line.replace('"', "").strip(PADDING).lstrip("#%!/").strip()
    if not any(map(str.isalnum, text)):
        return
    if len(text) > _LONGEST_LINE:
        yield Entry(number, text, "", "")
        return
    for part in re.split(r"[\s,;]+(?=\w+=)", text) if _PAIRS.fullmatch(text) else [text]:
        found = _ENTRY.fullmatch(part)
        assert found is not None  # it takes any line
        name, value = found["name"], found["value"].strip(PADDING + ":=")
        if found["mark"] in (",", ";", "\t") and len(line) <= 2 * _LONGEST_LINE:
            # Only its quotes tell a decimal comma from a separator.
            value = " ".join(filter(None, split(line.lstrip(PADDING[:-1]), found["mark"])[1:]))
        first, _, last = name.rpartition(" ")
        if first and not value and last != "in" and millimetres(last):  # as in "Unit µm"
            name, value = first, last
        brackets = _BRACKETS.search(name)
        unit = brackets[1].strip() if brackets else ""
        if brackets and (millimetres(unit) or unit.lower() in _PIXELS):
            name = name.replace(brackets[0], "")
        else:
            unit = ""
        yield Entry(number, part, re.sub(r"[\W_]+", "", name).casefold(), value, unit)
