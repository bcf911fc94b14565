"""The share of the catch at age that is landed, and the weights of the landed and the discarded fish."""

from dataclasses import replace

import numpy as np

from ibm.assessment.ages import on_ages
from ibm.assessment.cross_checks import is_a_slip, typical_ratio
from ibm.assessment.findings import Findings
from ibm.assessment.sheets import Sheet
from ibm.assessment.tables import Tables
from ibm.assessment.values import Values, mean_over_years, with_gaps_filled

_NEGLIGIBLE = 0.005  # a smaller share of discards is the rounding of two tables


def with_landings(tables: Tables, sheets: dict[str, Sheet], findings: Findings) -> Tables:
    """Returns the tables as they are, unless the sheets tell landings from discards."""
    grid = on_ages(sheets, tables.years, tables.ages, tables.plus_group, Findings(findings.table))
    share, keys = _landed_share(grid, sheets)
    if share is None or np.isnan(share).all():
        return tables
    source = " and ".join(sheets[key].name for key in keys)
    if is_a_slip(float(np.nanquantile(share, 0.9))) or (share < 0).any():
        findings.problem(f"by {source}, the landed share of the catch is impossible. Check their units.", "folder")
        raise findings.refusal()
    if not (share < 1 - _NEGLIGIBLE).any():
        return tables
    share = np.minimum(with_gaps_filled(share, mean_over_years(share)), 1)
    findings.notes.append(f"Yield is landings. The landed share of the catch is from {source}.")
    tables = replace(tables, landed_share=share, origin=tables.origin | {"landed_share": source})
    if (caught := tables.catch_weight) is None:
        return tables
    for key in (key for key in ("landings_weights", "discard_weights") if key in grid):
        if is_a_slip(ratio := typical_ratio(grid[key], caught)):
            problem = f"the weights in {sheets[key].name} are {ratio:.3g} times those of the catch. Check their unit."
            findings.problem(problem, key)
            raise findings.refusal()
    landed = _or_else(grid.get("landings_weights"), caught)
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = (caught - share * landed) / (1 - share)
    rest = np.where((share < 1 - _NEGLIGIBLE) & (rest > 0), rest, caught)
    return replace(tables, landed_weight=landed, discard_weight=_or_else(grid.get("discard_weights"), rest))


def _landed_share(grid: dict[str, Values], sheets: dict[str, Sheet]) -> tuple[Values | None, tuple[str, ...]]:
    """With the keys of the tables that it comes from. NaN where nothing was caught."""
    if "landed_share" in grid:
        return grid["landed_share"], ("landed_share",)
    catch, landings, discards = (grid.get(f"{kind}_numbers") for kind in ("catch", "landings", "discard"))
    if landings is not None:  # a year with neither landings nor discards has not been filled in
        is_empty = np.nansum(landings, axis=1) + (0 if discards is None else np.nansum(discards, axis=1)) == 0
        landings = np.where(is_empty[:, None], np.nan, landings)
    if landings is not None and catch is not None and sheets["catch_numbers"].name == sheets["landings_numbers"].name:
        catch = None  # the landings stand in for a table of the whole catch
    with np.errstate(invalid="ignore", divide="ignore"):
        if catch is not None and landings is not None:
            return _with_zeros(landings) / np.where(catch > 0, catch, np.nan), ("landings_numbers", "catch_numbers")
        if discards is not None and landings is not None:
            return landings / (landings + _with_zeros(discards)), ("landings_numbers", "discard_numbers")
        if discards is not None and catch is not None:
            share = 1 - _with_zeros(discards) / np.where(catch > 0, catch, np.nan)
            return share, ("discard_numbers", "catch_numbers")
    return None, ()


def _with_zeros(numbers: Values) -> Values:
    """An age that a year's row lacks has no fish. A year that has no row stays unknown."""
    return np.where(np.isnan(numbers).all(axis=1, keepdims=True), np.nan, np.nan_to_num(numbers))


def _or_else(values: Values | None, others: Values) -> Values:
    return others if values is None else np.where(np.isnan(values), others, values)
