"""The advice in sentences, for a terminal and for the report."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS, Numbers
from ibm.analysis.curve_peak import peak
from ibm.analysis.f_reference_points import nearest
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.risk import ROUNDING, chances_below, has_a_risk, lowest_ssb
from ibm.analysis.sustainable_yield import swept_years
from ibm.cautions.too_few_individuals import sampled_risk
from ibm.fishery.fleets import ByF
from ibm.report.amounts import amount, short, with_interval
from ibm.report.cases import Case
from ibm.report.curves import handy_unit
from ibm.report.fishing_induced import NetEffects
from ibm.report.reference_tables import Advice, has_a_flat_peak, lacks_catches, share, years_of
from ibm.report.uncertainty import has_draws, kind_of_interval, middle_replicates, on_leaning
from ibm.report.words import listed, title_of
from ibm.results.cell_values import ends_of, key_of, mean_over
from ibm.results.study_cells import finished
from ibm.support.number_formats import count

_ONE_RUN = "One replicate gives no interval."
_BEYOND = 1.05  # times an end of the observed range


def paragraphs(advice: Advice) -> list[str]:
    points = advice.points.isel(advice.told)
    early, late = (points.sel(period=period) for period in ("early", "late"))
    opening = f"At {title_of(advice.points, advice.told)}, in" if advice.told else "In"
    opening = re.sub("^At evolution = w(ith(out)?),", r"W\1 evolution,", opening)
    opening = re.sub(", evolution = (with(out)?),", r", \1 evolution,", opening)
    opening, runs = f"{opening} the years {years_of(late)}, ", int(late["runs"])
    terms = [_meaning_of_f(advice)]
    terms += [f"Brackets hold 95% intervals, from {count(runs, 'replicate')}." if runs > 1 else _ONE_RUN]
    on_msy, on_limit = _on_msy(advice, late), _on_the_limit(advice)
    if advice.has_limit:
        first, *rest = _on_precaution(advice, late, early)
        parts = [[opening + first, *rest, *terms], [opening + on_msy[0], *on_msy[1:]]]
    else:
        parts = [[opening + on_msy[0], *on_msy[1:], *terms], on_limit]
    parts += [list(_on_the_stock(advice, late)), list(_on_doubt(advice, late)) if runs > 1 else []]
    return [text for part in parts if (text := " ".join(filter(None, part)))]


def on_the_basis(advice: Advice) -> list[str]:
    """The study's own notes. That on why it has no limit is among the paragraphs, as long as there is none."""
    settings = advice.cell.settings
    is_replaced = advice.points.attrs.get("ssb_limit") != settings.ssb_limit
    hidden = ["no_ssb_limit", *["ssb_limit"] * is_replaced]
    notes = [note for topic, note in settings.notes.items() if topic not in hidden]
    return ["These notes describe the study as it was first written, before any change of yours.", *notes] * bool(notes)


def _on_the_limit(advice: Advice) -> list[str]:
    if advice.has_limit or not advice.is_the_answer:
        return []
    return [
        "No precautionary F is given, since there is no limit on SSB.",
        advice.cell.settings.notes.get("no_ssb_limit", ""),
        "Give your B_lim in kg as `--ssb-limit`, which needs no new run.",
    ]


def _on_precaution(advice: Advice, late: xr.Dataset, early: xr.Dataset) -> Iterator[str]:
    asked = advice.points.attrs
    if not has_a_risk(advice.results.isel(advice.told)).all():
        yield "no precautionary F can be given, since risk needs two or more replicates and no failed run."
        return
    yield f"{_precautionary_f(advice, late)}."
    if late["f_precautionary"].isnull().any():
        yield "The caution names the setting that would give it."
    yield from _on_shift(advice, late, "f_precautionary")
    size, unit = handy_unit("kg", asked["ssb_limit"])
    yield (
        f"Precautionary means a chance of at most {100 * asked['max_risk']:g}%, in each of those years, that SSB "
        f"is below {asked['ssb_limit'] / size:,.6g} {unit} (prob3)."
    )
    yield from _on_the_plain_count(advice)
    yield from _on_the_start(advice)
    if years_of(early) != years_of(late) and early["f_precautionary"].notnull().any():
        is_alike = (sooner := _precautionary_f(advice, early)) == _precautionary_f(advice, late)
        yield f"The same holds in {years_of(early)}." if is_alike else f"In {years_of(early)}, {sooner}."
    yield from _on_triggers(advice)


