"""A mechanism that the user has calibrated from a Python function."""

from pydantic import InstanceOf

from probecast.instruments.mechanism.base import AnyMechanism
from probecast.instruments.mechanism.machine import Machine


class OwnMechanism(AnyMechanism):
    calibrated: InstanceOf[Machine]

    def machine(self) -> Machine:
        return self.calibrated
