"""Reading a STEP model: AP242 with its tolerances, or AP203 and AP214, which mostly have none."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from probecast.errors import InputError, located
from probecast.files import File, Peek, decode, peek, read_bytes
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.cad.annotations import Annotations, Standard
from probecast.formats.cad.step.aspects import Aspects
from probecast.formats.cad.step.datums import read_datums
from probecast.formats.cad.step.dimensions import read_dimensions
from probecast.formats.cad.step.entities import Entities, NotUnderstood
from probecast.formats.cad.step.kernel_text import kernel_text
from probecast.formats.cad.step.measures import INCH, unit_size
from probecast.formats.cad.step.notes import named_standard, note_remarks, other_requirements, picture_remarks
from probecast.formats.cad.step.part21 import MOST_BYTES, Exchange
from probecast.formats.cad.step.product import Product, read_product
from probecast.formats.cad.step.tolerances import read_tolerances
from probecast.formats.format import Format

PACKED = "unpack it, or export the model as a plain STEP file (.stp)"
AS_XML = "export the model as a plain STEP file (.stp)"

_SIGNATURE = re.compile(r"(?>\s|/\*.*?\*/)*ISO-10303-21\s*;", re.DOTALL)


@dataclass(frozen=True)
class StepModel:
    annotations: Annotations
    _entities: Entities = field(repr=False, compare=False)
    _placing: list[int] = field(repr=False, compare=False)

    def text_for_kernel(self) -> bytes:
        """The file with each face and edge named by its number, as in '#861', and naming no other file."""
        return kernel_text(self._entities, self._placing)


def read_step(file: File, standard: Standard | None = None) -> StepModel:
    """`standard` says how to read an unequal zone, if the file names no standard itself."""
    data = read_bytes(file, MOST_BYTES)
    # A damaged curve may give any float, and what comes of it is checked afterwards.
    with located(file), np.errstate(all="ignore"):
        if data.startswith((ZIP_SIGNATURE, b"\x1f\x8b")):
            raise InputError(f"this file is packed; {PACKED}")
        if peek(file).text.lstrip().startswith("<"):
            raise InputError(f"this is XML, which is not read as STEP; {AS_XML}")
        entities = Entities(Exchange(decode(data)))
        try:
            product = read_product(entities)
        except NotUnderstood as fault:
            raise fault.refusal() from None
        return StepModel(_annotations(entities, product, standard), entities, product.placing)


def _annotations(entities: Entities, product: Product, standard: Standard | None) -> Annotations:
    aspects = Aspects(entities, product)
    named, remarks = named_standard(entities)
    datums = read_datums(entities, aspects)
    if product.placing:
        remarks.append("it is an assembly of one part, which is read in its own coordinates")
    return Annotations(
        name=product.name,
        in_inches=_is_drawn_in_inches(entities, product),
        standard=named,
        solids=product.solids,
        loose_faces=product.loose_faces,
        datums=datums,
        tolerances=read_tolerances(entities, aspects, named or standard),
        dimensions=read_dimensions(entities, aspects),
        others=other_requirements(entities),
        remarks=(*remarks, *picture_remarks(entities), *note_remarks(entities, datums)),
    )


def _is_drawn_in_inches(entities: Entities, product: Product) -> bool:
    """By most of its tolerances and dimensions, since the geometry of an inch drawing is often stored in mm."""
    values = [value for each in entities.every("GEOMETRIC_TOLERANCE") for value in each.many("magnitude")]
    values += [
        item for each in entities.every("SHAPE_DIMENSION_REPRESENTATION") for item in each.many("items")
    ]
    votes: Counter[bool] = Counter()
    for value in values:
        with suppress(NotUnderstood):  # it is no length, or is an obstacle of its annotation
            votes[unit_size(value.one("unit"), "length") == INCH] += 1
    return votes[True] > votes[False] if votes else product.unit == INCH


def _is_step(seen: Peek) -> bool:
    return bool(_SIGNATURE.match(seen.text))


STEP = Format(
    name="CAD model in STEP",
    holds="model",
    suffixes=(".stp", ".step", ".p21"),
    matches=_is_step,
    read=lambda file, options: read_step(file),
)
