"""The stand-ins of one part: for each feature, synthetic points with its geometry, its sampling and its form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.results.sampling import FeatureSampling, Origin, SamplingFact
from probecast.schema import parse
from probecast.shown_units import length_text
from probecast.simulation.blocks import stream
from probecast.tasks.features.point_list import PointFeature
from probecast.tasks.reported.deviations import with_form
from probecast.tasks.reported.geometry import Geometry, in_same_place, without_place
from probecast.tasks.reported.given import OF_SURFACE, GivenSampling
from probecast.tasks.reported.outline import Known, Outline
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.processes import PROCESSES, FormChoice, tolerance_factor
from probecast.tolerancing.surface import prepare_surface

MAX_POINTS = 1_000_000  # of all stand-ins together
# What few points let one infer depends on the form that they happen to show, so several are drawn.
_FORMS, _MOST_WITH_LUCK = 8, 1000
_LARGEST_FORM = 0.1  # of a feature's size: more is no form of that shape


class FaultySampling(Exception):
    """A fault in the user's `sampling`. It ends the work, while one in a feature only skips what rests on that."""

    def __init__(self, error: InputError) -> None:
        super().__init__(error)
        self.error = error


@dataclass(frozen=True)
class StandIn:
    feature: Feature
    sampling: FeatureSampling
    form: float  # the range of its deviations
    other_forms: Floats  # (forms, n, 3): what moves its points to other forms of the same size

    @property
    def table(self) -> dict[str, Any]:
        """Its points as a task's table, for whatever is set up on them before the task is."""
        feature = self.feature
        table: dict[str, Any] = {"shape": feature.shape, "points": feature.points, "units": "mm"}
        if feature.side is not None:
            table["side"] = feature.side
        return table if feature.normal is None else table | {"normal": tuple(feature.normal.tolist())}


