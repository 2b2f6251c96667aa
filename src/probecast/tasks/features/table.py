"""What the tables of all features share."""

from abc import abstractmethod

from probecast.instruments.instrument import Instrument
from probecast.schema import ReadContext, Table
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction


class FeatureTable(Table):
    """What a task says of one feature. Checking it reads no file."""

    @abstractmethod
    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature | Construction:
        """The feature in the data that the table names. Each file is recorded with `context.file`."""
