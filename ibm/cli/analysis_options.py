"""Defines the options that the commands which analyse a store share, and how they open the store and print."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions

if TYPE_CHECKING:
    import xarray as xr

    from ibm.report.table import Table

Discount = Annotated[
    float | None, typer.Option(help="The yearly discount rate: 0.02 is 2%. [default: the study's]", metavar="RATE")
]
SsbLimit = Annotated[
    float | None, typer.Option(help="The limit on SSB that defines risk. [default: the study's]", metavar="KG")
]
Conditions = Annotated[
    list[str] | None,
    typer.Option("--where", help="Use only cells with this swept value. May be repeated.", metavar="NAME=VALUE"),
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print one tidy table, for scripts.")]


def read(store: Path, conditions: list[str] | None) -> "xr.Dataset":
    """Opens the cells of a store that meet the conditions. Values are read only when an analysis needs them."""
    from ibm.results.lazy_store import open_lazily
    from ibm.results.read_settings_by_cell import narrowed
    from ibm.results.rename_clashing_keys import with_safe_names

    return with_safe_names(narrowed(open_lazily(store), conditions or []))


def caution_on(*found: "xr.Dataset") -> None:
    """Prints each caution of these analyses once."""
    from ibm.cautions.on_results import cautions_in

    print_cautions(dict.fromkeys(caution for one in found for caution in cautions_in(one)))


def show(blocks: "Iterable[Table | str]") -> None:
    from ibm.cli.printing import print_paragraph, print_table

    for block in blocks:
        if isinstance(block, str):
            print_paragraph(block)
        else:
            print_table(block)
