"""Uncertainty terms that the user adds to a characteristic, outside the simulation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.schema import NotNegative, Table
from probecast.units import Dimension, quantity

Amount = Annotated[float, NotNegative, WithJsonSchema({"type": ["number", "string"]})]
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
_AMOUNTS = ("u", "half_width", "expanded")


class Term(Table):
    """One input of the budget, in the characteristic's own unit, with a sensitivity of one."""

    u: Amount | None = None
    half_width: Amount | None = None
    expanded: Amount | None = None
    k: float = Field(2.0, ge=0.1, le=100)
    distribution: Literal["normal", "rectangular", "triangular", "arcsine"] = "normal"
    dof: float | None = Field(None, ge=1)
    systematic: bool = True

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if sum(getattr(self, key) is not None for key in _AMOUNTS) != 1:
            raise InputError("give exactly one of u, half_width and expanded")
        if self.half_width is not None and self.distribution == "normal":
            raise InputError('half_width needs a distribution: "rectangular", "triangular" or "arcsine"')
        return self

    @property
    def standard(self) -> float:
        """The standard uncertainty."""
        if self.half_width is not None:
            return self.half_width / _DIVISORS[self.distribution]
        return self.u if self.u is not None else (self.expanded or 0.0) / self.k

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Errors of this term. Finite degrees of freedom make its scale uncertain, as in Student's t."""
        if self.distribution == "normal":
            shape = rng.standard_normal(count)
        elif self.distribution == "triangular":
            shape = rng.triangular(-1, 0, 1, count)
        else:
            shape = rng.uniform(-1, 1, count)
            shape = np.sin(np.pi * shape) if self.distribution == "arcsine" else shape
        scale = 1.0 if self.dof is None else np.sqrt(self.dof / rng.chisquare(self.dof, count))
        return self.standard * _DIVISORS.get(self.distribution, 1.0) * scale * shape


def read_amounts(term: Any, dimension: Dimension, units: str) -> Any:
    """A term's table with its quantities as numbers. A bare quantity is a standard uncertainty."""
    if isinstance(term, Term):
        return term
    table = dict(term) if isinstance(term, Mapping) else {"u": term}
    for key in table.keys() & _AMOUNTS:
        with located(key):
            table[key] = quantity(table[key], dimension, units)
    return table
