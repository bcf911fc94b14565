"""The advice in sentences, for a terminal and for the report."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ibm.analysis.cells import cells_of, finished
from ibm.analysis.grid import key_of, mean_over
from ibm.analysis.intervals import ENDS, Numbers
from ibm.analysis.paired import has_both_variants
from ibm.analysis.reference_fishing import nearest
from ibm.analysis.risk import ROUNDING, chances_below, lowest_ssb
from ibm.analysis.summit import peak
from ibm.analysis.sustainable_yield import swept_years
from ibm.fishery.fleets import ByF
from ibm.report.amounts import amount, short, with_interval
from ibm.report.curves import handy_unit
from ibm.report.reference_tables import Advice, share, years_of
from ibm.report.uncertainty import has_draws, kind_of_interval, middle_replicates, on_leaning
from ibm.report.words import listed, title_of
from ibm.results.wording import count


def paragraphs(advice: Advice) -> list[str]:
    points = advice.points.isel(advice.told)
    early, late = (points.sel(period=period) for period in ("early", "late"))
    opening = f"At {title_of(advice.points, advice.told)}, in" if advice.told else "In"
    opening = re.sub("^At evolution = w(ith(out)?),", r"W\1 evolution,", opening)
    on_risk = [*_on_precaution(advice, late, early)] if advice.has_limit else []
    parts = (" ".join(one) for one in (on_risk, _on_msy(advice, late)) if one)
    first, *rest = (f"{opening} the years {years_of(late)}, {part}" for part in parts)
    first += f" {_meaning_of_f(advice)}"
    if (runs := int(late["runs"])) == 1:
        return [f"{first} One replicate gives no interval.", *rest]
    first += f" Brackets hold 95% intervals, from {count(runs, 'replicate')}."
    return [first, *rest, " ".join(filter(None, _on_doubt(advice, late)))]


def _on_precaution(advice: Advice, late: xr.Dataset, early: xr.Dataset) -> Iterator[str]:
    asked = advice.points.attrs
    if late["f_precautionary"].isnull().any():
        yield "no precautionary F can be given, since risk needs two or more replicates and no failed run."
        return
    yield f"the highest precautionary F is {_both(advice, late, 'f_precautionary')}."
    yield from _on_shift(advice, late, "f_precautionary")
    size, unit = handy_unit("kg", asked["ssb_limit"])
    yield (
        f"Precautionary means a chance of at most {100 * asked['max_risk']:g}%, in each of those years, that SSB "
        f"is below {asked['ssb_limit'] / size:,.6g} {unit} (prob3)."
    )
    if years_of(early) != years_of(late):
        yield f"In {years_of(early)} that F is {_both(advice, early, 'f_precautionary')}."


def _on_msy(advice: Advice, late: xr.Dataset) -> list[str]:
    sentences = [f"F_MSY is {_both(advice, late, 'f_msy')}.", *_on_shift(advice, late, "f_msy")]
    is_paired = has_both_variants(late)
    usual, met = (late.sel(evolution=side) if is_paired else late for side in (False, True))
    if advice.has_limit and not np.isnan([usual["f_msy"], met["f_precautionary"]]).any():
        f = float(usual["f_msy"])
        subject = f"Fishing at {advice.rate(f)}" + (", the F_MSY without evolution," if is_paired else "")
        estimate, low, high = (f <= met[f"f_precautionary{end}"] for end in ENDS)
        verdict = "is" if low else "is not" if not high else "seems" if estimate else "does not seem"
        stock, doubt = " once the stock evolves" * is_paired, ", but these replicates cannot settle that"
        sentences += [f"{subject} {verdict} precautionary in those years{stock}{doubt * bool(high and not low)}."]
        sentences += _on_earlier_years(advice, late, f) if high else ()
    return sentences


def _on_shift(advice: Advice, late: xr.Dataset, name: str) -> Iterator[str]:
    if not has_both_variants(late) or not np.isfinite(shift := [late[f"{name}_shift{end}"] for end in ENDS]).all():
        return
    estimate, low, high = map(float, shift)
    decimals = advice.decimals + (min(abs(low), abs(high)) < 10**-advice.decimals)
    if low <= 0 <= high:
        ends = (short(end, "+", decimals=decimals) for end in (low, high))
        yield f"Evolution makes no clear difference to it ({' to '.join(ends)})."
    else:
        size = with_interval(abs(estimate), *sorted((abs(low), abs(high))), sign="", decimals=decimals)
        yield f"Evolution {'raises' if low > 0 else 'lowers'} it by {size}."


def _on_earlier_years(advice: Advice, late: xr.Dataset, f: float) -> Iterator[str]:
    """A stock that starts below its limit is at risk until it has rebuilt, whatever the F."""
    results, asked = advice.results.isel(advice.told), advice.points.attrs
    results = results.sel(evolution=True) if has_both_variants(results) else results
    runs = results.sortby(advice.over).sel({advice.over: f}, method="nearest")
    earlier = swept_years(results, advice.over, None) & (runs["year"] < late["first_year"])
    yearly = chances_below(runs, asked["ssb_limit"], earlier)[0]
    if (years := yearly["year"].values[yearly.values > asked["max_risk"] + ROUNDING]).size:
        yield (
            f"Before then, at the swept F of {advice.rate(runs[advice.over])}, the yearly chance of SSB below the "
            f"limit reaches {share(yearly.max())}, and is last above {100 * asked['max_risk']:g}% in {years[-1]}."
        )


def _meaning_of_f(advice: Advice) -> str:
    key, first = key_of(advice.results, advice.over), dict.fromkeys(advice.results["status"].dims, 0)
    [(_, cell)] = cells_of(advice.results[["status"]].isel(first | advice.told))
    named = [phase for phase in cell.phases if key[:2] == ("phase", phase.name)] or cell.phases
    conditions = next((one.conditions for one in named[::-1] if key[-2] in one.conditions.fleet), None)
    if conditions is None:
        return f"F is `{'.'.join(key)}`."
    fleet, survey = conditions.fleet[key[-2]], conditions.survey
    words = "F multiplies the fleet's `f_at_age`" if fleet.f_at_age else "F is that of a fully selected fish"
    if key[-1] != "f":
        words = f"F is `{'.'.join(key)}`"
    elif fleet.is_rescaled:
        words = f"F is the mean over ages {survey.fbar_from_age} to {survey.fbar_to_age}"
    if others := [f"`{name}`" for name, one in conditions.fleet.items() if name != key[-2] and np.any(one.is_open)]:
        words += f", of the fleet `{key[-2]}` alone, to which that of {listed(others)} is added"
    if isinstance(fleet, ByF) and (trigger := float(np.max(fleet.b_trigger))):
        words += f". It is cut while SSB is below the trigger of {amount(trigger, 'kg')}, so the stock meets less"
    return f"{words}."


def _on_doubt(advice: Advice, late: xr.Dataset) -> Iterator[str]:
    yield kind_of_interval(advice.results)
    if not has_draws(advice.results):
        return
    results, over = advice.results.isel(advice.told).sortby(advice.over), advice.over
    whole = finished(results).all(set(results["status"].dims) - {"replicate"})
    if has_both_variants(late):
        results, late = results.sel(evolution=True), late.sel(evolution=True)
    years = (results["year"] >= late["first_year"]) & (results["year"] <= late["last_year"])
    if advice.has_limit and (at_risk := nearest(results, over, late["f_precautionary"])).any():
        lowest = lowest_ssb(results, years).where(at_risk & whole).min(over)
        yield on_leaning(advice.results, "the risk", lowest.values)
    catch = mean_over(results["catch"], years).where(whole).transpose("replicate", over).values
    own = _own_f_msy(results[over].values.astype(float), catch)
    if (band := middle_replicates(own)) is not None:
        yield f"Nine in ten replicates have an F_MSY of their own from {' to '.join(map(advice.rate, band))}."
    yield on_leaning(advice.results, "F_MSY", own)


def _both(advice: Advice, points: xr.Dataset, name: str) -> str:
    if not has_both_variants(points):
        return advice.estimate(points, name)
    evolving, other = (advice.estimate(points.sel(evolution=side), name) for side in (True, False))
    return f"{evolving} with evolution, and {other} without"


def _own_f_msy(rates: Numbers, catch: Numbers) -> Numbers:
    """Of each replicate. One whose highest catch lies at an end of the sweep counts as beyond it."""
    is_known = ~np.isnan(catch).any(axis=-1)
    own = np.full(len(catch), np.nan)
    found = peak(rates, catch[is_known])[:, 1]
    own[is_known] = np.where(np.isnan(found), np.where(catch[is_known].argmax(axis=-1), np.inf, -np.inf), found)
    return own
