"""Declares a fleet: where it fishes, with what gear, and by which harvest rule."""

import math
import zlib
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from ibm import kernels
from ibm.fishery.discard_settings import Sorting
from ibm.fishery.selectivity import Selectivity
from ibm.kernels.constants import ASSESSMENTS, LAST_YEARS_F
from ibm.parameters.age_tables import AgeTable, FactorAtAge, RateAtAge
from ibm.parameters.base import KeyMistake, Variants, parameter
from ibm.parameters.yearly_values import Autocorrelation, Length, Mass, Rate, Share, Yearly
from ibm.user_function import UserFunction

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call


def error_stream_of(name: str) -> int:
    """Gives the random stream of a fleet's errors. It follows from the name, since other fleets shift the number."""
    return zlib.crc32(name.encode()) >> 1


class Fleet(Variants):
    """With any error, lag or cap, the fleet's rule is turned into a quota, and F is the rate that lands this quota.
    `f_at_age` fixes the mean F of each age, while the gear still selects by length within an age. A steep gear then
    puts that F on few fish, so more than exp(-F) of them survive. `f_at_age` cannot be used with a knife edge or a
    slot, whose size limit it would undo, or with the `escapement` rule. To try out gears and rules, use `availability`,
    with which an age's F changes as its fish do.
    """

    variant_key: ClassVar[str] = "rule"
    default_variant: ClassVar[str | None] = "f"

    ground: Literal["feeding", "spawning"] = parameter("Only mature fish visit the spawning ground", default="feeding")
    selectivity: Selectivity = parameter("The gear")
    new_gear_caution: str | None = parameter(
        "Caution to give if a new gear has replaced a gear with a `correction`", default=None, max_length=1000
    )
    f_at_age: RateAtAge | None = parameter(
        "Mean F of each age, per unit of the fleet's F. The gear then selects only within an age", default=None
    )
    availability: FactorAtAge | None = parameter("Multiplies the gear's selectivity; not with `f_at_age`", default=None)
    f_measure: Literal["fully_selected", "fbar_ices"] = parameter(
        "The fleet's F is that of a `fully_selected` fish, or `fbar_ices`: its mean over the survey's ages",
        default="fully_selected",
    )
    catch_condition: float = parameter(
        "Weight of a caught fish, relative to a fish of its length in the stock", default=1.0, ge=1e-3, le=1e3
    )
    mature_availability: Share = parameter("Share of F that mature fish meet", default=1.0)
    landing_length: Length = parameter("Shorter fish are discarded", "cm", 0.0)
    discard_mortality: Share = parameter("Share of the fish under `landing_length` that die", default=1.0)
    sorting: Sorting | None = parameter("Landings and discards by age", default=None)
    assessment_sd: float = parameter("SD of the log error in the stock that the rule sees", default=0.0, ge=0, le=3)
    assessment_autocorrelation: Autocorrelation = parameter("Lag-1 autocorrelation of that error", default=0.0)
    assessment_lag: int = parameter("Age of the assessment that the rule sees", "yr", 0, ge=0, lt=ASSESSMENTS)
    implementation_sd: float = parameter("SD of the log error between quota and catch", default=0.0, ge=0, le=3)
    max_quota_change: float | None = parameter("Cap on yearly quota changes: 0.1 is 10%", default=None, ge=0, le=1e6)
    max_f: float = parameter("Highest F used to land a quota; the rest is a shortfall", "1/yr", 20.0, gt=0, le=1000)

    @model_validator(mode="after")
    def _agrees_with_f_at_age(self) -> Self:
        if self.f_at_age and self.availability:
            raise KeyMistake("availability", "cannot go with `f_at_age`, which sets each age's F by itself. Keep one.")
        if self.f_at_age and self.selectivity.has_a_size_limit:
            raise KeyMistake(
                "selectivity",
                "has a size limit, which `f_at_age` would undo, since each age meets its F whatever its length. Use "
                "`landing_length` for the limit, or `availability` in place of `f_at_age`.",
            )
        return self

    @model_validator(mode="after")
    def _releases_only_undersized_fish(self) -> Self:
        if self.discards and not np.any(self.landing_length) and np.any(np.less(self.discard_mortality, 1)):
            raise KeyMistake(
                "discard_mortality",
                "is of the fish under `landing_length`, which is 0 here. The discards of the fleet's `sorting` are "
                "dead, as in an assessment. In a sweep of `landing_length`, give 1 cm for no limit.",
            )
        return self

    @property
    def age_table(self) -> AgeTable | None:
        """Gives `f_at_age` or `availability`, whichever scales the fleet's F by age."""
        return self.f_at_age or self.availability

    @property
    def fishes_as_tabled(self) -> bool:
        """Tells whether the fleet's rule leaves `f_at_age` as it is, with an F of 1 and no trigger."""
        f, trigger = self.stated_rule or (0.0, 0.0)
        return bool(np.all(f == 1) and not np.any(trigger))

    @property
    def process(self) -> str:
        """Names the process of `order` in which the fleet fishes."""
        return f"{self.ground}_fishery"

    @property
    def discards(self) -> bool:
        return bool(np.any(self.landing_length)) or (self.sorting is not None and self.sorting.discards)

    @property
    def sd_of_f(self) -> float:
        """Gives the part of `assessment_sd` that multiplies F itself, and not the stock that the rule sees."""
        return 0.0

    def advice_error(self, name: str) -> dict[str, float]:
        """Gives the kernels' parameters for the error in F of the fleet with this name."""
        return {
            "error_stream": error_stream_of(name),
            "error_sd": self.sd_of_f,
            "autocorrelation": self.assessment_autocorrelation,
        }

    @property
    def lands_a_quota(self) -> bool:
        imperfect = self.assessment_sd > self.sd_of_f or self.assessment_lag or self.implementation_sd
        return bool(imperfect) or self.max_quota_change is not None

    @property
    def is_assessed(self) -> bool:
        return self.lands_a_quota

    @property
    def is_rescaled(self) -> bool:
        """Tells whether the fleet's F is a mean over ages."""
        return self.f_measure == "fbar_ices"

    @property
    def capped_from_ssb(self) -> Yearly:
        """Gives the assessed SSB below which the quota may change freely."""
        return 0.0

    @property
    def is_idle(self) -> bool:
        return False

    @property
    def is_open(self) -> bool | NDArray[np.bool_]:
        """Gives False, by year if that varies, where the study states an F, a fraction or a quota of 0."""
        return True

    @property
    def stated_rule(self) -> tuple[Yearly, Yearly] | None:
        """Gives F and its trigger, if the study states them."""
        return None

    @property
    def foreseen_rule(self) -> tuple[Yearly, Yearly]:
        """Gives the year's F and its trigger, as far as they are known before the stock has spawned."""
        if self.stated_rule and self.max_quota_change is None:
            return self.stated_rule
        return np.where(self.is_open, LAST_YEARS_F, 0.0), 0.0

    def decide(self, number: int, name: str) -> "Call":
        """Gives the step that sets this year's F or quota. A fleet without a `stated_rule` must override this."""
        assert self.stated_rule
        f, b_trigger = self.stated_rule
        rule = {"f": f, "b_trigger": b_trigger, "assessed": self.is_assessed}
        return kernels.harvest_rules.set_f(fleet=number, **rule, **self.advice_error(name))


