"""What `inspect` says of a CAD model, whatever its format."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from probecast.formats.cad.annotations import Annotation, Annotations, Datum, Dimension, Geometry, Tolerance
from probecast.messages import Message, note, warning
from probecast.results.model_contents import ListedAnnotation, ListedDimension, ListedTarget, ListedTolerance

_DECIMALS = 9  # of a degree: a file's 60° is 59.99999999999999 on its way back from radians


def model_facts(model: Annotations) -> dict[str, Any]:
    """The fields of Contents."""
    keys = model.keys()
    faces = {face for each in (*model.solids.values(), model.loose_faces) for face in each}
    datums = {label: _sorted(datum.geometry.faces) for label, datum in model.datums.items()}
    return {
        "name": model.name or None,
        "units": "inch" if model.in_inches else "mm",
        "standard": model.standard,
        "faces": len(faces),
        "solids": {name: len(each) for name, each in model.solids.items()},
        "datums": datums,
        "datum_faces": datums,
        "targets": [target for datum in model.datums.values() for target in _targets(datum)],
        "tolerances": [_tolerance(each, keys, model.datums) for each in model.tolerances],
        "dimensions": [_dimension(each, keys) for each in model.dimensions],
        "others": [ListedAnnotation(**_common(each, keys)) for each in model.others],
        "messages": tuple(_messages(model)),
    }


def _messages(model: Annotations) -> Iterator[Message]:
    for remark in model.remarks:
        yield note("how-read", remark)
    if not (model.tolerances or model.dimensions):
        yield note("how-read", "the model has no tolerances or dimensions that can be read")
    for label, datum in model.datums.items():
        for remark in datum.remarks:
            yield note("how-read", f"datum {label}: {remark}")
        for obstacle in _datum_obstacles(datum):
            yield warning("model-datum-unusable", f"datum {label}: {obstacle}")


def _datum_obstacles(datum: Datum) -> tuple[str, ...]:
    return datum.obstacles or (
        () if datum.geometry or datum.targets else ("the file ties it to no geometry",)
    )


def _sorted(names: Iterable[str]) -> tuple[str, ...]:
    """Each once, in the order of their numbers."""
    return tuple(sorted(set(names), key=lambda name: (len(name), name)))


def _targets(datum: Datum) -> Iterator[ListedTarget]:
    for target in datum.targets:
        yield ListedTarget(
            name=target.name,
            datum=datum.label,
            kind=target.kind,
            centre=target.centre,
            size=tuple(size for size in (target.length, target.width) if size),
            faces=_sorted(target.geometry.faces),
        )


def _common(annotation: Annotation, keys: dict[str, str]) -> dict[str, Any]:
    return {
        "name": keys[annotation.id],
        "id": annotation.id,
        "type": annotation.type,
        "obstacles": annotation.obstacles,
        "remarks": annotation.remarks,
    }


def _geometry(*parts: Geometry) -> dict[str, Any]:
    return {
        "faces": _sorted(face for part in parts for face in part.faces),
        "edges": _sorted(edge for part in parts for edge in part.edges),
        "curves": sum(len(part.curves) for part in parts),
    }


def _tolerance(tolerance: Tolerance, keys: dict[str, str], datums: dict[str, Datum]) -> ListedTolerance:
    cited = (datums[label] for each in tolerance.datums for label in each.labels if label in datums)
    unusable = [
        f"its datum {datum.label} cannot be used as it stands" for datum in cited if _datum_obstacles(datum)
    ]
    return ListedTolerance(
        **_common(replace(tolerance, obstacles=(*tolerance.obstacles, *unusable)), keys),
        **_geometry(tolerance.geometry),
        tolerance=tolerance.value,
        datums=tuple(map(str, tolerance.datums)),
        modifiers=tuple(_tolerance_modifiers(tolerance, keys)),
    )


def _tolerance_modifiers(tolerance: Tolerance, keys: dict[str, str]) -> Iterator[str]:
    if tolerance.zone in ("cylinder", "sphere"):
        yield "cylindrical zone" if tolerance.zone == "cylinder" else "spherical zone"
    if tolerance.material:
        yield f"{tolerance.material} material"
    if tolerance.maximum is not None:
        yield f"at most {tolerance.maximum:g} mm"
    if tolerance.projected is not None:
        yield f"projected {tolerance.projected:g} mm"
    if tolerance.outside is not None:
        yield f"{tolerance.outside:g} mm outside the material"
    if tolerance.per:
        sizes = " × ".join(f"{size:g}" for size in tolerance.per)
        yield f"per circle of {sizes} mm" if tolerance.per_is_circle else f"per {sizes} mm"
    if tolerance.tangent:
        yield "tangent plane"
    if tolerance.is_common_zone:
        yield "common zone"
    if tolerance.simultaneous is not None:
        yield "simultaneous requirement" if tolerance.simultaneous else "separate requirement"
    if tolerance.upper is not None:
        yield f"lower segment of {keys.get(tolerance.upper, tolerance.upper)}"


def _dimension(dimension: Dimension, keys: dict[str, str]) -> ListedDimension:
    is_angle = dimension.type in ("angle", "cone-angle")

    def stated(value: float | None) -> float | None:
        if value is None or math.isinf(value):
            return None
        return round(math.degrees(value), _DECIMALS) if is_angle else value

    lower, upper = dimension.limits or (None, None)
    modifiers = (
        dimension.fit_class,
        "basic or reference" if dimension.is_basic else None,
        {True: "envelope", False: "independency", None: None}[dimension.envelope],
        dimension.criterion,
    )
    return ListedDimension(
        **_common(dimension, keys),
        **_geometry(*dimension.sides),
        caption=dimension.caption,
        nominal=stated(dimension.nominal),
        lower=stated(lower),
        upper=stated(upper),
        unit="deg" if is_angle else "mm",
        modifiers=tuple(filter(None, modifiers)),
    )
