"""A task made ready for any method: its measurement model, and the error sources that are on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from probecast.errors import InputError, argument, located
from probecast.instruments import faceting_source
from probecast.instruments.form_source import NAME, FormSource, form_source
from probecast.instruments.instrument import Instrument, check_selectors, selects
from probecast.instruments.own_source import set_up_own
from probecast.instruments.source import Source
from probecast.messages import Messages
from probecast.methods.task import Task
from probecast.methods.unknown_forms import UnknownForm, unknown_forms
from probecast.progress import announce
from probecast.tolerancing.model import MeasurementModel, build_model
from probecast.tolerancing.terms import Term


@dataclass(frozen=True)
class Problem:
    task: Task
    instrument: Instrument
    model: MeasurementModel
    sources: tuple[Source, ...]  # the instrument's, and the facets of a nominal mesh
    terms: Mapping[str, Mapping[str, Term]]  # by characteristic, then by their names in the budget
    only: tuple[str, ...]
    form: FormSource | None = None  # where a feature has a form model, even if `only` switches it off
    unknown_forms: Mapping[str, UnknownForm] = field(
        default_factory=dict
    )  # by feature, as far as they are on
    acting_sources: tuple[Source, ...] = ()  # all that acted on the measured points, whichever are on

    @property
    def sparse_features(self) -> dict[str, UnknownForm]:
        """The features of unknown form whose points are too few to stand for the surface."""
        return {name: each for name, each in self.unknown_forms.items() if not each.sampling.is_dense}

    @property
    def all_sources(self) -> tuple[Source, ...]:
        """The instrument's and the form, as far as they are on."""
        on = self.form and (not self.only or _any(self.only, self.form.name, self.form.systematic))
        return (*self.sources, self.form) if self.form and on else self.sources

    @property
    def messages(self) -> Messages:
        return self.model.setup.messages


def build_problem(
    task: Task,
    only: tuple[str, ...] = (),
    *,
    with_sources: bool = True,
    with_form: bool = True,
    warns: bool = True,
) -> Problem:
    """Evaluate the measured points and set the instrument's sources up for them."""
    instrument = task.instrument
    if instrument is None:
        raise InputError('no instrument is given; add an [instrument] table, or an MPE such as "1.8 + L/300"')
    correction = instrument.correction(task.placement)
    with located("instrument"):
        features = correction.applied(task.features)
    earlier = (*instrument.standing(), *task.messages, *correction.messages)
    model = build_model(
        features, task.characteristics, task.placement, lenient=task.lenient, warns=warns, earlier=earlier
    )
    messages = model.setup.messages

    unknown = unknown_forms(model) if instrument.separates_noise else {}
    acting: list[Source] = []
    if warns:  # a simulated measurement says nothing
        announce("Error sources")
    if with_sources or unknown:  # an unknown form is inferred against the instrument's errors
        with located("instrument"):
            own = instrument.sources(model.probing, messages if with_sources else Messages())
            acting = switched(instrument, own)
        acting += [set_up_own(source, model.probing) for source in task.own_sources]
    form = form_source(model, acting) if with_sources and with_form else None
    sources: list[Source] = []
    if with_sources:
        # A mesh's facets are an error of the nominal, so they have not acted on the measured points.
        with located("instrument"):
            of_nominal = _switched(instrument, faceting_source.faceting_sources(model.probing))
        sources = [*acting, *of_nominal]
    terms = {
        name: {f"terms.{key}": term for key, term in characteristic.terms.items()}
        for name, characteristic in model.characteristics.items()
    }
    if only:
        with located(argument("only")):
            names = [source.name for source in sources] + [key for each in terms.values() for key in each]
            check_selectors(only, [*names, NAME] if form or unknown else names)
        unknown = unknown if _any(only, NAME, True) else {}
        sources = [source for source in sources if _any(only, source.name, source.systematic)]
        terms = {
            name: {key: term for key, term in each.items() if _any(only, key, term.systematic)}
            for name, each in terms.items()
        }
        messages.warn(
            "sources-switched-off",
            f"only {', '.join(only)} is switched on, so U is not the whole uncertainty",
        )
    elif with_sources and all(source.remedy for source in acting) and not any(terms.values()):
        raise InputError(
            "no error source is given, so U would be zero; give at least an mpe", key="instrument"
        )
    return Problem(task, instrument, model, tuple(sources), terms, only, form, unknown, tuple(acting))


def _any(selectors: tuple[str, ...], name: str, systematic: bool) -> bool:
    return any(selects(selector, name, systematic) for selector in selectors)


def switched(instrument: Instrument, sources: list[Source]) -> list[Source]:
    """Apply the instrument's `off`, `random` and `systematic`."""
    known = [*instrument.source_names, faceting_source.NAME, *(source.name for source in sources)]
    for key in ("off", "random", "systematic"):
        with located(key):
            check_selectors(getattr(instrument, key), known)
    return _switched(instrument, sources)


def _switched(instrument: Instrument, sources: list[Source]) -> list[Source]:
    kept = []
    for source in sources:
        against = instrument.random if source.systematic else instrument.systematic
        if _any(against, source.name, source.systematic):
            source = replace(source, systematic=not source.systematic)
        if not _any(instrument.off, source.name, source.systematic):
            kept.append(source)
    return kept
