"""Defines `ibm run`, which simulates a study into a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import cautions_of_store, print_cautions
from ibm.cli.study_options import Destination, Settings, StudyName, Workers, destination
from ibm.support.errors import UserError

if TYPE_CHECKING:
    from ibm.mpi.launcher_environment import Share
    from ibm.runner.scheduler import JobSummary

MOST_BYTES_TO_REVIEW = 2**29  # of results, by the leader of an MPI job: a few seconds


def command(
    study: StudyName,
    output: Destination = None,
    settings: Settings = None,
    workers: Workers = None,
    threads: Annotated[
        int | None, typer.Option(help="Threads in each run. [default: the cores left over]", min=1, metavar="N")
    ] = None,
) -> None:
    """Run a study. If you run it again, only the missing runs are simulated.

    The same command works under mpiexec or srun, and in a SLURM array, where each element does its share.

    By default there is a worker for each allotted core, as far as memory allows, and spare cores become threads. A
    study of a few seconds stays in one process. With --workers, each worker has one thread unless you add --threads.

    Threads are limited to the cores of their worker or rank. A study that cannot fit in memory is refused at once. So
    is an MPI job whose ranks do not find each other, as happens with the wrong plugin for srun.

    Exit status: 0 finished, 1 some runs failed, 2 refused, 75 stopped by a signal with its work saved.
    """
    from ibm import mpi
    from ibm.mpi import launcher_environment, signals

    with signals.deferred():  # before the slow imports, so that an early signal too ends in an orderly way
        from ibm.cautions.caution import Caution
        from ibm.cautions.on_study import cautions_of_study
        from ibm.runner.launch import execute
        from ibm.runner.progress import Progress, for_command_line
        from ibm.study import Study, parse_overrides

        pool = mpi.join()
        store, share = destination(study, output), launcher_environment.array_share()
        progress = for_command_line() if pool.leads else Progress()
        said: list[Caution] = []

        def caution(study: Study) -> None:
            said.extend(cautions_of_study(study))
            print_cautions(said)

        try:
            overrides = parse_overrides(settings)
            summary = execute(
                study,
                store,
                overrides=overrides,
                workers=workers,
                threads=threads,
                progress=progress,
                share=share,
                on_accepting=caution,
            )
        except UserError:
            if pool.leads:
                raise
            raise typer.Exit(2) from None
        if pool.leads:
            for line in _closing_lines(summary, store, share):
                progress.note(line)
    if pool.leads and share.parts == 1 and not summary.signal and not summary.counts["missing"]:
        if pool.size and summary.result_bytes > MOST_BYTES_TO_REVIEW:
            progress.note(f"The results are large, so their cautions are not shown. Run `ibm status {store}`.")
        else:
            print_cautions(caution for caution in cautions_of_store(store) if caution not in said)
    raise typer.Exit(summary.exit_status)


def _closing_lines(summary: "JobSummary", store: Path, share: "Share") -> list[str]:
    import signal

    from ibm.results.run_counts import describe_tally
    from ibm.support.number_formats import count, duration

    lines = list(summary.problems)
    if summary.simulated_runs:
        lines.append(f"Simulated {count(summary.simulated_runs, 'run')} in {duration(summary.seconds)}.")
    if summary.counts:
        part = f", share {share.number + 1} of {share.parts}" * (share.parts > 1)
        lines.append(f"{store}{part}: {describe_tally(summary.counts)}.")
    if summary.signal:
        lines.append(f"Stopped by {signal.Signals(summary.signal).name}. Work is saved: run the same command to go on.")
    elif summary.exit_status:
        lines.append(
            "Run the same command again to retry the unfinished runs. `ibm status --verbose` shows tracebacks."
        )
    return lines
