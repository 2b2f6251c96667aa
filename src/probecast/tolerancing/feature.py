"""A feature with points: measured on one surface, or laid on its nominal shape before anything is measured."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.element import Shape
from probecast.geometry.patch import Patch
from probecast.geometry.patterns import Pattern
from probecast.messages import Message
from probecast.tolerancing.filters import Filter
from probecast.tolerancing.form_model import FormModel
from probecast.tolerancing.processes import FormChoice
from probecast.topography.regions import ScanPlace

if TYPE_CHECKING:  # it loads SciPy, which a job without images does not wait for
    from probecast.imaging.edge_points import Imaged

Side = Literal["inner", "outer"]
FORM_ONLY = "a trace of deviations gives only the roundness, and neither the size nor the centre"


@dataclass(frozen=True)
class Nominal:
    """A perfect patch, and the pattern in which it is to be probed."""

    patch: Patch
    pattern: Pattern


@dataclass(frozen=True)
class StatedSize:
    """What a drawing says of a feature of size, as far as a material requirement or modifier needs it."""

    limits: tuple[float, float] | None = None
    boundary: float | None = None  # as a datum, in place of its material limit
    distance: float | None = None  # the theoretically exact one, from the datums before it


@dataclass(frozen=True)
class OnModel:
    """The faces of a CAD model on which a feature's points were found or planned."""

    faces: tuple[str, ...]
    # Why these may not be the feature's points: each a warning, and the remedy, where "{}" stands for the feature.
    doubts: tuple[tuple[Message, str], ...] = ()


@dataclass(frozen=True)
class Marks:
    """The marks of a line scale. Its points come in pairs, one on each edge of a mark."""

    numbers: Integers  # (n,): each point's mark, from 0
    count: int  # of the marks that were found, some of which may have no points

    @property
    def measurable(self) -> list[int]:
        """The marks that have two points or more on each edge."""
        marks: list[int] = np.flatnonzero(np.bincount(self.numbers) >= 4).tolist()
        return marks


@dataclass(frozen=True, kw_only=True)
class Feature:
    """Points measured on one surface, as the user gave them."""

    shape: Shape
    points: Floats  # (n, 3), in probing order
    normals: Floats | None = None  # (n, 3), unit, out of the material
    # A circle's axis, or roughly a cylinder's or cone's; out of the material for a point, line or plane.
    normal: Floats | None = None
    side: Side | None = None
    size: StatedSize = StatedSize()
    planar: bool = False  # a two-column profile in z = 0
    form_only: bool = False  # a roundness trace, laid on a circle whose size and centre were not measured
    filtered: bool = False  # the instrument has taken the short waves off
    in_inches: bool = False  # the points were given in inches, though they are held in millimetres
    assumed_mm: bool = False  # the points were taken in millimetres, since nothing named their unit
    probe_radius: float = 0.0  # above zero, the points are ball centres
    may_be_centres: bool = False  # its file shows them as ball centres, and nothing settles the radius
    may_be_nominal: bool = False  # its file shows some or all of its points as nominals
    beside_deviations: bool = False  # its file gives deviations beside them, so perfect points are nominals
    unplaced: bool = False  # the points lie in their own element's coordinates, and not in the part's
    size_in_doubt: bool = False  # its file does not say to which circle its size belongs
    frame: tuple[str, int] | None = None  # its file and its coordinate system there, if that file has several
    styli: tuple[str, ...] = ()  # none, one for the feature, or one a point
    roughness: float | None = None  # standard deviation along the normal
    resolution: float = 0.0  # the step of the file's coordinates
    filter: Filter | None = None
    form: FormModel | None = None
    form_choice: FormChoice | None = None  # in place of a model; with None, the form is left out
    notes: tuple[str, ...] = ()  # how the points were read
    scan: ScanPlace | None = None  # the scan that the points were cut from
    imaged: "tuple[Imaged, ...] | None" = None  # the views in which the points were found, in their order
    marks: Marks | None = None
    on_model: OnModel | None = None
    # (n,), where its nominal is a mesh: how far out of the material the smooth surface is estimated to lie.
    faceting: Floats | None = None
    nominal: Nominal | None = None  # given if nothing was measured
    perfect: bool = False  # whether the points lie on a perfect element, and so hold no error

    def only(self, rows: Integers) -> "Feature":
        """This feature with only some of its points."""
        scan = self.scan
        if scan is not None and scan.raster is not None:
            scan = replace(scan, raster=replace(scan.raster, cells=scan.raster.cells[rows]))
        return replace(
            self,
            scan=scan,
            points=self.points[rows],
            normals=None if self.normals is None else self.normals[rows],
            faceting=None if self.faceting is None else self.faceting[rows],
            styli=self.styli if len(self.styli) < 2 else tuple(self.styli[row] for row in rows),
        )

    def probed_at(self, points: Floats) -> "Feature":
        """This feature with other points, and without all that belongs to its own points one by one."""
        return replace(
            self,
            points=points,
            normals=None,
            styli=(),
            scan=None,
            imaged=None,
            marks=None,
            faceting=None,
            nominal=None,
            perfect=False,
        )


def sampled(feature: Feature, patch: Patch, pattern: Pattern) -> Feature:
    """`feature` with the points of `pattern`, in place of its own."""
    form = feature.form
    if form is not None and form.closed is None and patch.radius and patch.shape != "sphere":
        form = replace(form, closed=patch.closed and pattern.kind != "raster")
    points = patch.points(pattern, inner=feature.side == "inner")
    return replace(
        feature,
        points=points,
        normals=None,
        form=form,
        nominal=Nominal(patch, pattern),
        perfect=True,
        scan=None,
    )
