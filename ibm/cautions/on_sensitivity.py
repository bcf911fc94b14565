"""Gives the caution on a result of a sensitivity analysis that has no Sobol indices."""

import numpy as np
from numpy.typing import NDArray

from ibm.cautions.caution import Caution


def no_indices(name: str, values: NDArray[np.float64]) -> Caution:
    """Says why the result has no indices. `values` has its value for each candidate."""
    if lacking := int((~np.isfinite(values)).sum()):
        return Caution(
            f"'{name}' has no indices, because {lacking:,} of {values.size:,} candidates give it no finite value, "
            "as when the stock dies out. Narrow the ranges, or choose other years."
        )
    return Caution(f"'{name}' has no indices, because it does not vary.")
