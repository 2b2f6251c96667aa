"""The table of `kind = "scanner"`: a cloud from a laser scanner, a fringe projector or computed tomography.

Such an instrument sees a part from all sides, and errs along the surface's normal. None of its errors refers to an
axis, so U does not depend on how the part lies.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from probecast.errors import InputError
from probecast.fields.cloud_field import cloud_field
from probecast.fields.field import Field as RandomField
from probecast.fields.nested_field import RepeatedField, SumField
from probecast.fields.variogram import Model, Variogram
from probecast.instruments.gaussian_sources import Along, Modes, joined, undirected_parts, white_parts
from probecast.instruments.microscope.scans import FieldSource, Move
from probecast.instruments.source import Source, error_size, labelled
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Messages
from probecast.schema import Length, NotNegative, Positive, Ratio, Size, Table, as_list
from probecast.shown_units import length_text
from probecast.tolerancing.probing import Probing

_SHORTEST_RANGE = 1e-9  # mm: far below any spacing of points; keeps lags in ranges finite
MAX_STRUCTURES = 8


class Correlated(Table):
    """A standard deviation along the normal, whose correlation falls with the distance in space."""

    u: Size
    range: Annotated[Length, Positive]
    model: Model = "exponential"

    @property
    def variogram(self) -> Variogram:
        return Variogram(self.model, self.u**2, max(self.range, _SHORTEST_RANGE))


class Scanner(ThermalInstrument):
    influences: ClassVar[Mapping[str, str]] = {
        "cloud.noise": "the noise of single points",
        "cloud.correlated": "errors that neighbouring points share",
        "cloud.scale": "the scale of the cloud",
        "cloud.surface_offset": "the offset of the surface, as from the threshold or from light that enters it",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "the rounding of edges, and errors that depend on the angle of view or on the path through the material",
        "the registration of several views, unless the correlated errors hold it",
    )
    noise_varies: ClassVar[bool] = True

    kind: Literal["scanner"]
    noise: Size = 0.0
    correlated: Annotated[
        list[Correlated],
        Field(max_length=MAX_STRUCTURES),
        BeforeValidator(as_list, json_schema_input_type=Correlated | list[Correlated]),
    ] = Field(default_factory=list)
    scale: Annotated[Ratio, NotNegative] = 0.0
    surface_offset: Size = 0.0

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        sources = [*self._noise(probing), *self._correlated(probing, messages), *self._systematic(probing)]
        if not sources:
            raise InputError(
                'no error is given, so U would be zero; give at least the noise, as in noise = "5 um"'
            )
        if not (self.scale and self.surface_offset and self.correlated):
            messages.warn(
                "scanner-sources-missing",
                "noise averages out over the many points of a cloud, so a size or a distance has its whole U only "
                "with `correlated`, `scale` and `surface_offset` given",
            )
        messages.extend(self.unused_roughness(probing))
        return sources

    def _noise(self, probing: Probing) -> list[Source]:
        label = labelled("cloud.noise", f"{error_size(self.noise)} along the normal", systematic=False)
        return joined(label, white_parts(label, probing.normals, np.full(len(probing.points), self.noise)))

    def _correlated(self, probing: Probing, messages: Messages) -> Iterator[Source]:
        structures = [each for each in self.correlated if each.u**2]
        if not structures:
            return
        # Features may share points, and a shared point has one error.
        _, first, owners = np.unique(probing.points, axis=0, return_index=True, return_inverse=True)
        field: RandomField = SumField(
            [cloud_field(each.variogram, probing.points[first]) for each in structures]
        )
        field = RepeatedField(field, owners.reshape(-1))
        moves = [Move(field, slice(None), directions=probing.normals)]
        if (undirected := ~probing.normals.any(axis=1)).any():  # such a point moves in every direction
            moves += [Move(field, slice(None), directions=np.outer(undirected, axis)) for axis in np.eye(3)]
        if field.method.startswith("approximate"):
            messages.note(
                "field-off-grid", f"cloud.correlated: there are many points, so the field is {field.method}"
            )
        sizes = (
            f"{error_size(each.u)}, {each.model} with a range of {length_text(each.range)}"
            for each in structures
        )
        text = f"along the normal: {'; '.join(sizes)}; {field.method}"
        label = labelled("cloud.correlated", text, systematic=False)
        yield FieldSource(**label, moves=tuple(moves), nominal=probing.points)

    def _systematic(self, probing: Probing) -> Iterator[Source]:
        if self.scale:
            label = labelled(
                "cloud.scale", f"{100 * self.scale:.3g} % in all directions, about the points' middle"
            )
            yield Modes(**label, modes=self.scale * (probing.points - probing.points.mean(axis=0))[None])
        if self.surface_offset:
            text = f"{error_size(self.surface_offset)} out of the material, one draw for all surfaces"
            label, count = labelled("cloud.surface_offset", text), len(probing.points)
            sizes = np.full(count, self.surface_offset)
            features = np.repeat(
                np.arange(len(probing.surfaces)), [len(s.points) for s in probing.surfaces.values()]
            )
            parts = undirected_parts(label, probing.normals, sizes, features)
            yield from joined(label, [Along(**label, vectors=probing.normals, modes=sizes[None]), *parts])
