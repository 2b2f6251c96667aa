"""A first, commented task file for some point files."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from probecast.errors import InputError
from probecast.files import File, name_from
from probecast.formats.points.point_list import PointList
from probecast.formats.registry import is_scan, read_points
from probecast.formats.toml_file import LATEST_FORMAT
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.recognition import recognise
from probecast.instruments.mpe import Mpe
from probecast.messages import Message, Messages, Warned, merged
from probecast.tasks.quick import size_and_form

_EXAMPLES = """\
# A distance, and a position in a datum frame:
# [characteristics.gap]
# type = "distance"
# features = ["left", "right"]
#
# [characteristics.where]
# type = "position"
# feature = "hole"
# datums = ["base", "side", "end"]
# nominal = { secondary = 45, tertiary = 26 }
# tolerance = 0.05
# balloon = 7  # its number on the drawing

# The head of the report and of the other documents:
# [document]
# number = "TR-0001"
# part = "Bracket"
# serial = "0001"
# date = 2026-03-02
# customer = { name = "", address = "" }
# laboratory = { name = "", address = "", approved_by = "" }  # or its own file, such as "laboratory.toml"
"""


@dataclass(frozen=True)
class Draft(Warned):
    text: str
    shapes: dict[str, Shape]
    messages: tuple[Message, ...]


def draft_task(
    files: Sequence[tuple[Path, File]], folder: Path, mpe: Mpe | None, shape: Shape | None, units: str | None
) -> Draft:
    """The task for a file in `folder`. Without `shape`, each feature's is guessed.

    Each of `files` is the path that the task names, and the data that are or will be there.
    """
    lines: list[str] = []
    characteristics, messages, in_inches = [], Messages(), []
    shapes: dict[str, Shape] = {}
    for path, select, found in _features(files, units):
        base = name = select or path.stem
        while name in shapes:
            name = f"{base}-{len(shapes) + len(name) - len(base)}"
        guess = shape or recognise(found.points, found.normals, planar=found.planar)
        shapes[name] = guess or "point"
        if guess is None:
            messages.warn(
                "shape-unknown", "no shape fits its points closely; set its shape yourself", feature=name
            )
        messages.extend(found.messages)
        in_inches.append(found.in_inches)
        count = "1 point" if len(found.points) == 1 else f"{len(found.points)} points"
        how = ""
        if shape is None:
            how = "; the shape is a guess, so check it" if guess else "; no shape fits closely"
        lines += [f"[features.{toml_key(name)}]", f'shape = "{shapes[name]}"  # {count}{how}']
        lines.append(f"points = {toml_text(name_from(folder, path))}")
        lines += [
            f"{key} = {toml_text(value)}" for key, value in (("select", select), ("units", units)) if value
        ]
        lines += [*_hints(shapes[name], found), ""]
        characteristics += _characteristics(name, shapes[name], len(found.points))
    text = "\n".join([*_header(mpe, in_inches=all(in_inches)), *lines, *characteristics, _EXAMPLES])
    return Draft(text, shapes, merged(messages))


def _features(
    files: Sequence[tuple[Path, File]], units: str | None
) -> Iterator[tuple[Path, str | None, PointList]]:
    """For each feature: its file, the name that selects it there if the file holds several, and its points."""
    for path, file in files:
        if is_scan(file):
            raise InputError("this is a scan; the demo 'flat' gives a task for one to start from", file=file)
        found = read_points(file, units=units)
        if found.features is None:
            yield path, None, found
        else:
            yield from ((path, name, found.select(name)) for name in dict.fromkeys(found.features))


def _header(mpe: Mpe | None, *, in_inches: bool) -> list[str]:
    return [
        f'# Lengths are in {"inches" if in_inches else "mm"}, unless they carry a unit, as in "0.3 um".',
        f"format = {LATEST_FORMAT}",
        *(['units = "in"  # as the points are'] if in_inches else []),
        *conditions_and_instrument(mpe),
    ]


def conditions_and_instrument(mpe: Mpe | None) -> list[str]:
    formula = f'mpe = "{mpe}"  # from' if mpe else '# mpe = "1.8 + L/300"  # REQUIRED: yours, from'
    return [
        "# What is not given here gets a cautious model, which the result marks as assumed.",
        '# temperature = "20 ± 0.5"  # of the part, in °C',
        '# material = "steel"  # or its expansion, as in "11.5 ppm/K"',
        '# form = "ground"  # how the surfaces were made; "none" asks about the probed points alone',
        "",
        "[instrument]",
        'kind = "cmm"',
        f"{formula} the data sheet, in µm with L in mm",
        '# measured = { probing_form = "0.9 um" }  # from the certificate; it drives the U of every form',
        "",
    ]


def _hints(shape: Shape, found: PointList) -> list[str]:
    hints = []
    if found.normals is None and shape in ("circle", "sphere", "cylinder", "cone"):
        hints.append('# side = "inner"  # a bore; "outer" for a shaft')
    elif found.normals is None and not found.planar:
        hints.append("# normal = [0, 0, 1]  # out of the material")
    if found.probe_radius is None:
        hints.append("# probe_radius = 1.5  # if the points are ball centres")
    return hints


def _characteristics(name: str, shape: Shape, count: int) -> list[str]:
    size, form = size_and_form(shape)
    if count <= FEWEST_POINTS[shape]:  # so few points lie on a perfect shape
        form = None
    lines = []
    for kind, limit in ((size, "limits = [low, high]"), (form, "tolerance = 0.01")):
        if kind:
            lines += [
                f"[characteristics.{toml_key(f'{name}-{kind}')}]",
                f'type = "{kind}"',
                f"feature = {toml_text(name)}",
            ]
            lines += [f"# {limit}  # from the drawing", ""]
    return lines


def toml_text(text: str) -> str:
    """The text as a TOML string. That is a JSON string, except that TOML also escapes DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_text(name)
