"""Datum frames, following ISO 5459."""

from probecast.tolerancing.datums.establish import datum_frame
from probecast.tolerancing.datums.frame import AXES, RANKS, Frame

__all__ = ["AXES", "RANKS", "Frame", "datum_frame"]
