"""Computes the share of a fleet's F that each fish meets. Each curve reads `work.size` and fills `work.value`."""

from ibm.kernels.constants import AGES, BY_AGE, GO_ON, STATE, TABLE_POINTS
from ibm.kernels.primitives import (
    at_least,
    at_most,
    block_step,
    exp,
    find,
    floats,
    logistic,
    look_up_by_age,
    no_fish,
    number_in,
    plus,
    stock_step,
    sum_of,
    tally,
    tiles,
    times_count,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work

_LEAST_MEAN = 1e-30  # a smaller selectivity is lost in float32
_LEAST_EXPOSURE = 1e-9  # so that no F on a fully selected fish overflows


@block_step(min_length="f4", max_length="f4")
def select_slot(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] = where((work.size[i] >= given.min_length) & (work.size[i] <= given.max_length), 1.0, 0.0)


@block_step(l50="f4", steepness="f4")
def select_logistic(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] = logistic(given.steepness * (work.size[i] - given.l50))


@block_step(peak_length="f4", spread="f4")
def select_dome(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        distance = (work.size[i] - given.peak_length) / given.spread
        work.value[i] = exp(-0.5 * distance * distance)


@block_step(points="i8", lengths=("f4", TABLE_POINTS), values=("f4", TABLE_POINTS))
def select_from_table(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Interpolates selectivity linearly between the points, and holds it constant beyond the ends."""
    for i in tiles(fish.span):
        selected = floats(given.values[0])
        for point in range(1, given.points):
            start, low, high = given.lengths[point - 1], given.values[point - 1], given.values[point]
            along = at_most((work.size[i] - start) * (1 / (given.lengths[point] - start)), 1.0)
            selected = where(along > 0, at_least((1 - along) * low + along * high, 0.0), selected)
        work.value[i] = selected


@block_step()
def sum_selectivity_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        totals.selectivity_at_age[fish.age[i]] += times_count(work.value[i], fish.count, i)
        totals.offered_at_age[fish.age[i]] += times_count(1, fish.count, i)


@stock_step(fleet="i8")
def average_selectivity(given: Given, stock: Stock, totals: Totals) -> int:
    """Stores the fleet's mean selectivity at each age, and clears the sums for the next fleet."""
    for age in range(AGES):
        stock.mean_selectivity[given.fleet, age] = totals.selectivity_at_age[age] / max(totals.offered_at_age[age], 1.0)
        totals.selectivity_at_age[age] = totals.offered_at_age[age] = 0.0
    return GO_ON


@block_step(fleet="i8")
def select_within_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Divides selectivity by its mean at that age. Where the gear meets no fish of an age, it becomes 1 for all."""
    look_up_by_age(stock.mean_selectivity[given.fleet], fish, work.noise)
    for i in tiles(fish.span):
        mean = work.noise[i]
        work.value[i] = where(fish.alive[i] & (mean > _LEAST_MEAN), work.value[i] / at_least(mean, _LEAST_MEAN), 1.0)


@block_step(factors=BY_AGE)
def scale_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    look_up_by_age(given.factors, fish, work.noise)
    for i in tiles(fish.span):
        work.value[i] *= work.noise[i]


@block_step(exposure=STATE)
def scale_exposure(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] *= fish.state[given.exposure][i]


@block_step(fleet="i8", immature="f4", mature="f4", landing_length="f4", discard_mortality="f4")
def expose(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets vulnerability = selectivity * presence on the ground * (discard mortality, for undersized fish)."""
    for i in tiles(fish.span):
        present = where(fish.mature[i], given.mature, given.immature)
        fatal = where(work.size[i] >= given.landing_length, 1.0, given.discard_mortality)
        work.vulnerable[given.fleet][i] = work.value[i] * present * fatal


@block_step(fleet="i8", exposure=STATE)
def weigh_exposure(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the biomass that the gear could take, without and with the `exposure` multipliers.

    `work.vulnerable` must not include those multipliers.
    """
    plain = scaled = floats(0)
    for i in tiles(fish.span):
        mass = work.mass[i] * work.vulnerable[given.fleet][i]
        plain = plus(plain, mass, fish.count[i])
        scaled = plus(scaled, mass * fish.state[given.exposure][i], fish.count[i])
    totals.catchable_mass += sum_of(plain)
    totals.exposed_mass += sum_of(scaled)


@block_step(fleet="i8", youngest="u1", oldest="u1")
def measure_exposure(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the vulnerability of the fish at the ages over which F is reported."""
    exposed, exposure = no_fish(), floats(0)
    for i in tiles(fish.span):
        reported = fish.count[i] * (fish.age[i] >= given.youngest) * (fish.age[i] <= given.oldest)
        exposed, exposure = tally(exposed, reported), plus(exposure, work.vulnerable[given.fleet][i], reported)
    totals.exposure[given.fleet] += sum_of(exposure)
    totals.exposed[given.fleet] += number_in(exposed)


@block_step(fleet="i8", youngest="u1", oldest="u1")
def sum_exposure_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for age in range(given.youngest, given.oldest + 1):
        exposed, exposure = no_fish(), floats(0)
        for i in tiles(fish.span):
            of_age = fish.count[i] * (fish.age[i] == age)
            exposed, exposure = tally(exposed, of_age), plus(exposure, work.vulnerable[given.fleet][i], of_age)
        totals.selectivity_at_age[age] += sum_of(exposure)
        totals.offered_at_age[age] += number_in(exposed)


@stock_step(fleet="i8", youngest="u1", oldest="u1", rescaled="?")
def average_over_ages(given: Given, stock: Stock, totals: Totals) -> int:
    """Averages vulnerability over the ages that have fish, with equal weights.

    If the fleet is `rescaled`, its F stands for that mean.
    """
    ages, exposure = 0, 0.0
    for age in range(given.youngest, given.oldest + 1):
        if totals.offered_at_age[age] > 0:
            ages, exposure = ages + 1, exposure + totals.selectivity_at_age[age] / totals.offered_at_age[age]
        totals.selectivity_at_age[age] = totals.offered_at_age[age] = 0.0
    is_fished = exposure > _LEAST_EXPOSURE * ages
    stock.f_scale[given.fleet] = ages / exposure if is_fished else 0.0
    totals.exposure_over_ages[given.fleet] = is_fished if given.rescaled else exposure / max(ages, 1)
    return GO_ON


@block_step(fleet="i8")
def rescale_exposure(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.vulnerable[given.fleet][i] *= stock.f_scale[given.fleet]
