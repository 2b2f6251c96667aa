"""The numbers of a QIF model's geometry, in millimetres and in the part's coordinates."""

import base64
from dataclasses import dataclass, field, replace
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.cad.charts import Spindle
from probecast.errors import InputError
from probecast.formats.qif.document import LARGEST_NUMBER, Document, label, numbers, vector
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import norm, reject, unit

_ORTHONORMAL = 1e-6  # what rounding may leave of a rotation's axes
_LARGEST_SCALE = 1e9


def name_of(element: Element) -> str:
    """How faces, edges and annotations are named."""
    return "#" + element.get("id", "").strip()


def is_set(element: Element, attribute: str, default: str = "false") -> bool:
    return element.get(attribute, default).strip().lower() in ("true", "1")


@dataclass(frozen=True)
class Space:
    """Reads the children of elements that belong to one entry of the document, which its errors name."""

    document: Document
    entry: Element
    placement: Transform = field(default_factory=Transform.identity)
    dimensions: int = 3  # with 2, the numbers are a surface's parameters, which have no unit

    def within(self, entry: Element) -> "Space":
        """The space of an entry inside this one, with that entry's own transform."""
        reference = entry.find("Transform/Id")
        if reference is None:
            return replace(self, entry=entry)
        transform = self.document.target(entry, reference, "Transform")
        rows = [vector(transform, f"Rotation/{axis}Direction") for axis in "XYZ"]
        axes = np.array(
            [default if row is None else row for row, default in zip(rows, np.eye(3), strict=True)]
        )
        if np.abs(axes @ axes.T - np.eye(3)).max() > _ORTHONORMAL or np.linalg.det(axes) < 0:
            raise InputError(f"{label(transform)} is no rotation")
        origin = self.document.point(transform, "Origin")
        outer = self.placement
        moved = outer.origin if origin is None else outer.origin + origin @ outer.axes
        return replace(self, entry=entry, placement=Transform(moved, axes @ outer.axes))

    def fault(self, cause: str) -> InputError:
        return InputError(f"{label(self.entry)}: {cause}")

    def child(self, owner: Element, path: str) -> Element:
        found = owner.find(path)
        if found is None:
            raise self.fault(f"it has no {path}")
        return found

    def scale(self, element: Element) -> float:
        """Millimetres in one of the element's numbers."""
        return self.document.scale(element) / self._enlargement if self.dimensions == 3 else 1.0

    @cached_property
    def _enlargement(self) -> float:
        """A file may hold the lengths of its product and of its features, and no others, at a scale."""
        stated = self.document.root.find("Product/Header/ScaleCoefficient")
        if stated is None or self.entry.tag.startswith("FeatureZone"):
            return 1.0
        coefficient = float(numbers(stated, self.document.root, 1)[0])
        if not 1 / _LARGEST_SCALE <= coefficient <= _LARGEST_SCALE:
            raise InputError(f"its ScaleCoefficient of {coefficient:g} cannot be used")
        return coefficient

    def attribute(self, owner: Element, name: str, count: int, default: str = "") -> Floats:
        holder = Element(name)
        holder.text = owner.get(name, default)
        return numbers(holder, self.entry, count)

    def array(self, owner: Element, path: str, width: int = 1, binary: str = "<f8") -> Floats:
        """The numbers (n, width) at `path` as they stand, whether they are written out or in Base64."""
        coded = owner.find(f"{path}Binary")
        if coded is None:
            element = self.child(owner, path)
            values = numbers(element, self.entry, len((element.text or "").split()))
        else:
            try:
                data = base64.b64decode("".join((coded.text or "").split()), validate=True)
                values = np.frombuffer(data, binary).astype(float)
            except ValueError:
                raise self.fault(f"{coded.tag} is not Base64, or is cut short") from None
        if not len(values) or len(values) % width or not (np.abs(values) <= LARGEST_NUMBER).all():
            raise self.fault(f"{path} should hold rows of {width} usable numbers")
        return values.reshape(-1, width)

    def number(self, owner: Element, path: str) -> float:
        return float(numbers(self.child(owner, path), self.entry, 1)[0])

    def length(self, owner: Element, path: str) -> float:
        return self.number(owner, path) * self.scale(self.child(owner, path))

    def angles(self, owner: Element, path: str) -> Floats:
        """The two ends of a sweep, which always goes in the positive direction."""
        element = self.child(owner, path)
        first, last = numbers(element, self.entry, 2) * self.document.scale(element, "Angular")
        return np.array([first, last if last > first else first + 2 * np.pi - (first - last) % (2 * np.pi)])

    def turned(self, vectors: Floats) -> Floats:
        return vectors @ self.placement.axes if self.dimensions == 3 else vectors

    def vectors(self, owner: Element, path: str) -> Floats:
        """Displacements (n, d), which have a unit of length."""
        element = owner.find(path)
        return self.turned(self.array(owner, path, self.dimensions)) * self.scale(
            owner if element is None else element
        )

    @property
    def origin(self) -> Floats:
        return self.placement.origin if self.dimensions == 3 else np.zeros(2)

    def points(self, owner: Element, path: str) -> Floats:
        return self.origin + self.vectors(owner, path)

    def vector(self, owner: Element, path: str) -> Floats:
        element = self.child(owner, path)
        return self.turned(numbers(element, self.entry, self.dimensions)) * self.scale(element)

    def point(self, owner: Element, path: str) -> Floats:
        return self.origin + self.vector(owner, path)

    def direction(self, owner: Element, path: str) -> Floats:
        given = self.vector(owner, path)
        if not norm(given) > 0:
            raise self.fault(f"its {path} has no length")
        return unit(given)

    def spindle(self, owner: Element, origin: str, axis: str, start: str) -> Spindle:
        """The axis of revolution at these paths."""
        along = self.direction(owner, axis)
        across = reject(self.direction(owner, start), along)
        if not norm(across) > _ORTHONORMAL:
            raise self.fault(f"its {start} lies along its axis")
        return Spindle(self.point(owner, origin), along, unit(across))
