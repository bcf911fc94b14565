"""How the highest yield, and the F that gives it, shift as the stock evolves."""

from functools import partial

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.design_checks import require_advice
from ibm.analysis.impact_assessment import WINDOW, Measure, gathered, left_out, paired_results
from ibm.analysis.msy_estimate import MsyEstimate, is_flat, rests_on
from ibm.cautions.on_results import has_changing_control, has_few_spawners
from ibm.results.piecewise import by_pieces
from ibm.results.study_cells import finished, swept_dimensions
from ibm.results.values_by_cell import ends_of, fished, is_numeric, key_of, mean_over
from ibm.study.key_lookup import without_phase
from ibm.support.errors import UserError, did_you_mean

_FEWEST_RATES = 3
_RATES = {"f": "1/yr", "fraction": "1"}


def msy(results: xr.Dataset, *, over: str | None = None, window: int = WINDOW, phase: str | None = None) -> xr.Dataset:
    """The peak of mean catch against a swept F, with and without evolution, in each `window` years of fishing.

    The result has the variables of `impact`, over the other swept dimensions, `period` (counted back from the end of
    fishing, so that the last is whole) and `measure`: `msy`, `f_msy` (as the swept key), and `fbar_msy` and `ssb_msy`
    at that F. All are NaN where the highest catch lies at an end of the sweep or among too few simulated spawners, and
    all but `msy` where the peak is flat. `over` names the dimension of F, if there are several.
    The years are those of `phase`; by default, of the phase whose F is swept.
    """
    results = paired_results(results, window, "catch", "fbar", "ssb")
    over = chosen_rate(results, over)
    periods = periods_of(results, over, window, phase)
    require_advice(results, periods)
    whole = finished(results).all([over, "evolution"])
    curves = [yearly_means(results[name], periods).sortby(over) for name in ("catch", "fbar", "ssb")]
    rates = curves[0][over].values.astype(float)
    *fields, f_msy, flat = xr.apply_ufunc(
        lambda *arrays: _shifts(rates, *arrays),
        *(curve.sortby("evolution", ascending=False) for curve in curves),
        whole,
        input_core_dims=[["evolution", "replicate", over]] * len(curves) + [["replicate"]],
        output_core_dims=[["measure"]] * 5 + [["evolution"]] * 2,
        vectorize=True,
    )
    names = ("with_evolution", "without_evolution", "difference", "difference_low", "difference_high")
    compared = xr.Dataset(dict(zip(names, fields, strict=True)) | {"pairs": whole.sum("replicate")})
    is_biased = rests_on(has_few_spawners(results) | has_changing_control(results), over, f_msy)
    is_of_the_peak = xr.DataArray([False, True, True, True], dims="measure")
    compared = left_out(compared, is_biased | (flat & is_of_the_peak))
    measures = [
        ("msy", "kg", "MSY"),
        ("f_msy", _RATES[key_of(results, over)[-1]], f"F_MSY, as {over}"),
        ("fbar_msy", "1/yr", "F_MSY, as fbar"),
        ("ssb_msy", "kg", "SSB at MSY"),
    ]
    return gathered(
        results,
        [
            Measure(name, "msy", unit, meaning, compared.isel(measure=i), periods)
            for i, (name, unit, meaning) in enumerate(measures)
        ],
    )


def last_yield_curves(results: xr.Dataset, over: str, shifts: xr.Dataset) -> xr.DataArray:
    """Gives the mean catch at each F in the last period of a result of `msy`, from the replicates that it used."""
    final = (results["year"] >= shifts["first_year"][-1]) & (results["year"] <= shifts["last_year"][-1])
    means = mean_over(results["catch"].sortby(over), final)
    return means.where(finished(results).all([over, "evolution"])).mean("replicate")


def fishing_rates(results: xr.Dataset) -> list[str]:
    """The dimensions that sweep a fleet's F or fraction, over enough values to have a peak."""
    return [
        name
        for name in swept_dimensions(results)
        if (key := without_phase(key_of(results, name)))[:-2] == ("fleet",)
        and key[-1] in _RATES
        and is_numeric(results[name])
        and results.sizes[name] >= _FEWEST_RATES
    ]


def longest_sweep_of_f(results: xr.Dataset) -> str | None:
    return max(fishing_rates(results), key=results.sizes.__getitem__, default=None)


def swept_years(results: xr.Dataset, over: str, phase: str | None) -> xr.DataArray:
    """Those of `phase`; by default, of the phase whose F is swept."""
    key = key_of(results, over)
    recorded_phase = key[1] if key[0] == "phase" and (results["phase"] == key[1]).any() else None
    return fished(results, phase or recorded_phase)


def periods_of(results: xr.Dataset, over: str, window: int, phase: str | None) -> xr.DataArray:
    """[period, year], True where the year is in the period."""
    years = swept_years(results, over, phase)
    count = max(1, int(years.sum("year").max()) // window)
    from_the_end = xr.DataArray(np.arange(count)[::-1], {"period": np.arange(1, count + 1)})
    return years & ((ends_of(years)[1] - years["year"]) // window == from_the_end)


def yearly_means(values: xr.DataArray, periods: xr.DataArray) -> xr.DataArray:
    return by_pieces(partial(_yearly_means, periods.any(set(periods.dims) - {"period", "year"})), values, periods)


def _yearly_means(anywhere: xr.DataArray, values: xr.DataArray, periods: xr.DataArray) -> xr.DataArray:
    parts = []
    for period, used in zip(periods.transpose("period", ...), anywhere.transpose("period", "year").values, strict=True):
        parts.append(mean_over(values.isel(year=used), period.isel(year=used)))
    return xr.concat(parts, "period")


def chosen_rate(results: xr.Dataset, over: str | None) -> str:
    offered = fishing_rates(results)
    if not offered:
        raise UserError(
            f"MSY needs a sweep over {_FEWEST_RATES} or more values of F, such as "
            '"phase.harvest.fleet.trawl.f" = { from = 0.1, to = 1.0, step = 0.1 }.'
        )
    if over is None and len(offered) > 1:
        raise UserError(f"Several rates of fishing are swept: {', '.join(offered)}. Name one as `over`.")
    if over is not None and over not in offered:
        raise UserError(f"'{over}' is not a swept rate of fishing. {did_you_mean(over, offered)}")
    return over or offered[0]


def _shifts(rates: Numbers, catch: Numbers, fbar: Numbers, ssb: Numbers, whole: Numbers) -> tuple[Numbers, ...]:
    """Each curve is [evolution, replicate, rate]. Only the `whole` replicates, finished at every rate, are used.

    It gives each stock's measures, their shifts with intervals, each stock's F_MSY, and whether its peak is flat.
    """
    runs, kept = int(whole.sum()), whole.astype(bool)
    if not runs or np.isnan(catch[:, kept]).any():
        return *(np.full(4, np.nan),) * 5, np.full(2, np.nan), np.zeros(2, bool)
    found = MsyEstimate(rates, catch[:, kept], fbar[:, kept], ssb[:, kept])
    f_msy = found.values[:, 1]
    return *found.values, *found.shift(), f_msy, is_flat(rates, f_msy, *found.ranges.T)
