"""Words the advice as sentences, for the terminal and the report."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice, has_a_flat_peak, lacks_catches
from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.fishing_induced_evolution import fishing_induced
from ibm.analysis.means_and_bands import middle_replicates
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.risk import has_a_risk
from ibm.fishery.fleets import ByF
from ibm.report.advice_tables import decimals_of_f, f_in_words, point_in_words, years_of
from ibm.report.curve_drawing import capitalised, handy_unit
from ibm.report.fishing_induced_text import net_sentence
from ibm.report.number_formatting import amount, share, short, with_interval
from ibm.report.shown_cases import Case
from ibm.report.sweep_labels import listed, title_of
from ibm.report.uncertainty_text import has_draws, kind_of_interval, on_dominant_key
from ibm.results.read_settings_by_cell import key_of


def paragraphs(advice: Advice) -> list[str]:
    late, early = advice.late, advice.points.isel(advice.place).sel(period="early")
    opening, runs = f"{_opening(advice)} the years {years_of(late)}, ", int(late["runs"])
    intervals = f"Brackets hold 95% confidence intervals, from {runs:,} replicates."
    terms = [_meaning_of_f(advice), intervals if runs > 1 else "One replicate gives no interval."]
    on_msy = _on_msy(advice, late)
    if advice.has_limit:
        first, *rest = _on_precaution(advice, late, early)
        parts = [[opening + first, *rest, *terms], [opening + on_msy[0], *on_msy[1:]]]
    else:
        parts = [[opening + on_msy[0], *on_msy[1:], *terms], list(_on_missing_limit(advice))]
    parts += [list(_on_the_stock(advice, late)), list(_on_uncertainty(advice)) if runs > 1 else []]
    return [text for part in parts if (text := " ".join(filter(None, part)))]


def qualifications(advice: Advice) -> Iterator[str]:
    """Yields the sentences of the advice that a reader of its late reference points alone would miss."""
    yield _meaning_of_f(advice)
    yield from _on_extrapolation(advice)
    if advice.has_limit and has_a_risk(advice.runs).all():
        yield from _on_the_risk(advice, f"the years {years_of(advice.late)}")
    yield from _on_risk_at_f_msy(advice, years_of(advice.late))


def _opening(advice: Advice) -> str:
    others = {name: place for name, place in advice.place.items() if name != "evolution"}
    parts = [f"at {title_of(advice.points, others)}"] if others else []
    if "evolution" in advice.place:
        parts += ["with evolution" if advice.late["evolution"] else "without evolution"]
    return capitalised(", ".join([*parts, "in"]))


def on_the_basis(advice: Advice) -> list[str]:
    """Returns the study's own notes, except for notes on a limit on SSB that is missing or has been replaced."""
    settings = advice.cell.settings
    is_replaced = advice.points.attrs.get("ssb_limit") != settings.ssb_limit
    hidden = ["no_ssb_limit", *["ssb_limit"] * is_replaced]
    notes = [note for topic, note in settings.notes.items() if topic not in hidden]
    return ["These notes describe the study as it was first written, before any change of yours.", *notes] * bool(notes)


def _on_missing_limit(advice: Advice) -> Iterator[str]:
    if advice.is_the_answer:
        yield "No precautionary F is given, since there is no limit on SSB."
        yield advice.cell.settings.notes.get("no_ssb_limit", "")
        yield "Give your B_lim in kg as `--ssb-limit`, which needs no new run."


def _on_precaution(advice: Advice, late: xr.Dataset, early: xr.Dataset) -> Iterator[str]:
    if not has_a_risk(advice.runs).all():
        yield "no precautionary F can be given, since risk needs two or more replicates and no failed run."
        return
    yield f"{_precautionary_f(advice, late)}."
    if late["f_precautionary"].isnull().any():
        yield "The caution says which setting to change to get an estimate."
    yield from _on_shift(advice, late, "f_precautionary")
    yield from _on_the_risk(advice, "those years")
    if years_of(early) != years_of(late) and early["f_precautionary"].notnull().any():
        is_alike = (sooner := _precautionary_f(advice, early)) == _precautionary_f(advice, late)
        yield f"The same holds in {years_of(early)}." if is_alike else f"In {years_of(early)}, {sooner}."
    for trigger, other in advice.with_other_triggers():
        yield f"With a trigger of {amount(trigger, 'kg')}, in {years_of(other)}, {_precautionary_f(advice, other)}."