class ByF(Fleet):
    """F is constant, or follows a hockey stick: F = f * min(1, SSB / b_trigger), with the SSB of the latest
    spawning.
    """

    rule: Literal["f"] = "f"
    f: Rate = parameter("Fishing mortality: of a fully selected fish, or as `f_measure` says", "1/yr")
    b_trigger: Mass = parameter("SSB below which F falls in proportion; 0 means constant F", "kg", 0.0)
    lift_cap_below_trigger: bool = parameter("Whether `max_quota_change` is lifted below `b_trigger`", default=False)
    assessment_error_in: Literal["stock", "f"] = parameter(
        "`assessment_sd` is an error in the `stock` that the rule sees, or multiplies `f` itself, as in ICES's EqSim",
        default="stock",
    )

    @property
    def sd_of_f(self) -> float:
        return self.assessment_sd if self.assessment_error_in == "f" else 0.0

    @property
    def capped_from_ssb(self) -> Yearly:
        return self.b_trigger if self.lift_cap_below_trigger else 0.0

    @property
    def is_idle(self) -> bool:
        return not self.lands_a_quota and not np.any(self.f)

    @property
    def is_open(self) -> bool | NDArray[np.bool_]:
        return self.f > 0

    @property
    def stated_rule(self) -> tuple[Yearly, Yearly]:
        return self.f, self.b_trigger


