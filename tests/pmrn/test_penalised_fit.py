"""The penalised fit, on normal models whose marginal likelihood is known in closed form."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from ibm.pmrn.penalised_fit import PenalisedFit, Term

COUNT = 50
OBSERVED = 2**0.5 * norm.ppf((np.arange(COUNT) + 0.5) / COUNT)


def test_the_sd_of_a_random_term_is_that_of_greatest_marginal_likelihood():
    fit = PenalisedFit(np.zeros(COUNT), [Term(np.eye(COUNT), 3.0, is_random=True)])
    for _ in range(30):
        fit.improve(lambda v: (np.sum((v - OBSERVED) ** 2) / 2, v - OBSERVED, sparse.eye_array(COUNT)))

    def cost(sd):
        return -norm.logpdf(OBSERVED, 0, np.hypot(1, sd)).sum() - np.log(sd) + sd**2 / 18

    sd = minimize_scalar(cost, bounds=(0.1, 5)).x
    np.testing.assert_allclose(fit.errors(np.eye(COUNT)), sd / np.hypot(1, sd), rtol=0.02)


def test_a_scale_moves_from_its_joint_mode_to_its_marginal_mode():
    """The observations are exp(v[0]) v[1:] plus noise, so their variance of 2 means that v[0] is 0."""

    def cost(v):
        missed, slopes = np.exp(v[0]) * v[1:] - OBSERVED, np.exp(v[0]) * np.c_[v[1:], np.eye(COUNT)]
        return missed @ missed / 2, missed @ slopes, sparse.csr_array(slopes.T @ slopes)

    unit = np.eye(COUNT + 1)
    fit = PenalisedFit(np.zeros(COUNT + 1), [Term(unit[:, :1], 0.1), Term(unit[:, 1:], 1.0)])
    fit.improve(cost)
    assert fit.values[0] > 0.2
    fit.allow_for_marginal_mode(cost, 1.0)
    assert fit.values[0] == pytest.approx(0, abs=0.05)  # half a standard error
