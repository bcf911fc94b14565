"""Finds what a call changed in the global variables of a user's file, and hands that to its run or refuses it."""

import copy
import copyreg
import json
import pickle
import random
import zlib
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import _lru_cache_wrapper, cached_property
from io import BytesIO, IOBase
from types import CellType, FunctionType, MappingProxyType, ModuleType
from typing import Any, NoReturn

import numpy as np

from ibm.support.errors import UserError
from ibm.user_function.memory_serialisation import PLAIN_DATA, as_text, from_text, is_plain


def _own_names(names: Mapping[str, Any]) -> dict[str, Any]:
    """Leaves out the names that Python itself keeps in a module or a class."""
    return {
        name: value
        for name, value in names.items()
        if isinstance(value, FunctionType) or not (name.startswith("__") and name.endswith("__"))
    }


class Fingerprint(pickle.Pickler):
    """Pickles all that can be reached from a variable into `text`, which is only ever compared.

    The text leaves out what caches hold, and how far random generators have come. It is None if something could change
    unseen, as a running iterator does.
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
        """Returns the state of an object that pickle would only name, refuse, or show with its cache, and else None."""
        if isinstance(one, FunctionType):
            is_own = one.__globals__ is vars(self._module) or one.__module__ == self._module.__name__
            return (one.__defaults__, one.__kwdefaults__, one.__closure__, vars(one)) if is_own else ()
        if isinstance(one, type):
            return _own_names(vars(one)) if one.__module__ == self._module.__name__ else ()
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


class MutableContainers(Fingerprint):
    """Lists the containers that can change in place, each as often as it is held. A view stands for its array."""

    def __init__(self, value: Any, module: ModuleType) -> None:
        self.held: list[Any] = []
        super().__init__(value, module)

    def persistent_id(self, one: Any) -> None:
        if type(one) in (list, dict, set, deque, np.ndarray):
            self.held.append(one if getattr(one, "base", None) is None else one.base)


class GlobalVariables:
    """Tracks the variables of a module that has just been loaded. After an error, the file must be loaded again."""

    def __init__(self, module: ModuleType) -> None:
        self._module, self._names = module, vars(module)
        self._loaded = self._fingerprints()
        self._shared = self._sharing()
        unshared = {name: self._names[name] for name in self._loaded.keys() - self._shared}
        self._originals = {name: copy.deepcopy(value) for name, value in unshared.items() if is_plain(value)}
        self._changed: set[str] = set()
        self.generators = list({id(one): one for each in self._loaded.values() for one in each.generators}.values())
        self.caches = [clear for each in self._loaded.values() for clear in each.caches]

    def put(self, changes: str | None) -> None:
        """Resets the variables to their loaded values, and then applies the changes of one run."""
        for name in self._changed:
            del self._names[name]
            if name in self._originals:
                self._names[name] = copy.deepcopy(self._originals[name])
        texts = json.loads(changes or "{}")
        self._names.update({name: from_text(text) for name, text in texts.items()})
        self._changed = set(texts)

    def changes(self) -> str | None:
        """Returns all changes since the file was loaded, in the form that `put` takes."""
        now = self._fingerprints()
        for name in sorted(self._loaded.keys() - now.keys()):
            _refuse(name, "the function deletes")
        for name, one in now.items():
            if one.text is None:
                _refuse(name, "no change can be seen in")
            if name not in self._loaded or one.text != self._loaded[name].text:
                self._changed.add(name)
        shared, texts = self._shared | self._sharing() if self._changed else set(), {}
        for name in sorted(self._changed):
            if name not in now:
                _refuse(name, "the function deletes")
            if name in shared and isinstance(self._names[name], list | tuple | dict | set | deque | np.ndarray):
                _refuse(name, "the function changes", ", since a part of it is held in two places")
            if name in shared or not is_plain(self._names[name]) or name in self._loaded.keys() - self._originals:
                _refuse(name, "the function changes")
            texts[name] = as_text(self._names[name])
        return json.dumps(texts) if texts else None

    def _fingerprints(self) -> dict[str, Fingerprint]:
        return {name: Fingerprint(value, self._module) for name, value in _own_names(self._names).items()}

    def _sharing(self) -> set[str]:
        """Returns the variables that hold a container which is also held elsewhere. A copy would break that link."""
        parts = {name: MutableContainers(value, self._module).held for name, value in _own_names(self._names).items()}
        times = Counter(id(part) for held in parts.values() for part in held)
        return {name for name, held in parts.items() if any(times[id(part)] > 1 for part in held)}


def _refuse(name: str, action: str, reason: str = "") -> NoReturn:
    raise UserError(
        f"{action} `{name}`, which cannot be carried to the next year{reason}. Keep values in `stock.memory` (for a "
        f"rule), in `states` (for a process), or in a global variable that holds only {PLAIN_DATA}. Build any other "
        "object at the top of the file, and do not change it."
    )
