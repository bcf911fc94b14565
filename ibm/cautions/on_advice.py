"""Words the cautions on a best harvest rule and on reference points."""

from collections.abc import Iterator

import xarray as xr

from ibm.cautions.caution import Caution
from ibm.results.cell_lookup import describe_cells

_UNSETTLED = 0.1  # change in SSB, from the first half of the late period to the second


def start_of_rules_missing(has_start: xr.DataArray) -> Iterator[Caution]:
    if not has_start.all():
        yield Caution(
            "`genetic_change` is left out, since the selected years do not include the start of the rules. Give `hcr` "
            "all the years, and use `first_year` to say which year is the first to be judged."
        )


def too_few_replicates(replicates: int, needed: int | None, max_risk: float, figure: str) -> Caution:
    """Says that the figure is left out. `needed` is None if no number of replicates could show the risk."""
    remedy = f"Raise `replicates` to {needed:,}." if needed else "Allow a risk above 0."
    return Caution(
        f"{replicates:,} replicate{'s are' if replicates != 1 else ' is'} too few to show a risk of "
        f"{100 * max_risk:g}%, so {figure} is left out. {remedy}"
    )


def coarse_sweep(is_coarse: xr.DataArray, advised_step: xr.DataArray) -> Iterator[Caution]:
    if is_coarse.any():
        yield Caution(
            f"The swept values of F are over half of F_MSY apart{describe_cells(is_coarse.any('period'))}, so the "
            "range within 5% of MSY is left out. Sweep more finely around F_MSY, in steps of "
            f"{float(advised_step.where(is_coarse).min()):.1g}."
        )


def unsettled_stock(change: xr.DataArray, low: xr.DataArray, high: xr.DataArray) -> Iterator[Caution]:
    """Judges the relative change in SSB at F_MSY between the halves of the late period, given with its interval."""
    if (moving := (abs(change) > _UNSETTLED) & ~((low <= 0) & (high >= 0))).any():
        yield Caution(
            f"The stock is still changing in the late period{describe_cells(moving)}: at F_MSY, its SSB moves by "
            f"{float(abs(change).where(moving).max()):.0%} between the period's halves. The reference points hold "
            "only for those years. For later years, give the phase more `years`."
        )
