"""Formulae in the difference vectors between essential points, which can be printed and evaluated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats

Pair = tuple[str, str]
Values = Mapping[Pair, Floats]  # each (..., 3), and complex while being differentiated


@dataclass(frozen=True)
class Difference:
    """The vector from one labelled point to another."""

    start: str
    end: str

    def __str__(self) -> str:
        return self.start + self.end

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return ((self.start, self.end),)

    def of(self, values: Values) -> Floats:
        if (self.start, self.end) in values:
            return values[self.start, self.end]
        return -values[self.end, self.start]  # BA and AB are one set of inputs


@dataclass(frozen=True)
class Cross:
    left: "Vector"
    right: "Vector"

    def __str__(self) -> str:
        return f"{bracketed(self.left)} × {bracketed(self.right)}"

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return self.left.pairs + self.right.pairs

    def of(self, values: Values) -> Floats:
        return np.cross(self.left.of(values), self.right.of(values))


@dataclass(frozen=True)
class Given:
    """A direction that is not measured, and so has no uncertainty."""

    direction: Floats
    pairs: tuple[Pair, ...] = ()

    def __str__(self) -> str:
        return "({:zg}, {:zg}, {:zg})".format(*self.direction.round(4))

    def of(self, values: Values) -> Floats:
        return self.direction


Vector = Difference | Cross | Given


def bracketed(vector: Vector) -> str:
    return f"({vector})" if isinstance(vector, Cross) else str(vector)


def length(vector: Floats) -> Floats:
    """The Euclidean length, without the conjugate that would spoil a complex-step derivative."""
    lengths: Floats = np.sqrt((vector * vector).sum(axis=-1, keepdims=True))
    return lengths


def normals(a: str, b: str, c: str) -> tuple[Vector, ...]:
    """The three ways to write the normal of the plane through three points."""
    return tuple(Cross(Difference(p, q), Difference(p, r)) for p, q, r in ((a, b, c), (b, a, c), (c, a, b)))
