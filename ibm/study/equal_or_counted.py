"""Keeps `superindividual` and `cohort_size` apart. They are alternatives, so the one that is set later holds."""

from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document, Key
from ibm.study.schema import Settings

COHORT_SIZE = 256  # that fitted studies get, and the least that a caution advises
ALTERNATIVE: dict[Key, Key] = {("superindividual",): ("cohort_size",), ("cohort_size",): ("superindividual",)}


def replaced_by(layer: Document) -> set[str]:
    """Names the keys of earlier layers that this layer replaces by setting their alternative."""
    return {other for (word,), (other,) in ALTERNATIVE.items() if layer.get(word, False) is not False}


def refuse_both(layer: Document) -> None:
    if len(replaced_by(layer)) > 1:
        raise Mistake(
            ("cohort_size",),
            "is the alternative to `superindividual`, so they cannot be set or varied together. Remove one of the two.",
        )


def without_replaced(document: Document, layer: Document) -> Document:
    refuse_both(layer)
    replaced = replaced_by(layer)
    return {word: value for word, value in document.items() if word not in replaced} if replaced else document


def for_more_individuals(settings: Settings) -> str:
    """Words the change that makes a run simulate more individuals, for the middle of a sentence."""
    return "raise `cohort_size`" if settings.cohort_size else "lower `superindividual`"


def for_fewer_individuals(settings: Settings) -> str:
    return "lower `cohort_size`" if settings.cohort_size else "raise `superindividual`"
