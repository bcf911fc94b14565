"""The search for a harvest control rule: the best, those as good, and the cost of choosing without evolution."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.design_checks import require_advice, require_one_stock
from ibm.analysis.evolutionary_rates import genetic_changes, genetic_variables
from ibm.analysis.net_present_value import discount_rates, present_values
from ibm.analysis.risk import (
    RISKS,
    ROUNDING,
    can_show,
    cautions_on_replicates,
    check_max_risk,
    has_a_risk,
    limit_of,
    lowest_ssb,
    shares_below,
)
from ibm.analysis.rule_ranking import COSTS, comparable_runs, might_lead, ranking
from ibm.cautions.caution import Caution
from ibm.cautions.on_advice import start_of_rules_missing
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.cautions.too_few_individuals import sampled_risk
from ibm.results.declarations import names_of
from ibm.results.fishing_periods import fishing_period
from ibm.results.study_cells import BY_CHANCE, extinct_runs, finished, study_of, swept_dimensions
from ibm.results.values_by_cell import by_cell, checked, ends_of, fished, in_year, is_numeric, key_of, mean_over
from ibm.study import Cell
from ibm.study.key_lookup import Key, leaves, without_phase
from ibm.study.sweep import SCENARIO, layer_for
from ibm.support.errors import UserError, did_you_mean

OBJECTIVES = {"npv": "npv", "yield": "catch"}  # and the variable that each makes highest
_ERRORS = ("assessment_sd", "assessment_autocorrelation", "assessment_lag", "implementation_sd")
_NOT_CHOSEN = (*_ERRORS, "assessment_error_in", "discard_mortality", "mature_availability")
USUAL_RISK = "prob2"
_MOST_MISSED = 0.25  # of a mean, with too few spawners: the largest error that was measured is 20%
_MEANINGS = {
    "allowed": "is ranked, and within the limit on risk",
    "best": "the best allowed rule",
    "tied": "cannot be told from the best",
    "behind": "the best rule's objective, less this rule's",
    "cost_of_ignoring_evolution": "what the rule chosen without evolution loses with it",
    **dict.fromkeys(("behind_low", "cost_of_ignoring_evolution_low"), "lower end of its 95% interval"),
    **dict.fromkeys(("behind_high", "cost_of_ignoring_evolution_high"), "upper end of its 95% interval"),
    "ranked": "has no failed run, and lacks no replicate that the other rules are ranked on",
    "failed_runs": "replicates that failed",
    "undecided": "might be allowed, or the best, but too few individuals or replicates were simulated to tell",
}


def hcr(
    results: xr.Dataset,
    *,
    objective: str | None = None,
    discount: float | None = None,
    ssb_limit: float | None = None,
    max_risk: float | None = None,
    risk_from: int | None = None,
    risk: str | None = None,
    first_year: int | None = None,
    screening: bool = False,
) -> xr.Dataset:
    """How each rule fared, over the swept dimensions. Those that set a fleet's rule or gear are the choice; each
    combination of the others, such as `evolution`, has its own `best`.

    `objective` is "npv" (the default, where there is an economy) or "yield". Risk is that of SSB below `ssb_limit` (kg;
    by default the study's) from the year `risk_from` on: `prob1` is its mean yearly chance, `prob2` the chance that it
    ever happens, and `prob3` its highest yearly chance. `risk` is the one of these that you name, by default "prob2",
    and a rule is `allowed` if that is at most `max_risk`. A rule is `tied` if it is allowed and the 95% interval of how
    far it is `behind` the best reaches 0. With one replicate there is no risk and no interval: a rule is tied only if
    it gave the very same result. `cost_of_ignoring_evolution` is how far behind,
    in the evolving stock, is the rule that is best without evolution: each replicate scores the two rules that the
    others choose. A rule with a failed run is not `ranked`, and so not allowed. A mean, a risk or a count of
    `extinct_runs` is NaN where it would be an artefact of too few simulated individuals. If the choice rests on it, no
    rule is `best`, and those that might be are `undecided`.

    Where `max_risk` stands for less than one run, every rule is undecided. Only when `screening` rules for a shortlist,
    which replicates will judge, is a rule allowed by what its few runs did, however few spawners they had.

    The years are the fished ones, from the phase in which the rules first differ. `first_year` leaves the earlier ones
    out of all but `genetic_change`, which has built up since the rules began.
    """
    results = checked(results, "catch", "ssb", "fbar")
    choices = required_rules(results)
    objective = objective or ("npv" if "profit" in results else "yield")
    ssb_limit = limit_of(results, ssb_limit)
    check_options(objective, ssb_limit, max_risk, risk_from, risk)
    results = prepared(results, read_by_hcr(results))
    done, failed = finished(results), (results["status"] == "failed").sum("replicate")
    if not done.any():
        raise UserError("No run has finished. `ibm status` tells what is left.")
    ruled = _years(results, choices)
    years = ruled if first_year is None else ruled & (ruled["year"] >= first_year)
    if not years.any("year").all():
        raise UserError(f"No fished year is left from {first_year} on: they end in {int(ends_of(ruled)[1].min())}.")
    require_advice(results, ruled)  # the rules shape the stock before `first_year` too
    if first_year is not None:
        require_advice(results, years)
    runs, cautions = _runs(results, years, choices), list[Caution]()
    is_sparse = has_few_spawners(results) & (not screening)
    if (change := _genetic_change(results, ruled)) is not None:
        runs["genetic_change"] = change.where(has_start := _has_the_start(results, choices))
        cautions += start_of_rules_missing(has_start)
    if "profit" in results or objective == "npv" or discount is not None:
        runs["npv"] = present_values(results, years, discount)["npv"]
    at_risk = years if risk_from is None else years & (years["year"] >= risk_from)
    if not at_risk.any("year").all():
        raise UserError(f"Risk cannot start in {risk_from}: the years end in {int(ends_of(years)[1].min())}.")
    lowest = lowest_ssb(results, at_risk)
    is_gone = in_year(results["abundance"], ends_of(years)[1]) == 0 if "abundance" in results else xr.DataArray(True)

    found = runs.mean("replicate", keep_attrs=True).where(~is_sparse)
    found["lowest_ssb"] = _named(lowest.mean("replicate").where(~is_sparse), "kg", "mean of each run's lowest SSB")
    found["runs"] = _named(done.sum("replicate"), "1", "finished replicates")
    found["extinct_runs"] = _named(extinct_runs(results, is_gone), "1", "replicates that died out")
    score = runs[OBJECTIVES[objective]].where(comparable_runs(results, choices))
    allowed = ranked = score.notnull().any("replicate")
    is_unsure = xr.zeros_like(ranked)
    if ssb_limit is not None:
        shares, risk = shares_below(results, ssb_limit, at_risk), risk or USUAL_RISK
        sampled = sampled_risk(results, ssb_limit, at_risk)
        risks = shares.where(has_a_risk(results) & ~sampled.is_artefact)
        cautions += sampled.cautions
        found["risk"] = risks[risk]
        if max_risk is not None:
            allowed = allowed & (shares[risk] <= max_risk + ROUNDING)
            is_unsure = ranked & ~allowed & sampled.is_artefact
            if not screening and (is_unshown := ranked & ~can_show(found["runs"], max_risk)).any():
                allowed, is_unsure = allowed & ~is_unshown, is_unsure | is_unshown
                cautions += cautions_on_replicates(
                    int(found["runs"].where(is_unshown).min()), max_risk, "the best rule"
                )
    allowed, is_unsure = allowed & ~is_sparse, is_unsure | (allowed & is_sparse)
    # Among more individuals, a run that died out by chance might have done as well as the others.
    hope = score.where((results["status"] != BY_CHANCE) | ~is_gone).mean("replicate")
    hope = hope.fillna(score.mean("replicate"))
    hope = hope + _MOST_MISSED * abs(hope) * is_sparse
    is_open = might_lead(score, allowed, hope.where(allowed | is_unsure), choices)
    verdicts = {"allowed": allowed, **ranking(score.where(~is_sparse), allowed & ~is_open, choices)}
    for name in verdicts.keys() & set(COSTS):
        verdicts[name] = verdicts[name].where(~has_changing_control(results).any([*choices, "evolution"]))
    verdicts |= {"ranked": ranked, "failed_runs": failed, "undecided": is_unsure | (allowed & is_open)}
    for name, values in verdicts.items():
        unit = runs[OBJECTIVES[objective]].units if values.dtype.kind == "f" else "1"
        found[name] = _named(values, unit, _MEANINGS[name])
    if ssb_limit is not None:
        found.update(risks)
    first, last = ends_of(years)
    asked: dict[str, Any] = {
        "objective": objective,
        "ssb_limit": ssb_limit,
        "max_risk": max_risk,
        "risk_from": risk_from,
        "risk": risk,
    }
    asked |= {"first_year": int(first.min()), "last_year": int(last.max())}
    if "npv" in found and (rates := np.unique(discount_rates(results, discount))).size == 1:
        asked["discount"] = rates.item()
    found.attrs = results.attrs | {name: value for name, value in asked.items() if value is not None}
    return (
        with_cautions(found, results, *cautions)
        .drop_vars("phase", errors="ignore")
        .transpose(*swept_dimensions(results))
    )


def read_by_hcr(results: xr.Dataset) -> list[str]:
    return [*names_of(results, "catch", "f", "ssb", "fbar", "profit"), *genetic_variables(results)]


def required_rules(results: xr.Dataset) -> list[str]:
    require_one_stock(results)
    if not (choices := rule_dimensions(results)):
        raise UserError(
            "These results hold no rules to choose from. Sweep a key of a fleet, as in "
            '"phase.projection.fleet.feeding.f" = { from = 0.2, to = 0.6, step = 0.05 }.'
        )
    return choices


def rule_dimensions(results: xr.Dataset) -> list[str]:
    """Those that a manager chooses among. They are known by their keys, so this serves the result of `hcr` too."""
    return [
        str(name)
        for name in results["status" if "status" in results else "runs"].dims
        if name != "replicate" and results.sizes[name] > 1 and _chosen_keys(results, str(name))
    ]


def best_rules_at_an_end(found: xr.Dataset) -> list[str]:
    """Names the dimensions along which a best rule lies at an end of the sweep. 0 is no end, since nothing is lower."""
    return [
        name
        for name in rule_dimensions(found)
        if is_numeric(labels := found[name])
        and labels.size > 2
        and (found["best"] & (labels != 0) & ((labels == labels.min()) | (labels == labels.max()))).any()
    ]


def _chosen_keys(results: xr.Dataset, dimension: str) -> list[Key]:
    keys = [key_of(results, dimension)]
    if keys == [(SCENARIO,)]:
        scenarios = json.loads(results.attrs["study"])["sweep"][SCENARIO]
        keys = [key for scenario in scenarios for key, _ in leaves(layer_for(SCENARIO, scenario))]
    of_fleets = ((key, own[2:3]) for key in keys if (own := without_phase(key))[:1] == ("fleet",))
    return [key for key, word in of_fleets if set(word).isdisjoint(_NOT_CHOSEN)]


def check_options(
    objective: str | None, limit: float | None, max_risk: float | None, start: int | None, risk: str | None
) -> None:
    if objective and objective not in OBJECTIVES:
        raise UserError(f"There is no objective '{objective}'. {did_you_mean(str(objective), OBJECTIVES)}")
    if risk is not None and risk not in RISKS:
        raise UserError(f"There is no risk '{risk}'. {did_you_mean(str(risk), RISKS)}")
    if limit is None and any(option is not None for option in (max_risk, start, risk)):
        raise UserError(
            "Risk is that of SSB falling below a limit. Give the limit, in kg: --ssb-limit, or `ssb_limit`."
        )
    if max_risk is not None:
        check_max_risk(max_risk)


def _decided_phases(results: xr.Dataset, choices: list[str]) -> list[str]:
    """The phases in which the rules are set; none if a rule holds in all."""
    keys = [key for name in choices for key in _chosen_keys(results, name)]
    return [key[1] for key in keys] if all(key[0] == "phase" for key in keys) else []


def _years(results: xr.Dataset, choices: list[str]) -> xr.DataArray:
    years = fished(results)
    if phases := _decided_phases(results, choices):
        decided = results["phase"].isin(phases).reset_coords(drop=True)
        since = years & (decided.cumsum("year") > 0)
        years = since | (years & ~since.any("year"))
    return years


def _named(values: xr.DataArray, units: str, long_name: str) -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(units=units, long_name=long_name)


def _runs(results: xr.Dataset, years: xr.DataArray, choices: list[str]) -> xr.Dataset:
    """Means over the years, for each run."""
    keys = [without_phase(key) for name in choices for key in _chosen_keys(results, name)]
    managed = sorted({key[1] for key in keys if len(key) > 1})
    names = [*(f"f_{fleet}" for fleet in managed), "fbar", "catch"]
    if len(study_of(results).document.get("fleet", ())) > 1:
        names += [f"catch_{fleet}" for fleet in managed]
    means = {
        name: mean_over(results[name], years).drop_attrs(deep=False) for name in (*names, "ssb") if name in results
    }
    for name, mean in means.items():
        mean.attrs = results[name].attrs | {"long_name": f"mean {results[name].long_name}"}
    return xr.Dataset(means)


def _genetic_change(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray | None:
    """For each run, the distance that all the genetic means moved, with the sign of the trait that moves most."""
    if not (moved := {trait: change.in_sds for trait, change in genetic_changes(results, years).items()}):
        return None
    leader = max(moved, key=lambda trait: float(abs(moved[trait].mean("replicate")).sum()))
    distance = sum((one**2 for one in moved.values()), xr.DataArray(0.0)) ** 0.5
    signed = distance.where(~(moved[leader] < 0), -distance)
    return _named(signed, "phenotypic SD", f"genetic change, with the sign of {leader}")


def _has_the_start(results: xr.Dataset, choices: list[str]) -> xr.DataArray:
    """Whether the results reach back to the first of the years that `_years` would find in the whole store."""
    phases = _decided_phases(results, choices)

    def start(cell: Cell) -> int:
        decided = min((one.first_year for one in cell.phases if one.name in phases), default=cell.years.start)
        return max(cell.years.start, decided, (fishing_period(cell) or cell.years).start)

    has_it: xr.DataArray = by_cell(results, start) >= results["year"].min().item()
    return has_it
