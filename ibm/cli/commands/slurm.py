"""Defines `ibm slurm`, which prints an array script for sbatch."""

import sys
from typing import Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import Destination, Settings, StudyName, destination


def command(
    study: StudyName,
    tasks: Annotated[int, typer.Option(help="Elements of the array.", min=1, metavar="N")],
    output: Destination = None,
    settings: Settings = None,
    partition: Annotated[str | None, typer.Option(help="SLURM partition.", metavar="NAME")] = None,
    account: Annotated[str | None, typer.Option(help="SLURM account.", metavar="NAME")] = None,
    throttle: Annotated[int | None, typer.Option(help="Most elements running at once.", min=1, metavar="N")] = None,
    ranks: Annotated[int, typer.Option(help="MPI ranks in each element.", min=1, metavar="N")] = 1,
    mpi: Annotated[
        str | None, typer.Option(help="srun's MPI plugin: pmi2 for MPICH, pmix for Open MPI.", metavar="PLUGIN")
    ] = None,
) -> None:
    """Print a SLURM array script that runs a study, and requeues itself when its time is up.

    Pipe the script to sbatch. It asks for twice the estimated memory, and for three times the estimated time plus 10
    minutes, up to 12 hours. Options given to sbatch, such as --time, override the script's.

    Keep the time above 5 minutes, because the job saves and requeues itself two or three minutes before its limit. A
    cancelled job saves, and stays cancelled. Most clusters allow at most 1,001 elements.
    """
    from ibm.cautions.on_study import cautions_of_study
    from ibm.runner.sbatch import ArrayJob

    job = ArrayJob(study, destination(study, output), settings or [], tasks, ranks, partition, account, throttle, mpi)
    script = job.script(lambda text: print(text, file=sys.stderr), lambda read: print_cautions(cautions_of_study(read)))
    print(script, end="")
