"""What all mechanisms share as instruments, whether they come from a file or from Python."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal

from probecast.instruments.mechanism.machine import Machine
from probecast.instruments.source import Source
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Messages
from probecast.tolerancing.probing import Probing

_LOGGED = 10.0  # mm: a logged posture is a point's own if it comes this close, the probe's radius included


class AnyMechanism(ThermalInstrument):
    influences: ClassVar[Mapping[str, str]] = {
        "mechanism.parameters": "the errors of the kinematic parameters",
        "mechanism.encoders": "the noise of the readings",
        "probe.noise": "probing noise",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "what the kinematic model lacks, such as sag, play and periodic encoder errors",
        "the probe's tip radius, unless given as a term",
    )

    kind: Literal["mechanism"] = "mechanism"

    @abstractmethod
    def machine(self) -> Machine:
        """The kinematic model, with its parameters' values and all uncertainties."""

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        machine, placed = self.machine(), probing.placement.transform
        points = placed.to_outer(probing.points)
        sources = machine.sources(points, part=placed)
        if not machine.covariance.any():
            messages.warn(
                "mechanism-uncalibrated",
                "the mechanism's parameters have no uncertainty, so U lacks it; calibrate them",
            )
        if len(machine.kinematics.home) > machine.dimensions:  # many postures reach one point
            assumed = len(points)
            if machine.postures is not None:
                assumed = int((machine.nearest_postures(points)[1] > _LOGGED).sum())
            if assumed:
                messages.warn(
                    "postures-assumed",
                    f"the posture at {assumed} of the {len(points)} points is assumed; where the real one "
                    "changed more from point to point, u is larger: give the logged readings as postures",
                )
        return sources
