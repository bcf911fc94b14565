"""Defines `ibm slurm`, which prints an array script for sbatch."""

import sys
from typing import Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import Destination, Settings, destination
from ibm.support.errors import UserError


def command(
    files: Annotated[
        list[str],
        typer.Argument(help="A study file or a bundled study. With --atlas, the stock files.", metavar="STUDY"),
    ],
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
    atlas: Annotated[bool, typer.Option("--atlas", help="Run `ibm atlas` on stock files. -o is its folder.")] = False,
) -> None:
    """Print a SLURM array script that runs a study or an atlas, and requeues itself when its time is up.

    Pipe the script to sbatch. It asks for twice the estimated memory, and for three times the estimated time plus 10
    minutes, up to 12 hours. Options given to sbatch, such as --time, override the script's.

    Keep the time above 5 minutes, because the job saves and requeues itself two or three minutes before its limit. A
    cancelled job saves, and stays cancelled. Most clusters allow at most 1,001 elements.

    A stock's future cannot be estimated before its hindcast, so an atlas counts on 5 minutes and 1 GB for each stock.
    """
    from ibm.cautions.on_study import cautions_of_study
    from ibm.runner.sbatch import ArrayJob

    def note(text: str) -> None:
        print(text, file=sys.stderr)

    options = settings or [], tasks, ranks, partition, account, throttle, mpi
    if atlas:
        from ibm.atlas.array_needs import needs_of_atlas

        if output is None:
            raise UserError("--atlas needs the folder to write. Add -o FOLDER.")
        job = ArrayJob("atlas", files, output, *options)
        needs = needs_of_atlas(job, note)
    else:
        if files[1:]:
            raise UserError("An array runs one study. If these are stock files, add --atlas.")
        job = ArrayJob("run", files, destination(files[0], output), *options)
        needs = job.needs_of_study(lambda study: print_cautions(cautions_of_study(study)))
    print(job.script(needs, note), end="")
