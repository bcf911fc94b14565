"""Cautions on the changes that an atlas shows, and gathers the cautions of many stocks so that each is given once."""

from collections.abc import Iterator, Mapping, Sequence

from ibm.cautions.caution import Caution


def open_intervals(lacks_an_end: bool, replicates: int) -> Iterator[Caution]:
    """Explains a change whose interval lacks an end."""
    if lacks_an_end and replicates == 1:
        yield Caution("One replicate gives the changes in MSY and F_MSY no interval. Raise `replicates`.")
    elif lacks_an_end:
        yield Caution(
            f"A change has a ? in its interval, because {replicates:,} replicates cannot rule out that the mean catch "
            "is highest at an end of the sweep. Raise `replicates`. If the ? remains, widen the sweep of F."
        )


def common_cautions(by_stock: Mapping[str, Sequence[Caution]]) -> list[Caution]:
    """Lists the cautions that every stock has."""
    first = next(iter(by_stock.values()), ())
    return [caution for caution in first if all(caution in cautions for cautions in by_stock.values())]


def cautions_of_stocks(by_stock: Mapping[str, Sequence[Caution]]) -> list[Caution]:
    """Lists the cautions that every stock has, and then each other caution after the names of its stocks."""
    common, stocks = common_cautions(by_stock), dict[Caution, list[str]]()
    for stock, cautions in by_stock.items():
        for caution in cautions:
            stocks.setdefault(caution, []).append(stock)
    return common + [Caution(f"{', '.join(names)}: {one}") for one, names in stocks.items() if one not in common]
