"""Points that are not of the model as they are given: in another unit, mirrored, or of another part."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from probecast.cad.evidence import Panel, Seating
from probecast.cad.pose_polish import polished
from probecast.cad.pose_search import LEAST_SHARE, Search, Standing
from probecast.cad.symmetry import symmetries
from probecast.errors import InputError
from probecast.geometry.vectors import norm
from probecast.shown_units import length_text

_UNITS = {
    25.4: "they seem to be in inches, and were read as millimetres",
    1 / 25.4: "they seem to be in millimetres, and were read as inches",
    1000.0: "they seem to be in metres, and were read as millimetres",
    1 / 1000: "they seem to be in micrometres, and were read as millimetres",
}
_SMALL, _LARGE = (
    0.08,
    1.5,
)  # of the model's size: a cloud this small may be in another unit, and none is larger
_FEATURE = 0.15  # of the cloud's size: how far from its middle one faulty feature is taken to reach
_MIDDLES = 200  # the points that are tried as that middle
_OF_PLANE = 3  # free motions; points on one plane fit at any scale


def is_too_large(search: Search) -> bool:
    return search.size > _LARGE * search.solid.size + 2 * float(search.cloud.radii.max())


def check_size(search: Search) -> None:
    if is_too_large(search):
        _try_units(search, _OF_PLANE)
        raise InputError(
            f"the points span about {length_text(search.size)}, and the model only "
            f"{length_text(search.solid.size)}; they are of another part, or in another unit",
            code="other-part",
        )


def check_unit(search: Search, standing: Standing) -> None:
    """Refuse a small cloud that fits in another unit, unless it is fixed as well in its own.

    A flat part that is shrunk fits on any of its own planes.
    """
    if search.size < _SMALL * search.solid.size:
        _try_units(search, min(_freedom(standing), _OF_PLANE) if standing.is_credible else _OF_PLANE)


def check_fit(search: Search, standing: Standing) -> None:
    """Refuse points that do not fit, or whose mirror image fits better."""
    if not standing.is_credible and search.size >= _SMALL * search.solid.size:
        _try_units(search, _OF_PLANE)
    if (~standing.leader.fits).sum() >= 2 and not symmetries(search.solid).has_mirror:
        image = search.mirrored(standing)
        rival = image.leader
        if standing.is_credible:
            rival = _without_one_feature(standing.panel, rival, standing.leader)
        if image.is_credible and standing.panel.beats(rival, standing.leader):
            raise InputError(
                "the points fit the model's mirror image, and not the model: they are of the opposite hand of "
                "the part, or one axis is reversed, or two are swapped",
                code="mirrored",
            )
    if not standing.is_credible:
        if standing.share < LEAST_SHARE:
            found = f"at best {100 * standing.share:.0f} % of them lie on its faces"
        else:
            found = "too many of them would lie inside its material"
        raise InputError(
            f"the points do not fit the model in any pose that was tried: {found}. They may be of another part, "
            "or many may be of the fixture; if they are few, their normals help",
            code="other-part",
        )


def _without_one_feature(panel: Panel, image: Seating, leader: Seating) -> Seating:
    """The mirror image without the face, and the spot, that speak most for it: one feature may be made wrong."""
    rows = np.flatnonzero(panel.witnesses(image, leader))
    if not len(rows):
        return image
    points, reach = panel.cloud.points, _FEATURE * panel.size
    middles = points[rows[:_MIDDLES]]
    middle = middles[np.argmax(KDTree(points[rows]).query_ball_point(middles, reach, return_length=True))]
    is_left_out = (image.wholes == np.bincount(image.wholes[rows]).argmax()) | (
        norm(points - middle) <= reach
    )
    return replace(image, agrees=image.agrees & ~is_left_out)


def _freedom(standing: Standing) -> int:
    return len(polished(standing.panel, standing.leader).motions)


def _try_units(search: Search, freedom: int) -> None:
    """Refuse points that fit in another unit, with fewer free motions than `freedom`."""
    for factor, cause in _UNITS.items():
        if not _SMALL / 2 <= factor * search.size / search.solid.size <= _LARGE:
            continue
        # The radius may have been given with the points, in their unit, or by itself.
        for radii in (search.cloud.radii, factor * search.cloud.radii)[: 1 + search.cloud.radii.any()]:
            cloud = replace(search.cloud, points=factor * search.cloud.points, radii=radii)
            standing = replace(search, cloud=cloud, size=factor * search.size).first(effort=2)
            if standing.is_credible and _freedom(standing) < freedom:
                times = f"multiplied by {factor:g}" if factor > 1 else f"divided by {1 / factor:g}"
                raise InputError(f"the points fit the model only when {times}: {cause}", code="other-unit")
