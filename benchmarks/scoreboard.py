"""Writes docs/validation/scoreboard.md from 20 ICES stocks and 7 hindcasts: `scoreboard.py STOCKS WORK`.

STOCKS holds a folder for each stock. WORK keeps the hindcasts and the runs, so that a second call resumes.
WORK/stock-files gets a stock file for each ICES stock, which `ibm atlas` takes too. With --stock-files, that is all.
"""

import argparse
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from plain_stock import per_recruit

import ibm
from ibm.hindcast import hindcast

HELD_OUT = 10
F = "phase.future.fleet.fishery.f"
HISTORIES = {
    "cod-ne_arctic": "Northeast Arctic cod",
    "cod-north_sea": "North Sea cod",
    "cod-iceland": "Icelandic cod",
    "cod-faroe_plateau": "Faroe Plateau cod",
    "cod-nafo_2j3kl": "Northern cod",
    "cod-georges_bank": "Georges Bank cod",
    "herring-ireland": "Irish herring",
}
NAMES = {
    "saiNS": "North Sea saithe",
    "sol.27.4": "North Sea sole",
    "ple.27.420": "North Sea plaice",
    "had.27.1-2": "Northeast Arctic haddock",
    "her.27.3a47d": "North Sea herring",
    "whb.27.1-91214": "Blue whiting",
    "mac.27.nea": "Northeast Atlantic mackerel",
    "whg.27.47d": "North Sea whiting",
    "meg.27.8c9a": "Iberian megrim",
    "spr.27.22-32": "Baltic sprat",
    "lin.27.5b": "Faroe ling",
    "reg.27.561214": "Golden redfish",
    "hke.27.3a46-8abd": "Northern hake",
    "cod.27.47d20": "North Sea cod",
    "cod.27.1-2": "Northeast Arctic cod",
    "had.27.5a": "Icelandic haddock",
    "pok.27.1-2": "Northeast Arctic saithe",
    "tur.27.4": "North Sea turbot",
    "mon.27.78abd": "White anglerfish",
    "her.27.3031": "Gulf of Bothnia herring",
}
LIMITS = {"ssb": 0.2, "landings": 0.2, "unfished": 0.25}
PAGE = """# Scoreboard of real stocks

`make scoreboard STOCKS=FOLDER` writes this page. All stocks have the default settings, and a weight of 0.01 L^3 grams.

## Advice without evolution

Each stock file states ICES's ages of mean F and its B_lim. Our reference points are for the late period, from 120 replicates.
The last three columns divide our values by those of a simple per-recruit model of the last five years (`benchmarks/plain_stock.py`).
Bold marks a ratio that is off by over 20% (25% for the unfished stock), or an F_MSY that is off by over a factor of 1.5.

| Stock | F_MSY: ICES | Ours | F_pa: ICES | Our precautionary F | SSB per recruit at ICES's F_MSY | Landings per recruit there | Unfished SSB per recruit |
|---|---|---|---|---|---|---|---|
{advice}

All three ratios are within those limits for {matched} of the {stocks} stocks. Our F_MSY differs from ICES's by a median
factor of {factor:.2f}.

No default can match ICES closely. Its values reflect expert choices of years and curves, and many come from an earlier assessment.
ICES also caps F_MSY at the precautionary F, which it computes with a trigger. We do neither here.
Our unfished SSB is high, because [a gear takes the longer fish of each age](../guides/hindcast.md#the-future).

The assessments are by ICES working groups, from the GitHub repositories `ices-eg/WKREF1` and `ices-tools-prod/msy`.
`FOLDER/ices` has each stock's FLStock slots as CSV files, and the reference points in `reference_points.csv`.

## Hindcasts

Each pair of figures is for [the two fits](../guides/hindcast.md#the-two-fits): plasticity alone, and then evolution.

| Stock | Years | ln SSB | Baseline | Catch | A50 | Baseline | A50, held out | Baseline | Shift (cm) | By fishing (cm) |
|---|---|---|---|---|---|---|---|---|---|---|
{histories}

In the held-out years, plasticity alone predicts A50 better than the baseline in {alone} of the {measured}
stocks with a measured ogive. The fit with evolution does so in {evolving}. The herring's ogive is held constant.

- **ln SSB** is the root mean square error (RMSE) against the assessment's SSB. The fits are given the assessment's numbers
  at age, so this error comes from their weights and ogives. The baseline has the same numbers, with the mean weights and ogive.
- **Catch** is the simulated mean, divided by the mean Baranov catch of the tables. Weights in the catch are fitted.
- **A50** is the RMSE, in years, of the age at which half are mature. Its baseline is the mean over all years.
- **A50, held out** is from a second hindcast that does not see the maturity of the last {held_out} years. It is given
  their numbers, F, M and weights. Its baseline is the mean of the five preceding years.
- **Shift** is the [change in the reaction norm](../guides/hindcast.md#has-maturation-shifted) that growth does not explain, with its
  95% interval. **By fishing** is the change that the assessed fishing gives at a heritability of 0.1 to 0.4.

The cod assessments are by the ICES working groups AFWG, WGNSSK and NWWG (2018), Brattey et al. (2018, DFO) and NEFSC
(2013), as collected in the GitHub repository `ices-eg/wg_MGWG`. The herring, of ICES divisions 6.a (south) and 7.b-c,
is from `flr/doc`. These data are not included. `FOLDER` needs a folder for each stock, named as in
`benchmarks/scoreboard.py`.
"""  # noqa: E501


def stock_file(name: str, folder: Path, **advice: object) -> dict:
    return {
        "name": name,
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"},
        "advice": advice,
    }


def fbar_ages(ices: pd.Series) -> list[int]:
    return [int(ices.fbar_from), int(ices.fbar_to)]


