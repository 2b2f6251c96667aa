"""The classic uncertainty budget of the GUM: a table of inputs that can be checked by hand."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Input:
    name: str  # as in "x_AB"
    value: float
    u: float
    sensitivity: float
    contribution: float  # sensitivity times u


@dataclass(frozen=True)
class EssentialPoint:
    label: str
    feature: str
    position: tuple[float, float, float]


@dataclass(frozen=True)
class InputTable:
    """The budget of one length. A position has one table for each of its distances."""

    title: str
    formula: str  # the variant that was taken
    value: float
    u: float
    inputs: tuple[Input, ...]
    points: tuple[EssentialPoint, ...]
    variants: Mapping[str, float]  # every formula that was evaluated, with its u
    cross_terms: float = 0.0  # what correlated inputs add to the variance, in mm²
