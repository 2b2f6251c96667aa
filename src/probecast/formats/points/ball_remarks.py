"""What a remark says of the stylus ball: whether the points are its centres, and how large it is."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from probecast.formats.table.cells import length_unit

BALL = r"(?:(?:probe|prb|tip|stylus|styli|ball|ruby|taster|tastkugel|kugel|palpeur|bille)[ _-]?){1,2}"
RADIUS, DIAMETER = r"radius|rad|rayon|r", r"diameter|diam|dia|durchmesser|d|ø|⌀"

# Words that make a remark one about another correction, or about another ball than the stylus's.
_OTHER_CORRECTION = re.compile(
    r"(?i)\b(?:temp|therm|caa\b|geometr|volumetric|error|backlash|drift|tilt|scale|bend|deflect|biege|tecomp)|°c"
)
_OTHER_BALL = re.compile(
    r"(?i)\b(?:origin|nullpunkt|align|ausricht|tooling|fixture|ref(?:erence|erenz)?\b|calibr|kalibr|qualif|master"
    r"|datum\b|einmess)"
)
_CLAUSES = re.compile(r"(?<=[^\W\d]{2})[,;] (?=[^\W\d])")  # as in "ball centres, temperature corrected"

_IS = r"[\s:=,;/\"]+(?:is |was )?"
_OFF = r"(?:off|no|non|n|not|false|none|disabled|inactive|aus|nein|keine?|0)\b(?![.,]\d)"
_ON = r"(?:on|yes|y|true|enabled|active|applied|ein|an|ja|1)\b(?![.,]\d)"
# As in "compensation", "PROBECOMP", "tip radius correction" and "Radiuskorrektur".
_CORRECTION = (
    rf"(?:\b(?:{BALL}|pr)?(?:(?:radius|radien|offset)[ _-]?)?[ck]omp(?:\.|ensat\w+|ensiert)?(?: palpeur)?"
    rf"|\b(?:{BALL}(?:radius[ _-]?)?|radius[ _-]?|radien)(?:[ck]orr\w*\.?|offset)|\bapply {BALL}radius)(?!\w)"
)
_CENTRE = (
    rf"\b(?:{BALL}(?:cent(?:re|er)s?|mitte\w*)|cent(?:re|er)s? (?:of (?:the )?|de (?:la )?|du )?"
    rf"(?!{BALL}rad){BALL}"
    r"|mittelpunkts(?:daten|bahn)|(?:punktart|point type)\W+(?:mittelpunkt\w*|cent(?:re|er)s?))(?!\w)"
)
_UNCORRECTED = r"\bun[ -]?(?:[ck]omp(?:ens\w*)?\b|korrigiert\w*)"
_NO_CORRECTION = rf"\b(?:not|no|non|without|nicht|ohne|keine|sans)[ -](?:yet |been |any )?{_CORRECTION}"
_SAYS_CENTRES = re.compile(
    "(?i)"
    + "|".join(
        [
            # A distance between centres, or the place of one, says nothing of the points.
            rf"{_CENTRE}(?! dist| to )(?![\s:=,;(]*(?:x\W*)?[-+]?\d+[.,]\d+\W+(?:y\W*)?[-+]?\d)",
            _UNCORRECTED,
            rf"{_CORRECTION}{_IS}{_OFF}",
            _NO_CORRECTION,
            rf"\b(?:not |un)(?:corrected|offset) (?:for|by) (?:the )?{BALL}",
            rf"\b{BALL}(?:radius )?(?:is |was |has )?not (?:been )?(?:applied|subtracted|corrected|removed)",
        ]
    )
)
_SAYS_COMPENSATED = re.compile(
    "(?i)"
    + "|".join(
        [
            rf"{_CORRECTION}{_IS}{_ON}",
            rf"(?:{_CENTRE}|{_UNCORRECTED}){_IS}{_OFF}",
            rf"(?:\b(?:not|no|keine|from)|\[ ?\]) {_CENTRE}",
            r"\b(?:converted|corrected|projected) to (?:the )?surface|^\W*(?:surface|contact) points\W*$",
            rf"(?<!not )(?<!non-)(?<!un-)(?<!yet )(?<!been )\bcompensated\b(?!{_IS}{_OFF})",
        ]
    )
)
_MAY_STATE = re.compile(
    r"(?i)[ck]omp|[ck]orr|cent|mitte|offset|not|apply|surface|contact"
)  # saves the time of those
# As in "Tip diameter [mm]: 3", "probe radius 1.5 mm" and "tip dia. 1/8 in".
_SIZE = re.compile(
    rf"(?i)\b{BALL}(?:cent(?:re|er)s?[ ,;(]*(?:with |of )?(?:a )?)?(?P<size>{RADIUS}|{DIAMETER})(?![^\W\d])\.?"
    r"[ :=,;]*(?:[\[(](?P<before>[^\W\d]+)[\])])?[ :=,;]*(?:of |is )?"
    r"(?P<number>\d{1,9}(?:[.,]\d{1,20})?|\.\d{1,20})(?:/(?P<denominator>[1-9]\d{0,2}))?[ ,;]*(?P<after>[^\W\d]*|\")"
)

State = Literal["centres", "compensated"]


class Radius(NamedTuple):
    value: float
    unit: str | None


def state_in(remarks: Iterable[str]) -> State | None:
    """What the remarks say of the points."""
    clauses = [
        clause
        for remark in remarks
        if _MAY_STATE.search(remark)
        for clause in _CLAUSES.split(remark.replace("_", " "))
        if not _OTHER_CORRECTION.search(clause) and not _OTHER_BALL.search(clause)
    ]
    affirmed = (
        re.sub(f"(?i){_NO_CORRECTION}", "", clause) for clause in clauses
    )  # as in "no correction applied"
    if any(map(_SAYS_COMPENSATED.search, affirmed)):
        return "compensated"
    return "centres" if any(map(_SAYS_CENTRES.search, clauses)) else None


def is_of_other_correction(remark: str) -> bool:
    return bool(_OTHER_CORRECTION.search(remark) and re.search(r"(?i)[ck]omp|[ck]orr", remark))


def radii_in(remark: str) -> list[Radius]:
    """The radii of the stylus's ball that a remark states."""
    radii = []
    for found in _SIZE.finditer(remark):
        if not _OTHER_BALL.search(_CLAUSES.split(remark[: found.end("size")])[-1]):
            value = float(found["number"].replace(",", ".")) / int(found["denominator"] or 1)
            is_diameter = re.fullmatch(DIAMETER, found["size"].lower())
            radii.append(
                Radius(value / 2 if is_diameter else value, length_unit(found["before"] or found["after"]))
            )
    return radii
