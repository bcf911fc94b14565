"""The global variables of a user's file. What a call changes in them is handed to its run, or else refused."""

import copy
import json
from collections import Counter, deque
from types import ModuleType
from typing import NoReturn

import numpy as np

from ibm.support.errors import UserError
from ibm.user_function.description import Containers, Description, own_names
from ibm.user_function.plain_data import PLAIN_DATA, as_text, from_text, is_plain


class Variables:
    """Of a module that has just been loaded. After an error they are spoiled, and the file must be loaded again."""

    def __init__(self, module: ModuleType) -> None:
        self._module, self._names = module, vars(module)
        self._loaded = self._describe()
        self._shared = self._sharing()
        unshared = {name: self._names[name] for name in self._loaded.keys() - self._shared}
        self._originals = {name: copy.deepcopy(value) for name, value in unshared.items() if is_plain(value)}
        self._changed: set[str] = set()
        self.generators = list({id(one): one for each in self._loaded.values() for one in each.generators}.values())
        self.caches = [clear for each in self._loaded.values() for clear in each.caches]

    def put(self, changes: str | None) -> None:
        """Makes them as they were loaded, but for the changes of one run."""
        for name in self._changed:
            del self._names[name]
            if name in self._originals:
                self._names[name] = copy.deepcopy(self._originals[name])
        texts = json.loads(changes or "{}")
        self._names.update({name: from_text(text) for name, text in texts.items()})
        self._changed = set(texts)

    def changes(self) -> str | None:
        """All since the file was loaded, as `put` takes them."""
        now = self._describe()
        for name in sorted(self._loaded.keys() - now.keys()):
            _refuse(name, "it deletes")
        for name, one in now.items():
            if one.text is None:
                _refuse(name, "no change can be seen in")
            if name not in self._loaded or one.text != self._loaded[name].text:
                self._changed.add(name)
        shared, texts = self._shared | self._sharing() if self._changed else set(), {}
        for name in sorted(self._changed):
            if name not in now:
                _refuse(name, "it deletes")
            if name in shared and isinstance(self._names[name], list | tuple | dict | set | deque | np.ndarray):
                _refuse(name, "it changes", ", since a part of it is held in two places")
            if name in shared or not is_plain(self._names[name]) or name in self._loaded.keys() - self._originals:
                _refuse(name, "it changes")
            texts[name] = as_text(self._names[name])
        return json.dumps(texts) if texts else None

    def _describe(self) -> dict[str, Description]:
        return {name: Description(value, self._module) for name, value in own_names(self._names).items()}

    def _sharing(self) -> set[str]:
        """The variables that a copy would part from something that changes with them."""
        parts = {name: Containers(value, self._module).held for name, value in own_names(self._names).items()}
        times = Counter(id(part) for held in parts.values() for part in held)
        return {name for name, held in parts.items() if any(times[id(part)] > 1 for part in held)}


def _refuse(name: str, deed: str, reason: str = "") -> NoReturn:
    raise UserError(
        f"{deed} `{name}`, which cannot be carried to the next year{reason}. Remember in `stock.memory` (a rule), in "
        f"`states` (a process), or in a global variable that holds only {PLAIN_DATA}. Build anything else at the top "
        "of the file, and leave it as it is."
    )