def _on_the_risk(advice: Advice, years: str) -> Iterator[str]:
    asked = advice.points.attrs
    size, unit = handy_unit("kg", asked["ssb_limit"])
    yield (
        f"Precautionary means a chance of at most {100 * asked['max_risk']:g}%, in each of {years}, that SSB "
        f"is below {asked['ssb_limit'] / size:,.6g} {unit} (prob3)."
    )
    if advice.has_higher_plain_count:
        yield (
            f"The uncorrected prob3 is above {100 * asked['max_risk']:g}% at a lower F, because it uses the year "
            "that was worst by chance. The precautionary F is corrected for this bias."
        )
    if start := advice.start_below_limit():
        yield f"The stock starts below that limit, at {amount(start[1], 'kg')} in the year {start[0]}."


def _precautionary_f(advice: Advice, points: xr.Dataset) -> str:
    rates, allowed = advice.points[advice.over], f"{100 * advice.points.attrs['max_risk']:g}%"
    lowest = "with no fishing" if rates.min() == 0 else f"at the lowest F tried, {f_in_words(advice, rates.min())}"

    def beyond(one: xr.Dataset) -> str | None:
        if (f := float(one["f_precautionary"])) == -np.inf:
            return f"no F is precautionary: even {lowest}, the risk is above {allowed}"
        if f == np.inf:
            return f"every F tried is precautionary, up to {f_in_words(advice, rates.max())}"
        return "the precautionary F is left out" if np.isnan(f) else None

    return _state_point(advice, points, "f_precautionary", "the highest precautionary F", beyond)


def _f_msy(advice: Advice, late: xr.Dataset) -> str:
    def beyond(one: xr.Dataset) -> str | None:
        if np.isfinite(one["f_msy"]):
            return None
        if has_a_flat_peak(one):
            low, high = (
                f_in_words(advice, one[name]) if np.isfinite(one[name]) else f"the {end} F that can be judged"
                for name, end in (("f_lower", "lowest"), ("f_upper", "highest"))
            )
            return f"there is no clear F_MSY: the catch is within 5% of its highest from {low} to {high}"
        if lacks_catches(one):
            return "F_MSY is left out, since too few spawners were simulated"
        if not one["runs"] or not (one["catch"] > 0).any():
            return "there is no F_MSY, since no F gives a catch"
        best = one["catch"].idxmax()
        end = f"{'highest' if best == one[advice.over].max() else 'lowest'} F tried, {f_in_words(advice, best)}"
        return f"F_MSY lies beyond the sweep: the mean catch is greatest at the {end}"

    return _state_point(advice, late, "f_msy", "F_MSY", beyond)


def _state_point(
    advice: Advice, points: xr.Dataset, name: str, subject: str, beyond: Callable[[xr.Dataset], str | None]
) -> str:
    """States a reference point with and without evolution. `beyond` words a point that is not within the sweep."""
    stocks = [points.sel(evolution=side) for side in (True, False)] if has_both_variants(points) else [points]
    values, words = [point_in_words(advice, one, name) for one in stocks], [beyond(one) for one in stocks]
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
    usual = late.sel(evolution=False) if is_paired else late
    if np.isfinite(usual["f_msy"]):
        mean, median = (amount(float(usual[name]), "kg") for name in ("msy", "msy_median"))
        stock = "Without evolution, F_MSY" if is_paired else "F_MSY"
        sentences += [f"{stock} yields {mean} a year on average, and {median} in the median year."]
    return [*sentences, *_on_risk_at_f_msy(advice, "those years")]


