"""`ibm stock`: from what is known of a stock to a study of it."""

import math
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import Workers
from ibm.support.errors import UserError

if TYPE_CHECKING:
    from ibm.report.table import Table
    from ibm.stock import StartingStock

_AT_AGE = {"weight": "weight", "length": "length", "maturity": "mature", "m": "M", "f": "F"}
_TOTALS = {"recruits": "recruits (thousands)", "biomass": "biomass (t)", "ssb": "SSB (t)", "catch": "catch (t)"}


def command(
    stock: Annotated[Path, typer.Argument(help="The stock file (TOML).", metavar="STOCK")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The study file to write.", metavar="STUDY")],
    force: Annotated[bool, typer.Option("--force", help="Replace STUDY if it exists.")] = False,
    workers: Workers = None,
) -> None:
    """Write a study of your own stock, and show how well it matches the data.

    STOCK gives a `name`, a [length_weight] relation, and either a folder of assessment [files], or size,
    maturity and natural mortality [at_age] with the mean [recruitment].
    """
    if os.path.realpath(output) == os.path.realpath(stock):
        raise UserError(f"{output} is the stock file itself. Choose another name for the study.")

    from ibm.results.output_files import Output

    (study := Output(output, force)).check()  # before the slow imports

    from ibm.cli.printing import print_table
    from ibm.stock import starting_stock

    fitted = starting_stock(stock, workers=workers)
    study.write(fitted.text.encode())
    for table in _tables(fitted):
        print_table(table)
    for line in (*fitted.verdict, *fitted.notes):
        print(textwrap.fill(line, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nWrote {output}, with the source of each value.")
    print_cautions(fitted.cautions)


def _tables(fitted: "StartingStock") -> "Iterator[Table]":
    from ibm.report.table import Table
    from ibm.study.schema import built_in_traits

    ages, ranges = fitted.at_age.round(3), fitted.vpa_ranges
    labels = _AT_AGE | {"weight": "weight (kg)", "length": "length (cm)", "f": "VPA F" if ranges else "F"}
    labels |= {f"simulated_{name}": f"sim. {label}" for name, label in _AT_AGE.items()}
    headers = [labels[name] for name in ages]
    yield Table(["age", *headers], list(ages.itertuples(name=None)), "The data, and the stock without evolution")

    totals = [
        (_TOTALS[name], given / 1e3, ours / 1e3, round(ratio, 2))
        for name, given, ours, ratio in fitted.totals.itertuples()
    ]
    if ranges:
        sources = [_source(name, ranges, given) for name, given in fitted.totals["given"].items()]
        rows = [(*row[:2], source, *row[2:]) for row, source in zip(totals, sources, strict=True)]
        caption = "A VPA puts F at {:.2f} to {:.2f}, as its assumptions change".format(*ranges["f"])
        yield Table(["yearly mean", "data", "from", "simulated", "ratio"], rows, caption)
    else:
        yield Table(["yearly mean", "given", "simulated", "ratio"], totals)

    traits = []
    for name, row in fitted.traits.iterrows():
        unfished = _change(row.unfished_change, row.unfished_error)
        fished = _change(row.fished_change, row.fished_error)
        traits.append((built_in_traits()[name].meaning, row.start, row.unfished, unfished, row.fished, fished))
    caption = "Evolution over the harvest phase; changes are in genetic SDs, with their standard errors"
    yield Table(["genetic mean", "start", "unfished", "change", "fished", "change"], traits, caption)


def _source(name: str, ranges: dict[str, tuple[float, float]], value: float) -> str:
    if name in ranges:
        return "a VPA, {:,.0f} to {:,.0f}".format(*(end / 1e3 for end in ranges[name]))
    return "-" if math.isnan(value) else "your data"


def _change(mean: float, error: float) -> str:
    return "died out" if math.isnan(mean) else f"{mean:+z.2f} +/- {error:.2f}"
