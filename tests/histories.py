"""Made-up assessments of stocks that the engine simulates from known values.

They have laws that the fit lacks (M that falls with length, a gear with no table, a stock-recruit curve), and every
table has an error.
"""

import numpy as np
import pandas as pd

import ibm

YEARS, AGES, MAX_AGE, SPINUP = range(1980, 2020), range(2, 11), 18, 40
ORDER = ["census", "maturation", "spawning", "birth", "survey", "growth"]
ORDER += [["natural_death", "feeding_fishery", "spawning_fishery"], "old_age", "ageing"]


def red_noise(random, sd, lag_one):
    noise = [random.normal(0, sd)]
    for _ in YEARS[1:]:
        noise.append(lag_one * noise[-1] + random.normal(0, sd * (1 - lag_one**2) ** 0.5))
    return np.array(noise)


def true_study(seed, evolves):
    """Fishing rises to a heavy rate. A stock that does not evolve is more crowded, and its food improves."""
    random = np.random.default_rng([seed, evolves])
    growth, slope, age = random.uniform(10, 14), random.uniform(-2, 0), random.uniform(4, 5.5)
    midpoint, spread, heritability = 6 + 0.85 * growth * age, random.uniform(0.11, 0.16), random.uniform(0.3, 0.5)
    crowding = random.uniform(0.02, 0.08) if evolves else random.uniform(0.12, 0.25)
    food = red_noise(random, 0.05, 0.5) + np.linspace(0, 0 if evolves else random.uniform(0.03, 0.12), len(YEARS))
    f = np.interp(YEARS, [1980, 1995], [0.15, random.uniform(0.6, 0.9)]) * np.exp(red_noise(random, 0.1, 0.5))

    def trait(mean, cv=0.05, heritability=0.25):
        return {"variation": "relative", "mean": mean, "cv": cv, "heritability": heritability}

    def series(values):
        return dict(zip(map(str, YEARS), values.tolist(), strict=True))

    return {
        **{"seed": seed, "superindividual": 200.0, "sexes": 1, "max_age": MAX_AGE, "first_year": YEARS[0]},
        **{"record": ["at_age", "maturity_ogive"], "schedule": ["spinup", "fished"], "evolution": evolves},
        **{"order": ORDER, "size_at_death": "mid_year", "without_evolution": {"inheritance": "founders"}},
        "founders": {"number": 1e7, "age": 1, "lengths": [20, 30, 40, 50, 60], "survival": 0.75},
        "weight": {"coefficient": 1e-5, "exponent": 3},
        "newborn": {"age": 0, "length": 6},
        "trait": {
            "growth": trait(growth * np.exp(crowding)),
            "gsi": trait(random.uniform(0.1, 0.25)),
            "pmrn_intercept": trait(midpoint - slope * age, spread * heritability**0.5, heritability),
            "pmrn_slope": trait(slope),
        },
        "crowding": {"law": "exponential", "rate": crowding / 2.5e7},
        "growth": {"law": "linear", "gonad_cost": 1, "slowing": 0.05, "individual_sd": 0.1},
        "maturation": {"law": "reaction_norm", "width": random.uniform(5, 12)},
        "mortality": {"law": "size", "background": 0.2, "predation": 2.0, "predation_exponent": 1},
        "spawning": {"eggs_per_kg": 1},
        "recruitment": {"law": "beverton_holt", "spawn": "ssb", "alpha": 20, "beta": 4e-6, "year_sd": 0.4},
        "survey": {"biomass_from_age": AGES[0], "fbar_from_age": 5, "fbar_to_age": 8},
        "fleet": {"trawl": {"f": 0.15, "selectivity": {"l50": random.uniform(0.6, 0.85) * midpoint, "steepness": 0.2}}},
        "phase": {
            "spinup": {"years": SPINUP, "recorded": False, "inheritance": "founders"},
            "fished": {
                "years": len(YEARS) + 1,
                "growth": {"environment": series(np.exp(food))},
                "fleet": {"trawl": {"f": series(f)}},
            },
        },
    }


def assessed(runs, random):
    """Tables by TAF's names. The ogive has a sample of 200 fish at each age, and an error that lasts for years."""

    def pooled(values):
        values = np.nan_to_num(values.to_numpy()[: len(YEARS)])
        return np.column_stack([values[:, AGES[0] : AGES[-1]], values[:, AGES[-1] :].sum(axis=1)])

    def with_error(values, sd):
        return values * np.exp(random.normal(0, sd, values.shape))

    all_ages = runs.numbers_at_age
    numbers, caught = pooled(all_ages), pooled(runs.catch_at_age)
    with np.errstate(invalid="ignore", divide="ignore"):
        weight = pooled(all_ages * runs.weight_at_age) / numbers
        mature = pooled(all_ages * runs.maturity_at_age) / numbers
        odds = mature / (1 - mature) * np.exp(red_noise(random, 0.2, 0.4))[:, None]
        maturity = random.binomial(200, np.nan_to_num(1 - 1 / (1 + odds), nan=1)) / 200
        m = np.broadcast_to(0.2 + 2.0 / (np.nanmean(weight, axis=0) / 1e-5) ** (1 / 3), weight.shape)
        f = pd.DataFrame(-np.log(1 - np.minimum(caught / numbers * np.exp(m / 2), 0.85))).ffill(axis=1).to_numpy()
    weight = with_error(weight, 0.06) * np.exp(red_noise(random, 0.03, 0))[:, None]
    tables = {"natage": with_error(numbers, 0.1) / 1e3, "fatage": with_error(f, 0.1), "natmort": m}
    return tables | {"wstock": weight, "maturity": maturity}


def write_stock(folder, tables, years=YEARS):
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in tables.items():
        frame = pd.DataFrame(values, pd.Index(years, name="Year"), [*AGES[:-1], f"{AGES[-1]}+"])
        frame.to_csv(folder / f"{name}.csv", na_rep="NA", float_format="%.5g")
    return {
        "name": "Made-up cod",
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"},
    }


def made_up(seed, evolves):
    """The true runs, and their assessment."""
    runs = ibm.run(true_study(seed, evolves), workers=1, threads=1).isel(replicate=0)
    return runs, assessed(runs, np.random.default_rng([seed, evolves, 1]))
