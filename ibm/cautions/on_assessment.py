"""The cautions on the tables of a stock assessment. Each `key` is a key of the stock file, as messages show it."""

from collections.abc import Iterable

from ibm.cautions.caution import Caution
from ibm.readers.number_ranges import ages_named, span


def spawners_without_mortality(ages: range, f_key: str, m_key: str) -> Caution:
    return Caution(
        f"Some fish of {ages_named(ages)} spawn, but the tables have no F or M for them, so SSB leaves them out. Add "
        f"those ages ({f_key}, {m_key})."
    )


def table_ends_too_young(source: str, last_age: int, lacking: range, key: str) -> Caution:
    return Caution(
        f"{source} ends at age {last_age}, where its values have not levelled off. The values of that age are also "
        f"used for {ages_named(lacking)}. Add those ages ({key})."
    )


def spawners_never_sampled(source: str, ages: Iterable[int], key: str) -> Caution:
    return Caution(
        f"{source} has nothing for {ages_named(ages)}, which may spawn. SSB leaves out fish younger than the table's "
        f"first age, and gives the other missing ages the values of the nearest ages. Add the missing ages ({key})."
    )


def years_split_by_gaps(periods: list[range], used: range, key: str) -> Caution:
    return Caution(
        f"Gaps break the tables into {', '.join(map(span, periods))}, and only {span(used)} is used. Fill the gaps, "
        f"or choose the years with {key}."
    )


def untuned_vpa(source: str, years: range, ranges: dict[str, tuple[float, float]], failed: int, advice: str) -> Caution:
    """Is given for every VPA, because a narrow range does not show that the assumptions hold.

    `ranges` holds the lowest and highest means, in 1/yr, fish and kg. `failed` counts the assumptions that give no F.
    """
    recruits, biomass, ssb = (
        " to ".join(f"{end / 1e3:,.0f}" for end in ranges[name]) for name in ("recruits", "biomass", "ssb")
    )
    failures = f"; under {failed} of the assumptions it finds no F at all" if failed else ""
    return Caution(
        f"Numbers and F come from {source}, tuned to no survey. The means of {span(years)} depend on the VPA's "
        f"assumptions: F {ranges['f'][0]:.2f} to {ranges['f'][1]:.2f}, recruits {recruits} thousand, biomass {biomass} "
        f"t, SSB {ssb} t{failures}. The real stock can lie far outside those ranges. {advice}"
    )
