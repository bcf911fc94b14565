"""Projects a stock that is structured by age, maturation age and genotype."""

import numpy as np

from ibm.kernels.densities import Array, compiled


@compiled
def _add_rows(total: Array, shares: Array, rows: Array) -> None:
    """Adds shares @ rows to `total`, in a fixed order and on one thread."""
    for i in range(shares.size):
        for j in range(total.size):
            total[j] += shares[i] * rows[i, j]


@compiled
def mate_at_random(gametes: Array, inheritance: Array) -> Array:
    """Returns the offspring by genotype: `inheritance` spreads the gametes' convolution, the mid-parent values."""
    midparents = np.zeros(2 * gametes.size - 1)
    for mother in range(gametes.size):
        pairs = midparents[mother : mother + gametes.size]
        for father in range(gametes.size):
            pairs[father] += gametes[mother] * gametes[father]
    offspring = np.zeros(gametes.size)
    _add_rows(offspring, midparents, inheritance)
    return offspring


@compiled
def advance_cohorts(
    births: Array,
    alive: Array,
    expression: Array,
    genotypes: Array,
    inheritance: Array,
    survival: Array,
    gonads: Array,
    mature_weight: Array,
    recruitment: tuple[float, float],
    collapse: float,
    evolution: bool,
    numbers: Array,
    genotype_sums: Array,
) -> int:
    """Projects N(a, m, g) = births[cohort, g] * expression[m, g] * alive[a, m], and returns the years it lasted.

    `births` has a row for each starting cohort, oldest first, then one for each year to come. It and `alive` are
    advanced in place. `numbers[year, a, m]` and `genotype_sums[year]` are filled for the start of each year.
    """
    ages, phenotypes = alive.shape
    slope, crowding = recruitment
    by_genotype = np.ascontiguousarray(expression.T)
    born = np.zeros((births.shape[0], phenotypes))
    born_genotypes = np.zeros_like(born)
    fecundity = np.zeros((ages, genotypes.size))
    first_mature = 0.0
    counted = 0
    for year in range(numbers.shape[0]):
        newest = year + ages - 1
        for cohort in range(counted, newest + 1):
            _add_rows(born[cohort], births[cohort], by_genotype)
            _add_rows(born_genotypes[cohort], births[cohort] * genotypes, by_genotype)
        counted = newest + 1

        mature = 0.0
        genotype_sum = 0.0
        for a in range(ages):
            for m in range(phenotypes):
                numbers[year, a, m] = born[newest - a, m] * alive[a, m]
                mature += numbers[year, a, m] * mature_weight[a, m]
                genotype_sum += born_genotypes[newest - a, m] * alive[a, m]
        genotype_sums[year] = genotype_sum
        if year == 0:
            first_mature = mature
        if mature < collapse * first_mature:
            return year

        # Cohorts born since year 0 all have the same survivorship, so their fecundity at age is already known.
        for a in range(year, ages):
            fecundity[a] = 0.0
            _add_rows(fecundity[a], alive[a] * survival[a] * gonads[a], expression)
        gametes = np.zeros(genotypes.size)
        for a in range(ages):
            for g in range(genotypes.size):
                gametes[g] += births[newest - a, g] * fecundity[a, g]
        spawn = gametes.sum()
        if spawn == 0.0:
            return year + 1
        offspring = mate_at_random(gametes / spawn, inheritance) if evolution else births[ages - 1]
        recruits_per_share = slope * spawn / (1.0 + crowding * spawn) / offspring.sum()
        for g in range(genotypes.size):
            births[newest + 1, g] = recruits_per_share * offspring[g]

        for a in range(ages - 1, 0, -1):
            for m in range(phenotypes):
                alive[a, m] = alive[a - 1, m] * survival[a - 1, m]
    return len(numbers)