def _on_the_plain_count(advice: Advice) -> Iterator[str]:
    points = advice.points.isel(advice.told)
    is_passed = (points[advice.over] <= points["f_precautionary"]) & (
        points["prob3"] > points.attrs["max_risk"] + ROUNDING
    )
    if is_passed.any():
        yield (
            f"The plain count of prob3 is above {100 * points.attrs['max_risk']:g}% at a lower F, because "
            "it takes the year that happened to be worst. The precautionary F allows for that bad luck."
        )


def _on_the_start(advice: Advice) -> Iterator[str]:
    results = advice.results.isel(advice.told)
    first = int(ends_of(swept_years(results, advice.over, None))[0].min())
    ssb = float(results["ssb"].sel(year=first).mean("replicate").max())
    is_cut = first == results["year"].min() > advice.cell.years.start
    if ssb < advice.points.attrs["ssb_limit"] and not is_cut:
        yield f"The stock starts below that limit, at {amount(ssb, 'kg')} in the year {first}."


def _on_triggers(advice: Advice) -> Iterator[str]:
    """ICES finds F_MSY with no trigger, and the precautionary F with one."""
    key = (*key_of(advice.results, advice.over)[:-1], "b_trigger")
    for name in (
        name for name in advice.told if key_of(advice.results, name) == key and advice.points.sizes[name] == 2
    ):
        other = advice.points.isel(advice.told | {name: 1 - advice.told[name]}).sel(period="late")
        if other["f_precautionary"].notnull().all():
            trigger = amount(float(other[name]), "kg")
            yield f"With a trigger of {trigger}, in {years_of(other)}, {_precautionary_f(advice, other)}."


def _precautionary_f(advice: Advice, points: xr.Dataset) -> str:
    rates, allowed = advice.points[advice.over], f"{100 * advice.points.attrs['max_risk']:g}%"
    lowest = "with no fishing" if rates.min() == 0 else f"at the lowest F tried, {advice.rate(rates.min())}"
    beyond = {
        -np.inf: f"no F is precautionary: even {lowest}, the risk is above {allowed}",
        np.inf: f"every F tried is precautionary, up to {advice.rate(rates.max())}",
    }
    return _by_stock(
        advice,
        points,
        "f_precautionary",
        "the highest precautionary F",
        lambda one: (
            "the precautionary F is left out" if np.isnan(f := float(one["f_precautionary"])) else beyond.get(f)
        ),
    )


def _f_msy(advice: Advice, late: xr.Dataset) -> str:
    def beyond(one: xr.Dataset) -> str | None:
        if np.isfinite(one["f_msy"]):
            return None
        if has_a_flat_peak(one):
            low, high = (
                advice.rate(one[name]) if np.isfinite(one[name]) else f"the {end} F that can be judged"
                for name, end in (("f_lower", "lowest"), ("f_upper", "highest"))
            )
            return f"there is no clear F_MSY: the catch is within 5% of its highest from {low} to {high}"
        if lacks_catches(one):
            return "F_MSY is left out, since too few spawners were simulated"
        if not one["runs"] or not (one["catch"] > 0).any():
            return "there is no F_MSY, since no F gives a catch"
        best = one["catch"].idxmax()
        end = "highest" if best == one[advice.over].max() else "lowest"
        return f"F_MSY lies beyond the sweep: the mean catch is greatest at the {end} F tried, {advice.rate(best)}"

    return _by_stock(advice, late, "f_msy", "F_MSY", beyond)


def _by_stock(
    advice: Advice, points: xr.Dataset, name: str, subject: str, beyond: Callable[[xr.Dataset], str | None]
) -> str:
    """Says what a reference point is, with and without evolution. `beyond` has the words for one outside the sweep."""
    stocks = [points.sel(evolution=side) for side in (True, False)] if has_both_variants(points) else [points]
    values, words = [advice.estimate(one, name) for one in stocks], [beyond(one) for one in stocks]
    clauses = [text or f"{subject} is {value}" for text, value in zip(words, values, strict=True)]
    if len(stocks) == 1:
        return clauses[0]
    if not any(words):
        return f"{clauses[0]} with evolution, and {values[1]} without"
    if words[0] == words[1]:
        return f"with or without evolution, {words[0]}"
    return f"with evolution, {clauses[0]}. Without evolution, {clauses[1]}"


