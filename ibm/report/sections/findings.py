"""Makes the report's opening section: the main findings in a few sentences, and the whole history in one figure."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.cached_analyses import Answers
from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.fishing_induced_evolution import fishing_induced
from ibm.analysis.harvest_rules import best_rules_at_an_end, rule_dimensions
from ibm.analysis.impact_assessment import WINDOW
from ibm.analysis.means_and_bands import last_fished_years, mean_of_each_run, middle_replicates, overall_mean
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.recovery_in_one_cell import Outcome, RecoveryYears
from ibm.analysis.recovery_time import recovery
from ibm.analysis.unanswerable_questions import require_an_impact
from ibm.cautions.on_results import has_few_spawners, has_no_impact
from ibm.report.curve_drawing import handy_unit
from ibm.report.fishing_induced_text import net_sentence
from ibm.report.gene_text import on_major_loci
from ibm.report.html_page import Picture, Section
from ibm.report.number_formatting import amount, has_a_percentage, share, short, with_interval
from ibm.report.recovery_tables import is_immediate, time_in_words, why_no_recovery
from ibm.report.rule_tables import objective_of
from ibm.report.sections import time_series
from ibm.report.sections.time_series import history_figure, usual_variables
from ibm.report.shown_cases import Case, shown_cases, varied
from ibm.report.sweep_labels import listed, span, title_of
from ibm.report.uncertainty_text import has_draws, kind_of_interval, on_dominant_key
from ibm.results.cell_lookup import extinct_runs, first_place
from ibm.results.fishing_periods import fishing_period
from ibm.results.out_of_core import is_ever_positive
from ibm.results.read_settings_by_cell import fished
from ibm.support.errors import UserError
from ibm.support.number_formats import count

TITLE = "Findings"
_MEASURES = {"biomass": "biomass", "catch": "the catch", "age_at_maturation": "the age at maturation"}
_CHANGING = _MEASURES | {"a50": "the age at which half are mature"}
_RECOVERING = {"biomass": "biomass", "ssb": "the spawning stock", "age_at_maturation": "the age at maturation"}
_PERCENT = 90
_MOST_DESCRIBED = 3  # cases whose recovery is described


def section(answers: Answers) -> Section:
    results, (case, choice) = answers.results, main_case(answers)
    on_evolution = [*_on_evolution(answers, case), *_on_fishing_induced(results, case)]
    parts = [_on_fishing(case), on_evolution, on_major_loci(results, case)]
    parts += [_on_recovery(case, _RECOVERING, "Once fishing stops"), _on_other_cases(results, case), _on_draws(case)]
    paragraphs = [choice, *map(" ".join, parts)]
    caption = f"The whole history{f', at {case.title}' if case.title else ''}. {time_series.caption_for(case.results)}"
    figure = history_figure(case, usual_variables(case.results))
    return Section(TITLE, [*filter(None, paragraphs), Picture("history", figure, caption)])


def main_case(answers: Answers) -> tuple[Case, str]:
    """Returns the case that the report's sentences describe, and a paragraph that says why it was chosen."""
    return _advised_case(answers) or _best_rule(answers) or _first_case(answers.results)


def _advised_case(answers: Answers) -> tuple[Case, str] | None:
    results, advice = answers.results, answers.advice
    if not isinstance(advice, Advice) or not advice.is_the_answer or (central := advice.central) is None:
        return None
    place = {name: i for name, i in advice.place.items() if name != "evolution"} | {advice.over: central}
    title = title_of(results, place)
    return Case(title, results.isel(place)), f"This summary is for {title}, as in the advice."


def _first_case(results: xr.Dataset) -> tuple[Case, str]:
    """Chooses the first case, but prefers a case with a catch, and then a case with evolution."""

    def interest(case: Case) -> tuple[bool, bool]:
        return is_ever_positive(case.results["catch"]), any(cell.settings.evolution for _, cell in case.cells())

    case = max(shown_cases(results)[0], key=interest)
    every = int(np.prod([results.sizes[name] for name in varied(results)]))
    return case, f"The study has {every:,} cases. This summary is for {case.title}." if every > 1 else ""


