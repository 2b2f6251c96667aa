"""A form that was estimated from a scan, as a result shows it."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.results.header import Record, listed
from probecast.tolerancing.form_model import FormModel


class Autocorrelation(Record):
    """Against the angle on a whole circle, and else against the straight distance."""

    unit: Literal["deg", "mm"]
    lags: tuple[float, ...] = Field(min_length=1, repr=False)
    scan: tuple[float, ...] = Field(repr=False)
    model: tuple[float, ...] = Field(repr=False)  # with the scan's noise, as the scan has it

    @model_validator(mode="after")
    def _one_value_each(self) -> Self:
        if not len(self.lags) == len(self.scan) == len(self.model):
            raise ValueError("each lag needs one value of the scan and one of the model")
        return self


class Spectrum(Record):
    """Standard deviations. Those of orders are listed from order zero."""

    scan: tuple[float, ...] = Field(default=(), repr=False)  # of a whole circle: each order that it resolves
    orders: tuple[float, ...] = Field(default=(), repr=False)  # the model's
    waves: tuple[tuple[float, float], ...] = ()  # the model's, each after its correlation length
    white: float  # the model's, without the scan's stated noise


class FormScan(Record):
    """What a dense scan shows of a feature's form, and what the form model keeps of that."""

    file: str
    count: int  # of the scan's points that were used
    sigma: float  # the model's whole standard deviation
    autocorrelation: Autocorrelation
    spectrum: Spectrum

    @classmethod
    def of(cls, model: FormModel) -> Self:
        """Of a model that was estimated from a scan."""
        found = model.statistics
        assert found is not None
        variances = np.zeros(max((len(lobes.sigmas) for lobes in model.lobes), default=0))
        for lobes in model.lobes:
            variances[: len(lobes.sigmas)] += np.square(lobes.sigmas)
        by_angle = bool(found.spectrum)
        return cls(
            file=model.scan or "",
            count=found.count,
            sigma=model.sigma,
            autocorrelation=Autocorrelation(
                unit="deg" if by_angle else "mm",
                lags=listed(np.array(found.lags) * (math.degrees(1) if by_angle else 1)),
                scan=listed(np.array(found.scanned)),
                model=listed(np.array(found.modelled)),
            ),
            spectrum=Spectrum(
                scan=listed(np.array(found.spectrum)),
                orders=listed(np.sqrt(variances)),
                waves=tuple((waves.length, waves.sigma) for waves in model.waves),
                white=model.white,
            ),
        )
