"""Declares a process that the user writes in Python. `ibm.engine.call_own_processes` runs it."""

import keyword
import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ibm.kernels.constants import TRAITS
from ibm.parameters.base import KeyMistake, Parameters, parameter
from ibm.readers.units import measures
from ibm.support.errors import did_you_mean
from ibm.user_function import UserFunction

BODY = ("age", "length", "weight", "mature", "male")  # what a process may read, beside the traits
COUNT = "count"  # of real fish. With equal individuals, a state or a trait may take this name
# Each multiplier, and the process that uses it. `exposure` has a column for each fleet, which its fishery uses.
MULTIPLIERS = {"intake": "growth", "natural_risk": "natural_death", "fecundity": "spawning"}
_ON_EVERY_FISH = (*BODY, *MULTIPLIERS, "exposure", "uniform", "normal")
_OF_THE_ENGINE = ("alive", "genetic", "expressed", "gonad", "previous_length")


def exposure_to(fleet: str) -> str:
    return f'exposure["{fleet}"]'


class OwnProcess(Parameters):
    """The function is called once a year on the living fish, as `function(fish, stock, **arguments)`. `len(fish)` is
    the number of individuals, and `fish.count` holds the real fish of each, which the function cannot change.
    Setting a multiplier after the step that uses it is an error. A function that is cached with
    `functools` must depend only on its arguments. The function may write to a file, but not to a database. Arithmetic,
    comparisons and `sqrt` give the same bits on every processor, unlike NumPy's `exp` and `log`. A further trait has
    the unit "1", and follows the control as the built-in traits do. `record` adds its heritability and its selection
    differential.
    """

    function: UserFunction = parameter("`file.py:name`, relative to the study file")
    after: str = parameter("The process of `order` after which the function is called")
    arguments: dict[str, Any] = parameter("Keyword arguments for the function", default={})
    counts: bool = parameter(
        "Whether the function weights its sums and means by `fish.count`, as it must with `cohort_size`", default=False
    )
    states: dict[str, Annotated[float, Field(ge=-1e30, le=1e30)]] = parameter(
        "Further values for each fish, and what founders and newborns start with", default={}
    )
    traits: list[str] = parameter("Further traits, each with its `[trait.NAME]`", default=[], max_length=TRAITS)
    records: dict[str, Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,40}$")]] = parameter(
        'Further yearly variables that the function returns, and their units: "1" for none', default={}
    )
    totals: list[str] = parameter(
        "Records that are sums over the stock, and so 0 after extinction. Records in `fish` are so by default",
        default=[],
    )
    averages: list[str] = parameter(
        "Records in `fish` or a unit of mass that are not sums, and so have no value after extinction",
        default=[],
    )

    def is_total(self, record: str) -> bool:
        return record in self.totals or (measures(self.records[record]) == "fish" and record not in self.averages)

    @property
    def doubtful_records(self) -> list[str]:
        """Lists the masses that may be totals or averages, so that their value after extinction is unknown."""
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
