"""The measured points in a DMIS output file (ISO 22093).

    FA(C1)=FEAT/CIRCLE,RAWDAT              ball centres, one a line, up to ENDAT
    /10.0,0.0,-5.0
    ENDAT
    FA(C1)[1]=FEAT/CIRCLE,PTDATA,CART,...   one point of a feature: x, y, z, and perhaps i, j, k
    FA(P1)=FEAT/POINT,CART,...              a point that is a feature of its own

F(...) and PTMEAS are what the program asked for, and are never read as measured.
"""

import math
import re

from probecast.errors import InputError
from probecast.formats.points.hits import Hits, numbers, program_format
from probecast.formats.table.cells import is_number
from probecast.messages import warning

_STATEMENT = re.compile(
    r"(?i)(?:(?P<kind>[A-Z]{1,3})\s*\(\s*(?P<name>[^()]{1,100}?)\s*\)\s*(?:\[\s*(?P<index>\d{1,9})\s*\])?\s*=\s*)?"
    r"(?P<word>[A-Z]*)\s*(?:/(?P<rest>.*))?"
)
_MARK = re.compile(
    r"(?im)^\s*(?:(?:FILNAM|DMISMN)\s*/\s*'|FA?\([^()\n]+\)(?:\[\d+\])?\s*=\s*FEAT\s*/|ENDFIL\s*$)"
)
_PROOF = re.compile(r"(?i)FA\([^()\n]+\)(?:\[\d+\])?\s*=\s*FEAT|PTMEAS\s*/")
_UNITS = {"MM": "mm", "CM": "cm", "METER": "m", "M": "m", "INCH": "in"}
_NEW_COORDINATES = ("DATSET", "ROTATE", "TRANS", "LOCATE")


class _Dmis:
    def __init__(self) -> None:
        self.hits = Hits()
        self._is_compensated: bool | None = None  # None until a PRCOMP says
        self._diameters: dict[str, float] = {}  # of each sensor's ball
        self._systems: dict[str, int] = {}  # the number of each coordinate system
        self._listing: str | None = None  # RAWDAT or PTDATA, while its lines follow
        self._indexed = ("", 0)  # the feature and the number of the last single point
        self._fitted: dict[str, None] = {}  # the features that have a result
        self._constructed: set[str] = set()
        self._has_targets = False

    def take(self, statement: str) -> None:
        found = _STATEMENT.fullmatch(statement)
        word = found["word"].upper() if found else ""
        cells = [cell.strip() for cell in (found["rest"] or "" if found else statement).split(",")]
        if self._listing and word != "ENDAT":
            if word:
                raise InputError(f"expected a point or ENDAT, not {statement!r:.60}")
            self._point(self._listing, cells)
        elif found and word == "FEAT" and (found["kind"] or "").upper() == "FA":
            inner = re.fullmatch(r"(.+)\[(\d{1,9})\]", found["name"])  # some write FA(C1[2]) for FA(C1)[2]
            name, index = (inner[1], inner[2]) if inner else (found["name"], found["index"])
            self._feature(name, index, cells)
        elif found:
            self._setting(word, found["name"] or "", cells)

    def _setting(self, word: str, name: str, cells: list[str]) -> None:
        first, named = cells[0].upper(), re.findall(r"\(\s*(.*?)\s*\)", ",".join(cells))
        if word == "ENDAT":
            self._listing = None
        elif word == "UNITS":
            if first not in _UNITS:
                raise InputError(f"the unit {cells[0]!r:.20} is not read")
            self.hits.unit = _UNITS[first]
        elif word == "PRCOMP":
            self._is_compensated = first != "OFF"
        elif word == "SNSDEF" and first == "PROBE":
            # The diameter is the last number, but for the length that follows the tip's shape.
            shape = next(
                (at for at, cell in enumerate(cells) if cell.upper() in ("SPHERE", "CYLNDR", "DISK")), None
            )
            sizes = numbers([cell for cell in cells[:shape] if is_number(cell)])
            self._diameters |= {name: sizes[-1]} if sizes else {}
        elif word == "SNSLCT" and named:
            self.hits.stylus = named[0]
        elif word in _NEW_COORDINATES:
            self.hits.frame = self._systems[name] = max(self._systems.values(), default=0) + 1
        elif word == "RECALL" and re.match(r"DA?\s*\(", first) and named:
            self.hits.frame = self._systems.setdefault(named[0], max(self._systems.values(), default=0) + 1)
        elif word == "CONST" and named:
            self._constructed.add(named[0])
        elif word == "PTMEAS":
            self._has_targets = True

    def _feature(self, name: str, index: str | None, cells: list[str]) -> None:
        words = [cell.upper() for cell in cells]
        data = next((word for word in words if word in ("RAWDAT", "PTDATA")), None)
        values = cells[next((at for at, cell in enumerate(cells) if not cell.isalpha()), len(cells)) :]
        is_point = words[0] in ("POINT", "EDGEPT") and name not in self._constructed
        if data is None and not is_point:
            self._fitted[name] = None
            return
        if "POL" in words:
            raise InputError(f"the points of {name!r} are polar; output them with CART")
        if index is None or name != self._indexed[0] or int(index) <= self._indexed[1]:
            self.hits.start(name)
        self._indexed = (name, int(index or 0))
        if data and not values:
            self._listing = data
        else:
            self._point(data or "PTDATA", values[:6] if words[0] == "EDGEPT" else values)

    def _point(self, data: str, cells: list[str]) -> None:
        """x, y and z, then perhaps the normal, and then perhaps the ball's diameter."""
        if len(cells) not in (3, 4, 6, 7):
            raise InputError(f"expected x, y, z and perhaps i, j, k, but found {len(cells)} values")
        own = numbers(cells[-1:]) if len(cells) in (4, 7) else []
        diameter = own[0] if own else self._diameter()
        if diameter < 0:
            raise InputError("the ball's diameter is negative")
        is_centre = data == "RAWDAT" or self._is_compensated is False
        if data == "RAWDAT" and self._is_compensated:  # programs differ in which of the two holds
            diameter = math.nan
            text = (
                "RAWDAT is ball centres, but PRCOMP is ON; set `probe_radius` to the ball's radius, or to 0"
            )
            if (message := warning("ball-centres-unstated", text)) not in self.hits.messages:
                self.hits.messages.append(message)
        self.hits.add(cells[:3], cells[3:6] if len(cells) > 4 else [], diameter / 2 if is_centre else None)

    def _diameter(self) -> float:
        """The diameter of the selected sensor's ball, or of the only one; NaN if it is not known."""
        if not self.hits.stylus and len(self._diameters) == 1:
            return next(iter(self._diameters.values()))
        return self._diameters.get(self.hits.stylus, math.nan)

    def finish(self) -> None:
        if self._listing:
            raise InputError(f"the points of {self.hits.feature!r} have no ENDAT, so the file is cut short")
        if not self.hits.found:
            holds = (
                "is a program, whose PTMEAS are targets"
                if self._has_targets and not self._fitted
                else "holds no points"
            )
            raise InputError(f"this DMIS file {holds}; export the measured points, as RAWDAT or PTDATA")
        with_hits = {hit.feature for hit in self.hits.found}
        self.hits.without_hits = [name for name in self._fitted if name not in with_hits]


DMIS = program_format("DMIS output", (".dmo", ".dmi"), _Dmis, mark=_MARK, proof=_PROOF)
