"""Explicit loci against population-genetic theory. With `-s`, it prints the figures in docs/validation/genes.md."""

from pathlib import Path

import numpy as np
import pytest
from genes.breeding import (
    FALSE_ALARM,
    alleles_of,
    assert_counts,
    assert_means,
    assert_normal,
    breed,
    gametes_in,
    offspring_of,
    records_of,
    set_alleles,
    with_error,
    wright_fisher,
)
from scipy import fft, stats
from stocks import cell_of

from ibm.engine.run import Run
from ibm.kernels.constants import BLOCK

SLOW = pytest.mark.slow
N = 20_001  # several blocks, and a last tile that is not full
HYBRID = [0, 1]  # at every locus, so that a gamete shows where each of its alleles came from


def markers(count, **keys):
    return {"genome": {"loci": 0, "neutral": count, **keys}}


def haldane(morgans):
    return (1 - np.exp(-2 * morgans)) / 2


def switches_in(alleles):
    """Whether each locus came from another grandparent than the one before it."""
    return np.diff(alleles, axis=1, prepend=0) != 0


def test_every_cross_gives_mendels_ratios():
    """The loci take the 16 crosses of ordered genotypes in turn."""
    cell = wright_fisher(N, markers(83) | {"sexes": 2})
    run, crosses = Run.found(cell, 0), np.arange(83)[:, None] >> np.arange(4) & 1
    mother, father = crosses[:, :2], crosses[:, 2:]
    young = offspring_of(np.where(run.population.living("male")[:, None, None], father, mother), cell, run)
    egg, sperm = mother.mean(axis=1), father.mean(axis=1)
    assert_counts(young.sum(axis=0), N, np.c_[egg, sperm])
    ratios = [(1 - egg) * (1 - sperm), egg * (1 - sperm) + (1 - egg) * sperm, egg * sperm]
    assert_counts([np.sum(young.sum(axis=2) == copies, axis=0) for copies in range(3)], N, ratios)


def test_two_dominant_major_loci_give_nine_three_three_one():
    loci = {
        f"major_locus.{name}": {"frequency": 0.5, "effect": {"growth": [0, effect, effect]}}
        for name, effect in (("yellow", 1), ("round", 2))
    }
    cell = wright_fisher(N, loci)
    run = Run.found(cell, 0)
    offspring_of(HYBRID, cell, run)
    counts = np.bincount(np.rint(run.population.living("expressed")[:, 0] - 10).astype(int))
    print("\n9:3:3:1 came out as", (16 * counts[::-1] / N).round(2))
    assert_counts(counts, N, np.array([1, 3, 3, 9]) / 16)


@pytest.mark.parametrize(
    ("loci", "chromosomes", "length"),
    [
        (31, 1, 1),
        (33, 2, 0.5),
        (64, 2, 1),  # a chromosome starts with a word
        (65, 1, 0.02),  # crossovers are rare, and drawn finely
        (130, 2, 3),
        (150, 1, 1),
        (161, 70, 0.2),  # more coins than are drawn at once
        (97, 3, 0),
        (70, 1, 1000),
        pytest.param(2100, 23, 1, marks=SLOW),  # more stretches of loci than are drawn at once
        (7, 23, 1),  # some chromosomes have no locus
    ],
)
def test_every_pair_of_loci_recombines_by_haldanes_function(loci, chromosomes, length):
    cell = wright_fisher(N, markers(loci, chromosomes=chromosomes, chromosome_length=length))
    gametes = gametes_in(offspring_of(HYBRID, cell))
    places = (np.arange(loci) + 0.5) * chromosomes / loci  # in chromosomes
    linked = places.astype(int) == places.astype(int)[:, None]
    expected = np.where(linked, haldane(length * np.abs(places - places[:, None])), 0.5)
    signs, pairs = 1 - 2 * gametes.astype(np.float32), np.triu_indices(loci, 1)
    recombinants = (2 * N - signs.T @ signs) / 2
    assert_counts(gametes.sum(axis=0), 2 * N, 0.5)
    assert_counts(recombinants[pairs], 2 * N, expected[pairs])

    # Intervals are independent, so their sum is binomial too, and far more exact.
    neighbours, chance = np.diag(recombinants, 1)[np.diag(linked, 1)], haldane(length * chromosomes / loci)
    assert_counts(neighbours.sum(dtype=int), 2 * N * len(neighbours), chance)
    if (loci, chromosomes) == (150, 1):
        print(f"\nRecombination between neighbours, over Haldane's: {with_error(neighbours / (2 * N * chance))}")


