"""What every document states of a part's results: its numbered lines, its verdict, and what they rest on."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

from probecast.report.rounding import Style
from probecast.report.text.evaluation import basis, source_name
from probecast.results.conformity import RULES, Decision
from probecast.results.document import Requirement
from probecast.results.evaluation import Estimate, EvaluationRecord, InstrumentRecord
from probecast.shown_units import TaskUnit

_METHODS = {
    "monte-carlo": "Monte Carlo simulation, following ISO/TS 15530-4 and JCGM 101",
    "linear": "First-order propagation of the instrument's errors through the evaluation, following JCGM 100",
    "essential-points": "A first-order budget, following JCGM 100, in the coordinate differences of a few "
    "essential points",
}
PREDICTED = (
    "No points were seen. Each value is the file's own, and its U, interval and decision are predicted."
)
NOT_BALLOONED = "The characteristics are numbered in their order, since no balloon numbers are given."


@dataclass(frozen=True)
class Line:
    """One characteristic of a statement. If it has no `estimate`, `reason` says why."""

    name: str
    number: str
    requirement: Requirement
    estimate: Estimate | None
    reason: str | None
    task_unit: TaskUnit
    is_partial: bool  # whether sources of U were switched off, so that no decision holds

    @property
    def style(self) -> Style:
        assert self.estimate is not None
        return Style.of(self.estimate, self.task_unit)

    @property
    def decision(self) -> str:
        """In words; empty without limits."""
        if self.estimate is None:
            return "not evaluated"
        if self.estimate.conformity is None:
            return ""
        return "no decision" if self.is_partial else self.estimate.conformity.decision.replace("-", " ")

    @property
    def limits_text(self) -> str:
        verdict = self.estimate.conformity if self.estimate else None
        return f"{self.style.limits(verdict.limits)} {self.style.unit}".strip() if verdict else ""

    @property
    def requirement_text(self) -> str:
        """A result that was saved without its requirements has only its limits."""
        return self.requirement.text or self.limits_text

    @property
    def criterion(self) -> str:
        """What was evaluated, by which criterion, and on which filtered points."""
        if self.estimate is None:
            return ""
        surface = ", of the whole surface" if self.estimate.measurand == "surface" else ""
        return "; ".join(filter(None, (self.estimate.description + surface, self.estimate.filter)))

    @property
    def remarks(self) -> list[str]:
        if self.estimate is None:
            return [f"not evaluated: {self.reason}"]
        found = [f"to settle it: {self.estimate.advice}"] if self.estimate.advice else []
        if self.estimate.agrees is False and self.estimate.reported is not None:
            found.append(f"differs from the file's own value, {self.style.number(self.estimate.reported)}")
        return found


def requirements_in(results: Iterable[EvaluationRecord]) -> dict[str, Requirement]:
    """Every characteristic that any of the results names, in the task's order."""
    found: dict[str, Requirement] = {}
    for result in results:
        for name in (*result.requirements, *result.characteristics, *result.skipped):
            # One that is skipped knows less of its requirement than one that was evaluated.
            if name not in found or name in result.characteristics:
                found[name] = result.requirements.get(name, Requirement())
    return found


def numbers_of(requirements: Mapping[str, Requirement]) -> dict[str, str]:
    """Each characteristic's number: its balloon, as 7.1 and 7.2 where several share one; or, with none, 1, 2, 3."""
    balloons = Counter(each.balloon for each in requirements.values() if each.balloon)
    if not balloons:
        return {name: str(number) for number, name in enumerate(requirements, 1)}

    def subnumbers(balloon: str) -> Iterator[str]:
        return (text for number in count(1) if (text := f"{balloon}.{number}") not in balloons)

    shared = {balloon: subnumbers(balloon) for balloon, uses in balloons.items() if uses > 1}
    return {
        name: next(shared[each.balloon]) if each.balloon in shared else each.balloon or ""
        for name, each in requirements.items()
    }


