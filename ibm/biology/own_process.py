"""A process of the user's own, as a study declares it. `ibm.engine.own_process` runs it."""

import keyword
import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ibm.kernels.layout import TRAITS
from ibm.parameters.base import KeyMistake, Parameters, parameter
from ibm.readers.units import measures
from ibm.support.errors import did_you_mean
from ibm.user_function import UserFunction

BODY = ("age", "length", "weight", "mature", "male")  # what a process may read, beside the traits
# Each multiplier, and the process that uses it. `exposure` has a column for each fleet, which its fishery uses.
MULTIPLIERS = {"intake": "growth", "natural_risk": "natural_death", "fecundity": "spawning"}
_ON_EVERY_FISH = (*BODY, *MULTIPLIERS, "exposure", "uniform", "normal")
_OF_THE_ENGINE = ("alive", "genetic", "expressed", "gonad", "previous_length")


def exposure_to(fleet: str) -> str:
    return f'exposure["{fleet}"]'


class OwnProcess(Parameters):
    """A NumPy function that is called once a year, as `function(fish, stock, **arguments)`, on the living fish."""

    function: UserFunction = parameter("`file.py:name`, relative to the study file")
    after: str = parameter("The process of `order` that it follows")
    arguments: dict[str, Any] = parameter("Keyword arguments for the function", default={})
    states: dict[str, Annotated[float, Field(ge=-1e30, le=1e30)]] = parameter(
        "Further values for each fish, and what founders and newborns start with", default={}
    )
    traits: list[str] = parameter(
        "Further heritable traits, each with its `[trait.NAME]`", default=[], max_length=TRAITS
    )
    records: dict[str, Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,40}$")]] = parameter(
        'Further yearly variables that the function returns, and their units: "1" for none', default={}
    )
    totals: list[str] = parameter(
        "The records that are sums over the stock, and so 0 once it has died out. Those in `fish` need not be named",
        default=[],
    )
    averages: list[str] = parameter(
        "The records in `fish` or a unit of mass that are no sums, and so have no value once the stock has died out",
        default=[],
    )

    def is_total(self, record: str) -> bool:
        return record in self.totals or (measures(self.records[record]) == "fish" and record not in self.averages)

    @property
    def doubtful_records(self) -> list[str]:
        """Masses that may be of the stock or of a fish, so that their value without fish is unknown."""
        stated = {*self.totals, *self.averages}
        return [name for name, unit in self.records.items() if name not in stated and measures(unit) == "kg"]

    @model_validator(mode="after")
    def _has_usable_names(self) -> Self:
        check_names("states.{}", self.states)
        check_names("traits", self.traits)
        check_names("records.{}", self.records, taken=())
        for key, names in (("totals", self.totals), ("averages", self.averages)):
            for name in (name for name in names if name not in self.records):
                raise KeyMistake(key, f"{name!r} is not in `records`. {did_you_mean(name, self.records)}")
        for name in sorted({*self.totals} & {*self.averages}):
            raise KeyMistake("averages", f"{name!r} is in `totals` too. Keep it in one.")
        return self


def check_names(key: str, names: Iterable[str], taken: Iterable[str] = (*_ON_EVERY_FISH, *_OF_THE_ENGINE)) -> None:
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or keyword.iskeyword(name):
            raise KeyMistake(
                key.format(name),
                f"{name!r} is not a usable name: a letter, then up to 39 letters, digits or _; but no Python keyword.",
            )
        if name in taken:
            raise KeyMistake(key.format(name), f"every fish has '{name}' already. Choose another name.")
