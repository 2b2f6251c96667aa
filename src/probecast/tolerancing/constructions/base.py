"""What the constructions share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

from probecast.arrays import Floats
from probecast.geometry.element import Criterion, Element, Shape
from probecast.tolerancing.part import Part


@dataclass(frozen=True)
class Constructed(ABC):
    """An element fitted to points that follow from `references`."""

    references: tuple[str, ...]

    @abstractmethod
    def shape(self, part: Part) -> Shape:
        """What it gives. Refuses features that do not suit."""

    @abstractmethod
    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        """Its points (runs, n, 3), from the least-squares features or from their outer tangents."""

    def is_surface(self, part: Part) -> bool:
        """Whether its points lie on the material, so that a datum can touch them."""
        return False

    def outward(self, part: Part) -> Floats | None:
        """The direction (3,) out of the material, where it is known."""
        return None

    def normal(self, part: Part) -> Floats | None:
        """The direction in which a line's deviations count, or None for an axis."""
        return self.outward(part)

    def points(self, part: Part, name: str) -> Floats:
        self.shape(part)
        return self.derived(part, name, False)

    def element(self, part: Part, name: str, criterion: Criterion) -> Element:
        key = ("constructed", name, criterion)
        return part.fitted(key, self.shape(part), part.points(name), criterion, normal=self.normal(part))

    def associated(self, part: Part, name: str, key: Hashable, tangent: bool, **held: Floats) -> Element:
        """Its element as a datum, `held` to a `direction` or `perpendicular_to` one."""
        points = self.derived(part, name, True) if tangent else part.points(name)
        return part.fitted(key, self.shape(part), points, "least-squares", **held)


def construction_of(part: Part, name: str) -> Constructed | None:
    found = part.layout.constructions.get(name)
    return found if isinstance(found, Constructed) else None
