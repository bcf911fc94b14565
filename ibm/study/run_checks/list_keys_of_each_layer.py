"""Lists the keys that each layer of a study states, with their values, whether they are set, swept or drawn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any, TypeAlias

from ibm.study.key_lookup import Document, Key, leaves, place_of, split
from ibm.study.layer_merging import overlay
from ibm.study.study import Study
from ibm.study.sweep import Values, swept_layers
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


class History:
    """Gives a study as it stood after each of its layers, from its most distant base to its overrides."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.final = statements_in(study.common, study.sweep, study.document.get(UNCERTAIN))
        self.own = [statements_in(layer.keys, layer.sweep, layer.uncertain) for layer in study.layers]
        self.merged = list(accumulate((layer.keys for layer in study.layers), overlay, initial=Document()))[1:]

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
