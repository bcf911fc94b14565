"""Declares the survey: the ages that it reports, the error of its index, and its sample of single fish."""

from typing import Self

from pydantic import model_validator

from ibm.biology.weight_and_newborns import OLDEST
from ibm.fishery.selectivity import Selectivity
from ibm.parameters.base import KeyMistake, Parameters, parameter
from ibm.parameters.yearly_values import SampleSize, Share

# Of the catchable individuals, in one year. A real survey hardly ever meets a fish twice, so the records of different
# years must come from different individuals, as far as possible.
LARGEST_SHARE = 0.25


class Survey(Parameters):
    """The survey sets the ages of `biomass`, `fbar` and `fbar_ices`, and the error of the index for Python rules. With
    `sample_size`, it also samples single fish in each recorded year, right after `maturation`. Sampling kills no fish.
    """

    biomass_from_age: int = parameter("Youngest age in `biomass`", "yr", 0, ge=0, le=OLDEST)
    fbar_from_age: int = parameter("Youngest age in `fbar`", "yr", ge=0, le=OLDEST)
    fbar_to_age: int = parameter("Oldest age in `fbar`", "yr", ge=0, le=OLDEST)
    index_sd: float = parameter("SD of the log error between `biomass` and the survey index", default=0.0, ge=0, le=3)
    sample_size: SampleSize = parameter("Fish that are caught and measured in a year", "fish", 0.0)
    selectivity: Selectivity | None = parameter("The gear. Without one, all fish are equally catchable", default=None)
    per_length_class: int | None = parameter(
        "Most fish of one length class that are aged and staged in a year. By default, all are", "fish", None, ge=1
    )
    length_class: float = parameter("Width of the classes of `per_length_class`", "cm", 1.0, ge=0.01, le=1e3)
    ageing_cv: Share = parameter("An age is read as age * (1 + Normal(0, this)), rounded, and at least 0", default=0.0)
    mature_as_immature: Share = parameter("Chance that a mature fish is staged as immature", default=0.0)
    immature_as_mature: Share = parameter("Chance that an immature fish is staged as mature", default=0.0)

    @property
    def largest_sample(self) -> int:
        return round(
            self.sample_size if isinstance(self.sample_size, float) else float(self.sample_size.max(initial=0))
        )

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.fbar_to_age < self.fbar_from_age:
            raise KeyMistake("fbar_to_age", "must not be below `fbar_from_age`.")
        return self
