"""Fits the life history to a stock's yearly tables. Each fit is saved as soon as it is done.

Growth is fitted to the weights alone, and maturation to the ogives alone, so growth cannot bend to follow an ogive.
The weights give growth, its slowing, the length at birth, the GSI, the size of the plus group and each year's growth.
The mean F at age gives the gear, and the catch weights give the condition of the catch. The ogives give the reaction
norm's intercept, slope and width, and the spread of the intercept, up to that of [variation]. The search follows the
expected course of 32 evenly spread fish in each cohort.

With records of single fish, the weights are those of the records' lengths, and maturity at length is fitted beside the
ogives.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from pydantic import TypeAdapter, ValidationError

from ibm.hindcast.find_usable_ogive_years import has_evidence
from ibm.hindcast.inputs import HindcastInputs
from ibm.hindcast.maturity_at_length import MaturityAtLength
from ibm.hindcast.open_or_resume_folder import KEPT
from ibm.stock.cohort_model import SteadyModel
from ibm.stock.life_history import Life
from ibm.stock.life_history_fit import (
    GEAR,
    NORM,
    LifeFit,
    Residuals,
    body_of,
    fit,
    fit_steady,
    growth_residuals,
    maturity_residuals,
)
from ibm.stock.study_draft import longest_life
from ibm.support.folder_claim import ClaimedFolder


@dataclass(frozen=True)
class HistoryFits:
    """Makes each of the three fits when it is first asked for. The other two start from that with a drift."""

    case: HindcastInputs
    folder: ClaimedFolder | None = None  # which keeps the finished ones
    say: Callable[[str], None] = lambda text: None

    @cached_property
    def drifting(self) -> LifeFit:
        """Returns the fit whose reaction norm moves steadily, for no stated reason."""
        drifts = has_evidence(self.case.seen) or self.case.records is not None
        return self._fit("a steady drift", self._steady, "pmrn_spread", *["drift"] * drifts)

    @cached_property
    def plastic(self) -> LifeFit:
        """Returns the fit with plasticity alone, whose reaction norm moves only with the driver."""
        start = replace(self.drifting.life, drift=0.0)
        return self._fit("plasticity alone", lambda: start, "pmrn_spread", *self._driven)

    @cached_property
    def evolving(self) -> LifeFit:
        """Returns the fit with evolution, which also estimates the heritability if the course of maturity is measured.

        The spread of the intercept is held, so that the plausible heritabilities bound the genetic variance.
        """
        start = replace(self.drifting.life, drift=0.0, evolves=True)
        return self._fit("evolution", lambda: start, *["heritability"] * self.case.shows_heritability, *self._driven)

    def of(self, evolution: bool) -> LifeFit:
        return self.evolving if evolution else self.plastic

    @property
    def _driven(self) -> list[str]:
        return ["driver_on_maturation"] * bool(self.case.drivers)

    @cached_property
    def at_length(self) -> MaturityAtLength | None:
        records = self.case.staged_records
        return MaturityAtLength.of(records, self.case.history) if records else None

    @property
    def _maturity(self) -> list[Residuals]:
        return [maturity_residuals, *([self.at_length.residuals] if self.at_length else [])]

    def _steady(self) -> Life:
        stock, means = self.case.stock, self.case.fitted_means
        fishery = stock.fishery.model_copy(update={"f": None})
        steady = SteadyModel.of(means, fishery, stock.length_weight.in_kg, stock.variation, longest_life(stock, means))
        life = replace(fit_steady(steady, fishery).life, good_years=(0.0,) * len(self.case.seen.years))
        return self._fit_growth(life).life

    def _fit_growth(self, start: Life) -> LifeFit:
        case = self.case
        gear = [key for key in GEAR if key == "f" or getattr(case.stock.fishery, key) is None]
        free = [*body_of(case.history), *gear, "usual_growth", "good_years", *["driver_on_growth"] * bool(case.drivers)]
        return fit(case.history, start, free, [growth_residuals])

    def _fit(self, name: str, start: Callable[[], Life], *also: str) -> LifeFit:
        """Fits maturation, then growth, then maturation again, with the fields `also` free beside the reaction norm."""
        history, file = self.case.history, f"{KEPT}/{name.replace(' ', '-')}.json"
        with suppress(ValidationError):  # the fit is not yet saved, or its file is damaged
            found = TypeAdapter(LifeFit).validate_json(self.folder.read(file) if self.folder else "")
            self.say(f"The fit with {name} is already done.")
            return found
        self.say(f"Fitting with {name}.")
        growth = self._fit_growth(fit(history, start(), [*NORM, *also], self._maturity).life)
        norm = fit(history, growth.life, [*NORM, *also], self._maturity)
        found = LifeFit(norm.life, growth.at_bounds | norm.at_bounds)
        if self.folder:
            self.folder.write(file, json.dumps(asdict(found)))
        return found
