"""One batch of runs of the part: its points, the elements fitted to them, and features constructed from those.

The measured points are evaluated first. Every discrete choice, such as the sign of an axis or the points that
lie opposite each other, is made then and kept for all runs, so that a value does not jump from run to run.

What is kept is found by a key. The key of a fact about features, such as a fit or a datum frame, holds their
names, and all characteristics share it. What a characteristic decides for itself has the key that
`Characteristic.own_key` derives from its fields.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, Unpack, get_args

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.geometry.conditioning import weakness
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.vectors import dot
from probecast.messages import Messages, Subject
from probecast.tolerancing.feature import Feature, Side, StatedSize
from probecast.tolerancing.filters import PreparedFilter
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import Surface, chord_warning, require_converged

T = TypeVar("T")


@dataclass(frozen=True)
class PartSetup:
    """What all batches share. The measured batch fills `choices` and `messages`; the runs only read."""

    probing: Probing
    constructions: Mapping[str, "Construction"]
    filters: Mapping[str, PreparedFilter]
    messages: Messages = field(default_factory=Messages)
    choices: dict[Hashable, Any] = field(default_factory=dict)
    warns: bool = True  # without it, the checks of the fits are left out, which simulated parts do not need
    thorough: bool = True  # whether minimax fits try further starts, or only go as far as those of runs do
    sampled: frozenset[str] = frozenset()  # the features whose points are dense samples of a smooth surface


def element_key(name: str, criterion: Criterion) -> Hashable:
    """The key of a feature's element, fitted without constraints from other features."""
    return "element", name, criterion