def _on_msy(advice: Advice, late: xr.Dataset) -> list[str]:
    sentences = [f"{_f_msy(advice, late)}.", *_on_shift(advice, late, "f_msy")]
    is_paired = has_both_variants(late)
    usual, met = (late.sel(evolution=side) if is_paired else late for side in (False, True))
    if np.isfinite(usual["f_msy"]):
        mean, median = (amount(float(usual[name]), "kg") for name in ("msy", "msy_median"))
        stock = "Without evolution, F_MSY" if is_paired else "F_MSY"
        sentences += [f"{stock} lands {mean} a year on average, and {median} in the median year."]
    if advice.has_limit and not np.isnan([usual["f_msy"], met["f_precautionary"]]).any():
        f = float(usual["f_msy"])
        subject = f"Fishing at {advice.rate(f)}" + (", the F_MSY without evolution," if is_paired else "")
        estimate, low, high = (f <= met[f"f_precautionary{end}"] for end in ENDS)
        verdict = "is" if low else "is not" if not high else "seems" if estimate else "does not seem"
        is_alike = is_paired and (f <= usual["f_precautionary_low"] if low else f > usual["f_precautionary_high"])
        stock = ", with or without evolution" if is_alike and low == high else " once the stock evolves" * is_paired
        doubt = ", but these replicates cannot settle that"
        sentences += [f"{subject} {verdict} precautionary in those years{stock}{doubt * bool(high and not low)}."]
        sentences += _on_earlier_years(advice, late, f) if high else ()
    return sentences


def _on_the_stock(advice: Advice, late: xr.Dataset) -> Iterator[str]:
    if (place := advice.central) is None:
        return
    results, runs = advice.results.isel(advice.told), advice.results.isel(advice.told | {advice.over: place})
    if net := NetEffects.of(results, int(late["last_year"] - late["first_year"] + 1)):
        yield net.sentence(Case("", runs))
    years = (runs["year"] >= late["first_year"]) & (runs["year"] <= late["last_year"])
    for name, (low, high) in advice.cell.settings.observed_range.items():
        if name not in runs:
            continue
        means, unit = mean_over(runs[name], years).mean("replicate"), runs[name].attrs["units"]
        sides = {True: " with evolution", False: " without evolution"} if has_both_variants(means) else {}
        values = {words: float(means.sel(evolution=side)) for side, words in sides.items()} or {"": float(means)}
        passed = []
        if any(value < low / _BEYOND for value in values.values()):
            passed.append(f"the lowest in the data is {amount(low, unit)}")
        if any(value > high * _BEYOND for value in values.values()):
            passed.append(f"the highest in the data is {amount(high, unit)}")
        if passed:
            amounts = {words: amount(value, unit) for words, value in values.items()}
            is_alike = len(set(amounts.values())) == 1
            found = (
                next(iter(amounts.values())) if is_alike else listed([one + words for words, one in amounts.items()])
            )
            yield (
                f"At F = {float(runs[advice.over]):g}, the advice reaches beyond the data on the "
                f"{runs[name].attrs['long_name']}. That comes to {found}, and {listed(passed)}."
            )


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
    met = late.sel(evolution=True) if has_both_variants(late) else late
    if met["prob3"].sel({advice.over: runs[advice.over].item()}) > asked["max_risk"] + ROUNDING:
        return  # it never rebuilds at that F
    if not earlier.any() or sampled_risk(runs, asked["ssb_limit"], earlier).is_artefact:
        return
    yearly = chances_below(runs, asked["ssb_limit"], earlier)[0]
    if (years := yearly["year"].values[yearly.values > asked["max_risk"] + ROUNDING]).size:
        yield (
            f"Before then, at the swept F of {advice.rate(runs[advice.over])}, the yearly share of runs below the "
            f"limit reaches {share(yearly.max())}, and is last above {100 * asked['max_risk']:g}% in {years[-1]}."
        )


def _meaning_of_f(advice: Advice) -> str:
    key, conditions = key_of(advice.results, advice.over), advice.conditions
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
    if late["f_msy"].isnull() and (has_a_flat_peak(late) or lacks_catches(late)):
        return
    catch = mean_over(results["catch"], years).where(whole).transpose("replicate", over).values
    own = _own_f_msy(results[over].values.astype(float), catch)
    if (band := middle_replicates(own)) is not None and np.isfinite(band).any():
        low, high = (advice.rate(end) if np.isfinite(end) else "beyond the sweep" for end in band)
        yield f"Nine in ten replicates have an F_MSY of their own from {low} to {high}."
    yield on_leaning(advice.results, "F_MSY", own)


def _own_f_msy(rates: Numbers, catch: Numbers) -> Numbers:
    """Of each replicate. One whose highest catch lies at an end of the sweep counts as beyond it."""
    is_known = ~np.isnan(catch).any(axis=-1)
    own = np.full(len(catch), np.nan)
    found = peak(rates, catch[is_known])[:, 1]
    own[is_known] = np.where(np.isnan(found), np.where(catch[is_known].argmax(axis=-1), np.inf, -np.inf), found)
    return own
