"""Fits a study to a stock file, runs it, and sets the simulated stock beside the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ibm.api import run
from ibm.assessment.arrays_with_gaps import Values
from ibm.cautions.caution import Caution
from ibm.cautions.on_stock_fit import verdict_on_stock
from ibm.stock.mean_data import StockData, data_of
from ibm.stock.starting_study import HARVEST_F, draft_study
from ibm.stock.stock_file import read_stock_file
from ibm.stock.study_draft import FLEET, Draft
from ibm.study.error_messages import blaming
from ibm.study.key_lookup import look_up, split

REPLICATES = 4
TRAITS = ("growth", "pmrn_intercept", "pmrn_slope", "gsi")
_FEWEST_FOR_A_RATE = 500  # fish that die independently, which give an M of 0.2 to about a tenth


@dataclass(frozen=True, eq=False)
class StartingStock:
    """Holds a study of your stock, and how well its simulated fish match your data.

    Attributes:
        text: The study file. Each value has its source: given, estimated or assumed.
        at_age: The given and the simulated weight (kg) or length (cm), maturity, M and F (1/yr), by age. M and F are
            compared only at ages that 500 simulated fish reached.
        totals: The given and the simulated recruits (fish), biomass, SSB and catch (kg), and their ratio.
        traits: The genetic mean of each trait at the start, and after the harvest phase with and without fishing.
            The changes and their standard errors are in genetic SDs.
        verdict: Sentences that say how well the stock matches the data.
        notes: Sentences that say what was left out, pooled or assumed because data were lacking.
        cautions: The cautions, which are written into the study too.
        vpa_ranges: Where the given values come from a VPA, the lowest and the highest "f" and totals under the
            VPA's other assumptions.
    """

    text: str
    at_age: pd.DataFrame
    totals: pd.DataFrame
    traits: pd.DataFrame
    verdict: list[str]
    notes: list[str]
    cautions: list[Caution]
    vpa_ranges: dict[str, tuple[float, float]]


def starting_stock(stock: str | Path | Mapping[str, Any], *, workers: int | None = None) -> StartingStock:
    """Fits a study to a stock's mean data, and runs the study to see how well it matches them.

    Growth, maturation and the gear are fitted together by least squares. The study has an unfished spin-up, a harvest
    phase at the observed F, and a moratorium. This function does what `ibm stock` does, but writes no file.

    Args:
        stock: The path of a stock file, or its content as a mapping.
        workers: The number of processes, by default one for each allotted core. It never changes the result.

    Returns:
        The study as text, the tables that compare it with the data, and the verdict.

    Example:
        >>> stock = {
        ...     "name": "Lake perch",
        ...     "length_weight": {"coefficient": 0.0075, "exponent": 3.15, "unit": "g"},
        ...     "recruitment": {"recruits": 2e6},
        ...     "fishery": {"f": 0.3, "l50": 20},
        ...     "at_age": {
        ...         "ages": [1, 2, 3, 4, 5, 6],
        ...         "length": [8, 13.5, 18, 21.5, 24, 26],
        ...         "maturity": [0, 0.1, 0.6, 0.95, 1, 1],
        ...         "natural_mortality": 0.35,
        ...     },
        ... }
        >>> perch = ibm.stock.starting_stock(stock, workers=1)
        >>> print(abs(perch.at_age["simulated_length"] - perch.at_age["length"]).max() < 1)  # cm
        True
        >>> print(perch.totals.loc["recruits", "ratio"].round(1))
        1.0
    """
    with blaming("the stock" if isinstance(stock, Mapping) else str(stock)):
        stock_file, folder = read_stock_file(stock)
        data = data_of(stock_file, folder)
        draft = draft_study(stock_file, data)
    tables = compare(draft, data, stock_file.fishery.f != 0, workers)
    verdict, on_fit = verdict_on_stock(*tables, draft.document["phase"]["harvest"]["years"], data.steady_totals)
    notes, cautions = [*data.notes, *draft.notes], [*data.cautions, *on_fit]
    text = draft.text("A starting stock, written by `ibm stock`.", verdict + notes, cautions)
    return StartingStock(text, *tables, verdict, notes, cautions, data.ranges)


def compare(
    draft: Draft, data: StockData, is_fished: bool, workers: int | None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Runs the study, and returns the tables `at_age`, `totals` and `traits` of `StartingStock`.

    Recruitment does not vary here, so that a difference is due to the model and not to a few good years.
    """
    f, years = look_up(draft.document, split(HARVEST_F)), draft.document["phase"]["harvest"]["years"]
    scenarios = {"observed": (False, f * is_fished), "unfished": (True, 0), "fished": (True, f)}
    cases = [{"name": name, "evolution": on, HARVEST_F: f} for name, (on, f) in scenarios.items()]
    all_landed = cases[0]
    if data.landed_share is not None:  # `catch_at_age` must then hold the discards too, to give F
        all_landed = all_landed | {"name": "all landed", f"{FLEET}.sorting": False}
        cases.append(all_landed)
    overrides = {"schedule": ["spinup", "harvest"], "replicates": REPLICATES, "recruitment.year_sd": 0}
    results = run(draft.document, overrides=overrides | {"sweep": {"scenario": cases}}, workers=workers)
    late = results.isel(year=slice(-years // 2, None))
    at_age = _at_age(late.sel(scenario=all_landed["name"]), data, draft.document.get("superindividual", 1))
    return at_age, _totals(late.sel(scenario="observed"), data, draft), _traits(results.isel(year=-1), draft)


def _at_age(steady: xr.Dataset, data: StockData, fish_in_one: float) -> pd.DataFrame:
    def pooled(values: xr.DataArray) -> Values:
        return np.asarray(data.as_one_year().pooled(values.sum(["replicate", "year"]).to_numpy()[None])[0])

    numbers = steady.numbers_at_age
    size, observed = ("weight", data.weight) if data.length is None else ("length", data.length)
    starting = pooled(numbers.isel(year=slice(-1), age=slice(-1)))
    surviving = pooled(numbers.shift(age=-1).isel(year=slice(1, None), age=slice(-1)))
    caught = pooled(steady.catch_at_age.isel(year=slice(-1), age=slice(-1)))
    with np.errstate(invalid="ignore", divide="ignore"):  # an age that no simulated fish reached is NaN
        z = np.where(starting / fish_in_one < _FEWEST_FOR_A_RATE, np.nan, np.log(starting / surviving))
        f = z * caught / (starting - surviving)
        pairs = {
            size: (observed, pooled(numbers * steady[f"{size}_at_age"]) / pooled(numbers)),
            "maturity": (data.maturity, pooled(numbers * steady.maturity_at_age) / pooled(numbers)),
            "m": (data.natural_mortality, z - f),
            "f": (data.f, f),
        }
    columns: dict[str, Values] = {}
    for name, (given, simulated) in pairs.items():
        columns |= ({} if given is None else {name: given}) | {f"simulated_{name}": simulated}
    is_given = np.isfinite(observed) | np.isfinite(data.maturity) | (data.f is not None)
    return pd.DataFrame(columns, index=pd.Index(data.ages, name="age"))[is_given]


def _totals(steady: xr.Dataset, data: StockData, draft: Draft) -> pd.DataFrame:
    rows = {
        name: (data.totals.get(name, np.nan), float(steady[name].mean()) * draft.assessed_shares.get(name, 1))
        for name in ("recruits", "biomass", "ssb", "catch")
    }
    totals = pd.DataFrame.from_dict(rows, orient="index", columns=["given", "simulated"]).rename_axis("total")
    return totals.assign(ratio=totals.simulated / totals.given)


def _traits(last: xr.Dataset, draft: Draft) -> pd.DataFrame:
    """Returns the genetic means in the last year, and their changes in the founders' genetic SDs."""
    rows = {}
    for name in TRAITS:
        trait, ends = draft.document["trait"][name], last[f"mean_{name}"]
        changes = (ends - trait["mean"]) / (trait["cv"] * abs(trait["mean"]))
        row = {"start": trait["mean"]}
        for scenario in ("unfished", "fished"):
            change = changes.sel(scenario=scenario)
            row[scenario] = float(ends.sel(scenario=scenario).mean(skipna=False))
            row[f"{scenario}_change"] = float(change.mean(skipna=False))
            row[f"{scenario}_error"] = float(change.std(ddof=1)) / REPLICATES**0.5
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("trait")