def ices_file(work: Path, ices: pd.Series) -> Path:
    return work / "stock-files" / f"{ices.stock}.toml"


def write_ices_file(stocks: Path, work: Path, ices: pd.Series) -> None:
    folder, advice = stocks.resolve() / "ices" / ices.stock, {"ssb_limit": 1e3 * float(ices.b_lim_t)}
    stock = stock_file(NAMES.get(ices.stock, ices.stock), folder, fbar_ages=fbar_ages(ices), **advice)
    (path := ices_file(work, ices)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(stock), "utf-8")


def as_row(*cells: object) -> str:
    print(line := f"| {' | '.join(map(str, cells))} |", flush=True)
    return line


def advice_row(stocks: Path, work: Path, ices: pd.Series) -> tuple[str, bool, float]:
    """Returns a stock's row, whether its values per recruit match, and the factor by which its F_MSY is off."""
    folder, ages = stocks / "ices" / ices.stock, fbar_ages(ices)
    future = tomllib.loads(hindcast(ices_file(work, ices), work / ices.stock, workers=1).future)
    results = ibm.run(future, work / f"{ices.stock}.zarr", overrides={"sweep.evolution": [False]}, workers=1)
    ours = ibm.analysis.reference_points(results).sel(period="late", evolution=False)

    recruits = {"law": "observed", "recruits": float(results.recruits.isel(year=0).mean())}
    steady = {"replicates": 4, "sweep": {F: [0, ices.f_msy]}, "evolution": False, "uncertain": False}
    steady |= {"recruitment": recruits, "phase.future.years": future["max_age"] + 20, "fleet.fishery.assessment_sd": 0}
    runs = ibm.run(future, overrides=steady, workers=1).isel(year=slice(-20, None))
    ssb, landings = ((runs[name] / runs.recruits).mean(["replicate", "year"]).values for name in ("ssb", "catch"))
    plain = *per_recruit(folder, *ages, ices.f_msy), per_recruit(folder, *ages, 0)[0]
    ratios = dict(zip(LIMITS, np.array([ssb[1], landings[1], ssb[0]]) / plain, strict=True))
    is_near = {name: abs(ratio - 1) <= LIMITS[name] for name, ratio in ratios.items()}
    factor = float(np.exp(abs(np.log(ours.f_msy / ices.f_msy))).fillna(np.inf))

    def marked(value: float, is_good: bool = True) -> str:
        words = {"nan": "outside the sweep", "inf": "above the sweep", "-inf": "none"}.get(str(value), f"{value:.2f}")
        return words if is_good else f"**{words}**"

    cells = [marked(ices.f_msy), marked(float(ours.f_msy), factor <= 1.5), marked(ices.f_pa)]
    cells += [marked(float(ours.f_precautionary)), *(marked(ratios[name], is_near[name]) for name in LIMITS)]
    return as_row(ices.stock, *cells), all(is_near.values()), factor


def history_row(stocks: Path, work: Path, folder: str) -> tuple[str, list[bool]]:
    """Returns a stock's row, and whether each fit predicts a measured ogive better than the baseline does."""
    name = HISTORIES[folder]
    stock = stock_file(name, stocks / folder)
    whole = hindcast(stock, work / folder, workers=1)
    blind = hindcast(stock, work / f"{folder}-held-out", held_out=HELD_OUT, workers=1)
    fitted = whole.errors.set_index("variable")
    held_out = blind.errors.query("period == 'held_out'").set_index("variable")

    def pair(errors, variable, column):
        return ", ".join(f"{value:.2f}" for value in errors.loc[variable].sort_values("evolution")[column])

    def with_baseline(errors, variable="a50"):
        return pair(errors, variable, "rmse"), f"{errors.loc[variable, 'baseline_rmse'].iloc[0]:.2f}"

    years, is_measured = whole.results["year"].values, np.isfinite(whole.norm_shift)
    cells = [name, f"{years[0]}-{years[-1]}", *with_baseline(fitted, "ssb")]
    cells += [pair(fitted, "catch", "ratio_of_means"), *with_baseline(fitted), *with_baseline(held_out)]
    shift = f"{whole.norm_shift:+z.0f} ({whole.norm_shift_low:+z.0f} to {whole.norm_shift_high:+z.0f})"
    cells += [shift if is_measured else "-", f"{whole.fishing_shift_low:+z.1f} to {whole.fishing_shift_high:+z.1f}"]
    a50 = held_out.loc["a50"].sort_values("evolution")
    return as_row(*cells), list(a50.rmse < a50.baseline_rmse) if is_measured else []


def main(stocks: Path, work: Path, stock_files: bool) -> None:
    places = stocks, work
    ices = [row for _, row in pd.read_csv(Path(stocks, "ices", "reference_points.csv")).iterrows()]
    for row in ices:
        write_ices_file(*places, row)
    if stock_files:
        return
    with ProcessPoolExecutor(2) as pool:
        advice, matched, factors = zip(*pool.map(partial(advice_row, *places), ices), strict=True)
        histories, wins = zip(*pool.map(partial(history_row, *places), HISTORIES), strict=True)
    alone, evolving = zip(*filter(None, wins), strict=True)
    figures = {"alone": sum(alone), "evolving": sum(evolving), "measured": len(alone), "held_out": HELD_OUT}
    figures |= {"matched": sum(matched), "stocks": len(ices), "factor": np.median(factors)}
    page = PAGE.format(advice="\n".join(advice), histories="\n".join(histories), **figures)
    (Path(__file__).parents[1] / "docs/validation/scoreboard.md").write_text(page, "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--stock-files", action="store_true", help="only write the ICES stocks' files")
    main(**vars(parser.parse_args()))