def _best_rule(answers: Answers) -> tuple[Case, str] | None:
    """Chooses the best rule, with evolution if that is swept, at the first other swept values that have a best rule."""
    results, found = answers.results, answers.rules
    if isinstance(found, UserError):
        return None
    found = found.sel(evolution=True) if has_both_variants(found) else found
    if not found["best"].any() or not objective_of(found).any():
        return None
    place = first_place(found["best"])
    choices = {name: place[name] for name in rule_dimensions(found)}
    others = {name: i for name, i in place.items() if name not in (*choices, "evolution")}
    rules, best = found.isel({name: i for name, i in place.items() if name not in choices}), found.isel(place)
    value, goal = objective_of(best), "net present value" if found.attrs["objective"] == "npv" else "mean yearly catch"
    sentences = [
        f"Of {count(int(rules['ranked'].sum()), 'harvest rule')}{f' at {title_of(found, others)}' if others else ''}, "
        f"{title_of(found, choices)} gives {'the evolving stock ' * has_both_variants(results)}the highest {goal}, "
        f"{amount(float(value), value.units)} over the years {found.first_year} to {found.last_year}."
    ]
    if best["runs"] == 1:
        sentences += ["With one replicate, this rule may be best by chance."]
    elif ties := int(rules["tied"].sum()) - 1:
        sentences += [f"It is not significantly better than {count(ties, 'other rule')}."]
    if best_rules_at_an_end(rules):
        sentences += ["The rule lies at an end of the sweep, so a better rule may lie beyond."]
    if unranked := int((~rules["ranked"]).sum()):
        sentences += [f"Failed or missing runs leave {count(unranked, 'other rule')} unranked."]
    risk = f": its prob3 is {share(best['prob3'])}" if np.isfinite(best.get("prob3", np.nan)) else ""
    sentences += [f"No limit on risk is applied{risk}. What follows is for that rule."]
    chosen = choices | others
    return Case(title_of(results, chosen), results.isel(chosen)), " ".join(sentences)


def _on_fishing(case: Case) -> Iterator[str]:
    sides = sorted(case.cells(), key=lambda side: not side[1].settings.evolution)
    runs, cell = sides[0]
    years, period = last_fished_years(cell), fishing_period(cell)
    timing = RecoveryYears.of(cell, runs["year"].values, None)
    start = runs.isel(year=timing.before) if timing.before.size else runs.sel(year=[cell.years.start])
    end, last = runs.sel(year=list(years)), f"the years {years[0]} to {years[-1]}"
    # The mean age of one year's maturing fish depends on which year classes were strong. The ogive does not.
    maturity = "a50" if "a50" in runs and not timing.before.size else "age_at_maturation"
    levels = {name: (overall_mean(start[name]), overall_mean(end[name])) for name in ("biomass", maturity)}
    reported = {name: pair for name, pair in levels.items() if np.isfinite(pair).all() and any(pair)}
    clauses: list[str] = []
    for name, (then, now) in reported.items():
        size, went = handy_unit(unit := runs[name].units, max(then, now))[0], "" if clauses else " went"
        clauses.append(f"{_CHANGING[name]}{went} from {short(then / size)} to {amount(now, unit, then)}")
    changes = ", and ".join(clauses)
    stock = "the stock" + " without evolution" * (not cell.settings.evolution)
    if period is None:
        yield f"Nothing was fished. In {last}, biomass was {amount(levels['biomass'][1], 'kg')}."
    elif reported and timing.before.size:
        yield f"While {stock} was fished, from the year {period[0]} to {period[-1]}, {changes}, as means of {last}."
    elif reported:
        yield f"While {stock} was fished, between the year {cell.years.start} and {last}, {changes}."
    elif np.isnan(levels["biomass"][1]):
        yield f"The years of fishing, {period[0]} to {period[-1]}, are not recorded."
    if (catch := overall_mean(end["catch"])) > 0:
        yield f"The catch in those years was {amount(catch, 'kg')} a year."
    deaths = [
        f"{dead:.0f} of {count(one.sizes['replicate'], 'run')} with{'' if own.settings.evolution else 'out'} evolution"
        for one, own in sides
        if (dead := float(extinct_runs(one))) > 0
    ]
    if deaths:
        yield f"The stock died out in {listed(deaths)}."


def _on_evolution(answers: Answers, case: Case) -> Iterator[str]:
    if isinstance(found := answers.impact_in(case.results), UserError):
        return  # the section on the impact says why
    names = _MEASURES | ({"npv": "the net present value of all years"} if "npv" in found["measure"] else {})
    effects = [_effect(found.sel(measure=name), words) for name, words in names.items()]
    clear, unclear = ([text for is_clear, text in effects if text and is_clear == kind] for kind in (True, False))
    if clear:
        years = " to ".join(f"{float(found[end].sel(measure='biomass')):.0f}" for end in ("first_year", "last_year"))
        yield f"In the years {years}, compared with the same stock without it, evolution {listed(clear)}."
    if unclear:
        yield f"Evolution made no significant difference to {listed(unclear, 'or')}."
    if clear or unclear:
        reported = [name for name, (_, text) in zip(names, effects, strict=True) if text]
        pairs = found["pairs"].sel(measure=reported).values
        if (pairs == 1).all():
            yield "With one replicate, a difference may be due to chance."
            return
        yield f"The 95% confidence intervals are from {span(pairs)} replicates."
        if not has_draws(case.results):
            yield kind_of_interval(case.results)


def _has_an_impact(results: xr.Dataset) -> bool:
    try:
        require_an_impact(results, fished(results))
    except UserError:  # the section on the impact says why
        return False
    return has_both_variants(results) and not has_no_impact(results).any()