class StandIns:
    """Lays each stand-in when it is first asked for.

    `in_file` is what the file says of its features, by name. `process` is the task's `form`. A stand-in depends on
    its name, and not on the seed: it is a part of the task, as measured points would be.
    """

    def __init__(
        self,
        in_file: Mapping[str, Known],
        given: GivenSampling,
        geometry: Geometry | None,
        process: FormChoice | None,
    ) -> None:
        self.in_file, self.given, self.geometry = dict(in_file), given, geometry
        self.laid: dict[str, StandIn] = {}
        self.kept: set[str] = set()  # the features whose profile has the geometry's own points
        self.counterparts: dict[str, str] = {}  # in the geometry, where a feature has another name there
        self._process = process
        self._places: Floats = np.array([each.centre for each in in_file.values() if each.centre is not None])
        try:
            given.check_names({*in_file, *(geometry.task.features if geometry else ())})
        except InputError as error:
            raise FaultySampling(error) from None

    def lay(self, name: str) -> StandIn:
        """Raises InputError with the reason if the feature can have no stand-in."""
        if name not in self.laid:
            outline = Outline(self._sources(name), self._places)
            self._count(math.prod(outline.pattern.counts))
            points = outline.patch.points(outline.pattern, inner=outline.side == "inner")
            if len(points) < (fewest := FEWEST_POINTS[outline.shape]):
                raise InputError(
                    f"it has {len(points)} points, and a {outline.shape} takes at least {fewest}"
                )
            self.laid[name] = self._formed(name, outline, self._feature(name, outline, points))
        return self.laid[name]

    def keep(self, name: str) -> str:
        """The name of a further stand-in with the geometry's own points, to which a profile's nominals belong.

        It serves the profile alone, since those points may be many more than were probed.
        """
        assert self.geometry is not None
        feature, known = self.geometry.feature(name), self.geometry.known(name)
        assert feature is not None and known is not None
        count, copy = len(feature.points), f"{name} (profile)"
        if name not in self.kept:
            self._count(count)
            self.kept.add(name)
            origin: Origin = "geometry" if known.count or feature.shape == "point" else "assumed"
            facts = {
                "count": SamplingFact(value=count, origin=origin, text=str(count)),
                "layout": SamplingFact(value="geometry", origin=origin, text="as in the geometry"),
            }
            kept = replace(feature, nominal=None, perfect=False, notes=())
            self.laid[copy] = StandIn(
                kept, FeatureSampling(shape=feature.shape, facts=facts), 0.0, np.zeros((0, count, 3))
            )
        return copy

    def _count(self, more: int) -> None:
        if sum(len(each.feature.points) for each in self.laid.values()) + more > MAX_POINTS:
            raise InputError(f"the features have more than the limit of {MAX_POINTS:,} points in all")

    def _sources(self, name: str) -> list[tuple[Origin, Known]]:
        """What is known of a feature, from what counts most to what counts least."""
        stated = self.in_file.get(name, Known())
        drawn = self.geometry.known(self.counterparts.get(name, name)) if self.geometry else None
        own = self.given.features.get(name)
        shape = (own and own.shape) or stated.shape or (drawn and drawn.shape)
        if not shape:
            raise InputError("the file does not give its shape; give that in `geometry` or `sampling`")
        sources: list[tuple[Origin, Known]] = [("file", stated)]
        if drawn is not None:
            if drawn.shape != shape:
                raise InputError(f"it is a {shape}, but a {drawn.shape} in the geometry")
            sources.append(("geometry", drawn if in_same_place(stated, drawn) else without_place(drawn)))
        for key, known in self._given(name, shape).items():
            sources.insert(0 if key.startswith("features.") else len(sources), ("sampling", known))
        return sources

    def _given(self, name: str, shape: Shape) -> dict[str, Known]:
        found = {}
        try:
            for key, table in self.given.tables(name, shape).items():
                with located(self.given.place), located(key):
                    for foreign in table.foreign_keys(shape) if key != "defaults" else ():
                        raise InputError(f"a {shape} has no {foreign}")
                    found[key] = known = table.known(shape)
                    if known.count and known.count < FEWEST_POINTS[shape]:
                        raise InputError(
                            f"a {shape} takes at least {FEWEST_POINTS[shape]} points", key="sampling"
                        )
        except InputError as error:
            raise FaultySampling(error) from None
        return found

    def _feature(self, name: str, outline: Outline, points: Floats) -> Feature:
        """The feature with perfect points, and with what the user or the geometry says of its surface."""
        normal = None if outline.normal is None else tuple(outline.normal.tolist())
        table = {
            "shape": outline.shape,
            "points": points,
            "units": "mm",
            "side": outline.side,
            "normal": normal,
        }
        tables = self.given.tables(name, outline.shape)
        for key, given in reversed(tables.items()):
            is_foreign = outline.shape == "point" and key == "defaults"
            own = given.model_fields_set.intersection(("stylus", "roughness") if is_foreign else OF_SURFACE)
            table |= {each: getattr(given, each) for each in own}
        try:
            with located(self.given.place), located(next(iter(tables), "")):
                feature = parse(PointFeature, table, self.given.context).find(self.given.context, None)
        except InputError as error:
            if tables:
                raise FaultySampling(error) from None
            raise InputError(error.cause) from None
        drawn = self.geometry.feature(self.counterparts.get(name, name)) if self.geometry else None
        if drawn is not None:
            styli = drawn.styli[:1] if len(set(drawn.styli)) == 1 else ()
            feature = replace(
                feature, styli=feature.styli or styli, roughness=feature.roughness or drawn.roughness
            )
            if "form" not in table and (drawn.form or drawn.form_choice != "unknown"):
                feature = replace(feature, form=drawn.form, form_choice=drawn.form_choice)
        return replace(feature, assumed_mm=False)

    def _formed(self, name: str, outline: Outline, feature: Feature) -> StandIn:
        surface, forms = prepare_surface(feature), feature.points[None]
        if has_surface(surface.element):
            size, rng = (
                self._size_of_form(name, outline, feature),
                stream(0, f"stand-in of {name}", 0),
            )
            count = _FORMS if feature.form is None and len(feature.points) <= _MOST_WITH_LUCK else 1
            forms = np.array([with_form(surface, rng, **size) for _ in range(count)])
        formed = replace(feature, points=forms[0])
        sampling = FeatureSampling(shape=outline.shape, facts=outline.facts)
        return StandIn(formed, sampling, float(prepare_surface(formed).element.form[0]), forms[1:] - forms[0])

    def _size_of_form(self, name: str, outline: Outline, feature: Feature) -> dict[str, float]:
        """The keywords of `with_form`. The fact is stated in the outline."""
        size = 2 * outline.patch.radius or math.hypot(*outline.patch.sides)
        width, origin = outline.first("form")
        if width is not None:
            if not 0 <= width <= _LARGEST_FORM * size:
                raise InputError(
                    f"its form of {length_text(width)} does not suit its size of {length_text(size)}"
                )
            outline.state("form", width, origin, length_text(width, small=True))
            return {"width": width}
        if feature.form is not None:
            is_given = any(each.form for each in self.given.tables(name, outline.shape).values())
            text = f"{length_text(feature.form.sigma, '.2g', small=True)} rms, by its model"
            outline.state("form", feature.form.sigma, "sampling" if is_given else "geometry", text)
            return {}
        choice = next((each for each in (feature.form_choice, self._process) if each in PROCESSES), "unknown")
        # The prior reaches beyond what the points show. So this is the rms of all sizes up to its largest.
        rms = PROCESSES[choice].largest / math.sqrt(3) * tolerance_factor(size)
        surfaces = "machined" if choice == "unknown" else choice
        outline.state(
            "form", rms, "assumed", f"{length_text(rms, '.2g', small=True)} rms, as on {surfaces} surfaces"
        )
        return {"rms": rms}
