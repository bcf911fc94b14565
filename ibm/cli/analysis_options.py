"""What the commands that read results have in common: their options, and how they open a store and print."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions

if TYPE_CHECKING:
    import xarray as xr

    from ibm.report.table import Table

Discount = Annotated[
    float | None, typer.Option(help="Yearly rate for NPV: 0.02 is 2%. [default: the study's]", metavar="RATE")
]
SsbLimit = Annotated[
    float | None, typer.Option(help="Risk is of SSB falling below this. [default: the study's]", metavar="KG")
]
Conditions = Annotated[
    list[str] | None,
    typer.Option("--where", help="Only the cells with this swept value. May be repeated.", metavar="NAME=VALUE"),
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print one tidy table, for scripts.")]


def read(store: Path, conditions: list[str] | None) -> "xr.Dataset":
    """Lazily: each analysis takes what it needs."""
    from ibm.results.lazy_store import open_lazily
    from ibm.results.reserved_names import with_safe_names
    from ibm.results.values_by_cell import narrowed

    return with_safe_names(narrowed(open_lazily(store), conditions or []))


def caution_on(*found: "xr.Dataset") -> None:
    from ibm.cautions.on_results import cautions_in

    print_cautions(dict.fromkeys(caution for one in found for caution in cautions_in(one)))


def show(blocks: "Iterable[Table | str]") -> None:
    from ibm.cli.printing import print_paragraph, print_table

    for block in blocks:
        if isinstance(block, str):
            print_paragraph(block)
        else:
            print_table(block)
