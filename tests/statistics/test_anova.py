import numpy as np
import pytest
from scipy import stats

from probecast.errors import InputError
from probecast.statistics.anova import anova


def test_one_factor_equals_scipy_also_when_unbalanced():
    rng = np.random.default_rng(1)
    codes = np.repeat([0, 1, 2], [4, 9, 6])
    y = rng.normal(size=19) + 0.7 * codes
    table = anova(y, {"a": codes}, {})
    groups = [y[codes == level] for level in range(3)]
    assert (table.effects[0].f, table.effects[0].p) == pytest.approx(tuple(stats.f_oneway(*groups)))
    assert table.means["a"] == pytest.approx([group.mean() for group in groups])


def test_two_factors_equal_the_textbook_sums_of_squares():
    y = np.random.default_rng(2).normal(size=(2, 3, 5))
    a, b, _ = np.indices(y.shape)
    table = anova(y.ravel(), {"a": a.ravel(), "b": b.ravel()}, {})
    cells = y.mean(axis=2) - y.mean()
    rows, columns = cells.mean(axis=1), cells.mean(axis=0)
    wanted = [15 * rows @ rows, 10 * columns @ columns, 5 * np.sum((cells - rows[:, None] - columns) ** 2)]
    assert [effect.sum_of_squares for effect in table.effects] == pytest.approx(wanted)
    assert [effect.degrees_of_freedom for effect in table.effects] == [1, 2, 2]
    assert table.residual_degrees_of_freedom == 24
    assert table.residual_sum_of_squares == pytest.approx(5 * y.var(axis=2).sum())


def test_a_trend_equals_the_regression_line():
    time = np.arange(12.0) * 10
    y = 0.01 * time + np.random.default_rng(3).normal(size=12)
    table, line = anova(y, {}, {"time": time}), stats.linregress(time, y)
    assert table.slopes["time"] == pytest.approx((line.slope, line.stderr))
    assert table.effects[0].p == pytest.approx(line.pvalue)


def test_an_unbalanced_table_does_not_lend_one_factors_effect_to_another():
    a = np.repeat([0, 0, 1, 1], [8, 2, 2, 8])
    b = np.repeat([0, 1, 0, 1], [8, 2, 2, 8])
    table = anova(2.0 + a, {"a": a, "b": b}, {})
    assert np.ptp(table.means["a"]) == pytest.approx(1)
    assert np.ptp(table.means["b"]) == pytest.approx(0, abs=1e-12)
    assert [effect.p < 0.05 for effect in table.effects] == [True, False, False]


def test_without_repeats_interactions_are_left_untested():
    a, b = np.divmod(np.arange(9), 3)
    assert anova(np.random.default_rng(4).normal(size=9), {"a": a, "b": b}, {}).untested == (("a", "b"),)


def test_tables_that_cannot_be_analysed_are_named():
    y, codes = np.arange(6.0), np.repeat([0, 1], 3)
    with pytest.raises(InputError, match="changes together"):
        anova(y, {"a": codes, "b": 1 - codes}, {})
    with pytest.raises(InputError, match="repeat the measurement"):
        anova(y, {"a": np.arange(6)}, {})
    with pytest.raises(InputError, match="same value"):
        anova(np.ones(6), {"a": codes}, {})
