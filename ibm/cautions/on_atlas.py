"""Gathers the cautions of many stocks, so that each caution is given once."""

from collections.abc import Mapping, Sequence

from ibm.cautions.caution import Caution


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
