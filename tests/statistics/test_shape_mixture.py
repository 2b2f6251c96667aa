"""The posterior of a mixture, against one that is computed with whole matrices."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import multivariate_normal

from probecast.statistics.shape_mixture import Background, Mixture, Posterior, Standouts

MIXTURE = Mixture(
    backgrounds=[
        Background(0.7, np.array([1.0, 0.3, 0.1]), 0.0),
        Background(0.3, np.array([0.2, 0.2, 0.2]), 0.4),
    ],
    standouts=[
        Standouts(np.array([0.2, 0.3]), np.array([[3, 4], [5, 6]])),
        Standouts(np.array([0.1]), np.array([[7]])),
    ],
    scales=np.array([0.3, 1.0, 2.0]),
    amplitudes=np.array([0.5, 3.0]),
    amplitude_probabilities=np.array([0.25, 0.75]),
)
DRAWS = 40_000


def moments(modes, design, noise, values):
    """The posterior's mean and second moments, component by component."""
    contrasts, weights, means, squares = null_space(design.T), [], [], []
    standouts = [(0.2, [3, 4]), (0.3, [5, 6]), (0.1, [7]), (0.4, [])]
    amplitudes = zip(MIXTURE.amplitudes, MIXTURE.amplitude_probabilities, strict=True)
    for background, s, (chance, rows), (a, of_a) in product(
        MIXTURE.backgrounds, MIXTURE.scales, standouts, amplitudes
    ):
        prior = np.zeros(len(modes))
        prior[:3], prior[rows] = s**2 * background.variances, a**2
        seen, white = modes @ contrasts, s**2 * background.white * np.eye(len(values))
        covariance = seen.T * prior @ seen + contrasts.T @ (noise + white) @ contrasts
        likelihood = multivariate_normal.pdf(values @ contrasts, cov=covariance) if len(covariance) else 1.0
        gain = prior[:, None] * seen @ np.linalg.inv(covariance)
        weights.append(background.probability * chance * of_a * likelihood)
        means.append(gain @ (values @ contrasts))
        squares.append(np.diag(prior) - gain @ seen.T * prior + np.outer(means[-1], means[-1]))
    return np.average(means, axis=0, weights=weights), np.average(squares, axis=0, weights=weights)


@pytest.mark.parametrize("count", [2, 5, 12])
def test_draws_have_the_posteriors_moments(count):
    rng = np.random.default_rng(count)
    modes, design, factor = (
        rng.normal(size=(8, count)),
        rng.normal(size=(count, 2)),
        rng.normal(size=(count, count)),
    )
    noise = 0.2 * np.eye(count) + 0.05 * factor @ factor.T
    values = 2 * modes[5] + 0.5 * modes[0] + design @ [100, -50] + rng.normal(0, 0.4, count)
    mean, square = moments(modes, design, noise, values)
    drawn = Posterior(MIXTURE, modes, design, noise, values).draw(rng, DRAWS)
    products = drawn[:, :, None] * drawn[:, None]
    # 44 different figures are compared, so each gets 4.5 standard errors. A rare component may not be drawn.
    for sample, expected in ((drawn, mean), (products, square)):
        assert (
            np.abs(sample.mean(axis=0) - expected) <= 4.5 * sample.std(axis=0) / np.sqrt(DRAWS) + 10 / DRAWS
        ).all()


def test_a_shape_that_the_values_show_leaves_an_unseen_one_as_probable_as_before():
    rng = np.random.default_rng(0)
    modes, design, noise = rng.normal(size=(8, 12)), np.ones((12, 1)), 1e-4 * np.eye(12)
    modes[7] = 0.0
    blank, showing = (Posterior(MIXTURE, modes, design, noise, size * modes[5]) for size in (0, 3))
    expected = np.mean(blank.draw(rng, DRAWS)[:, 7] != 0)
    assert np.mean(showing.draw(rng, DRAWS)[:, 7] != 0) < expected / 10
    for posterior in (blank, showing):
        share = np.mean(posterior.draw_cautiously(rng, DRAWS)[:, 7] != 0)
        assert share == pytest.approx(expected, abs=4.5 * np.sqrt(2 * expected / DRAWS))
