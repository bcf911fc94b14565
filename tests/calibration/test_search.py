"""The search and the ranges, where the answer is known exactly."""

import numpy as np
import pytest

from ibm.calibration.likelihood import Observed, Scores, independent_values
from ibm.calibration.result_tables import depths_of, profile_ends, reach
from ibm.calibration.search import SearchLog, evolve, finalists, widen


def explored(log_likelihood, sides, noise=0):
    record = SearchLog(lambda x: Scores(log_likelihood(x), np.full(len(x), 1.92), np.zeros((len(x), 1))))
    options = {"population": 5 * sides, "seed": 1, "after_each": lambda generation: None}
    evolve(record, sides, generations=40, **options)
    record.noise = noise
    widen(record, generations=10, **options)
    return record


def ends(record, values=1e6):
    """With so many values, the log-likelihood is quadratic where the sum of squares is."""
    return reach(record.points, depths_of(record, values))


def test_ranges_reach_along_a_ridge_to_the_profile_likelihoods_interval():
    sd, centre = np.array([0.1, 0.08, 0.01, 0.03]), np.array([0.4, 0.55, 0.8, 0.2])
    correlation = np.eye(4)
    correlation[0, 1] = correlation[1, 0] = -0.98
    precision = np.linalg.inv(correlation * np.outer(sd, sd))
    record = explored(lambda x: -np.einsum("ni,ij,nj->n", x - centre, precision, x - centre) / 2, 4)

    assert record.points[record.best] == pytest.approx(centre, abs=1e-6)
    np.testing.assert_allclose(abs(ends(record) - centre) / (1.96 * sd), 1, atol=0.02)


def test_the_ranges_of_a_few_values_follow_their_sum_of_squares():
    record = explored(lambda x: -4 / 2 * np.log(1 + (((x - 0.5) / 0.05) ** 2).sum(axis=1)), 2)
    np.testing.assert_allclose(abs(ends(record, 4) - 0.5), 0.05 * np.expm1(1.92 / 2) ** 0.5, rtol=0.02)


@pytest.mark.parametrize("sd", [0.3, 1, 2])
def test_the_range_of_a_grid_ends_between_its_steps(sd):
    steps = np.arange(0, 21, 2.0)
    depths = (((steps - 10.8) / sd) ** 2 - (0.8 / sd) ** 2) / 2 / 1.92
    assert profile_ends(steps, depths) == pytest.approx(10.8 + np.array([-1, 1]) * np.hypot(3.84**0.5 * sd, 0.8))
    assert profile_ends(steps[:3], np.array([0, 0.5, np.inf])) == (0, 4)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_ranges_cover_the_true_values(noise):
    """The data put the peak of the likelihood at a draw around the truth. `pytest -s` prints the cover."""
    random, sides, trials, held = np.random.default_rng(0), 4, 100, []
    for _ in range(trials):
        root = random.normal(0, 0.02, (sides, sides + 1))
        peak, precision = 0.5 + root @ random.normal(size=sides + 1), np.linalg.inv(root @ root.T)

        def log_likelihood(x, peak=peak, precision=precision):
            return -np.einsum("ni,ij,nj->n", x - peak, precision, x - peak) / 2 + random.normal(0, noise, len(x))

        low, high = ends(explored(log_likelihood, sides, noise))
        held.append(np.mean((low <= 0.5) & (high >= 0.5)))
    print(f"\nwith a noise of {noise}, the ranges hold {np.mean(held):.2f} of the true values", end="")
    assert np.mean(held) >= 0.95 - 3 * np.std(held) / trials**0.5


def test_impossible_points_and_a_side_without_effect_do_no_harm():
    record = explored(lambda x: np.where(x[:, 0] > 0.5, -np.inf, -((x[:, 0] - 0.45) ** 2) / 0.005), 2)
    good = record.points[record.about_as_good]
    assert good[:, 0].max() <= 0.5
    assert (good[:, 1].min(), good[:, 1].max()) == (0, 1)


def test_under_noise_a_finalist_beats_the_lucky_best():
    def truth(x):
        return -(((x - 0.5) / 0.1) ** 2).sum(axis=1) / 2

    random = np.random.default_rng(2)
    record = explored(lambda x: truth(x) + random.normal(0, 3, len(x)), 6)
    assert truth(finalists(record)).max() > truth(record.points[[record.best]])[0]


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_errors_that_persist_count_as_fewer(correlation):
    years, random = 20_000, np.random.default_rng(3)
    errors = np.zeros(years)
    for year in range(1, years):
        errors[year] = correlation * errors[year - 1] + random.normal()
    series = Observed(None, False, 1, np.arange(years), np.zeros(years, int), errors)
    # The estimate of r has an SD of sqrt((1 - r^2) / N), and d ln(share) / dr = -2 / (1 - r^2).
    tolerance = 4 * 2 / np.sqrt(years * (1 - correlation**2))
    share = independent_values(series, errors[None])[0] / years
    assert share == pytest.approx((1 - correlation) / (1 + correlation), rel=tolerance)
