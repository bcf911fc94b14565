"""Gives samples of simulated fish: the records of a study's survey, and the true reaction norms behind them."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ibm.samples.survey import survey_records, true_reaction_norms

__all__ = ["survey_records", "true_reaction_norms"]
__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"survey": __all__})
