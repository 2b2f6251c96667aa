"""The typed entries of a TaskSpec: one class for each way to give a feature, each type and each kind.

A class is named after its word in a task file, and takes that table's keys as keywords:

    spec.PointFeature(shape="circle", points="bore.csv", side="inner")
    spec.CircularRunout(feature="collar", datums=["journal"], tolerance="8 um")
    spec.Cmm(mpe="1.8 + L/300", probe={"noise": "0.3 um"})
"""

from probecast.tasks.entries import Characteristic, Feature, Instrument, entry_classes

__all__ = ["Characteristic", "Feature", "Instrument"]
__all__ += list(entry_classes())


def __getattr__(name: str) -> type:
    """A class is made on first use, since some of their tables take long to import."""
    if name not in entry_classes():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return entry_classes()[name]()


def __dir__() -> list[str]:
    return __all__
