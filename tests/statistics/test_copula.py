import numpy as np
import pytest
from scipy import stats

from probecast.errors import InputError
from probecast.statistics.bounds import shortest_interval
from probecast.statistics.copula import GaussianCopula
from probecast.statistics.marginals import KernelDensity, Named, fit_named

N = 40_000
PAIRS = [
    (Named("normal", 1, 2), stats.norm(1, 2)),
    (Named.from_scale("t", -3, 0.5, dof=5), stats.t(5, -3, 0.5)),
    (Named.from_scale("uniform", 10, 2), stats.uniform(8, 4)),
    (Named.from_scale("triangular", 0, 3), stats.triang(0.5, -3, 6)),
]
SPEARMAN = np.array([[1, 0.8, -0.5, 0], [0.8, 1, -0.3, 0.2], [-0.5, -0.3, 1, 0.4], [0, 0.2, 0.4, 1]])
OF_SCORES = 2 * np.sin(np.pi / 6 * SPEARMAN)  # the correlation of normal scores with those ranks


@pytest.fixture(scope="module")
def copula():
    return GaussianCopula.of([ours for ours, _ in PAIRS], OF_SCORES)


@pytest.fixture(scope="module")
def draws(copula):
    return copula.draw(np.random.default_rng(1), N)


def test_draws_have_the_requested_marginals_and_rank_correlations(draws):
    for column, (_, reference) in zip(draws.T, PAIRS, strict=True):
        assert stats.kstest(column, reference.cdf).pvalue > 1e-3
    assert stats.spearmanr(draws).statistic == pytest.approx(SPEARMAN, abs=3.5 / np.sqrt(N))


@pytest.mark.parametrize(("ours", "reference"), PAIRS)
def test_u_is_the_standard_deviation_not_the_scale(ours, reference):
    assert ours.u == pytest.approx(reference.std())
    scores = np.linspace(-5, 5, 21)
    assert ours.from_normal(scores) == pytest.approx(reference.ppf(stats.norm.cdf(scores)), abs=1e-6)
    assert ours.cdf(ours.from_normal(scores)) == pytest.approx(stats.norm.cdf(scores), abs=1e-9)


def test_covariance_is_that_of_the_draws(copula, draws):
    u = draws.std(axis=0)
    assert copula.covariance / np.outer(u, u) == pytest.approx(np.corrcoef(draws.T), abs=0.03)
    # Two uniform variables correlate as their ranks do.
    uniform = GaussianCopula.of([Named("uniform", 0, 1)] * 4, OF_SCORES)
    assert uniform.covariance == pytest.approx(SPEARMAN, abs=1e-4)


def test_the_family_is_recognised(draws):
    assert [fit_named(column).family for column in draws.T] == [ours.family for ours, _ in PAIRS]
    assert fit_named(draws[:, 1]).dof in (4, 5, 6)


def test_kernel_density_keeps_skew_and_adds_no_variance():
    rng = np.random.default_rng(2)
    first = rng.gamma(4, size=10_000)
    original = np.column_stack([first, np.log(first) + rng.normal(0, 0.3, 10_000), np.full(10_000, 0.1)])
    drawn = GaussianCopula.from_draws(original, KernelDensity.of).draw(rng, 200_000)
    assert drawn[:, :2].std(axis=0) == pytest.approx(original[:, :2].std(axis=0), rel=0.007)
    assert stats.kstest(drawn[:, 0], stats.gamma(4).cdf).statistic < 0.02
    assert stats.spearmanr(drawn[:, :2]).statistic == pytest.approx(
        stats.spearmanr(original[:, :2]).statistic, abs=0.01
    )
    assert (drawn[:, 2] == 0.1).all()


def test_a_singular_covariance_over_thirty_orders_of_magnitude():
    u = np.array([1.0, 1e-15, 0.0])
    copula = GaussianCopula.normal(np.zeros(3), np.outer(u, u))
    drawn = copula.draw(np.random.default_rng(0), 100)
    assert drawn[:, 1] * 1e15 == pytest.approx(drawn[:, 0], abs=1e-6)
    assert copula.covariance == pytest.approx(np.outer(u, u), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 2e-13], [2e-13, 1e-26]], "not positive semi-definite"),
        ([[-1, 0], [0, 1]], "not positive semi-definite"),
        ([[0, 1], [1, 1]], "not positive semi-definite"),
        ([[1, 0.5], [0.2, 1]], "not symmetric"),
    ],
)
def test_impossible_covariances_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        GaussianCopula.normal(np.zeros(2), np.array(matrix, dtype=float))


def test_shortest_interval():
    quantiles = (np.arange(N) + 0.5) / N
    assert shortest_interval(stats.norm.ppf(quantiles)) == pytest.approx((-1.96, 1.96), abs=2e-3)
    assert shortest_interval(stats.expon.ppf(quantiles)[::-1], 0.9) == pytest.approx(
        (0, np.log(10)), abs=1e-3
    )
    assert shortest_interval(np.array([3.0])) == (3, 3)
