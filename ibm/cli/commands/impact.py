"""Defines `ibm impact`, which prints the evolutionary impact assessment."""

from typing import Annotated

import typer

from ibm.cli.analysis_options import AsCsv, Conditions, Discount, caution_on, read, show
from ibm.cli.study_options import StorePath


def command(
    store: StorePath,
    window: Annotated[int, typer.Option(help="The number of years in each mean.", min=1, metavar="YEARS")] = 20,
    discount: Discount = None,
    phase: Annotated[
        str | None, typer.Option("--phase", help="The phase to assess. [default: all fished years]", metavar="PHASE")
    ] = None,
    conditions: Conditions = None,
    as_csv: AsCsv = False,
) -> None:
    """Print what evolution does to yield, biomass, size, value and recovery, how fast it is, and how MSY shifts.

    The study must sweep `evolution = [true, false]`. For MSY, it must also sweep a fleet's F. With --csv, masses are in
    kg, the relative differences are left out, and the rows of MSY have no value of F.
    """
    from ibm.analysis.cached_analyses import ImpactAssessment
    from ibm.cli.printing import print_table
    from ibm.report.impact_tables import difference_tables, impact_csv, msy_tables

    assessment = ImpactAssessment.of(read(store, conditions), window=window, discount=discount, phase=phase)
    if as_csv:
        print_table(impact_csv(assessment), as_csv=True)
    else:
        show([*difference_tables(assessment), *msy_tables(assessment)])
    caution_on(assessment.differences)
