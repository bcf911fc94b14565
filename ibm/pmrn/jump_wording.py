"""Words the jumps in the apparent Lp50, for `ibm pmrn` and for a hindcast's verdict."""

from ibm.pmrn.jumps import Jump
from ibm.support.number_formats import span


def on_jumps(jumps: list[Jump], method: str) -> str:
    """Gives one paragraph for any number of jumps, and says what the method does with them."""
    years, largest = span(sorted({jump.year for jump in jumps})), max(jumps, key=lambda jump: abs(jump.size))
    size = f"{largest.size:+z.1f} cm ({largest.low:+z.1f} to {largest.high:+z.1f})"
    size += f" in {largest.sex}s" if largest.sex else ""
    which = f"The largest jump is {size}, in {largest.year}." if len(jumps) > 1 else f"The jump is {size}."
    effect = (
        "The direct method leaves each jump out of Lp50 and its trend."
        if method == "direct"
        else "The demographic method does not remove a jump, so the trend above includes it."
    )
    return (
        f"The apparent Lp50 jumps in {years}, just when the countries, areas or maturity scales change. "
        f"{which} Such a jump may come from how or where the fish were staged, so check the maturity codes. {effect}"
    )
