"""Derives the share mature from an assessment that states only the spawning output of a fish at each age."""

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, ratio
from ibm.support.errors import UserError

_A_MASS = (0.3, 1.6)  # output over body weight: females only, skipped spawning, or heavier fish at spawning
_NEARLY_ALL, _CLOSE = 0.8, 0.05


def share_mature(output: Values, weights: Values, source: str) -> tuple[Values, bool, str]:
    """Gives the share mature by year and age, whether the spawning output is a mass, and a note.

    An output of 0.3 to 1.6 times the body weight is taken as a mass, and is divided by that weight. Any other output
    must be a power of the weight in old fish, and is divided by that power.
    """
    per_weight = np.where(output == 0, 0, ratio(output, weights))
    is_known = (per_weight > 0).any(axis=0)
    typical, weight = (
        np.nanmedian(np.where(per_weight > 0, one, np.nan)[:, is_known], 0) for one in (per_weight, weights)
    )
    level = typical.max(initial=0)
    opening = "The file states the spawning output at age, but not the share mature. The share is taken as that output"
    if _A_MASS[0] <= level <= _A_MASS[1]:
        most = max(level, 1) if level >= _NEARLY_ALL else level
        return np.minimum(per_weight / most, 1), True, f"{opening} over the body weight, up to 1 in old fish."
    # The eggs of a mature fish are as a rule a power of its weight.
    old = slice(-max(3, len(typical) // 4), None)
    if len(typical) > 3 and np.ptp(logs := np.log(weight[old])) > 0:
        power, factor = np.polyfit(logs, np.log(typical[old]), 1)
        if -0.5 < power < 1 and abs(np.log(typical[old]) - factor - power * logs).max() < _CLOSE:
            note = (
                f"{opening} over that of a mature fish, which in old fish goes as weight to the power {1 + power:.2f}."
            )
            return np.minimum(per_weight / np.exp(factor) / np.where(output == 0, 1, weights**power), 1), False, note
    raise UserError(
        f"{source}: states the spawning output at age, but not the share mature. In old fish the output is not a power "
        "of their weight, so the share cannot be derived. Give the tables in a folder instead."
    )
