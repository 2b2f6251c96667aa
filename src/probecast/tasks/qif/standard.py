"""Whether ISO's or ASME's rules govern a QIF file."""

from probecast.formats.qif.document import Document, NotEvaluable, text
from probecast.formats.qif.standards import gives_envelopes, rules_named
from probecast.messages import Messages
from probecast.schema import Standard
from probecast.tasks.qif.stated import LONGEST_NAME


def named_standard(document: Document, messages: Messages) -> Standard | None:
    """Whose rules the file's standard has; None if it names none, or one that is not known."""
    try:
        name = _name(document)
    except NotEvaluable as reason:
        raise NotEvaluable(f"the governing standard is not known, so give `standard`: {reason}") from None
    if rules := rules_named(name):
        return rules
    if name:
        messages.warn(
            "qif-standard-unknown",
            f"the file's standard {name!r:.80} is not known, so ISO's rules are used; see `standard`",
        )
    return None


def has_envelope_principle(document: Document) -> bool:
    """Whether the file's standard gives every size an envelope requirement, though its other rules are ISO's."""
    try:
        return gives_envelopes(_name(document))
    except NotEvaluable:  # the user has named the standard
        return False


def _name(document: Document) -> str:
    lists = document.root.find("Characteristics")
    standard = document.follow(lists, "FormalStandardId", "Standard")
    words = (text(standard, "Organization/*"), text(standard, "Designator"), text(lists, "FormalStandard/*"))
    return " ".join(word for word in words if word)[:LONGEST_NAME]
