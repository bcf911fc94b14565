"""`ibm sensitivity`: rank keys of a study by their Sobol indices."""

from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.analysis_options import show
from ibm.cli.fitting_command_helpers import Folder, publish, working_on
from ibm.cli.page_options import FigureFolder, FigureFormat, figure_format, require_figure_folder
from ibm.cli.study_options import Settings, Workers


def command(
    file: Annotated[Path, typer.Argument(help="Names the study, the keys to vary and the results.", metavar="FILE")],
    output: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
) -> None:
    """Rank keys of a study by how much of each result's variance they cause (Sobol indices).

    Run again, it resumes. The same line works under mpiexec or srun. Exit statuses are those of `ibm run`. A finished
    folder gives its results without simulating, also after an upgrade.
    """
    with working_on(file, output, workers) as runner:
        from ibm.report.sensitivity_page import index_tables, page_of
        from ibm.sensitivity.run import run_sensitivity
        from ibm.sensitivity.sensitivity_file import SensitivityInputs
        from ibm.study import parse_overrides

        inputs = SensitivityInputs(file, parse_overrides(settings), {})
        ending = figure_format(figures, file_format)
        require_figure_folder(figures)
        answer = run_sensitivity(runner, inputs)
        if runner.pool.leads:
            show(index_tables(answer).values())
            publish(runner, page_of(inputs, answer), figures, ending)
