"""Every way to give a feature."""

from collections.abc import Callable, Mapping
from typing import Any

from probecast.errors import InputError, located
from probecast.instruments.instrument import Instrument
from probecast.schema import ReadContext, parse
from probecast.tasks.features.constructed import ConstructedFeature
from probecast.tasks.features.faces import FaceFeature
from probecast.tasks.features.nominal import NominalFeature
from probecast.tasks.features.scan import ScanFeature
from probecast.tasks.features.table import FeatureTable
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction


def _image_feature() -> type[FeatureTable]:
    """The table of a feature in images. It is imported late, since it loads SciPy."""
    from probecast.tasks.features.image import ImageFeature

    return ImageFeature


# The class of a feature's table, by the key that only that class has. The first key found decides.
WAYS: dict[str, Callable[[], type[FeatureTable]]] = {
    "construction": lambda: ConstructedFeature,
    "images": _image_feature,
    "faces": lambda: FaceFeature,
    "sampling": lambda: NominalFeature,
    "points": lambda: ScanFeature,
}


def way_of(table: Any) -> str:
    """The key of `WAYS` by which this table gives its feature."""
    if not isinstance(table, Mapping):
        raise InputError("expected a table with a shape and points")
    return next((key for key in WAYS if key in table), "points")


def find_feature(
    table: Any, context: ReadContext, instrument: Instrument | None, place: str
) -> Feature | Construction:
    """Check a feature's table, and find the feature in its data."""
    with located(place):
        reader = WAYS[way_of(table)]()
    checked = parse(reader, table, context, place)
    with located(place):
        return checked.find(context, instrument)
