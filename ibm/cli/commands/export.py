"""`ibm export` writes a store's results, or a sample of its fish, in a form that other programs read."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.analysis_options import caution_on
from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import StorePath
from ibm.support.errors import UserError

if TYPE_CHECKING:
    from ibm.samples.chosen_population import ChosenPopulation
_VCF_ENDINGS = (".vcf", ".vcf.gz")


def command(
    store: StorePath,
    file: Annotated[Path, typer.Argument(help="Ends in .csv, .h5, .nc, .vcf or .vcf.gz.", metavar="FILE")],
    variables: Annotated[
        list[str] | None, typer.Option("--variable", help="Export only this variable. May be repeated.", metavar="NAME")
    ] = None,
    survey: Annotated[
        bool, typer.Option("--survey", help="Write the records of the fish that the survey sampled, as CSV.")
    ] = False,
    conditions: Annotated[
        list[str] | None,
        typer.Option(
            "--where", help="VCF or survey: the cell with this swept value. May be repeated.", metavar="NAME=VALUE"
        ),
    ] = None,
    replicate: Annotated[
        int | None, typer.Option(help="VCF or survey: this replicate, counted from 0.", metavar="R")
    ] = None,
    phase: Annotated[
        str | None, typer.Option(help="VCF: the end of this phase. [default: the last]", metavar="NAME")
    ] = None,
    sample: Annotated[
        int | None, typer.Option(help="VCF: this number of fish, drawn at random. [default: all]", metavar="N", min=1)
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE, and the table beside it, if they exist.")
    ] = False,
) -> None:
    """Write the results as a tidy CSV table, or as HDF5 that is also netCDF-4; or write a sample of fish.

    A CSV table has the swept keys, `replicate`, `year`, `status` and `phase`, then the variables, and then the
    uncertain keys. It writes booleans as TRUE and FALSE. In a VCF file, the maternal allele comes first. The table
    beside that file has the same fish in the same order, with a column `genetic_TRAIT` and `expressed_TRAIT` for each
    trait.

    With `--survey`, FILE has a row for each sampled fish of one run, and `ibm pmrn` reads it as it is. The true
    reaction norms go beside it, into NAME.truth.csv. Without `--survey`, a CSV table leaves the sampled fish out.
    """
    from ibm.results.export import WRITERS

    if survey:
        for flag, value in {"--variable": variables, "--phase": phase, "--sample": sample}.items():
            if value not in (None, []):
                raise UserError(f"{flag} cannot go with --survey, which writes all the fish that the study sampled.")
        _export_survey(store, file, conditions or [], replicate, force=force)
        return
    if file.name.lower().endswith(_VCF_ENDINGS):
        if variables:
            raise UserError(f"--variable chooses among results, but {file} is for a fish sample. Leave the flag out.")
        from ibm.samples.chosen_population import choose_population

        _export_sample(choose_population(store, conditions or [], replicate, phase), sample, file, force=force)
        return
    if file.suffix.lower() not in WRITERS:
        endings = ", ".join([*WRITERS, *_VCF_ENDINGS])
        raise UserError(f"{file}: the ending chooses the format, and must be one of {endings}.")
    for flag, value in {"--where": conditions, "--replicate": replicate, "--phase": phase, "--sample": sample}.items():
        if value not in (None, []):
            remedy = "Leave the flag out" + ", or add --survey" * (flag in ("--where", "--replicate"))
            raise UserError(f"{flag} chooses fish for a VCF file, but {file} is for all results. {remedy}.")
    _export_results(store, file, variables, force=force)


@contextmanager
def _stoppable() -> Iterator[None]:
    """Deletes the unfinished file before it obeys a signal to stop, such as SLURM's at the time limit."""
    from ibm.mpi import signals

    try:
        with signals.deferred(), signals.abrupt():
            yield
    except signals.Stopped:
        print("Stopped by a signal.", file=sys.stderr)
        raise typer.Exit(128 + signals.request.signal) from None


def _export_results(store: Path, file: Path, variables: list[str] | None, *, force: bool) -> None:
    from ibm.cautions.on_results import examined, with_cautions
    from ibm.results.declaration_lookup import names_of
    from ibm.results.export import export
    from ibm.results.find_gene_records import opened_with_settled_size
    from ibm.results.lazy_store import open_lazily
    from ibm.results.output_files import Output
    from ibm.results.rename_clashing_keys import with_names_of_results
    from ibm.results.variable_loading import load_variables

    Output(file, force).refuse_existing()
    results = opened_with_settled_size(partial(open_lazily, store), variables)
    if file.suffix.lower() == ".csv":  # its rows go cell by cell, and the store's chunks do not
        if not variables and (sampled := names_of(results, "sampled_fish")):  # each fish would take several columns
            results = results.drop_vars([*sampled, "fish"])
            print("The survey's fish are left out. Export them with --survey.", file=sys.stderr)
        results = load_variables(results, results)
    results = examined(results)
    results = with_names_of_results(with_cautions(results, results))
    caution_on(results)
    with _stoppable():
        export(results, file, force=force)
    print(f"Wrote {file}", file=sys.stderr)


def _export_sample(source: "ChosenPopulation", size: int | None, file: Path, *, force: bool) -> None:
    from ibm.cautions.on_results import cautions_of
    from ibm.samples.export import export_sample, table_beside
    from ibm.samples.random_sample import take_sample

    sample = take_sample(source, size)
    with _stoppable():
        export_sample(sample, file, force=force)
    print_cautions(cautions_of(source.results))
    fish = f"{len(sample.fish):,} of the {len(sample.population):,} fish of {source}"
    print(f"Wrote {file} and {table_beside(file)}: {fish}.", file=sys.stderr)


def _export_survey(store: Path, file: Path, conditions: list[str], replicate: int | None, *, force: bool) -> None:
    from ibm.cautions.on_results import cautions_of
    from ibm.results.lazy_store import open_lazily
    from ibm.samples.chosen_run import choose_run
    from ibm.samples.export import export_survey, truth_beside
    from ibm.samples.survey import sampled_variables, survey_records, true_reaction_norms

    if file.suffix.lower() != ".csv":
        raise UserError(f"{file}: --survey writes a CSV table, so the name must end in .csv.")
    sampled_variables(whole := open_lazily(store))  # a store with no survey is refused before a cell is asked for
    run = choose_run(whole, conditions, replicate)
    records, truth = survey_records(run.results), true_reaction_norms(run.results.squeeze("replicate"))
    with _stoppable():
        export_survey(records, truth, file, force=force)
    print_cautions(cautions_of(run.results))
    print(f"Wrote {file} and {truth_beside(file)}: {len(records):,} fish of {run}.", file=sys.stderr)
