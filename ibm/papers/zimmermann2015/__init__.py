"""Reproduces Zimmermann and Jørgensen (2015) with `ibm.theory.zimmermann2015`."""

from ibm.papers.running_papers import Options, Reproduction
from ibm.papers.zimmermann2015.claims import judge
from ibm.papers.zimmermann2015.figures import draw
from ibm.papers.zimmermann2015.runs import Projections
from ibm.theory.zimmermann2015 import calibrate


def reproduce(options: Options) -> Reproduction:
    runs, overfished = Projections(), calibrate()
    return Reproduction(
        title="Zimmermann and Jørgensen 2015",
        citation="Bioeconomic consequences of fishing-induced evolution: a model predicts limited impact on net "
        "present value. Canadian Journal of Fisheries and Aquatic Sciences, doi:10.1139/cjfas-2014-0006.",
        notes=[
            "The growth exponent is 0.25, not the printed 0.75, and gonads are counted in grams, not kg: as printed, "
            "the stock is not cod. The paper gives no horizon, genetic variance or starting state. These runs take "
            "100 years, a heritability of 0.2, and a pristine stock with a mean genotype of 11 years.",
            f"The overfished stock is the pristine one after {overfished.year} years at F = 0.53. A profit margin of "
            f"7% in that year gives the cost coefficient {overfished.cost_coefficient:.3f} NOK/kg (published: 8.71).",
            "Pairs of numbers are without / with evolution. Unless stated, the stock starts pristine, L50 is 60 cm "
            "and the discount rate is 0.01.",
        ],
        claims=judge(runs),
        pictures=draw(runs),
    )
