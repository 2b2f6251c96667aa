"""A feature that is measured in camera images."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, WithJsonSchema, field_validator, model_validator

from probecast.errors import InputError, in_file, located
from probecast.files import File, identity, is_file
from probecast.formats.images import MAX_IMAGES, distinct_images
from probecast.geometry.spacing import first_uneven
from probecast.geometry.vectors import dot, unit
from probecast.imaging.camera import Camera
from probecast.imaging.contours import find_arc, find_circle, find_line
from probecast.imaging.edge_points import Imaged, Placing, to_millimetres
from probecast.imaging.image import Box, Image
from probecast.imaging.marks import find_marks
from probecast.imaging.numbering import number_marks
from probecast.imaging.outline import Outline, follow
from probecast.imaging.positions import check_positions
from probecast.instruments.instrument import Instrument
from probecast.instruments.optical.instrument import OpticalCmm
from probecast.messages import Message, Messages, warning
from probecast.schema import Length, ReadContext, Table, as_list
from probecast.tasks.features.table import SizedTable
from probecast.tolerancing.feature import Feature, Marks, Side

_SMALLEST_REGION = 12  # px
_MOST_CLIPPED = 0.02  # the share of saturated pixels beside the edges that passes without a warning


def _a_file(value: object) -> object:
    if not is_file(value):
        raise InputError(f"expected the name of a file, not {value!r:.60}")
    return value


ImageFile = Annotated[Any, AfterValidator(_a_file), WithJsonSchema({"type": "string"})]


_Pair = tuple[float | str, float | str]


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


@dataclass(frozen=True)
class _View:
    """What was found at one position of the stage."""

    imaged: Imaged
    outline: Outline
    name: str  # of its first image


class ImageFeature(SizedTable):
    file_keys: ClassVar[tuple[str, ...]] = ("images",)

    shape: Literal["line-scale", "circle", "line"]
    # Those at one position are repeats of one view.
    images: Annotated[tuple[ImageFile, ...], Field(min_length=1, max_length=MAX_IMAGES)]
    # Each of these two is given once, or for each image.
    positions: tuple[tuple[Length, Length], ...] | None = Field(None, description="Of the stage: x and y")
    region: tuple[PixelRegion, ...] = (PixelRegion(),)
    side: Side | None = None

    @field_validator("images", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if is_file(value) else value

    @field_validator("positions", mode="before", json_schema_input_type=_Pair | list[_Pair] | None)
    @classmethod
    def _one_or_many_positions(cls, value: Any) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        is_one = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
        return [value] if is_one else value

    @field_validator("region", mode="before", json_schema_input_type=PixelRegion | list[PixelRegion])
    @classmethod
    def _one_or_many_regions(cls, value: Any) -> Any:
        return as_list(value)

    @model_validator(mode="after")
    def _one_for_each_image(self) -> Self:
        for key, given in (("positions", self.positions), ("region", self.region)):
            if given is not None and len(given) not in (1, len(self.images)):
                raise InputError(
                    f"give one for all images, or one for each of the {len(self.images)}, not {len(given)}",
                    key=key,
                )
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Feature:
        if not isinstance(instrument, OpticalCmm):
            raise InputError(
                'images need an instrument of kind "optical-cmm", as `calibrate camera` writes it'
            )
        if self.side and self.shape != "circle":
            raise InputError("only a circle has one", key="side")
        if self.positions is not None and instrument.stage is None:
            raise InputError(
                'the instrument must say how good its stage is, as in stage = { mpe = "2 + L/200" }',
                key="positions",
            )
        groups: dict[tuple[float, float] | None, list[int]] = {}
        for index in range(len(self.images)):
            groups.setdefault(
                self.positions[index % len(self.positions)] if self.positions else None, []
            ).append(index)
        views = []
        for position, indices in groups.items():
            rotation = instrument.stage.rotation if instrument.stage and position else 0.0
            views.append(
                self._view(context, instrument, indices, Placing(position, rotation), len(groups) > 1)
            )
        if len({view.imaged.files[0] for view in views}) < len(views):
            raise InputError("one image is given at two positions", key="positions")
        if self.shape == "line-scale":
            return self._scale(views, instrument.camera.model, context.messages)
        if len(views) > 1:
            with located("positions"):
                check_positions("line" if self.shape == "line" else "circle", [view.imaged for view in views])
        return self._contour(views)

    def _view(
        self,
        context: ReadContext,
        instrument: OpticalCmm,
        indices: list[int],
        placing: Placing,
        is_part: bool,
    ) -> _View:
        """The edge points in the images with these `indices`. If `is_part`, further views show the same feature."""
        camera, used = instrument.camera.model, list[File]()
        boxes = {self.region[index % len(self.region)].box(camera.size) for index in indices}
        if len(boxes) > 1:
            raise InputError("images at one position are repeats, and need the same region", key="region")
        images = _read(
            [context.file(self.images[index]) for index in indices], context.messages, camera, used
        )
        first = next(images)
        with located(in_file(first.name)):
            outline = self._find(first, boxes.pop(), camera, is_part)
        series = follow(outline, first, images)
        files, threshold = tuple(map(identity, used)), instrument.edge.threshold
        imaged = to_millimetres(
            files, first, outline, series, camera=camera, placing=placing, threshold=threshold
        )
        for message in _warnings(outline, imaged, series.clipped, lossy=first.lossy):
            text = f"{self.shape} in {used[0].name}: {message.text}"
            context.messages.add(replace(message, subject=used[0].name, text=text))
        return _View(imaged, outline, used[0].name)

    def _find(self, image: Image, box: Box, camera: Camera, is_part: bool) -> Outline:
        if self.shape == "line-scale":
            return find_marks(image, box)
        if self.shape == "line":
            return find_line(image, box, camera)
        if is_part:
            return find_arc(image, box, camera, self.side)
        return find_circle(image, box, camera, self.side)

    def _scale(self, views: list[_View], camera: Camera, messages: Messages) -> Feature:
        numbering = number_marks([(view.outline, view.imaged.placing) for view in views], camera)
        imaged = [
            replace(view.imaged, marks=numbers[view.imaged.marks])
            for view, numbers in zip(views, numbering.numbers, strict=True)
        ]
        marks = Marks(np.concatenate([each.marks for each in imaged]), len(numbering.places))
        if len(views) > 1 and (uneven := first_uneven(np.diff(numbering.places))) is not None:
            messages.warn(
                "marks-uneven",
                f"line-scale in {views[0].name} and further views: the marks are unevenly spaced after mark "
                f"{uneven}; only those that a view shows are counted, so check their numbers in the report",
                subject=views[0].name,
            )
        if lost := sorted(set(range(marks.count)) - set(marks.measurable)):
            messages.warn(
                "marks-left-out",
                f"line-scale in {views[0].name}: these marks are too dusty, faint or near the border to measure, and "
                f"no table or mean pitch holds them: {', '.join(map(str, lost))}",
                subject=views[0].name,
            )
        view, numbers = next(pair for pair in zip(views, numbering.numbers, strict=True) if 0 in pair[1])
        where = "between the alignment lines" if view.outline.guides else "over the length that they share"
        column, row = view.outline.segments.middle[view.outline.marks == numbers.argmin()].mean(axis=0)
        start = f"mark 0 at column {column:.0f}, row {row:.0f}" + (
            f" of {view.name}" if len(views) > 1 else ""
        )
        note = f"marks 0 to {marks.count - 1} ({start}), measured {where}; {_how_measured(views)}"
        # A scale as a whole has only a place; its marks are for the characteristics of their own.
        return replace(_joined(imaged), notes=(note,), marks=marks)

    def _contour(self, views: list[_View]) -> Feature:
        feature, note = _joined([view.imaged for view in views]), _how_measured(views)
        normals = np.asarray(feature.normals)
        if self.side is None:
            note += "; the dark side is taken as the material"
        else:
            are_outward = dot(normals, feature.points - feature.points.mean(axis=0)).sum() > 0
            if are_outward != (self.side == "outer"):
                normals = -normals
        return replace(
            feature,
            shape="line" if self.shape == "line" else "circle",
            normals=normals,
            side=self.side,
            size=self.stated_size,
            notes=(note,),
        )


def _read(files: list[File], messages: Messages, camera: Camera, used: list[File]) -> Iterator[Image]:
    """The distinct images, one at a time to save memory. The file of each is appended to `used`."""
    for path, image in distinct_images(files, messages):
        if image.size != camera.size:
            sizes = "{} x {} pixels, but the camera was calibrated at {} x {}".format(
                *image.size, *camera.size
            )
            raise InputError(f"{sizes}; a cropped or resized image cannot be measured", file=path)
        used.append(path)
        yield image


def _joined(views: list[Imaged]) -> Feature:
    """The points of all views, with their normals from dark to bright."""
    points = np.concatenate([view.points for view in views])
    normals = unit(np.concatenate([view.steps for view in views]))
    z = np.zeros(len(points))
    return Feature(
        shape="point",
        points=np.column_stack([points, z]),
        normals=np.column_stack([normals, z]),
        planar=True,
        imaged=tuple(views),
    )


def _how_measured(views: list[_View]) -> str:
    points, images = (
        sum(len(view.imaged.points) for view in views),
        sum(len(view.imaged.files) for view in views),
    )
    if len(views) > 1:
        note = f"{points} edge points from {images} images at {len(views)} positions of the stage"
    else:
        stations = views[0].outline.segments.stations
        length = stations.shape[1] * np.median(np.linalg.norm(np.diff(stations, axis=1), axis=-1))
        note = f"{points} edge points, each a mean over {min(stations.shape[1], np.ceil(length)):.0f} px"
        note += f" and {images} images" if images > 1 else " in one image"
    if any(len(view.imaged.blur_modes) for view in views):
        note += "; the edges lie within each other's blur, and are fitted with a model of it"
    return note


def _warnings(outline: Outline, imaged: Imaged, clipped: float, *, lossy: bool) -> Iterator[Message]:
    """The warnings about the edges that were found."""
    yield from outline.messages
    if lost := len(imaged.left_out):
        count = f"{lost} of {lost + len(imaged.points)} edge points"
        yield warning("edge-points-left-out", f"{count} are left out, for dust, a faint edge or the border")
    if imaged.strays:
        count = f"{imaged.strays} of its edge points"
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
        counted = "which widens U" if len(imaged.compression_modes) else "which is only partly in U"
        yield warning(
            "lossy-image", f"JPEG can move edges by hundredths of a pixel, {counted}; use PNG or TIFF"
        )
