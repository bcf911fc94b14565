"""Measures the shift in the reaction norm from records of single fish, and what fishing gives in their cohorts."""

from dataclasses import dataclass

import xarray as xr

from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.maturation_shift import MidpointChange, genetic_change_by_cohort
from ibm.hindcast.trend_regression import Estimate
from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.summaries import by_sex, change_of
from ibm.stock.life_history import Life


@dataclass(frozen=True, eq=False)
class ShiftInRecords:
    """Holds the change in Lp50 from the first cohort that has an estimate to the last."""

    estimate: Estimate
    genes: MidpointChange  # by cohort
    at_usual_age: xr.Dataset  # the norms of those cohorts, at the age at which most fish mature

    @property
    def trend_line(self) -> tuple[float, float]:
        """Returns the ends of the line through the mean Lp50 at that age, which changes by the shift."""
        middle = float(self.at_usual_age["lp50"].mean())
        return middle - self.estimate.value / 2, middle + self.estimate.value / 2


def shift_in(norms: ReactionNorms, case: HindcastInputs, life: Life) -> ShiftInRecords | None:
    """Returns None if the records give no trend. `life` is the fit with a steady drift."""
    [(_, found)] = by_sex(norms.dataset)
    if (change := change_of(found)) is None:
        return None
    cohorts, maturing = range(change.first, change.last + 1), found["maturing"] * found["age"].isin(change.ages)
    estimate = Estimate(*change.total.tolist())
    genes = genetic_change_by_cohort(case, life, cohorts, float(found["age"].weighted(maturing).mean()))
    return ShiftInRecords(estimate, genes, found.sel(age=maturing.idxmax()).reindex(cohort=list(cohorts)))
