"""A first task for a model that has no tolerances: a named feature for each surface, with its size or form."""

from probecast.cad.solid import Solid
from probecast.tasks.annotations.drawing import ModelDrawing
from probecast.tasks.annotations.features import FeatureTables, is_fillet
from probecast.tasks.cad.model import Model

MOST_FEATURES = 1000
_OF_SHAPE = {"plane": "flatness", "cylinder": "diameter", "sphere": "diameter", "cone": "cone-angle"}
_LEAST_PLANE = 0.01  # of the part's area: a smaller plane gets no flatness until it has points


def first_drawing(model: Model, solid: Solid, *, has_points: bool) -> ModelDrawing:
    """The solid's largest surfaces as features. Its free forms are one feature, and a mesh is one as a whole."""
    features = FeatureTables(model)
    drawing = ModelDrawing(features)
    wholes = sorted(dict.fromkeys(solid.wholes.values()), key=lambda faces: -solid.only(faces).area)
    is_mesh = model.is_mesh
    for faces in wholes[:MOST_FEATURES]:
        name, element = features.on_faces(faces), features.element(faces)
        if element is None or is_mesh:
            continue
        patch = features.patch(name)
        is_small = (
            element.shape == "plane" and solid.only(faces).area < _LEAST_PLANE * solid.area and not has_points
        )
        if not (is_small or is_fillet(patch)):
            kind = _OF_SHAPE[element.shape]
            drawing.characteristics[f"{name}-{kind}"] = {"type": kind, "feature": name}
    free = [name for name, face in solid.faces.items() if is_mesh or face.surface.kind not in _OF_SHAPE]
    if is_mesh or (free and not drawing.characteristics):
        name = features.add({"faces": free, "shape": "point"}, "surface")
        drawing.characteristics["profile"] = {"type": "profile", "feature": name}
    return drawing
