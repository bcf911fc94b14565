"""Measures how evolution shifts the maximum sustainable yield (MSY) and the F that gives it."""

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import Numbers
from ibm.analysis.impact_assessment import WINDOW, Measure, dataset_of_measures, masked, paired_results
from ibm.analysis.msy_estimate import MsyEstimate, is_flat, rests_on
from ibm.analysis.unanswerable_questions import require_advice
from ibm.cautions.on_results import has_changing_control, has_few_spawners
from ibm.results.cell_lookup import finished, swept_dimensions
from ibm.results.out_of_core import by_pieces
from ibm.results.read_settings_by_cell import ends_of, fished, is_numeric, key_of, mean_over
from ibm.study.key_lookup import without_phase
from ibm.support.errors import UserError, did_you_mean

_FEWEST_RATES = 3
_RATES = {"f": "1/yr", "fraction": "1"}


def msy(results: xr.Dataset, *, over: str | None = None, window: int = WINDOW, phase: str | None = None) -> xr.Dataset:
    """Finds the peak of mean catch against a swept F, with and without evolution, in each period of fishing.

    The peak is the top of a quartic that is fitted to the highest point, two neighbours on each side, and any other
    points within 3% of the highest. The intervals come from 1,000 mean curves, as in `recovery`. They are widened by
    the difference between the quartic and a cubic.

    The measures are `msy`, `f_msy` (in the terms of the swept key), and `fbar_msy` and `ssb_msy` at that F. All are NaN
    if the highest catch lies at an end of the sweep, or among runs with too few simulated spawners. All but `msy` are
    NaN if the peak is flat. `fbar_msy` is weighted by numbers, so `ibm impact` does not print it if the results hold
    `fbar_ices`.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it. It must sweep `evolution`, and
            three or more values of F.
        over: The name of the dimension of F, which is needed if several are swept. The command `ibm impact` takes the
            dimension with the most values.
        window: The length of a period, in years. Periods are counted back from the end of fishing, so that the last
            period is whole.
        phase: The name of the phase whose years are used. By default, it is the phase whose F is swept.

    Returns:
        A Dataset over the other swept dimensions, `period` and `measure`. It has the fields of `impact`, except for the
        `relative` fields.

    Example:
        >>> study = {"base": "enberg2009", "replicates": 2, "phase.spinup.years": 30, "phase.harvest.years": 40}
        >>> study |= {"superindividual": 5, "phase.moratorium.years": 1}
        >>> study["sweep"] = {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.05, 0.15, 0.25, 0.4]}
        >>> found = ibm.analysis.msy(ibm.run(study, workers=1))
        >>> found["difference"].sel(measure="f_msy").sizes["period"]
        2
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
    compared = masked(compared, is_biased | (flat & is_of_the_peak))
    unit_of_f = _RATES[key_of(results, over)[-1]]
    measures = [
        Measure("msy", "msy", "kg", "MSY", compared.isel(measure=0), periods),
        Measure("f_msy", "msy", unit_of_f, f"F_MSY, as {over}", compared.isel(measure=1), periods),
        Measure("fbar_msy", "msy", "1/yr", "F_MSY, as fbar", compared.isel(measure=2), periods),
        Measure("ssb_msy", "msy", "kg", "SSB at MSY", compared.isel(measure=3), periods),
    ]
    return dataset_of_measures(results, measures)


def last_yield_curves(results: xr.Dataset, over: str, shifts: xr.Dataset) -> xr.DataArray:
    """Gives the mean catch at each F in the last period of a result of `msy`, from the replicates that it used."""
    final = (results["year"] >= shifts["first_year"][-1]) & (results["year"] <= shifts["last_year"][-1])
    means = mean_over(results["catch"].sortby(over), final)
    return means.where(finished(results).all([over, "evolution"])).mean("replicate")


def fishing_rates(results: xr.Dataset) -> list[str]:
    """Names the dimensions that sweep a fleet's F or fraction over enough values to have a peak."""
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
    """Marks the years of `phase`, which is by default the phase whose F is swept."""
    key = key_of(results, over)
    recorded_phase = key[1] if key[0] == "phase" and (results["phase"] == key[1]).any() else None
    return fished(results, phase or recorded_phase)


def periods_of(results: xr.Dataset, over: str, window: int, phase: str | None) -> xr.DataArray:
    """Divides the swept years into periods, counted back from the end, and marks their years as [period, year]."""
    years = swept_years(results, over, phase)
    count = max(1, int(years.sum("year").max()) // window)
    from_the_end = xr.DataArray(np.arange(count)[::-1], {"period": np.arange(1, count + 1)})
    return years & ((ends_of(years)[1] - years["year"]) // window == from_the_end)


def yearly_means(values: xr.DataArray, periods: xr.DataArray) -> xr.DataArray:
    """Gives each run's mean over the years of each period."""
    anywhere = periods.any(set(periods.dims) - {"period", "year"}).transpose("period", "year").values

    def means(runs: xr.DataArray, periods: xr.DataArray) -> xr.DataArray:
        pairs = zip(periods.transpose("period", ...), anywhere, strict=True)
        return xr.concat([mean_over(runs.isel(year=used), years.isel(year=used)) for years, used in pairs], "period")

    return by_pieces(means, values, periods)


def chosen_rate(results: xr.Dataset, over: str | None) -> str:
    offered = fishing_rates(results)
    if not offered:
        raise UserError(
            f"MSY needs a sweep over {_FEWEST_RATES} or more values of F, such as "
            '"phase.harvest.fleet.trawl.f" = { from = 0.1, to = 1.0, step = 0.1 }.'
        )
    if over is None and len(offered) > 1:
        raise UserError(f"Several rates of fishing are swept: {', '.join(offered)}. Choose one with `over`.")
    if over is not None and over not in offered:
        raise UserError(f"'{over}' is not a swept rate of fishing. {did_you_mean(over, offered)}")
    return over or offered[0]


def _shifts(rates: Numbers, catch: Numbers, fbar: Numbers, ssb: Numbers, whole: Numbers) -> tuple[Numbers, ...]:
    """Gives each stock's measures, their shifts with intervals, each stock's F_MSY, and whether its peak is flat.

    Each curve is [evolution, replicate, rate]. Only the `whole` replicates, which have finished at every rate, are
    used.
    """
    runs, kept = int(whole.sum()), whole.astype(bool)
    if not runs or np.isnan(catch[:, kept]).any():
        return *(np.full(4, np.nan),) * 5, np.full(2, np.nan), np.zeros(2, bool)
    found = MsyEstimate(rates, catch[:, kept], fbar[:, kept], ssb[:, kept])
    f_msy = found.values[:, 1]
    return *found.values, *found.shift(), f_msy, is_flat(rates, f_msy, *found.ranges.T)
