"""The script that `kernel` runs: from model.stp in a folder to faces.pickle, which holds only arrays and texts."""

import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np

try:
    from OCP.Bnd import Bnd_Box
    from OCP.BRep import BRep_Tool
    from OCP.BRepAdaptor import BRepAdaptor_Surface
    from OCP.BRepBndLib import BRepBndLib
    from OCP.BRepMesh import BRepMesh_IncrementalMesh
    from OCP.BRepTools import BRepTools
    from OCP.Geom import Geom_RectangularTrimmedSurface
    from OCP.GeomAbs import GeomAbs_SurfaceType
    from OCP.GeomConvert import GeomConvert
    from OCP.IFSelect import IFSelect_RetDone
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_REVERSED
    from OCP.TopExp import TopExp_Explorer
    from OCP.TopLoc import TopLoc_Location
    from OCP.TopoDS import TopoDS
except ImportError as error:
    print(error, file=sys.stderr)
    sys.exit(3)

# The mesh only has to tell faces apart: it keeps within this share of the model's size, and this angle in radians.
_DEFLECTION, _ANGLE = 5e-5, 0.25


def main(folder: Path) -> None:
    reader = STEPControl_Reader()
    if reader.ReadFile(str(folder / "model.stp")) != IFSelect_RetDone or not reader.TransferRoots():
        sys.exit("it holds no shape that can be read")
    shape, box = reader.OneShape(), Bnd_Box()
    BRepBndLib.AddOptimal_s(shape, box, False, False)
    deflection = _DEFLECTION * box.SquareExtent() ** 0.5
    BRepMesh_IncrementalMesh(shape, deflection, False, _ANGLE, True)
    entities = reader.WS().TransferReader()

    def name_of(part: Any) -> str:
        entity = entities.EntityFromShapeResult(part, 1) or entities.EntityFromShapeResult(part, -1)
        name = str(entity.Name().ToCString()) if hasattr(entity, "Name") and entity.Name() else ""
        return name if name.startswith("#") else ""

    faces: dict[str, list[Any]] = {}
    edges: dict[int, list[Any]] = {}
    for face in map(TopoDS.Face, _parts(shape, TopAbs_FACE)):
        name, location = name_of(face), TopLoc_Location()
        mesh = BRep_Tool.Triangulation_s(face, location)
        if not name or mesh is None or not mesh.NbTriangles():
            continue
        vertices = _rows(
            [mesh.Node(at).Transformed(location.Transformation()) for at in _count(mesh.NbNodes())]
        )
        corners = vertices[np.array([mesh.Triangle(at).Get() for at in _count(mesh.NbTriangles())]) - 1]
        corners = corners[:, ::-1] if face.Orientation() == TopAbs_REVERSED else corners
        if name in faces:  # the kernel splits a face that it cannot hold whole
            faces[name][3] = np.concatenate([faces[name][3], corners])
        else:
            faces[name] = [name, *_surface(face, corners.mean(axis=1)), corners]
        for edge in map(TopoDS.Edge, _parts(face, TopAbs_EDGE)):
            polygon = BRep_Tool.PolygonOnTriangulation_s(edge, mesh, location)
            if polygon is not None and not BRep_Tool.Degenerated_s(edge):
                if hash(edge) not in edges:
                    rows = [polygon.Node(at) - 1 for at in _count(polygon.NbNodes())]
                    edges[hash(edge)] = [name_of(edge), vertices[rows], ()]
                edges[hash(edge)][2] += (name,)
    found = {"faces": list(faces.values()), "edges": list(edges.values()), "deflection": deflection}
    (folder / "faces.pickle").write_bytes(pickle.dumps(found))


def _parts(shape: Any, kind: Any) -> list[Any]:
    explorer, found = TopExp_Explorer(shape, kind), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def _count(number: int) -> range:
    """The kernel counts from 1."""
    return range(1, number + 1)


