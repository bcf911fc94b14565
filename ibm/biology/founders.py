"""The fish that a run starts with."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import Field, PlainValidator, model_validator

from ibm.biology.body import OLDEST
from ibm.parameters.base import KeyMistake, Variants, parameter


class Founders(Variants):
    """The fish that a run starts with."""

    variant_key: ClassVar[str] = "source"
    default_variant: ClassVar[str | None] = "new"

    def individuals(self, superindividual: float) -> int:
        raise NotImplementedError


class NewFounders(Founders):
    """Immature fish of one or more ages, with traits drawn around their means."""

    source: Literal["new"] = "new"
    number: float = parameter("Of all ages together", "fish", gt=0, le=1e18)
    age: int = parameter("Of the youngest", "yr", ge=0, lt=OLDEST)
    lengths: list[Annotated[float, Field(ge=0, le=1e3)]] = parameter("At that age and each next", "cm", min_length=1)
    survival: float = parameter("Number at each age over that at the age before", default=1.0, gt=0, le=1)

    def individuals(self, superindividual: float) -> int:
        return round(self.number / superindividual)

    def by_age(self, superindividual: float) -> list[int]:
        shares = [math.pow(self.survival, older) for older in range(len(self.lengths))]
        scale = self.individuals(superindividual) / math.fsum(shares)
        up_to = [round(scale * math.fsum(shares[:end])) for end in range(len(shares) + 1)]
        return [up_to[i + 1] - up_to[i] for i in range(len(shares))]


class FoundersAtAge(Founders):
    """A stock as an assessment gives it, with traits drawn around their means. A fish's length is that of its age,
    times its expressed growth over `trait.growth.mean` (at least 0.01). Under allometric growth, that ratio scales W^b.
    """

    source: Literal["at_age"] = "at_age"
    age: int = parameter("Of the youngest", "yr", ge=0, le=OLDEST)
    numbers: list[Annotated[float, Field(ge=0, le=1e18)]] = parameter("At that age and each next", "fish", min_length=1)
    lengths: list[Annotated[float, Field(ge=0, le=1e3)]] = parameter("At each age, with the mean growth", "cm")
    mature: list[Annotated[float, Field(ge=0, le=1)]] = parameter("Share at each age, whatever a fish's traits")
    spreads: list[Annotated[float, Field(ge=0, le=10)]] | None = parameter(
        "At each age, a power on that ratio: under 1, lengths vary less than growth does", default=None
    )

    @model_validator(mode="after")
    def _has_every_age(self) -> Self:
        for key, values in (("lengths", self.lengths), ("mature", self.mature), ("spreads", self.spreads)):
            if values is not None and len(values) != len(self.numbers):
                raise KeyMistake(key, f"has {len(values)} ages, and `numbers` has {len(self.numbers)}.")
        if not any(self.numbers):
            raise KeyMistake("numbers", "are all 0. Give some age a fish.")
        return self

    @property
    def number(self) -> float:
        return math.fsum(self.numbers)

    def individuals(self, superindividual: float) -> int:
        return sum(self.by_age(superindividual))

    def by_age(self, superindividual: float) -> list[int]:
        return [round(number / superindividual) for number in self.numbers]


DrawnFounders: TypeAlias = NewFounders | FoundersAtAge  # whose traits come from the study's own


@dataclass(frozen=True)
class SavedFile:
    """A saved population's place, and what a study must agree with. With `{replicate}`, these are replicate 0's."""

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

    def of(self, replicate: int) -> str:
        return self.path.replace("{replicate}", str(replicate))


def _saved_file(value: Any) -> SavedFile:
    try:
        return SavedFile(**value)
    except TypeError:
        raise ValueError(f"must be the path of a saved population, not {value!r}.") from None


class SavedFounders(Founders):
    """The population that another study kept. Its random years go on from where they stopped."""

    source: Literal["saved"] = "saved"
    file: Annotated[Any, PlainValidator(_saved_file)] = parameter(
        "Relative to the study file; `{replicate}` stands for the replicate's number"
    )
    drop_states: list[str] = parameter("States of the saved fish that this study does without", default=[])

    def individuals(self, superindividual: float) -> int:
        return int(self.file.individuals)
