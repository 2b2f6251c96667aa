"""A batch as a production process. Lengths are in millimetres and angles in degrees, as in the JSON."""

import datetime
from typing import Literal

from probecast.results.document import date_text
from probecast.results.header import Record
from probecast.tolerancing.limits import Limits
from probecast.units import ResultSymbol

FEWEST_PARTS = 5  # from which a batch is described as a process


class PartStamp(Record):
    """Which part a file of a batch holds, and when that was measured."""

    serial: str
    serial_from: Literal["file", "name"]  # what the file says, or else its name
    date: datetime.date
    time: datetime.time | None
    # What the task or the file says, or else when the file was last changed.
    date_from: Literal["stated", "changed"]

    @property
    def when(self) -> str:
        return date_text(self.date, self.time)


class Risks(Record):
    """Global risks (JCGM 106), as shares of all the parts that are made."""

    acceptance: Limits | None  # the readings that are accepted; None if there are none
    consumer: float  # that a part is accepted, and does not conform
    producer: float  # that a part conforms, and is not accepted


class ProcessFigures(Record):
    """One characteristic over the parts of a batch."""

    unit: ResultSymbol
    limits: Limits
    count: int  # of the parts that have a value
    mean: float
    s: float  # the readings' standard deviation
    u_random: float  # the measurement's scatter
    u_shared: float  # the rest of its uncertainty, which does not average out
    bias: float  # the readings' expected excess over the true values
    sigma: float  # of the process: √(s² - u_random²); or s, unless `is_separated`
    is_separated: bool  # whether s is significantly larger than `u_random`
    distribution: Literal["normal", "gamma"]
    cp: float | None  # None with one limit
    cpk: float
    cpk_lower: float  # its lower bound at 95 %, from the number of parts and from `u_shared`
    cp_observed: float | None  # of the readings as they are
    cpk_observed: float
    nonconforming: float  # the share of all parts
    risks: Risks  # under the decision rule
    guarded: Risks  # with the acceptance limits that meet the batch's `risk`
