"""One feature's true surface: its perfect shape plus a form that is drawn from its model.

Along each of its directions, the deviation at a place x is

    Σᵢ zᵢ φᵢ(x)  +  short waves  +  roughness,

with the modes φ of `probecast.form.field`. A draw is its weights z, so one and the same surface can be
evaluated wherever it is probed, and at the dense samples that give its true values.

The short waves are what the modes leave, and count as independent from place to place. The roughness is the
model's white part. It is no part of the surface, so only a probe meets it.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.fields.displace import add_along
from probecast.fields.scattered import random_waves
from probecast.form.field import MOST_MODES, ContinuousModes, FormField, most_modes, random_subset, wavenumber
from probecast.form.nominal import form_directions, form_element, perfect_points
from probecast.geometry.element import Element
from probecast.geometry.extent import MOST_SAMPLES
from probecast.tolerancing.form_model import FormModel, Waves
from probecast.tolerancing.surface import Surface

# Where a surface will be evaluated: at its own points alone, at those and at dense samples, or anywhere.
Where = Literal["own points", "own and dense points", "anywhere"]

_SUMMED_SHARE = 0.01  # of the smooth variance: if the modes leave more, the waves are summed one by one


@dataclass(frozen=True)
class SurfaceDraw:
    """Some surfaces of one feature."""

    weights: Floats  # (directions, surfaces, k), standard normal
    rng: np.random.Generator  # for what differs from place to place


@dataclass(frozen=True)
class SurfacePlaces:
    """A true surface, prepared for n places."""

    perfect: Floats  # (n, 3)
    directions: list[Floats]  # each (n, 3): the displacements for a unit of deviation
    modes: Floats  # (k, n)
    white: Floats  # (n,): the standard deviations of what is independent from place to place
    summed_waves: tuple[Waves, ...]

    def add(self, draw: SurfaceDraw, points: Floats) -> None:
        """Add the drawn deviations to `points` (surfaces, n, 3), in place."""
        for weights, vectors in zip(draw.weights, self.directions, strict=True):
            deviations = weights @ self.modes
            if self.white.any():
                deviations += self.white * draw.rng.standard_normal(deviations.shape)
            for waves in self.summed_waves:
                for row in deviations:
                    row += waves.sigma * random_waves(draw.rng, self.perfect, wavenumber(waves))
            add_along(points, deviations, vectors)


@dataclass(frozen=True)
class TrueSurface:
    """A feature's perfect element and its form, from which surfaces are drawn."""

    form: FormModel
    element: Element
    field: FormField | None  # None for a point, which has no extent
    modes: ContinuousModes | None  # None if there is no smooth form, or all of it is summed
    summed_waves: tuple[Waves, ...]  # drawn as sums of plane waves, in place of modes
    direction_count: int
    from_above: bool  # whether it is scanned along z

    @classmethod
    def of(
        cls,
        surface: Surface,
        where: Where,
        *,
        from_above: bool = False,
        kept: Integers | None = None,
        fineness: float = 1.0,
    ) -> "TrueSurface":
        """The true surface of a feature that has a form model. It reaches as far as the points of `surface`.

        The modes are made to hold `where` it will be evaluated. A large scan can show more short waves than
        any affordable number of modes. If only its own points are evaluated, a draw is therefore a sum of
        random plane waves, which has the right covariance at every distance.

        If `kept` is given, only those points span the surface. `fineness` divides the dense samples' spacing.
        """
        form, element, points = surface.feature.form, surface.element, surface.points
        assert form is not None
        field, modes = None, None
        summed: tuple[Waves, ...] = ()
        if element.shape != "point":
            spanning = points if kept is None else points[kept]
            field = FormField.of(form, form_element(element), spanning, fineness=fineness)
        if field is not None and form.smooth:
            candidates = _pivot_candidates(field, where)
            most = MOST_MODES if where == "anywhere" else most_modes(len(points))
            modes = field.continuous_modes(candidates, most)
            if where == "own points" and form.waves and modes.left > _SUMMED_SHARE * form.smooth**2:
                summed, lobes = form.waves, replace(field, model=replace(form, waves=()))
                modes = lobes.continuous_modes(candidates, most) if form.lobes else None
        return cls(form, element, field, modes, summed, len(form_directions(surface)), from_above)

    @property
    def is_resolved(self) -> bool:
        """Whether the modes and the dense samples hold the shortest waves, so that the peaks are right."""
        return self.field is None or self.modes is None or self.field.is_resolved(self.modes.left)

    def draw(self, rng: np.random.Generator, count: int) -> SurfaceDraw:
        """`count` independent surfaces."""
        modes = 0 if self.modes is None else len(self.modes.pivots)
        return SurfaceDraw(rng.standard_normal((self.direction_count, count, modes)), rng)

    def at(self, surface: Surface, *, probed: bool) -> SurfacePlaces:
        """This surface at the places of `surface`, which is the same feature with its points anywhere.

        Only `probed` points meet the roughness, and only they have to stay on a scan's raster.
        """
        # Each fit may choose other signs for its normals. With this element, all samplings meet the same part.
        surface, from_above = replace(surface, element=self.element), probed and self.from_above
        perfect = perfect_points(surface, from_above=from_above)
        modes: Floats = np.zeros((0, len(perfect)))
        variances: Floats = np.zeros(len(perfect))
        if self.modes is not None:
            modes, variances = self.modes.at(perfect)
        if probed:
            variances = variances + self.form.white**2
        directions = form_directions(surface, from_above=from_above)
        return SurfacePlaces(perfect, directions, modes, np.sqrt(variances), self.summed_waves)


def _pivot_candidates(field: FormField, where: Where) -> Floats:
    """The places at which the modes are to hold. The dense samples stand in for too many own points."""
    if where == "anywhere":
        return field.dense()
    if where == "own points" and len(field.probed) <= MOST_SAMPLES:
        return field.probed
    return np.concatenate([field.dense(), random_subset(field.probed, MOST_SAMPLES)])
