"""Takes sums over the males. The sums over the females follow by subtraction."""

from ibm.kernels.constants import GO_ON, TRAITS, Array
from ibm.kernels.primitives import (
    block_step,
    exp,
    find,
    floats,
    inline,
    no_fish,
    number_in,
    plus,
    stock_step,
    sum_of,
    tally,
    tiles,
    times_count,
)
from ibm.kernels.step_arguments import Fish, Given, Stock, Totals, Work


@inline
def _add_deviations(traits: Array, fish: Fish, given: Given, stock: Stock, into: Array) -> None:
    for trait in range(stock.traits):
        sums = floats(0)
        for i in tiles(fish.span):
            sums = plus(sums, traits[trait][i] - given.centre[trait], fish.count[i] * fish.male[i])
        into[trait] += sum_of(sums)


@block_step(centre=("f4", TRAITS))
def measure_males(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Counts the males and sums their traits. Their genetic values must be in `work.genetic`."""
    males = no_fish()
    for i in tiles(fish.span):
        males = tally(males, fish.count[i] * fish.male[i])
    totals.males += number_in(males)
    _add_deviations(work.genetic, fish, given, stock, totals.male_genetic)
    _add_deviations(fish.expressed, fish, given, stock, totals.male_expressed)


@block_step()
def note_immature_males(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for i in tiles(fish.span):
        work.immature_male[i] = fish.alive[i] & fish.male[i] & ~fish.mature[i]


@block_step()
def count_matured_males(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    matured, ages, lengths = no_fish(), floats(0), floats(0)
    for i in tiles(fish.span):
        matures = fish.count[i] * (work.immature_male[i] & fish.mature[i])
        matured = tally(matured, matures)
        ages, lengths = plus(ages, fish.age[i], matures), plus(lengths, fish.length[i], matures)
    totals.male_matured += number_in(matured)
    totals.male_matured_age += sum_of(ages)
    totals.male_matured_length += sum_of(lengths)


@block_step()
def survey_males_by_age(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    for j in range(find(fish.alive, fish.span, work.slots)):
        i = work.slots[j]
        if fish.male[i]:
            totals.male_numbers_at_age[fish.age[i]] += times_count(1, fish.count, i)
            totals.male_length_at_age[fish.age[i]] += times_count(fish.length[i], fish.count, i)
            totals.male_mature_at_age[fish.age[i]] += times_count(fish.mature[i], fish.count, i)


@block_step(counts_survival="?")
def weigh_spawners_by_sex(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    """Sums the SSB of each sex. With `counts_survival`, each fish counts by its chance of surviving to spawn."""
    female = male = floats(0)
    for i in tiles(fish.span):
        spawns = fish.count[i] * fish.mature[i]
        weight = fish.weight[i] * exp(-work.z_before_spawning[i]) if given.counts_survival else fish.weight[i]
        female, male = plus(female, weight, spawns * ~fish.male[i]), plus(male, weight, spawns * fish.male[i])
    totals.ssb_female += sum_of(female)
    totals.ssb_male += sum_of(male)


@stock_step()
def count_only_females(given: Given, stock: Stock, totals: Totals) -> int:
    totals.ssb = totals.ssb_female
    return GO_ON
