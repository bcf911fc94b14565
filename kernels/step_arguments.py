"""Defines the records that a kernel is given: a block of fish, the stock's state, totals and scratch space."""

from typing import Any, TypeAlias

from ibm.kernels.constants import (
    AGES,
    ASSESSMENTS,
    BLOCK,
    COLUMN,
    FLAG,
    FLEETS,
    LENGTH_CLASSES,
    MAJOR_LOCI,
    SHARED_DEVIATES,
    TILE,
    TRAITS,
    WEIGHT_CLASSES,
    Array,
)
from ibm.kernels.struct_builder import dtype_of, field

Given: TypeAlias = Any  # a record of the step's own parameters
Tile: TypeAlias = Any  # see `primitives`
Lanes: TypeAlias = Any


class Fish:
    """Holds one block of a population, as a structure of arrays. Newborns take the slots of the dead."""

    parents = field("i8", 2)  # mothers and fathers, in that order from row index * STRETCH of the table of parents
    index = field("i8")
    span = field("i8")  # no slot from here on is alive; a multiple of TILE
    vacancies = newborns = field("i8")
    firstborn = field("i8")  # among the year's newborns
    spare = field("i8")  # so that the columns start on a cache line
    alive = field(FLAG, BLOCK)

    # The body, which every fish has. Its bytes come first, and then its floats.
    age = field("u1", BLOCK, kept=True)
    mature = male = field(FLAG, BLOCK, kept=True)
    length = field("f4", COLUMN, kept=True)  # cm
    previous_length = field("f4", COLUMN, kept=True)  # cm, before this year's growth
    weight = field("f4", COLUMN, kept=True)  # kg
    gonad = field("f4", COLUMN)  # kg, from growth to spawning

    # What the study's processes declare comes after it: `fish.expressed[given.growth]`, `fish.state[given.store]`.
    genetic: Array  # by TRAIT
    expressed: Array
    state: Array  # by STATE, which can also name any float of the body
    small_state: Array  # the body's bytes, by number

    # The fish in each individual, which is 0 in an empty slot. For equal individuals this is the flag `alive`, so
    # their sums are in units of `stock.superindividual`.
    count: Array


class CountedFish(Fish):
    """Adds the columns of counted individuals."""

    count = field("f4", COLUMN, kept=True)  # whole fish
    maturation_draw = field("f4", COLUMN, kept=True)  # uniform: see `maturation`


class Stock:
    """Holds all that one year hands to the next, apart from the fish."""

    key = field("u4", 4)  # seed and replicate
    clock = field("i8")  # years since the founders
    superindividual = field("f8")  # 1 for counted individuals
    cohort_size = field("i8")  # 0 for equal individuals
    food = field("f8")  # this year's multiplier on growth
    ssb = field("f8")  # kg, at the latest spawning
    newborns = field("i8")  # individuals waiting to be born
    newborn_fish = field("i8")  # the sum of their counts
    population = field("i8")  # individuals after the latest births
    blocks = field("i8")  # in use
    sexes = field("i8")
    parents = field("i8", 2)
    shares = field("f8", 2)  # the sums of the mothers' and of the fathers'
    egg_quality = field("f8")  # multiplies the spawn
    frozen = field("i8")  # genotypes in the frozen pool

    # The study's columns
    traits = field("i8")
    quartets = field("i8")  # a genotype is stored as so many rows of four traits
    floats = field("i8")  # columns in `Fish.state`
    block_bytes = field("i8")

    # Fleets
    f = field("f8", FLEETS)
    quota = field("f8", FLEETS)  # kg; negative while the rule has set only F
    target = field("f8", FLEETS)  # kg that the fleet sets out to land
    last_quota = last_catch = field("f8", FLEETS)
    exploitable = field("f8", FLEETS)  # kg of simulated fish, as this year's assessment found without error or lag
    seen_ssb = seen_biomass = seen_exploitable = field("f8", FLEETS)
    assessed = field("i8", FLEETS)  # successive years of assessment
    assessed_in = field("i8", FLEETS)
    history = field("f8", FLEETS, ASSESSMENTS, 3)
    iteration = field("i8")

    # Memory that the caller owns
    fish_address = block_room = blocks_wanted = field("i8")
    genotypes_address = shares_address = aliases_address = frozen_address = field("i8")
    genes_address = parent_genomes_address = field("i8")  # see `gene_layout`

    # Where the driver stands
    year = field("i8")  # within the phase
    position = field("i8")
    asking = field("i8")  # the number of the fleet or process that needs the caller

    mean_selectivity = field("f4", FLEETS, AGES)  # over the living of each age, for a fleet whose F is given by age
    f_scale = field("f8", FLEETS)  # F on a fully selected fish, for each unit of a mean over ages

    # For counted individuals
    expected_genotype = field("f8", TRAITS)  # of the next newborns, before segregation
    merged_below_count = merged_below_weight = field("f8")  # fish, and kg


