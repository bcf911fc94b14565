"""`ibm calibrate`: fit keys of a study to observed series."""

from pathlib import Path
from typing import Annotated

import typer

from ibm.cli.analysis_options import show
from ibm.cli.fitting_command_helpers import Folder, publish, working_on
from ibm.cli.page_options import FigureFolder, FigureFormat, figure_format, require_figure_folder
from ibm.cli.study_options import Settings, Workers


def command(
    file: Annotated[Path, typer.Argument(help="Names the study, the data and the keys to fit.", metavar="FILE")],
    output: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    figures: FigureFolder = None,
    file_format: FigureFormat = None,
) -> None:
    """Fit keys of a study to observed series, and write the fitted study and a report.

    Run again, it resumes. The same line works under mpiexec or srun. Exit statuses are those of `ibm run`. A finished
    folder gives its results without simulating, also after an upgrade.
    """
    with working_on(file, output, workers) as runner:
        from ibm.calibration.calibration_file import CalibrationInputs
        from ibm.calibration.run import run_calibration
        from ibm.report.calibration_page import conditions_of_fit, error_tables, page_of, values_table
        from ibm.study import parse_overrides
        from ibm.trials.batches import FITTED_STUDY

        inputs = CalibrationInputs(file, parse_overrides(settings))
        ending = figure_format(figures, file_format)
        require_figure_folder(figures)
        fit = run_calibration(runner, inputs)
        if runner.pool.leads and runner.folder:
            show([values_table(fit), *error_tables(inputs, fit), conditions_of_fit(fit)])
            runner.note(f"Wrote {runner.folder.path}/{FITTED_STUDY}")
            publish(runner, page_of(inputs, fit), figures, ending)
