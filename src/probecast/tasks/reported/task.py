"""The task of a results file without points, whatever its format."""

import datetime
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from probecast.errors import InputError
from probecast.files import File, checksums, folder_of
from probecast.formats.stamps import Stamp
from probecast.instruments.instrument import Instrument
from probecast.instruments.room import Room
from probecast.messages import Messages, listed
from probecast.methods.task import Head, ReportedValue, Unseen
from probecast.schema import ReadContext, parse
from probecast.tasks.build import LoadedTask
from probecast.tasks.document import stamped
from probecast.tasks.reported.geometry import Geometry, in_same_place
from probecast.tasks.reported.given import GivenSampling, read_sampling
from probecast.tasks.reported.outline import Known
from probecast.tasks.reported.stand_ins import FaultySampling, StandIns
from probecast.tasks.spec import Conditions, ConditionsTable
from probecast.tolerancing.characteristic import Characteristic, Limits
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction, Features
from probecast.tolerancing.references import dependencies

BY_BONUS = "the file does not give the bonus, datum shift or best fit that may save it; export the points"
NEAR_LIMIT = "the file gives no value for it, and the feature's form may take it beyond a limit"
_MOST_UNMATCHED = 40  # names in a warning
_MOST_REASONS = 10  # in the error of a file of which nothing can be evaluated


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """One value of the file, apart from its features."""

    name: str
    drawn_name: str  # by which the geometry may know it
    rank: int = 0  # among the file's results of that name
    types: Collection[str] | None  # of a task, that it may be; None if the file's word is not known
    reported: ReportedValue
    limits: Limits | None
    nominal: float | None = None  # of a dimension


@dataclass(frozen=True)
class Supplied:
    """What the user gives beside the file."""

    instrument: Instrument | None
    context: ReadContext  # in which the instrument was read
    sampling: GivenSampling
    geometry: Geometry | None
    conditions: ConditionsTable

    @classmethod
    def of(
        cls,
        instrument: Instrument | None,
        context: ReadContext,
        sampling: Any,
        geometry: LoadedTask | None,
        conditions: Conditions | None,
    ) -> "Supplied":
        table = parse(ConditionsTable, dict(conditions or {}))
        drawn = None if geometry is None else Geometry(geometry)
        return cls(instrument, context, read_sampling(sampling), drawn, table)


