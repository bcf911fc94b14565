"""Chooses the leading rules of a search, and writes a study that runs them with more replicates."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibm.analysis.harvest_rules import OBJECTIVES, rule_dimensions
from ibm.results.cell_lookup import as_written, study_of
from ibm.study.sweep import SCENARIO
from ibm.study.toml_writing import study_text, toml_value
from ibm.support.errors import UserError

RULES = 12  # for each combination of the other swept values
REPLICATES = 20


def leading_rules(found: xr.Dataset, *, rules: int = RULES) -> list[dict[str, int]]:
    """Gives the places of the best `rules` for each combination of the other swept keys, in the order of the sweep.

    Rules that gave exactly the same result, as when a trigger is never reached, count once. Under a limit on risk, half
    are taken from the Pareto front of value and lowest SSB, since more replicates will show that the best rules are
    riskier than they seem.
    """
    choices = rule_dimensions(found)
    shape = [found.sizes[name] for name in choices]
    score = found[OBJECTIVES[found.attrs["objective"]]].where(found["allowed"] | found["undecided"])
    scores, lows = (
        one.transpose(..., *choices).values.reshape(-1, np.prod(shape)) for one in (score, found["lowest_ssb"])
    )
    listed: set[int] = set()
    for values, lowest in zip(scores, lows, strict=True):
        distinct, first = np.unique(-values, return_index=True)
        ranked = first[np.isfinite(distinct)]
        safer = _safer(ranked, lowest, rules // 2) if "max_risk" in found.attrs else []
        listed.update(list(dict.fromkeys([*ranked[:1], *safer, *ranked]))[:rules])
    return [dict(zip(choices, map(int, np.unravel_index(i, shape)), strict=True)) for i in sorted(listed)]


def _safer(ranked: NDArray[Any], lowest: NDArray[Any], count: int) -> list[int]:
    """Picks from the rules that keep more SSB than every better rule, in ever wider steps down the ranking."""
    record = np.maximum.accumulate(lowest[ranked])
    front = ranked[1:][np.diff(record) > 0]
    return [int(front[round(rank) - 1]) for rank in np.geomspace(1, front.size, count)] if front.size else []


def shortlist_study(results: xr.Dataset, places: list[dict[str, int]]) -> str:
    """Writes the study of `results` again, with a scenario for each place, more replicates, and another seed."""
    if not places:
        raise UserError("No rule is within the limit on risk, so there is no shortlist. Sweep lower rates of fishing.")
    study = study_of(results)
    sweep: dict[str, list[Any]] = {}
    for name, labels in results.coords.items():
        if "key" in labels.attrs and name not in places[0]:
            sweep[labels.attrs["key"]] = [_swept_value(results, str(name), i) for i in range(labels.size)]
    if SCENARIO in sweep:
        raise UserError("A shortlist sweeps scenarios, and this study has other scenarios. Sweep their keys instead.")
    lines = [f"{toml_value(key)} = {toml_value(sweep[key])}" for key in study.sweep if key in sweep]
    lines += [f"{SCENARIO} = [", *(f"    {toml_value(_scenario(results, place))}," for place in places), "]"]
    document = study.document | {
        "sweep": {},
        "title": f"Shortlist: {study.title or study.name}"[:1000],
        "seed": (study.seed + 1) % 2**63,
        "replicates": max(REPLICATES, 2 * study.replicates),
    }
    heading = "A shortlist of harvest rules. Its seed is new, so that luck in the search does not carry over."
    return "\n".join([study_text(document, sources={}, heading=heading, whole=study.document), "[sweep]", *lines, ""])


def _swept_value(results: xr.Dataset, name: str, position: int) -> Any:
    study, labels = study_of(results), results[name]
    key, label = labels.attrs["key"], labels.values.ravel()[position].item()
    known = [str(one) for one in study.labels[key]] if isinstance(label, str) else study.labels[key]
    return study.sweep[key][known.index(label)]


def _scenario(results: xr.Dataset, place: dict[str, int]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, position in place.items():
        key, value = results[name].attrs["key"], _swept_value(results, name, position)
        keys |= value if key == SCENARIO else {key: value}
    name = ", ".join(_word(name, results[name].values[position].item()) for name, position in place.items())
    return {"name": name} | {key: value for key, value in keys.items() if key != "name"}


def _word(dimension: str, label: Any) -> str:
    if dimension == SCENARIO:
        return as_written(label)
    is_long = isinstance(label, int | float) and abs(label) >= 1e5
    text = np.format_float_scientific(label, trim="-", exp_digits=1).replace("+", "") if is_long else as_written(label)
    return f"{dimension}={text}"
