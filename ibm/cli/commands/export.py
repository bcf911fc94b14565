"""`ibm export`: a store as one file that other programs read."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.analysis_options import caution_on
from ibm.cli.study_options import StorePath


def command(
    store: StorePath,
    file: Annotated[Path, typer.Argument(help="Ends in .csv, .h5 or .nc.", metavar="FILE")],
    variables: Annotated[
        list[str] | None, typer.Option("--variable", help="Only this variable. May be repeated.", metavar="NAME")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write the results as a tidy CSV table, or as HDF5 that is also netCDF-4."""
    from ibm.analysis.cautions.results import examined, with_cautions
    from ibm.results.export import check_export, export, in_order_for
    from ibm.results.lazy_store import open_lazily

    check_export(file, overwrite=force)
    results = examined(in_order_for(file, open_lazily(store, variables=variables)))
    results = with_cautions(results, results)
    caution_on(results)
    export(results, file)
    print(f"Wrote {file}", file=sys.stderr)