def _on_fishing_induced(results: xr.Dataset, case: Case) -> Iterator[str]:
    if _has_an_impact(case.results) and (net := fishing_induced(results, WINDOW)) is not None:
        yield from filter(None, [net_sentence(net, case)])


def _on_draws(case: Case) -> Iterator[str]:
    """Describes how the replicates' draws of uncertain keys affect the catch, or the biomass if there is no catch.

    If `evolution` is swept, the effect of evolution on that variable is described instead.
    """
    if not has_draws(results := case.results):
        return
    yield kind_of_interval(results)
    if not _has_an_impact(results) if has_both_variants(results) else has_few_spawners(results).any():
        return
    years = last_fished_years(next(case.cells())[1])
    last = {name: mean_of_each_run(results[name], years) for name in ("catch", "biomass")}
    name = "catch" if (last["catch"] > 0).any() else "biomass"
    answer, subject = last[name], _MEASURES[name]
    if has_both_variants(results):
        answer = answer.sel(evolution=True) - answer.sel(evolution=False)
        subject = f"the effect of evolution on {subject}"
    if (band := middle_replicates(answer.values.ravel())) is not None:
        size, unit = handy_unit("kg", abs(band).max())
        low, high = (short(end / size, "+" * has_both_variants(results)) for end in band)
        yield f"In 90% of the replicates, {subject} is from {low} to {high} {unit}."
    if words := on_dominant_key(results, subject, answer.values.ravel()):
        yield words


def _effect(one: xr.Dataset, words: str) -> tuple[bool, str]:
    """Returns whether the effect of evolution on a measure is significant, and the clause that states the effect."""
    difference = float(one["difference"])
    if not np.isfinite(difference) or one["with_evolution"] == 0 == one["without_evolution"]:
        return False, ""
    if is_relative := has_a_percentage(one) and one["unit"] != "yr":
        size, unit = 0.01, "%"
    else:
        size, unit = handy_unit(one["unit"].item(), abs(difference))
        unit = " years" if unit == "yr" else f" {unit}"
    ends = np.array([one[f"{'relative' if is_relative else 'difference'}{end}"] for end in ENDS])
    if difference == 0 or ends[1] <= 0 <= ends[2]:
        low, high = (short(end / size, "+", digits=2) for end in ends[1:])
        return False, f"{words} ({low} to {high}{unit})" if ends[1] < ends[2] else words
    verb, ends = ("raised", ends) if difference > 0 else ("lowered", -ends[[0, 2, 1]])
    return True, f"{verb} {words} by {with_interval(*ends, size=size, suffix=unit, sign='')}"


def _on_recovery(case: Case, names: Mapping[str, str], opening: str) -> Iterator[str]:
    found = recovery(case.results, variables=list(names), percents=_PERCENT).isel(percent=0)
    if why_no_recovery(found):
        return
    sides = [found.sel(evolution=side) for side in (True, False)] if has_both_variants(found) else [found]
    for number, (name, words) in enumerate(names.items()):
        first, *other = (_time(side.sel(variable=name)) for side in sides)
        if first:
            subject, goal = (f"{opening}, {words}", " of its former level") if number == 0 else (words.capitalize(), "")
            against = "".join(f"; without evolution it {text.format(goal='that')}" for text in other if text)
            yield f"{subject} {first.format(goal=f'{_PERCENT}%{goal}')}{against}."
    needed = sides[0]["replicates_needed"]
    if flat := [words for name, words in names.items() if sides[0]["outcome"].sel(variable=name) == Outcome.TOO_FLAT]:
        yield (
            f"Only an interval is given for {listed(flat)}, since the curve is nearly flat compared with its noise. "
            f"About {float(needed.max()):,.0f} replicates would give the time."
        )


def _on_other_cases(results: xr.Dataset, main: Case) -> Iterator[str]:
    cases, left_out = shown_cases(results)
    for case in cases if len(cases) <= _MOST_DESCRIBED and not left_out else ():
        if not case.results["status"].identical(main.results["status"]):
            yield from _on_recovery(case, {"biomass": "biomass"}, f"At {case.title}")


def _time(one: xr.Dataset) -> str:
    record = {str(name): values.item() for name, values in one.items()}
    later = ", but later falls below" * record["relapses"]
    match record["outcome"]:
        case Outcome.REACHED if is_immediate(record):
            return f"is above {{goal}} from the start{later}"
        case Outcome.REACHED:
            time = time_in_words(record, " year" if record["recovery_time"] == 1 else " years")
            return f"regains {{goal}} in {time}{later}"
        case Outcome.TOO_FLAT | Outcome.FEW_RUNS:
            return f"regains {{goal}} in {time_in_words(record, ' years')}"
        case Outcome.NOT_REACHED:
            years = count(record["years_followed"] + record["years_unrecorded"], "year")
            return f"is not seen to regain {{goal}} within {years}"
    return ""
