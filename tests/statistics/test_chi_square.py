import pytest
from scipy import stats

from probecast.statistics.chi_square import chi_square_excess, chi_square_ratio


@pytest.mark.parametrize("dof", [10, 30, 100])
@pytest.mark.parametrize("excess", [-3.09, 0, 3.09])
def test_the_tails_follow_the_exact_distribution(dof, excess):
    statistic = stats.chi2.ppf(stats.norm.cdf(excess), dof)
    assert chi_square_excess(statistic, dof) == pytest.approx(excess, abs=1 / dof)  # the formula's error
    assert chi_square_excess(dof * chi_square_ratio(excess, dof), dof) == pytest.approx(excess)
