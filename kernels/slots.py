"""Room: which block each newborn goes to, and closing the gaps in a population that has shrunk."""

from kernels.compiling import block_step, inline, stock_step
from kernels.layout import BLOCK, GO_ON, NEEDS_ROOM, TILE, TRAITS, Fish, Given, Stock, Totals, Work
from kernels.tally import blocks_of, count, whole_tiles

_WORTH_CLOSING = 1.1  # slots per fish: a gap costs its share of every loop, and closing it costs a move


@block_step()
def count_vacancies(fish: Fish, given: Given, stock: Stock, totals: Totals, work: Work) -> None:
    fish.vacancies = BLOCK - count(fish.alive, fish.span)


@stock_step(founders="i8")
def expect_founders(given: Given, stock: Stock, totals: Totals) -> int:
    stock.newborns = given.founders
    return GO_ON


@stock_step()
def allot_newborns(given: Given, stock: Stock, totals: Totals) -> int:
    """Fills blocks in order, and opens new ones for the rest."""
    blocks, waiting, living = blocks_of(stock), stock.newborns, 0
    for block in range(stock.blocks):
        fish = blocks[block]
        fish.newborns = min(fish.vacancies, waiting)
        waiting -= fish.newborns
        living += BLOCK - fish.vacancies
    stock.blocks_wanted = stock.blocks + (waiting + BLOCK - 1) // BLOCK
    if stock.blocks_wanted > stock.block_room:
        return NEEDS_ROOM
    for block in range(stock.blocks, stock.blocks_wanted):
        fish = blocks[block]
        fish.index, fish.span, fish.vacancies, fish.newborns = block, 0, BLOCK, min(BLOCK, waiting)
        waiting -= fish.newborns
    stock.blocks, stock.population = stock.blocks_wanted, living + stock.newborns
    totals.births += stock.newborns
    return GO_ON


@inline
def _move(source: Fish, i: int, target: Fish, j: int) -> None:
    target.length[j], target.previous_length[j] = source.length[i], source.previous_length[i]
    target.weight[j] = source.weight[i]
    for trait in range(TRAITS):
        target.genetic[trait, j], target.expressed[trait, j] = source.genetic[trait, i], source.expressed[trait, i]
    target.age[j], target.mature[j], target.male[j] = source.age[i], source.mature[i], source.male[i]
    target.alive[j], source.alive[i] = True, False


@stock_step()
def close_gaps(given: Given, stock: Stock, totals: Totals) -> int:
    """Moves the hindmost fish into the foremost gaps, once there are enough gaps to repay it."""
    blocks, population = blocks_of(stock), stock.population
    if stock.blocks == 0:
        return GO_ON
    slots = (stock.blocks - 1) * BLOCK + blocks[stock.blocks - 1].span
    if slots <= _WORTH_CLOSING * population + TILE:
        return GO_ON
    gap = 0
    while blocks[gap // BLOCK].newborns == blocks[gap // BLOCK].vacancies:
        gap += BLOCK
    for slot in range(population, slots):
        if blocks[slot // BLOCK].alive[slot % BLOCK]:
            while blocks[gap // BLOCK].alive[gap % BLOCK]:
                gap += 1
            _move(blocks[slot // BLOCK], slot % BLOCK, blocks[gap // BLOCK], gap % BLOCK)
    stock.blocks = (population + BLOCK - 1) // BLOCK
    for block in range(stock.blocks):
        blocks[block].span = min(BLOCK, whole_tiles(population - block * BLOCK))
    return GO_ON
