"""A feature that is measured in camera images."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field, WithJsonSchema, field_validator

from probecast.errors import InputError, in_file, located
from probecast.files import File, identity, is_file
from probecast.formats.images import MAX_IMAGES, distinct_images
from probecast.geometry.vectors import dot, unit
from probecast.imaging.camera import Camera
from probecast.imaging.contours import find_circle, find_line
from probecast.imaging.edge_points import Imaged, to_millimetres
from probecast.imaging.image import Box, Image
from probecast.imaging.marks import find_marks
from probecast.imaging.outline import Outline, follow
from probecast.instruments.instrument import Instrument
from probecast.instruments.optical.instrument import OpticalCmm
from probecast.messages import Message, warning
from probecast.schema import ReadContext, Table
from probecast.tasks.features.table import FeatureTable
from probecast.tolerancing.feature import Feature, Marks, Side

_SMALLEST_REGION = 12  # px
_FEWEST_ON_EDGE, _FEWEST_ON_SCALE = 3, 4  # edge points; a scale needs both edges of two marks
_MOST_CLIPPED = 0.02  # the share of saturated pixels beside the edges that passes without a warning


def _a_file(value: object) -> object:
    if not is_file(value):
        raise InputError(f"expected the name of a file, not {value!r:.60}")
    return value


ImageFile = Annotated[Any, AfterValidator(_a_file), WithJsonSchema({"type": "string"})]


class PixelRegion(Table):
    """The first and last pixel, counted from 0 at the top left."""

    columns: tuple[int, int] | None = None
    rows: tuple[int, int] | None = None

    def box(self, size: tuple[int, int]) -> Box:
        spans = []
        for name, given, count in zip(("columns", "rows"), (self.columns, self.rows), size, strict=True):
            low, high = given or (0, count)
            if not 0 <= low <= high - _SMALLEST_REGION or high > count:
                raise InputError(
                    f"region.{name}: expected [first, last] from 0 to {count - 1}, at least "
                    f"{_SMALLEST_REGION} px apart, not [{low}, {high}]"
                )
            spans.append((low, min(high + 1, count)))
        return Box(*spans)


class ImageFeature(FeatureTable):
    file_keys: ClassVar[tuple[str, ...]] = ("images",)

    shape: Literal["line-scale", "circle", "line"]
    # Repeats of one view.
    images: Annotated[tuple[ImageFile, ...], Field(min_length=1, max_length=MAX_IMAGES)]
    region: PixelRegion = Field(default_factory=PixelRegion)
    side: Side | None = None

    @field_validator("images", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if is_file(value) else value

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        if not isinstance(instrument, OpticalCmm):
            raise InputError(
                'images need an instrument of kind "optical-cmm", as `calibrate camera` writes it'
            )
        if self.side and self.shape != "circle":
            raise InputError("only a circle has one", key="side")
        camera, used = instrument.camera.model, list[File]()
        box = self.region.box(camera.size)
        images = self._read(context, camera, used)
        first = next(images)
        with located(in_file(first.name)):
            outline = self._find(first, box, camera)
        series = follow(outline, first, images)
        imaged = to_millimetres(
            tuple(map(identity, used)), first, outline, series, camera, instrument.edge.threshold
        )
        if len(imaged.points) < (_FEWEST_ON_SCALE if self.shape == "line-scale" else _FEWEST_ON_EDGE):
            raise InputError("too little of the edge is clear in every image", file=first.name)
        for message in _warnings(outline, imaged, series.clipped, lossy=first.lossy):
            text = f"{self.shape} in {used[0].name}: {message.text}"
            context.messages.add(replace(message, subject=used[0].name, text=text))
        return self._feature(imaged, outline)

    def _read(self, context: ReadContext, camera: Camera, used: list[File]) -> Iterator[Image]:
        """The distinct images, one at a time to save memory. The file of each is appended to `used`."""
        for path, image in distinct_images([context.file(name) for name in self.images], context.messages):
            if image.size != camera.size:
                sizes = "{} x {} pixels, but the camera was calibrated at {} x {}".format(
                    *image.size, *camera.size
                )
                raise InputError(f"{sizes}; a cropped or resized image cannot be measured", file=path)
            used.append(path)
            yield image

    def _find(self, image: Image, box: Box, camera: Camera) -> Outline:
        if self.shape == "line-scale":
            return find_marks(image, box)
        if self.shape == "line":
            return find_line(image, box, camera)
        return find_circle(image, box, camera, self.side)

    def _feature(self, imaged: Imaged, outline: Outline) -> Feature:
        z = np.zeros(len(imaged.points))
        points, normals = np.column_stack([imaged.points, z]), np.column_stack([unit(imaged.steps), z])
        count = len(imaged.files)
        note = f"{len(points)} edge points, each a mean over {outline.segments.stations.shape[1]} px" + (
            f" and {count} images" if count > 1 else " in one image"
        )
        # A scale as a whole has only a place; its marks are for line-distance.
        feature = Feature(shape="point", points=points, normals=normals, planar=True, imaged=imaged)
        if outline.marks is not None and imaged.marks is not None:
            where = "between the alignment lines" if outline.guides else "over the length that they share"
            column, row = outline.segments.middle[outline.marks == 0].mean(axis=0)
            start = f"mark 0 at column {column:.0f}, row {row:.0f}"
            note = f"marks 0 to {outline.marks[-1]} ({start}), measured {where}; {note}"
            return replace(feature, notes=(note,), marks=Marks(imaged.marks, int(outline.marks[-1]) + 1))
        if self.side is None:
            note += "; the dark side is taken as the material"
        else:
            are_outward = dot(normals, points - points.mean(axis=0)).sum() > 0
            if are_outward != (self.side == "outer"):
                normals = -normals
        return replace(
            feature,
            shape="line" if self.shape == "line" else "circle",
            normals=normals,
            side=self.side,
            notes=(note,),
        )


def _warnings(outline: Outline, imaged: Imaged, clipped: float, *, lossy: bool) -> Iterator[Message]:
    """The warnings about the edges that were found."""
    yield from outline.messages
    if lost := len(imaged.left_out):
        count = f"{lost} of {lost + len(imaged.points)} edge points"
        yield warning("edge-points-left-out", f"{count} are left out, for dust, a faint edge or the border")
    if imaged.strays:
        count = f"{imaged.strays} edge points"
        yield warning(
            "edge-points-stray",
            f"{count} stand out from their neighbours, as dust or a burr would; they are kept",
        )
    if clipped > _MOST_CLIPPED:
        yield warning(
            "overexposed",
            f"{clipped:.0%} of the pixels beside the edges are at full scale; lower the exposure",
        )
    if lossy:
        yield warning(
            "lossy-image",
            "JPEG can move edges by hundredths of a pixel, which is not in U; use PNG or TIFF",
        )
