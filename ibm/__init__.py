"""Simulates the ecology and evolution of fished stocks, individual by individual."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import lazy_loader

from ibm.support.errors import UserError
from ibm.support.version import __version__

if TYPE_CHECKING:
    from ibm import analysis, atlas, calibration, hindcast, plot, pmrn, samples, sensitivity, stock, theory
    from ibm.api import open, run

if sys.platform == "win32":  # every command starts by importing this module, and SystemExit prints no traceback
    sys.exit("ecogen-ibm does not run on Windows itself. Use WSL: run `wsl --install`, and install ecogen-ibm there.")

# Git for Windows writes the links to `kernels` and `mpi` as plain files. The folders themselves lie beside the package.
if not Path(__file__).with_name("kernels").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

__all__ = [
    "UserError",
    "__version__",
    "analysis",
    "atlas",
    "calibration",
    "hindcast",
    "open",
    "plot",
    "pmrn",
    "run",
    "samples",
    "sensitivity",
    "stock",
    "theory",
]
# The parts are imported on first use, so that a quick command never waits for numba or xarray.
__getattr__, _, _ = lazy_loader.attach(
    __name__,
    ["analysis", "atlas", "calibration", "hindcast", "plot", "pmrn", "samples", "sensitivity", "stock", "theory"],
    {"api": ["open", "run"]},
)


def __dir__() -> list[str]:
    return __all__
