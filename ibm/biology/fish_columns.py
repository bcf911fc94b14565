"""What a process needs each fish to carry. Layout, birth, moving, saving and records all follow from this."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from ibm.parameters.base import Variants


class Heritable(NamedTuple):
    """A trait, whose values a study gives in `[trait.NAME]`."""

    name: str
    meaning: str
    unit: str = "1"  # none: that of the growth law
    # The usual traits share one draw of four normal deviates, and this says which is theirs. Others draw by name.
    deviate: int | None = None
    has_natural_zero: bool = False  # so that a ratio of two values means something


class Law(Variants):
    """One form of a built-in process."""

    traits: ClassVar[tuple[Heritable, ...]] = ()
    states: ClassVar[Mapping[str, float]] = {}  # and what founders and newborns start with
