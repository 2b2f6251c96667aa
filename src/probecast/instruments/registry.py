"""Every kind of instrument. All but the CMM are loaded on demand, so that a small job starts quickly."""

from collections.abc import Callable

from probecast.errors import unknown
from probecast.instruments.cmm.machine import Cmm
from probecast.instruments.instrument import Instrument


def _microscope() -> type[Instrument]:
    from probecast.instruments.microscope.instrument import Microscope

    return Microscope


def _scanner() -> type[Instrument]:
    from probecast.instruments.scanner import Scanner

    return Scanner


def _mechanism() -> type[Instrument]:
    from probecast.instruments.mechanism.instrument import Mechanism

    return Mechanism


def _optical_cmm() -> type[Instrument]:
    from probecast.instruments.optical.instrument import OpticalCmm

    return OpticalCmm


KINDS: dict[str, Callable[[], type[Instrument]]] = {
    "cmm": lambda: Cmm,
    "microscope": _microscope,
    "scanner": _scanner,
    "mechanism": _mechanism,
    "optical-cmm": _optical_cmm,
}


def instrument_class(kind: object) -> type[Instrument]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    return KINDS[kind]()
