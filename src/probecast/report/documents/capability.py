"""The report of a capability study."""

from probecast.report.documents.head import listed_warnings
from probecast.report.documents.page import environment, letterhead_of
from probecast.report.documents.statement import instrument_text
from probecast.report.text.capability import budget_cells, findings, ratio_cells, title_of, verdict_text
from probecast.results.capability import CapabilityRecord

_STATES = {"capable": "conforms", "not-capable": "does-not-conform", "not-shown": "undecided"}


def render_capability(study: CapabilityRecord) -> str:
    """The whole page. One result always gives the same text."""
    return (
        environment()
        .get_template("capability.html")
        .render(
            study=study,
            filing=letterhead_of("Capability study", title_of(study), study.document, study.logo),
            instrument=study.instrument and instrument_text(study.instrument),
            verdict=verdict_text(study),
            state=_STATES[study.verdict],
            ratios=ratio_cells(study),
            budget=budget_cells(study),
            findings=findings(study),
            warnings=listed_warnings(study),
            inputs=study.inputs,
        )
    )
