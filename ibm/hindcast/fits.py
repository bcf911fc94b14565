"""The fits of a history. Each starts from the one before, and is kept as soon as it is done.

Growth is fitted to the weights alone, and maturation to the ogives alone, so growth cannot bend to follow an ogive.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from pydantic import TypeAdapter, ValidationError

from ibm.hindcast.case import Case
from ibm.hindcast.folder import KEPT
from ibm.hindcast.ogives import has_evidence, has_ogives
from ibm.stock.cohort_model import Steady
from ibm.stock.fitting import GEAR, NORM, Fit, body_of, fit, fit_steady, of_growth, of_maturity
from ibm.stock.life_history import Life
from ibm.stock.study_draft import longest_life
from ibm.support.folder_claim import ClaimedFolder


@dataclass(frozen=True)
class Fits:
    """Each is made when it is first asked for."""

    case: Case
    folder: ClaimedFolder | None = None  # which keeps the finished ones
    say: Callable[[str], None] = lambda text: None

    @cached_property
    def drifting(self) -> Fit:
        """The fit whose reaction norm moves steadily, for no stated reason."""
        return self._fit("a steady drift", self._steady, "pmrn_spread", *["drift"] * has_evidence(self.case.seen))

    @cached_property
    def plastic(self) -> Fit:
        start = replace(self.drifting.life, drift=0.0)
        return self._fit("plasticity alone", lambda: start, "pmrn_spread", *self._driven)

    @cached_property
    def evolving(self) -> Fit:
        """The spread of the intercept is held, so that the plausible heritabilities bound the genetic variance."""
        start = replace(self.drifting.life, drift=0.0, evolves=True)
        return self._fit("evolution", lambda: start, *["heritability"] * has_ogives(self.case.seen), *self._driven)

    def of(self, evolution: bool) -> Fit:
        return self.evolving if evolution else self.plastic

    @property
    def _driven(self) -> list[str]:
        return ["driver_on_maturation"] * bool(self.case.drivers)

    def _steady(self) -> Life:
        stock, means = self.case.stock, self.case.means
        fishery = stock.fishery.model_copy(update={"f": None})
        steady = Steady.of(means, fishery, stock.length_weight.in_kg, stock.variation, longest_life(stock, means))
        life = replace(fit_steady(steady, fishery).life, good_years=(0.0,) * len(self.case.seen.years))
        return self._fit_growth(life).life

    def _fit_growth(self, start: Life) -> Fit:
        case = self.case
        gear = [key for key in GEAR if key == "f" or getattr(case.stock.fishery, key) is None]
        free = [*body_of(case.history), *gear, "usual_growth", "good_years", *["driver_on_growth"] * bool(case.drivers)]
        return fit(case.history, start, free, [of_growth])

    def _fit(self, name: str, start: Callable[[], Life], *also: str) -> Fit:
        history, file = self.case.history, f"{KEPT}/{name.replace(' ', '-')}.json"
        with suppress(ValidationError):  # the fit is not yet saved, or its file is damaged
            found = TypeAdapter(Fit).validate_json(self.folder.read(file) if self.folder else "")
            self.say(f"The fit with {name} is already done.")
            return found
        self.say(f"Fitting with {name}.")
        growth = self._fit_growth(fit(history, start(), [*NORM, *also], [of_maturity]).life)
        norm = fit(history, growth.life, [*NORM, *also], [of_maturity])
        found = Fit(norm.life, growth.at_bounds | norm.at_bounds)
        if self.folder:
            self.folder.write(file, json.dumps(asdict(found)))
        return found
