"""Two published years in plain float64 NumPy, with their own constants. It shares no code with the engine.

`draws` supplies the randomness, so that a test can feed it the engine's numbers or independent ones.
"""

from dataclasses import dataclass, replace

import numpy as np

GROWTH, INTERCEPT, SLOPE, GSI = range(4)


@dataclass
class Fish:
    slot: np.ndarray  # the key to each fish's draws; -1 for the newborn
    age: np.ndarray
    length: np.ndarray  # cm
    mature: np.ndarray
    male: np.ndarray
    genetic: np.ndarray  # [fish, trait]
    expressed: np.ndarray

    def __len__(self):
        return len(self.age)

    def __getitem__(self, chosen):
        return Fish(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other):
        return Fish(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def born(genetic, expression_sd, *, age, length, draws):
    n = len(genetic)
    expressed = genetic + expression_sd * draws.other.normal(size=(n, 4))
    male = draws.other.random(n) < 0.5
    return Fish(np.full(n, -1), np.full(n, age), np.full(n, length, float), np.zeros(n, bool), male, genetic, expressed)


def offspring(n, genetic, mothers_gonads, fathers_gonads, inheritance_sd, draws):
    if n == 0:
        return np.zeros((0, 4))
    mother, father = (draws.other.choice(len(genetic), n, p=w / w.sum()) for w in (mothers_gonads, fathers_gonads))
    return (genetic[mother] + genetic[father]) / 2 + inheritance_sd * draws.other.normal(size=(n, 4))


def mature(fish, width, draws):
    """The fish afterwards, and what is recorded of those that matured."""
    midpoint = fish.expressed[:, INTERCEPT] + fish.expressed[:, SLOPE] * fish.age
    chance = 1 / (1 + np.exp(-(fish.length - midpoint) * np.log(9) / width))
    now = ~fish.mature & (fish.length > 0) & (draws.uniform("maturation", fish) < chance)
    means = [column[now].mean() if now.any() else np.nan for column in (fish.age, fish.length)]
    return replace(fish, mature=fish.mature | now), {"age_at_maturation": means[0], "length_at_maturation": means[1]}


def census(fish, superindividual):
    records = {"abundance": len(fish) * superindividual}
    for name, genes in zip(["growth", "pmrn_intercept", "pmrn_slope", "gsi"], fish.genetic.T, strict=True):
        records |= {f"mean_{name}": genes.mean(), f"variance_{name}": genes.var()}
    return records


class Enberg:
    """Enberg et al. (2009). Masses are in grams, until they are recorded."""

    means = np.array([2.82, 117, -1.55, 0.266])
    inheritance_sd = np.array([0.20, 8.3, 0.11, 0.0189])
    expression_sd = np.array([0.33, 13.6, 0.18, 0.031])

    def __init__(self, superindividual):
        self.superindividual = superindividual

    def founders(self, draws):
        n = round(100_000 / self.superindividual)
        genetic = self.means + np.sqrt(2) * self.inheritance_sd * draws.other.normal(size=(n, 4))
        return born(genetic, self.expression_sd, age=1, length=18.4, draws=draws)

    def year(self, fish, draws, *, f):
        each, b = self.superindividual, 0.25
        records = census(fish, each)
        biomass = each * np.sum(0.01 * fish.length**3)
        crowding = max(0, 1 - 0.25 * (biomass / 1.75e8 - 1))
        environment = np.exp(-0.02 + 0.2 * draws.of_the_year("environment"))

        fish, maturing = mature(fish, 20, draws)

        growth, x = fish.expressed[:, GROWTH], fish.length ** (3 * b)
        u = np.maximum(0, growth * (1 + 0.2 * draws.normal("intake", fish)) * environment * crowding) * 0.01**-b
        r = np.where(fish.mature, np.clip(fish.expressed[:, GSI], 0, u / x), 0)
        grown = ((x + b * u) / (1 + b * r)) ** (1 / (3 * b))

        h = (fish.length + grown) / 2
        predation = 2.5 * h**-0.75
        fishing = f / (1 + np.exp(-0.2 * (h - 85)))
        total = 0.1 + predation + 0.005 * np.maximum(growth, 0) ** 4.5 * predation + fishing
        chance, risk = draws.uniform("natural_death", fish), 1 - np.exp(-total)
        caught, survives = chance < risk * fishing / total, (chance >= risk) & (fish.age < 25)
        fish, r = replace(fish, length=grown)[survives], r[survives]

        weight = 0.01 * fish.length**3
        eggs = r * weight / 4e-4
        spawn = each * eggs.sum()
        recruits = 1.877e-6 * spawn / (1 + 2.346e-11 * spawn) * np.exp(-0.005 + 0.1 * draws.of_the_year("recruitment"))
        n = int(recruits / each + draws.rounding())
        genetic = offspring(n, fish.genetic, eggs, eggs, self.inheritance_sd, draws)
        young = born(genetic, self.expression_sd, age=1, length=18.4, draws=draws)

        records |= maturing | {"biomass": biomass / 1000, "recruits": n * each}
        records |= {
            "ssb": each * weight[fish.mature].sum() / 1000,
            "catch": each * np.sum(0.01 * h[caught] ** 3) / 1000,
        }
        return replace(fish, age=fish.age + 1) + young, records


class Eikeset:
    """Eikeset et al. (2013). Its constants are per "model kg": that of individuals which stand for 100,000 fish."""

    means = np.array([11.08, 77.4, 0.15, 0.15])
    genetic_sd = means * [0.04, 0.02, 0.10, 0.12]

    def __init__(self, superindividual):
        self.superindividual = superindividual

    def year(self, fish, draws, *, f, spawners_caught, temperature, b_max=0):
        each, to_model = self.superindividual, self.superindividual / 1e5

        def weight(fish):
            return 3.2e-6 * fish.length**3.24

        records = census(fish, each)
        crowding = np.exp(-0.90e-5 * to_model * weight(fish).sum())
        fish, maturing = mature(replace(fish, age=fish.age + 1), 12.88, draws)

        growth, gsi = (np.maximum(fish.expressed[:, trait], 0) for trait in (GROWTH, GSI))
        grown = fish.length + growth * crowding
        fish = replace(fish, length=np.where(fish.mature, 3 * grown / (3 + 0.60241 * gsi), grown))

        ssb = to_model * weight(fish)[fish.mature].sum()
        recruits = np.exp(0.7549 + 0.4241 * temperature) * ssb / (1 + np.exp(-6.0633) * ssb)
        n = int(recruits / 0.8**3 / to_model + draws.rounding())
        gonads = fish.mature * weight(fish) * gsi
        genetic = offspring(n, fish.genetic, gonads * ~fish.male, gonads * fish.male, self.genetic_sd / 2**0.5, draws)
        fish += born(genetic, 2 * self.genetic_sd, age=0, length=0, draws=draws)

        caught = fish.mature & (draws.uniform("spawning_fishery", fish) < spawners_caught)
        spawning_catch, fish = each * weight(fish)[caught].sum(), fish[~caught]

        survival = (1 - 0.0833) * (1 - fish.genetic[:, GROWTH] / 105)
        fish = fish[draws.uniform("natural_death", fish) >= 1 - survival]
        biomass = each * weight(fish)[fish.age >= 3].sum()

        f *= min(1, 1e5 * ssb / b_max) if b_max else 1
        risk = (fish.length >= 45) * (1 - np.exp(-f * np.where(fish.mature, 0.75, 1)))
        caught = draws.uniform("feeding_fishery", fish) < risk
        landed = weight(fish)[caught]
        catch = each * landed.sum()

        cost = catch / (6.17e-4 * 66_712**0.85 * biomass**0.58) * (1.55e6 + 131.6 * 66_712)
        by_weight = np.select([landed < 1, landed < 2.5, landed < 6.5], [9.25, 12.25, 14.25], 17)
        records |= maturing | {"ssb": 1e5 * ssb, "recruits": n * 0.8**3 * each, "biomass": biomass}
        records |= {
            "catch_spawning": spawning_catch,
            "catch_feeding": catch,
            "profit": (18.88 - 1.19e-8 * (catch + spawning_catch)) * catch - cost,
            "profit_constant_price": 12.59 * catch - cost,
            "profit_weight_classes": each * by_weight @ landed - cost,
        }
        return fish[~caught & (fish.age < 25)], records
