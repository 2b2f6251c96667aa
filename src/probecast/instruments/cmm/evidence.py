"""All that is known of a CMM's errors, and the sizes that follow: each test narrows only what it has tested."""

import math
from dataclasses import dataclass, replace

from probecast.instruments.cmm import data_sheet, measured_sizes
from probecast.instruments.cmm.certificate import LengthTestTable, Measured
from probecast.instruments.cmm.error_sizes import GeometrySizes, ProbeSizes
from probecast.instruments.mpe import Mpe

# A machine drifts after its test, so no test narrows an error below this share of the data sheet's.
LEAST_SHARE = 0.1
# Scanning adds dynamic errors. Data sheets allow its form about this many times the probing form, which they
# put near the MPE's constant.
_UNTESTED_SCAN = 2.0


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The data sheet and the test results of one machine."""

    mpe: Mpe | None = None
    b: float | None = None  # a length test reduced to one factor; `length_test` replaces it
    length_test: LengthTestTable | None = None
    measured: Measured
    # A machine that passes may be at its limit, so these count as results where none is measured.
    probing_limit: float | None = None
    scanning_limit: float | None = None
    narrows: bool = True  # if not, a result only counts where it is worse than the data sheet

    @property
    def tests_lengths(self) -> bool:
        """Whether a length test stands in for the MPE, which also covers a stylus offset."""
        return self.b is not None or self.length_test is not None or self.measured.e150 is not None

    @property
    def data_sheet(self) -> "Evidence":
        """What is known without any test."""
        return replace(self, b=None, length_test=None, measured=Measured(), narrows=True)

    def probe(self, *, scanning: bool = False) -> ProbeSizes:
        """The probe, at single points or where it is `scanning`."""
        found = self._tested_probe(scanning)
        untested = self.data_sheet._tested_probe(scanning)
        return found.at_least(untested, self._least_share)

    def geometry(self) -> GeometrySizes:
        untested = found = GeometrySizes()
        if self.mpe is not None:
            untested, found = data_sheet.geometry_of(self.mpe), data_sheet.geometry_of(self.mpe, self.b)
        if self.length_test is not None:
            found = measured_sizes.geometry_of_lengths(self.length_test, untested)
        if self.measured.e150 is not None:
            found = replace(found, rotation=measured_sizes.rotation_of_e150(self.measured.e150))
        return found.at_least(untested, self._least_share)

    def qualification(self) -> float:
        """The error of a stylus's place along each axis, from its qualification on the reference sphere.

        A few points on a hemisphere pass the probe's errors on to the centre about one to one. Only a test
        with an offset shows that the probe and its head do better than the data sheet with another stylus.
        """
        own = self.probe().total
        return own if self.measured.e150 is not None else max(own, self.data_sheet.probe().total)

    @property
    def _least_share(self) -> float:
        if not self.narrows:
            return 1.0
        # A factor that is typed in stands as it is.
        return 0.0 if self.b is not None and self.length_test is None else LEAST_SHARE

    def _tested_probe(self, scanning: bool) -> ProbeSizes:
        probe = self._probe_of_lengths()
        probing = self.probing_limit if self.measured.probing_form is None else self.measured.probing_form
        if probing is not None:
            probe = _with_form(probe, measured_sizes.probe_of_form(probing))
        ranges = [self.measured.repeatability, self.length_test and self.length_test.repeatability]
        if known := [size for size in ranges if isinstance(size, float)]:
            probe = replace(probe, noise=measured_sizes.noise_of_repeatability(max(known)))
        if not scanning:
            return probe
        form = self.scanning_limit if self.measured.scanning_form is None else self.measured.scanning_form
        if form is None:
            form = _UNTESTED_SCAN * (probing or (self.mpe.constant if self.mpe else 0.0))
        elif (
            probing is None
        ):  # the test of the scan is the only one of the lobes, and of any noise without repeats
            probe = replace(probe, noise=probe.noise if known else 0.0, even_lobes=0.0, odd_lobes=0.0)
        # A scan is no better than single points.
        return _with_form(probe, measured_sizes.probe_of_form(form, scanning=True)).at_least(probe)

    def _probe_of_lengths(self) -> ProbeSizes:
        """The probe as far as lengths tell of it."""
        if self.mpe is None:
            return ProbeSizes()
        untested = data_sheet.with_local_radius(data_sheet.probe_of(data_sheet.DEFAULT_B * self.mpe.constant))
        if self.length_test is not None:
            constant = measured_sizes.constant_of(self.length_test)
            # Its noise shows in the repeats, which have a figure of their own.
            probe = replace(data_sheet.probe_of(constant), noise=untested.noise)
        elif self.b is not None:
            constant = self.b * self.mpe.constant
            probe = data_sheet.with_local_radius(data_sheet.probe_of(constant))
        else:
            return untested
        # Lengths cannot see odd lobes. Where they show few even ones, all of the data sheet's may be odd.
        unseen = math.hypot(untested.even_lobes, untested.odd_lobes)
        return replace(probe, odd_lobes=max(probe.odd_lobes, unseen))


def _with_form(probe: ProbeSizes, of_form: ProbeSizes) -> ProbeSizes:
    """The probe with the noise and the lobes of a form test, which cannot see the tip radius.

    A good length test does not lower the even lobes: the form would then fall short of what was measured.
    """
    return replace(probe, noise=of_form.noise, even_lobes=of_form.even_lobes, odd_lobes=of_form.odd_lobes)
