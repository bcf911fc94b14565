"""Words the cautions on the tables of a stock assessment. A `key` is a key of the stock file's table `[files]`."""

from collections.abc import Iterable

from ibm.cautions.caution import Caution
from ibm.support.number_formats import ages_named, span

ASK_FOR_RESULTS = (
    "Add the assessment's numbers and F at age to the folder, as natage.csv and fatage.csv, or name their files "
    "(`files.stock_numbers`, `files.fishing_mortality`)."
)


def spawners_without_mortality(ages: range) -> Caution:
    return Caution(
        f"Some fish of {ages_named(ages)} spawn, but the tables have no F or M for them, so SSB leaves them out. Add "
        "those ages (`files.fishing_mortality`, `files.natural_mortality`)."
    )


def table_ends_too_young(source: str, last_age: int, lacking: range, key: str) -> Caution:
    return Caution(
        f"{source} ends at age {last_age}, where its values have not levelled off. The values of that age are also "
        f"used for {ages_named(lacking)}. Add those ages (`files.{key}`)."
    )


def spawners_never_sampled(source: str, ages: Iterable[int], key: str) -> Caution:
    return Caution(
        f"{source} has nothing for {ages_named(ages)}, which may spawn. SSB leaves out fish younger than the table's "
        f"first age, and gives the other missing ages the values of the nearest ages. Add the ages (`files.{key}`)."
    )


def years_split_by_gaps(periods: list[range], used: range) -> Caution:
    return Caution(
        f"Gaps break the tables into {', '.join(map(span, periods))}, and only {span(used)} is used. Fill the gaps, "
        "or choose the years with `files.years`."
    )


def untuned_vpa(source: str, years: range, ranges: dict[str, tuple[float, float]], failed: int) -> Caution:
    """Cautions on every VPA, because a narrow range does not show that the assumptions hold.

    `ranges` holds the lowest and highest means, in 1/yr, fish and kg. `failed` counts the assumptions that give no F.
    """
    recruits, biomass, ssb = (
        " to ".join(f"{end / 1e3:,.0f}" for end in ranges[name]) for name in ("recruits", "biomass", "ssb")
    )
    failures = f"; under {failed} of the assumptions it finds no F at all" if failed else ""
    return Caution(
        f"Numbers and F come from {source}, tuned to no survey. The means of {span(years)} depend on the VPA's "
        f"assumptions: F {ranges['f'][0]:.2f} to {ranges['f'][1]:.2f}, recruits {recruits} thousand, biomass {biomass} "
        f"t, SSB {ssb} t{failures}. The real stock can lie far outside those ranges. {ASK_FOR_RESULTS}"
    )
