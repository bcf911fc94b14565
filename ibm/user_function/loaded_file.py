"""Keeps a user's file in memory. Every call finds it as it was loaded, apart from what the same run has changed."""

import copy
import pickle
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from ibm.support.errors import UserError
from ibm.user_function.file_reading_ban import reading_nothing
from ibm.user_function.global_variable_changes import GlobalVariables
from ibm.user_function.random_seeds import Seeds, SeedSource, seeded

_ONE_AT_A_TIME = threading.RLock()  # since threads share the generators and the modules


class LoadedFile:
    def __init__(self, file: str, source: str) -> None:
        self._source, self._code = source, compile(source, file, "exec")
        self._drawn: dict[Seeds, bytes] = {}  # how far the latest call took the generators
        self.writes_files = self._is_spoiled = False
        self._load(run="")

    def call(
        self,
        name: str,
        given: tuple[Any, ...],
        arguments: Mapping[str, Any],
        seeds: Seeds,
        changes: str | None,
        again: bool,
    ) -> tuple[Any, str | None]:
        """Gives the answer and the run's changes. A call that is made `again` finds the caches full, to test them."""
        with _ONE_AT_A_TIME:
            if self._is_spoiled or self._drawn_for not in (None, seeds.run):
                self._load(seeds.run)
            variables, self._is_spoiled = self._variables, True
            variables.put(changes)
            for clear in () if again else variables.caches:
                clear()
            with self._isolated(f"{seeds.run} {seeds.call}") as entropy:
                for generator in variables.generators:  # or each call would draw the same numbers
                    entropy.seed(generator)
                answer = self.names[name](*given, **copy.deepcopy(arguments))
                drawn = entropy.state() + pickle.dumps(variables.generators) if variables.caches else b""
            if again and drawn != self._drawn.get(seeds, drawn):
                raise UserError(
                    "a cached function draws random numbers, and a cache does not last to the next year. Keep the "
                    "numbers in a global variable, in `stock.memory` or in `states`."
                )
            changes = variables.changes()
            self._drawn, self._is_spoiled = {seeds: drawn}, False
            return answer, changes

    def _load(self, run: str) -> None:
        """Executes the file. If it draws random numbers as it loads, it is executed anew for each replicate."""
        module = ModuleType(f"ibm_user_{id(self)}")
        sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
        with self._isolated(run) as entropy:
            before = entropy.state()
            exec(self._code, vars(module))
            self._drawn_for = None if entropy.state() == before else run
        self.names, self._variables, self._is_spoiled = vars(module), GlobalVariables(module), False

    @contextmanager
    def _isolated(self, seed: str) -> Iterator[SeedSource]:
        with _ONE_AT_A_TIME, seeded(seed) as entropy, reading_nothing(self._source) as written:
            yield entropy
            self.writes_files |= bool(written)
