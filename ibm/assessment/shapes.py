"""What a table's own values say against its being of some kind."""

import numpy as np

from ibm.assessment.kinds import KINDS, WEIGHTS
from ibm.readers import AtAge

_FEWEST_AGES = 3  # that show a shape
_LARGE = 100  # in the file's own unit: no rate or share is so large, and hardly a weight in kg


def objection(key: str, table: AtAge) -> str | None:
    """Says why the table is unlike any of this kind, in words that follow "its values". The last age may be a sum."""
    known, (low, high) = table.values[np.isfinite(table.values)], KINDS[key].limits
    if KINDS[key].unit is None and ((known < low) | (known > high)).mean() > 1 / 3:
        return f"run from {known.min():g} to {known.max():g}, and must be from {low:g} to {high:g}"
    usual = np.nanmedian(table.values[:, np.isfinite(table.values).any(axis=0)], axis=0)
    if len(usual) < _FEWEST_AGES:
        return None
    young, old, most = usual[usual > 0][:1].sum(), usual[-2], usual[:-1].max()
    if key == "maturity" and (usual.max() < 0.3 or max(old, usual[-1]) < 0.7 * most or (young == old < 0.95)):
        return "do not rise with age towards 1"
    if key == "natural_mortality" and usual.max() > 5 * young:
        return "rise over fivefold with age"
    if key in WEIGHTS and (old < 0.3 * most or (key == "stock_weights" and usual.max() < 1.1 * young)):
        return "do not rise with age"
    is_small = key in ("catch_numbers", "landings_numbers") and known.max() < _LARGE  # discards may have any shape
    if (key == "stock_numbers" or is_small) and old > 0.9 * most:
        return "do not fall with age"
    return None