class ByFraction(Fleet):
    """The fleet takes a constant share of the fish: F = -ln(1 - fraction)."""

    rule: Literal["fraction"] = "fraction"
    fraction: Share = parameter("Chance that a fully selected fish is caught, if nothing else killed it")

    @property
    def is_open(self) -> bool | NDArray[np.bool_]:
        return self.fraction > 0

    @property
    def stated_rule(self) -> tuple[Yearly, Yearly]:
        # 1 - exp(-60) is 1 in floating point.
        rates = [-math.log1p(-share) if share < 1 else 60.0 for share in np.ravel(self.fraction)]
        return (np.array(rates) if np.ndim(self.fraction) else rates[0]), 0.0


class ByEscapement(Fleet):
    """Quota = max(0, exploitable biomass - escapement). The biomass is weighted by selectivity and availability."""

    rule: Literal["escapement"] = "escapement"
    escapement: Mass = parameter("Exploitable biomass to leave unfished", "kg")

    @model_validator(mode="after")
    def _has_a_biomass(self) -> Self:
        if self.f_at_age:
            raise KeyMistake(
                "f_at_age", "holds rates, which cannot weight the biomass for `escapement`. Use `availability`."
            )
        if self.is_rescaled:
            raise KeyMistake("f_measure", 'must be "fully_selected", by which the biomass of `escapement` is weighted.')
        return self

    @property
    def lands_a_quota(self) -> bool:
        return True

    def decide(self, number: int, name: str) -> "Call":
        return kernels.harvest_rules.leave_escapement(fleet=number, escapement=self.escapement)


class ByQuota(Fleet):
    """The fleet lands a fixed quota."""

    rule: Literal["quota"] = "quota"
    quota: Mass = parameter("Weight to land each year", "kg")

    @model_validator(mode="after")
    def _looks_at_nothing(self) -> Self:
        for key in ("assessment_sd", "assessment_autocorrelation", "assessment_lag"):
            if getattr(self, key):
                raise KeyMistake(key, "has no effect on a fixed quota. Set it to 0, or use `implementation_sd`.")
        return self

    @property
    def lands_a_quota(self) -> bool:
        return True

    @property
    def is_open(self) -> bool | NDArray[np.bool_]:
        return self.quota > 0

    def decide(self, number: int, name: str) -> "Call":
        return kernels.harvest_rules.set_quota(fleet=number, quota=self.quota)


class ByOwnRule(Fleet):
    """A Python function of the assessed stock sets F or the quota once a year."""

    rule: Literal["python"] = "python"
    function: UserFunction = parameter("`file.py:name`, relative to the study file")
    sets: Literal["f", "quota"] = parameter("What the function returns: F (1/yr) or a quota (kg)")
    arguments: dict[str, Any] = parameter("Keyword arguments for the function", default={})

    @property
    def lands_a_quota(self) -> bool:
        return self.sets == "quota" or super().lands_a_quota

    @property
    def is_assessed(self) -> bool:
        return True

    def decide(self, number: int, name: str) -> "Call":
        return kernels.harvest_rules.ask_caller(fleet=number)
