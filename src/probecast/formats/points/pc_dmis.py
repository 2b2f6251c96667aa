"""The hits in a PC-DMIS routine, as its Edit window prints them after a run.

    CIR1 =FEAT/CIRCLE,CARTESIAN,IN,LEAST_SQR
          MEAS/CIRCLE,4,ZPLUS
            HIT/BASIC,NORMAL,<nominal>,<normal>,<measured>,USE THEO=YES
          ENDMEAS/

A scan's HIT/VECTOR has the same three triples. A single auto point has no hits, and its ACTL is the point.
"""

import math
import re

from probecast.errors import InputError
from probecast.formats.points.hits import Hits, numbers, program_format
from probecast.formats.table.cells import is_number, length_unit
from probecast.messages import listed, warning

_MARK = re.compile(
    r"(?im)^\s*(?:HIT/(?:BASIC|VECTOR),|ENDMEAS/|LOADPROBE/|\w+\s*=\s*(?:ALIGNMENT/START|FEAT/[A-Z]))"
)
_STATEMENT = re.compile(r"(?:(?P<name>[^=/]{1,100}?)\s*=\s*)?(?P<word>[A-Z]+)/(?P<rest>.*)")
_UNIT = re.compile(r"(?i)(?:measurement )?units?\s*[:=/]\s*(\w+)")
_AUTO_POINT = re.compile(r"CONTACT/(?:VECTOR|SURFACE) POINT")


class _PcDmis:
    def __init__(self) -> None:
        self.hits = Hits()
        self._is_compensated = True
        self._kind = ""  # what follows FEAT/ in the current feature
        self._first = 0  # the index of its first hit
        self._announced: int | None = None  # the number of hits that its MEAS states
        self._result: list[str] = []  # its ACTL
        self._nominal: list[str] = []  # its THEO
        self._has_deviation = False  # whether any hit differs from its nominal
        self._polar: list[str] = []

    def take(self, statement: str) -> None:
        if (unit := _UNIT.fullmatch(statement)) and length_unit(unit[1]):
            self.hits.unit = length_unit(unit[1])
        found = _STATEMENT.fullmatch(statement)
        if found is None:
            return
        word, cells = found["word"], [cell.strip(" <>") for cell in found["rest"].split(",")]
        if word in ("FEAT", "BASICSCAN") and found["name"]:
            self._close()
            self.hits.start(found["name"])
            self._kind = found["rest"]
        elif word == "HIT":
            self._hit(cells)
        elif word == "MEAS" and len(cells) > 1 and re.fullmatch(r"[0-9]{1,9}", cells[1]):
            self._announced = int(cells[1])
        elif word == "ACTL":
            self._result = cells
        elif word == "THEO":
            self._nominal = cells
        elif word in ("PROBECOMP", "TIP", "ALIGNMENT", "RECALL"):
            self._close()
            self._setting(word, cells[0])

    def _setting(self, word: str, first: str) -> None:
        if word == "PROBECOMP":
            self._is_compensated = first.upper() != "OFF"
        elif word == "TIP":
            self.hits.stylus = first
        elif word == "ALIGNMENT" or first == "ALIGNMENT":
            self.hits.frame += 1

    def _hit(self, cells: list[str]) -> None:
        if not self._kind:
            raise InputError("this hit belongs to no feature")
        start = next((at for at, cell in enumerate(cells) if is_number(cell)), len(cells))
        values = [cell for cell in cells[start:] if "=" not in cell]
        if len(values) != 9:
            raise InputError(
                f"a hit has a nominal, a normal and a measured point, but this one has {len(values)} values"
            )
        self._add(nominal=values[:3], normal=values[3:6], measured=values[6:])

    def _add(self, *, nominal: list[str], normal: list[str], measured: list[str]) -> None:
        if re.search(r"\bPOL(?:A?R)\b", self._kind):
            self._polar.append(self.hits.feature)
            self._announced = None
            return
        self._has_deviation |= numbers(nominal) != numbers(measured)
        self.hits.add(measured, normal, None if self._is_compensated else math.nan)

    def _close(self) -> None:
        """End the current feature."""
        count = len(self.hits.found) - self._first
        if not count and _AUTO_POINT.match(self._kind) and len(self._result) >= 6:
            self._add(nominal=self._nominal[:3], normal=self._result[3:6], measured=self._result[:3])
        elif not count and self._kind and self.hits.feature not in self._polar[-1:]:
            self.hits.without_hits.append(self.hits.feature)
        elif count and self._announced not in (None, count):
            raise InputError(f"{self.hits.feature!r} announces {self._announced} hits, but lists {count}")
        self._kind, self._first, self._announced = "", len(self.hits.found), None
        self._result, self._nominal = [], []

    def finish(self) -> None:
        self._close()
        polar = listed(list(dict.fromkeys(self._polar)))
        if not self.hits.found:
            advice = f"set {polar} to CARTESIAN" if polar else "show the hits in Command mode"
            raise InputError(f"this PC-DMIS routine lists no Cartesian hits; {advice}, and print it again")
        if not self._has_deviation:
            raise InputError("every hit equals its nominal, so this PC-DMIS routine was not run on a part")
        if polar:
            text = f"left out the hits of {polar}, which are polar; set them to CARTESIAN"
            self.hits.messages.append(warning("hits-polar", text))


PC_DMIS = program_format("PC-DMIS hit list", (), _PcDmis, mark=_MARK, proof=re.compile(r"HIT/|ACTL/"))
