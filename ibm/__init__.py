"""Individual-based eco-genetic simulation of fished stocks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ibm.errors import UserError
from ibm.version import __version__

if TYPE_CHECKING:
    from ibm import analysis, calibration, sensitivity, stock, theory
    from ibm.results.dataset import open_store as open
    from ibm.runner.launch import run

__all__ = ["UserError", "__version__", "analysis", "calibration", "open", "run", "sensitivity", "stock", "theory"]

# Imported on first use, so that `import ibm` and `ibm --help` stay instant.
_FUNCTIONS = {"run": ("ibm.runner.launch", "run"), "open": ("ibm.results.dataset", "open_store")}


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        module, function = _FUNCTIONS[name]
        return getattr(import_module(module), function)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
