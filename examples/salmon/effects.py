"""Prints the maturation keys of salmon.toml that give its unfished spawners the observed sea ages."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom, norm

# Of parents, from the data of Mobley and co-authors (CC BY-SA 4.0): females, then males, with 0, 1 and 2 late alleles.
NUMBER = np.array([14, 52, 31, 56, 200, 69])
SEA_AGE = np.array([2.07, 2.33, 2.61, 1.21, 1.25, 2.16])
GRILSE = np.array([0.14, 0.10, 0.03, 0.84, 0.82, 0.38])
M = 0.5  # as in salmon.toml
YEARS = np.arange(1, 5)


def spawners(mean, sd, m=M):
    """Their shares by sea age."""
    survivors = np.diff(norm.cdf([-np.inf, 1.5, 2.5, 3.5, np.inf], mean, sd)) * np.exp(-m * YEARS)
    return survivors / survivors.sum()


def means(sd, m=M):
    return np.array([brentq(lambda mean, age: spawners(mean, sd, m) @ YEARS - age, -5, 9, (age,)) for age in SEA_AGE])


def misfit(sd):
    return -binom.logpmf(np.round(GRILSE * NUMBER), NUMBER, [spawners(mean, sd)[0] for mean in means(sd)]).sum()


if __name__ == "__main__":
    sd = minimize_scalar(misfit, bounds=(0.4, 2)).x
    female, male = 4 + means(sd).reshape(2, 3)
    print(f"mean = {female[0]:.2f}\nmale_mean = {male[0]:.2f}\nexpression_sd = {sd:.2f}")
    print(f"effect.maturation_age = {(female - female[0]).round(2).tolist()}")
    print(f"male_effect.maturation_age = {(male - male[0]).round(2).tolist()}")
