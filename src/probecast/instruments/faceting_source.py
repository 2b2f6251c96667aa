"""The error of a nominal that is a mesh: its facets cut across the smooth surface that the designer meant.

A deviation from the mesh is larger than that from the smooth surface by the sag f_i at each point, which is
estimated from the mesh itself. The user has named the mesh as the nominal, so the sag is not taken off, and counts
whole as a standard uncertainty. The points then move along their normals by

    e_i = a f_i + r b_i,

with independent standard normal numbers a and b_i. The second term is for the estimate's own error, which does
not vanish where the estimate does.
"""

import numpy as np

from probecast.instruments.gaussian_sources import Along, joined
from probecast.instruments.source import Source, error_size, labelled
from probecast.tolerancing.probing import Probing

NAME = "nominal.faceting"
# r, in shares of the feature's rms sag. The estimate's rms error is 0.17 of that on a saddle with irregular
# triangles. It is larger on a CAD system's meshes, but there the estimate is mostly too large.
_UNSURE = 0.3


def faceting_sources(probing: Probing) -> list[Source]:
    """The one source, or none if no feature's nominal is a mesh."""
    meshed = {
        name: each.feature.faceting
        for name, each in probing.surfaces.items()
        if each.feature.faceting is not None
    }
    if not any(own.any() for own in meshed.values()):
        return []
    sags, unsure = np.zeros((2, len(probing.points)))
    for name, own in meshed.items():
        sags[probing.slices[name]] = own
        unsure[probing.slices[name]] = _UNSURE * np.sqrt(np.mean(own**2))
    label = labelled(
        NAME,
        f"the mesh's facets lie up to {error_size(np.abs(sags).max())} from a smooth surface through its vertices, "
        "which is not corrected; a finer mesh or an exact model narrows this",
    )
    shared = Along(**label, vectors=probing.normals, modes=sags[None])
    return joined(label, [shared, Along(**label, vectors=probing.normals * unsure[:, None])])
