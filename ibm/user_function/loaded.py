"""A user's file in memory, which every call finds as if it had just been loaded."""

import copy
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from ibm.user_function.file_access import reading_nothing
from ibm.user_function.generators import Entropy, Seeds, seeded
from ibm.user_function.snapshot import Snapshot

_ONE_AT_A_TIME = threading.RLock()  # since threads share the generators and the modules


class LoadedFile:
    def __init__(self, file: str, source: str) -> None:
        self._code = compile(source, file, "exec")
        self.writes_files = False
        self._load(run="")

    def call(self, name: str, given: tuple[Any, ...], arguments: Mapping[str, Any], seeds: Seeds) -> Any:
        with _ONE_AT_A_TIME:
            if self._drawn_for not in (None, seeds.run) or not self._snapshot.restore():
                self._load(seeds.run)
            with self._isolated(f"{seeds.run} {seeds.call}") as entropy:
                for generator in self._snapshot.generators:  # or each call would draw the same numbers
                    entropy.seed(generator)
                return self.names[name](*given, **copy.deepcopy(arguments))

    def _load(self, run: str) -> None:
        """A file that draws random numbers as it loads has its own for each replicate."""
        module = ModuleType(f"ibm_user_{id(self)}")
        sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
        with self._isolated(run) as entropy:
            before = entropy.state()
            exec(self._code, vars(module))
            self._drawn_for = None if entropy.state() == before else run
        self.names, self._snapshot = vars(module), Snapshot(module)

    @contextmanager
    def _isolated(self, seed: str) -> Iterator[Entropy]:
        with _ONE_AT_A_TIME, seeded(seed) as entropy, reading_nothing() as written:
            yield entropy
            self.writes_files |= bool(written)