def _rows(points: list[Any]) -> Any:
    return np.array([point.Coord() for point in points])


def _surface(face: Any, places: Any) -> tuple[str, dict[str, Any]]:
    """The kind of a face's surface, and the fields of that class. `places` lie near the face."""
    adaptor, kinds = BRepAdaptor_Surface(face), GeomAbs_SurfaceType
    kind = adaptor.GetType()
    if kind == kinds.GeomAbs_Plane:
        return "plane", _placed(adaptor.Plane())
    if kind == kinds.GeomAbs_Cylinder:
        return "cylinder", _placed(adaptor.Cylinder()) | {"radius": adaptor.Cylinder().Radius()}
    if kind == kinds.GeomAbs_Sphere:
        return "sphere", _placed(adaptor.Sphere()) | {"radius": adaptor.Sphere().Radius()}
    if kind == kinds.GeomAbs_Cone:
        return "cone", _cone(adaptor.Cone(), places)
    if kind == kinds.GeomAbs_Torus:
        return "torus", _torus(adaptor.Torus(), places)
    return "free-form", _spline(face)


def _placed(surface: Any) -> dict[str, Any]:
    origin, axis = _rows([surface.Position().Location(), surface.Position().Direction()])
    return {"origin": origin, "axis": axis}


def _cone(cone: Any, places: Any) -> dict[str, Any]:
    """The half of the double cone on which the places lie."""
    apex, axis = _rows([cone.Apex(), cone.Position().Direction()])
    axis *= np.sign((places.mean(axis=0) - apex) @ axis)
    return {"origin": apex, "axis": axis, "radius": 0.0, "half_angle": abs(cone.SemiAngle())}


def _torus(torus: Any, places: Any) -> dict[str, Any]:
    """The torus, or the inner part of one that cuts itself, whichever the places lie on."""
    fields, tube = _placed(torus), torus.MinorRadius()
    heights = (places - fields["origin"]) @ fields["axis"]
    distances = np.linalg.norm(np.cross(places - fields["origin"], fields["axis"]), axis=1)

    def misfit(radius: float) -> float:
        return float(np.abs(np.hypot(distances - radius, heights) - tube).mean())

    return fields | {
        "radius": min(torus.MajorRadius(), -torus.MajorRadius(), key=misfit),
        "tube_radius": tube,
    }


def _spline(face: Any) -> dict[str, Any]:
    """Any other surface as a rational B-spline, as far as the face reaches."""
    surface, wanted = BRep_Tool.Surface_s(face), np.array(BRepTools.UVBounds_s(face)).reshape(2, 2)
    for ends, bounds, is_periodic in zip(
        wanted,
        np.reshape(surface.Bounds(), (2, 2)),
        (surface.IsUPeriodic(), surface.IsVPeriodic()),
        strict=True,
    ):
        if not is_periodic:
            ends[:] = np.clip(ends, *bounds)
    spline = GeomConvert.SurfaceToBSplineSurface_s(Geom_RectangularTrimmedSurface(surface, *wanted.ravel()))
    if spline.IsUPeriodic():
        spline.SetUNotPeriodic()
    if spline.IsVPeriodic():
        spline.SetVNotPeriodic()
    rows, columns = _count(spline.NbUPoles()), _count(spline.NbVPoles())
    along_u = [spline.UKnot(at) for at in _count(spline.NbUKnots()) for _ in range(spline.UMultiplicity(at))]
    along_v = [spline.VKnot(at) for at in _count(spline.NbVKnots()) for _ in range(spline.VMultiplicity(at))]
    return {
        "knots": (np.array(along_u), np.array(along_v)),
        "degrees": (spline.UDegree(), spline.VDegree()),
        "poles": np.array([_rows([spline.Pole(row, column) for column in columns]) for row in rows]),
        "weights": np.array([[spline.Weight(row, column) for column in columns] for row in rows]),
    }


if __name__ == "__main__":
    main(Path(sys.argv[1]))
