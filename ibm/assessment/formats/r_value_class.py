"""Holds the data of an R object, whether it came from a binary file or from text."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

MAX_DEPTH = 40


class Malformed(Exception):
    """Says that an object lacks a part of its format, or that its parts do not fit together.

    The message is a clause.
    """


@dataclass(frozen=True, eq=False)
class RValue:
    """Holds a vector of numbers, a vector of texts or a list. Anything else, such as a function, is empty.

    The slots of an S4 object are its attributes.
    """

    numbers: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    texts: tuple[str, ...] = ()
    items: tuple["RValue", ...] = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return self.attribute("names").texts

    def attribute(self, name: str) -> "RValue":
        """Gives an empty value where there is no such attribute."""
        return self.attributes.get(name) or RValue()

    def has(self, *names: str) -> bool:
        return set(names) <= set(self.names[: len(self.items)])

    def get(self, name: str) -> "RValue":
        """Gives an empty value where the list has no such item."""
        return self[name] if self.has(name) else RValue()

    def __getitem__(self, name: str) -> "RValue":
        if not self.has(name):
            raise Malformed(f"it has no '{name}'")
        return self.items[self.names.index(name)]

    def number(self, name: str) -> float:
        """Gives the first number of a list's item."""
        values = self[name].numbers
        if not values.size or not np.isfinite(values[0]):
            raise Malformed(f"its '{name}' is not a number")
        return float(values[0])

    def array(self) -> NDArray[np.float64]:
        """Gives the numbers in the shape that they have in R."""
        shape = self.attribute("dim").numbers
        if not shape.size:
            return self.numbers
        if shape.size > 6 or not (shape >= 0).all() or (shape % 1).any() or shape.prod() != self.numbers.size:
            raise Malformed("an array does not have as many values as its dimensions state")
        return self.numbers.reshape(shape.astype(int), order="F")

    def labels(self) -> tuple[str, ...]:
        """Gives a vector or a factor as texts, as `as.character` does."""
        if levels := self.attribute("levels").texts:
            return tuple(levels[int(code) - 1] if 1 <= code <= len(levels) else "NA" for code in self.numbers)
        return self.texts or tuple(f"{number:.15g}" for number in self.numbers)
