"""What an instrument knows of its own errors, and takes off the points before anything else."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from probecast.arrays import Floats
from probecast.messages import Message
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Features


@dataclass(frozen=True, kw_only=True)
class Correction:
    """A corrected point is `scale` (p - e), where e are the known `errors` (n, 3) at a feature's points."""

    scale: float = 1.0  # as for temperature
    errors: Callable[[Feature], Floats] | None = None
    messages: tuple[Message, ...] = ()  # what a result has to say of it

    def applied(self, features: Features) -> Features:
        """The features with their corrected points."""
        return self._changed(features, self._corrected)

    def undone(self, features: Features) -> Features:
        """The features as the instrument would report them, if it had no other errors."""
        return self._changed(features, self._reported)

    def _changed(self, features: Features, change: Callable[[Feature], Feature]) -> Features:
        if self.scale == 1 and self.errors is None:
            return features
        return {name: change(each) if isinstance(each, Feature) else each for name, each in features.items()}

    def _corrected(self, feature: Feature) -> Feature:
        points = feature.points if self.errors is None else feature.points - self.errors(feature)
        return replace(feature, points=points * self.scale, probe_radius=feature.probe_radius * self.scale)

    def _reported(self, feature: Feature) -> Feature:
        # The errors change by millionths of themselves over their own size, so one step is exact.
        feature = replace(
            feature, points=feature.points / self.scale, probe_radius=feature.probe_radius / self.scale
        )
        return (
            feature if self.errors is None else replace(feature, points=feature.points + self.errors(feature))
        )
