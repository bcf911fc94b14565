"""Individual-based eco-genetic simulation of fished stocks."""

from typing import TYPE_CHECKING

from ibm.errors import UserError
from ibm.lazy import late_imports
from ibm.version import __version__

if TYPE_CHECKING:
    from ibm import analysis, calibration, hindcast, plot, sensitivity, stock, theory
    from ibm.api import open, run

__all__ = [
    "UserError",
    "__version__",
    "analysis",
    "calibration",
    "hindcast",
    "open",
    "plot",
    "run",
    "sensitivity",
    "stock",
    "theory",
]
__getattr__, __dir__ = late_imports(__name__, {name: name for name in __all__} | {"open": "api", "run": "api"})
