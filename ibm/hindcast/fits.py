"""The fits of a history. Each starts from the one before, and is kept as soon as it is done."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

from ibm.files import write_whole
from ibm.hindcast.case import Case
from ibm.hindcast.evidence import Evidence, has_evidence, has_ogives, weigh
from ibm.stock.draft import longest_life
from ibm.stock.fitting import GEAR, Fit, body_of, fit, fit_steady
from ibm.stock.life import Life
from ibm.stock.replay import Steady

_STEPS_TO_A_LINE = 5


@dataclass(frozen=True)
class Fits:
    """Each is made when it is first asked for."""

    case: Case
    kept: Path | None = None  # a folder for the finished ones
    say: Callable[[str], None] = lambda text: None

    @cached_property
    def plastic(self) -> Fit:
        return self._fit("plasticity alone", self._steady)

    @cached_property
    def evolving(self) -> Fit:
        start = replace(self.plastic.life, evolves=True)
        return self._fit("evolution", lambda: start, *["heritability"] * has_ogives(self.case.history))

    @cached_property
    def drifting(self) -> Fit:
        """Plastic, with a reaction norm that moves steadily for no stated reason."""
        start = self.plastic.life
        return self._fit("a steady drift", lambda: start, "drift")

    @cached_property
    def evidence(self) -> Evidence | None:
        history = self.case.history
        return weigh(history, self.plastic.life, self.evolving.life) if has_evidence(history) else None

    @property
    def needs_evolution(self) -> bool | None:
        return self.evidence.needs_evolution if self.evidence else None

    def of(self, evolution: bool) -> Fit:
        return self.evolving if evolution else self.plastic

    def _steady(self) -> Life:
        stock, means = self.case.stock, self.case.means
        fishery = stock.fishery.model_copy(update={"f": None})
        steady = Steady.of(means, fishery, stock.length_weight.in_kg, stock.variation, longest_life(stock, means))
        return replace(fit_steady(steady, fishery).life, good_years=(0.0,) * len(self.case.seen.years))

    def _fit(self, name: str, start: Callable[[], Life], *also: str) -> Fit:
        case, path = self.case, self.kept and self.kept / f"{name.replace(' ', '-')}.json"
        if path and (found := _load(path)):
            self.say(f"The fit with {name} is already done.")
            return found
        gear = [key for key in GEAR if key == "f" or getattr(case.stock.fishery, key) is None]
        free = [*body_of(case.history), *gear, "pmrn_spread", "crowding", *also]
        free += ["driver_on_growth", "driver_on_maturation"] if case.driver is not None else []
        self.say(f"Fitting with {name}.")
        found = fit(case.history, start(), free, self._count)
        if path:
            write_whole(path, json.dumps(asdict(found)).encode())
        return found

    def _count(self, step: int) -> None:
        if step % _STEPS_TO_A_LINE == 0:
            self.say(f"  {step} steps")


def _load(path: Path) -> Fit | None:
    try:
        kept = json.loads(path.read_text("utf-8"))
        return Fit(Life(**kept["life"] | {"good_years": tuple(kept["life"]["good_years"])}), kept["at_bounds"])
    except (OSError, ValueError, KeyError, TypeError):  # not yet made, or damaged
        return None
