"""Presents the effect of fishing-induced evolution, which is the effect of evolution minus its effect at F = 0."""

import numpy as np
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS
from ibm.report.curve_drawing import capitalised
from ibm.report.number_formatting import of_case, short, with_interval
from ibm.report.shown_cases import Case
from ibm.report.sweep_labels import heading, labels_of, listed
from ibm.report.table import Table

# By measure: its name, the size of its unit, and the unit.
_MEASURES = {
    "ssb": ("SSB", 0.01, "%"),
    "biomass": ("biomass", 0.01, "%"),
    "a50": ("the age at which half are mature", 1.0, " years"),
    "age_at_maturation": ("the mean age of maturing fish", 1.0, " years"),
    "length_at_maturation": ("their mean length", 1.0, " cm"),
}
_DECIMALS = {"%": 1, " years": 2, " cm": 1}  # the laws are not known well enough for more
_IN_SENTENCE = ("ssb", "a50", "age_at_maturation")


def net_sentence(found: xr.Dataset, case: Case) -> str:
    fished, unfished = of_case(found, case), of_case(found, case, but=found.over).sel({found.over: 0})
    names = [
        name for name in _IN_SENTENCE if name in fished["measure"] and np.isfinite(fished["net"].sel(measure=name))
    ]
    if not names or fished[found.over] == 0:
        return ""
    nets = [f"{_MEASURES[name][0]} by {_net(fished, name)}" for name in names]
    whole, without = (listed([_effect(one, name) for name in names]) for one in (fished, unfished))
    return (
        f"At F = {float(fished[found.over]):g}, fishing-induced evolution changes {listed(nets)}. That is "
        f"the whole effect of evolution ({whole}), less its effect at F = 0 ({without})."
    )


def net_table(found: xr.Dataset, cases: list[Case]) -> Table:
    names = [str(name) for name in found["measure"].values]
    swept = [str(name) for name in found["net"].dims if name != "measure"]
    fished = [of_case(found, case) for case in cases if case.results[found.over] != 0]
    rows = [[*labels_of(one, swept), *(_net(one, name) for name in names)] for one in fished]
    titles = [capitalised(_MEASURES[name][0]) for name in names]
    return Table([*map(heading, swept), *titles], rows, "The impact of evolution, minus its impact at F = 0")


def _net(found: xr.Dataset, name: str) -> str:
    _, size, unit = _MEASURES[name]
    ends, least = [float(found[f"net{end}"].sel(measure=name)) for end in ENDS], 10.0 ** -_DECIMALS[unit]
    if all(abs(end / size) < least / 2 for end in ends):
        return f"under {least:g}{unit}"
    return with_interval(*ends, size=size, suffix=unit, decimals=_DECIMALS[unit])


def _effect(found: xr.Dataset, name: str) -> str:
    _, size, unit = _MEASURES[name]
    return short(found["effect"].sel(measure=name) / size, "+", decimals=_DECIMALS[unit]) + unit
