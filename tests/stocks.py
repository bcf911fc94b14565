"""Small studies that the tests of the engine, the fisheries and the parser share."""

import numpy as np

import ibm
from ibm.engine.run import Run
from ibm.study import load_study

SMALL_COD = {
    "base": "enberg2009",
    "replicates": 1,
    "superindividual": 20,
    "phase": {"spinup": {"years": 30}, "harvest": {"years": 10}, "moratorium": {"years": 5}},
}
SMALL_ARCTIC_COD = {
    "base": "eikeset2013",
    "replicates": 1,
    "superindividual": 1e6,
    "phase": {"burnin": {"years": 15}, "projection": {"years": 15}},
}
ALL_RECORDS = ["spawning", "growth", "balance", "heritability", "selection", "at_age", "maturity_ogive"]
GENES = {
    "genome": {"loci": 90, "neutral": 45, "chromosomes": 3, "mutation": 1e-3},
    "major_locus": {"inversion": {"frequency": 0.3, "effect": {"growth": [0, 0.1, 0.5]}, "chromosome": 2}},
}
UNLIKE_SEXES = {
    "trait.pmrn_intercept.male_mean": 70,
    "major_locus.late": {"frequency": 0.5, "male_effect": {"pmrn_intercept": [0, 0, 10]}},
    "spawning": {"ssb_of": "females", "maternal_exponent": 0.2, "paternal_exponent": 1, "reference_weight": 4},
    "without_evolution.inheritance": "founders",
}
LENGTHS = np.array([20.0, 40.0, 60.0, 80.0, 100.0])  # in the tank, at ages 1 to 5
WEIGHTS = 1e-5 * LENGTHS**3
EACH_AGE = 40_000


def _fixed(mean):
    return {"mean": mean, "inheritance_sd": 0, "expression_sd": 0}


# Fish that do not vary, grow, breed or die unless a test says so. Those of 80 and 100 cm are mature.
TANK = {
    "schedule": ["only"],
    "phase": {"only": {"years": 1}},
    "sexes": 1,
    "max_age": 200,
    "size_at_death": "current",
    "order": [
        *("census", "maturation", "growth", "survey", "spawning"),
        ["natural_death", "feeding_fishery", "spawning_fishery"],
        *("old_age", "ageing", "birth"),
    ],
    "record": ["balance", "growth"],
    "without_evolution": {"inheritance": "founders"},
    "founders": {"number": 5 * EACH_AGE, "age": 1, "lengths": LENGTHS.tolist()},
    "weight": {"coefficient": 1e-5, "exponent": 3},
    "newborn": {"age": 1, "length": 20},
    "trait": {"growth": _fixed(10), "maturation_age": _fixed(4), "gsi": _fixed(0.2)},
    "crowding": {"law": "exponential", "rate": 0},
    "growth": {"law": "linear", "gonad_cost": 0, "environment": 0},
    "maturation": {"law": "age", "youngest": 0, "oldest": 200},
    "mortality": {"law": "size", "background": 0},
    "spawning": {"eggs_per_kg": 1000},
    "recruitment": {"law": "observed", "recruits": 0},
    "survey": {"fbar_from_age": 3, "fbar_to_age": 5},
}


def simulate(study, overrides=None):
    results = ibm.run(study, overrides=overrides, workers=1, threads=1)
    assert not (results.status == "failed").any()
    return results


def tank(overrides=None, *, years=1):
    """The tank's results, with no dimension for replicates if there is one."""
    results = simulate(TANK, {"phase.only.years": years} | (overrides or {}))
    return results.squeeze("replicate", drop=True) if results.sizes["replicate"] == 1 else results


def cell_of(study, overrides=None):
    return load_study(study, overrides).cell(0)


def live(cell, replicate=0, *, phases=None, run=None, threads=1):
    """Drives the engine itself, to the end of so many phases."""
    run = run or Run.found(cell, replicate)
    while run.phases_done < (len(cell.phases) if phases is None else phases):
        for _ in run.live(cell, threads=threads, earlier=lambda other, done: live(other, replicate, phases=done)):
            pass
    return run


def assert_same_bits(ours, theirs, names=None):
    for name in names or theirs.keys():
        np.testing.assert_array_equal(np.asarray(ours[name]), np.asarray(theirs[name]), err_msg=name)


def assert_within_error(observed, expected, standard_error):
    """Fails by chance once in 16,000."""
    assert np.all(np.abs(np.asarray(observed) - expected) <= 4 * standard_error), (observed, expected, standard_error)


def assert_binomial(observed, chances, *, weights=1.0, trials=EACH_AGE):
    """For a sum over classes of fish, each of which is counted with its weight and chance."""
    chances, weights = np.broadcast_arrays(chances, weights)
    expected = np.sum(trials * chances * weights)
    error = np.sqrt(np.sum(trials * chances * (1 - chances) * weights**2))
    assert_within_error(float(observed), expected, error + 1e-6 * expected)


def assert_autoregressive(multipliers, sd, autocorrelation):
    """For [replicate, year]: mean 1, and logs with this SD and lag-one autocorrelation. The errors are Bartlett's."""
    logs, rho, size = np.log(multipliers) + sd**2 / 2, autocorrelation, multipliers.size
    assert_within_error(multipliers.mean(), 1, multipliers.mean(axis=1).std(ddof=1) / np.sqrt(len(multipliers)))
    assert_within_error(logs.mean(), 0, sd * np.sqrt((1 + rho) / (1 - rho) / size))
    assert_within_error(np.sqrt(np.mean(logs**2)), sd, sd * np.sqrt((1 + rho**2) / (1 - rho**2) / (2 * size)))
    slope = np.sum(logs[:, 1:] * logs[:, :-1]) / np.sum(logs[:, :-1] ** 2)
    assert_within_error(slope, rho, np.sqrt((1 - rho**2) / size))
