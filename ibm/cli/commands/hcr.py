"""Defines `ibm hcr`, which finds the best harvest control rule in a store."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ibm.cli.analysis_options import AsCsv, Conditions, Discount, SsbLimit, caution_on, read, show
from ibm.cli.study_options import StorePath
from ibm.support.errors import UserError

if TYPE_CHECKING:
    import xarray as xr

    from ibm.analysis.advice_from_f_sweep import Advice
    from ibm.report.table import Table

_RISKS = "The chance of low SSB: its mean over years, in at least one year, or in the worst year. [default: prob2]"


def command(
    store: StorePath,
    objective: Annotated[
        str | None, typer.Option(help="What to maximise. [default: npv, with an economy]", metavar="npv|yield")
    ] = None,
    discount: Discount = None,
    ssb_limit: SsbLimit = None,
    risk: Annotated[str | None, typer.Option(help=_RISKS, metavar="prob1|prob2|prob3")] = None,
    max_risk: Annotated[float | None, typer.Option(help="Rule out higher risks: 0.05 is 5%.", metavar="SHARE")] = None,
    risk_from: Annotated[
        int | None, typer.Option(help="Count risk from this year, for a stock that must rebuild.", metavar="YEAR")
    ] = None,
    first: Annotated[int | None, typer.Option("--from", help="Leave out earlier years.", metavar="YEAR")] = None,
    last: Annotated[int | None, typer.Option("--to", help="Leave out later years.", metavar="YEAR")] = None,
    conditions: Conditions = None,
    shortlist: Annotated[
        Path | None, typer.Option(help="Write the leading rules as a study with replicates.", metavar="FILE.toml")
    ] = None,
    window: Annotated[
        int | None, typer.Option(help="Years in the early and the late period. [default: 20]", min=1, metavar="YEARS")
    ] = None,
    only_points: Annotated[
        bool, typer.Option("--reference-points", help="Print only F_MSY and the precautionary F.")
    ] = False,
    as_csv: AsCsv = False,
) -> None:
    """Print the best harvest rule, the rules that are as good, and the cost of ignoring evolution.

    The rules are the swept keys of the fleets. Each combination of the other swept keys has its own best rule. A
    sweep over F also gives F_MSY and, with a limit on SSB, the highest precautionary F.

    A shortlist holds up to 12 leading rules with evolution and 12 without. It has 20 replicates, or twice as many as
    the search if that is more. With --max-risk, up to half of its rules are safer rules.
    """
    from ibm.analysis.harvest_rules import check_options, hcr, read_by_hcr, required_rules
    from ibm.analysis.risk import limit_of
    from ibm.analysis.rule_shortlist import leading_rules, shortlist_study
    from ibm.cautions.on_results import prepared
    from ibm.cli.printing import print_table
    from ibm.report.advice_tables import advice_csv, risk_table
    from ibm.report.number_formatting import tidy_table
    from ibm.report.rule_tables import rule_tables
    from ibm.report.uncertainty_text import on_draws
    from ibm.results.cell_lookup import study_of
    from ibm.results.output_files import Output
    from ibm.study.toml_writing import python_warning

    if shortlist is not None:
        if shortlist.suffix.lower() != ".toml" or os.path.lexists(shortlist):
            raise UserError(f"--shortlist {shortlist}: name a file that ends in .toml and does not exist yet.")
        Output(shortlist).check()
    if only_points:
        of_rules = {"objective": objective, "discount": discount, "risk-from": risk_from, "shortlist": shortlist}
        of_rules["risk"] = None if risk == "prob3" else risk
        for name in (name for name, value in of_rules.items() if value is not None):
            raise UserError(f"--{name} {of_rules[name]} is for ranking rules, and cannot go with --reference-points.")
    whole = read(store, conditions)
    results = whole.sel(year=slice(first, last))
    if not results.sizes["year"]:
        years = whole["year"].values
        raise UserError(f"--from and --to leave no year: {store} holds {years[0]} to {years[-1]}.")
    required_rules(results)
    check_options(objective, limit_of(results, ssb_limit), max_risk, risk_from, risk)  # before a large store is read
    level = {"max_risk": max_risk} if max_risk is not None and (only_points or risk == "prob3") else {}
    if only_points:
        advice, on_points = _advice(results, required=True, ssb_limit=ssb_limit, window=window, **level)
        assert advice is not None
        if as_csv:
            print_table(advice_csv(advice), as_csv=True)
        else:
            show(on_points)
        caution_on(advice.points)
        return
    if as_csv and window is not None:
        raise UserError("--window applies to the reference points, which --csv prints only with --reference-points.")
    whole = prepared(whole.sel(year=slice(None, last)), read_by_hcr(results))
    results = whole.sel(year=slice(first, None))
    found = hcr(
        whole,
        first_year=first,
        objective=objective,
        discount=discount,
        ssb_limit=ssb_limit,
        max_risk=max_risk,
        risk_from=risk_from,
        risk=risk,
        screening=shortlist is not None,
    )
    places = [] if shortlist is None else leading_rules(found)
    study = "" if shortlist is None else shortlist_study(results, places)
    advice = None
    if as_csv:
        print_table(tidy_table(found), as_csv=True)
    else:
        advice, on_points = _advice(results, required=window is not None, ssb_limit=ssb_limit, window=window, **level)
        on_rules = [*rule_tables(found), *filter(None, [risk_table(found, advice)])]
        rest = on_points or on_draws(results)
        show([*rest, *on_rules] if advice and advice.is_the_answer else [*on_rules, *rest])
    caution_on(found, *([advice.points] if advice else []))
    if shortlist is not None:
        Output(shortlist).write(study.encode())
        wrote, python = f"Wrote {len(places)} rules to {shortlist}.", python_warning(study_of(results).document)
        print(*filter(None, [wrote, python, "Run it, and give its store to `ibm hcr`."]), file=sys.stderr)


def _advice(results: "xr.Dataset", *, required: bool, **options: Any) -> "tuple[Advice | None, list[Table | str]]":
    """Returns the advice with its tables and text. An obstacle is raised if `required`, and otherwise described."""
    from ibm.analysis.advice_from_f_sweep import Advice
    from ibm.analysis.msy_shift import chosen_rate
    from ibm.report.advice_tables import advice_tables
    from ibm.report.advice_text import on_the_basis, paragraphs

    try:
        if (advice := Advice.of(results, **options)) is None and required:
            chosen_rate(results, None)
    except UserError as obstacle:
        if required:
            raise
        return None, [f"There are no reference points. {obstacle}"]
    return advice, [*advice_tables(advice), *paragraphs(advice), *on_the_basis(advice)] if advice else []