def test_no_draw_is_correlated_with_any_other():
    """At every lag across founding, crossovers, mutations, years, newborns (lanes, tiles and blocks), loci and sexes.

    All have one chance, so that two which shared their random numbers would coincide.
    """
    size, loci, chromosomes, chance = 2 * BLOCK + 1, 201, 67, 0.25
    length = -np.log(1 - 2 * chance) / 2 * loci / chromosomes
    genome = markers(loci, chromosomes=chromosomes, chromosome_length=length, frequencies=chance)
    exact, mutating = wright_fisher(size, genome), wright_fisher(size, genome | {"genome.mutation": chance})
    one, other = Run.found(exact, 0), Run.found(mutating, 0)
    of_switch = np.where(np.arange(loci) % (loci // chromosomes), chance, 0.5)[:, None]
    draws = [(alleles_of(one), chance)]
    for _ in range(2):
        draws += [
            (switches_in(offspring_of(HYBRID, exact, one)), of_switch),
            (offspring_of(0, mutating, other), chance),
        ]
    scores = np.array([(drawn - p) / np.sqrt(p * (1 - p)) for drawn, p in draws], np.float32)
    sums = fft.ifftn(np.abs(fft.fftn(scores)) ** 2).real  # of products, at each circular lag
    sums[0, 0, 0] *= [0, np.sqrt(0.5)]  # no lag at all, and the only one that meets each pair twice
    assert_normal(sums / np.sqrt(scores.size))


@pytest.mark.parametrize("rate", [0.25, 0.02, 5e-4])
@pytest.mark.parametrize("allele", [0, 1])
def test_alleles_mutate_both_ways_at_the_stated_rate_but_never_at_major_loci(rate, allele):
    major = {"major_locus.linked": {"frequency": 0.5, "chromosome": 2}, "major_locus.free": {"frequency": 0.5}}
    genome = {"genome": {"loci": 30, "neutral": 70, "chromosomes": 3, "mutation": rate}}
    cell = wright_fisher(N, genome | major | {"trait.growth.inheritance_sd": 1})
    run = Run.found(cell, 0)
    mutants = offspring_of(allele, cell, run) != allele
    mutable = np.array(run.population.genes.loci.kinds) != "major"
    assert mutable.sum() == 100
    assert_counts(mutants.sum(axis=0), N, rate * mutable[:, None])
    assert_counts(mutants.sum(), 200 * N, rate)
    assert_counts(np.sum(mutants.sum(axis=(1, 2)) <= 200 * rate), N, stats.binom.cdf(200 * rate, 200, rate))


@pytest.mark.parametrize(("rate", "years"), [(1e-6, 10), pytest.param(1e-8, 300, marks=SLOW)])
def test_very_rare_mutations_keep_their_rate_and_fall_evenly(rate, years):
    size, loci = 5000, 10_000
    cell = wright_fisher(size, markers(loci, frequencies=0.5, mutation=rate, chromosome_length=0))
    run, counts = Run.found(cell, 0), np.zeros((loci, 2), int)
    genes = run.population.genes
    genes.rows[:] = 0
    for _ in range(years):
        rows = breed(run, cell).population.genome_rows()
        mutants = rows[genes.rows.max(axis=1)[rows] > 0]
        counts += genes.alleles(mutants).sum(axis=0, dtype=int)
        genes.rows[mutants] = 0
    trials = counts.size * size * years
    print(f"\n{counts.sum()} mutations, where a rate of {rate:g} gives {rate * trials:.0f}")
    assert_counts(counts.sum(), trials, rate)
    for classes in (counts.T, counts.reshape(10, -1), counts.reshape(-1, 16, 2).swapaxes(0, 1).reshape(16, -1)):
        assert_counts(classes.sum(axis=1), counts.sum(), 1 / len(classes))


FREQUENCIES = {  # each one's cumulative distribution
    "uniform": stats.uniform(0.05, 0.9).cdf,
    "u_shaped": lambda p: 0.5 + np.log(p / (1 - p)) / (2 * np.log(19)),
}
EFFECTS = {"normal": stats.norm, "exponential": stats.laplace(scale=np.sqrt(0.5))}  # with a variance of 1


@pytest.mark.parametrize(("frequencies", "effects"), [("uniform", "normal"), ("u_shaped", "exponential")])
def test_frequencies_and_effects_follow_their_stated_distributions(frequencies, effects):
    genome = {"loci": 10_000, "neutral": 10_000, "frequencies": frequencies, "effects": effects}
    cell = wright_fisher(1, {"genome": genome, "trait.growth.inheritance_sd": 1})
    loci, others = (Run.found(cell, replicate).population.genes.loci for replicate in range(2))
    quantitative = np.array(loci.kinds) == "quantitative"
    effect, frequency = loci.effects_on_traits()[quantitative, 0], loci.frequency[quantitative]
    assert stats.kstest(loci.frequency, FREQUENCIES[frequencies]).pvalue > FALSE_ALARM
    assert stats.kstest(effect / effect.std(), EFFECTS[effects].cdf).pvalue > FALSE_ALARM
    unrelated = [effect, frequency, loci.frequency[~quantitative]]
    unrelated += [others.effect[quantitative], others.frequency[quantitative]]
    assert_normal(np.corrcoef(unrelated)[np.triu_indices(5, 1)] * np.sqrt(len(effect)))


@pytest.mark.parametrize("frequencies", [*FREQUENCIES, 0.5, 0.3, 0.999])
def test_founders_have_their_frequencies_in_hardy_weinberg_and_linkage_equilibrium(frequencies):
    stated = {"absent": 0, "rare": 0.01, "common": 0.7, "fixed": 1}
    major = {f"major_locus.{name}.frequency": frequency for name, frequency in stated.items()}
    run = Run.found(wright_fisher(N, markers(70, frequencies=frequencies) | major), 0)
    loci, alleles = run.population.genes.loci, alleles_of(run)
    stated |= {} if frequencies in FREQUENCIES else {name: frequencies for name in loci.names if name not in stated}
    p = np.array([stated.get(name, drawn) for name, drawn in zip(loci.names, loci.frequency, strict=True)])
    assert_counts(alleles.sum(axis=(0, 2)), 2 * N, p)
    genotypes = [np.sum(alleles.sum(axis=2) == copies, axis=0) for copies in range(3)]
    assert_counts(genotypes, N, [(1 - p) ** 2, 2 * p * (1 - p), p**2])
    gametes, pairs = gametes_in(alleles).astype(np.float32), np.triu_indices(len(p), 1)
    assert_counts((gametes.T @ gametes)[pairs], 2 * N, np.outer(p, p)[pairs])


@pytest.mark.parametrize("effects", [*EFFECTS, "equal"])
@pytest.mark.parametrize(("frequencies", "loci"), [("uniform", 3), ("uniform", 100), ("u_shaped", 35), (0.2, 67)])
def test_founders_have_the_stated_means_variances_and_correlations(frequencies, loci, effects):
    """And the genetic values of their young are the sums of the same effects."""
    keys = {
        "genome": {"loci": loci, "neutral": 9, "frequencies": frequencies, "effects": effects},
        "trait.growth": {"inheritance_sd": 0.5, "expression_sd": 0.2},
        "trait.maturation_age.inheritance_sd": 2,
        "trait.gsi.inheritance_sd": 0.01,
        "correlation": {"growth": {"maturation_age": -0.6, "gsi": 0.3}},
    }
    cell = wright_fisher(N, keys)
    run, means, sds = Run.found(cell, 0), [10, 0, 0.2], np.sqrt(2) * np.array([0.5, 2, 0.01])
    scores, pairs = (run.population.living("genetic") - means) / sds, np.triu_indices(3)
    assert_means(scores, 0)
    correlations = np.array([[1, -0.6, 0.3], [-0.6, 1, 0], [0.3, 0, 1]])
    assert_means(scores[:, pairs[0]] * scores[:, pairs[1]], correlations[pairs])

    drawn = run.population.genes.loci
    summed = (alleles_of(breed(run, cell)).sum(axis=2) - 2 * drawn.frequency) @ drawn.effects_on_traits()
    np.testing.assert_allclose((run.population.living("genetic") - means) / sds, summed / sds, atol=1e-4)


def check_drift(label, records, expected):
    """`expected` is the share of the founding heterozygosity, 0.5, that is left in each year."""
    left = records["heterozygosity"] / 0.5
    print(f"\n{label}: {with_error(left[:, -1])} of the heterozygosity is left, and theory has {expected[-1]:.4f}")
    assert_means(left, expected)


UNLINKED = markers(500, frequencies=0.5, chromosomes=500)


def test_heterozygosity_falls_by_one_over_2n_in_a_wright_fisher_population():
    """The founders are a sample too."""
    size, years = 50, 50
    records = records_of(wright_fisher(size, UNLINKED, years=years), 100)
    check_drift("50 hermaphrodites", records, (1 - 1 / (2 * size)) ** np.arange(1, years + 1))
    np.testing.assert_allclose(records["generation_time"], 1, rtol=1e-5)
    # Hill's formula with the variance of a binomial number of gametes
    np.testing.assert_allclose(records["effective_size"], 4 * size / (2 * (1 - 1 / size) + 2), rtol=1e-5)


@pytest.mark.parametrize(("mothers", "fathers"), [([1] * 40, [1] * 5), ([1, 2, 3, 10] * 10, [1, 1, 8] * 8)])
def test_heterozygosity_falls_by_one_over_2ne_with_two_sexes_and_unequal_shares(mothers, fathers):
    """With equal shares, Ne is Wright's 4 Nm Nf / (Nm + Nf). The recursion for identity by descent is exact."""
    size, years = 200, 30
    process = {
        "function": f"{Path(__file__).with_name('parenthood.py')}:share_out",
        "after": "census",
        "arguments": {"mothers": mothers, "fathers": fathers},
    }
    records = records_of(wright_fisher(size, UNLINKED | {"sexes": 2, "process.shares": process}, years=years), 40)
    effective = 4 / sum(np.sum(np.square(shares)) / np.sum(shares) ** 2 for shares in (mothers, fathers))
    inbreeding, kinship, expected = 0, 0, []
    for _ in range(years):
        expected.append(1 - (1 + inbreeding) / (2 * size) - (1 - 1 / size) * kinship)
        inbreeding, kinship = kinship, (1 + inbreeding) / (2 * effective) + (1 - 1 / effective) * kinship
    check_drift(f"Two sexes, Ne = {effective:.1f}", records, expected)
    np.testing.assert_allclose(records["effective_size"], effective * size / (size - 1), rtol=1e-5)


def test_linkage_disequilibrium_decays_by_one_less_r():
    """From haplotypes that have the counted allele at all loci or at none. Drift takes a further 1 / 2N."""
    size, years, loci, replicates = 2000, 10, 100, 40
    cell = wright_fisher(size, markers(loci, chromosomes=2, chromosome_length=0.5))
    first, others = 20, [21, 25, 40, 49, 70]  # the last is on the other chromosome
    r = np.r_[haldane(0.01 * (np.array(others[:-1]) - first)), 0.5]
    random, left = np.random.default_rng(0), np.zeros((replicates, years, len(others)))
    for replicate in range(replicates):
        run = Run.found(cell, replicate)
        set_alleles(run, random.integers(2, size=(size, 1, 2)))
        for year in range(years):
            gametes = gametes_in(alleles_of(breed(run, cell))[:, [first, *others]])
            left[replicate, year] = np.cov(gametes.T, bias=True)[0, 1:] / 0.25
    kept = 1 - 1 / (2 * size)
    expected = kept * ((1 - r) * kept) ** np.arange(1, years + 1)[:, None]
    for k, one in enumerate(r):
        print(f"\nr = {one:.4f}: {with_error(left[:, -1, k])} of D is left, and theory has {expected[-1, k]:.4f}")
    assert_means(left, expected)


def wright_fisher_chain(size, frequency, fitness, years):
    """The exact chances that the allele is lost, and fixed, in that year. A state is a count of each genotype."""
    states = np.array([(size - one - two, one, two) for one in range(size + 1) for two in range(size + 1 - one)])

    def sampled(p):
        return stats.multinomial.pmf(states, size, stats.binom.pmf(range(3), 2, p))

    moves = np.array([sampled(p) for p in (states * fitness) @ [0, 0.5, 1] / (states @ fitness)])
    chances = sampled(frequency) @ np.linalg.matrix_power(moves, years)
    return np.array([chances[states[:, copies] == size].item() for copies in (0, 2)])


@pytest.mark.parametrize(
    ("fitness", "frequency", "replicates"),
    [
        ([1, 1.1, 1.2], 0.1, 400),
        pytest.param([1, 1.1, 1.2], 0.1, 2000, marks=SLOW),
        pytest.param([1, 1.1, 1.2], 0.1, 24_000, marks=pytest.mark.full_size),
        pytest.param([1, 1, 1.2], 0.1, 2000, marks=SLOW),
        pytest.param([1, 0.95, 0.9], 0.7, 2000, marks=SLOW),
    ],
)
def test_a_selected_allele_is_fixed_as_often_as_in_the_exact_chain(fitness, frequency, replicates):
    size, years = 20, 200
    locus = {"frequency": frequency, "effect": {"gsi": [0.2 * (one - 1) for one in fitness]}}
    path = records_of(wright_fisher(size, {"major_locus.gene": locus}, years=years + 1), replicates)["frequency_gene"]
    for year in (20, years):
        expected = wright_fisher_chain(size, frequency, fitness, year)
        assert_counts([np.sum(path[:, year] == end) for end in (0, 1)], replicates, expected)
    print(f"\nFitness {fitness}: {with_error(path[:, years] == 1)} are fixed, and the chain has {expected[1]:.4f}")


def test_a_neutral_allele_is_fixed_as_often_as_in_the_exact_chain():
    """Loci share a pedigree, so the error is from replicates."""
    size, years = 20, 60
    cell = wright_fisher(size, markers(500, frequencies=0.1, chromosomes=500), years=years)
    runs = [breed(Run.found(cell, replicate), cell) for replicate in range(50)]
    p = np.array([alleles_of(run).mean(axis=(0, 2)) for run in runs])
    ended = np.c_[np.mean(p == 0, axis=1), np.mean(p == 1, axis=1)]
    assert_means(ended, wright_fisher_chain(size, 0.1, [1, 1, 1], years))
    lost = [run.results(cell)["markers_lost"][-1] for run in runs]
    assert_means(np.array(lost), wright_fisher_chain(size, 0.1, [1, 1, 1], years - 1).sum())


def cod(overrides, *, spinup, moratorium=1):
    years = {"phase.spinup.years": spinup, "phase.moratorium.years": moratorium}
    return cell_of("enberg2009", {"sweep.evolution": [True], **years, **overrides})


UNFISHED = {"phase.harvest.fleet.trawl.f": 0}
ALIKE = {f"trait.{name}.inheritance_sd": 0 for name in ("growth", "pmrn_intercept", "pmrn_slope", "gsi")}
SETTLED, CLOSED, END = 80, 180, 280  # the years in which fishing starts and stops, and the last


def losses_in(label, records, span):
    """[replicate, 2]: the fall in log heterozygosity, and the sum of 1 / (2 Ne T) over those years."""
    yearly, left = 1 / (2 * records["effective_size"] * records["generation_time"]), np.log(records["heterozygosity"])
    lost, predicted = left[:, span[0]] - left[:, span[1]], yearly[:, slice(*span)].sum(axis=1)
    ratio = predicted.mean() / lost.mean()
    error = stats.sem(predicted - ratio * lost) / lost.mean()
    print(f"\n{label}, years {span}: the predicted loss is {ratio:.2f} +- {error:.2f} of the real one")
    return np.c_[lost, predicted]


def drift_of_cod(label, overrides, replicates, spans=((SETTLED, END),)):
    keys = {"superindividual": 40, "genome.loci": 0, "genome.neutral": 1000, "genome.frequencies": 0.5}
    records = records_of(cod(keys | overrides, spinup=SETTLED, moratorium=END - CLOSED + 1), replicates)
    return [losses_in(label, records, span) for span in spans]


@pytest.mark.parametrize(
    ("label", "overrides"),
    [
        ("Unfished cod", UNFISHED | ALIKE),
        pytest.param("Two sexes", UNFISHED | ALIKE | {"sexes": 2, "spawning.paternal_exponent": 1}, marks=SLOW),
    ],
)
def test_the_recorded_effective_size_predicts_the_loss_with_overlapping_generations(label, overrides):
    [losses] = drift_of_cod(label, overrides, 24)
    assert_means(losses[:, 0], losses[:, 1])


def is_above(one, other):
    return stats.ttest_rel(one, other, alternative="greater").pvalue < FALSE_ALARM


@pytest.mark.full_size
@pytest.mark.parametrize("sd", [0.5, 1])
def test_weak_year_classes_do_not_inflate_that_prediction(sd):
    [losses] = drift_of_cod(f"Recruitment with an SD of {sd}", UNFISHED | ALIKE | {"recruitment.year_sd": sd}, 100)
    assert not is_above(losses[:, 1], losses[:, 0])


@pytest.mark.full_size
@pytest.mark.parametrize(
    ("label", "overrides"),
    [
        ("Fished and evolving", {"genome.loci": 1000, "superindividual": 20}),
        ("Fished, with no genetic variance", ALIKE | {"superindividual": 10}),
    ],
)
def test_that_prediction_lags_in_a_collapse_and_a_recovery_and_holds_over_both(label, overrides):
    spans = [(SETTLED, END), (SETTLED, SETTLED + 20), (CLOSED, CLOSED + 30)]
    whole, collapse, recovery = drift_of_cod(label, overrides, 100, spans)
    assert_means(whole[:, 0], whole[:, 1])
    assert is_above(collapse[:, 0], collapse[:, 1])
    assert is_above(recovery[:, 1], recovery[:, 0])


@SLOW
def test_that_prediction_leaves_out_hitchhiking():
    records = records_of(cell_of(Path(__file__).parents[2] / "examples" / "slim" / "hitchhiking.toml"), 300)
    lost, predicted = losses_in("A sweep", records, (0, 30)).T
    assert is_above(lost, predicted)


@SLOW
def test_many_loci_respond_to_a_century_of_fishing_as_the_infinitesimal_model_does_and_few_do_not():
    """A replicate has the same good and bad years in each model, so they are compared in pairs."""
    spinup, replicates = 30, 32
    names = [f"{kind}_{name}" for kind in ("mean", "variance") for name in cell_of("enberg2009").traits]
    names += ["age_at_maturation", "biomass"]

    def history(label, overrides):
        records = records_of(cod({"superindividual": 4} | overrides, spinup=spinup), replicates)
        for name in ("mean_pmrn_intercept", "age_at_maturation"):
            change = records[name][:, spinup + 100] - records[name][:, spinup]
            print(f"\n{label}: {name} changes by {with_error(change, 2)}")
        return np.stack([records[name][:, spinup + np.array([25, 50, 100])] for name in names], axis=1)

    infinitesimal = history("Infinitesimal", {})
    assert_means(history("1,000 loci", {"genome.loci": 1000}), infinitesimal)
    few = history("8 loci", {"genome.loci": 8})
    with pytest.raises(AssertionError):
        assert_means(few, infinitesimal)
