"""Chooses the individuals of a fitted study. They are counted, unless the stock is too few fish for that."""

from ibm.stock.study_draft import Draft, rounded

COHORT_SIZE = 256
_SPAWNERS, _MOST_INDIVIDUALS = 2_000, 200_000  # equal individuals: wanted, and allowed


def put_individuals(draft: Draft, *, spawners: float, fish: float, cohort_size: int = COHORT_SIZE) -> None:
    """Writes `cohort_size`, or a `superindividual` below 1 if the chance of whole fish would change the results.

    `spawners` is their number when the stock is low, and `fish` is the number of all fish when it is high. So few fish
    are more often numbers on a relative scale than a real stock, and the chance of whole fish would then be false.
    """
    if (fish_in_one := rounded(float(max(spawners / _SPAWNERS, fish / _MOST_INDIVIDUALS)), 2)) >= 1:
        draft.assume("cohort_size", cohort_size, "a larger size has less sampling noise, and takes longer")
        return
    draft.assume("superindividual", fish_in_one, "the stock is too few fish to count them one by one")
    draft.notes.append(
        f"As few as {rounded(float(spawners), 2):,g} fish spawn, so the numbers are taken to be on a relative scale, "
        "and each individual stands for a part of a fish. Check the unit of the numbers. If the stock really is so "
        f"small, write `cohort_size = {cohort_size}` in place of `superindividual`, which adds the chance of single "
        "births and deaths."
    )
