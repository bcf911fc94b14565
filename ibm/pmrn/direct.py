"""Estimates the reaction norms of one sex by the direct likelihood of the fish's maturity stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from ibm.analysis.confidence_intervals import Numbers, named_interval
from ibm.pmrn.direct_likelihood import Likelihood
from ibm.pmrn.direct_priors import unfitted_norms
from ibm.pmrn.grouped_fish import Index, grouped
from ibm.pmrn.jumps import jumps_in
from ibm.pmrn.mean_growth import mean_growth
from ibm.pmrn.method_result import MethodResult
from ibm.pmrn.penalised_fit import PenalisedFit
from ibm.pmrn.place_differences import differences_in
from ibm.support.errors import UserError

_MOST_ROUNDS, _SETTLED = 60, 0.1  # standard errors
_SOME_MATURE = 0.05  # the share of fish that must mature at an age, for its Lp50 to be given
_KNOWN = 0.1  # the largest standard error of a cohort's own fish, over the length at maturation, if it counts as known
_VARIES = 1e-6  # of a covariate's SD, above rounding errors
_FEWEST_FOR_A_TREND = 4  # known cohorts, and sampled years
# The logistic curve is checked only at the lengths that fish have. So the distance from the mean length to Lp50 may be
# wrong by this share (an SD), however many fish there are. It is calibrated on the engine's surveys.
_SHAPE_ERROR = 0.15
# The marginal mode is the less biased if all fish share one norm, and the joint mode if their norms differ much.
_TOWARDS_MARGINAL = 0.5


def direct(records: pd.DataFrame) -> MethodResult:
    fish = grouped(records)
    likelihood = Likelihood(fish, mean_growth(records[fish.group_of_row >= 0], fish.cohorts, fish.ages))
    fit = unfitted_norms(fish, likelihood.at)
    for _ in range(_MOST_ROUNDS):
        if fit.improve(likelihood) < _SETTLED:
            break
        likelihood.settle(fit.values)
    else:
        raise UserError("The direct method finds no stable fit to these records. Check their ages and maturity codes.")
    fit.allow_for_marginal_mode(likelihood, _TOWARDS_MARGINAL)
    fitted = np.where(fish.group_of_row >= 0, likelihood.chances(fit.values)[0][fish.group_of_row], np.nan)
    jumps, differences = list(jumps_in(fish, likelihood.at, fit)), list(differences_in(fish, likelihood.at, fit))
    return MethodResult(_FittedNorms(likelihood, fit).dataset(), fitted, jumps, differences)


@dataclass(frozen=True, eq=False)
class _FittedNorms:
    """Turns the fit into estimates with intervals, and leaves out those that the records cannot tell."""

    likelihood: Likelihood
    fit: PenalisedFit

    @cached_property
    def _information(self) -> Numbers:
        """Gives the Fisher information on the level of the norm, by [cohort, age] of the sampled fish."""
        fish, at = self.likelihood.fish, self.likelihood.at
        chance, slopes = self.likelihood.chances(self.fit.values)
        of_group = fish.examined * slopes[:, at.offset].sum(axis=1) ** 2 / (chance * (1 - chance))
        summed = np.bincount(at.midpoint[fish.cohort, fish.age], of_group, at.midpoint.size)
        return np.asarray(summed, float).reshape(at.midpoint.shape)

    def dataset(self) -> xr.Dataset:
        fish, at, values = self.likelihood.fish, self.likelihood.at, self.fit.values
        maturing = self._information.sum(axis=1) @ self.likelihood.maturing(values)
        maturing /= maturing.sum()
        has_norm = (maturing >= _SOME_MATURE) & self._information.any(axis=0)
        is_known = self._information @ has_norm > (_KNOWN * fish.typical_length) ** -2
        # A cohort that was seen only long before or after its maturation would have much leverage on the trend.
        usual_age, years = fish.ages[(maturing * has_norm).argmax()], fish.samples["year"]
        is_known &= np.isin(fish.cohorts + usual_age, range(years.min() - 1, years.max() + 2))
        is_spanned = (is_known.cumsum() > 0) & (is_known[::-1].cumsum()[::-1] > 0)
        is_given = (has_norm[:, None] & is_spanned).ravel()

        def on_grid(estimates: Numbers) -> list[tuple[tuple[str, str], Numbers]]:
            return [
                (("age", "cohort"), one.reshape(len(fish.ages), -1)) for one in np.where(is_given, estimates, np.nan)
            ]

        trends = np.full((3, len(fish.ages) + 1), np.nan)  # at each age, and last over all ages
        if min(is_known.sum(), years.nunique()) >= _FEWEST_FOR_A_TREND:
            centred = np.where(is_spanned, fish.cohorts - fish.cohorts[is_spanned].mean(), 0)
            of_ages = np.vstack([np.eye(len(fish.ages)), maturing * has_norm / (maturing @ has_norm)])
            slopes = sparse.kron(of_ages, [centred / (centred @ centred)]) @ self._rows(at.midpoint.T)
            trends = np.where([*has_norm, True], self._interval(slopes), np.nan)
        variables = {
            **named_interval("lp50", on_grid(self._interval(self._rows(at.midpoint.T)))),
            **named_interval("width", on_grid(np.exp(self._interval(self._rows(at.log_width.T))))),
            **named_interval("trend", trends[:, -1]),
            **named_interval("trend_at_age", (("age", one) for one in trends[:, :-1])),
            "maturing": ("age", maturing),
            "resting": np.average(expit(values[at.resting]), weights=fish.samples["count"]),
            "misstaged": expit(values[at.misstaged].item()),
        }
        if covariate := fish.covariate:
            for name, place, part in (
                ("", at.yearly_effect, covariate.yearly),
                ("_within", at.own_effect, covariate.own),
            ):
                effect = np.where(
                    part.std() > _VARIES * covariate.sd, self._interval(self._rows(place)).ravel(), np.nan
                )
                variables |= named_interval(f"covariate_effect{name}", effect)
        return xr.Dataset(variables, {"age": fish.ages, "cohort": fish.cohorts})

    def _rows(self, places: Index) -> sparse.csr_array:
        return sparse.eye_array(self.likelihood.at.count, format="csr")[places.ravel()]

    def _interval(self, contrasts: sparse.csr_array) -> NDArray[np.float64]:
        """Gives `contrasts @ values` and the ends of its 95% interval, as three rows."""
        midpoints, values = self.likelihood.at.midpoint, self.fit.values
        distance = np.zeros(len(values))
        distance[midpoints] = values[midpoints] - self.likelihood.growth.length
        error = np.hypot(self.fit.errors(contrasts), _SHAPE_ERROR * (contrasts @ distance))
        return np.asarray(contrasts @ values + 1.96 * np.outer([0, -1, 1], error))
