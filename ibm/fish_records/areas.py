"""Keeps the area of each fish where the areas are few, and otherwise says that they are pooled."""

from ibm.fish_records.maturity import UNSTATED
from ibm.fish_records.sample import Sample

_MOST_AREAS = 12


def keep_or_pool_areas(sample: Sample, *, is_datras: bool) -> None:
    """Leaves a column `area` only if each area can have its own offset. Rectangles serve if there are no areas."""
    fish = sample.fish
    columns = [fish.pop(word) for word in ("area", "rectangle") if word in fish]
    if not (columns := [column for column in columns if column.notna().any()]):
        return
    if not is_datras and columns[0].nunique() <= _MOST_AREAS:
        fish["area"] = columns[0].astype(object).where(columns[0].notna(), UNSTATED)
    elif (number := max(column.nunique() for column in columns)) > 1:
        sample.notes.append(
            f"The fish of {number:,} areas or rectangles are pooled. If the sampling drifted among areas whose fish "
            "differ, that can look like a trend. Choose an area with the keys `area`, `longitude` and `latitude`."
        )