class Part:
    """The features of the part in a batch of runs, each computed when it is first asked for.

    The measured points are a batch of one, so they and the runs take the same path. A fault raises
    InputError in the measured batch, and gives NaN in a run.
    """

    def __init__(self, setup: PartSetup, batch: Floats, *, measured: bool = False) -> None:
        self.setup = setup
        self.batch = batch
        self.measured = measured
        self.runs = len(batch)
        self._memo: dict[Hashable, Any] = {}

    def memo(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute`, which is called only once in this batch for each `key`."""
        if key not in self._memo:
            self._memo[key] = compute()
        result: T = self._memo[key]
        return result

    def remember(self, key: Hashable, result: object) -> None:
        """Keep what `memo` would compute for `key`."""
        self._memo[key] = result

    def criteria_of(self, name: str) -> tuple[Criterion, ...]:
        """The criteria by which the feature's element has been asked for in this batch."""
        return tuple(each for each in get_args(Criterion) if element_key(name, each) in self._memo)

    def once(self, key: Hashable, choose: Callable[[], T]) -> T:
        """What `choose` gave in the measured batch. Runs never call it. Key and choice must be picklable."""
        if self.measured and key not in self.setup.choices:
            self.setup.choices[key] = choose()
        choice: T = self.setup.choices[key]
        return choice

    def note(self, code: str, text: str, **subject: Unpack[Subject]) -> None:
        if self.measured:
            self.setup.messages.note(code, text, **subject)

    def warn(self, code: str, text: str, **subject: Unpack[Subject]) -> None:
        if self.measured:
            self.setup.messages.warn(code, text, **subject)

    def surface(self, name: str) -> Surface | None:
        """The prepared surface of a measured feature; None for a constructed one."""
        return self.setup.probing.surfaces.get(name)

    def shape(self, name: str) -> Shape:
        surface = self.surface(name)
        return self.element(name).shape if surface is None else surface.feature.shape

    def require(self, name: str, *shapes: Shape) -> Shape:
        """The feature's shape, which must be one of `shapes`."""
        if (shape := self.shape(name)) not in shapes:
            raise InputError(f"feature {name!r} is a {shape}, but this takes a {' or a '.join(shapes)}")
        return shape

    def side(self, name: str) -> Side:
        """Whether a round feature is a bore or a shaft, where the result depends on it."""
        surface = self.surface(name)
        if surface is None or surface.side is None:
            raise InputError(f'feature {name!r} needs side = "inner" or "outer", or points with normals')
        return surface.side

    def points(self, name: str) -> Floats:
        """(runs, n, 3), filtered where the feature has a filter. Do not write to them."""
        return self.memo(("points", name), lambda: self._points(name))

    def element(self, name: str, criterion: Criterion = "least-squares") -> Element:
        """The feature's associated element."""
        key = element_key(name, criterion)
        if name in self.setup.constructions:
            return self.memo(key, lambda: self._constructed(name, criterion))
        return self.constrained(key, name, criterion)

    def constrained(self, key: Hashable, name: str, criterion: Criterion, **constraints: Any) -> Element:
        """The feature's element with its `direction` given, or `perpendicular_to` one. `key` names this use."""
        surface = self.surface(name)
        if surface is None:
            return self.fitted(key, self.shape(name), self.points(name), criterion, **constraints)
        return self.memo(key, lambda: self._associated(key, name, surface, criterion, constraints))

    def fitted(
        self, key: Hashable, shape: Shape, points: Floats, criterion: Criterion, **options: Any
    ) -> Element:
        """The element that fits any `points` (runs, n, 3). Each run starts from the measured batch's fit."""

        def run(start: Element | None) -> Element:
            return fit(shape, points, criterion, start=start, **options)

        start = self.once(key, lambda: require_converged(run(None)))
        return start if self.measured else self.memo(key, lambda: run(start))

    def _points(self, name: str) -> Floats:
        if name in self.setup.constructions:
            return self.setup.constructions[name].points(self, name)
        points = self.batch[:, self.setup.probing.slices[name]]
        return self.setup.filters[name].apply(points) if name in self.setup.filters else points

    def _constructed(self, name: str, criterion: Criterion) -> Element:
        with located(item(f"feature {name!r}")):
            element = self.setup.constructions[name].element(self, name, criterion)
            return require_converged(element) if self.measured else element

    def _associated(
        self, key: Hashable, name: str, surface: Surface, criterion: Criterion, constraints: dict[str, Any]
    ) -> Element:
        """Fit a measured feature. The measured batch also checks the fit, and keeps it as the runs' start."""
        points = self.points(name)
        if not self.measured:
            return surface.fit(points, criterion, start=self.setup.choices[key], **constraints)
        with located(item(f"feature {name!r}")):
            start = None
            if not constraints:  # the least-squares element need not be searched for again
                start = surface.element if criterion == "least-squares" else self.element(name)
            element = surface.fit(points, criterion, start=start, thorough=self.setup.thorough, **constraints)
            require_converged(element)
        if not constraints and self.setup.warns:
            weak = self.once(("weakness", name), lambda: weakness(surface.element, surface.points))
            if weak:
                self.warn("fit-poorly-determined", weak, feature=name)
        if chord := chord_warning(surface, element, criterion):
            self.warn("fit-spans-chord", chord, feature=name)
        if element.shape != "cone" and dot(element.direction, surface.element.direction)[0] < 0:
            element = element.flipped()
        self.setup.choices[key] = element
        return element


@dataclass(frozen=True)
class Construction(ABC):
    """A feature that is derived from the features `references`, anew in every run.

    A subclass derives points, such as centres or mid-points, and the element is fitted to those.
    """

    references: tuple[str, ...]
    size: StatedSize = field(default=StatedSize(), kw_only=True)

    @abstractmethod
    def shape(self, part: Part) -> Shape:
        """The shape of the constructed element. Raises InputError if the references do not suit."""

    @abstractmethod
    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        """Its points (runs, n, 3), from the least-squares features or from their outer tangents."""

    def is_surface(self, part: Part) -> bool:
        """Whether its points lie on the material, so that a datum can touch them."""
        return False

    @property
    def opposed(self) -> tuple[str, str] | None:
        """Two faces that are taken to be probed from opposite sides, unless their normals are given."""
        return None

    @property
    def tangent_members(self) -> tuple[str, ...]:
        """The features whose own outer tangent elements make its own."""
        return self.references

    def why_no_tangent(self, part: Part) -> str | None:
        """Why it has no outer tangent element, apart from what is wrong with its `tangent_members`."""
        return None

    def outward(self, part: Part) -> Floats | None:
        """The direction (3,) out of the material, where it is known."""
        return None

    def normal(self, part: Part) -> Floats | None:
        """The direction in which a line's deviations count, or None for an axis."""
        return self.outward(part)

    def points(self, part: Part, name: str) -> Floats:
        """Its points (runs, n, 3) as a toleranced feature."""
        self.shape(part)  # checks the references
        return self.derived(part, name, tangent=False)

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        """Its element as a toleranced feature."""
        key = ("constructed", name, criterion)
        return part.fitted(key, self.shape(part), part.points(name), criterion, normal=self.normal(part))

    def associated(self, part: Part, name: str, key: Hashable, tangent: bool, **held: Floats) -> Element:
        """Its element as a datum, `held` to a `direction` or `perpendicular_to` one."""
        points = self.derived(part, name, tangent=True) if tangent else part.points(name)
        return part.fitted(key, self.shape(part), points, "least-squares", **held)


def construction_of(part: Part, name: str) -> Construction | None:
    """How the feature is constructed; None for a measured one."""
    return part.setup.constructions.get(name)


Features = Mapping[str, Feature | Construction]
