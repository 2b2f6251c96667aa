"""What the tables of all features share."""

from abc import abstractmethod
from typing import Annotated

from probecast.instruments.instrument import Instrument
from probecast.schema import Length, Positive, ReadContext, Table
from probecast.tolerancing.feature import Feature, StatedSize
from probecast.tolerancing.limits import SizeLimits
from probecast.tolerancing.part import Construction


class FeatureTable(Table):
    """What a task says of one feature. Checking it reads no file."""

    @abstractmethod
    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature | Construction:
        """The feature in the data that the table names. Each file is recorded with `context.file`."""


class SizedTable(FeatureTable):
    """The keys of a feature that may be one of size, as a datum at (M) or (L) must be."""

    size: SizeLimits | None = None
    boundary: Annotated[Length, Positive] | None = None
    distance: Annotated[Length, Positive] | None = None

    @property
    def stated_size(self) -> StatedSize:
        return StatedSize(self.size, self.boundary, self.distance)
