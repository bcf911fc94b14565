"""Declares the founders, which are the fish that a run starts with."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, model_validator

from ibm.biology.weight_and_newborns import OLDEST
from ibm.parameters.base import KeyMistake, Variants, parameter


class Founders(Variants):
    """The founders are the fish that a run starts with."""

    variant_key: ClassVar[str] = "source"
    default_variant: ClassVar[str | None] = "new"

    def individuals(self, superindividual: float) -> int:
        raise NotImplementedError

    def fish_by_age(self) -> list[int]:
        """Gives the whole real fish of each age, from the youngest founders. Saved founders have no such list."""
        raise NotImplementedError

    def counted_individuals(self, cohort_size: int) -> int:
        return sum(min(cohort_size, fish) for fish in self.fish_by_age())


class NewFounders(Founders):
    """The founders are immature fish of one or more ages, with traits drawn around their means."""

    source: Literal["new"] = "new"
    number: float = parameter("Number of founders of all ages together", "fish", gt=0, le=1e18)
    age: int = parameter("Age of the youngest founders", "yr", ge=0, lt=OLDEST)
    lengths: list[Annotated[float, Field(ge=0, le=1e3)]] = parameter("Length at each age", "cm", min_length=1)
    survival: float = parameter("Ratio of the number at each age to that at the age before", default=1.0, gt=0, le=1)

    def individuals(self, superindividual: float) -> int:
        return round(self.number / superindividual)

    def by_age(self, superindividual: float) -> list[int]:
        shares = [math.pow(self.survival, older) for older in range(len(self.lengths))]
        scale = self.individuals(superindividual) / math.fsum(shares)
        up_to = [round(scale * math.fsum(shares[:end])) for end in range(len(shares) + 1)]
        return [up_to[i + 1] - up_to[i] for i in range(len(shares))]

    def fish_by_age(self) -> list[int]:
        return self.by_age(1)


class FoundersAtAge(Founders):
    """The founders are a stock as an assessment gives it, with traits drawn around their means. A fish has the length
    of its age, times the ratio of its expressed growth to `trait.growth.mean` (at least 0.01). Under allometric growth,
    that ratio scales W^b.
    """

    source: Literal["at_age"] = "at_age"
    age: int = parameter("Age of the youngest founders", "yr", ge=0, le=OLDEST)
    numbers: list[Annotated[float, Field(ge=0, le=1e18)]] = parameter("Number at each age", "fish", min_length=1)
    lengths: list[Annotated[float, Field(ge=0, le=1e3)]] = parameter("Length at each age, with mean growth", "cm")
    mature: list[Annotated[float, Field(ge=0, le=1)]] = parameter("Share mature at each age, whatever the traits")
    spreads: list[Annotated[float, Field(ge=0, le=10)]] | None = parameter(
        "Exponent of the growth ratio at each age: under 1, lengths vary less than growth", default=None
    )

    @model_validator(mode="after")
    def _has_every_age(self) -> Self:
        for key, values in (("lengths", self.lengths), ("mature", self.mature), ("spreads", self.spreads)):
            if values is not None and len(values) != len(self.numbers):
                raise KeyMistake(key, f"has {len(values)} ages, and `numbers` has {len(self.numbers)}.")
        if not any(self.numbers):
            raise KeyMistake("numbers", "are all 0. Give at least one age a number above 0.")
        return self

    @property
    def number(self) -> float:
        return math.fsum(self.numbers)

    def individuals(self, superindividual: float) -> int:
        return sum(self.by_age(superindividual))

    def by_age(self, superindividual: float) -> list[int]:
        return [round(number / superindividual) for number in self.numbers]

    def fish_by_age(self) -> list[int]:
        return self.by_age(1)


DrawnFounders: TypeAlias = NewFounders | FoundersAtAge  # whose traits come from the study's own


@dataclass(frozen=True)
class SavedFile:
    """Describes a saved population, with which a study must agree. With `{replicate}`, it describes replicate 0."""

    path: str
    checksum: str
    individuals: int
    superindividual: float
    sexes: int
    max_age: int
    traits: list[str]
    states: list[str] = field(default_factory=list)
    genes: Any = None  # the plan of its loci
    effects: dict[str, Any] = field(default_factory=dict)  # of sex and of major loci
    means: dict[str, float] = field(default_factory=dict)  # by trait, of the founders from which its fish descend
    cohort_size: int | None = None
    fish: float | None = None  # the sum of the counts, if it has them

    def of(self, replicate: int) -> str:
        return self.path.replace("{replicate}", str(replicate))


def _saved_file(value: Any) -> SavedFile:
    try:
        return SavedFile(**value)
    except TypeError:
        raise ValueError(f"must be the path of a saved population, not {value!r}.") from None


class SavedFounders(Founders):
    """The founders are a population that another study kept. Random numbers continue from where that study stopped.
    Both studies must have the same `superindividual` or `cohort_size`, and the same `sexes`, `max_age`, traits and
    their means, genes, and differences between the sexes. With `{replicate}`, the files must come from one cell of one
    study. Without it, all replicates start from one file. A damaged file is refused before anything runs.
    """

    source: Literal["saved"] = "saved"
    file: Annotated[Any, PlainValidator(_saved_file)] = parameter(
        "Path from the study file, in which `{replicate}` stands for the replicate's number"
    )
    drop_states: list[str] = parameter("States of the saved fish that this study does not use", default=[])

    def individuals(self, superindividual: float) -> int:
        return int(self.file.individuals)

    def counted_individuals(self, cohort_size: int) -> int:
        return int(self.file.individuals)
