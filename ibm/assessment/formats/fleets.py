"""Adds up the catches of several fleets."""

import numpy as np

from ibm.assessment.formats.pooling import Array, added, mean


def catch_tables(landed: Array, landed_weights: Array, discarded: Array, discard_weights: Array) -> dict[str, Array]:
    """The last two axes are year and age, and all others are summed. Without discards there is only the catch."""

    def summed(kind: str, numbers: Array, weights: Array) -> dict[str, Array]:
        axes = tuple(range(numbers.ndim - 2))
        known = np.where(weights > 0, weights, np.nan)
        return {f"{kind}_numbers": added(numbers, axes), f"{kind}_weights": mean(known, numbers, axes)}

    if not (discarded > 0).any():
        return summed("catch", landed, landed_weights)
    return (
        summed("catch", np.stack([landed, discarded]), np.stack([landed_weights, discard_weights]))
        | summed("landings", landed, landed_weights)
        | summed("discard", discarded, discard_weights)
    )
