"""What a result rests on without knowing it, and what it leaves out of U."""

from collections.abc import Iterable, Mapping

import numpy as np

from probecast.instruments.form_source import NAME
from probecast.instruments.instrument import selects
from probecast.instruments.source_titles import title_of
from probecast.instruments.thermal import ThermalInstrument
from probecast.methods.finding import Finding
from probecast.methods.measurand import extreme_features, measured_features, own_features
from probecast.methods.problem import Problem
from probecast.methods.unknown_forms import ENOUGH_POINTS
from probecast.results.evaluation import SourceRecord
from probecast.shown_units import length_text
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.processes import PROCESSES
from probecast.units import result_unit

_STRAIN = 1e-6  # large against rounding, and small enough for every value to be linear in it
_MATTERS = 1 / 3  # of u: a further source of this size raises it by 5 %
# With fewer points than these, the peaks of ordinary machined form are likely to be missed.
_DENSE = {"line": 30, "circle": 50, "plane": 100, "cylinder": 100, "cone": 100, "sphere": 100}
_FORM_REMEDY = (
    'name the process in `form`, such as "reamed" or "ground"; or give the feature a scan of a like surface'
)
_PROCESS_REMEDY = "give the feature a scan of a like surface as its form"
_TO_ASSUME = 'set `assume` to "cautious"'


def strain_sensitivities(problem: Problem) -> dict[str, float]:
    """How much each value changes with the scale of the whole part, without its sign."""
    model = problem.model
    changes = model.evaluate(model.probing.points[None] * (1 + _STRAIN))[0] - model.values
    return dict(zip(model.characteristics, (np.nan_to_num(np.abs(changes)) / _STRAIN).tolist(), strict=True))


def source_records(problem: Problem, inferred: Iterable[str]) -> dict[str, SourceRecord]:
    """The sources that are on, with the form of the features that were `inferred`."""
    records = {
        source.name: SourceRecord(
            systematic=source.systematic,
            description=source.description,
            title=title_of(source.name),
            remedy=source.remedy,
        )
        for source in problem.all_sources
    }
    by_process: dict[str, list[str]] = {}
    for name in inferred:
        by_process.setdefault(problem.unknown_forms[name].process.description, []).append(name)
    if by_process:
        texts = [f"form of {', '.join(names)}, inferred under {prior}" for prior, names in by_process.items()]
        records[NAME] = SourceRecord(
            systematic=True,
            description="; ".join([*([records[NAME].description] if NAME in records else []), *texts]),
            title=title_of(NAME),
            remedy=_FORM_REMEDY if PROCESSES["unknown"].description in by_process else _PROCESS_REMEDY,
        )
    return records


def influences_left_out(problem: Problem, sources: Iterable[str]) -> list[str]:
    """What the instrument can model, and no source of this run does."""
    influences, names = problem.instrument.all_influences, list(sources)
    return [text for key, text in influences.items() if not any(selects(key, name, True) for name in names)]


def form_left_out(problem: Problem, findings: Mapping[str, Finding], used: Iterable[str]) -> list[str]:
    """What is not covered of the form. `used` are the features with an unknown form that a result rests on."""
    texts = []
    if any(finding.measurand == "probed-points" for finding in findings.values()):
        texts.append("the form between the probed points, where a feature has no form model")
    if widths := [f"{length_text(problem.unknown_forms[name].narrowest)} on {name!r}" for name in used]:
        texts.append(
            "dents, burrs and waves narrower than twice the points' spacing, which can lie between them unseen "
            f"({', '.join(widths)}); and the surface beyond the outermost points"
        )
    return texts


def unknown_in_use(problem: Problem, names: Iterable[str]) -> list[str]:
    """The features with an unknown form on which these characteristics rest."""
    references = tuple(each for name in names for each in problem.model.characteristics[name].references)
    return [feature for feature in measured_features(problem, references) if feature in problem.unknown_forms]


def warn_of_gaps(problem: Problem, findings: Mapping[str, Finding]) -> None:
    """Warn where the task has left out something that matters, without saying that it means to."""
    if problem.only:
        return
    _warn_of_temperature(problem, findings)
    for name in findings:
        _warn_of_form(problem, name)


def _warn_of_temperature(problem: Problem, findings: Mapping[str, Finding]) -> None:
    instrument = problem.instrument
    if not isinstance(instrument, ThermalInstrument) or not (strain := instrument.strain_left_out):
        return
    sensitivities = strain_sensitivities(problem)
    for name, finding in findings.items():
        if (u := strain * sensitivities[name]) > _MATTERS * finding.u > 0:
            unit = result_unit(problem.model.characteristics[name].dimension)
            size = length_text(u, ".2g", small=True) if unit.symbol == "mm" else f"{unit.factor * u:.2g}"
            problem.messages.warn(
                "temperature-left-out",
                f"the uncertainty of the part's temperature or expansion is not in U, and in an ordinary measuring "
                f"room would add a u of {size}; give `temperature` and `material`, or {_TO_ASSUME}",
                characteristic=name,
            )


def _warn_of_form(problem: Problem, name: str) -> None:
    model = problem.model
    characteristic, extreme = model.characteristics[name], extreme_features(problem, name)
    if characteristic.of_probed_points:
        return
    for feature in dict.fromkeys([*extreme, *own_features(problem, name)]):
        surface = model.probing.surfaces[feature]
        if surface.feature.form is not None or surface.feature.form_choice is not None:
            continue
        count, enough = len(surface.points), _DENSE if feature in extreme else ENOUGH_POINTS
        if has_surface(surface.element) and count < enough[surface.feature.shape]:
            problem.messages.warn(
                "form-of-probed-points",
                f"its results are those of its {count} probed points, and the surface's may be worse; "
                f"give its `form`, or {_TO_ASSUME}",
                feature=feature,
            )
