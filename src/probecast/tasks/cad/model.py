"""A CAD model's file, read: what its drawing says, and its faces."""

from collections.abc import Iterable
from dataclasses import dataclass

from probecast.cad.solid import Solid
from probecast.errors import InputError, located, unknown
from probecast.files import File
from probecast.formats.cad.annotations import Annotations, Standard
from probecast.formats.registry import identify
from probecast.messages import Message, listed, note, warning
from probecast.units import factor


@dataclass(frozen=True)
class Model:
    annotations: Annotations
    shape: Solid  # all faces of the file, also those of other solids and of none
    messages: tuple[Message, ...] = ()
    is_mesh: bool = False

    def solid(self, number: int) -> Solid:
        """One of the file's solids, counted from 1."""
        solids = list(self.annotations.solids.values())
        if number > len(solids):
            raise InputError(f"the model has only {len(solids)}", argument="solid")
        names = [name for name in solids[number - 1] if name in self.shape.faces]
        if not names:
            raise InputError(f"no face of solid {number} could be built")
        return self.shape.only(names)

    def solid_with(self, faces: Iterable[str]) -> Solid:
        """The solids that have any of these faces, and those of the faces that belong to none."""
        wanted = dict.fromkeys(faces)
        names = [
            name
            for own in self.annotations.solids.values()
            if not wanted.keys().isdisjoint(own)
            for name in own
        ]
        return self.shape.only(name for name in dict.fromkeys([*names, *wanted]) if name in self.shape.faces)

    def face_named(self, given: str) -> str:
        """The name of a face, which may be given without its #."""
        name = given.strip() if given.strip().startswith("#") else f"#{given.strip()}"
        if name in self.shape.faces:
            return name
        if any(name in faces for faces in self.annotations.solids.values()):
            raise InputError(
                f"the model's face {name} could not be built; repair the model, or export it again"
            )
        raise unknown("face", given, self.shape.faces)


def read_model(file: File, mesh_units: str | None = None, standard: Standard | None = None) -> Model:
    """The model in a STEP, QIF or STL file. Each reader is imported late, since few jobs need it.

    The user's `standard` says how an unequal zone is meant, if the file does not.
    """
    found = identify(file)
    if found.holds not in ("model", "qif"):
        raise InputError(f"expected a model as STEP, QIF or STL, not {found.name}", file=file)
    with located(file):
        if ".stl" in found.suffixes:
            return _mesh(file, mesh_units)
        if mesh_units is not None:
            raise InputError("this model states its own unit, so leave `mesh_units` out")
        annotations, shape = _qif(file) if found.holds == "qif" else _step(file, standard)
    messages = [warning("model-remark", text, file=file) for text in annotations.remarks]
    if missing := [
        name for faces in annotations.solids.values() for name in faces if name not in shape.faces
    ]:
        text = f"its faces {listed(missing)} could not be built, so points on them are left out or taken for others"
        messages.append(warning("model-faces-missing", text, file=file))
    return Model(annotations, shape, tuple(messages))


def _step(file: File, standard: Standard | None) -> tuple[Annotations, Solid]:
    from probecast.cad.kernel import solid_of_step
    from probecast.formats.cad.step.reader import read_step

    step = read_step(file, standard)
    return step.annotations, solid_of_step(step.text_for_kernel())


def _qif(file: File) -> tuple[Annotations, Solid]:
    from probecast.formats.cad.qif.reader import annotations_of
    from probecast.formats.qif.document import Document
    from probecast.tasks.cad.qif_solid import solid_of_qif

    document = Document(file)
    return annotations_of(document), solid_of_qif(document)


def _mesh(file: File, units: str | None) -> Model:
    from probecast.cad.facets import solid_of_mesh
    from probecast.formats.cad.stl import read_stl

    shape = solid_of_mesh(read_stl(file, units))
    annotations = Annotations(
        name="",
        in_inches=factor(units or "mm") == factor("in"),
        standard=None,
        solids={"mesh": tuple(shape.faces)},
        datums={},
        tolerances=(),
        dimensions=(),
    )
    assumed = note(
        "how-read", "an STL file states no unit, so it is taken in mm; see `mesh_units`", file=file
    )
    return Model(annotations, shape, () if units else (assumed,), is_mesh=True)
