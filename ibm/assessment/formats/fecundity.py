"""The share mature, from an assessment that states only the spawning output of a fish at each age."""

import numpy as np

from ibm.assessment.formats.pooling import Array, ratio
from ibm.errors import UserError


def share_mature(output: Array, weights: Array, source: str) -> tuple[Array, bool, str]:
    """Gives the share by year and age, whether the output is mature body weight, and a note."""
    per_weight = np.where(output == 0, 0, ratio(output, weights))
    typical = np.array([np.median(known) for at_age in per_weight.T if (known := at_age[at_age >= 0]).size] or [0])
    level = typical.max()
    opening = "The file states the spawning output at age, but not the share mature."
    if 0.8 <= level <= 1.25:
        note = f"{opening} The share is taken as that output over the body weight."
        return np.minimum(per_weight / max(level, 1), 1), True, note
    if level > 0 and (typical >= 0.95 * level).sum() >= max(2, len(typical) / 4):
        note = f"{opening} The share is taken as the output for each unit of body weight, over its level in old fish."
        return np.minimum(per_weight / level, 1), False, note
    raise UserError(
        f"{source}: states the spawning output at age, but not the share mature. The output for each unit of body "
        "weight does not level off with age, so the share cannot be derived. Give the tables in a folder instead."
    )
