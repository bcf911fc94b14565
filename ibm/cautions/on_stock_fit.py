"""Judges how well the stock that `ibm stock` fitted matches its data. A poor match is also a caution."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibm.cautions.caution import Caution

# An error beyond these is called poor.
_RELATIVE_ERROR = {"length": 0.05, "weight": 0.15, "m": 0.25}
_MATURITY_ERROR, _F_ERROR, _TOTAL_RATIO = 0.05, 0.2, 1.25
# A trait that moves without fishing matters if it passes both: genetic SDs, and a share of what fishing does to it.
_SLIGHT, _SHARE_OF_EFFECT = 0.1, 0.25
_UNEXPLAINED = 0.2  # of the highest F at age
_AT_AGE = {"length": "Length", "weight": "Weight", "maturity": "Maturity", "m": "M", "f": "F"}
_POOR = " (POOR)"


def verdict_on_stock(
    at_age: pd.DataFrame, totals: pd.DataFrame, traits: pd.DataFrame, years: int, steady_totals: dict[str, float]
) -> tuple[list[str], list[Caution]]:
    """Returns the verdict as sentences, and the cautions that must go with every later result.

    The tables are those of `StartingStock`, and the traits evolved for so many `years`. `steady_totals` are the totals
    that the data's mean recruits, F and M would give if they held for ever.
    """
    judged = [*_at_age(at_age), *_totals(totals, steady_totals)]
    on_traits, is_evolving = _equilibrium(traits, years)
    cautions = [Caution(f"The stock was fitted badly. {line}") for line, is_poor in judged if is_poor]
    return [*(line for line, _ in judged), on_traits], cautions + [Caution(on_traits)] * is_evolving


def _at_age(table: pd.DataFrame) -> Iterator[tuple[str, bool]]:
    """Yields a sentence on each quantity at age that the data give, and whether its fit is poor.

    A root mean square error is poor above 5% in length, 15% in weight, 0.05 in maturity, 25% in M, or a fifth of the
    highest F.
    """
    for name in (name for name in _AT_AGE if name in table):
        residuals, style = table[f"simulated_{name}"] - table[name], ".2f"
        if name in _RELATIVE_ERROR:
            residuals, limit, style = residuals / table[name], _RELATIVE_ERROR[name], ".1%"
        else:
            limit = _MATURITY_ERROR if name == "maturity" else _F_ERROR * table[name].max()
        if name == "m":
            residuals = residuals.where(table[name] > 0, 0)
        if (reached := residuals[np.isfinite(residuals)]).empty:
            yield f"{_AT_AGE[name]} at age: no simulated fish lived to these ages{_POOR}.", True
            continue
        typical, worst = float(np.sqrt((reached**2).mean())), reached.abs().idxmax()
        is_poor = bool(typical > limit)
        line = f"{_AT_AGE[name]} at age: the root mean square error is {typical:{style}}{_POOR * is_poor}; "
        line += f"the worst is at age {worst}, {reached[worst]:+{style}}."
        if unreached := ", ".join(map(str, table[name].dropna().index.difference(reached.index))):
            line += f" Too few simulated fish reached age {unreached} to compare."
        yield line, is_poor


def _totals(table: pd.DataFrame, steady: dict[str, float]) -> Iterator[tuple[str, bool]]:
    """Yields the sentences on the totals, and whether each fit is poor. Recruits match by construction.

    A total is poor only if it differs by over a factor of 1.25 both from the data and from the steady stock that the
    data's means give. A rising or falling stock has other means than a steady one, which is no fault of the fit.
    Without tables of F there is no such steady stock, and the data alone decide.
    """
    ratios = table.ratio.drop("recruits").dropna()
    if ratios.empty:
        yield "Biomass is not checked: give `assessment.ssb`, `.biomass` or `.catch`.", False
    elif not _is_far(ratios) or not steady:
        yield f"Totals: {_differences(ratios)}{_POOR * _is_far(ratios)}.", _is_far(ratios)
    else:
        held = pd.Series(steady).reindex(ratios.index).fillna(table.given)
        of_fit, of_data = table.simulated[ratios.index] / held, _differences(held / table.given[ratios.index])
        because = f"If the data's own mean recruits, F and M held for ever, they would give {of_data}"
        yield f"Totals: {_differences(ratios)}. {because}, since the stock was not steady in these years.", False
        yield f"Totals beside that steady stock: {_differences(of_fit)}{_POOR * _is_far(of_fit)}.", _is_far(of_fit)


def _is_far(ratios: pd.Series) -> bool:
    return not ratios.between(1 / _TOTAL_RATIO, _TOTAL_RATIO).all()


def _differences(ratios: pd.Series) -> str:
    return ", ".join(f"{'SSB' if name == 'ssb' else name} {ratio - 1:+.0%}" for name, ratio in ratios.items())


def _equilibrium(traits: pd.DataFrame, years: int) -> tuple[str, bool]:
    """Returns a sentence on the traits of the unfished stock, and whether any of them clearly evolves.

    A trait does if its change exceeds 0.1 genetic SD, two standard errors, and a quarter of what fishing causes.
    """
    if traits.unfished_change.isna().any():
        return "Evolutionary equilibrium is not checked: the unfished stock died out.", False
    drift, effect = traits.unfished_change.abs(), (traits.fished_change - traits.unfished_change).abs().fillna(0)
    moving = traits[(drift > _SLIGHT) & (drift > 2 * traits.unfished_error) & (drift > _SHARE_OF_EFFECT * effect)]
    if moving.empty:
        return (
            f"Without fishing the traits are nearly steady: in {years} years none moves by over {drift.max():.2f} "
            "genetic SD. For growth and the GSI that is by assumption, and for maturation it may only mean weak "
            "selection."
        ), False
    moves = ", ".join(f"{name} by {change:+.2f}" for name, change in moving.unfished_change.items())
    return (
        f"The traits are NOT at evolutionary equilibrium without fishing: {years} unfished years move {moves} genetic "
        "SD, which is over a quarter of what fishing does. So not all of the effect of evolution is due to fishing: "
        "compare it with a run at F = 0."
    ), True


def on_a_new_gear(
    fleet: str, ages: NDArray[np.int64], f: NDArray[np.float64], selected: NDArray[np.float64]
) -> Caution | None:
    """Returns the caution for a study whose fitted gear is replaced, if length does not explain F at age.

    That is so if the gear alone, which selects the share `selected` of each age, misses some age's F by over a fifth of
    the highest F. A new gear would then change more than the selection by length.
    """
    unexplained = abs(selected / selected.max() - f / max(f.max(), 1e-300))
    if unexplained[worst := unexplained.argmax()] > _UNEXPLAINED:
        return Caution(
            "A new gear has replaced the fitted gear, so the pattern of F is no longer the assessment's. Length does "
            f"not explain that pattern: age {ages[worst]} meets {f[worst] / f.max():.0%} of the highest F, and the "
            f"fitted gear alone gives it {selected[worst] / selected.max():.0%}. If that is because of where the fish "
            f"are, give the values of `{fleet}.selectivity.correction` as `{fleet}.availability`."
        )
    return None
