"""Computes each fish's food intake, and turns it into length and gonads by one of the growth laws."""

from ibm.kernels.constants import BY_AGE, ENVIRONMENT, EXTINCT, GO_ON, INTAKE, STATE, TRAIT
from ibm.kernels.primitives import (
    at_least,
    at_most,
    begin_powers,
    block_step,
    draw_normals,
    exp_of_one,
    fetch_next_traits,
    finish_power,
    inline,
    lognormal,
    look_up_by_age,
    power,
    stock_step,
    tiles,
    where,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work

_YEAR = {"environment": "f8", "warmth": "f8", "year_sd": "f8"}  # warmth = temperature_effect * T
_LINEAR = {
    "gsi": TRAIT,
    "gonad_cost": "f4",
    "slowing": "f4",
    "from_age": "u1",
    "weight_coefficient": "f4",
    "weight_exponent": "f4",
}


@inline
def _set_food(crowding: float, given: Given, stock: Stock, totals: Totals) -> int:
    totals.crowding = crowding
    noise = lognormal(stock, ENVIRONMENT, 0, given.year_sd, 0.0)
    totals.environment = given.environment * exp_of_one(given.warmth) * noise
    stock.food = totals.crowding * totals.environment
    return GO_ON if totals.abundance else EXTINCT


@stock_step(strength="f8", reference_biomass="f8", **_YEAR)
def crowd_linearly(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the density factor on growth: D = max(0, 1 - strength * (B / reference_biomass - 1))."""
    biomass = totals.weight * stock.superindividual
    return _set_food(max(0.0, 1 - given.strength * (biomass / given.reference_biomass - 1)), given, stock, totals)


@stock_step(rate="f8", **_YEAR)
def crowd_exponentially(given: Given, stock: Stock, totals: Totals) -> int:
    """Sets the density factor on growth: D = exp(-rate * B)."""
    return _set_food(exp_of_one(-given.rate * totals.weight * stock.superindividual), given, stock, totals)


@block_step(growth=TRAIT, individual_sd="f4", from_age="u1")
def feed(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Leaves each fish's intake in `work.value`: max(0, growth trait * Normal(1, sd) * food)."""
    if given.individual_sd > 0:
        draw_normals(fish, stock, INTAKE, work)
    for i in tiles(fish.span):
        intake = fish.expressed[given.growth][i] * stock.food
        if given.individual_sd > 0:
            intake *= 1 + given.individual_sd * work.noise[i]
        work.value[i] = where(fish.alive[i] & (fish.age[i] >= given.from_age), at_least(intake, 0.0), 0.0)


@block_step(intake=STATE)
def scale_intake(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.value[i] *= fish.state[given.intake][i]


@block_step(gsi=TRAIT, exponent="f4", intake_scale="f4", weight_coefficient="f4", weight_exponent="f4")
def grow_allometrically(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Grows x = length^(b * weight_exponent) to (x + b u) / (1 + b r), for intake u and r = GSI within [0, u / x]."""
    b, to_length, to_weight = given.exponent, 1 / (given.exponent * given.weight_exponent), 1 / given.exponent
    for i in tiles(fish.span):
        x, intake = power(fish.length[i], b * given.weight_exponent), work.value[i] * given.intake_scale
        gsi = where(fish.mature[i], at_most(at_least(fish.expressed[given.gsi][i], 0.0), intake / x), 0.0)
        work.value[i] = grown = (x + b * intake) / (1 + b * gsi)
        fish.weight[i] = weight = given.weight_coefficient * power(grown, to_weight)
        fish.gonad[i] = gsi * weight
        fetch_next_traits(fish.expressed, stock, i)
    begin_powers(work.value, to_length, fish.span, work.value)
    for i in tiles(fish.span):
        fish.previous_length[i] = length = fish.length[i]
        fish.length[i] = at_least(finish_power(work.value[i], to_length), length)  # no shrinking, even by rounding


@inline
def _lengthen_linearly(fish: Fish, given: Given, work: Work) -> None:
    """Applies the linear growth law to the lengths, and leaves each fish's GSI in `fish.gonad`."""
    for i in tiles(fish.span):
        gsi = where(fish.mature[i] & fish.alive[i], at_least(fish.expressed[given.gsi][i], 0.0), 0.0)
        fish.previous_length[i] = fish.length[i]
        divisor = 1 + given.gonad_cost / 3 * gsi
        if given.slowing != 0:  # a fish that is too young to feed must not shrink
            divisor += where(fish.alive[i] & (fish.age[i] >= given.from_age), given.slowing, 0.0)
        fish.length[i] = (fish.length[i] + work.value[i]) / divisor
        fish.gonad[i] = gsi


@inline
def _weigh(fish: Fish, given: Given, stock: Stock, work: Work) -> None:
    begin_powers(fish.length, given.weight_exponent, fish.span, work.value)
    for i in tiles(fish.span):
        fish.weight[i] = weight = given.weight_coefficient * finish_power(work.value[i], given.weight_exponent)
        fish.gonad[i] *= weight
        fetch_next_traits(fish.expressed, stock, i)


@block_step(**_LINEAR)
def grow_linearly(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sets length' = (length + intake) / (1 + slowing + gonad_cost / 3 * GSI), with GSI = 0 for immature fish."""
    _lengthen_linearly(fish, given, work)
    _weigh(fish, given, stock, work)


@block_step(correction=BY_AGE, final_age="u1", **_LINEAR)
def grow_linearly_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Multiplies the linear law's new length by correction(age). From `final_age` on, fish keep their length."""
    _lengthen_linearly(fish, given, work)
    look_up_by_age(given.correction, fish, work.noise)
    for i in tiles(fish.span):
        grows = fish.alive[i] & (fish.age[i] < given.final_age)
        fish.length[i] = where(grows, fish.length[i] * work.noise[i], fish.previous_length[i])
    _weigh(fish, given, stock, work)
