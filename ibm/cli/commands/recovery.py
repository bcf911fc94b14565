"""Defines `ibm recovery`, which prints how long each variable takes to recover after fishing stops."""

from typing import Annotated

import typer

from ibm.cli.analysis_options import AsCsv, caution_on, read, show
from ibm.cli.study_options import StorePath
from ibm.support.errors import UserError

_MEASURES = "Recover the level before fishing, or close the gap to that level. [default: gap for traits, else level]"


def command(
    store: StorePath,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", help="For example ssb or 'length_at_age[3]'. May be repeated.", metavar="NAME"),
    ] = None,
    percents: Annotated[
        list[float] | None,
        typer.Option("--percent", help="A target. May be repeated. [default: 50, 70, 90]", metavar="P"),
    ] = None,
    measure: Annotated[str | None, typer.Option(help=_MEASURES, metavar="level|gap")] = None,
    fishing: Annotated[
        str | None, typer.Option(help="The phase to recover from. [default: all fished years]", metavar="PHASE")
    ] = None,
    as_csv: AsCsv = False,
) -> None:
    """Print the years that recovery takes after fishing stops, and the delay that is due to evolution."""
    from ibm.analysis.recovery_time import PERCENTS, recovery
    from ibm.cli.printing import print_table
    from ibm.report.number_formatting import tidy_table
    from ibm.report.recovery_tables import recovery_tables, why_no_recovery
    from ibm.report.uncertainty_text import on_draws

    results = read(store, None)
    found = recovery(results, variables=variables, percents=percents or PERCENTS, measure=measure, fishing=fishing)
    if why := why_no_recovery(found):
        caution_on(found)
        raise UserError(f"{store} holds no recovery. {why}")
    if as_csv:
        print_table(tidy_table(found, ["measure", "unit"]), as_csv=True)
    else:
        show([*recovery_tables(found), *on_draws(results)])
    caution_on(found)
