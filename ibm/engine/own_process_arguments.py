"""Defines the arguments of a user's process: the living fish as plain arrays, and the stock."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ibm.biology.own_process_settings import BODY, COUNT, MULTIPLIERS, exposure_to
from ibm.engine.equal_biomass_restart import weight_of
from ibm.engine.population import Population
from ibm.kernels.constants import BLOCK, Array
from ibm.kernels.machinery.pause_for_user_code import random_number_kernel
from ibm.kernels.machinery.random import stream_named
from ibm.support.errors import did_you_mean

_SHOWN_AS = {"age": np.int64, "mature": np.bool_, "male": np.bool_}  # in a byte, age - 5 would wrap around


class LivingColumns:
    """Holds copies of the living fish's columns, in the order of their slots. Each is fetched on first use."""

    def __init__(
        self, population: Population, process: str, writable: Collection[str], work: Array, last: Array | None = None
    ) -> None:
        """The fish that `last` marks are put behind the others."""
        self.population, self.process, self.writable, self._work = population, process, writable, work
        self.fetched: dict[str, Array] = {}
        self._draws: Counter[str] = Counter()
        self._order = slice(None) if last is None else np.argsort(last, kind="stable")
        self._slots = np.flatnonzero(population.slots("alive") != 0)[self._order]
        self._places: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self._slots)

    def __getitem__(self, name: str) -> Array:
        if name not in self.fetched:
            values = self.stored(name).astype(_SHOWN_AS.get(name, np.float32), copy=False)
            values.flags.writeable = name in self.writable
            self.fetched[name] = values.view()  # which nobody can make writable, or resize
        return self.fetched[name]

    @cached_property
    def counts(self) -> Array:
        """Returns the real fish in each individual."""
        if self.population.columns.counted:
            counts = self.stored("count").astype(np.float64)
        else:
            counts = np.full(len(self), self.population.stock["superindividual"])
        counts.flags.writeable = False
        return counts.view()

    def stored(self, name: str) -> Array:
        memory, places = self._location(name)
        return memory.take(places)

    def store(self) -> None:
        for name in self.fetched.keys() & self.writable:
            memory, places = self._location(name)
            memory[places] = self.fetched[name]

    def _location(self, name: str) -> tuple[Array, Array]:
        """Returns a flat view that starts at the column, and the living fish's indices in it. A mask is far slower."""
        population, traits = self.population, self.population.columns.traits
        column = population.slots("expressed")[..., traits.index(name)] if name in traits else population.slots(name)
        memory, size = population.in_use.view(np.uint8), column.itemsize
        if size not in self._places:
            self._places[size] = self._slots + self._slots // BLOCK * (population.blocks.itemsize // size - BLOCK)
        return memory[column.ctypes.data - memory.ctypes.data :].view(column.dtype), self._places[size]

    def draw(self, kind: str) -> Array:
        """Draws a number for each fish. It depends on the process's name, and on its earlier such draws this year."""
        self._draws[kind] += 1
        stream, numbers = stream_named(f"{kind} {self._draws[kind]} of {self.process}"), np.empty(len(self), np.float32)
        stock, work = self.population.stock.ctypes.data, self._work.ctypes.data
        random_number_kernel()(stock, work, stream, kind == "normal", numbers.ctypes.data, len(numbers))
        return numbers[self._order]


class Exposure(Mapping[str, Array]):
    __slots__ = ("_fleets", "_living")

    def __init__(self, living: LivingColumns, fleets: Collection[str]) -> None:
        self._living, self._fleets = living, fleets

    def __getitem__(self, fleet: str) -> Array:
        if not isinstance(fleet, str):
            self._needs_a_fleet()
        if fleet not in self._fleets:
            raise KeyError(f"there is no fleet {fleet!r}. {did_you_mean(str(fleet), self._fleets)}")
        return self._living[exposure_to(fleet)]

    def __setitem__(self, fleet: str, values: Any) -> None:
        self[fleet][:] = values

    def _needs_a_fleet(self, *_: Any) -> NoReturn:
        example = exposure_to(next(iter(self._fleets), "NAME"))
        raise TypeError(f"there is an exposure to each fleet. Name one, as in fish.{example}.")

    __imul__ = __itruediv__ = __iadd__ = __isub__ = __mul__ = __rmul__ = _needs_a_fleet

    def __iter__(self) -> Iterator[str]:
        return iter(self._fleets)

    def __len__(self) -> int:
        return len(self._fleets)


class FishArgument:
    """Shows the fish to a process. `fish.x = values` acts as `fish.x[:] = values`, so no assignment is lost."""

    _living: LivingColumns
    _names: tuple[str, ...]
    exposure: Exposure

    def __init__(self, living: LivingColumns, fleets: Collection[str]) -> None:
        columns = living.population.columns
        names = (*BODY, *columns.traits, *filter(str.isidentifier, columns.states), *MULTIPLIERS)
        vars(self).update(_living=living, _names=names, exposure=Exposure(living, fleets))

    def uniform(self) -> Array:
        """Draws a number strictly between 0 and 1 for each fish."""
        return self._living.draw("uniform")

    def normal(self) -> Array:
        """Draws a standard normal number for each fish."""
        return self._living.draw("normal")

    def __len__(self) -> int:
        return len(self._living)

    def __dir__(self) -> list[str]:
        return [*dict.fromkeys((*self._names, COUNT)), "exposure", "normal", "uniform"]

    def __getattr__(self, name: str) -> Array:
        if name not in vars(self).get("_names", ()):
            if name == COUNT and vars(self):  # unless a state or a trait has that name
                return self._living.counts
            hint = did_you_mean(name, dir(self)) if vars(self) else ""
            raise AttributeError(f"fish have no '{name}'. {hint} New columns are declared in `states` or `traits`.")
        return self._living[name]

    def __setattr__(self, name: str, values: Any) -> None:
        if name in ("exposure", "normal", "uniform"):
            raise AttributeError(f"fish.{name} is read-only. A fleet's exposure is set as {exposure_to('NAME')}[:].")
        getattr(self, name)[:] = values


class StockArgument:
    """Shows the stock to a process, in real fish and kg."""

    _living: LivingColumns
    _ssb: Callable[[], float]
    year: int

    def __init__(self, living: LivingColumns, year: int, ssb: Callable[[], float]) -> None:
        vars(self).update(_living=living, _ssb=ssb, year=year)

    @property
    def superindividual(self) -> float:
        if self._living.population.columns.counted:
            raise TypeError("with `cohort_size` there is no `stock.superindividual`. Weight by `fish.count`.")
        return float(self._living.population.stock["superindividual"])

    @cached_property
    def ssb(self) -> float:
        return self._ssb()

    @cached_property
    def biomass(self) -> float:
        """Returns the weight of all fish that are alive now."""
        return weight_of(self._living.population) * float(self._living.population.stock["superindividual"])

    def __dir__(self) -> list[str]:
        return ["biomass", "ssb", "superindividual", "year"]

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"the stock has no '{name}'. {did_you_mean(name, dir(self))}")

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"stock.{name} is read-only, as is all of the stock.")
