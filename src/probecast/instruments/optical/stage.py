"""The stage that carries the part from view to view, and its errors.

A point on the part is the stage's position plus the camera's point, turned by the camera's rotation. Each error of the
stage therefore moves a whole view: along x, along y, or about its own middle.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.instruments.instrument import SourceTable
from probecast.instruments.mpe import MpeFormula
from probecast.instruments.optical.camera_table import Residual
from probecast.instruments.source import Source, error_size, labelled
from probecast.messages import Messages
from probecast.schema import Angle, Ratio, Size
from probecast.shown_units import length_text
from probecast.tolerancing.probing import Probing

MAX_VIEWS = 500  # of all features together
_ASSUMED_ROTATION = 1e-3  # rad: a camera that was aligned by eye, to a pixel across its field
_Tilt = Annotated[Angle, Field(ge=0, le=0.1)]


@dataclass(frozen=True, kw_only=True)
class ViewMotions(Source):
    """Patterns of rigid motions of the views, with independent standard normal weights."""

    motions: Floats  # (k, views, 3): along x, along y, and about the view's middle
    views: Integers  # (N,): each point's view
    levers: Floats  # (N, 2): how each point moves per radian

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        weights = rng.standard_normal((len(points), len(self.motions)))
        moved = np.tensordot(weights, self.motions, axes=1)[:, self.views]
        points[..., :2] += moved[..., :2] + moved[..., 2:] * self.levers

    def covariance(self, gradients: Floats) -> Floats:
        planar = gradients[..., :2]
        of_points = np.concatenate([planar, (planar * self.levers).sum(axis=2, keepdims=True)], axis=2)
        of_views = np.zeros((self.motions.shape[1], len(gradients), 3))
        np.add.at(of_views, self.views, of_points.swapaxes(0, 1))
        effects = np.tensordot(of_views, self.motions, axes=((0, 2), (1, 2)))
        return effects @ effects.T


class Stage(SourceTable):
    influences: ClassVar[Mapping[str, str]] = {
        "stage.position": "the stage's errors from one position to the next",
        "stage.scale": "the scale errors of the stage's axes",
        "stage.squareness": "the squareness of the stage's axes",
        "stage.yaw": "the stage's yaw",
    }
    optional_sources: ClassVar[tuple[str, ...]] = ("stage.local", "stage.rotation")

    mpe: MpeFormula | None = Field(None, description="Stands for u_position, u_scale and u_squareness")
    u_position: Size | None = Field(None, description="Of each view, along each axis")
    u_scale: Annotated[Ratio, Field(ge=0, le=0.01)] | None = None
    u_squareness: _Tilt | None = None
    u_yaw: _Tilt = 0.0
    local: Residual | None = Field(None, description="Errors that nearby positions share")
    rotation: Angle = Field(0.0, description="Of the camera's x axis from the stage's, anticlockwise")
    u_rotation: _Tilt | None = None

    @model_validator(mode="after")
    def _says_how_good_it_is(self) -> Self:
        if self.mpe is None and self.u_position is None:
            raise InputError('give the stage\'s mpe, as in "2 + L/200", or u_position and its other errors')
        return self

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        imaged = [view for surface in probing.surfaces.values() for view in surface.feature.imaged or ()]
        if not imaged or imaged[0].placing.position is None:
            return []
        # Other images at the same position are another visit, with errors of its own.
        visits = [(view.placing.position, view.files) for view in imaged]
        numbers = {visit: number for number, visit in enumerate(dict.fromkeys(visits))}
        if len(numbers) > MAX_VIEWS:
            raise InputError(f"{len(numbers)} views are past the limit of {MAX_VIEWS}; split the task")
        positions = np.array([position for position, _ in numbers])
        views = np.repeat([numbers[visit] for visit in visits], [len(view.points) for view in imaged])
        levers = (probing.points[:, :2] - positions[views])[:, ::-1] * [-1, 1]
        remedies = {
            "rotation": None if self.u_rotation is not None else "give the instrument's stage.u_rotation"
        }
        return [
            ViewMotions(
                **labelled(f"stage.{name}", text, remedy=remedies.get(name)),
                motions=motions,
                views=views,
                levers=levers,
            )
            for name, (text, motions) in self._motions(positions).items()
            if motions.any()
        ]

    def _sizes(self) -> tuple[float, float, float]:
        """u of a position, of an axis's scale, and of the squareness.

        The MPE A + B L is the half-width of a rectangular distribution of a length's error, in every direction. Two
        positions share A. Along a diagonal, the two scales give half of the variance of B, and the squareness the rest.
        """
        constant, slope = (self.mpe.constant, self.mpe.slope) if self.mpe else (0.0, 0.0)
        return (
            constant / np.sqrt(6) if self.u_position is None else self.u_position,
            slope / np.sqrt(3) if self.u_scale is None else self.u_scale,
            slope * np.sqrt(2 / 3) if self.u_squareness is None else self.u_squareness,
        )

    def _motions(self, positions: Floats) -> dict[str, tuple[str, Floats]]:
        """Each source's description, and its patterns (k, views, 3)."""
        u_position, u_scale, u_squareness = self._sizes()
        u_rotation = _ASSUMED_ROTATION if self.u_rotation is None else self.u_rotation
        x, y = positions.T
        each, every = np.eye(len(positions)), np.ones((1, len(positions)))
        along_x, along_y, about_z = np.eye(3)

        def patterns(*parts: tuple[Any, Floats]) -> Floats:
            return np.concatenate([np.atleast_2d(amounts)[..., None] * way for amounts, way in parts])

        found = {
            "position": (
                f"each position of the stage: {error_size(u_position)} in x and y",
                u_position * patterns((each, along_x), (each, along_y)),
            ),
            "scale": (
                f"the scale of each of the stage's axes: {u_scale * 1e6:.3g} ppm",
                u_scale * patterns((x, along_x), (y, along_y)),
            ),
            "squareness": (
                f"the angle between the stage's axes: {u_squareness * 1e6:.3g} µrad",
                u_squareness * patterns((y, along_x)),
            ),
            "rotation": (
                f"the camera's rotation against the stage's axes: {u_rotation * 1e6:.4g} µrad",
                u_rotation * patterns((every, about_z)),
            ),
            "yaw": (
                f"the stage's yaw at each position: {self.u_yaw * 1e6:.3g} µrad",
                self.u_yaw * patterns((each, about_z)),
            ),
        }
        if self.local is not None:
            field = self.local.modes(positions)
            found["local"] = (
                f"the stage's positioning and straightness: {error_size(self.local.u)} in x and y, "
                f"correlated over {length_text(self.local.range)}",
                patterns((field, along_x), (field, along_y)),
            )
        return found
