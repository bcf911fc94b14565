"""Measures the risk that SSB falls below a limit, by the three definitions of ICES."""

import math
from numbers import Real
from typing import Any

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.cautions.on_advice import too_few_replicates
from ibm.cautions.too_few_individuals import SampledRisk, sampled_risk
from ibm.results.cell_lookup import finished, study_of
from ibm.results.out_of_core import Summary, by_pieces, mean_from, summarised
from ibm.support.errors import UserError, did_you_mean

RISKS = {
    "prob1": "mean yearly chance of SSB below the limit",
    "prob2": "chance that SSB is ever below the limit",
    "prob3": "highest yearly chance of SSB below the limit",
}
PRECAUTIONARY = 0.05  # the highest prob3 that ICES accepts
ROUNDING = 1e-9  # so that a risk of 1 in 20 meets a limit of 0.05
_FEWEST_BELOW = 5  # runs that a risk must stand for


def limit_of(results: xr.Dataset, given: float | None = None) -> float | None:
    """Gives the limit on SSB in kg: the `given` limit, or else that in the results' attributes, or else the study's."""
    limit = results.attrs.get("ssb_limit", study_of(results).ssb_limit) if given is None else given
    if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
        raise UserError(f"The SSB limit must be a number of kg above 0, not {limit}.")
    if given is not None and (problem := study_of(results).cell(0).settings.is_off_scale(float(given))):
        raise UserError(f"The SSB limit {problem}")
    return None if limit is None else float(limit)


def check_risk_options(limit: float | None, max_risk: float | None, start: int | None, risk: str | None) -> None:
    if risk is not None and risk not in RISKS:
        raise UserError(f"There is no risk '{risk}'. {did_you_mean(str(risk), RISKS)}")
    if limit is None and any(option is not None for option in (max_risk, start, risk)):
        raise UserError("To measure risk, a limit on SSB is needed. Give the limit, in kg: --ssb-limit or `ssb_limit`.")
    if max_risk is not None:
        check_max_risk(max_risk)


def check_max_risk(max_risk: float) -> None:
    if not 0 <= max_risk < 1:
        raise UserError(f"The highest risk must be at least 0 and below 1 (0.05 is 5%), not {max_risk:g}.")


def lowest_ssb(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray:
    """Gives each run's lowest SSB in these years."""
    return by_pieces(lambda ssb, counted: ssb.where(counted).min("year"), results["ssb"], years)


def chances_below(results: xr.Dataset, limit: float, years: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Gives the share of finished runs that are below the limit in each of these years, and in any of them."""

    def count(ssb: xr.DataArray, years: xr.DataArray, done: xr.DataArray) -> Summary:
        below = (ssb < limit).where(years & done)
        return {"below": below.sum("replicate"), "runs": below.count("replicate"), "ever": below.max("year")}

    counts = summarised(count, results["ssb"].reset_coords(drop=True), years, finished(results))
    return mean_from(counts["below"], counts["runs"]), counts["ever"].mean("replicate")


def risks_in(results: xr.Dataset, limit: float, years: xr.DataArray) -> tuple[xr.Dataset, xr.Dataset, SampledRisk]:
    """Gives the three risks as counted, the same without those that would be artefacts, and the reasons for that."""
    (yearly, ever), sampled = chances_below(results, limit, years), sampled_risk(results, limit, years)
    shares = xr.Dataset({"prob1": yearly.mean("year"), "prob2": ever, "prob3": yearly.max("year")})
    for name, values in shares.items():
        values.attrs = {"units": "1", "long_name": RISKS[str(name)]}
    return shares, shares.where(has_a_risk(results) & ~sampled.is_artefact), sampled


def has_a_risk(results: xr.Dataset) -> xr.DataArray:
    """Tells whether each cell has a risk. That needs several runs and no failed run, which may have hidden a fall."""
    return (finished(results).sum("replicate") > 1) & ~(results["status"] == "failed").any("replicate")


def replicates_to_resolve(max_risk: float) -> int:
    return math.ceil(_FEWEST_BELOW / max_risk - ROUNDING)


def can_show(replicates: Any, max_risk: float) -> Any:
    """Tells whether there are enough replicates for this risk to equal at least one run."""
    return replicates * max_risk + ROUNDING >= 1


def replicate_cautions(runs: xr.DataArray, max_risk: float, figure: str) -> list[Caution]:
    """Gives a caution if the fewest `runs` of any cell cannot show the risk. Cells with NaN are not judged."""
    if runs.isnull().all() or can_show(fewest := int(runs.min()), max_risk):
        return []
    return [too_few_replicates(fewest, replicates_to_resolve(max_risk) if max_risk else None, max_risk, figure)]
