"""Sums up a stock's advice as one row of numbers: its late reference points, and how evolution changes them."""

import numpy as np
import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.confidence_intervals import ENDS, Numbers
from ibm.analysis.msy_estimate import MsyEstimate
from ibm.analysis.paired_differences import has_both_variants
from ibm.cautions.on_results import has_changing_control
from ibm.results.cell_lookup import finished
from ibm.results.read_settings_by_cell import mean_over

SIDES = {"without": False, "with": True}
COLUMNS = (
    *("first_year", "last_year", "replicates", "ssb_limit"),
    *(f"msy_{side}" for side in SIDES),
    *(f"msy_change_percent{end}" for end in ENDS),
    *(f"f_msy_{side}" for side in SIDES),
    *(f"f_msy_{change}{end}" for change in ("shift", "change_percent") for end in ENDS),
    *(f"f_precautionary_{side}" for side in SIDES),
    *(f"f_precautionary_shift{end}" for end in ENDS),
)


def late_by_side(advice: Advice) -> dict[str, xr.Dataset]:
    """Gives the late reference points "without" and "with" evolution, as far as the study has each."""
    if has_both_variants(advice.late):
        return {side: advice.late.sel(evolution=evolves) for side, evolves in SIDES.items()}
    return {side: advice.late for side, evolves in SIDES.items() if evolves == advice.cell.settings.evolution}


def late_reference_points(advice: Advice) -> dict[str, float]:
    """Gives a number for each of `COLUMNS`. It is NaN where the advice has no such figure, or leaves it out."""
    late = advice.late
    found = {name: late[name] for name in COLUMNS if name in late}
    found |= {"replicates": late["runs"], "ssb_limit": advice.points.attrs.get("ssb_limit", np.nan)}
    for side, points in late_by_side(advice).items():
        found |= {f"{name}_{side}": points[name] for name in ("msy", "f_msy", "f_precautionary") if name in points}
    numbers = {name: float(found.get(name, np.nan)) for name in COLUMNS}
    if has_both_variants(late) and late["msy"].notnull().all() and not has_changing_control(advice.runs).any():
        for name, change in zip(("msy", "f_msy"), 100 * _relative_shifts(advice).T, strict=True):
            if late[name].notnull().all():
                numbers |= {f"{name}_change_percent{end}": float(one) for end, one in zip(ENDS, change, strict=True)}
    return numbers


def _relative_shifts(advice: Advice) -> Numbers:
    """Gives [estimate and the ends of its interval, (MSY, F_MSY)], from the replicates that the advice rests on."""
    runs, late, over = advice.runs, advice.late, advice.over
    years = (runs["year"] >= late["first_year"]) & (runs["year"] <= late["last_year"])
    catch = mean_over(runs["catch"], years).sortby(over).sortby("evolution", ascending=False)
    whole = finished(runs).all([over, "evolution"]).values
    curves = catch.transpose("evolution", "replicate", over).values[:, whole]
    return MsyEstimate(catch[over].values.astype(float), curves).relative_shift()
