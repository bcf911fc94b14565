"""The risk that SSB falls below a limit, in the three senses that ICES gives it."""

import math
from numbers import Real
from typing import Any

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.on_advice import too_few_replicates
from ibm.results.piecewise import Summary, by_pieces, mean_from, summarised
from ibm.results.study_cells import finished, study_of
from ibm.support.errors import UserError

RISKS = {
    "prob1": "mean yearly chance of SSB below the limit",
    "prob2": "chance that SSB is ever below the limit",
    "prob3": "highest yearly chance of SSB below the limit",
}
PRECAUTIONARY = 0.05  # the highest prob3 that ICES accepts
ROUNDING = 1e-9  # so that a risk of 1 in 20 meets a limit of 0.05
_FEWEST_BELOW = 5  # runs that a risk must stand for


def limit_of(results: xr.Dataset, given: float | None = None) -> float | None:
    """In kg: the one given, else one that the results were given, else the study's."""
    limit = results.attrs.get("ssb_limit", study_of(results).ssb_limit) if given is None else given
    if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
        raise UserError(f"The SSB limit must be a number of kg above 0, not {limit}.")
    if given is not None and (problem := study_of(results).cell(0).settings.is_off_scale(float(given))):
        raise UserError(f"The SSB limit {problem}")
    return None if limit is None else float(limit)


def check_max_risk(max_risk: float) -> None:
    if not 0 <= max_risk < 1:
        raise UserError(f"The highest risk must be at least 0 and below 1 (0.05 is 5%), not {max_risk:g}.")


def lowest_ssb(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray:
    """Of each run."""
    return by_pieces(lambda ssb, counted: ssb.where(counted).min("year"), results["ssb"], years)


def chances_below(results: xr.Dataset, limit: float, years: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The share of the finished runs that are below it in each of those years, and in any of them."""

    def count(ssb: xr.DataArray, years: xr.DataArray, done: xr.DataArray) -> Summary:
        below = (ssb < limit).where(years & done)
        return {"below": below.sum("replicate"), "runs": below.count("replicate"), "ever": below.max("year")}

    seen = summarised(count, results["ssb"].reset_coords(drop=True), years, finished(results))
    return mean_from(seen["below"], seen["runs"]), seen["ever"].mean("replicate")


def shares_below(results: xr.Dataset, limit: float, years: xr.DataArray) -> xr.Dataset:
    """The three risks, as the finished runs show them."""
    yearly, ever = chances_below(results, limit, years)
    shares = xr.Dataset({"prob1": yearly.mean("year"), "prob2": ever, "prob3": yearly.max("year")})
    for name, values in shares.items():
        values.attrs = {"units": "1", "long_name": RISKS[str(name)]}
    return shares


def has_a_risk(results: xr.Dataset) -> xr.DataArray:
    """One run shows none, and the failed runs may be just those that fell."""
    return (finished(results).sum("replicate") > 1) & ~(results["status"] == "failed").any("replicate")


def replicates_to_resolve(max_risk: float) -> int:
    return math.ceil(_FEWEST_BELOW / max_risk - ROUNDING)


def can_show(replicates: Any, max_risk: float) -> Any:
    """Whether so small a risk stands for a whole run."""
    return replicates * max_risk + ROUNDING >= 1


def cautions_on_replicates(replicates: int, max_risk: float, figure: str) -> list[Caution]:
    if can_show(replicates, max_risk):
        return []
    return [too_few_replicates(replicates, replicates_to_resolve(max_risk) if max_risk else None, max_risk, figure)]