class ReportedPart:
    """Gathers the characteristics of one part, each with the file's value, or else the reason why it is skipped.

    `in_file` is what the file says of its features, by name.
    """

    def __init__(self, in_file: Mapping[str, Known], supplied: Supplied, messages: Messages) -> None:
        self.supplied, self.conditions, self.messages = supplied, supplied.conditions, messages
        self.stand_ins = StandIns(in_file, supplied.sampling, supplied.geometry, self.conditions.form)
        self.characteristics: dict[str, Characteristic] = {}
        self.values: dict[str, ReportedValue] = {}
        self.constructions: dict[str, Construction] = {}
        self.skipped: dict[str, str] = {}
        self._matched: set[str] = set()  # the names that the geometry has too
        self._mismatches: dict[str, str] = {}  # and those that have another type there

    def add(self, name: str, characteristic: Characteristic, reported: ReportedValue) -> None:
        self.characteristics[name], self.values[name] = characteristic, reported

    def counterpart(self, result: FileResult) -> Characteristic | None:
        """The geometry's characteristic of this name, if there is one. Raises InputError if it has another type."""
        geometry = self.stand_ins.geometry
        found = [] if geometry is None else geometry.named(result.name) or geometry.named(result.drawn_name)
        if not found:
            return None
        match = found[min(result.rank, len(found) - 1)]
        if result.types is not None and match.type not in result.types:
            raise InputError(
                f"it is a {next(iter(result.types))} in the file, but a {match.type} in the geometry"
            )
        return match

    def add_from_geometry(self, result: FileResult, reason: str) -> None:
        """Add a result on the geometry's characteristic of its name. `reason` is why the file's own cannot serve."""
        geometry, stand_ins = self.stand_ins.geometry, self.stand_ins
        if geometry is None:
            raise InputError(reason)
        if (match := self.counterpart(result)) is None:
            raise InputError(f"{reason}; and the geometry has no characteristic of this name")
        characteristic = geometry.plain(match, result.reported.value)
        needed = characteristic.references
        if characteristic.of_probed_points and geometry.feature(needed[0]) is not None:
            needed = characteristic.datum_features
            characteristic = characteristic.model_copy(
                update={"feature": stand_ins.keep(match.own_features[0])}
            )
        for name in dependencies(needed, geometry.task.features):
            feature, known = geometry.task.features[name], geometry.known(name)
            if not isinstance(feature, Feature):
                self.constructions[name] = feature
            elif known is not None and not in_same_place(stand_ins.in_file.get(name, known), known):
                raise InputError(f"feature {name!r} lies elsewhere in the geometry than in the file")
            else:
                stand_ins.lay(name)
        has_more_room = getattr(match, "material", None) or any(getattr(match, "modifiers", ()))
        reported = replace(result.reported, may_conform=BY_BONUS) if has_more_room else result.reported
        limits = {"tolerance": None, "limits": result.limits}
        self.add(result.name, characteristic.model_copy(update=limits), reported)

    def expect(self, result: FileResult) -> None:
        """Match a result with the geometry, before any stand-in is laid. A form is given to its feature there."""
        try:
            match = self.counterpart(result)
        except InputError as reason:
            self._mismatches[result.name] = str(reason)
            return
        if match is None:
            return
        self._matched |= {result.name, result.drawn_name}
        if match.is_form and result.reported.value >= 0:
            name, in_file = match.own_features[0], self.stand_ins.in_file
            known = in_file.get(name, Known())
            in_file[name] = replace(known, form=max(known.form or 0.0, result.reported.value))

    def hides_local_sizes(self, name: str) -> bool:
        """Whether a size lies within its limits, but its feature's form may take a two-point size beyond them.

        Two-point and mating sizes lie within twice the form of the least-squares one.
        """
        characteristic, laid = self.characteristics[name], self.stand_ins.laid
        low, high = characteristic.limits or (None, None)
        form = max((laid[own].form for own in characteristic.own_features if own in laid), default=0.0)
        value = self.values[name].value
        margins = [*(() if low is None else (value - low,)), *(() if high is None else (high - value,))]
        return bool(margins) and 0 <= min(margins) < 2 * round(form, 7)

    def task(
        self, path: File, *, title: str, inputs: Collection[File], in_inches: bool, stamp: Stamp
    ) -> LoadedTask:
        self._require_any()
        table, context, chosen = self.conditions, self.supplied.context, self.supplied.instrument
        is_cautious = table.assume != "nothing"
        head = stamped(Head(), table.date, stamp, self.messages)
        if chosen is not None:
            room = Room(
                temperature=table.temperature,
                expansion=table.material,
                compensated=table.compensated,
                cautious=is_cautious,
            )
            chosen = chosen.on(head.document.date or datetime.date.today()).in_room(room)
        features = self._features(is_cautious)
        if chosen is not None:
            chosen.check_points(
                sum(len(each.points) for each in features.values() if isinstance(each, Feature))
            )
        given, geometry = self.stand_ins.given, self.stand_ins.geometry
        self._warn(features)
        if geometry is not None:
            self._warn_of_unmatched(geometry)
        read = [*inputs, *context.inputs, *given.context.inputs, *(geometry.task.files if geometry else ())]
        laid = {name: each for name, each in self.stand_ins.laid.items() if name in features}
        return LoadedTask(
            features=features,
            characteristics=self.characteristics,
            instrument=chosen,
            name=title,
            path=path if isinstance(path, Path) else None,
            in_inches=in_inches,
            cautious=is_cautious,
            inputs=checksums(read, folder_of(path)),
            messages=(*self.messages, *given.context.messages, *context.messages),
            head=head,
            lenient=True,
            skipped=self.skipped,
            unseen=Unseen(
                self.values,
                {name: each.sampling for name, each in laid.items()},
                {name: each.other_forms for name, each in laid.items()},
            ),
        )

    def _require_any(self) -> None:
        if self.characteristics:
            return
        if not self.skipped:
            raise InputError("the file holds no measured points, and no values of characteristics either")
        first = list(self.skipped.items())[:_MOST_REASONS]
        if self.stand_ins.geometry is None and all(
            each.centre is None for each in self.stand_ins.in_file.values()
        ):
            raise InputError(
                "the file holds results but no measured points, and no geometry of their "
                "features, from which an uncertainty could be predicted; give a task or a model with the same "
                "names as `geometry`, or export it again with the features "
                f"({first[0][0]}: {first[0][1]})"
            )
        reasons = "; ".join(f"{name}: {reason}" for name, reason in first)
        raise InputError(f"no characteristic can be evaluated: {reasons}")

    def _features(self, is_cautious: bool) -> Features:
        """The features that are in use. Those that say nothing of their form get the task's."""
        choice = self.conditions.form or ("unknown" if is_cautious else None)
        found: dict[str, Feature | Construction] = dict(self.constructions)
        for name, stand_in in self.stand_ins.laid.items():
            feature = stand_in.feature
            is_open = feature.form is None and feature.form_choice is None
            found[name] = replace(feature, form_choice=choice) if is_open else feature
        references = [name for each in self.characteristics.values() for name in each.references]
        return {name: found[name] for name in dependencies(references, found)}

    def _warn(self, features: Features) -> None:
        self.messages.warn(
            "no-points-seen",
            "the file holds no points: each value is its own, and U is predicted from the sampling that is shown",
        )
        if unused := [repr(name) for name in self.stand_ins.given.features if name not in features]:
            self.messages.warn(
                "sampling-unused", f"`sampling` is not used for {listed(unused)}, on which no result rests"
            )
        if kept := [repr(name) for name in self.stand_ins.given.features if name in self.stand_ins.kept]:
            self.messages.warn(
                "sampling-unused",
                f"`sampling` is not used for the profile of {listed(kept)}, which has the geometry's points",
            )
        if any(each.type in ("diameter", "width") and each.limits for each in self.characteristics.values()):
            self.messages.warn(
                "local-sizes-unknown",
                "a size is judged by the file's value alone; the two-point sizes and the envelope that the "
                "standards ask for need the points",
            )
        if self.conditions.standard is not None:
            self.messages.warn(
                "standard-not-applied", "`standard` changes no value, since the values are the file's own"
            )

    def _warn_of_unmatched(self, geometry: Geometry) -> None:
        """What is skipped for want of a match is listed with its reason. This says the rest."""
        for name, reason in self._mismatches.items():
            if name not in self.skipped:
                self.messages.warn(
                    "geometry-type-differs", f"{reason}; the file's is taken", characteristic=name
                )
        if missing := geometry.without_result({*self._matched, *self._mismatches}):
            self.messages.warn(
                "geometry-unmatched",
                f"the file has no result for the geometry's {listed(missing, _MOST_UNMATCHED)}",
            )


@contextmanager
def ending_on_faulty_sampling() -> Iterator[None]:
    """Turn a fault in `sampling` into its InputError, outside all that skips a characteristic for one."""
    try:
        yield
    except FaultySampling as fault:
        raise fault.error from None
