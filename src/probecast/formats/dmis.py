"""Points to probe, as a DMIS program (ISO 22093).

It holds each feature's nominal and its points, in millimetres. All that depends on the machine and the fixture
is left to the user, and the program's head says so.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Shape

_VERSION = "05.2"
_WIDTH = 78  # a line may have 80 characters with its CR and LF
_LONGEST_LABEL = 10  # the limit of DMIS 3, which older interpreters keep
_LONGEST_TITLE = 50  # so that the statements that hold it fit on one line
_WORDS: dict[Shape, str] = {
    "point": "POINT", "line": "LINE", "plane": "PLANE", "circle": "CIRCLE",
    "cylinder": "CYLNDR", "cone": "CONE", "sphere": "SPHERE",
}  # fmt: skip
_HEAD = (
    "Written by probecast. THIS PROGRAM IS NOT READY TO RUN. It has no alignment, no probe selection and no "
    "clearance moves, and nothing in it is checked for collisions. You must add these, and the outputs. The "
    "coordinates are the task's, in mm. Points lie on the surface, and vectors point out of the material."
)
_SIDE_GUESSED = "CHECK THE VECTORS: the task does not say on which side the material is."


@dataclass(frozen=True, kw_only=True)
class ProbedFeature:
    """A perfect feature and its points. Shape "point" stands for any points that lie on no regular element."""

    name: str
    shape: Shape
    points: Floats  # (n, 3), on the surface, in probing order
    normals: Floats  # (n, 3), out of the material; zero where there is no direction
    origin: Floats  # a centre, or a point of the line, plane or axis
    direction: Floats  # along a line or an axis, as a cone widens; normal to a plane or a circle
    radius: float = 0.0  # at the origin
    angle: float = 0.0  # a cone's full angle
    inner: bool = False
    oriented: bool = True  # whether the material's side is known, and not guessed
    stylus: str | None = None


def dmis_program(title: str, features: Iterable[ProbedFeature]) -> bytes:
    """The program that measures the features in their order."""
    quoted = re.sub(r"['$]", "", _ascii(title))[:_LONGEST_TITLE].strip() or "probecast"
    lines = [
        f"DMISMN/'{quoted}',{_VERSION}",
        *_comment(_HEAD),
        f"FILNAM/'{quoted}',{_VERSION}",
        "UNITS/MM,ANGDEC",
    ]
    taken: set[str] = set()
    for feature in features:
        stylus = f", with the stylus {feature.stylus}" if feature.stylus else ""
        lines += ["$$", *_comment(f"Feature {feature.name}{stylus}")]
        if not feature.oriented:
            lines += _comment(_SIDE_GUESSED)
        for statement in _statements(feature, taken):
            lines += _continued(statement)
    return "".join(f"{line}\r\n" for line in [*lines, "ENDFIL"]).encode("ascii")


def _statements(feature: ProbedFeature, taken: set[str]) -> Iterator[str]:
    """A feature's definition and its measurement. A DMIS point takes one touch, so more make a general surface."""
    is_surface = feature.shape == "point" and len(feature.points) > 1
    label, word = _label(feature.name, taken), "GSURF" if is_surface else _WORDS[feature.shape]
    yield f"F({label})=FEAT/{word}" + ("" if is_surface else f",{_nominal(feature)}")
    yield f"MEAS/{word},F({label}),{len(feature.points)}"
    for point, normal in zip(feature.points, feature.normals, strict=True):
        yield f"PTMEAS/CART,{_numbers(*point, *(normal if normal.any() else ()))}"
    yield "ENDMES"


def _nominal(feature: ProbedFeature) -> str:
    """The parameters of a FEAT statement, after its kind."""
    origin, direction, side = feature.origin, feature.direction, "INNER" if feature.inner else "OUTER"
    normal = feature.normals[0]
    match feature.shape:
        case "point":
            return f"CART,{_numbers(*feature.points[0], *(normal if normal.any() else (0, 0, 1)))}"
        case "plane":
            return f"CART,{_numbers(*origin, *direction)}"
        case "line":
            # The last vector is normal to the plane in which the line lies and is probed.
            probing = normal if normal.any() else np.eye(3)[np.argmin(np.abs(direction))]
            across = np.cross(direction, probing)
            return f"UNBND,CART,{_numbers(*origin, *direction, *across / np.linalg.norm(across))}"
        case "sphere":
            return f"{side},CART,{_numbers(*origin, 2 * feature.radius)}"
        case "cone":  # from its apex towards its open end
            apex = origin - direction * feature.radius / math.tan(feature.angle / 2)
            return f"{side},CART,{_numbers(*apex, *direction, math.degrees(feature.angle))}"
        case _:
            return f"{side},CART,{_numbers(*origin, *direction, 2 * feature.radius)}"


def _numbers(*numbers: float) -> str:
    return ",".join(f"{number:z.6f}" for number in numbers)


def _label(name: str, taken: set[str]) -> str:
    """A new label that is as like the name as DMIS allows, which knows no lower case."""
    stem = re.sub(r"[^A-Z0-9]+", "_", _ascii(name).upper()).strip("_")
    stem = stem if stem[:1].isalpha() else f"F{stem}"
    label, number = stem[:_LONGEST_LABEL], 1
    while label in taken:
        number += 1
        label = f"{stem[: _LONGEST_LABEL - len(str(number)) - 1]}_{number}"
    taken.add(label)
    return label


def _ascii(text: str) -> str:
    """The text in printable ASCII, on one line: without accents, and with ? for any other character."""
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return "".join(each if " " <= each <= "~" else " " if each.isspace() else "?" for each in letters)


def _comment(text: str) -> Sequence[str]:
    """Comment lines. A $ at the end of one would join the next line to it, so the text keeps none."""
    return textwrap.wrap(
        _ascii(text).replace("$", "?"), _WIDTH, initial_indent="$$ ", subsequent_indent="$$ "
    )


def _continued(statement: str) -> Iterator[str]:
    """A statement's lines. One that is too long breaks after a comma, and a $ says that it goes on."""
    while len(statement) > _WIDTH:
        end = statement.rindex(",", 0, _WIDTH - 1) + 1
        yield f"{statement[:end]}$"
        statement = statement[end:]
    yield statement
