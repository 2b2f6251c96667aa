"""Which features a characteristic or a construction rests on."""

from collections.abc import Iterable

from probecast.errors import InputError, unknown
from probecast.tolerancing.feature import Feature, Nominal
from probecast.tolerancing.part import Construction, Features

MAX_CONSTRUCTION_DEPTH = 32


def dependencies(names: Iterable[str], features: Features) -> list[str]:
    """`names` and all that they are constructed from, parents first."""
    depths: dict[str, int] = {}

    def visit(name: str, path: tuple[str, ...]) -> int:
        if name not in features:
            raise unknown("feature", name, features)
        if name in path:
            raise InputError(f"feature {name!r} is constructed from itself: {' -> '.join((*path, name))}")
        if len(path) + depths.get(name, 0) > MAX_CONSTRUCTION_DEPTH:
            raise InputError(f"constructions nest deeper than the limit of {MAX_CONSTRUCTION_DEPTH}")
        if name not in depths:
            feature = features[name]
            parents = () if isinstance(feature, Feature) else feature.references
            depths[name] = max((visit(parent, (*path, name)) + 1 for parent in parents), default=0)
        return depths[name]

    for name in names:
        visit(name, ())
    return list(depths)


def nominal_of(feature: Feature | Construction) -> Nominal | None:
    """The nominal of a feature that was not measured. A measured or a constructed feature has none."""
    return feature.nominal if isinstance(feature, Feature) else None
