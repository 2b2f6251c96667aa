"""Small synthetic STEP models, and the CAD kernel's view of one."""

import importlib.util
import os

import pytest

from probecast.examples.bracket_model.part import solid
from probecast.files import MemoryFile
from probecast.formats.cad.step.reader import read_step


def bracket(**options):
    """The writer of the demo's solid, with its datums A, B and C, and no tolerances yet."""
    model = solid(**options)
    for label, face in (("A", "bottom"), ("B", "front"), ("C", "left")):
        model.datum(label, face)
    return model


def as_file(model):
    """A writer's model, a text or bytes as the file part.stp."""
    content = model if isinstance(model, str | bytes) else model.text()
    return MemoryFile("part.stp", content.encode() if isinstance(content, str) else content)


def annotations(model, **options):
    return read_step(as_file(model), **options).annotations


def wrapped(model, count=1):
    """Place the part `count` times in an assembly, each time 100 mm further up."""
    definition, shape = model.product("assembly")
    origin = model.placement((0, 0, 0))
    places = [model.placement((0, 0, 100 * (index + 1))) for index in range(count)]
    whole = model.add(f"SHAPE_REPRESENTATION('',({','.join(places)}),{model.context})")
    model.add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{whole})")
    for place in places:
        usage = model.add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',{definition},{model.definition},$)")
        move = model.add(f"ITEM_DEFINED_TRANSFORMATION('','',{origin},{place})")
        link = model.add(
            f"(REPRESENTATION_RELATIONSHIP('','',{model.representation},{whole})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({move})SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        placed = model.add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
        model.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({link},{placed})")
    return model


def require_kernel():
    if importlib.util.find_spec("OCP") is None:
        (pytest.fail if os.environ.get("PROBECAST_REQUIRE_ALL") else pytest.skip)(
            "the extra `cad` is missing"
        )


def in_kernel(text, folder):
    """What Open CASCADE makes of a STEP text: its validity, volume, centre, solids, and each face's name."""
    require_kernel()
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID
    from OCP.TopExp import TopExp_Explorer

    (folder / "kernel.stp").write_bytes(text)
    reader = STEPControl_Reader()
    reader.ReadFile(str(folder / "kernel.stp"))
    reader.TransferRoots()
    shape = reader.OneShape()

    def parts(kind):
        explorer = TopExp_Explorer(shape, kind)
        while explorer.More():
            yield explorer.Current()
            explorer.Next()

    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties)
    sources = (reader.WS().TransferReader().EntityFromShapeResult(face, 1) for face in parts(TopAbs_FACE))
    return {
        "valid": BRepCheck_Analyzer(shape).IsValid(),
        "volume": properties.Mass(),
        "centre": properties.CentreOfMass().Coord(),
        "solids": len(list(parts(TopAbs_SOLID))),
        "faces": [each.Name().ToCString() for each in sources if each],
    }
