"""Kills fish by competing causes, records the catch, and ages the survivors."""

from ibm.kernels.constants import BY_AGE, FLEETS, STATE, TRAIT, WEIGHT_CLASSES
from ibm.kernels.killing import draw_deaths, remove
from ibm.kernels.primitives import (
    at_least,
    begin_powers,
    block_step,
    count,
    draw_chances,
    exp,
    exp_of_one,
    fetch_next_bodies,
    find,
    finish_power,
    floats,
    how_many,
    inline,
    inline_unless_counted,
    log,
    look_up_by_age,
    no_fish,
    number_in,
    plus,
    power,
    sum_of,
    tally,
    tiles,
    times_count,
    total,
    uniform,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Lanes, Stock, Tile, Totals, Work

CAUSES = {"natural": "?", "fleets": ("i8", FLEETS), "fleet_count": "i8"}  # of death, that act together
TRADE_OFF = {"growth": TRAIT, "background_fraction": "f4", "lethal_growth": "f4"}


@block_step(weight_coefficient="f4", weight_exponent="f4", fished="?")
def size_at_mid_year(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets the size for death rates and catch weights to the mean of the lengths before and after growth."""
    for i in tiles(fish.span):
        work.size[i] = size = 0.5 * (fish.previous_length[i] + fish.length[i])
        if given.fished:
            work.mass[i] = given.weight_coefficient * power(size, given.weight_exponent)


@block_step(share="f4", ahead="?", weight_coefficient="f4", weight_exponent="f4", fished="?")
def size_part_grown(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets the size at death after a share of the latest growth, or, with `ahead`, of as much growth again."""
    for i in tiles(fish.span):
        start = fish.length[i] if given.ahead else fish.previous_length[i]
        work.size[i] = size = at_least(start + given.share * (fish.length[i] - fish.previous_length[i]), 0.0)
        if given.fished:
            work.mass[i] = given.weight_coefficient * power(size, given.weight_exponent)


@block_step()
def size_as_grown(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.size[i], work.mass[i] = fish.length[i], fish.weight[i]


@block_step(
    growth=TRAIT, background="f4", predation="f4", predation_exponent="f4", foraging="f4", foraging_exponent="f4"
)
def risk_by_size(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets M = background + predation * length^-predation_exponent * (1 + foraging * growth^foraging_exponent)."""
    begin_powers(work.size, -given.predation_exponent, fish.span, work.natural)
    for i in tiles(fish.span):
        predation = given.predation * finish_power(work.natural[i], -given.predation_exponent)
        boldness = power(at_least(fish.expressed[given.growth][i], 0.0), given.foraging_exponent)
        work.natural[i] = given.background + predation * (1 + given.foraging * boldness)
        fetch_next_bodies(fish, stock, i)


@inline
def survival_by_growth(fish: Fish, i: Tile, given: Given) -> Lanes:
    """Returns (1 - background_fraction) * (1 - genetic growth / lethal_growth). Negative growth costs nothing."""
    spared = at_least(1 - at_least(fish.genetic[given.growth][i], 0.0) * (1 / given.lethal_growth), 0.0)
    return (1 - given.background_fraction) * spared


@block_step(**TRADE_OFF)
def risk_by_growth(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.natural[i] = -log(survival_by_growth(fish, i, given))


@block_step(
    growth=TRAIT, gsi=TRAIT, rates=BY_AGE, growth_cost="f4", reference_growth="f4", gsi_cost="f4", reference_gsi="f4"
)
def risk_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets M = rates(age) * (max(0, growth) / reference_growth)^growth_cost, and likewise for a mature fish's GSI."""
    look_up_by_age(given.rates, fish, work.natural)
    if given.growth_cost > 0:
        for i in tiles(fish.span):
            pace = at_least(fish.expressed[given.growth][i], 0.0) / given.reference_growth
            work.natural[i] *= where(pace > 0, power(pace, given.growth_cost), 0.0)
    if given.gsi_cost > 0:
        for i in tiles(fish.span):
            effort = at_least(fish.expressed[given.gsi][i], 0.0) / given.reference_gsi
            work.natural[i] *= where(fish.mature[i], where(effort > 0, power(effort, given.gsi_cost), 0.0), 1.0)


@block_step(warmth="f8")
def scale_risk_by_temperature(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Multiplies M by exp(warmth), where warmth = temperature_effect * T."""
    factor = exp_of_one(given.warmth)
    for i in tiles(fish.span):
        work.natural[i] *= factor


@block_step(natural_risk=STATE)
def scale_risk(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.natural[i] *= fish.state[given.natural_risk][i]


@inline
def hazard_of(i: Tile, given: Given, stock: Stock, work: Work) -> Lanes:
    """Returns the total mortality Z, per year."""
    hazard = work.natural[i] if given.natural else floats(0)
    for k in range(given.fleet_count):
        hazard += stock.f[given.fleets[k]] * work.vulnerable[given.fleets[k]][i]
    return hazard


@inline
def _kill(fish: Fish, i: Tile, hazard: Lanes, work: Work) -> tuple[Lanes, Lanes, Lanes]:
    """Kills fish at this Z. Returns the dead, each fish's uniform draw, and its probability of death."""
    risk = 1 - exp(-hazard)
    dead = draw_deaths(fish.count[i], risk, work.words[i])
    remove(fish, i, dead)
    return dead, uniform(work.words[i]), risk


def _kill_counted_by_causes(fish: Fish, given: Given, stock: Stock, work: Work) -> float:
    """Shares each individual's dead among the causes, in proportion to their rates."""
    natural_deaths = floats(0)
    for i in tiles(fish.span):
        hazard = hazard_of(i, given, stock, work)
        dead = _kill(fish, i, hazard, work)[0]
        for k in range(given.fleet_count):
            fleet = given.fleets[k]
            work.killed[fleet][i] = where(dead, dead * (stock.f[fleet] * work.vulnerable[fleet][i] / hazard), 0.0)
        if given.natural:
            natural_deaths = plus(natural_deaths, work.natural[i] / hazard, dead)
    number: float = sum_of(natural_deaths)
    return number


@inline_unless_counted(_kill_counted_by_causes)
def _kill_by_causes(fish: Fish, given: Given, stock: Stock, work: Work) -> float:
    """Lets the draw that kills an individual also pick the cause, in proportion to its rate. Returns natural deaths."""
    natural_deaths = 0
    if given.fleet_count == 0:
        for i in tiles(fish.span):
            natural_deaths += how_many(_kill(fish, i, work.natural[i], work)[0])
    elif given.fleet_count == 1 and not given.natural:
        fleet = given.fleets[0]
        for i in tiles(fish.span):
            work.killed[fleet][i] = _kill(fish, i, stock.f[fleet] * work.vulnerable[fleet][i], work)[0]
    else:
        for i in tiles(fish.span):
            hazard = hazard_of(i, given, stock, work)
            unexplained, chance, risk = _kill(fish, i, hazard, work)
            # Given death, chance / risk is uniform. Each fleet owns a stretch of it, and the rest is natural.
            fishing = floats(0)
            for k in range(given.fleet_count):
                fleet = given.fleets[k]
                fishing += stock.f[fleet] * work.vulnerable[fleet][i]
                work.killed[fleet][i] = killed = unexplained & (chance * hazard <= risk * fishing)
                unexplained ^= killed
            natural_deaths += how_many(unexplained)
    return natural_deaths


@block_step(stream="i8", **CAUSES)
def die(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Kills with probability 1 - exp(-Z), and leaves each fleet's dead in `work.killed`."""
    draw_chances(fish, stock, given.stream, work)
    totals.natural_deaths += _kill_by_causes(fish, given, stock, work)


@block_step(fleet="i8", landing_length="f4", condition="f8")
def land_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Records the fish that a fleet killed, and leaves those that it landed in `work.landed`."""
    killed = work.killed[given.fleet]
    for i in tiles(fish.span):
        work.landed[i] = killed[i]
    if given.landing_length > 0:
        discards = floats(0)
        for i in tiles(fish.span):
            is_legal = work.size[i] >= given.landing_length
            work.landed[i], discards = killed[i] * is_legal, plus(discards, work.mass[i], killed[i] * ~is_legal)
        totals.discards[given.fleet] += given.condition * sum_of(discards)
    totals.killed[given.fleet] += count(killed, fish.span)
    totals.catch[given.fleet] += given.condition * total(work.mass, work.landed, fish.span)


@block_step(classes="i8", from_weight=("f4", WEIGHT_CLASSES), condition="f4")
def grade_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the landed weight of the fish at or above each weight class's lower limit."""
    for first in range(0, given.classes, 4):  # which divides WEIGHT_CLASSES
        a = b = c = d = floats(0)
        limits = given.from_weight[first:]
        for i in tiles(fish.span):
            mass, landed = given.condition * work.mass[i], work.landed[i]
            a, b = plus(a, mass, landed * (mass >= limits[0])), plus(b, mass, landed * (mass >= limits[1]))
            c, d = plus(c, mass, landed * (mass >= limits[2])), plus(d, mass, landed * (mass >= limits[3]))
        for k, catch in enumerate((a, b, c, d)):
            totals.catch_by_weight[first + k] += sum_of(catch) if first + k < given.classes else 0.0


@block_step(fleet="i8")
def measure_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    totals.landed[given.fleet] += count(work.landed, fish.span)
    totals.landed_length[given.fleet] += total(work.size, work.landed, fish.span)


@block_step()
def age_catch(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(work.landed, fish.span, work.slots)):
        i = work.slots[j]
        totals.catch_at_age[fish.age[i]] += times_count(1, work.landed, i)


@block_step(max_age="u1")
def die_of_old_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    deaths = no_fish()
    for i in tiles(fish.span):
        dead = fish.count[i] * (fish.age[i] >= given.max_age)
        remove(fish, i, dead)
        deaths = tally(deaths, dead)
    totals.old_deaths += number_in(deaths)


@block_step()
def grow_older(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        fish.age[i] += fish.alive[i]
