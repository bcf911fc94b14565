"""Reproduces Heino (1998) with `ibm.theory.heino1998`."""

from ibm.papers.heino1998.claims import judge
from ibm.papers.heino1998.figures import draw
from ibm.papers.heino1998.runs import Simulations
from ibm.papers.running_papers import Options, Reproduction


def reproduce(options: Options) -> Reproduction:
    runs = Simulations()
    return Reproduction(
        title="Heino 1998",
        citation="Management of evolving fish stocks. Canadian Journal of Fisheries and Aquatic Sciences 55: "
        "1971-1982, doi:10.1139/f98-089. Figures are numbered as in its preprint, IIASA Interim Report IR-97-062.",
        notes=[
            "The paper's table of weights is not available, so a growth curve fitted to ICES stock weights stands in. "
            "Its form was chosen among about fifteen because it matches the claims on constant rates without noise. "
            "Those claims, marked †, are thus no independent test; those on noise, escapement and quotas are.",
            "The feeder yield leaves out the fish already caught on the spawning ground, which the printed sum counts "
            "twice. All runs meet the same good and bad years. Mt is a million tonnes.",
        ],
        claims=judge(runs),
        pictures=draw(runs),
    )
