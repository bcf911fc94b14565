"""Declares the heritable traits, and how a newborn inherits and expresses them."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field

from ibm import kernels
from ibm.biology.law_base import Heritable
from ibm.kernels.constants import DEVIATES, SHARED_DEVIATES, TRAITS
from ibm.parameters.base import TRAIT_UNIT, KeyMistake, Variants, parameter

if TYPE_CHECKING:
    from ibm.kernels.machinery.jit_decorators import Call

Inheritance: TypeAlias = Literal["parents", "founders", "frozen", "identical", "not_inherited"]
Correlations: TypeAlias = dict[str, dict[str, Annotated[float, Field(gt=-1, lt=1)]]]
Matrix: TypeAlias = list[list[float]]


class Trait(Variants):
    """A newborn's genetic value is its mid-parent value + Normal(0, inheritance SD). For life, it expresses that value
    + Normal(0, expression SD). The founders' genetic SD is sqrt(2) * inheritance SD, which is the equilibrium without
    selection. A later phase cannot change `mean` for fish that inherit their genes.
    """

    variant_key: ClassVar[str] = "variation"
    default_variant: ClassVar[str | None] = "absolute"

    mean: float = parameter("The founders' mean", TRAIT_UNIT, ge=-1e6, le=1e6)
    male_mean: float | None = parameter(
        "The males' mean, if `mean` is the females'. Both sexes have the same genes and SDs",
        TRAIT_UNIT,
        None,
        ge=-1e6,
        le=1e6,
    )

    def deviations(self) -> tuple[float, float]:
        """Gives the inheritance SD and the expression SD."""
        raise NotImplementedError


class AbsoluteTrait(Trait):
    """The inheritance SD and the expression SD are given directly."""

    variation: Literal["absolute"] = "absolute"
    inheritance_sd: float = parameter("SD around the mid-parent value", TRAIT_UNIT, ge=0, le=1e6)
    expression_sd: float = parameter("SD around the genetic value", TRAIT_UNIT, ge=0, le=1e6)

    def deviations(self) -> tuple[float, float]:
        return self.inheritance_sd, self.expression_sd


class RelativeTrait(Trait):
    """Genetic SD = cv * |mean|, and expression SD = genetic SD * sqrt(1 / heritability - 1)."""

    variation: Literal["relative"] = "relative"
    cv: float = parameter("The founders' genetic coefficient of variation: 0.06 is 6%", ge=0, le=1)
    heritability: float = parameter("Heritability among the founders", ge=1e-6, le=1)

    def deviations(self) -> tuple[float, float]:
        genetic_sd = self.cv * abs(self.mean)
        return genetic_sd / math.sqrt(2), genetic_sd * math.sqrt(1 / self.heritability - 1)


def correlation_root(correlations: Correlations, names: Sequence[str]) -> Matrix:
    """Computes the Cholesky factor in plain Python, since the last bits of LAPACK's depend on the processor."""
    size, column = len(names), names.index
    matrix = [[float(i == j) for j in range(size)] for i in range(size)]
    for one, others in correlations.items():
        for other, correlation in others.items():
            if one == other or one in correlations.get(other, {}):
                raise KeyMistake(f"correlation.{one}.{other}", "give each pair of different traits once.")
            matrix[column(one)][column(other)] = matrix[column(other)][column(one)] = correlation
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
    declared: tuple[Heritable, ...]  # in the order of their columns
    traits: Mapping[str, Trait]
    correlations: Correlations
    inheritance: Inheritance

    @property
    def means(self) -> list[float]:
        return [self.traits[one.name].mean for one in self.declared]

    @property
    def is_inherited(self) -> bool:
        """Tells whether a newborn's genes come from other fish, and not from the stated means."""
        return self.inheritance in ("parents", "frozen")

    def conceive(self, *, founding: bool = False, infinitesimal: bool = True) -> "list[Call]":
        """Gives the steps that set the genotypes of newborns or founders. Unless `infinitesimal`, loci must follow."""
        birth = kernels.birth
        if self.inheritance in ("identical", "not_inherited"):
            return [birth.inherit_from_founders(mean=self.means)]
        if founding or self.inheritance == "founders":
            return [birth.inherit_from_founders(mean=self.means), *self._segregate(math.sqrt(2) * infinitesimal)]
        if self.inheritance == "frozen":
            return [birth.inherit_from_frozen()]
        return [birth.inherit_from_parents(), *self._segregate(1.0 * infinitesimal)]

    def express(self) -> "Call":
        sds = []
        for inherited, expressed in (self.traits[one.name].deviations() for one in self.declared):
            whole = math.sqrt(2 * inherited * inherited + expressed * expressed)
            sds.append({"identical": 0.0, "not_inherited": whole}.get(self.inheritance, expressed))
        birth = kernels.birth
        return birth.express(**self._deviations("expression", sds)) if any(sds) else birth.express_exactly()

    def _segregate(self, scale: float) -> "list[Call]":
        sds = [scale * self.traits[one.name].deviations()[0] for one in self.declared]
        return [kernels.birth.segregate(**self._deviations("inheritance", sds, self.correlations))] if any(sds) else []

    def _deviations(self, decision: str, sds: list[float], correlations: Correlations | None = None) -> dict[str, Any]:
        return _deviations(decision, self.declared, tuple(sds), json.dumps(correlations or {}))


@lru_cache(maxsize=64)
def _deviations(
    decision: str, traits: tuple[Heritable, ...], sds: Sequence[float], correlations: str
) -> dict[str, Any]:
    """Gives a kernel's parameters. The factor is triangular, so adding a trait changes no draw of earlier traits."""
    from ibm.kernels.machinery.random import stream_named

    names, own = [one.name for one in traits], count(SHARED_DEVIATES)
    deviates = [next(own) if one.deviate is None else one.deviate for one in traits]
    rows = zip(sds, correlation_root(json.loads(correlations), names), strict=True)
    loadings = [[sd * loading for loading in row] for sd, row in rows]
    root, owner, streams = np.zeros((TRAITS + 1, DEVIATES)), np.full(DEVIATES, TRAITS), np.zeros(DEVIATES, np.int64)
    root[: len(names), deviates] = loadings
    owner[deviates] = range(len(names))
    streams[deviates] = [stream_named(f"{decision} of {name}") for name in names]
    correlated = np.tril(loadings, -1).nonzero()[0].max(initial=-1) + 1
    return {"root": root, "deviates": next(own), "owner": owner, "streams": streams, "correlated": correlated}
