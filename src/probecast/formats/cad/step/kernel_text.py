"""A STEP file as the CAD kernel is to see it."""

import re
from collections.abc import Iterable

from probecast.formats.cad.step.entities import Entities

# A name is the first value of a simple instance, and has a keyword of its own in a complex one.
_NAME = re.compile(r"(?:\A\w+|\bREPRESENTATION_ITEM)\s*\(\s*(' *'|[$*])", re.IGNORECASE)
_TEXT = re.compile(r"' *'")
_NAMES_A_FILE = re.compile(r"EXTERNAL|DOCUMENT")


def kernel_text(entities: Entities, placing: Iterable[int]) -> bytes:
    """The entities in one section, without `placing` and what rests on it, so that the part is in its own place.

    A kernel keeps an entity's name but not its number, so each face and edge is named by its number. Whatever
    may name another file has lost its texts.
    """
    exchange = entities.exchange
    text, masked = exchange.text, exchange.masked
    renamed = set(entities.numbers("FACE_SURFACE", "EDGE_CURVE"))
    emptied = set(entities.numbers(*filter(_NAMES_A_FILE.search, exchange.by_keyword)))
    dropped = exchange.with_users(placing)
    lines = [
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\nFILE_NAME('','',(''),(''),'','','');",
        "FILE_SCHEMA(('AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF'));\nENDSEC;\nDATA;",
    ]
    for number in exchange.numbers:
        if number in dropped:
            continue
        span = exchange.span(number)
        body = text[span.start : span.end]
        if number in emptied:
            body = _TEXT.sub("''", masked[span.start : span.end])
        elif number in renamed and (name := _NAME.search(masked[span.start : span.end])):
            body = f"{body[: name.start(1)]}'#{number}'{body[name.end(1) :]}"
        lines.append(f"#{number}={body};")
    lines.append("ENDSEC;\nEND-ISO-10303-21;\n")
    return "\n".join(lines).encode("ascii", errors="replace")
