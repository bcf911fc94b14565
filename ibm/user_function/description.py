"""Describes all that can be reached from a variable of a user's file, so that any change to it shows."""

import copyreg
import pickle
import random
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import _lru_cache_wrapper, cached_property
from io import BytesIO, IOBase
from types import CellType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np


def own_names(names: Mapping[str, Any]) -> dict[str, Any]:
    """Without what Python itself keeps in a module or a class."""
    return {
        name: value
        for name, value in names.items()
        if isinstance(value, FunctionType) or not (name.startswith("__") and name.endswith("__"))
    }


class Description(pickle.Pickler):
    """Its `text` is only ever compared. It leaves out what caches hold, and how far random generators have come.

    The text is None if something there would change unseen, as a running iterator does.
    """

    def __init__(self, value: Any, module: ModuleType) -> None:
        self._module, self._is_whole = module, True
        self.generators: list[Any] = []
        self.caches: list[Any] = []
        written, sums = BytesIO(), list[int]()
        super().__init__(written, protocol=5, buffer_callback=lambda array: sums.append(zlib.crc32(array.raw())))
        try:
            self.dump(value)
        except Exception:  # an object may do anything when it is asked for its state
            self._is_whole = False
        self.text = (written.getvalue(), sums) if self._is_whole else None

    def reducer_override(self, one: Any) -> Any:
        if one is int:
            return NotImplemented
        if (state := self._state_of(one)) is None:
            try:
                reduce: Any = copyreg.dispatch_table.get(type(one))
                if not isinstance(parts := reduce(one) if reduce else one.__reduce_ex__(5), str):
                    return parts
            except Exception:  # as a lock or an open file does
                self._is_whole &= isinstance(one, IOBase) or not isinstance(one, Iterator)
        return int, (id(one),), state

    def _state_of(self, one: Any) -> Any:
        """Of what pickle would only name, would refuse, or would show with its cache. None for anything else."""
        if isinstance(one, FunctionType):
            is_own = one.__globals__ is vars(self._module) or one.__module__ == self._module.__name__
            return (one.__defaults__, one.__kwdefaults__, one.__closure__, vars(one)) if is_own else ()
        if isinstance(one, type):
            return own_names(vars(one)) if one.__module__ == self._module.__name__ else ()
        if isinstance(one, ModuleType):
            return ()
        if isinstance(one, CellType):
            with suppress(ValueError):  # it is empty
                return (one.cell_contents,)
            return ()
        if isinstance(one, staticmethod | classmethod):
            return one.__func__
        if isinstance(one, property):
            return one.fget, one.fset
        if isinstance(one, MappingProxyType):
            return dict(one)
        if isinstance(one, np.vectorize):
            return (one.pyfunc,)
        if isinstance(one, _lru_cache_wrapper):
            self.caches.append(one.cache_clear)
            return (one.__wrapped__,)
        if isinstance(one, np.random.Generator):
            return one.bit_generator
        if isinstance(one, np.random.BitGenerator | np.random.RandomState) or type(one) is random.Random:
            self.generators.append(one)
            return (getattr(one, "seed_seq", None),)  # which counts the generators that it has spawned
        if type(one).__module__ == self._module.__name__:
            kinds = type(one).__mro__
            if lazy := {name for kind in kinds for name, part in vars(kind).items() if type(part) is cached_property}:
                self.caches.append(lambda: [vars(one).pop(name, None) for name in lazy])
                return type(one), {name: part for name, part in vars(one).items() if name not in lazy}
        return None


class Containers(Description):
    """Lists those that can change in place, each as often as it is held. A view stands for its array."""

    def __init__(self, value: Any, module: ModuleType) -> None:
        self.held: list[Any] = []
        super().__init__(value, module)

    def persistent_id(self, one: Any) -> None:
        if type(one) in (list, dict, set, deque, np.ndarray):
            self.held.append(one if getattr(one, "base", None) is None else one.base)
