"""Lays out a comparison of harvest rules as tables and notes, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.harvest_rules import OBJECTIVES, best_rules_at_an_end, rule_dimensions
from ibm.analysis.paired_differences import has_both_variants
from ibm.analysis.risk import can_show
from ibm.report.advice_tables import MOST_ROWS
from ibm.report.curve_drawing import handy_unit, swept_units
from ibm.report.number_formatting import scale_for, share, short, with_interval
from ibm.report.sweep_labels import each_cell, heading, label, labels_of
from ibm.report.table import Table
from ibm.results.cell_lookup import as_written, first_place
from ibm.results.read_settings_by_cell import is_numeric

NEAR = 0.01  # of the best rule's objective
_MOST_NAMES = 3
_HEADINGS = {"fbar": "mean realised F, weighted by numbers", "ssb": "mean SSB", "npv": "NPV"}


def rule_tables(found: xr.Dataset) -> list[Table | str]:
    rivals = _ranking(found) if are_named(found) else _as_good(found)
    unranked = None if are_named(found) else _unranked(found)
    return [*filter(None, (_best(found), rivals, unranked, _cost(found))), *_notes(found)]


def are_named(found: xr.Dataset) -> bool:
    """Tells whether the rules are a list of names, such as a shortlist, and not values on a numeric scale."""
    return [is_numeric(found[name]) for name in rule_dimensions(found)] == [False]


def objective_of(found: xr.Dataset) -> xr.DataArray:
    return found[OBJECTIVES[found.attrs["objective"]]]


def other_dimensions(found: xr.Dataset) -> list[str]:
    choices = rule_dimensions(found)
    return [str(name) for name in found["runs"].dims if name not in choices]


def heading_of(values: xr.DataArray, *shown: object) -> tuple[float, str]:
    meaning = _HEADINGS.get(str(values.name), values.attrs["long_name"])
    if (kind := values.attrs.get("kind")) == "f":
        meaning = f"mean F of {values.attrs['subject']}"
    return scale_for(meaning, "1" if kind in ("f", "fbar") else values.attrs["units"], *(shown or [values]))


def best_of(group: xr.Dataset) -> dict[str, int] | None:
    """Returns the position of the best rule for one combination of the other swept values, or None if none is best."""
    return first_place(group["best"]) if group["best"].any() else None


def _label(labels: xr.DataArray, value: Any) -> str:
    size = swept_units(labels)[0]
    return label(labels, value) if size == 1 else as_written(value / size)


def _headings(found: xr.Dataset) -> list[str]:
    return [heading(swept_units(found[name])[1]) for name in rule_dimensions(found)]


def _best(found: xr.Dataset) -> Table:
    others, choices = other_dimensions(found), rule_dimensions(found)
    names = [str(name) for name, values in found.items() if "kind" in values.attrs or name == "npv"]
    scales = {name: heading_of(found[name], found[name].where(found["best"])) for name in names}
    counts = _counts(found, found["best"])
    rows = []
    for group in each_cell(found, others, MOST_ROWS):
        if (place := best_of(group)) is None:
            rows.append([*labels_of(group, others), *["none"] * len(choices), *["-"] * (len(names) + len(counts))])
            continue
        rule = group.isel(place)
        settings = [_label(found[name], rule[name].item()) for name in choices]
        means = [short(rule[name] / size) for name, (size, _) in scales.items()]
        rows.append([*labels_of(group, others), *settings, *means, *(entry(rule) for entry in counts.values())])
    asked = found.attrs
    goal = "NPV" if asked["objective"] == "npv" else "yield"
    caption = f"The best rule for {goal}, {asked['first_year']} to {asked['last_year']}"
    if "discount" in asked:
        caption += f", with NPV at {100 * asked['discount']:g}% a year"
    titles = [title for _, title in scales.values()]
    return Table([*map(heading, others), *_headings(found), *titles, *counts], rows, caption)


def _counts(found: xr.Dataset, shown: xr.DataArray | bool = True) -> dict[str, Callable[[xr.Dataset], str]]:
    """Returns the columns of a rule's risk, runs and extinctions, each as a function of the rule."""
    columns = {"Risk": lambda rule: share(rule["risk"])} if _has_risk(found) else {}
    columns["Runs"] = lambda rule: f"{int(rule['runs']):,}"
    if (found["extinct_runs"].where(shown) > 0).any():
        columns["Died out"] = lambda rule: short(rule["extinct_runs"], decimals=0)
    return columns


