"""The result of an evaluation, and of a batch of them, as text."""

from collections.abc import Iterable

from rich.console import Console
from rich.text import Text

from probecast.report.rounding import (
    NEGLIGIBLE,
    SHOWN_BIAS,
    Style,
    ranked_budget,
    ratio_text,
    shown_in,
    smallest_text,
    with_unit,
)
from probecast.report.text.comparison import print_comparison, print_hypotheses
from probecast.report.text.console import plain, print_notes, say, table
from probecast.report.text.process import print_process
from probecast.report.text.sampling import PREDICTED, print_sampling
from probecast.results.evaluation import BatchRecord, Estimate, EvaluationRecord, InputTable
from probecast.shown_units import LENGTH_UNITS, LengthUnits, TaskUnit

_DECISIONS = {"conforms": "green", "does-not-conform": "bold red", "undecided": "yellow"}
_SPARE_COLUMNS = (
    "Type",
    "Smallest T",
    "Bias",
    "2U/T",
    "Limits",
    "In file",
)  # these move to the budget, in this order
TOO_COARSE = "* Too coarse for its tolerance: 2U, or the 95 % interval, takes more than 30 % of T."
_BRIEF = 4  # with more characteristics than this, a budget shows its largest sources on one line
_BRIEF_SOURCES = 3  # that line has so many sources at most
_BRIEF_SHARE = 0.2  # and only those above this share of the largest
_BAR_LENGTH = 20  # characters, for the largest source
_COLUMN_GAP = 2
_MOST_BATCH_ADVICE = 10  # lines; each part's own is in its result
_MOST_MEMBERS = 12  # the report and the JSON have all
_BATCH_COLUMNS = ("Characteristic", "Value ± U", "95 % interval", "Limits", "2U/T", "Decision")


def print_result(out: Console, result: EvaluationRecord) -> None:
    if result.name:
        say(out, f"{result.name}\n", "bold")
    if result.predicted:
        say(out, f"{PREDICTED}\n", "bold yellow")
    dropped = _print_summary(out, result)
    if any_too_coarse([result]):
        say(out, TOO_COARSE, "dim")
    for name, reason in result.skipped.items():
        say(out, f"{name}: not evaluated: {reason}", "yellow")
    for name, estimate in result.characteristics.items():
        if estimate.advice:
            state = "is undecided. To decide it" if estimate.conformity else "is IN DOUBT. To settle it"
            say(out, f"{name} {state}: {estimate.advice}.", "yellow")
        elif chance := _chance_of_narrow_pass(estimate):
            say(
                out,
                f"{name} conforms with a probability of {chance:.1%}, though its interval passes a limit.",
            )
    for name, estimate in result.characteristics.items():
        _print_members(out, name, estimate, result.task_unit)
    print_sampling(out, result)
    _print_budgets(out, result, dropped)
    print_hypotheses(out, result)
    print_comparison(out, result)
    for name, estimate in result.characteristics.items():
        for inputs in estimate.tables:
            _print_inputs(out, name, inputs, LENGTH_UNITS[result.task_unit])
    if result.assumed:
        say(out, "\nAssumed, and what replaces it")
        by_remedy: dict[str | None, list[str]] = {}
        for key in result.assumed:
            by_remedy.setdefault(result.sources[key].remedy, []).append(key)
        for remedy, keys in by_remedy.items():
            say(out, f"  {', '.join(keys)}: {remedy}")
    if result.not_covered:
        say(out, "\nNot in U")
        for text in result.not_covered:
            say(out, f"  {text}")
    out.print()
    say(out, basis(result), "dim")
    own = (f"{name}: {note}" for name, estimate in result.characteristics.items() for note in estimate.notes)
    print_notes(out, (*result.notes, *own))


def any_too_coarse(results: Iterable[EvaluationRecord]) -> bool:
    estimates = (each for result in results for each in result.characteristics.values())
    return any(each.capability and each.capability.is_too_coarse for each in estimates)


def basis(result: EvaluationRecord, *, with_rule: bool = True) -> str:
    """The method, k and the Monte Carlo error in one sentence."""
    estimates = result.characteristics.values()
    factors = sorted({f"{estimate.k:.3g}" for estimate in estimates})
    text = "U is predicted, without the points. " if result.predicted else ""
    text += f"Method {result.method}, k = {' or '.join(factors)}"
    if result.runs:
        error = max(
            (e.u_error / e.u for e in estimates if e.u_error is not None and e.u > NEGLIGIBLE), default=0
        )
        text += f", {result.runs} runs, seed {result.seed}; the Monte Carlo error of u is at most {error:.1%}"
    rules = {estimate.conformity.rule for estimate in estimates if estimate.conformity}
    if rules and with_rule:
        text += f". Decisions by the rule {', '.join(sorted(rules))}"
    return text + "."


def _chance_of_narrow_pass(estimate: Estimate) -> float | None:
    """The probability of conformity of a result that conforms although its interval reaches past a limit."""
    conformity = estimate.conformity
    if conformity is None or conformity.decision != "conforms":
        return None
    (lower, upper), (low, high) = conformity.limits, estimate.interval
    passes = (lower is not None and low < lower) or (upper is not None and high > upper)
    return conformity.probability if passes else None