def _on_risk_at_f_msy(advice: Advice, years: str) -> Iterator[str]:
    is_paired = has_both_variants(late := advice.late)
    usual, met = (late.sel(evolution=side) if is_paired else late for side in (False, True))
    if advice.has_limit and not np.isnan([usual["f_msy"], met["f_precautionary"]]).any():
        f = float(usual["f_msy"])
        subject = f"Fishing at {f_in_words(advice, f)}" + (", the F_MSY without evolution," if is_paired else "")
        estimate, low, high = (f <= met[f"f_precautionary{end}"] for end in ENDS)
        verdict = "is" if low else "is not" if not high else "seems" if estimate else "does not seem"
        is_alike = is_paired and (f <= usual["f_precautionary_low"] if low else f > usual["f_precautionary_high"])
        stock = ", with or without evolution" if is_alike and low == high else " once the stock evolves" * is_paired
        doubt = ", but there are too few replicates to be sure"
        yield f"{subject} {verdict} precautionary in {years}{stock}{doubt * bool(high and not low)}."
        yield from _on_earlier_years(advice, f) if high else ()


def _on_the_stock(advice: Advice, late: xr.Dataset) -> Iterator[str]:
    if (place := advice.central) is None:
        return
    runs = advice.runs.isel({advice.over: place})
    if (net := fishing_induced(advice.runs, int(late["last_year"] - late["first_year"] + 1))) is not None:
        yield net_sentence(net, Case("", runs))
    yield from _on_extrapolation(advice)


def _on_extrapolation(advice: Advice) -> Iterator[str]:
    if (place := advice.central) is None:
        return
    runs = advice.runs.isel({advice.over: place})
    for name, means, passed in advice.extrapolations(place):
        unit = runs[name].attrs["units"]
        sides = [means.sel(evolution=side) for side in (True, False)] if has_both_variants(means) else [means]
        first, last = (amount(float(side), unit) for side in (sides[0], sides[-1]))
        found = first if first == last else f"{first} with evolution and {last} without evolution"
        ends = [f"the {end} in the data is {amount(value, unit)}" for end, value in passed.items()]
        yield (
            f"At F = {float(runs[advice.over]):g}, the advice extrapolates beyond the data on the "
            f"{runs[name].attrs['long_name']}. The simulated value is {found}, and {listed(ends)}."
        )


def _on_shift(advice: Advice, late: xr.Dataset, name: str) -> Iterator[str]:
    if not has_both_variants(late) or not np.isfinite(shift := [late[f"{name}_shift{end}"] for end in ENDS]).all():
        return
    estimate, low, high = map(float, shift)
    decimals = decimals_of_f(advice) + (min(abs(low), abs(high)) < 10 ** -decimals_of_f(advice))
    if low <= 0 <= high:
        ends = (short(end, "+", decimals=decimals) for end in (low, high))
        yield f"Evolution does not change this F significantly ({' to '.join(ends)})."
    else:
        size = with_interval(abs(estimate), *sorted((abs(low), abs(high))), sign="", decimals=decimals)
        yield f"Evolution {'raises' if low > 0 else 'lowers'} this F by {size}."


def _on_earlier_years(advice: Advice, f: float) -> Iterator[str]:
    if risk := advice.earlier_risk(f):
        yield (
            f"In earlier years, at the swept F of {f_in_words(advice, risk.f)}, the yearly share of runs below the "
            f"limit reaches {share(risk.highest)}, and is last above {100 * advice.points.attrs['max_risk']:g}% in "
            f"{risk.last_year}."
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
        words += f", of the fleet `{key[-2]}` alone. Fishing by {listed(others)} comes in addition"
    if isinstance(fleet, ByF) and (trigger := float(np.max(fleet.b_trigger))):
        words += f". F is reduced while SSB is below the trigger of {amount(trigger, 'kg')}, so the realised F is lower"
    return f"{words}."


def _on_uncertainty(advice: Advice) -> Iterator[str]:
    yield kind_of_interval(advice.results)
    if not has_draws(advice.results):
        return
    if (lowest := advice.lowest_ssb_of_replicates()) is not None:
        yield on_dominant_key(advice.results, "the risk", lowest)
    if (own := advice.f_msy_of_replicates()) is None:
        return
    if (band := middle_replicates(own)) is not None and np.isfinite(band).any():
        low, high = (f_in_words(advice, end) if np.isfinite(end) else "beyond the sweep" for end in band)
        yield f"In 90% of the replicates, the replicate's own F_MSY is from {low} to {high}."
    yield on_dominant_key(advice.results, "F_MSY", own)
