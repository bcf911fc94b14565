"""The comparison in words."""

import numpy as np
import pandas as pd

from ibm.stock.comparison import Comparison

# A miss beyond these is called poor.
_RELATIVE_MISS = {"length": 0.05, "weight": 0.15, "m": 0.25}
_MATURITY_MISS, _F_MISS, _TOTAL_RATIO = 0.05, 0.2, 1.25
# A trait that moves without fishing matters if it passes both: genetic SDs, and a share of what fishing does to it.
_SLIGHT, _SHARE_OF_EFFECT = 0.1, 0.25
_UNSETTLED = "The traits are NOT at evolutionary equilibrium"
_NAMES = {"m": "M", "f": "F", "ssb": "SSB"}


def verdict(comparison: Comparison) -> list[str]:
    return [
        *_at_age(comparison.at_age),
        *_totals(comparison.totals, comparison.steady_totals),
        _equilibrium(comparison),
    ]


def cautions_among(lines: list[str]) -> list[str]:
    """Those of a verdict that must go with every later result."""
    poor = [f"The stock was fitted badly. {line}" for line in lines if _judged(True) in line]
    return [*poor, *(line for line in lines if line.startswith(_UNSETTLED))]


def _judged(is_poor: bool) -> str:
    return " (POOR)" if is_poor else ""


def _at_age(table: pd.DataFrame) -> list[str]:
    lines = []
    for name in (name for name in table if not name.startswith("simulated")):
        misses, style = table[f"simulated_{name}"] - table[name], ".2f"
        if name in _RELATIVE_MISS:
            misses, limit, style = misses / table[name], _RELATIVE_MISS[name], ".1%"
        else:
            limit = _MATURITY_MISS if name == "maturity" else _F_MISS * table[name].max()
        if name == "m":
            misses = misses.where(table[name] > 0, 0)
        label, reached = _NAMES.get(name, name.capitalize()), misses[np.isfinite(misses)]
        if reached.empty:
            lines.append(f"{label} at age: no simulated fish lived to these ages (POOR).")
            continue
        typical, worst = float(np.sqrt((reached**2).mean())), reached.abs().idxmax()
        unreached = ", ".join(map(str, table[name].dropna().index.difference(reached.index)))
        lines.append(
            f"{label} at age: the root mean square miss is {typical:{style}}{_judged(typical > limit)}; "
            f"the worst is at age {worst}, {reached[worst]:+{style}}."
            + (f" Too few simulated fish reached age {unreached} to compare." if unreached else "")
        )
    return lines


def _totals(table: pd.DataFrame, steady: dict[str, float]) -> list[str]:
    """A stock that was rising or falling has other means than a steady one, which is no fault of the fit."""
    ratios = table.ratio.drop("recruits").dropna()
    if ratios.empty:
        return ["Biomass is not checked: give `assessment.ssb`, `.biomass` or `.catch`."]
    if not _is_far(ratios) or not steady:
        return [f"Totals: {_misses(ratios)}{_judged(_is_far(ratios))}."]
    held = pd.Series(steady).reindex(ratios.index).fillna(table.given)
    of_fit = table.simulated[ratios.index] / held
    return [
        f"Totals: {_misses(ratios)}. If the data's own mean recruits, F and M held for ever, they would give "
        f"{_misses(held / table.given[ratios.index])}, since the stock was not steady in these years.",
        f"Totals beside that steady stock: {_misses(of_fit)}{_judged(_is_far(of_fit))}.",
    ]


def _is_far(ratios: pd.Series) -> bool:
    return not ratios.between(1 / _TOTAL_RATIO, _TOTAL_RATIO).all()


def _misses(ratios: pd.Series) -> str:
    return ", ".join(f"{_NAMES.get(name, name)} {ratio - 1:+.0%}" for name, ratio in ratios.items())


def _equilibrium(comparison: Comparison) -> str:
    traits, years = comparison.traits, comparison.years
    if traits.unfished_change.isna().any():
        return "Evolutionary equilibrium is not checked: the unfished stock died out."
    drift, effect = traits.unfished_change.abs(), (traits.fished_change - traits.unfished_change).abs().fillna(0)
    moving = traits[(drift > _SLIGHT) & (drift > 2 * traits.unfished_error) & (drift > _SHARE_OF_EFFECT * effect)]
    if moving.empty:
        return (
            f"Without fishing the traits are nearly steady: in {years} years none moves by over {drift.max():.2f} "
            "genetic SD. For growth and the GSI that is by assumption, and for maturation it may only mean weak "
            "selection."
        )
    moves = ", ".join(f"{name} by {change:+.2f}" for name, change in moving.unfished_change.items())
    return (
        f"{_UNSETTLED} without fishing: {years} unfished years move {moves} genetic "
        "SD. So evolution on minus off is not all due to fishing: compare it with a run at F = 0."
    )
