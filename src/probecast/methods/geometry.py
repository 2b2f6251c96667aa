"""The measured geometry that a result carries, so that no report has to fit anything."""

from contextlib import suppress

from probecast.errors import InputError
from probecast.geometry.element import Element
from probecast.methods.problem import Problem
from probecast.results.evaluation import EvaluationRecord, FittedFeature
from probecast.results.fit import Deviations, element_fields
from probecast.results.form_scan import FormScan
from probecast.results.header import changed, listed
from probecast.results.pictures import Edges, HeightPicture, ImagePicture, Picture
from probecast.tolerancing.deviations import MOST_POINTS, shown_rows
from probecast.tolerancing.part import Part
from probecast.tolerancing.references import dependencies
from probecast.topography.grids import find_raster
from probecast.topography.regions import deviations_from

MOST_HEIGHT_MAPS = 12

# The points that all features, and all characteristics, share: they keep a result file within its limits.
_FEATURE_POINTS, _DEVIATION_POINTS = 150_000, 300_000
_AREAL = ("plane", "cylinder", "sphere", "cone")
_FEWEST_IN_MAP = 100


def with_geometry(result: EvaluationRecord, problem: Problem) -> EvaluationRecord:
    """`result` with the fitted features, each characteristic's deviations, and pictures of scans and images."""
    if problem.task.unseen is not None:  # stand-ins are no measured geometry
        return result
    model, features = problem.model, problem.task.features
    part = model.measured()
    used = dependencies(
        (name for each in result.characteristics.values() for name in each.features), features
    )
    most = min(MOST_POINTS, _FEATURE_POINTS // len(features))
    fitted = {}
    for name in features:
        if part.surface(name) is not None:
            fitted[name] = _measured(part, name, most, is_used=name in used)
        elif name in used:
            with suppress(InputError):  # one that serves only by its points need have no element
                fitted[name] = FittedFeature(**element_fields(part.element(name)), count=0)

    most = min(MOST_POINTS, _DEVIATION_POINTS // len(result.characteristics))
    estimates = {}
    for name, estimate in result.characteristics.items():
        shown = model.characteristics[name].picture(part).thinned(most)

        estimates[name] = changed(estimate, deviations=Deviations.of(shown))

    return changed(
        result,
        characteristics=estimates,
        features=fitted,
        height_maps=_height_maps(part),
        images=_images(part),
    )


def _measured(part: Part, name: str, most: int, *, is_used: bool) -> FittedFeature:
    surface = part.setup.probing.surfaces[name]
    element: Element = part.element(name) if is_used else surface.element
    points = part.points(name) if is_used else surface.points[None]
    deviations = deviations_from(element, points)[0]
    rows = shown_rows(deviations, most)
    prepared = part.setup.filters.get(name) if is_used else None
    fitted = FittedFeature(
        **element_fields(element),
        count=len(surface.points),
        indices=(rows if prepared is None else prepared.kept[rows]).tolist(),
        points=listed(points[0, rows]),
        deviations=listed(deviations[rows]),
    )
    form = surface.feature.form
    return changed(fitted, form_scan=FormScan.of(form)) if form and form.statistics else fitted


def _height_maps(part: Part) -> tuple[HeightPicture, ...]:
    maps = []
    for name, surface in part.setup.probing.surfaces.items():
        feature, element, points = surface.feature, surface.element, surface.points
        if feature.scan is None or feature.shape not in _AREAL or len(points) < _FEWEST_IN_MAP:
            continue
        if feature.shape == "plane" and element.direction[0, 2] < 0:
            element = element.flipped()
        caption = f"{name}: deviations from the least-squares {feature.shape}; grey has no points"
        raster = feature.scan.raster or find_raster(points[:, :2])
        maps.append(
            HeightPicture.of(caption, points[:, :2], deviations_from(element, points[None])[0], raster)
        )
        if len(maps) == MOST_HEIGHT_MAPS:
            break
    return tuple(maps)


def _images(part: Part) -> tuple[ImagePicture, ...]:
    """One picture for each view, with the edges of all its features."""
    pictures: dict[str, ImagePicture] = {}
    surfaces = part.setup.probing.surfaces
    views = [(name, imaged) for name in surfaces for imaged in surfaces[name].feature.imaged or ()]
    for name, imaged in views:
        view = imaged.files[0]
        if view not in pictures:
            preview = imaged.preview
            height, width = (count * preview.step for count in preview.grey.shape)
            picture = Picture.of(
                preview.grey,
                low=float(preview.grey.min()),
                high=float(preview.grey.max()),
                extent=(-0.5, width - 0.5, -0.5, height - 0.5),
            )
            caption = f"{preview.name}, with the edges that were found"
            pictures[view] = ImagePicture(caption=caption, picture=picture, edges=())
        edges = Edges(
            feature=name,
            found=listed(imaged.pixels),
            left_out=listed(imaged.left_out),
            marks=() if imaged.marks is None else imaged.marks.tolist(),
            guides=() if imaged.guides is None else listed(imaged.guides[:, [0, -1]]),
        )
        pictures[view] = changed(pictures[view], edges=(*pictures[view].edges, edges))
    return tuple(pictures.values())