def _verdict(rule: xr.Dataset) -> str:
    if not rule["ranked"]:
        return f"not ranked: {int(rule['failed_runs']):,} failed" if rule["failed_runs"] else "not ranked: unfinished"
    if rule["undecided"]:
        return "undecided"
    return "best" if rule["best"] else "as good" if rule["tied"] else "behind" if rule["allowed"] else "ruled out"


def _unranked(found: xr.Dataset) -> Table | None:
    """Lists the rules that have been run but are not ranked."""
    places = np.argwhere((~found["ranked"] & (found["runs"] + found["failed_runs"] > 0)).values)
    names, rows = list(map(str, found["ranked"].dims)), []
    for place in places[:MOST_ROWS]:
        rule = found.isel(dict(zip(names, place, strict=True)))
        rows.append([*labels_of(rule, names), int(rule["runs"]), _verdict(rule)])
    caption = "Rules that are not ranked" + (f": {len(rows)} of {len(places):,}" if len(places) > len(rows) else "")
    return Table([*map(heading, names), "Runs", "Verdict"], rows, caption) if rows else None


def _as_good(found: xr.Dataset) -> Table | None:
    others, choices = other_dimensions(found), rule_dimensions(found)
    rows = []
    for group in each_cell(found, others, MOST_ROWS):
        if (place := best_of(group)) is None:
            continue
        near = group["allowed"] & (group["behind"] <= NEAR * abs(objective_of(group).isel(place)))
        tie = "not significantly worse" if group["runs"].isel(place) > 1 else "exactly the same result"
        for why, among in ((tie, group["tied"]), (f"within {NEAR:.0%} of the best", near)):
            spans = [_span(group[name], among.any([one for one in choices if one != name])) for name in choices]
            rows.append([*labels_of(group, others), why, f"{int(among.sum()):,} of {among.size:,}", *spans])
    columns = [*map(heading, others), "Test", "Rules", *_headings(found)]
    return Table(columns, rows, "Rules as good as the best, including the best") if rows else None


def _ranking(found: xr.Dataset) -> Table:
    others, [choice], objective = other_dimensions(found), rule_dimensions(found), objective_of(found)
    size, title = heading_of(objective)
    counts, rows = _counts(found), []
    for group in each_cell(found, others, MOST_ROWS):
        for place in np.argsort(-objective_of(group).where(group["ranked"]).values, kind="stable")[:MOST_ROWS]:
            rule = group.isel({choice: place})
            behind = with_interval(*(rule[f"behind{end}"] for end in ENDS), size=size)
            scores = [label(rule[choice], rule[choice].item()), short(objective_of(rule) / size), behind]
            rows.append(
                [*labels_of(group, others), *scores, *(entry(rule) for entry in counts.values()), _verdict(rule)]
            )
    caption = f"The first {MOST_ROWS} rules" if found.sizes[choice] > MOST_ROWS else "Every rule"
    return Table([*map(heading, [*others, choice]), title, "Behind the best", *counts, "Verdict"], rows, caption)


def _has_risk(found: xr.Dataset) -> bool:
    return "risk" in found and bool(found["risk"].notnull().any())


def _span(labels: xr.DataArray, chosen: xr.DataArray) -> str:
    values = labels.values[chosen.values].tolist()
    if is_numeric(labels):
        return " to ".join(_label(labels, value) for value in sorted({min(values), max(values)}))
    more = f"; and {len(values) - _MOST_NAMES} more" if len(values) > _MOST_NAMES else ""
    return "; ".join(label(labels, value) for value in values[:_MOST_NAMES]) + more


