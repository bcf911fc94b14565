"""Analyses of results: Dataset in, Dataset out."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ibm.analysis.hcr import hcr as hcr
    from ibm.analysis.impact import impact as impact
    from ibm.analysis.msy import msy as msy
    from ibm.analysis.recovery import recovery as recovery
    from ibm.analysis.value import npv as npv

# Each public name, and the module here that defines it. It is imported on first use.
_HOMES = {
    "hcr": "hcr",
    "impact": "impact",
    "msy": "msy",
    "npv": "value",
    "recovery": "recovery",
}

__all__ = sorted(_HOMES)


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing a module binds its name here, which would hide the function of the same name."""
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(__all__)


sys.modules[__name__].__class__ = _Package