class BriefTotals:
    """Holds one year's sums over simulated fish, and what the stock steps decided. All are float64."""

    individuals = abundance = weight = biomass = crowding = environment = increment = grown = field("f8")
    matured = matured_age = matured_length = field("f8")
    spawners = ssb = eggs = recruits = births = parents_years = field("f8")
    natural_deaths = old_deaths = assessed_biomass = survey_index = field("f8")
    genetic = genetic_squares = expressed = expressed_squares = field("f8", TRAITS)
    parents = parents_gonad = field("f8", 2)
    parents_expressed = field("f8", 2, TRAITS)
    f = quota = out_of_reach = catch = discards = killed = landed = landed_length = field("f8", FLEETS)
    exposure = exposed = exploitable = expected = marginal = field("f8", FLEETS)
    catch_by_weight = field("f8", WEIGHT_CLASSES)
    # kg, without and with a process's multiplier: of the mothers, and of what the economy's fleet can catch
    mothers_mass = fecund_mass = catchable_mass = exposed_mass = field("f8")
    spawning_mass = spawning_squares = field("f8")  # of counted individuals, each weighed with all its fish


class GeneticTotals(BriefTotals):
    """Adds the sums that are needed only if the study has genes, or tells the sexes apart."""

    heterozygosity = loci_lost = field("f8", 2)  # over the quantitative loci, and the neutral
    major_frequency = field("f8", MAJOR_LOCI)
    sibling_pairs = field("f8")
    parents_share = field("f8", 2)  # where it is not their gonad alone
    males = male_matured = male_matured_age = male_matured_length = ssb_female = ssb_male = field("f8")
    male_genetic = male_expressed = field("f8", TRAITS)


class DetailedTotals(GeneticTotals):
    """Adds the sums by age and by length, which are needed only if the study records them."""

    numbers_at_age = length_at_age = weight_at_age = mature_at_age = field("f8", AGES)
    catch_at_age = increment_at_age = grown_at_age = field("f8", AGES)
    numbers_at_length = mature_at_length = field("f8", LENGTH_CLASSES)


class FleetTotals(DetailedTotals):
    """Adds the sums that are needed only if a fleet's F is given by age, or averaged over ages."""

    selectivity_at_age = offered_at_age = field("f8", AGES)
    exposure_over_ages = field("f8", FLEETS)


class SexTotals(FleetTotals):
    """Adds the sums that are needed only if the study records each sex by age."""

    male_numbers_at_age = male_length_at_age = male_mature_at_age = field("f8", AGES)


class Totals(SexTotals):
    """Adds the sums that are needed only if the numbers at age are given."""

    fish_to_rescale = fish_rescaled = field("f8", AGES)


class Work:
    """Holds one thread's scratch space for its current block."""

    words = field("u4", 4 * BLOCK + 16)  # one for each slot, or four for each newborn
    noise = value = field("f4", COLUMN)
    size = field("f4", COLUMN)  # cm, at which death meets a fish
    mass = field("f4", COLUMN)  # kg at that size
    natural = field("f4", COLUMN)  # per year
    slots = field("u4", COLUMN)
    chosen = landed = field(FLAG, BLOCK)
    vulnerable = field("f4", FLEETS, COLUMN)  # fishing mortality per unit of the fleet's F
    killed = field(FLAG, FLEETS, BLOCK)

    # Newborns, in order of birth
    picked = coins = field("u4", 2, COLUMN)
    genetic = expressed = field("f4", TRAITS + 1, COLUMN)  # the last takes a deviate that no trait uses
    born_span = field("i8")  # no newborn has a slot from here on

    z_before_spawning = field("f4", COLUMN)  # the part of the year's total mortality that comes before spawning
    immature_male = field(FLAG, BLOCK)

    genomes = field("u4", COLUMN)  # the newborns' rows of the gene pool
    genome_places = field("u4", BLOCK + TILE)  # in quartets
    gene_scratch_address = field("i8")

    # For a fleet that sorts its catch: the chance that a killed fish is landed, and that times its landed kg.
    landed_share = landed_mass = field("f4", FLEETS, COLUMN)


class CountedWork(Work):
    """Holds numbers of fish in place of flags, and the further scratch space of counted individuals."""

    landed = field("f4", COLUMN)
    killed = field("f4", FLEETS, COLUMN)
    spare = field("i8", 6)  # so that the columns start on a cache line
    deviates = field("f4", 2 + 2 * SHARED_DEVIATES, COLUMN)  # see `balanced_birth`
    unpaired = field("u4", 2 * AGES)  # by age and sex: 1 + a slot that waits to be merged, or 0


STOCK, WORK, COUNTED_WORK = dtype_of(Stock), dtype_of(Work), dtype_of(CountedWork)
BRIEF_TOTALS, GENETIC_TOTALS, DETAILED_TOTALS, FLEET_TOTALS, SEX_TOTALS, TOTALS = (
    dtype_of(one, padded=False) for one in (BriefTotals, GeneticTotals, DetailedTotals, FleetTotals, SexTotals, Totals)
)
