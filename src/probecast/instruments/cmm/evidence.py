"""All that is known of a CMM's errors, and the sizes that follow: each test narrows only what it has tested."""

import math
from dataclasses import dataclass, replace

from probecast.instruments.cmm import data_sheet, measured_sizes
from probecast.instruments.cmm.certificate import LengthTestTable, Measured
from probecast.instruments.cmm.error_sizes import GeometrySizes, ProbeSizes
from probecast.instruments.mpe import Mpe

# A machine drifts after its test, so no test narrows an error below this share of the data sheet's.
LEAST_SHARE = 0.1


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
        probe, constant = self._probe_of_lengths()
        if (of_form := self._probe_of_forms(scanning)) is not None:
            # Even lobes add up in a length, so they cannot exceed what lengths allow.
            even = min(of_form.even_lobes, constant / math.sqrt(data_sheet.BOTH_SIDES))
            probe = replace(of_form, radius=probe.radius, even_lobes=even)
        ranges = [self.measured.repeatability, self.length_test and self.length_test.repeatability]
        if known := [size for size in ranges if isinstance(size, float)]:
            noise = measured_sizes.noise_of_repeatability(max(known))
            # Repeats of single points say nothing of the noise in a scan.
            has_scanning_test = scanning and self._scanning_form is not None
            probe = replace(probe, noise=max(noise, probe.noise) if has_scanning_test else noise)
        return probe

    def _probe_of_lengths(self) -> tuple[ProbeSizes, float]:
        """The probe as far as lengths tell of it, and the standard uncertainty of a short length."""
        if self.mpe is None:
            return ProbeSizes(), math.inf
        if self.length_test is None:
            b = data_sheet.DEFAULT_B if self.b is None else self.b
            return data_sheet.probe_of(self.mpe, self.b), b * self.mpe.constant
        constant = measured_sizes.constant_of(self.length_test)
        probe = ProbeSizes(
            noise=data_sheet.probe_of(self.mpe).noise,
            radius=constant / math.sqrt(data_sheet.BOTH_SIDES),
            even_lobes=constant * math.sqrt(data_sheet.LOBING_SHARE / data_sheet.BOTH_SIDES),
            odd_lobes=data_sheet.unseen_lobes(self.mpe),
        )
        return probe, constant

    def _probe_of_forms(self, scanning: bool) -> ProbeSizes | None:
        """The probe that the form tests show, or None if none applies. A scan is no better than single points."""
        probing = self.probing_limit if self.measured.probing_form is None else self.measured.probing_form
        at_points = None if probing is None else measured_sizes.probe_of_form(probing)
        if not scanning or self._scanning_form is None:
            return at_points
        in_scans = measured_sizes.probe_of_form(self._scanning_form, scanning=True)
        return in_scans.at_least(at_points or ProbeSizes())

    @property
    def _scanning_form(self) -> float | None:
        return self.scanning_limit if self.measured.scanning_form is None else self.measured.scanning_form
