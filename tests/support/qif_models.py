"""Small synthetic QIF models, with geometry and topology."""

import numpy as np
from support.qif import MM, PRECEDENCE, ids, xml

from probecast.files import MemoryFile
from probecast.formats.qif.document import Document

NIST = {
    "ctc_01": "nist_ctc_01_asme1_ap242.qif",
    "ctc_03": "nist_ctc_03_asme1_ap242.qif",
    "ctc_05": "nist_ctc_05_asme1_ap242.qif",
    "ftc_06": "nist_ftc_06_asme1_ap242.qif",
    "ftc_08": "nist_ftc_08_asme1_ap242-1.qif",
}
Z_AXIS = {"AxisPoint": [0, 0, 0], "Direction": [0, 0, 1]}
FULL = {"DirBeg": [1, 0, 0], "DomainAngle": [0, 2 * np.pi]}


def core(kind, attributes="", **children):
    return f"<{kind}Core {attributes}>{xml(**children)}</{kind}Core>"


def curve(kind, first, last, attributes="", **children):
    return core(kind, f'domain="{first!r} {last!r}" {attributes}', **children)


def segment(start, end):
    return curve(f"Segment1{len(start)}", 0, 1, StartPoint=start, EndPoint=end)


def arc(radius, centre=(0, 0, 0), first=0, last=2 * np.pi, normal=(0, 0, 1)):
    return curve("ArcCircular13", first, last, Radius=radius, Center=centre, DirBeg=[1, 0, 0], Normal=normal)


def plane(origin=(0, 0, 0), size=10):
    return core(
        "Plane23", f'domainU="0 {size}" domainV="0 {size}"', Origin=origin, DirU=[1, 0, 0], DirV=[0, 1, 0]
    )


def cylinder(attributes="", diameter=10, length=20, origin=(0, 0, 0)):
    axis = Z_AXIS | {"AxisPoint": origin}
    return core("Cylinder23", attributes, Diameter=diameter, Length=length, Axis=axis, Sweep=FULL)


class Model:
    def __init__(self, units=MM):
        self.units, self.last, self.lists, self.faces = units, 0, {}, []

    def add(self, path, tag, content, attributes=""):
        self.last += 1
        entry = f'<{tag} id="{self.last}" {attributes}>{content}</{tag}>\n'
        self.lists[path] = self.lists.get(path, "") + entry
        return str(self.last)

    def geometry(self, group, given, more=""):
        return self.add(f"Product/GeometrySet/{group}Set", given[1 : given.index("Core")], given + more)

    def edge(self, given):
        return self.add(
            "Product/TopologySet/EdgeSet", "Edge", xml(Curve=ids([self.geometry("Curve13", given)]))
        )

    def loop(self, *co_edges):
        """Each is a curve in space, and its curve in the parameters or None."""
        listed = ""
        for in_space, trace in co_edges:
            traced = trace and ids([self.geometry("Curve12", trace)])
            listed += xml(CoEdge={"EdgeOriented": ids([self.edge(in_space)]), "Curve12": traced})
        return self.add("Product/TopologySet/LoopSet", "Loop", xml(CoEdges=listed))

    def face(self, surface, loops=(), attributes="", more=""):
        content = xml(Surface=ids([self.geometry("Surface", surface, more)]), LoopIds=ids(loops) or None)
        self.faces.append(self.add("Product/TopologySet/FaceSet", "Face", content, attributes))
        return self.faces[-1]

    def body(self, transform=None):
        content = xml(Transform=transform and ids([transform]), FaceIds=ids(self.faces))
        return self.add("Product/TopologySet/BodySet", "Body", content)

    def feature(self, kind, entities=(), definition=(), **nominal):
        defined = self.add("Features/FeatureDefinitions", f"{kind}FeatureDefinition", xml(**dict(definition)))
        content = xml(FeatureDefinitionId=defined, EntityInternalIds=ids(entities) or None, **nominal)
        return self.add("Features/FeatureNominals", f"{kind}FeatureNominal", content)

    def datum(self, label, *features, **more):
        content = xml(DatumLabel=label, FeatureNominalIds=ids(features) or None, **more)
        return self.add("DatumDefinitions", "DatumDefinition", content)

    def frame(self, *datums, **more):
        listed = "".join(
            xml(
                Datum={
                    "SimpleDatum": {"DatumDefinitionId": each, **more},
                    "Precedence": {"PrecedenceEnum": rank},
                }
            )
            for each, rank in zip(datums, PRECEDENCE, strict=False)
        )
        return self.add("DatumReferenceFrames", "DatumReferenceFrame", xml(Datums=listed))

    def characteristic(self, kind, features, definition, **nominal):
        lists = "Characteristics/Characteristic"
        defined = self.add(f"{lists}Definitions", f"{kind}CharacteristicDefinition", xml(**definition))
        content = xml(CharacteristicDefinitionId=defined, FeatureNominalIds=ids(features) or None, **nominal)
        return self.add(f"{lists}Nominals", f"{kind}CharacteristicNominal", content)

    def text(self):
        tree = {"FileUnits": {"PrimaryUnits": self.units}}
        for path, content in self.lists.items():
            *parents, last = path.split("/")
            branch = tree
            for parent in parents:
                branch = branch.setdefault(parent, {})
            branch[last] = content
        root = '<QIFDocument xmlns="http://qifstandards.org/xsd/qif3" versionQIF="3.0.0">'
        return f"{root}\n{xml(**tree)}</QIFDocument>\n"

    def document(self):
        return document_of(self.text())


def document_of(text):
    return Document(MemoryFile("model.qif", text.encode()))


def plate():
    """A square with a hole, and the hole's wall, as the features `top` and `bore`, with the datum `a`."""
    model, corners = Model(), [(0, 0), (30, 0), (30, 30), (0, 30), (0, 0)]
    sides = [
        (segment([*corners[at], 0], [*corners[at + 1], 0]), segment(*corners[at : at + 2])) for at in range(4)
    ]
    hole = curve("ArcCircular12", 0, 2 * np.pi, Radius=5, Center=[15, 15], DirBeg=[1, 0])
    top = model.face(plane(size=30), [model.loop(*sides), model.loop((arc(5, (15, 15, 0)), hole))])
    wall = model.face(cylinder(origin=(15, 15, -20)), attributes='turned="true"')
    model.body()
    model.top, model.bore = model.feature("Plane", [top]), model.feature("Cylinder", [wall])
    model.a = model.datum("A", model.top)
    return model
