"""A stock as an assessment has it, with every law by age and year at once."""

ORDER = [
    *("census", "maturation", "spawning", "birth", "survey", "growth"),
    ["natural_death", "feeding_fishery", "spawning_fishery"],
    *("old_age", "ageing"),
]
YEARS = range(1990, 2002)
WARMING = {"temperature": {"1990": -1, "2001": 1}, "temperature_effect": 0.1}


def _varied(mean):
    return {"variation": "relative", "mean": mean, "cv": 0.08, "heritability": 0.3}


def _by_year(*row):
    values = {str(year): [round(value * (1 + year % 3 / 10), 4) for value in row] for year in YEARS}
    return {"from_age": 1, "younger": 0, "values": values}


ASSESSED = {
    "schedule": ["early", "late"],
    "phase": {"early": {"years": 6}, "late": {"years": 6}},
    "first_year": YEARS.start,
    "sexes": 2,
    "max_age": 8,
    "order": ORDER,
    "size_at_death": 0.4,
    "without_evolution": {
        "inheritance": "founders",
        "conditions": {"trait": {"growth": {"mean": 13}}, "growth": {"slowing": 0.05}, "size_at_death": "current"},
    },
    "founders": {
        "source": "at_age",
        "age": 1,
        "numbers": [20_000, 0, 12_000, 8000],
        "lengths": [15, 26, 36, 45],
        "mature": [0, 0.1, 0.5, 0.9],
    },
    "weight": {"coefficient": 1e-5, "exponent": 3},
    "newborn": {"age": 0, "length": 3},
    "trait": {"growth": _varied(14), "gsi": _varied(0.1), "pmrn_intercept": _varied(40), "pmrn_slope": _varied(-1)},
    "crowding": {"law": "exponential", "rate": 1e-6},
    "growth": {"law": "linear", "gonad_cost": 1.7, "slowing": 0.1, **WARMING},
    "maturation": {"law": "reaction_norm", "width": 10, **WARMING},
    "mortality": {"law": "at_age", "rates": _by_year(0.4, 0.2), "growth_cost": 0.7, "reference_growth": 14, **WARMING},
    "spawning": {"eggs_per_kg": 1000, "f_before": 0.3, "m_before": {"from_age": 1, "values": [0.2, 0.3]}},
    "recruitment": {"law": "observed", "recruits": 20_000},
    "survey": {"fbar_from_age": 3, "fbar_to_age": 5},
    "fleet": {
        "trawl": {
            "f": 1,
            "b_trigger": 2e4,
            "f_at_age": _by_year(0.05, 0.2, 0.4),
            "catch_condition": 1.1,
            "selectivity": {"l50": 35, "steepness": 0.2},
        },
        "nets": {
            "rule": "quota",
            "quota": 500,
            "availability": _by_year(0.1, 1),
            "selectivity": {"shape": "dome", "peak_length": 45, "spread": 10},
        },
    },
}
