"""Notices whether a call has left a trace in the variables of its file, and removes the usual ones.

This spares loading the file for every call, which takes long if it builds a table or compiles a function.
"""

import copy
import copyreg
import pickle
import random
import zlib
from collections import deque
from contextlib import suppress
from functools import _lru_cache_wrapper
from io import BytesIO
from types import CellType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

_CONTAINERS = (list, dict, set, deque, np.ndarray)


class Snapshot:
    """Of a module that has just been loaded. Its random generators are left out, since each call seeds those."""

    def __init__(self, module: ModuleType) -> None:
        self._module, self._names = module, dict(vars(module))
        self._contents = [(one, copy.copy(one)) for one in _own(vars(module)).values() if type(one) in _CONTAINERS]
        first = _Description(module)
        self._text, self._caches, self.generators = first.text, first.caches, first.generators

    def restore(self) -> bool:
        """Says whether the module is now sure to be as it was."""
        if self._text is None:
            return False
        if _Description(self._module).text == self._text:
            return True
        vars(self._module).clear()
        vars(self._module).update(self._names)
        for cache in self._caches:
            cache.cache_clear()
        for container, content in self._contents:
            _refill(container, content)
        return _Description(self._module).text == self._text


def _refill(container: Any, content: Any) -> None:
    """In place, since other objects may hold it too."""
    if isinstance(container, np.ndarray):
        if container.flags.writeable and container.shape == content.shape:
            container[...] = content
    else:
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(content)


def _own(names: Any) -> dict[str, Any]:
    """Without what Python itself keeps in a module or a class."""
    return {
        name: value
        for name, value in names.items()
        if isinstance(value, FunctionType) or not (name.startswith("__") and name.endswith("__"))
    }


class _Description(pickle.Pickler):
    """All that can be reached from a module's variables, as a `text` that is only ever compared.

    The text is None if something there does not show its state, as an open file or a running generator does not.
    """

    def __init__(self, module: ModuleType) -> None:
        self._module, self._is_whole = module, True
        self.generators: list[Any] = []
        self.caches: list[Any] = []
        written, sums = BytesIO(), list[int]()
        super().__init__(written, protocol=5, buffer_callback=lambda array: sums.append(zlib.crc32(array.raw())))
        try:
            self.dump(_own(vars(module)))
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
            except Exception:
                self._is_whole = False
        return int, (id(one),), state

    def _state_of(self, one: Any) -> Any:
        """Of what pickle would only name, or would refuse. None for anything else."""
        if isinstance(one, FunctionType):
            is_own = one.__globals__ is vars(self._module) or one.__module__ == self._module.__name__
            return (one.__defaults__, one.__kwdefaults__, one.__closure__, vars(one)) if is_own else ()
        if isinstance(one, type):
            return _own(vars(one)) if one.__module__ == self._module.__name__ else ()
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
        if isinstance(one, _lru_cache_wrapper):
            self.caches.append(one)
            return one.__wrapped__, one.cache_info().currsize
        if isinstance(one, np.random.Generator):
            return one.bit_generator
        if isinstance(one, np.random.BitGenerator | np.random.RandomState) or type(one) is random.Random:
            self.generators.append(one)
            return (getattr(one, "seed_seq", None),)  # which counts the generators that it has spawned
        return None