def _print_summary(out: Console, result: EvaluationRecord) -> list[str]:
    """Print one line a characteristic, and return the columns for which a narrow terminal had no room."""
    columns: dict[str, list[Text]] = {}
    for name, estimate in result.characteristics.items():
        for heading, cell in summary_cells(name, estimate, result.task_unit).items():
            columns.setdefault(heading, []).append(cell)
    if columns["Type"] == [plain(name, "dim") for name in result.characteristics]:
        del columns["Type"]
    widths = {heading: max(map(len, cells)) for heading, cells in columns.items()}
    widths = {heading: max(width, len(heading)) + _COLUMN_GAP for heading, width in widths.items() if width}
    dropped = []
    for heading in _SPARE_COLUMNS:
        if heading in widths and sum(widths.values()) - _COLUMN_GAP > out.width:
            del widths[heading]
            dropped.append(heading)
    left = [
        index for index, heading in enumerate(widths) if heading in ("Characteristic", "Type", "Decision")
    ]
    out.print(table(widths, zip(*(columns[heading] for heading in widths), strict=True), left=left))
    return dropped


def summary_cells(name: str, estimate: Estimate, task_unit: TaskUnit) -> dict[str, Text]:
    """A characteristic's cells in the summary, by their heading."""
    style, verdict = Style.of(estimate, task_unit), estimate.conformity
    biased = abs(estimate.bias) > SHOWN_BIAS * estimate.u > 0
    decision = plain(verdict.decision.replace("-", " "), _DECISIONS[verdict.decision]) if verdict else Text()
    return {
        "Characteristic": plain(name, "bold"),
        "Type": plain(estimate.type, "dim"),
        "Value ± U": plain(
            f"{style.number(estimate.value)} ± {style.number(estimate.U)} {style.unit:2}", "bold"
        ),
        "95 % interval": plain(style.span(*estimate.interval)),
        "Bias": plain(style.number(estimate.bias) if biased else ""),
        "In file": _reported(estimate, style),
        "Limits": plain(style.limits(verdict.limits) if verdict else ""),
        "2U/T": plain(ratio_text(estimate.capability) if estimate.capability else ""),
        "Smallest T": plain(smallest_text(estimate.capability, style) if estimate.capability else ""),
        "Decision": decision,
    }


def member_table(
    estimate: Estimate, task_unit: TaskUnit, most: int | None = None
) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of a pattern's members. With more than `most`, these are the worst ones."""
    members, style = estimate.members, Style.of(estimate, task_unit)
    if most is not None and len(members) > most:
        members = tuple(sorted(members, key=lambda member: -member.value)[:most])
    columns = {
        f"Δ{axis}": [member.offset[index] for member in members]
        for index, axis in enumerate("xyz")
        if any(member.offset[index] for member in members)
    }
    columns["Deviation"] = [member.deviation for member in members]
    if members[0].bonus is not None:
        columns["Bonus"] = [member.bonus or 0.0 for member in members]
        columns["Value"] = [member.value for member in members]
    rows = [
        [member.feature, *map(style.number, numbers)]
        for member, *numbers in zip(members, *columns.values(), strict=True)
    ]
    return ["Member", *(f"{heading}, {style.unit}" for heading in columns)], rows


def _print_members(out: Console, name: str, estimate: Estimate, task_unit: TaskUnit) -> None:
    if not estimate.members:
        return
    headings, rows = member_table(estimate, task_unit, _MOST_MEMBERS)
    count = len(estimate.members)
    which = "each member" if len(rows) == count else f"the worst {len(rows)} of {count} members"
    say(out, f"\n{name}: {which}, where the pattern fits best")
    out.print(table(headings, ([plain(cell) for cell in row] for row in rows), left=[0]))


def _reported(estimate: Estimate, style: Style) -> Text:
    """The value that another program wrote into the file, marked if it differs from ours."""
    if estimate.reported is None or estimate.agrees is None:  # the second, if it is the value itself
        return Text()
    number = style.number(estimate.reported)
    return plain(number) if estimate.agrees else plain(f"≠ {number}", "yellow")


def source_name(result: EvaluationRecord, key: str, *, with_key: bool = True) -> str:
    """A line of the budget by its plain name and its key, and marked if it rests on an assumption."""
    source = result.sources.get(key)
    if source is None or source.title is None:
        return key
    marks = [key] if with_key else []
    if key in result.assumed:
        marks.append("assumed")
    return f"{source.title} ({', '.join(marks)})" if marks else source.title


