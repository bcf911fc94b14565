"""Defines the parameters of Zimmermann and Jørgensen (2015). The package's docstring has the equations."""

from typing import Self

from pydantic import model_validator

from ibm.parameters.base import parameter
from ibm.theory.argument_checks import Array, CheckedParameters


class Costs(CheckedParameters):
    """Defines the yearly cost of fishing: c * Yref * (Y/Yref)^z1 / (q * (B/Bref)^z2).

    Yref and Bref are the yield and the harvestable biomass in the year that `calibrate` finds. `FACTORY_TRAWLERS` and
    `COASTAL_VESSELS` are the empirical cost functions of the paper's supplement. The paper gives no scale for them, so
    Yref and Bref are assumed there too.
    """

    coefficient: float | None = parameter("c; None calibrates it to the profit margin", "NOK/kg", None, ge=0)
    yield_exponent: float = parameter("z1; below 1, large catches are cheaper per kg", "", 1.0, gt=0)
    biomass_exponent: float = parameter("z2; above 0, a large stock is cheaper to fish", "", 1.0)
    by_catchability: bool = parameter("Whether q is the harvestable share of the biomass, or 1", "", True)


# The empirical cost functions of the paper's supplement, which writes the exponent of yield as 1 - z1.
FACTORY_TRAWLERS = Costs(coefficient=20.33, yield_exponent=1 - 0.22, biomass_exponent=0.59, by_catchability=False)
COASTAL_VESSELS = Costs(coefficient=17.14, yield_exponent=1 - 0.48, biomass_exponent=0.21, by_catchability=False)


class Model(CheckedParameters):
    """Holds the parameters, which describe Northeast Arctic cod on an arbitrary scale of abundance.

    The defaults are the published values, with these exceptions. `growth_exponent` and the unit of the two recruitment
    parameters correct misprints. `max_age` and `first_counted_age` are assumed. So are `genetic_sd` and
    `segregation_sd`, which give a heritability of 0.2, and `overfished_maturation_age`, for which the paper says 7 to
    8 years. The supplement's `constant_mortality` is 0.2.
    """

    max_age: int = parameter("Oldest age, and latest maturation age", "years", 25, ge=2, le=200)
    first_counted_age: int = parameter("Youngest age in biomass and yield", "years", 3, ge=0)
    birth_length: float = parameter("L0, length at age 0", "cm", 12.5, gt=0)
    growth: float = parameter("h, growth coefficient", "g^b/year", 3.8, gt=0)
    growth_exponent: float = parameter("b; energy intake goes as mass^(1-b)", "", 0.25, gt=0, le=1)
    weight_coefficient: float = parameter("c1 in W = c1 * L^b1", "g/cm^b1", 0.01, gt=0)
    weight_exponent: float = parameter("b1 in W = c1 * L^b1", "", 3.0, gt=0)
    gsi: float = parameter("Qt, gonad mass over body mass that adults aim for", "", 0.3, gt=0)

    base_mortality: float = parameter("M0, natural mortality at any size", "1/year", 0.15, ge=0)
    size_mortality: float = parameter("M1, the size-dependent part at 1 cm", "1/year", 72.5, ge=0)
    size_mortality_exponent: float = parameter("M2, how fast that part falls with length", "", 1.61, ge=0)
    constant_mortality: float | None = parameter("If set, M from the first counted age on", "1/year", None, ge=0)
    steepness: float = parameter("s, of the selectivity curve", "1/cm", 0.15, gt=0)

    recruitment_slope: float = parameter("lambda, recruits per gonad mass in a sparse stock", "1/g", 10.0, gt=0)
    recruitment_crowding: float = parameter("phi, of Beverton-Holt recruitment", "1/g", 0.1, gt=0)
    collapse: float = parameter("Share of the starting mature biomass at which a run stops", "", 0.001, gt=0, lt=1)

    genotypes: int = parameter("Classes of genotype between 0 and the oldest age", "", 100, ge=2, le=2000)
    pristine_genotype: float = parameter("Mean genotype of the pristine stock", "years", 11.0, gt=0)
    genetic_sd: float = parameter("SD of genotypes in the pristine stock", "years", 1.5, gt=0)
    segregation_sd: float = parameter("sdS, of offspring around the mid-parent value", "years", 1.125**0.5, gt=0)
    environmental_sd: float = parameter("sdE, of maturation age around the genotype", "years", 3.0, gt=0)

    historical_f: float = parameter("F that turns the pristine stock into the overfished one", "1/year", 0.53, gt=0)
    historical_l50: float = parameter("L50 of that fishery", "cm", 60.0, gt=0)
    overfished_maturation_age: float = parameter("Mean maturation age at which it is overfished", "years", 7.5, gt=0)

    price: float = parameter("Price of the catch", "NOK/kg", 17.0, gt=0)
    profit_margin: float = parameter("Profit over revenue in the year of calibration", "", 0.07, le=1)
    costs: Costs = parameter("The cost function", "", Costs())

    @model_validator(mode="after")
    def _ages_fit(self) -> Self:
        for name in ("first_counted_age", "pristine_genotype"):
            if getattr(self, name) >= self.max_age:
                raise ValueError(f"{name} = {getattr(self, name)} must be below max_age = {self.max_age}.")
        return self

    def mortality_at(self, length: Array) -> Array:
        """Gives the natural mortality per year at these lengths in cm: M = M0 + M1 * L^-M2."""
        return self.base_mortality + self.size_mortality * length**-self.size_mortality_exponent


COD = Model()
