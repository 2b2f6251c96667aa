"""Kinds of machine, by which of their errors dominate, and the drawing of one machine of a kind."""

from dataclasses import dataclass, replace

import numpy as np
from support.physical.carriages import TRAVEL, Carriages
from support.physical.machine import Machine
from support.physical.probes import Scanning, TouchTrigger

UM = 1e-3
URAD = PPM = 1e-6
WAVELENGTHS = (150, 600)  # of the guideways' waves
PITCHES = (0.02, 4)  # of the periodic error: from a scale's grating to a drive's pulley
CORRELATION_LENGTHS = (0.5, 3)  # of a scan's vibration: 5 mm/s to 30 mm/s for a tenth of a second
SPHERE_UNCERTAINTY = 0.05 * UM  # standard, of the radius: the diameter is certified to 0.2 µm at k = 2
# The reference sphere stands where every stylus reaches it: 150 mm sideways, 300 mm down, or 50 mm upwards.
SPHERE_PLACES = ((170, 170, 70), (530, 530, 150))
PROBE_SPREAD = (0.5, 1.5)  # the sizes of one probe's errors, over those of its mix


@dataclass(frozen=True)
class Mix:
    """Typical sizes of the errors. A machine is scaled afterwards, so only their ratios count.

    The geometry's are standard deviations from machine to machine. The defaults are those of a corrected
    machine of about 2 µm + L/300, on which no group dominates.
    """

    scale: float = 1.0 * PPM
    squareness: float = 1.5 * URAD
    shift: float = 0.3 * UM  # of the quadratic and the cubic term of positioning and straightness
    turn: float = 0.6 * URAD  # of each term of roll, pitch and yaw
    shift_wave: float = 0.15 * UM
    turn_wave: float = 0.25 * URAD
    periodic: float = 0.08 * UM
    indexing: float = 2.0 * URAD
    noise: float = 0.12 * UM
    lobing: float = 0.7 * UM  # touch-trigger: its range; scanning: each coefficient of the non-linearity
    anisotropy: float = 0.25 * UM  # touch-trigger: along against across the stylus; scanning: each gain
    vibration: float | None = None  # a probe that has it is a scanning probe


_BALANCED = Mix()
MIXES = {
    "balanced": _BALANCED,
    "scale-squareness": replace(_BALANCED, scale=3 * PPM, squareness=5 * URAD),
    "rotations": replace(_BALANCED, turn=3 * URAD, turn_wave=1 * URAD),
    "short-waves": replace(_BALANCED, shift_wave=0.6 * UM, turn_wave=0.8 * URAD, periodic=0.3 * UM),
    "touch-trigger": replace(_BALANCED, noise=0.3 * UM, lobing=2.2 * UM, anisotropy=0.8 * UM),
    "scanning": replace(
        _BALANCED, noise=0.06 * UM, lobing=0.15 * UM, anisotropy=0.2 * UM, vibration=0.2 * UM
    ),
}


def draw_machine(mix, rng):
    return Machine(
        carriages=_draw_carriages(mix, rng),
        probe=_draw_probe(mix, rng),
        indexing=mix.indexing,
        sphere_centre=rng.uniform(*SPHERE_PLACES),
        sphere_error=rng.normal(0, SPHERE_UNCERTAINTY),
    )


def _draw_carriages(mix, rng):
    cubic = rng.standard_normal((3, 6, 3)) * np.repeat([mix.shift, mix.turn], 3)[:, None]
    # A shift that is linear along the axis is its scale error. Across the axis it would be a squareness error.
    cubic[:, :3, 0] = np.diag(rng.normal(0, mix.scale, 3) * TRAVEL / 2)
    return Carriages(
        cubic=cubic,
        wave=rng.standard_normal((3, 6)) * np.repeat([mix.shift_wave, mix.turn_wave], 3),
        wavelength=rng.uniform(*WAVELENGTHS, (3, 6)),
        wave_phase=rng.uniform(0, 2 * np.pi, (3, 6)),
        squareness=rng.normal(0, mix.squareness, 3),
        periodic=rng.normal(0, mix.periodic, 3),
        pitch=np.exp(rng.uniform(*np.log(PITCHES))),
        periodic_phase=rng.uniform(0, 2 * np.pi, 3),
    )


def _draw_probe(mix, rng):
    if mix.vibration is None:
        return TouchTrigger(
            lobing=mix.lobing * rng.uniform(*PROBE_SPREAD),
            axial=mix.anisotropy * rng.uniform(*PROBE_SPREAD),
            noise=mix.noise * rng.uniform(*PROBE_SPREAD),
            seat_azimuth=rng.uniform(0, 2 * np.pi),
        )
    return Scanning(
        gain=rng.normal(0, mix.anisotropy, (3, 3)),
        lobing=rng.normal(0, mix.lobing, (3, 3, 3)),
        noise=mix.noise * rng.uniform(*PROBE_SPREAD),
        vibration=mix.vibration * rng.uniform(*PROBE_SPREAD),
        correlation_length=rng.uniform(*CORRELATION_LENGTHS),
    )
