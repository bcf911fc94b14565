"""Defines the experiments of Eikeset et al. (2013), as changes to the bundled study, and sums up their results."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from ibm.analysis.harvest_rules import hcr
from ibm.analysis.net_present_value import npv
from ibm.papers.eikeset2013.published import BOTH, DISCOUNTS, MIN_LENGTHS, RATES
from ibm.papers.eikeset2013.read_temperature_and_f import historic_f, temperature
from ibm.papers.running_papers import Options
from ibm.report.rule_tables import best_of
from ibm.study import load_study

KT, BILLION = 1e6, 1e9
LAST_YEAR = 2100
TRAITS = ("pmrn_intercept", "pmrn_slope", "gsi", "growth")
VARIATIONS = ("no variation", "as calibrated", "all 6%", "all 8%")
_F, _TRIGGER = "phase.projection.fleet.feeding.f", "phase.projection.fleet.feeding.b_trigger"
_ECOLOGY_MODEL = {"without_evolution.inheritance": "identical"}  # the published control, read as having no variance
_LIMIT = "fleet.feeding.selectivity.min_length"


def replicates(*, full: bool) -> int:
    return 16 if full else 4


def studies(options: Options) -> dict[str, dict[str, Any]]:
    cvs: list[dict[str, Any]] = [
        {"evolution": False},
        {},
        *({f"trait.{trait}.cv": cv for trait in TRAITS} for cv in (0.06, 0.08)),
    ]
    variations = [{"name": name} | keys for name, keys in zip(VARIATIONS, cvs, strict=True)]
    designs: dict[str, dict[str, Any]] = {
        "constant": {"sweep": {_LIMIT: MIN_LENGTHS, _F: RATES, "evolution": BOTH}},
        "historic": {"record": ["spawning", "growth"], _F: historic_f(options.ices), "sweep": {"evolution": BOTH}},
        "limits": {"sweep": {_LIMIT: {"from": 25, "to": 85, "step": 10}, _F: [0.4, 0.8]}},
        "variation": {"sweep": {"scenario": variations, _F: RATES}},
        "control": {"evolution": False, "without_evolution.inheritance": "not_inherited", "sweep": {_F: RATES}},
        "rules": {"sweep": {"evolution": BOTH, _F: {"from": 0.2, "to": 0.6, "step": 0.02}, _TRIGGER: [0.0, 4e8]}},
    }
    climate = {"recruitment.temperature": temperature(options.kola)} if options.kola else {}
    common = {"base": "eikeset2013", "replicates": replicates(full=options.full)} | _ECOLOGY_MODEL | climate
    found = {name: common | design | {"title": f"Eikeset et al. 2013: {name}"} for name, design in designs.items()}
    if options.full:
        as_published = {"superindividual": load_study("eikeset2013").document["superindividual"]}
        found["rules"] = load_study("eikeset2013-grid", _ECOLOGY_MODEL | as_published | climate).document
    return found


def summary(results: xr.Dataset, discount: float | None = None) -> xr.Dataset:
    """Averages NPV, and the means and SDs over the years, over replicates. `extinct` is a share of the replicates."""
    found = npv(results, discount=discount) / BILLION
    for name, variable in (("tac", "catch_feeding"), ("ssb", "ssb"), ("biomass", "biomass")):
        found[name], found[f"{name}_sd"] = results[variable].mean("year") / KT, results[variable].std("year") / KT
    found["mean_f"], found["extinct"] = results["f_feeding"].mean("year"), results["status"] == "extinct"
    return found.mean("replicate")


def best_rules(results: xr.Dataset) -> xr.Dataset:
    """Finds the best rule for each `evolution` and `discount`, and gives the columns of Table S2."""
    rows = []
    for discount in DISCOUNTS:
        found, row = hcr(results, discount=discount, screening=True), []  # the paper ranks every rule
        for evolution in BOTH:
            runs = results.sel(evolution=evolution).isel(best_of(found.sel(evolution=evolution)))
            best = summary(runs, discount).assign(
                f_max=runs["f"].item(), b_max=runs["b_trigger"].item() / KT, lowest_ssb=float(runs["ssb"].min()) / KT
            )
            row.append(best.drop_vars(["f", "b_trigger"]))
        rows.append(xr.concat(row, "evolution").expand_dims(discount=[discount]))
    return xr.concat(rows, "discount")


@dataclass(frozen=True)
class FisheryExperiments:
    constant: xr.Dataset  # Tables S3 and S5
    historic: xr.Dataset  # Table S4, Figs S1 and S4
    limits: xr.Dataset  # Fig. S2
    variation: xr.Dataset  # Fig. S3
    control: xr.Dataset  # without evolution, but with all its variance
    rules: xr.Dataset  # Table S2

    @cached_property
    def s2(self) -> xr.Dataset:
        return best_rules(self.rules)

    @cached_property
    def s3(self) -> xr.Dataset:
        return self.s5.sel(min_length=45, drop=True)

    @cached_property
    def s4(self) -> xr.Dataset:
        return summary(self.historic)

    @cached_property
    def s5(self) -> xr.Dataset:
        return summary(self.constant)

    @cached_property
    def npv_gain(self) -> xr.Dataset:
        """Gives, by replicate, what evolution adds to NPV at 45 cm, over each kind of stock that does not evolve."""
        value = npv(self.constant.sel(min_length=45))["npv"] / BILLION
        varied = value.sel(evolution=True, drop=True) - npv(self.control)["npv"] / BILLION
        return xr.Dataset({"identical": gain(value), "varied": varied})


def gain(values: xr.DataArray) -> xr.DataArray:
    """Subtracts the values without evolution from the values with evolution."""
    return values.sel(evolution=True, drop=True) - values.sel(evolution=False, drop=True)
