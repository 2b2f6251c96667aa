"""The points at which a feature on a model's faces is to be probed, before anything is measured."""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.cad.regions import Touchable
from probecast.errors import InputError, located
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.patch import Patch
from probecast.geometry.patterns import Access, Pattern
from probecast.geometry.vectors import dot, reject
from probecast.schema import ReadContext
from probecast.tasks.features.faces import FaceFeature
from probecast.tolerancing.feature import Feature, Nominal, OnModel

# What a lab usually probes. A wall gets three rings, the fewest that show a bend or a barrel.
_RING, _RINGS, _ON_FACE, _ON_SPHERE = 12, 3, 16, 25
_ON_EACH_FACE, _ON_FREE_FORM = 8, (24, 400)
_MOSTLY_KEPT = 0.7  # a grid that keeps less of its points than this covers the faces too unevenly
_MOST_SPREAD = 50_000


def planned_feature(table: FaceFeature, region: Touchable, context: ReadContext) -> Feature:
    """The feature at the points of its `sampling`, or of the usual one. It may have too few, or none."""
    with located("sampling"):
        stated = None if table.sampling is None else table.sampling.on(table.shape or "point", on_model=True)
        if stated is not None and stated.kind == "spread" and stated.counts[0] > _MOST_SPREAD:
            raise InputError(f"at most {_MOST_SPREAD:,} points can be spread")
        if stated is not None and stated.access.margin is not None:
            region = replace(region, stated_margin=stated.access.margin, _orders={})
        if stated is not None and stated.access.obstacles:
            region = replace(region, obstacles=(*region.obstacles, *stated.access.obstacles), _orders={})
        patch = None if table.shape == "point" else region.patch
        if patch is None:
            points, nominal, layout = _on_free_form(table, region, stated), None, "spread"
        else:
            access = Access(region.margin, stated.access.obstacles if stated else (), region)
            pattern = _usual_pattern(patch, access) if stated is None else replace(stated, access=access)
            points, nominal, layout = patch.points(pattern), Nominal(patch, pattern), str(pattern)
    feature = table.feature(context, points, perfect=True, nominal=nominal, on_model=OnModel(table.faces))
    if len(points) < FEWEST_POINTS[feature.shape]:
        return feature
    usual = "" if stated or table.at else "; no `sampling` is given, so a usual one is assumed"
    where = "1 point at its target" if table.at else f"{len(points):,} points, {layout}"
    return _with_side(replace(feature, notes=(f"nominal, {where}{usual}",)), region.own.feet(points).normals)


def _usual_pattern(patch: Patch, access: Access) -> Pattern:
    """A grid if the faces hold most of one, since sections and opposite points need it; else a spread."""
    if patch.shape == "sphere":
        return Pattern("spread", (_ON_SPHERE,), access=access)
    if patch.shape == "plane":
        rows = int(np.clip(round(math.sqrt(_ON_FACE * patch.width / patch.length)), 2, _ON_FACE // 2))
        grid = Pattern("grid", (_ON_FACE // rows, rows), access=access)
    else:
        grid = Pattern("grid", (_RING, _RINGS), access=access)
    count = math.prod(grid.counts)
    try:
        is_kept = len(patch.points(grid)) >= _MOSTLY_KEPT * count
    except InputError:  # the margin leaves nothing of the patch
        is_kept = False
    return grid if is_kept else Pattern("spread", (count,), access=access)


def _on_free_form(table: FaceFeature, region: Touchable, stated: Pattern | None) -> Floats:
    if table.at is not None:
        return region.own.feet(np.array([table.at])).places
    if stated is not None and stated.kind != "spread":
        raise InputError("a free form takes only a count of points")
    usual = int(np.clip(_ON_EACH_FACE * len(table.faces), *_ON_FREE_FORM))
    return region.spread(usual if stated is None else stated.counts[0])


def _with_side(feature: Feature, normals: Floats) -> Feature:
    """The feature with the material's side, in the keys that also hold for any other points on it."""
    if feature.nominal is None:
        return replace(feature, normals=normals)
    patch = feature.nominal.patch
    if not patch.radius:
        return replace(feature, normal=normals[0])
    outward: Floats = feature.points - patch.centre
    if patch.shape != "sphere":
        outward = reject(outward, patch.axes[2])
    is_inner = dot(outward, normals).mean() < 0
    return replace(feature, side="inner" if is_inner else "outer")
