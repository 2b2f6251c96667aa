"""What a line of a measuring report is, if it is no point: a feature's name, a result, or a mere caption."""

import re
from typing import NamedTuple

from probecast.formats.table.cells import is_missing
from probecast.formats.table.qualifiers import meaning_of

MAX_REPORT_LINES = 2_000_000  # of a file that is more than one plain table
_LONGEST_NAME = 60  # characters
_LONGEST_LINE = 300  # characters that are searched for a name


def _any_word(words: str) -> re.Pattern[str]:
    """The pattern of one of these words, in any case. A digit or an underscore may stand beside it."""
    return re.compile(rf"(?i)(?<![^\W\d_])(?:{'|'.join(words.split())})(?![^\W\d_])")


_SHAPE = _any_word(
    "circle plane line cylinder cone sphere slot torus ellipse arc curve surface bore hole shaft pin boss face "
    "kreis ebene gerade zylinder kegel kugel bohrung welle cercle plan cylindre"
)
_QUANTITY = _any_word(
    "diameter diam dia radius form roundness circularity flatness cylindricity straightness sphericity runout "
    "centre center centroid origin position distance length angle sigma std stdev min max minimum maximum range "
    "fit mean average error result results deviation tolerance durchmesser rundheit ebenheit mittelpunkt ergebnis"
)
_FAILURE = _any_word("fail failed failure miss missed missing lost timeout skipped aborted collision error")
# A label such as "Point", "P12" or none at all, which names no feature.
POINT_NAME = re.compile(r"(?i)(?:point|pt|pnt|p|hit|punkt|n)?[\W_]*\d*")
_INTRODUCED = re.compile(
    r"(?i)(?:feature|element|merkmal|name)(?:[ _]?(?:name|id))?(?: ?[:=] ?| (?=.*[^\W\d]))(.+)"
)
_IDENTIFIER = re.compile(r"[^\W\d]{1,12}-?\d\w*")
# What a name's line may say beside the name.
_ADDITIONS = re.compile(
    r"(?i)\b(?:cart(?:esian)?|polar|rect|mm|inch(?:es)?|metric|inner|outer|cont(?:inued|d)|feat|of|for|begin|start"
    r"|(?:\d+ |probing |probed |contact |surface )?(?:points|hits|pts|punkte)|coordinates|data|list)\b"
)
_PAGE = re.compile(r"(?i)\b(?:page|seite|sheet)\W*\d")
# A mark of the end, or a setting such as "Operator: 7".
_CAPTION = re.compile(r"(?i)^\W*(?:end|eof)\b|[^\W\d] ?[:=] ?\S")
_PART_OF_FEATURE = re.compile(
    r"(?i)(?:level|row|ring|section|pass|scan|layer|trace|path|track|step|[xyz])[\W_]*\d"
)


class Name(NamedTuple):
    text: str
    is_feature: bool  # whether it is surely a feature's, and not the title of a page or of some of its points


def names_result(words: str) -> bool:
    """Whether a row's words make it a fitted element or one of its quantities."""
    return bool(_SHAPE.search(words) or _QUANTITY.search(words))


def names_quantity(words: str) -> bool:
    return bool(_QUANTITY.search(words))


def is_result(line: str) -> bool:
    """Whether the line states a quantity, as in "Max error = 0.002 at Point 1"."""
    return bool(_QUANTITY.search(line) and re.search(r"\d[.,]\d|[=:]\s*[-+]?\d", line))


def numbers_page(line: str) -> bool:
    return bool(_PAGE.search(line))


def continues(line: str) -> bool:
    """Whether the line shows that the points below it go on from those above."""
    return numbers_page(line) or bool(re.search(r"(?i)\bcont(?:inued|'?d)\b|fortsetzung", line))


def is_failure(line: str) -> bool:
    """Whether the line may stand for a point that was not measured."""
    return is_missing(line.strip()) or (bool(_FAILURE.search(line)) and not is_result(line))


def name_in(line: str) -> Name | None:
    """The name that a line gives to the points below it, such as C1 in "CIRCLE C1 CART MM"."""
    text = " ".join(re.sub(r'[,;|"]', " ", line[:_LONGEST_LINE]).split()).strip(" #*-=[]<>{}:")
    if introduced := _INTRODUCED.fullmatch(text):
        text = introduced[1]
    else:
        if _SHAPE.match(text):  # as in "Circle: C1"
            text = re.sub(r" ?[:=] ?(?=[^\W\d])", " ", text, count=1)
        if is_result(text) or numbers_page(text) or _CAPTION.search(text):
            return None
    words = re.sub(r"[()\[\]:=/]", " ", _ADDITIONS.sub(" ", text)).split()
    words = [word for word in words if word.strip("-–.") and meaning_of(word) not in ("actual", "nominal")]
    name = " ".join(_without_shape(words))
    if not name or len(name) > _LONGEST_NAME or not (introduced or re.search(r"[^\W\d]", name)):
        return None
    is_numbered = re.match(r"(?i)(?:feature|element) ", name)
    is_feature = bool(introduced or is_numbered or _SHAPE.search(text) or _IDENTIFIER.fullmatch(name))
    return Name(name, is_feature and not _PART_OF_FEATURE.match(name))


def _without_shape(words: list[str]) -> list[str]:
    """The words without the shape, if they name the feature alone: "Circle C1" is C1, but "Circle 1" needs it."""
    own = [word for word in words if not _SHAPE.fullmatch(word)]
    is_identifier = len(own) == 1 and _IDENTIFIER.fullmatch(own[0])
    follows_shape = own and own[0] != words[0] and own[0][0].isalpha()
    return own if is_identifier or follows_shape else words
