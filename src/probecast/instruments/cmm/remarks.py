"""What a result says of where a CMM's errors come from."""

from collections.abc import Iterator

from probecast.instruments.cmm import data_sheet
from probecast.instruments.cmm.evidence import Evidence
from probecast.instruments.cmm.probe import Styli
from probecast.messages import Message, note, warning


def remarks(evidence: Evidence, styli: Styli) -> Iterator[Message]:
    tests = _tests(evidence)
    if evidence.mpe is not None and evidence.length_test is None:
        yield _split(evidence, styli, has_form_test=bool(tests))
    if tests and evidence.narrows:
        text = f"the errors' sizes are from {', '.join(tests)}; each narrows only what it tests"
        yield note("sizes-from-tests", text)
    is_narrowed = evidence.narrows and evidence.length_test is None
    if is_narrowed and evidence.b is not None and evidence.b < data_sheet.DEFAULT_B:
        yield warning(
            "b-taken-as-exact",
            f"b = {evidence.b:.3g} is taken as exact and alike in every direction, so U may be too small; "
            "calibrate from the length test again, which keeps its results and their uncertainty",
        )
    if len(styli.probes) < 2:
        return
    if not styli.unknown_tip and all(probe.offset is None for probe in styli.probes.values()):
        yield warning(
            "stylus-offsets-missing",
            "several styli are used, but the error of their offsets (probe.offset) is not given",
        )
    if evidence.measured.probing_form is not None and all(
        each.lobing is None for each in styli.probes.values()
    ):
        yield note(
            "probing-form-for-all-styli",
            "every stylus is taken to have the tested probing form; give a long or thin one its own `lobing`",
        )


def _tests(evidence: Evidence) -> list[str]:
    measured = evidence.measured
    results = {
        "the length test": evidence.length_test,
        "the length test with an offset": measured.e150,
        "the repeatability": measured.repeatability,
        "the probing form": measured.probing_form,
        "the scanning form": measured.scanning_form,
        "the limit of the probing form": evidence.probing_limit if measured.probing_form is None else None,
        "the limit of the scanning form": evidence.scanning_limit if measured.scanning_form is None else None,
    }
    return [name for name, result in results.items() if result is not None]


def _split(evidence: Evidence, styli: Styli, *, has_form_test: bool) -> Message:
    assert evidence.mpe is not None
    b = data_sheet.DEFAULT_B if evidence.b is None else evidence.b
    text = (
        f"assumed from MPE {evidence.mpe} µm with u = {b:.3g} × MPE: the constant's variance is "
        f"{data_sheet.RADIUS_SHARE:.0%} tip radius, {data_sheet.LOBING_SHARE:.0%} lobing and "
        f"{data_sheet.NOISE_SHARE:.0%} noise"
    )
    probes = styli.probes.values()
    given = [key for key in ("radius", "lobing", "noise") if any(getattr(p, key) is not None for p in probes)]
    if given:
        text += f", but the values given for {' and '.join(given)} are used"
    elif has_form_test:
        text += ", as far as no test replaces them"
    if evidence.mpe.slope:
        text += "; the rest is scale, squareness and a random field"
    return note("mpe-split-assumed", text)
