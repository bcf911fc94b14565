"""Individual-based eco-genetic simulation of fished stocks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ibm.errors import UserError
from ibm.version import __version__

if TYPE_CHECKING:
    from ibm import analysis, calibration, sensitivity, stock, theory
    from ibm.api import open, run

__all__ = ["UserError", "__version__", "analysis", "calibration", "open", "run", "sensitivity", "stock", "theory"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `import ibm` and `ibm --help` stay instant."""
    if name in ("open", "run"):
        return getattr(import_module("ibm.api"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
