"""Profile of a line (ISO 1101): a surface's sections, each in its own plane."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.vectors import norm, perpendiculars, reject
from probecast.geometry.zone_fit.fit import Freedoms
from probecast.schema import Direction
from probecast.tolerancing.characteristics.profile import ProfileZone
from probecast.tolerancing.datums.shift import freedoms
from probecast.tolerancing.part import Part

_SAME_SECTION = 1e-3  # of the nominal's extent: points that are nearer along the normal lie in one section
_GRAZING = 0.2  # the sine of the angle below which a surface is all but parallel to its section


class LineProfile(ProfileZone):
    """The profile of the worst section. Each is judged in its own plane, and moves there on its own."""

    type: Literal["line-profile"]
    section: Direction | None = None  # the sections' normal; by default that of the nominal points' one plane

    @model_validator(mode="after")
    def _moves_alone(self) -> Self:
        if self.best_fit is True:
            raise InputError("each section has its minimum zone; leave this out", key="best_fit")
        if self.simultaneous:
            raise InputError("each section of a line profile moves on its own", key="simultaneous")
        return self

    @property
    def group(self) -> Hashable:
        return None

    @property
    def _is_form(self) -> bool:
        return not self.datums and self.best_fit is not False

    def sections(self, part: Part) -> tuple[Floats, list[Integers]]:
        """The sections' normal in the frame, and each one's points."""
        return part.once(self.own_key("sections"), lambda: self._sections(part))

    def _sections(self, part: Part) -> tuple[Floats, list[Integers]]:
        places, normals = self.drawn(part)
        near = _SAME_SECTION * float(norm(np.ptp(places, axis=0)))
        if self.section is not None:
            normal = self.frame(part).definition.from_drawing(np.array(self.section))
        else:
            # Points on a straight line have no plane of their own, so the normals span it with them.
            spanning = np.vstack([places - places.mean(axis=0), near * normals])
            normal = np.linalg.eigh(spanning.T @ spanning)[1][:, 0]
            if np.ptp(places @ normal) > near:
                raise InputError("the nominal points lie in several planes; give their normal as `section`")
        if norm(reject(normals, normal)).min() < _GRAZING:
            raise InputError("the surface is all but parallel to its sections", key="section")
        order = np.argsort(places @ normal)
        sections = np.split(order, np.flatnonzero(np.diff((places @ normal)[order]) > near) + 1)
        if len(sections) > 1 and any(self.modifiers):
            raise InputError(
                "its sections move on their own, so they cannot share a datum's shift", key="datums"
            )
        return normal, list(sections)

    def scales(self, part: Part) -> Floats:
        """In a section's plane, a deviation is 1 / sin(slope) times that along the normal."""
        return 1 / norm(reject(self.drawn(part)[1], self.sections(part)[0]))

    def fitted_points(self, part: Part) -> Floats:
        if any(self.modifiers):  # there is only one section
            return super().fitted_points(part)
        return part.memo(self.gauge_key, lambda: self._by_section(part))

    def _by_section(self, part: Part) -> Floats:
        gauge, points, (normal, sections) = self.gauge(part), part.points(self.feature), self.sections(part)
        free = self._in_plane(freedoms(gauge.frame.definition, self.modifiers, slides=gauge.slides), normal)
        fitted = np.empty(points.shape)
        for number, rows in enumerate(sections):
            fit = replace(gauge, key=(gauge.key, number)).fit(self.zones_of(part, rows), free)
            if part.measured:
                self.require_more_points(len(rows), fit)
            fitted[:, rows] = fit.frame.to_inner(points[:, rows])
        return fitted

    @staticmethod
    def _in_plane(free: Freedoms, normal: Floats) -> Freedoms:
        """Those of the free motions that keep a section in its plane."""
        plane = np.array(perpendiculars(normal))
        held = plane - plane @ free.translations.T @ free.translations
        squares, mixes = np.linalg.eigh(held @ held.T)
        may_rotate = norm(free.rotations @ normal) > 1 - 1e-9
        return replace(
            free, translations=mixes.T[squares < 1e-9] @ plane, rotations=normal[None][: int(may_rotate)]
        )

    def describe(self, part: Part) -> str:
        count = len(self.sections(part)[1])
        return self.described(
            part, f"line profile {self.zone_text()}" + (f", worst of {count} sections" if count > 1 else "")
        )
