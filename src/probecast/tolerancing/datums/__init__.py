"""Datum frames, following ISO 5459."""

from probecast.tolerancing.datums.establish import datum_frame
from probecast.tolerancing.datums.frame import Frame
from probecast.tolerancing.datums.system import DatumSystem
from probecast.tolerancing.nominal_places import AXES, RANKS

__all__ = ["AXES", "RANKS", "DatumSystem", "Frame", "datum_frame"]
