"""Reproduces Enberg et al. (2009) with the engine and the bundled study `enberg2009`."""

import xarray as xr

from ibm.papers.enberg2009.claims import judge
from ibm.papers.enberg2009.figures import draw
from ibm.papers.enberg2009.runs import PUBLISHED, SETTLING_YEARS, RecoveryExperiments, sizes, studies
from ibm.papers.enberg2009.track_unfished_individuals import Century
from ibm.papers.running_papers import Options, Reproduction, simulate


def reproduce(options: Options) -> Reproduction:
    runs = RecoveryExperiments(**simulate("enberg2009", studies(full=options.full), options))
    century, size = Century.simulate(), sizes(full=options.full)
    sized = (
        f"The size is the paper's: {PUBLISHED}."
        if options.full
        else f"The unfished stock and extinction are judged on {size['survival']}; Fig. 2 has {size['durations']}; "
        f"all else has {size['long']}. The paper, like --full, has {PUBLISHED}. Fewer replicates leave wide "
        "intervals where a level is approached slowly."
    )
    unrestarted, lost = (_counted(runs.times[False][name]) for name in ("unrestarted_runs", "extinct_runs"))
    return Reproduction(
        title="Enberg et al. 2009",
        citation="Implications of fisheries-induced evolution for stock rebuilding and recovery. Evolutionary "
        "Applications 2: 394-414, doi:10.1111/j.1752-4571.2009.00077.x.",
        notes=[
            f"Each replicate first settles for {SETTLING_YEARS:,} unfished years. {sized} Times are in years, with "
            "95% intervals.",
            "The paper gives neither the length at age 1 nor a maximum age. Both were chosen with the claims marked † "
            "in view, so those are no independent test. The rates and durations of Fig. 2 are assumed.",
            "For Figs 4 and 5 the stock without evolution restarts from the evolving stock's biomass. One that never "
            f"fell so low is kept as it was, a case that the paper does not cover: {unrestarted}. "
            f"Restarted stocks that ended extinct, and count as having recovered nothing: {lost}.",
        ],
        claims=judge(runs, century),
        pictures=draw(runs, century),
    )


def _counted(runs: xr.DataArray) -> str:
    numbers = {rate: f"{number:.0f}" if number > 0 else "some" for rate, number in runs.to_series().items() if number}
    return ", ".join(f"{number} at f = {rate:g}" for rate, number in numbers.items()) or "none"
