"""Machines that are scaled until they use a given share of their MPE.

With its random numbers held fixed, every signed result of the tests is linear in the three factors of
`Machine.scaled`. Four runs of the tests therefore give the results at any factors, and the factors that
reach a limit are found on those.
"""

import numpy as np
from scipy.optimize import brentq
from support.physical.acceptance import GAUGE_EXPANDED, run_tests
from support.physical.mixes import UM, draw_machine

MPE = "1.8 + L/300"
MPE_CONSTANT, MPE_DIVISOR = 1.8 * UM, 300
JUST_PASSING = 0.999  # not 1, since the terms of second order must not tip a machine over its limit
HALF = 0.5
BAD_PROBING_FORM = 2 * MPE_CONSTANT
LARGEST_FACTOR = 100  # beyond any that a machine of a mix can need
# A bad probe's lobes alone may fail the length test. Such a machine would not be in use, so another is drawn.
MOST_DRAWS = 50


def length_limit(lengths):
    """The largest error that proves conformity: the MPE less the test's expanded uncertainty (ISO 14253-1)."""
    return MPE_CONSTANT + lengths / MPE_DIVISOR * UM - GAUGE_EXPANDED


def share_used(certificate):
    """The largest ratio of an error to its limit, in the E0 and E150 tests."""
    return float(np.max(np.abs(certificate.lengths("error")) / length_limit(certificate.lengths("length"))))


def graded_machine(mix, rng, share=JUST_PASSING, bad_probe=False):
    """A machine of this mix whose worst length error is `share` of its limit, and its certificate.

    All its errors grow together, except that the probe's stop where the probing form reaches `share` of the
    MPE's constant. A bad probe's lobes are instead as large as gives a probing form of twice that constant.
    """
    for _ in range(MOST_DRAWS):
        machine, seed = draw_machine(mix, rng), rng.integers(2**63)
        factors = _Response(machine, seed).factors(share, bad_probe)
        if factors is not None:
            machine = machine.scaled(*factors)
            return machine, run_tests(machine, np.random.default_rng(seed))
    raise ValueError(f"none of {MOST_DRAWS} machines of this mix can be scaled to {share} of the MPE")


class _Response:
    """The tests' results as functions of the factors on the geometry, the probe and its lobes."""

    def __init__(self, machine, seed):
        runs = [
            run_tests(machine.scaled(*factors), np.random.default_rng(seed))
            for factors in np.vstack([np.zeros(3), np.eye(3)])
        ]
        ratios = np.array([run.lengths("error") / length_limit(run.lengths("length")) for run in runs])
        self.standards = ratios[0]  # from the errors of the gauges and the reference sphere
        self.ratios = ratios[1:] - ratios[0]
        self.residuals = np.array([run.probing_residuals for run in runs[1:]])

    def share(self, factors):
        return np.abs(self.standards + np.dot(factors, self.ratios)).max()

    def form(self, factors):
        return np.ptp(np.dot(factors, self.residuals))

    def factors(self, share, bad_probe):
        """Those that reach `share`, or None if there are none."""

        def with_good_probe(common):
            probe = _reach(lambda own: self.form([common, own, own]), share * MPE_CONSTANT, common)
            return [common, probe, probe]

        def with_bad_probe(common):
            lobing = _reach(lambda own: self.form([common, common, own]), BAD_PROBING_FORM, LARGEST_FACTOR)
            return [common, common, lobing]

        factors_at = with_bad_probe if bad_probe else with_good_probe
        factors = factors_at(_reach(lambda common: self.share(factors_at(common)), share, LARGEST_FACTOR))
        return factors if min(factors) > 0 else None


def _reach(figure, target, most):
    """The factor at which `figure` rises to `target`: 0 if it starts above, `most` if it stays below."""
    if figure(0) >= target:
        return 0.0
    if figure(most) <= target:
        return most
    return brentq(lambda factor: figure(factor) - target, 0, most, xtol=1e-7)
