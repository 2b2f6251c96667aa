"""What a method finds for one characteristic, before it is stated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.results.evaluation import EstimateDetails, InputTable
from probecast.statistics.bounds import normal_quantiles

Measurand = Literal["probed-points", "surface"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """In millimetres and radians, and without the user's terms."""

    u: float
    budget: Mapping[str, float]
    bias: float = 0.0
    errors: Floats | None = None  # sorted quantiles of measured minus true; None if they are normal
    runs: Floats | None = None  # a sample of the simulated values
    keep_runs: bool = False  # whether the result is to hold that sample
    u_error: float | None = None  # the Monte Carlo standard error of u
    failed_runs: int = 0
    measurand: Measurand = "probed-points"
    drawn_surfaces: bool = False
    tables: tuple[InputTable, ...] = ()
    notes: tuple[str, ...] = ()
    details: EstimateDetails = field(default_factory=lambda: EstimateDetails())
    as_probed: "Finding | None" = None  # without the inferred form, if one was added

    @property
    def quantiles(self) -> Floats:
        """The errors' quantiles, also where they are normal."""
        return np.asarray(self.u * normal_quantiles()) if self.errors is None else self.errors
