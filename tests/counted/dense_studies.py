"""A few studies that between them use every step that counted individuals have. Each also runs with equal ones."""

from functools import reduce
from pathlib import Path

from engine.assessed import ASSESSED
from own_processes.busy import FURTHER, process, traits
from stocks import ALL_RECORDS, SMALL_ARCTIC_COD, SMALL_COD

from ibm.study import load_study

EVERY_RECORD = [*ALL_RECORDS, "fbar_ices", "observations", "by_sex"]
EVERY_KIND = {"base": str(Path(__file__).parents[1] / "study/format1/study.toml")}


def _by_age(*values):
    return {"from_age": 0, "values": list(values)}


WEIGHTED_PROCESS = traits(FURTHER) | {"correlation.boldness": {"growth": 0.3, "appetite": -0.4}}
WEIGHTED_PROCESS |= process(
    """
    fish.inside[:] = np.where(fish.uniform() < 0.2, fish.uniform() < 0.3, fish.inside)
    fish.luck += 0.1 * fish.normal()
    fish.exposure["trawl"] *= (1 - fish.inside) * abs(fish.boldness)
    fish.intake[:] = abs(fish.appetite)
    fish.natural_risk[:] = abs(fish.appetite + fish.luck / 10)
    fish.fecundity[:] = 1 + fish.inside
    inside, luck = (float(np.cumsum(fish.count * one)[-1]) for one in (fish.inside, fish.luck * fish.mature))
    return {"fish_inside": inside, "luck_of_mature": luck, "biomass_seen": stock.biomass, "ssb_seen": stock.ssb}
    """,
    name="weighted",
    counts=True,
    states={"inside": 0, "luck": 0.5},
    traits=FURTHER,
    records={"fish_inside": "fish", "luck_of_mature": "1", "biomass_seen": "kg", "ssb_seen": "kg"},
)
_ECONOMY = {
    "fleet": "trawl",
    "currency": "NOK",
    "pricing": "weight_classes",
    "weight_classes": {"from_weight": [0, 0.3, 0.8], "price": [5, 10, 20]},
    **{"catchability": 0.01, "stock_elasticity": 0.6, "effort_elasticity": 0.85, "effort": 100},
    **{"fixed_cost": 1000, "variable_cost": 10},
}
_SORTING = {
    "landed_share": _by_age(0.1, 0.2, 0.5, 0.9),
    "at_length": _by_age(5, 20, 30, 40),
    "steepness": 0.2,
    "landed_condition": _by_age(1.3, 1.1),
    "discard_condition": _by_age(0.8),
}
_CORRECTED = {
    "record": EVERY_RECORD,
    "growth": {"correction": _by_age(1.1, 1.05, 0.98), "final_age": 7},
    "maturation.correction": _by_age(3, 2, -2),
    "mortality": {"gsi_cost": 0.5, "reference_gsi": 0.1},
    "spawning": {"correction": _by_age(0.5, 0.7, 1.1), "ssb_of": "females"},
    "fleet.trawl": {"sorting": _SORTING, "assessment_sd": 0.1},
    "fleet.line": {"f": 0.1, "f_measure": "fbar_ices", "selectivity": {"l50": 50, "steepness": 0.1}},
    "economy": _ECONOMY,
}
_UNLIKE_SEXES = {
    "trait.pmrn_intercept.male_mean": 32,
    "spawning": {"maternal_exponent": 0.3, "paternal_exponent": 1, "reference_weight": 1},
}
_FOLLOWING_SSB = {"recruitment": {"law": "segmented", "spawn": "ssb", "alpha": 1.5, "beta": 1e-5}}
_EACH_INHERITANCE = {
    "schedule": (_KINDS := ["founders", "parents", "frozen", "not_inherited", "identical"]),
    "phase": {kind: {"years": 5, "inheritance": kind, "fleet.trawl.f": 0.4} for kind in _KINDS},
    "founders": {"number": 1e8, "lengths": [12.5, 13, 22, 32, 44, 56, 68, 80, 92, 104], "survival": 0.5},
    "superindividual": 500,
    "recruitment.beta": 2e-7,
    "max_age": 11,  # so that equal individuals reach it
    "trait.maturation_age.mean": 6,
    "trait.growth": {"inheritance_sd": 0.1, "expression_sd": 0.1},
    "record": ALL_RECORDS,
}
_EVERY_GEAR = {"record": EVERY_RECORD, "phase.managed.fleet.line.arguments": {"share": 0.01, "most": 2000}}
_LONE_CAUSES = {"record": EVERY_RECORD, "fleet.feeding.assessment_sd": 0.1, "max_age": 14}
_RESTARTING = {
    "evolution": False,
    "phase": {
        "spinup.years": 20,
        "harvest": {"years": 40, "fleet.trawl.f": 0.5},
    },
    "phase.moratorium.restart": "equal_biomass",
    "record": ALL_RECORDS,
}

# Each has its study, its layers of overrides, and a `superindividual` that gives many equal individuals.
DENSE = {
    "every gear and rule": (EVERY_KIND, [_EVERY_GEAR], 4),
    "laws by age": (ASSESSED, [_CORRECTED, _UNLIKE_SEXES], 1),
    "a user's process": (ASSESSED, [_CORRECTED, _FOLLOWING_SSB, WEIGHTED_PROCESS], 2),
    "lone causes": (SMALL_ARCTIC_COD, [_LONE_CAUSES], 4e4),
    "each inheritance": ({"base": "zimmermann2015"}, [_EACH_INHERITANCE], 2000),
    "a restart": (SMALL_COD, [_RESTARTING], 2),
}


def dense_study(name):
    """Gives the study with many equal individuals."""
    study, layers, superindividual = DENSE[name]
    return reduce(load_study, [*layers, {"superindividual": superindividual}], study)
