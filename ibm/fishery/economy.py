"""Values a fishery: computes a fleet's yearly costs, revenue and profit, and the net present value of profits."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ibm.kernels.constants import WEIGHT_CLASSES
from ibm.parameters.base import KeyMistake, Parameters, parameter
from ibm.parameters.yearly_values import Factor
from ibm.support.errors import UserError

Years = NDArray[np.float64]
Amount = Annotated[float, Field(ge=0, le=1e15)]
PRICINGS = ("demand", "constant_price", "weight_classes")


class Demand(Parameters):
    """Price = max(0, intercept - slope * (landings of all fleets))."""

    intercept: Amount = parameter("Price when nothing is landed", "currency/kg")
    slope: Amount = parameter("Fall in price for each kg landed", "currency/kg^2")


class WeightClasses(Parameters):
    """Each fish fetches the price of its weight class."""

    from_weight: list[Amount] = parameter(
        "Lower limit of each class, from 0", "kg", min_length=1, max_length=WEIGHT_CLASSES
    )
    price: list[Amount] = parameter("Price in each class", "currency/kg")

    @model_validator(mode="after")
    def _covers_every_fish(self) -> Self:
        if self.from_weight[0] != 0 or any(light >= heavy for light, heavy in pairwise(self.from_weight)):
            raise KeyMistake("from_weight", "must start at 0 and rise.")
        if len(self.price) != len(self.from_weight):
            raise KeyMistake("price", f"has {len(self.price)} prices for {len(self.from_weight)} classes.")
        return self


class Economy(Parameters):
    """The economy keeps the accounts of one fleet. Vessels = catch / (catchability * effort^effort_elasticity *
    biomass^stock_elasticity), and profit = revenue - vessels * (fixed_cost + variable_cost * effort). Each stated price
    gives a variable `profit_<price>`.
    """

    fleet: str = parameter("The fleet whose accounts are kept")
    currency: str = parameter("Currency of prices, costs and profit", pattern=r"^[^\x00-\x1f]{1,40}$")
    pricing: Literal["demand", "constant_price", "weight_classes"] = parameter("The price used for `profit`")
    demand: Demand | None = parameter("A price that falls with landings", default=None)
    constant_price: Factor | None = parameter("A price that does not depend on the catch", "currency/kg", None)
    weight_classes: WeightClasses | None = parameter("A price for each size of fish", default=None)
    catchability: float = parameter("Scale of a vessel's catch, with masses in kg", ge=1e-30, le=1e30)
    stock_elasticity: float = parameter("Exponent of biomass in a vessel's catch", ge=0, le=5)
    effort_elasticity: float = parameter("Exponent of effort in a vessel's catch", ge=0, le=5)
    effort: float = parameter("Each vessel's yearly effort", "any unit", ge=1e-15, le=1e15)
    fixed_cost: Factor = parameter("Yearly cost of a vessel", "currency")
    variable_cost: Factor = parameter("Cost of a unit of effort", "currency")
    discount: float = parameter("Default discount rate of the analyses", "1/yr", 0.02, gt=-1, le=10)
    npv_currency: str | None = parameter("Currency in which NPV is reported, if another", default=None)
    exchange_rate: float | None = parameter("Price of one `npv_currency`", "currency", None, gt=0)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if getattr(self, self.pricing) is None:
            raise KeyMistake(self.pricing, f'is missing, and `pricing = "{self.pricing}"` needs it.')
        if (self.npv_currency is None) != (self.exchange_rate is None):
            raise KeyMistake("exchange_rate", "goes with `npv_currency`: give both or neither.")
        return self

    @property
    def pricings(self) -> tuple[str, ...]:
        return tuple(name for name in PRICINGS if getattr(self, name) is not None)

    def accounts(
        self, years: slice, catch: Years, landings: Years, biomass: Years, graded: Years, exposure: Years | float = 1.0
    ) -> dict[str, Years]:
        """Gives the accounts for these years of the phase.

        `graded[year, k]` is the landed weight of class k or heavier. `exposure` is the multiplier that the user's
        processes set, averaged over the biomass that the gear could take.
        """

        def now(value: float | Years) -> float | Years:
            return value if isinstance(value, float) else value[years]

        # A fleet that catches only fish too young for the survey fishes a stock no smaller than its catch.
        stock = np.where(biomass > 0, biomass, np.where(catch > 0, catch, 1.0))
        # NumPy's power rounds differently from one processor to the next.
        abundance_effect = np.array([math.pow(kg, self.stock_elasticity) for kg in stock.tolist()])
        vessels = catch / (self.catchability * math.pow(self.effort, self.effort_elasticity) * abundance_effect)
        vessels /= exposure
        cost = vessels * (now(self.fixed_cost) + now(self.variable_cost) * self.effort)
        revenue: dict[str, Years] = {}
        if self.demand is not None:
            revenue["demand"] = np.maximum(self.demand.intercept - self.demand.slope * landings, 0) * catch
        if self.constant_price is not None:
            revenue["constant_price"] = now(self.constant_price) * catch
        if self.weight_classes is not None:
            premiums = np.diff([0.0, *self.weight_classes.price])
            revenue["weight_classes"] = sum((premium * graded[:, k] for k, premium in enumerate(premiums)), 0 * catch)
        profits = {f"profit_{pricing}": earned - cost for pricing, earned in revenue.items()}
        return {"profit": revenue[self.pricing] - cost, "revenue": revenue[self.pricing], "vessels": vessels, **profits}


def net_present_value(profit: ArrayLike, discount: ArrayLike, *, axis: int = -1) -> NDArray[np.float64]:
    """Computes NPV = sum over t of profit(t) / (1 + discount)^t, with the years t = 0, 1, ... along `axis`.

    `discount` is per year, and an array of rates broadcasts against the other axes. A missing year (NaN) gives NaN.
    """
    rate = np.asarray(discount, dtype=np.float64)
    if not np.all(np.isfinite(rate) & (rate > -1)):
        raise UserError(f"The discount rate must be a finite number above -1 (0.02 is 2% a year), not {rate}.")
    yearly = np.moveaxis(np.asarray(profit, dtype=np.float64), axis, -1)
    value: NDArray[np.float64] = (yearly * (1 + rate[..., None]) ** -np.arange(yearly.shape[-1])).sum(axis=-1)
    return value
