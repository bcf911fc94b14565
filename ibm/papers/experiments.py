"""Running a paper's experiments for `ibm reproduce`."""

import logging
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ibm.api import run
from ibm.papers.reproduction import Options
from ibm.results.dataset import what_is_missing
from ibm.support.errors import UserError


def simulate(paper: str, studies: Mapping[str, Mapping[str, Any]], options: Options) -> dict[str, xr.Dataset]:
    """Each study's results, by its name. `paper` starts the names of their stores."""
    results = {}
    for number, (name, study) in enumerate(studies.items(), 1):
        logging.getLogger("ibm").info(f"Experiment {number} of {len(studies)}: {name}")
        store = options.stores and options.stores / f"{paper}-{name}{'-full' * options.full}.zarr"
        results[name] = run(study, store, workers=options.workers)
        if lack := what_is_missing(results[name]):
            raise UserError(f"The experiment '{name}' did not finish. {lack.replace('ibm run', 'ibm reproduce')}")
    return results