def _print_budgets(out: Console, result: EvaluationRecord, dropped: list[str]) -> None:
    brief = len(result.characteristics) > _BRIEF
    shown = "the largest sources alone cause" if brief else "each source alone causes"
    say(out, f"\nCriteria, and the u that {shown}")
    for name, estimate in result.characteristics.items():
        unit = shown_in(estimate.unit, result.task_unit)
        surface = ", of the whole surface" if estimate.measurand == "surface" else ""
        cells = summary_cells(name, estimate, result.task_unit)
        facts = [estimate.description + surface, f"u = {with_unit(estimate.u, unit)}"]
        facts += [
            f"{key[0].lower()}{key[1:]} {cells[key].plain}"
            for key in dropped
            if key != "Type" and cells[key].plain
        ]
        out.print(plain(name, "bold") + plain(f": {'; '.join(facts)}"), soft_wrap=True)
        if estimate.why_interval:
            say(out, f"  The interval is not the value ± U, since {estimate.why_interval}.")
        if (corrected := estimate.details.get("noise_corrected")) is not None:
            style = Style.of(estimate, result.task_unit)
            say(out, f"  without the noise's bias: {style.number(corrected)} {style.unit}")
        # The inputs of a budget table are printed with it.
        ranked = [
            each for each in ranked_budget(estimate) if not estimate.tables or each[0] in result.sources
        ]
        if not ranked:
            continue
        names = {source: source_name(result, source) for source, _, _ in ranked}
        width = max(map(len, names.values()))
        if brief:
            main = (
                f"{names[source]} {with_unit(u, unit)}"
                for source, u, share in ranked[:_BRIEF_SOURCES]
                if share > _BRIEF_SHARE
            )
            say(out, f"  {'; '.join(main)}", "dim")
            continue
        for source, u, share in ranked:
            bar = "█" * round(_BAR_LENGTH * share)
            say(out, f"  {names[source]:{width}} {with_unit(u, unit):>10}  {bar}".rstrip())


def input_headings(units: LengthUnits) -> list[str]:
    """The headings of a budget table's inputs."""
    main, small = units.main.symbol, units.small.symbol
    return ["Input", f"Value, {main}", f"u, {small}", "Sensitivity", f"Contribution, {small}"]


def input_rows(inputs: InputTable, units: LengthUnits, spec: str) -> list[list[str]]:
    """The rows under `input_headings`. `spec` is the format of the uncertainties."""
    return [
        [
            each.name,
            units.main.number(each.value, ".3f"),
            units.small.number(each.u, spec),
            f"{each.sensitivity:z.3f}",
            units.small.number(each.contribution, spec),
        ]
        for each in inputs.inputs
    ]


def point_lines(inputs: InputTable, units: LengthUnits) -> list[str]:
    """Where each essential point of a budget table lies."""
    return [
        f"{point.label} = ({', '.join(units.main.number(x, '.3f') for x in point.position)}) on {point.feature}"
        for point in inputs.points
    ]


def cross_terms_line(inputs: InputTable, units: LengthUnits) -> str:
    sign = "+" if inputs.cross_terms > 0 else "-"
    size = units.small.squared.text(abs(inputs.cross_terms), ".2f")
    return f"Correlation between the inputs adds {sign}{size} to u²."


def _print_inputs(out: Console, name: str, inputs: InputTable, units: LengthUnits) -> None:
    out.print()
    say(out, f"{name}: {inputs.title} = {inputs.formula}, u = {units.small.text(inputs.u, '.2f')}", "bold")
    for line in point_lines(inputs, units):
        say(out, line, "dim")
    out.print(table(input_headings(units), input_rows(inputs, units, ".2f")))
    if inputs.cross_terms:
        say(out, cross_terms_line(inputs, units), "dim")
    if len(inputs.variants) > 1:
        sizes = ", ".join(units.small.number(u, ".2f") for u in inputs.variants.values())
        say(out, f"u of the {len(inputs.variants)} variants: {sizes} {units.small.symbol}", "dim")


def print_batch(out: Console, batch: BatchRecord) -> None:
    rows: list[list[object]] = []
    no_figures = [""] * (len(_BATCH_COLUMNS) - 2)
    for part, result in batch.parts.items():
        for name, estimate in result.characteristics.items():
            cells = summary_cells(name, estimate, result.task_unit)
            rows.append([part, *(cells[column] for column in _BATCH_COLUMNS)])
        rows += [[part, name, *no_figures, "not evaluated"] for name in result.skipped]
    rows += [[part, "", *no_figures, "not evaluated"] for part in batch.failed]
    out.print(table(["Part", *_BATCH_COLUMNS], rows, left=(0, 1, len(_BATCH_COLUMNS))))
    if any_too_coarse(batch.parts.values()):
        say(out, TOO_COARSE, "dim")
    say(out, f"\n{len(batch.parts)} parts evaluated, {len(batch.failed)} not.")
    print_process(out, batch)
    print_notes(out, batch.notes)
    advice = (
        f"To settle {name}: {estimate.advice}."
        for result in batch.parts.values()
        for name, estimate in result.characteristics.items()
        if estimate.advice
    )
    for text in list(dict.fromkeys(advice))[:_MOST_BATCH_ADVICE]:
        say(out, text, "yellow")
    if assumed := dict.fromkeys(key for result in batch.parts.values() for key in result.assumed):
        say(out, f"Assumed: {', '.join(assumed)}. Evaluate one part to see what replaces that.")
