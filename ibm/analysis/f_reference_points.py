"""Finds reference points from a sweep over F: F_MSY, the range around it, and the highest precautionary F."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy
import xarray as xr
from numpy.typing import NDArray

from ibm.analysis.confidence_intervals import ENDS, Numbers, described_interval, estimate_with_interval
from ibm.analysis.impact_assessment import WINDOW, check_window
from ibm.analysis.msy_estimate import COARSE, MsyEstimate, is_coarse, is_flat, rests_on
from ibm.analysis.msy_shift import chosen_rate, periods_of, swept_years, yearly_means
from ibm.analysis.paired_differences import has_both_variants, mean_with_interval
from ibm.analysis.precautionary_f import RiskByF
from ibm.analysis.risk import (
    PRECAUTIONARY,
    can_show,
    check_max_risk,
    has_a_risk,
    limit_of,
    replicate_cautions,
    replicates_to_resolve,
    risks_in,
)
from ibm.analysis.unanswerable_questions import require_advice
from ibm.cautions.caution import Caution
from ibm.cautions.on_advice import coarse_sweep, unsettled_stock
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.cautions.too_few_individuals import SampledRisk
from ibm.results.cell_lookup import finished, swept_dimensions
from ibm.results.read_settings_by_cell import checked, ends_of, mean_over
from ibm.support.errors import UserError

_POINTS = {
    **described_interval("f_msy", "F of the highest mean catch"),
    "f_lower": "lowest F whose mean catch is within 5% of that",
    "f_upper": "highest F whose mean catch is within 5% of that",
    "msy": "highest mean catch",
    **described_interval("f_precautionary", "highest F whose prob3 is within the limit on risk"),
    "prob3_at_f_msy": "prob3 at F_MSY",
    "msy_median": "median yearly catch at F_MSY",
}
_SHIFTS = {
    **described_interval("f_msy_shift", "F_MSY with evolution, less without"),
    **described_interval("f_precautionary_shift", "precautionary F with evolution, less without"),
}
_OF_A_LIMIT = ["prob3_at_f_msy", *(f"f_precautionary{shift}{end}" for shift in ("", "_shift") for end in ENDS)]
_UNITS = {"msy": "kg", "msy_median": "kg", "prob3_at_f_msy": "1"}


def reference_points(
    results: xr.Dataset,
    *,
    ssb_limit: float | None = None,
    max_risk: float = PRECAUTIONARY,
    over: str | None = None,
    window: int | None = None,
) -> xr.Dataset:
    """Finds F_MSY and the highest precautionary F from a sweep over F, in an early and a late period.

    Each F is in the terms of the swept key. The periods are the first and the last period of `msy`, counted back from
    the end of the phase whose F is swept. If only one period fits, it is both the early and the late period. In `ibm
    hcr`, `--from` and `--to` narrow the years, and `--risk-from` does not apply.

    To estimate the risk at any F, each run's ln SSB in each year is interpolated linearly between the swept values.
    Half of the replicates choose the worst year at each F, and the other half count the runs below the limit in that
    year. The halves then change places, and ten such splits are averaged. The precautionary F is a median-unbiased
    quantile of these counts. Its interval comes from the binomial count in the worst year, and assumes nothing about
    how years or runs vary. The interval of its shift is a bootstrap over paired replicates.

    A figure is NaN if it would be an artefact of too few replicates, simulated individuals or swept values. The
    attribute `cautions` then names the setting that would give the figure.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it. It must sweep three or more
            values of F.
        ssb_limit: The limit on SSB, in kg. By default, it is the study's limit. Without a limit, there is no risk and
            no precautionary F.
        max_risk: The highest prob3 that counts as precautionary, where 0.05 is 5%.
        over: The name of the dimension of F, which is needed if several are swept.
        window: The length of a period, in years. By default, it is 20 years, or half of all the years if that is less.

    Returns:
        A Dataset over the other swept dimensions and `period`, which is "early" or "late". Its fields are:

        - `f_msy`, with `_low` and `_high`: the F that gives the highest mean catch, `msy`. A flat peak has a range, but
          no `f_msy`.
        - `f_lower` and `f_upper`: the range in which the mean catch is within 5% of `msy`. `msy_median` is the median
          of the yearly catches at `f_msy`. These three come from cubic splines through the swept values. Like `f_msy`
          and `msy`, each is NaN if it lies beyond the sweep.
        - `f_precautionary`, with `_low` and `_high`: the highest F whose prob3 is at most `max_risk`. It is inf if even
          the highest swept F is precautionary, and -inf if no swept F is.
        - `prob3_at_f_msy`: the risk at F_MSY.
        - `f_msy_shift` and `f_precautionary_shift`, with `_low` and `_high`: the value with evolution minus the value
          without.
        - `catch`, `prob1`, `prob2` and `prob3`, which are also over the swept F.

    Example:
        >>> study = {"base": "enberg2009", "replicates": 2, "phase.spinup.years": 30, "phase.harvest.years": 40}
        >>> study |= {"superindividual": 5, "phase.moratorium.years": 1}
        >>> study["sweep"] = {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.05, 0.15, 0.25, 0.4]}
        >>> points = ibm.analysis.reference_points(ibm.run(study, workers=1))
        >>> points["f_msy"].dims
        ('evolution', 'period')
    """
    results = checked(results, "catch", "ssb")
    limit, over = limit_of(results, ssb_limit), chosen_rate(results, over)
    check_max_risk(max_risk)
    results, is_paired = prepared(results, ["catch", "ssb"]).sortby(over), has_both_variants(results)
    together, periods = [over, *["evolution"] * is_paired], _early_and_late(results, over, window)
    require_advice(results, periods)
    if not (whole := finished(results).all(together)).any():
        raise UserError("No replicate has finished at every F. `ibm status` tells what is left.")
    has_risk = has_a_risk(results).all(together) & (whole.sum("replicate") > 1) & (limit is not None)
    catch = yearly_means(results["catch"], periods)

    def by_stock(runs: xr.DataArray) -> xr.DataArray:
        if not is_paired:
            return runs.expand_dims("stock")
        return runs.sortby("evolution", ascending=False).rename(evolution="stock")

    def yearly(name: str, cell: int, years: NDArray[np.bool_]) -> Numbers:
        """[replicate, rate, year], for the cell of this number and the others of its sweep over F."""
        place = dict(zip(cells.dims, np.unravel_index(cell, cells.shape), strict=True))
        values = results[name].variable.isel({**place, "year": years})
        return values.compute().transpose("replicate", over, "year").values

    first = results["status"].isel({over: 0, "replicate": 0}, drop=True).reset_coords(drop=True)
    cells = first.copy(data=np.arange(first.size).reshape(first.shape))
    points, shifts = xr.apply_ufunc(
        partial(_points_of_period, results[over].values.astype(float), limit, max_risk, yearly),
        *(by_stock(catch), by_stock(cells), periods, whole, has_risk),
        input_core_dims=[["stock", "replicate", over], ["stock"], ["year"], ["replicate"], []],
        output_core_dims=[["stock", "point"], ["shift"]],
        vectorize=True,
    )
    points = points.rename(stock="evolution").reindex_like(catch["evolution"]) if is_paired else points.isel(stock=0)
    found = points.assign_coords(point=list(_POINTS)).to_dataset("point")
    if is_paired:
        found.update(shifts.assign_coords(shift=list(_SHIFTS)).to_dataset("shift"))
    found = found.drop_vars(_OF_A_LIMIT if limit is None else [], errors="ignore")
    for name, values in found.items():
        values.variable.attrs = {"units": _UNITS.get(str(name), "1/yr"), "long_name": (_POINTS | _SHIFTS)[str(name)]}
    found["runs"], (found["first_year"], found["last_year"]) = whole.sum("replicate"), ends_of(periods)
    found["catch"] = catch.where(whole).mean("replicate").assign_attrs(units="kg", long_name="mean catch")

    found, cautions = _without_undefined_points(found, has_few_spawners(results), over)
    cautions += _unsettled(results, found, periods.sel(period="late"), over)
    for name in (name for name in _SHIFTS if name in found):
        found[name] = found[name].where(~has_changing_control(results).any(together))
    found.attrs = results.attrs | {"over": over}
    if limit is not None:
        _, risks, sampled = risks_in(results, limit, periods)
        found.update(risks)
        found.update(_without_artefacts(found, sampled, over))
        found.attrs |= {"ssb_limit": limit, "max_risk": max_risk}
        cautions += sampled.cautions
        cautions += replicate_cautions(found["runs"].where(has_risk), max_risk, "the precautionary F")
    swept = {name: one.variable for name, one in results.coords.items() if "key" in one.attrs}
    found = found.reset_coords(drop=True).assign_coords(swept).transpose(*swept_dimensions(results), "period")
    return with_cautions(found, results, *cautions)


def _without_artefacts(found: xr.Dataset, sampled: SampledRisk, over: str) -> dict[str, xr.DataArray]:
    """Gives the points that depend on a risk, with NaN where that risk is an artefact of sampling.

    A precautionary F depends on the risk at each swept F, up to the first swept F that lies above it.
    """
    rates, f, risk = found[over].reset_coords(drop=True), found["f_precautionary"], found["prob3_at_f_msy"]
    is_below = rates.shift({over: 1}, fill_value=-np.inf) <= f
    stands = (f == np.inf) | ~(sampled.prevails.where(np.isfinite(f), sampled.is_artefact) & is_below).any(over)
    kept = {f"f_precautionary{end}": found[f"f_precautionary{end}"].where(stands) for end in ENDS}
    if "f_precautionary_shift" in found:
        shifts = (f"f_precautionary_shift{end}" for end in ENDS)
        kept |= {name: found[name].where(stands.all("evolution")) for name in shifts}
    is_beside = (rates.shift({over: 1}) < found["f_msy"]) & (found["f_msy"] <= rates)
    is_sampled = (sampled.prevails.where(risk < 1, sampled.is_artefact) & is_beside).any(over)
    return kept | {"prob3_at_f_msy": risk.where((risk == 0) | ~is_sampled)}


def _early_and_late(results: xr.Dataset, over: str, window: int | None) -> xr.DataArray:
    years = int(swept_years(results, over, None).sum("year").max())
    if window is not None:
        check_window(window)
        if window > years:
            raise UserError(f"A period can have at most the {years} years of the swept F, not {window}.")
    periods = periods_of(results, over, window or min(WINDOW, max(1, years // 2)), None)
    return periods.isel(period=[0, -1]).assign_coords(period=["early", "late"]).reset_coords(drop=True)


def _points_of_period(
    rates: Numbers,
    limit: float | None,
    max_risk: float,
    yearly: Callable[..., Numbers],
    catch: Numbers,
    cells: Numbers,
    *flags: Numbers,
) -> tuple[Numbers, Numbers]:
    """Computes the reference points and their shifts for one period.

    `catch` is [stock, replicate, rate], with the evolving stock first. `cells` has each stock's number for `yearly`.
    """
    years, whole, has_risk = (flag.astype(bool) for flag in map(np.asarray, flags))
    points, shifts = np.full((len(catch), len(_POINTS)), np.nan), np.full((2, 3), np.nan)
    catch, runs = catch[:, whole], int(whole.sum())
    if not runs or np.isnan(catch).any():
        return points, shifts.ravel()
    found = MsyEstimate(rates, catch)
    for stock, point in enumerate(points):
        point[:6] = *found.with_interval(stock)[:, 1], *found.ranges[stock], found.values[stock, 0]
        if np.isfinite(point[0]):
            medians = np.nanmedian(yearly("catch", cells[stock], years)[whole], axis=(0, 2))
            point[-1] = scipy.interpolate.CubicSpline(rates, medians)(point[0])
    shifts[0] = found.shift()[:, 1]
    if limit is not None and has_risk and can_show(runs, max_risk):
        risks = [RiskByF(rates, yearly("ssb", one, years)[whole], limit, max_risk) for one in cells]
        for risk, point in zip(risks, points, strict=True):
            point[6:10] = *risk.highest_f(), risk.at(point[0])
        if len(risks) > 1 and np.isfinite(points[:, 6]).all():
            shifts[1, 0] = points[0, 6] - points[1, 6]
            if runs >= replicates_to_resolve(max_risk):
                with np.errstate(invalid="ignore"):  # both lie beyond the sweep
                    shifts[1, 1:] = estimate_with_interval(risks[0].resampled_f() - risks[1].resampled_f())[1:]
                shifts[1, 1:] += np.array([-1, 1]) * risks[0].step_at(points[:, 6].max())
                shifts[1, 1:] = shifts[1].min(), shifts[1].max()
    return points, shifts.ravel()


def _without_undefined_points(
    found: xr.Dataset, is_sparse: xr.DataArray, over: str
) -> tuple[xr.Dataset, list[Caution]]:
    """Leaves out the points that a coarse sweep, a flat peak or too few spawners leave undefined."""
    rates, f_msy = found[over].values.astype(float), found["f_msy"].reset_coords(drop=True)
    lower, upper = (found[name].reset_coords(drop=True).transpose(*f_msy.dims) for name in ("f_lower", "f_upper"))
    coarse, flat = is_coarse(rates, f_msy), is_flat(rates, f_msy, lower, upper)
    biased = rests_on(is_sparse, over, f_msy)
    gone = {"catch": is_sparse, "msy": biased, "msy_median": biased}
    gone |= {str(end.name): coarse | biased | rests_on(is_sparse, over, end) for end in (lower, upper)}
    gone |= dict.fromkeys(["prob3_at_f_msy", *(f"f_msy{end}" for end in ENDS)], flat | biased)
    if "f_msy_shift" in found:
        gone |= {f"f_msy_shift{end}": (flat | biased).any("evolution") for end in ENDS}
    found = found.assign({name: found[name].where(~cells) for name, cells in gone.items() if name in found})
    return found, list(coarse_sweep(coarse, f_msy * COARSE / 2))


def nearest(results: xr.Dataset, over: str, f: xr.DataArray) -> xr.DataArray:
    """Marks the swept rate that is nearest to `f`. It marks none if `f` is NaN."""
    distance = abs(results[over].reset_coords(drop=True) - f.reset_coords(drop=True))
    is_nearest = (distance == distance.min(over)) & xr.ufuncs.isfinite(distance)
    first: xr.DataArray = is_nearest & (is_nearest.cumsum(over) == 1)
    return first


def _unsettled(results: xr.Dataset, found: xr.Dataset, late: xr.DataArray, over: str) -> Iterator[Caution]:
    """Checks whether SSB at F_MSY still changes. An evolving stock never settles, so the control is used if present."""
    at_f_msy = nearest(results, over, found["f_msy"].sel(period="late", drop=True))
    late = late.reset_coords(drop=True)
    is_later = late["year"] > sum(ends_of(late)) / 2
    before, after = (
        mean_over(results["ssb"], late & half).where(at_f_msy).sum(over, min_count=1) for half in (~is_later, is_later)
    )
    if has_both_variants(results):
        before, after = (one.sel(evolution=False, drop=True) for one in (before, after))
    base = before.mean("replicate").where(lambda mean: mean > 0)
    return unsettled_stock(*mean_with_interval((after - before) / base))
