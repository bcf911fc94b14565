"""Declares spawning, and the stock-recruitment laws that turn spawners into recruits."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import model_validator

from ibm import kernels
from ibm.biology.law_base import FeelsTemperature, Law
from ibm.parameters.age_tables import FactorAtAge, ShareAtAge
from ibm.parameters.base import KeyMistake, Parameters, parameter
from ibm.parameters.yearly_values import Autocorrelation, Factor, Number, Temperature

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call


class Spawning(Parameters):
    """Each newborn's parents are drawn, with replacement, in proportion to gonad * (W / reference_weight)^exponent. A
    fish counts towards the SSB, the spawners, the eggs and the parents with the weight exp(-f_before * F - m_before *
    M), times any `correction`. F and M are those that come after `spawning` in `order`. `min_spawners` applies from the
    first year, so it needs founders that are old enough to spawn.
    """

    eggs_per_kg: float = parameter("Eggs in a kg of a mother's gonad", "1/kg", gt=0, le=1e15)
    min_spawners: float = parameter("With fewer mature fish, the stock is extinct", "fish", 0.0, ge=0, le=1e18)
    f_before: ShareAtAge = parameter("Share of F before spawning", default=0.0, validate_default=True)
    m_before: ShareAtAge = parameter("Share of M before spawning", default=0.0, validate_default=True)
    correction: FactorAtAge | None = parameter(
        "Multiplies a mature fish's contribution, to put SSB on an assessment's scale", default=None
    )
    ssb_of: Literal["all", "females"] = parameter(
        "The mature fish that the SSB counts, for records, rules and recruitment alike", default="all"
    )
    maternal_exponent: float = parameter(
        "Large mothers leave more recruits for each kg of gonad: S is multiplied by the mothers' "
        "(W / reference_weight)^this, averaged by gonad",
        default=0.0,
        ge=-3,
        le=3,
    )
    paternal_exponent: float = parameter("Extra paternity of large males, as an exponent", default=0.0, ge=-3, le=3)
    reference_weight: float | None = parameter(
        "A mother of this weight has the recruitment curve as stated", "kg", None, ge=1e-6, le=1e4
    )

    @model_validator(mode="after")
    def _has_its_reference(self) -> Self:
        if self.maternal_exponent and self.reference_weight is None:
            raise KeyMistake("maternal_exponent", "needs `spawning.reference_weight`, a typical mother's weight in kg.")
        return self

    @property
    def favours_size(self) -> bool:
        return bool(self.maternal_exponent or self.paternal_exponent)

    def roles(self, sexes: int) -> int:
        """Counts the sets of weights by which parents are drawn: one for all, or one each for mothers and fathers."""
        return 2 if self.favours_size else sexes

    def shares(self, sexes: int) -> dict[str, Any]:
        exponents = [self.maternal_exponent, self.paternal_exponent]
        return {"sexes": sexes, "exponents": exponents, "reference_weight": self.reference_weight or 1.0}


class Recruitment(Law):
    """The law gives the recruits R, which are then multiplied by exp(Normal(-year_sd^2 / 2, year_sd)). Recruits are
    recorded in the year of spawning.
    """

    variant_key: ClassVar[str] = "law"

    year_sd: float = parameter("SD of the log of the year's recruitment", default=0.0, ge=0, le=3)
    autocorrelation: Autocorrelation = parameter("Lag-1 autocorrelation of that log", default=0.0)

    @property
    def follows_ssb(self) -> bool:
        return isinstance(self, Curve) and self.spawn == "ssb"

    def recruit(self, survival: float) -> "Call":
        raise NotImplementedError

    def _noise(self) -> dict[str, float]:
        return {"year_sd": self.year_sd, "autocorrelation": self.autocorrelation}


class Curve(FeelsTemperature):
    spawn: Literal["eggs", "ssb"] = parameter("S is the number of eggs, or the SSB in kg")
    alpha: Factor = parameter("Recruits per unit of S, when S is small", "fish/S")
    beta: float = parameter("Strength of density dependence", "1/S", ge=0, le=1e12)
    depensation: float = parameter("Allee effect: R is multiplied by S / (S + this)", "S", 0.0, ge=0, le=1e30)
    environment: Factor = parameter("Multiplies R, as in a better or a poorer regime", default=1.0)
    temperature: Temperature = parameter("T, or any other driver", "degC", 0.0)
    temperature_effect: float = parameter("R is multiplied by exp(this * T)", "1/degC", 0.0, ge=-10, le=10)

    def _curve(self) -> dict[str, Any]:
        return {
            "alpha": self.alpha * self.environment,
            "beta": self.beta,
            "depensation": self.depensation,
            "from_eggs": self.spawn == "eggs",
            "log_environment": self.warmth,
        }


class BevertonHolt(Curve, Recruitment):
    """R = alpha * S / (1 + beta * S)."""

    law: Literal["beverton_holt"] = "beverton_holt"

    def recruit(self, survival: float) -> "Call":
        return kernels.recruitment.recruit_by_beverton_holt(**self._curve(), **self._noise(), survival=survival)


class Ricker(Curve, Recruitment):
    """R = alpha * S * exp(-beta * S)."""

    law: Literal["ricker"] = "ricker"

    def recruit(self, survival: float) -> "Call":
        return kernels.recruitment.recruit_by_ricker(**self._curve(), **self._noise(), survival=survival)


class Segmented(Curve, Recruitment):
    """R = alpha * min(S, 1 / beta). This is a segmented regression (hockey stick), with its breakpoint at 1 / beta."""

    law: Literal["segmented"] = "segmented"

    def recruit(self, survival: float) -> "Call":
        return kernels.recruitment.recruit_by_segments(**self._curve(), **self._noise(), survival=survival)


class ObservedRecruitment(Recruitment):
    """R is given for each year, and applies as long as there are parents."""

    law: Literal["observed"] = "observed"
    recruits: Number = parameter("Recruits from each year's spawning", "fish")

    def recruit(self, survival: float) -> "Call":
        return kernels.recruitment.recruit_as_observed(recruits=self.recruits, **self._noise(), survival=survival)
