"""The faces of a QIF model, which need no CAD kernel."""

from probecast.cad.solid import Solid
from probecast.cad.trimming import solid_of_boundary
from probecast.errors import InputError
from probecast.formats.cad.qif.feature_faces import boundary_of_features
from probecast.formats.cad.qif.topology import Topology
from probecast.formats.qif.document import Document


def solid_of_qif(document: Document) -> Solid:
    """The faces of all its bodies, or else those of its features' nominals. One that cannot be built is left out."""
    topology = Topology(document)
    boundary = topology.boundary() if topology.solids else boundary_of_features(document)
    if not boundary.faces and not topology.solids:
        raise InputError(
            "it has no faces, and none of its features has an extent, such as a cylinder's length or a plane's "
            "outline; export it with its geometry"
        )
    return solid_of_boundary(boundary)
