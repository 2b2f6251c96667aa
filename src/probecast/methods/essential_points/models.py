"""The measurement models of Wojtyła et al. (2023), each as the list of its equivalent variants.

Every variant gives a vector whose length is the measurand. That vector is smooth where the length is not,
so a distance of zero needs no offset.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.methods.essential_points.vectors import (
    Cross,
    Difference,
    Pair,
    Values,
    Vector,
    length,
    normals,
)


@dataclass(frozen=True)
class Variant:
    """One way to write a length in difference vectors."""

    formula: str
    vectors: tuple[Vector, ...]
    offset: Callable[..., Floats]  # from the values of `vectors`, in their order

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The difference vectors that are inputs: each once, however often the formula uses it."""
        found: dict[frozenset[str], Pair] = {}
        for vector in self.vectors:
            for pair in vector.pairs:
                found.setdefault(frozenset(pair), pair)
        return tuple(found.values())

    def of(self, values: Values) -> Floats:
        """The vector whose length is the measurand, for these values of the difference vectors."""
        return self.offset(*(vector.of(values) for vector in self.vectors))


Model = tuple[Variant, ...]


def _height(offset: Floats, normal: Floats) -> Floats:
    height: Floats = (offset * normal).sum(axis=-1, keepdims=True) / length(normal)
    return height


def _radial(offset: Floats, axis: Floats) -> Floats:
    return np.cross(offset, axis) / length(axis)


def _circumdiameter(first: Floats, second: Floats, third: Floats, normal: Floats) -> Floats:
    return length(first) * length(second) * length(third) / length(normal)


def point_point(a: str, b: str) -> Model:
    return (Variant(f"|{a}{b}|", (Difference(a, b),), lambda offset: offset),)


def off_axis(s: str, anchors: Sequence[str], directions: Sequence[Vector]) -> Model:
    """The distance of `s` from a line that holds all `anchors`, with its direction written in several ways."""
    return tuple(
        Variant(f"|{p}{s} × unit({axis})|", (Difference(p, s), axis), _radial)
        for p in anchors
        for axis in directions
    )


def point_line(s: str, a: str, b: str) -> Model:
    return off_axis(s, (a, b), [Difference(a, b)])


def over_plane(s: str, anchors: Sequence[str], directions: Sequence[Vector]) -> Model:
    """The distance of `s` from a plane that holds all `anchors`, with its normal written in several ways."""
    return tuple(
        Variant(f"|{p}{s} · unit({normal})|", (Difference(p, s), normal), _height)
        for p in anchors
        for normal in directions
    )


def point_plane(s: str, a: str, b: str, c: str) -> Model:
    return over_plane(s, (a, b, c), normals(a, b, c))


def line_line(a: str, b: str, c: str, d: str) -> Model:
    """The shortest distance between the skew lines AB and CD."""
    normal = Cross(Difference(a, b), Difference(c, d))
    return over_plane(c, (a, b), [normal]) + over_plane(d, (a, b), [normal])


def diameter(a: str, b: str, c: str) -> Model:
    """The diameter |AB| |AC| |BC| / |AB × AC| of the circle through three points. All three sides are inputs."""
    sides = (Difference(a, b), Difference(a, c), Difference(b, c))
    product = " ".join(f"|{side}|" for side in sides)
    return tuple(
        Variant(f"{product} / |{normal}|", (*sides, normal), _circumdiameter) for normal in normals(a, b, c)
    )
