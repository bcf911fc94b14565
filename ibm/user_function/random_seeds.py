"""Seeds the random generators of Python and NumPy, which SciPy and pandas use too, while a user's code runs."""

import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ibm.user_function.import_in_progress_check import is_importing

# What a generator that is given no seed calls, in place of which it gets one of ours.
_NUMPY: Any = np.random.bit_generator
_RANDBITS, _SEED = _NUMPY.randbits, random.Random.seed


class Seeds(NamedTuple):
    run: str  # names the study's seed and the replicate
    call: str  # names the year and the decision


class SeedSource:
    """Gives a sequence of seeds that depends on nothing but its name."""

    def __init__(self, name: str) -> None:
        self._source = random.Random(name)

    def seed(self, generator: Any) -> None:
        """Seeds a `random.Random`, a `RandomState`, a `BitGenerator`, or the module `random` or `numpy.random`."""
        seed = self._source.getrandbits(128)
        if isinstance(generator, np.random.BitGenerator):
            generator.state = type(generator)(seed).state
        elif generator is random or isinstance(generator, random.Random):
            generator.seed(seed)
        else:
            generator.seed(np.frombuffer(seed.to_bytes(16, "little"), "<u4"))

    def bits(self, count: int) -> int:
        return int(_RANDBITS(count)) if is_importing(sys._getframe()) else self._source.getrandbits(count)

    def state(self) -> bytes:
        """Returns the state of all global generators, which changes whenever a number or a seed is drawn."""
        of_numpy = np.random.get_state(legacy=False)  # noqa: NPY002
        return pickle.dumps((self._source.getstate(), random.getstate(), of_numpy))


@contextmanager
def seeded(name: str) -> Iterator[SeedSource]:
    """Seeds the global generators from `name`, and afterwards restores their state for the caller."""
    entropy, before = SeedSource(name), (random.getstate(), np.random.get_state(legacy=False))  # noqa: NPY002

    def seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
        _SEED(generator, entropy.bits(128) if a is None else a, version)

    entropy.seed(random)
    entropy.seed(np.random)
    _NUMPY.randbits, random.Random.seed = entropy.bits, seed  # type: ignore[method-assign,assignment]
    try:
        yield entropy
    finally:
        _NUMPY.randbits, random.Random.seed = _RANDBITS, _SEED  # type: ignore[method-assign]
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
