"""Writes docs/scoreboard.md from hindcasts of seven real stocks: `scoreboard.py STOCKS WORK`.

STOCKS holds a folder for each stock. WORK keeps the hindcasts, so that a second call resumes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from ibm.hindcast import hindcast

HELD_OUT = 10
# By folder: the name, and the RMSE of ln SSB of a cohort model with the same recruits, F and M, and mean biology.
STOCKS = {
    "cod-ne_arctic": ("Northeast Arctic cod", "0.70"),
    "cod-north_sea": ("North Sea cod", "0.27"),
    "cod-iceland": ("Icelandic cod", "0.19"),
    "cod-faroe_plateau": ("Faroe Plateau cod", "0.30"),
    "cod-nafo_2j3kl": ("Northern cod", "0.23"),
    "cod-georges_bank": ("Georges Bank cod", "0.12"),
    "herring-ireland": ("Irish herring", "-"),
}
VERDICTS = {True: "Needed", False: "Not shown", None: "No evidence"}
PAGE = """# Scoreboard of real stocks

`make scoreboard STOCKS=FOLDER` writes this page from [hindcasts](hindcast.md) of seven stocks. All have the same
settings: the defaults, and a weight of 0.01 L^3 grams. Each pair of figures is for plasticity alone, and then with
evolution.

| Stock | Years | ln SSB | Baseline | Catch | A50 | Baseline | A50, held out | Baseline | Evolution |
|---|---|---|---|---|---|---|---|---|---|
{rows}

In the held-out years, plasticity alone foretells A50 better than carrying it forward in {alone} of the {measured}
stocks whose ogive is measured, and the fit with evolution in {evolving}. The herring's ogive is held constant.

- **ln SSB** is the root mean square error (RMSE) against numbers x weight x maturity in the tables: on 1 January for
  the cod, and at spawning for the herring. Its baseline is a plain cohort model with the same recruits, F and M,
  and the mean weights and ogive. That column is stated in the script, and is not recomputed.
- **Catch** is the simulated mean over the mean Baranov catch of the tables. Weights in the catch are fitted.
- **A50** is the RMSE, in years, of the age at which half are mature. Its baseline is the mean over all years.
- **A50, held out** is from a second hindcast that does not see the maturity of the last {held_out} years. It is given
  their recruits, F, M and weights. Its baseline carries forward the mean of the five years before them.
- **Evolution** says whether it [is needed](hindcast.md#is-evolution-needed) to explain the maturation of all years.
  "No evidence" means that too few years have a measured ogive for a verdict.

The cod assessments are by the ICES working groups AFWG, WGNSSK and NWWG (2018), Brattey et al. (2018, DFO) and NEFSC
(2013), as collected in the GitHub repository `ices-eg/wg_MGWG`. The herring, of ICES divisions 6.a (south) and 7.b-c,
is from `flr/doc`. The project holds none of these data. `FOLDER` has a folder for each, named as in
`benchmarks/scoreboard.py`.
"""


def row(stocks: Path, work: Path, folder: str) -> tuple[str, list[bool]]:
    """With, for each fit, whether it beats carrying a measured ogive forward."""
    name, to_beat = STOCKS[folder]
    stock = {
        "name": name,
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {"folder": str(stocks / folder), "weight_unit": "kg", "number_unit": "thousands"},
    }
    whole = hindcast(stock, work / folder, workers=1)
    blind = hindcast(stock, work / f"{folder}-held-out", held_out=HELD_OUT, workers=1)
    fitted = whole.errors.set_index("variable")
    held_out = blind.errors.query("period == 'held_out'").set_index("variable")

    def pair(errors, variable, column):
        return ", ".join(f"{value:.2f}" for value in errors.loc[variable].sort_values("evolution")[column])

    def with_baseline(errors):
        return pair(errors, "a50", "rmse"), f"{errors.loc['a50', 'baseline_rmse'].iloc[0]:.2f}"

    years = whole.results["year"].values
    cells = [name, f"{years[0]}-{years[-1]}", pair(fitted, "ssb", "rmse"), to_beat]
    cells += [pair(fitted, "catch", "ratio_of_means"), *with_baseline(fitted), *with_baseline(held_out)]
    line = f"| {' | '.join([*cells, VERDICTS[whole.needs_evolution]])} |"
    print(line, flush=True)
    a50 = held_out.loc["a50"].sort_values("evolution")
    return line, [] if whole.needs_evolution is None else list(a50.rmse < a50.baseline_rmse)


def main(stocks: str, work: str) -> None:
    with ProcessPoolExecutor(2) as pool:
        rows, wins = zip(*pool.map(partial(row, Path(stocks), Path(work)), STOCKS), strict=True)
    alone, evolving = zip(*filter(None, wins), strict=True)
    counts = {"alone": sum(alone), "evolving": sum(evolving), "measured": len(alone)}
    page = Path(__file__).parents[1] / "docs" / "scoreboard.md"
    page.write_text(PAGE.format(rows="\n".join(rows), held_out=HELD_OUT, **counts), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
