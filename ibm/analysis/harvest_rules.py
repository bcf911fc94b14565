"""Compares harvest control rules: finds the best rule, its equals, and the cost of ignoring evolution."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import described_interval
from ibm.analysis.evolutionary_rates import genetic_changes, genetic_variables
from ibm.analysis.net_present_value import discount_rates, present_values
from ibm.analysis.risk import ROUNDING, can_show, check_risk_options, limit_of, lowest_ssb, replicate_cautions, risks_in
from ibm.analysis.rule_ranking import COSTS, comparable_runs, might_lead, ranking
from ibm.analysis.unanswerable_questions import require_advice, require_one_stock
from ibm.cautions.caution import Caution
from ibm.cautions.on_advice import start_of_rules_missing
from ibm.cautions.on_results import has_changing_control, has_few_spawners, prepared, with_cautions
from ibm.results.cell_lookup import BY_CHANCE, extinct_runs, finished, study_of, swept_dimensions
from ibm.results.declaration_lookup import names_of
from ibm.results.fishing_periods import fishing_period
from ibm.results.read_settings_by_cell import by_cell, checked, ends_of, fished, in_year, is_numeric, key_of, mean_over
from ibm.study import Cell
from ibm.study.key_lookup import Key, leaves, without_phase
from ibm.study.sweep import SCENARIO, layer_for
from ibm.support.errors import UserError, did_you_mean

Flags = xr.DataArray  # of booleans
OBJECTIVES = {"npv": "npv", "yield": "catch"}  # and the variable that each makes highest
_ERRORS = ("assessment_sd", "assessment_autocorrelation", "assessment_lag", "implementation_sd")
_NOT_CHOSEN = (*_ERRORS, "assessment_error_in", "discard_mortality", "mature_availability")
USUAL_RISK = "prob2"
_LARGEST_BIAS = 0.25  # of a mean, with too few spawners: the largest error that was measured is 20%
_MEANINGS = {
    "allowed": "is ranked, and within the limit on risk",
    "best": "the best allowed rule",
    "tied": "cannot be told from the best",
    **described_interval("behind", "the best rule's objective, less this rule's"),
    **described_interval("cost_of_ignoring_evolution", "what the rule chosen without evolution loses with it"),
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
    """Compares harvest control rules, and finds the best rule and the rules that are as good.

    The swept keys that set a fleet's rule or gear are the choice, and so are scenarios that set such keys. Each
    combination of the other swept keys, such as `evolution`, has its own best rule. A manager does not control these
    keys, so they are never part of the choice: `assessment_sd`,
    `assessment_autocorrelation`, `assessment_lag`, `assessment_error_in`, `implementation_sd`, `discard_mortality` and
    `mature_availability`. The rules are judged on the fished years, from the phase in which they first differ.

    A rule with a failed run is not ranked, and so is not allowed. In an unfinished store, rules are ranked on the
    replicates that at least half of them have. With one replicate, there is no risk, no interval and no cost of
    ignoring evolution, and a rule is tied only if it gave exactly the same result as the best.

    A mean, a risk or a count of extinct runs is NaN where it would be an artefact of too few simulated individuals. If
    the choice depends on such a figure, no rule is the best, and the rules that might be best are undecided. Every rule
    is undecided if `max_risk` equals less than one run.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it.
        objective: The quantity to maximise, "npv" or "yield". The default is "npv" if the study has an economy.
        discount: The discount rate per year. By default, it is the study's rate.
        ssb_limit: The limit on SSB, in kg. Risk is the chance that SSB is below it. By default, it is the study's
            limit.
        max_risk: The highest risk that an allowed rule may have, where 0.05 is 5%. By default, risk excludes no rule.
        risk_from: The first year in which risk is counted.
        risk: The definition of risk. "prob1" is the mean yearly chance of SSB below the limit, "prob2" (the default) is
            the chance that SSB is ever below the limit, and "prob3" is the highest yearly chance.
        first_year: The first year that is judged. NPV is discounted to this year. It does not affect `genetic_change`,
            which has built up since the rules began.
        screening: Whether the rules are only screened for a shortlist, which more replicates will judge. A rule is then
            allowed by what its few runs did, however few spawners they had.

    Returns:
        A Dataset over the swept dimensions, with these fields:

        - `npv`, `catch`, `catch_FLEET`, `ssb`, `fbar`, `f_FLEET` and `lowest_ssb` (each run's lowest SSB), as means
          over replicates.
        - `genetic_change`: the distance that the genetic means have moved since the rules began, in phenotypic SDs. It
          has the sign of the trait that moved most, which its `long_name` names. It is NaN if the selected years lack
          the start of the rules.
        - `prob1`, `prob2`, `prob3`, and `risk`, which is the chosen one of those three.
        - `runs`, `failed_runs`, and `extinct_runs` by the last year that is judged.
        - `ranked`, `allowed`, `best` (the first among equals), `tied` and `undecided`. A rule is tied if it is allowed
          and the interval of `behind` reaches 0.
        - `behind`, with `_low` and `_high`: the best rule's objective minus this rule's, in the objective's unit. The
          95% interval is Student's for paired replicates, with a Bonferroni correction for the number of close rivals.
          For a grid, the command `ibm hcr` also lists the rules within 1% of the best.
        - `cost_of_ignoring_evolution`, with `_low` and `_high`: how far behind the best rule without evolution is in
          the evolving stock, in the objective's unit. Each replicate scores the two rules that the other replicates
          choose. The interval spans every rule that might be best without evolution.

    Example:
        >>> study = {"base": "enberg2009", "replicates": 2, "phase.spinup.years": 30, "phase.harvest.years": 40}
        >>> study |= {"superindividual": 5, "phase.moratorium.years": 1}
        >>> study["sweep"] = {"evolution": [True, False], "phase.harvest.fleet.trawl.f": [0.05, 0.15, 0.25, 0.4]}
        >>> rules = ibm.analysis.hcr(ibm.run(study, workers=1), objective="yield")
        >>> rules["best"].sum("f").values.tolist()
        [1, 1]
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
    ruled, years = _judged_years(results, choices, first_year)
    runs, cautions = _means_of_runs(results, years, choices), list[Caution]()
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
        (shares, risks, sampled), risk = risks_in(results, ssb_limit, at_risk), risk or USUAL_RISK
        cautions += sampled.cautions
        found["risk"] = risks[risk]
        if max_risk is not None:
            allowed = allowed & (shares[risk] <= max_risk + ROUNDING)
            is_unsure = ranked & ~allowed & sampled.is_artefact
            if not screening and (is_unshown := ranked & ~can_show(found["runs"], max_risk)).any():
                allowed, is_unsure = allowed & ~is_unshown, is_unsure | is_unshown
                cautions += replicate_cautions(found["runs"].where(is_unshown), max_risk, "the best rule")
    verdicts, is_undecided = _choose(results, choices, score, allowed, is_unsure, is_sparse, is_gone)
    verdicts |= {"ranked": ranked, "failed_runs": failed, "undecided": is_undecided}
    for name, values in verdicts.items():
        unit = runs[OBJECTIVES[objective]].units if values.dtype.kind == "f" else "1"
        found[name] = _named(values, unit, _MEANINGS[name])
    if ssb_limit is not None:
        found.update(risks)
    first, last = ends_of(years)
    asked: dict[str, Any] = {"objective": objective, "ssb_limit": ssb_limit, "max_risk": max_risk}
    asked |= {"risk_from": risk_from, "risk": risk, "first_year": int(first.min()), "last_year": int(last.max())}
    if "npv" in found and (rates := np.unique(discount_rates(results, discount))).size == 1:
        asked["discount"] = rates.item()
    found.attrs = results.attrs | {name: value for name, value in asked.items() if value is not None}
    found = found.drop_vars("phase", errors="ignore").transpose(*swept_dimensions(results))
    return with_cautions(found, results, *cautions)


def _choose(
    runs: xr.Dataset, choices: list[str], score: xr.DataArray, allowed: Flags, unsure: Flags, sparse: Flags, gone: Flags
) -> tuple[dict[str, xr.DataArray], Flags]:
    """Ranks the rules, and tells which are undecided. No rule is the best if an undecided rule might overtake it.

    An `unsure` rule may be within the limit on risk, and a `sparse` rule has too few simulated spawners. `gone` marks
    the runs that are extinct in the last judged year.
    """
    allowed, unsure = allowed & ~sparse, unsure | (allowed & sparse)
    # Among more individuals, a run that died out by chance might have done as well as the others.
    optimistic = score.where((runs["status"] != BY_CHANCE) | ~gone).mean("replicate").fillna(score.mean("replicate"))
    optimistic = optimistic + _LARGEST_BIAS * abs(optimistic) * sparse
    is_open = might_lead(score, allowed, optimistic.where(allowed | unsure), choices)
    verdicts = {"allowed": allowed, **ranking(score.where(~sparse), allowed & ~is_open, choices)}
    for name in verdicts.keys() & set(COSTS):
        verdicts[name] = verdicts[name].where(~has_changing_control(runs).any([*choices, "evolution"]))
    return verdicts, unsure | (allowed & is_open)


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
    """Names the swept dimensions that a manager chooses among, in results or in the result of `hcr`."""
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
    check_risk_options(limit, max_risk, start, risk)


def _decided_phases(results: xr.Dataset, choices: list[str]) -> list[str]:
    """Names the phases in which the rules are set. It names none if a rule holds in all phases."""
    keys = [key for name in choices for key in _chosen_keys(results, name)]
    return [key[1] for key in keys] if all(key[0] == "phase" for key in keys) else []


def _judged_years(results: xr.Dataset, choices: list[str], first_year: int | None) -> tuple[xr.DataArray, xr.DataArray]:
    """Gives the fished years since the rules began, and the part of those years from `first_year` on."""
    ruled = fished(results)
    if phases := _decided_phases(results, choices):
        since = ruled & (results["phase"].isin(phases).reset_coords(drop=True).cumsum("year") > 0)
        ruled = since | (ruled & ~since.any("year"))
    years = ruled if first_year is None else ruled & (ruled["year"] >= first_year)
    if not years.any("year").all():
        raise UserError(f"No fished year is left from {first_year} on: they end in {int(ends_of(ruled)[1].min())}.")
    require_advice(results, ruled)  # the rules shape the stock before `first_year` too
    if first_year is not None:
        require_advice(results, years)
    return ruled, years


def _named(values: xr.DataArray, units: str, long_name: str) -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(units=units, long_name=long_name)


def _means_of_runs(results: xr.Dataset, years: xr.DataArray, choices: list[str]) -> xr.Dataset:
    """Gives each run's mean F, catch and SSB over these years."""
    keys = [without_phase(key) for name in choices for key in _chosen_keys(results, name)]
    managed = sorted({key[1] for key in keys if len(key) > 1})
    names = [*(f"f_{fleet}" for fleet in managed), "fbar", "catch"]
    if len(study_of(results).document.get("fleet", ())) > 1:
        names += [f"catch_{fleet}" for fleet in managed]
    means = {name: mean_over(results[name], years) for name in (*names, "ssb") if name in results}
    for name, mean in means.items():
        mean.attrs = results[name].attrs | {"long_name": f"mean {results[name].long_name}"}
    return xr.Dataset(means)


def _genetic_change(results: xr.Dataset, years: xr.DataArray) -> xr.DataArray | None:
    """Gives the distance that each run's genetic means moved, with the sign of the trait that moved most."""
    if not (moved := {trait: change.in_sds for trait, change in genetic_changes(results, years).items()}):
        return None
    leader = max(moved, key=lambda trait: float(abs(moved[trait].mean("replicate")).sum()))
    distance = sum((one**2 for one in moved.values()), xr.DataArray(0.0)) ** 0.5
    signed = distance.where(~(moved[leader] < 0), -distance)
    return _named(signed, "phenotypic SD", f"genetic change, with the sign of {leader}")


def _has_the_start(results: xr.Dataset, choices: list[str]) -> xr.DataArray:
    """Tells whether the selected years include the first year of the rules."""
    phases = _decided_phases(results, choices)

    def start(cell: Cell) -> int:
        decided = min((one.first_year for one in cell.phases if one.name in phases), default=cell.years.start)
        return max(cell.years.start, decided, (fishing_period(cell) or cell.years).start)

    has_it: xr.DataArray = by_cell(results, start) >= results["year"].min().item()
    return has_it
