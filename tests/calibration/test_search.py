"""The search and the ranges, where the answer is known exactly."""

import numpy as np
import pytest

from ibm.calibration.likelihood import Scores, independent_values
from ibm.calibration.observations import Observed
from ibm.calibration.search import Record, evolve, finalists, widen


def explored(log_likelihood, sides):
    record = Record(lambda x: Scores(log_likelihood(x), np.full(len(x), 1.92), np.zeros((len(x), 1))))
    options = {"population": 5 * sides, "seed": 1, "after_each": lambda generation: None}
    evolve(record, sides, generations=40, **options)
    widen(record, generations=10, **options)
    return record


def test_ranges_reach_along_a_ridge_to_the_profile_likelihoods_interval():
    sd, centre = np.array([0.1, 0.08, 0.01, 0.03]), np.array([0.4, 0.55, 0.8, 0.2])
    correlation = np.eye(4)
    correlation[0, 1] = correlation[1, 0] = -0.98
    precision = np.linalg.inv(correlation * np.outer(sd, sd))
    record = explored(lambda x: -np.einsum("ni,ij,nj->n", x - centre, precision, x - centre) / 2, 4)

    good = record.points[record.about_as_good]
    assert record.points[record.best] == pytest.approx(centre, abs=1e-6)
    reach = np.array([centre - good.min(axis=0), good.max(axis=0) - centre]) / (1.96 * sd)
    assert reach.min() > 0.85 and reach.max() <= 1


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
