"""Heritable traits, and how a newborn comes by them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, TypeAlias

from pydantic import Field

import kernels
from ibm.parameters import KeyMistake, Variants, parameter
from kernels import layout

if TYPE_CHECKING:
    from kernels.compiling import Call

COLUMNS = {
    "growth": layout.GROWTH,
    "pmrn_intercept": layout.PMRN_INTERCEPT,
    "pmrn_slope": layout.PMRN_SLOPE,
    "maturation_age": layout.MATURATION_AGE,
    "gsi": layout.GSI,
}
Inheritance: TypeAlias = Literal["parents", "founders", "frozen", "identical", "not_inherited"]
Correlations: TypeAlias = dict[str, dict[str, Annotated[float, Field(gt=-1, lt=1)]]]
Matrix: TypeAlias = list[list[float]]


class Trait(Variants):
    """A newborn's genetic value is its mid-parent value + Normal(0, inheritance SD). It expresses, for life, that
    value + Normal(0, expression SD). The founders' genetic SD is sqrt(2) * inheritance SD: what inheritance settles at.
    """

    variant_key: ClassVar[str] = "variation"
    default_variant: ClassVar[str | None] = "absolute"

    mean: float = parameter("The founders' mean", "that of the trait", ge=-1e6, le=1e6)

    def deviations(self) -> tuple[float, float]:
        """The inheritance SD and the expression SD."""
        raise NotImplementedError


class AbsoluteTrait(Trait):
    """The two SDs are given."""

    variation: Literal["absolute"] = "absolute"
    inheritance_sd: float = parameter("Around the mid-parent value", "that of the trait", ge=0, le=1e6)
    expression_sd: float = parameter("Around the genetic value", "that of the trait", ge=0, le=1e6)

    def deviations(self) -> tuple[float, float]:
        return self.inheritance_sd, self.expression_sd


class RelativeTrait(Trait):
    """Genetic SD = cv * |mean|, and expression SD = genetic SD * sqrt(1 / heritability - 1)."""

    variation: Literal["relative"] = "relative"
    cv: float = parameter("The founders' genetic coefficient of variation: 0.06 is 6%", ge=0, le=1)
    heritability: float = parameter("Among the founders", ge=1e-6, le=1)

    def deviations(self) -> tuple[float, float]:
        genetic_sd = self.cv * abs(self.mean)
        return genetic_sd / math.sqrt(2), genetic_sd * math.sqrt(1 / self.heritability - 1)


def correlation_root(correlations: Correlations) -> Matrix:
    """Cholesky's factor, in plain Python: LAPACK's last bits depend on the processor."""
    size = layout.TRAITS
    matrix = [[float(i == j) for j in range(size)] for i in range(size)]
    for one, others in correlations.items():
        for other, correlation in others.items():
            if one == other or one in correlations.get(other, {}):
                raise KeyMistake(f"correlation.{one}.{other}", "give each pair of different traits once.")
            matrix[COLUMNS[one]][COLUMNS[other]] = matrix[COLUMNS[other]][COLUMNS[one]] = correlation
    root = [[0.0] * size for _ in range(size)]
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i][j] - math.fsum(root[i][k] * root[j][k] for k in range(j))
            if i == j and rest <= 1e-12:
                raise KeyMistake("correlation", "these correlations cannot all hold at once. Weaken one of them.")
            root[i][j] = math.sqrt(rest) if i == j else rest / root[j][j]
    return root


@dataclass(frozen=True)
class Genetics:
    traits: Mapping[str, Trait]
    correlations: Correlations
    inheritance: Inheritance

    @property
    def means(self) -> list[float]:
        return self._by_column({name: trait.mean for name, trait in self.traits.items()})

    def conceive(self, *, founding: bool = False) -> "list[Call]":
        """The steps that give newborns, or founders, their genotypes."""
        birth = kernels.birth
        if self.inheritance in ("identical", "not_inherited"):
            return [birth.inherit_from_founders(mean=self.means)]
        if founding or self.inheritance == "founders":
            return [birth.inherit_from_founders(mean=self.means), *self._segregate(math.sqrt(2))]
        if self.inheritance == "frozen":
            return [birth.inherit_from_frozen()]
        return [birth.inherit_from_parents(), *self._segregate(1.0)]

    def express(self) -> "Call":
        sds = {}
        for name, trait in self.traits.items():
            inherited, expressed = trait.deviations()
            whole = math.sqrt(2 * inherited * inherited + expressed * expressed)
            sds[name] = {"identical": 0.0, "not_inherited": whole}.get(self.inheritance, expressed)
        return kernels.birth.express(sd=self._by_column(sds), varies=any(sds.values()))

    def _segregate(self, scale: float) -> "list[Call]":
        sds = self._by_column({name: scale * trait.deviations()[0] for name, trait in self.traits.items()})
        root = [
            [sd * loading for loading in row] for sd, row in zip(sds, correlation_root(self.correlations), strict=True)
        ]
        return [kernels.birth.segregate(root=root)] if any(sds) else []

    @staticmethod
    def _by_column(values: Mapping[str, float]) -> list[float]:
        columns = [0.0] * layout.TRAITS
        for name, value in values.items():
            columns[COLUMNS[name]] = value
        return columns
