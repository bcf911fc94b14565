"""Lists the keys that each layer of a study states, with their values, whether they are set, swept or drawn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeAlias

from ibm.study.key_lookup import Document, Key, leaves, place_of, split
from ibm.study.layer_merging import overlay
from ibm.study.study import Study
from ibm.study.sweep import Steps, Values, layer_for
from ibm.study.uncertain_draws import UNCERTAIN, keys_in

Statements: TypeAlias = dict[Key, list[Any]]
DRAWN: Any = object()  # in place of the values of an uncertain key


def statements_in(keys: Document, sweep: Mapping[str, Values], uncertain: Document | None) -> Statements:
    found: Statements = defaultdict(list)
    for layer in (keys, *swept_layers(sweep)):
        for key, value in leaves(layer):
            found[key].append(value)
    for drawn in keys_in(uncertain or {}):
        found[place_of(split(drawn))].append(DRAWN)
    return dict(found)


def swept_layers(sweep: Mapping[str, Values]) -> Iterator[Document]:
    """Gives a layer for each swept value, but of a range only for its ends."""
    for key, values in sweep.items():
        yield from (layer_for(key, one) for one in ([values[0], values[-1]] if isinstance(values, Steps) else values))


class History:
    """Gives a study as it stood after each of its layers, from its most distant base to its overrides."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.final = statements_in(study.common, study.sweep, study.document.get(UNCERTAIN))
        self.own = [statements_in(layer.keys, layer.sweep, layer.uncertain) for layer in study.layers]

    @cached_property
    def merged(self) -> Sequence[Document]:
        start: Document = {}
        return list(accumulate((layer.keys for layer in self._study.layers), overlay, initial=start))[1:]

    def last_to_state(self, key: Key) -> int:
        return max((number for number, stated in enumerate(self.own) if key in stated), default=0)

    def since(self, first: int) -> Iterator[Statements]:
        """Gives the study as it stood after that layer, and after each later one."""
        drawn: Document = {}
        for number, layer in enumerate(self._study.layers):
            drawn = {} if layer.uncertain is None else drawn | layer.uncertain
            if number >= first:
                yield statements_in(self.merged[number], layer.sweep, drawn)
        yield self.final
