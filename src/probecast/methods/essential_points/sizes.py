"""The models of sizes, and of distances between two features."""

import numpy as np

from probecast.methods.essential_points import models
from probecast.methods.essential_points.budget import weights
from probecast.methods.essential_points.points import Decomposition, EssentialPoints, NoModel
from probecast.tolerancing.characteristics.distance import Distance
from probecast.tolerancing.characteristics.size import Diameter, Width
from probecast.tolerancing.situation import relation


def diameter(size: Diameter, essential: EssentialPoints) -> Decomposition:
    """The diameter of the circle through three points, or the distance of two opposite ones."""
    if essential.part.shape(size.feature) == "sphere":
        raise NoModel("there is no essential-point model for a sphere's size")
    three = essential.on_circle(size.feature)
    if size.applied(essential.part) == "two-point":
        across = np.array([three[0], 2 * essential.centre(size.feature)[0] - three[0]])
        return Decomposition.single(
            "two-point diameter", models.point_point(*essential.label(size.feature, across))
        )
    model = models.diameter(*essential.label(size.feature, three))
    if size.type == "radius":
        return Decomposition.single(
            "three-point diameter", model, factor=0.5, note="u is half that of the diameter"
        )
    return Decomposition.single("three-point diameter", model)


def width(size: Width, essential: EssentialPoints) -> Decomposition:
    """The distance of one face's middle from the other face. Either may give the direction, so both are variants."""
    first, second = size.features
    return Decomposition.single(
        "width", from_middle(essential, second, first) + from_middle(essential, first, second)
    )


def distance(gap: Distance, essential: EssentialPoints) -> Decomposition:
    """The distance between two points, axes or planes, by the model that suits their kinds."""
    first, second = sorted(
        gap.features, key=lambda name: ("point", "axis", "plane").index(essential.kind(name))
    )
    kinds = essential.kind(first), essential.kind(second)
    if gap.along is not None or kinds == ("point", "point"):
        a, b = (essential.label(name, essential.centre(name))[0] for name in gap.features)
        if gap.along is None:
            return Decomposition.single("distance", models.point_point(a, b))
        return Decomposition.single(
            "distance", models.over_plane(b, [a], [essential.given(np.array(gap.along))])
        )
    if kinds[0] != kinds[1]:
        return Decomposition.single("distance", from_middle(essential, first, second))
    directions = (essential.part.element(name).direction for name in gap.features)
    if kinds[0] == "axis" and relation(*directions) != "parallel":
        labels = [label for name in gap.features for label in essential.label(name, essential.spanning(name))]
        return Decomposition.single("distance", models.line_line(*labels))
    # The value is taken along the mean of both directions, so the shorter feature's leverage counts.
    lengths = {
        f"from {to}": from_middle(essential, feature, to)
        for feature, to in ((second, first), (first, second))
    }
    note = "the distance is the mean of two, from each feature to the other's middle, and so is u"
    return Decomposition(lengths, lambda u: weights("mean", u, deviations=()) / 2, note=note)


def from_middle(essential: EssentialPoints, feature: str, to: str) -> models.Model:
    """The distance of a feature's middle from another's axis or plane."""
    labels = essential.label(to, essential.spanning(to))
    (middle,) = essential.label(feature, essential.centre(feature), "ST")
    return (models.point_line if len(labels) == 2 else models.point_plane)(middle, *labels)