def lines_of(result: EvaluationRecord, numbers: Mapping[str, str] | None = None) -> list[Line]:
    """The result's lines. The parts of a batch are given their `numbers`, so that those are the same for all."""
    requirements = requirements_in([result])
    numbers = numbers or numbers_of(requirements)
    return [
        Line(
            name=name,
            number=numbers[name],
            requirement=requirement,
            estimate=result.characteristics.get(name),
            reason=result.skipped.get(name),
            task_unit=result.task_unit,
            is_partial=bool(result.only),
        )
        for name, requirement in requirements.items()
    ]


def has_balloons(result: EvaluationRecord) -> bool:
    return any(each.balloon for each in result.requirements.values())


def verdict_of(result: EvaluationRecord) -> tuple[Decision, str]:
    """The decision on the whole part, and that in words."""
    decisions = {each.conformity.decision for each in result.characteristics.values() if each.conformity}
    if result.only:
        return "undecided", "No decision, since U is not the whole"
    if result.conforms:
        return "conforms", "Conforms"
    if "does-not-conform" in decisions:
        return "does-not-conform", "Does not conform"
    return "undecided", "Conformity is not shown" if decisions or result.skipped else "No decision is given"


def caveats(result: EvaluationRecord) -> list[str]:
    """What a reader must know before any figure."""
    partial = f"Only {', '.join(result.only)} is switched on, so U is not the whole, and no decision holds."
    return [*([PREDICTED] if result.predicted else []), *([partial] if result.only else [])]


def method_name(result: EvaluationRecord) -> str:
    return _METHODS.get(result.method, f"The method {result.method}")


def instrument_text(instrument: InstrumentRecord) -> str:
    certificate = instrument.certificate
    text = f"{instrument.name or 'Not named'} (kind: {instrument.kind}). "
    if certificate is None:
        return f"{text}No calibration certificate is given."
    words = ["Certificate", certificate.number, certificate.issuer and f"by {certificate.issuer}"]
    text += " ".join(filter(None, words))
    text += f", dated {certificate.date}" if certificate.date else ", with no date given"
    text += "" if certificate.passed else "; the instrument failed that test"
    return text + ("; its next test is overdue." if certificate.outdated else ".")


def temperature_source(result: EvaluationRecord) -> str | None:
    """The key of the source that says which temperature U was found for."""
    keys = ("thermal.temperature", "thermal.expansion")
    return next((key for key in keys if key in result.sources), None)


def grounds(result: EvaluationRecord) -> list[tuple[str, str]]:
    """The method, the conditions, the traceability and the decision rule, each after its heading."""
    document, conditions = result.document, []
    if (key := temperature_source(result)) is not None:
        assumed = " (assumed, at least in part)" if key in result.assumed else ""
        conditions.append(f"{result.sources[key].description.partition(': ')[2]}{assumed}")
    rules = {each.conformity.rule for each in result.characteristics.values() if each.conformity}
    procedure = f"Procedure {document.procedure}. " if document.procedure else ""
    found = {
        "Method": f"{procedure}Evaluated by probecast {result.version}. Uncertainty: {method_name(result)}.",
        "Instrument": instrument_text(result.instrument),
        "Traceability": document.laboratory.traceability if document.laboratory else None,
        "Conditions": "; ".join(filter(None, [document.environment, *conditions])),
        "Uncertainty": f"U is k times u. {basis(result, with_rule=False)} {_interval_text(result)}",
        "Decision rule": " ".join(f"{rule}: {RULES[rule]}." for rule in sorted(rules)),
        "Assumed": "; ".join(
            source_name(result, key, with_key=False).removesuffix(" (assumed)") for key in result.assumed
        ),
        "Not in U": "; ".join(result.not_covered),
        "Remarks": document.remarks,
    }
    return [(heading, text) for heading, text in found.items() if text]


def holds_texture(result: EvaluationRecord) -> bool:
    """Whether its intervals rest on the variogram of a single scan, and so lie about the measured values."""
    return any(message.code == "variogram-single-scan" for message in result.messages)


def _interval_text(result: EvaluationRecord) -> str:
    if holds_texture(result):
        return "The interval rests on a single scan's variogram: it is the spread that such texture and noise cause."
    return "The interval holds the true value with 95 %; it also allows for the bias of a zone or an extreme size."