def _cost(found: xr.Dataset) -> Table | None:
    """Shows how the rule that is best without evolution performs when the stock does evolve."""
    if not has_both_variants(found):
        return None
    others, objective = [name for name in other_dimensions(found) if name != "evolution"], objective_of(found)
    size, title = heading_of(objective, objective.where(found["best"]))
    has_risk, has_limit, rows = _has_risk(found), "max_risk" in found.attrs, []
    for group in each_cell(found, others, MOST_ROWS):
        evolving, other = (group.sel(evolution=evolution) for evolution in (True, False))
        if (chosen := best_of(other)) is None or (evolving["undecided"].any() and best_of(evolving) is None):
            continue
        applied, best = evolving.isel(chosen), objective_of(evolving).where(evolving["best"]).max()
        cost = [applied[f"cost_of_ignoring_evolution{end}"] for end in ENDS]
        values = [short(one / size) for one in (objective_of(other.isel(chosen)), objective_of(applied), best)]
        percent = f"{float(cost[0] / best):.2%}" if best > 0 and cost[0].notnull() else "-"
        risk = [share(applied["risk"])] if has_risk else []
        allowed = ["yes" if applied["allowed"] else "-" if applied["undecided"] else "no"] * has_limit
        rows.append([*labels_of(group, others), *values, with_interval(*cost, size=size), percent, *risk, *allowed])
    columns = [*map(heading, others), "That rule without evolution", "That rule with evolution"]
    columns += ["Best rule with evolution", "Cost", "In percent"]
    columns += ["Risk with evolution"] * has_risk + ["Still within the limit"] * has_limit
    return Table(columns, rows, f"The cost of using the rule that is best without evolution: {title}") if rows else None


def _notes(found: xr.Dataset) -> list[str]:
    asked, replicates, notes = found.attrs, int(found["runs"].max()), []
    if "ssb_limit" in asked:
        size, unit = handy_unit("kg", asked["ssb_limit"])
        since = max(asked.get("risk_from", asked["first_year"]), asked["first_year"])
        below = f"below {asked['ssb_limit'] / size:,.6g} {unit}"
        fall = f"SSB fell {below} in any year from {since} on"
        if replicates > 1:
            meanings = {
                "prob1": f"the share of a rule's runs with SSB {below}, as a mean of the years from {since} on",
                "prob2": f"the share of a rule's runs in which {fall}",
                "prob3": f"the share of a rule's runs with SSB {below}, in its worst year from {since} on",
            }
            notes += [f"Risk is {meanings[asked['risk']]}.", f"That is ICES's {asked['risk']}."]
            notes += [f"The risk may be at most {100 * asked['max_risk']:g}%."] if "max_risk" in asked else []
        elif "max_risk" in asked and not found["undecided"].all():
            often = f"SSB was {below} in over {100 * asked['max_risk']:g}% of the years from {since} on"
            notes += [f"A rule is ruled out if, in its one run, {often if asked['risk'] == 'prob1' else fall}."]
        if not can_show(replicates, asked.get("max_risk", 1)) and found["best"].any():
            notes += ["These replicates are too few to measure so small a risk. Use this ranking only for a shortlist."]
    is_open = found["undecided"].any(choices := rule_dimensions(found))
    if (is_open & ~found["best"].any(choices)).any():
        notes += ["'none': the choice rests on a risk, a mean or an extinction that is left out. The caution says why."]
    if not (found["allowed"].any(choices) | is_open).all():
        why = "no ranked rule is within the limit on risk" if "max_risk" in asked else "no rule is ranked"
        notes += [f"'none': {why}."]
    if found["failed_runs"].any():
        notes += ["A rule with a failed run is not ranked, since its means lack the years in which it failed."]
    if (found["extinct_runs"] != 0).any():
        notes += ["A run that died out counts as 0 in catch, SSB and value, and its F is for its surviving years."]
    if edges := best_rules_at_an_end(found):
        notes += [f"A best rule lies at an end of the swept {' and '.join(edges)}: a better rule may lie beyond."]
    if replicates > 1:
        notes += [
            "A rule is significantly worse than the best if the 95% confidence interval of their paired difference is "
            "above 0, after a Bonferroni correction for the number of close rivals."
        ]
        if has_both_variants(found):
            notes += [
                "The cost is cross-validated: each replicate scores the two rules that the other replicates choose. "
                "So the cost has no selection bias, and may be less than the difference between the means."
            ]
    else:
        notes += [
            "One replicate gives no interval and no risk. The best rule may be best by chance, so no cost of another "
            "rule is given. `ibm hcr --shortlist FILE.toml` writes the leading rules as a study with replicates."
        ]
    if (groups := found["runs"].isel(dict.fromkeys(rule_dimensions(found), 0)).size) > MOST_ROWS:
        notes += [f"Shown: {MOST_ROWS} of {groups:,} combinations of the other swept values. `ibm hcr --csv` has all."]
    return [" ".join(notes)]
