"""What the HTML reports share. Each is one offline file that prints on A4."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from probecast.report.documents.frames import frame_html
from probecast.report.documents.head import (
    TITLES,
    Filed,
    address_lines,
    facts,
    lacking_as_certificate,
    lacking_as_report,
    one_line,
    parts_of,
    title_of,
)
from probecast.report.documents.statement import caveats, grounds
from probecast.report.rounding import ratio_text, smallest_text, with_unit
from probecast.report.text.console import plain
from probecast.results.document import Document

_LONGEST_FOOTER = 90  # characters


def environment() -> Environment:
    """The reports' templates, in which all text is escaped."""
    found = Environment(
        loader=PackageLoader("probecast.report", "documents"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: plain(value).plain if type(value) is str else value,
    )
    found.filters["with_unit"] = with_unit
    found.globals |= {"frame_html": frame_html, "ratio_text": ratio_text, "smallest_text": smallest_text}
    return found


def letterhead_of(kind: str, title: str, document: Document, logo: str | None) -> dict[str, Any]:
    """What the macro `letterhead` and each page's footer show."""
    laboratory = document.laboratory
    accreditation = [laboratory.accreditation] if laboratory and laboratory.accreditation else []
    footer = " · ".join(filter(None, (f"{kind} {document.number or ''}", document.serial, title)))
    return {
        "kind": kind,
        "number": document.number,
        "title": title,
        "logo": logo,
        "laboratory": [*address_lines(laboratory), *accreditation],
        "facts": facts(document, []),
        "caveats": [],
        "lacking": [],
        "footer": _css_text(one_line(footer)[:_LONGEST_FOOTER]),
    }


def filing_of(result: Filed) -> dict[str, Any]:
    """What the macros of filing.html show above and below the results."""
    document, parts = result.document, parts_of(result)
    kind = document.kind or "test-report"
    of_certificate = lacking_as_certificate(result)
    is_certificate = kind == "calibration-certificate"
    return letterhead_of(TITLES[kind], title_of(result), document, result.logo) | {
        "facts": facts(document, parts),
        "caveats": caveats(parts[0]),
        "grounds": grounds(parts[0]),
        "lacking": lacking_as_report(result) + (of_certificate if is_certificate else []),
        "further": [] if is_certificate else of_certificate,
        "signers": [("Measured by", document.measured_by), ("Approved by", document.approver)],
    }


def _css_text(text: str) -> Markup:
    """A string of CSS in which every character is a code, so that none can end the string or the style sheet."""
    return Markup('"' + "".join(f"\\{ord(each):06x}" for each in text) + '"')
