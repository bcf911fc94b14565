"""Reproduces Eikeset et al. (2013) with the engine and the bundled study `eikeset2013`."""

from ibm.papers.eikeset2013.claims import judge
from ibm.papers.eikeset2013.comparison_tables import tabulate
from ibm.papers.eikeset2013.figures import draw
from ibm.papers.eikeset2013.runs import FisheryExperiments, replicates, studies
from ibm.papers.running_papers import Options, Reproduction, simulate
from ibm.support.number_formats import count


def check(options: Options) -> None:
    studies(options)


def reproduce(options: Options) -> Reproduction:
    paper = "eikeset2013" + "-kola" * bool(options.kola) + "-ices" * bool(options.ices)
    return described(FisheryExperiments(**simulate(paper, studies(options), options)), options)


def described(runs: FisheryExperiments, options: Options) -> Reproduction:
    climate = (
        f"Temperature follows {options.kola.name} from 1932 to 2005."
        if options.kola
        else "Temperature is 4.03 °C to 2005 and 4.25 °C after. The paper used the Kola section's yearly series, so "
        "deviations over the years are smaller here: give it with --kola."
    )
    fishing = f"the F of {options.ices.name} from 1946 to 2005" if options.ices else "a straight rise (see --ices)"
    rules = runs.rules.sizes
    return Reproduction(
        title="Eikeset et al. 2013",
        citation="Economic repercussions of fisheries-induced evolution. Proceedings of the National Academy of "
        "Sciences 110: 12259-12264, doi:10.1073/pnas.1212593110. Tables and figures are those of its supplement.",
        notes=[
            f"Each cell has {replicates(full=options.full)} replicates. Table S2 searches {rules['f']} values of F_max "
            f"by {rules['b_trigger']} of B_max, with {count(rules['replicate'], 'replicate')}. {climate} "
            f"The paper does not print its historic fishing, so {fishing} stands in, with F = 0.773 after.",
            "Three constants were calibrated on the Ecology model at 45 cm: the strength of density dependence, and "
            "the two ends of the spawning-ground fishery. Those rows, marked †, are thus no independent test.",
            "Masses are in kt, and NPV in billion USD, at 2% a year unless stated. TAC is the catch on the feeding "
            "grounds. SD is that over the years 1932 to 2100, of the column before it.",
        ],
        claims=judge(runs, assessed=options.ices is not None),
        pictures=draw(runs),
        tables=tabulate(runs),
    )
