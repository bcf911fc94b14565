"""A Wright-Fisher tank whose genomes can be set and read, and comparisons that allow for their own number."""

import numpy as np
from scipy import stats
from stocks import TANK, cell_of, live

from ibm.engine.run import Run

FALSE_ALARM = 1 / 16_000  # of each assertion, however many numbers it compares


def wright_fisher(size, overrides, *, years=1):
    """Each fish spawns in its first year and dies. Its share of the young is in proportion to its GSI."""
    annual = {
        "phase.only.years": years,
        "founders": {"number": size, "age": 0, "lengths": [20]},
        "newborn.age": 0,
        "max_age": 1,
        "survey": {"fbar_from_age": 0, "fbar_to_age": 1},
        "order": ["census", "ageing", *TANK["order"][1:-2], "birth"],
        "trait.maturation_age.mean": 0,
        "recruitment.recruits": size,
        "record": [],
    }
    return cell_of(TANK, annual | overrides)


def alleles_of(run):
    """[fish, locus, parent]. In the tank, fish are in the order of their births."""
    return run.population.alleles(np.arange(len(run.population)))


def gametes_in(alleles):
    """[gamete, locus]"""
    return alleles.swapaxes(1, 2).reshape(-1, alleles.shape[1])


def set_alleles(run, alleles):
    """From anything that broadcasts to [fish, locus, parent]. Traits stay as they are."""
    genes, rows = run.population.genes, run.population.genome_rows()
    alleles = np.asarray(alleles, np.uint8)
    padded = np.zeros((len(alleles) if alleles.ndim == 3 else 1, 16 * genes.width, 2), np.uint8)
    padded[:, : len(genes.loci.frequency)] = alleles
    words = np.packbits(padded.swapaxes(1, 2).copy(), axis=-1, bitorder="little").view(np.uint32)
    genes.rows[rows] = words.swapaxes(1, 2).reshape(len(padded), -1)


def breed(run, cell):
    """Lives through the tank's phase once more, with new random numbers."""
    run.phases_done = 0
    return live(cell, run=run)


def offspring_of(parents, cell, run=None):
    run = run or Run.found(cell, 0)
    set_alleles(run, parents)
    return alleles_of(breed(run, cell))


def records_of(cell, replicates):
    """Each variable as [replicate, year]."""
    results = [live(cell, replicate).results(cell) for replicate in range(replicates)]
    return {name: np.array([one[name] for one in results]) for name in results[0]}


def assert_counts(counts, trials, chances):
    """Each is binomial. The tails are exact, so a chance of 0 or 1 allows no exception."""
    counts, chances = np.broadcast_arrays(np.rint(counts), chances)
    tails = np.minimum(stats.binom.cdf(counts, trials, chances), stats.binom.sf(counts - 1, trials, chances))
    worst = np.unravel_index(tails.argmin(), tails.shape)
    assert 2 * tails[worst] > FALSE_ALARM / tails.size, (worst, counts[worst], trials * chances[worst])


def assert_normal(scores):
    assert np.abs(scores).max() < stats.norm.isf(FALSE_ALARM / 2 / np.size(scores))


def assert_means(samples, expected):
    """Student's test, along the first axis."""
    chances = stats.ttest_1samp(samples - np.asarray(expected), 0).pvalue
    assert np.min(chances) > FALSE_ALARM / np.size(chances), (np.mean(samples, axis=0), expected, stats.sem(samples))


def differ(ours, theirs):
    """For each statistic of [replicate, statistic], by Welch's test."""
    chances = stats.ttest_ind(ours, theirs, equal_var=False).pvalue
    assert np.isfinite(chances).all()
    return chances < FALSE_ALARM / chances.size


def with_error(samples, digits=4):
    return f"{np.mean(samples):.{digits}f} +- {stats.sem(samples):.{digits}f}"
