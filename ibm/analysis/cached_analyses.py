"""Makes each analysis of a set of results once, for the commands and for the sections of a report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import xarray as xr

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.fishing_induced_evolution import fishing_induced
from ibm.analysis.harvest_rules import hcr
from ibm.analysis.impact_assessment import WINDOW, impact, ready_for_impact
from ibm.analysis.msy_shift import longest_sweep_of_f, msy, periods_of
from ibm.analysis.unanswerable_questions import has_given_recruits
from ibm.cautions.on_results import prepared
from ibm.support.errors import UserError

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class ImpactAssessment:
    """Holds all that `ibm impact` prints."""

    results: xr.Dataset
    differences: xr.Dataset
    over: str | None  # the dimension of F, if one is swept
    shifts: xr.Dataset | None  # of MSY
    net: xr.Dataset | None  # from `fishing_induced`

    @classmethod
    def of(
        cls, results: xr.Dataset, *, window: int = WINDOW, discount: float | None = None, phase: str | None = None
    ) -> Self:
        results = ready_for_impact(results, window)
        differences = impact(results, window=window, discount=discount, phase=phase)
        over = longest_sweep_of_f(results)
        has_msy = over is not None and not has_given_recruits(results, periods_of(results, over, window, phase))
        shifts = msy(results, over=over, window=window, phase=phase) if has_msy else None
        return cls(results, differences, over, shifts, fishing_induced(results, window, phase))


class Answers:
    """Gives each analysis with its default options, or else the error that says why the results cannot answer."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results = prepared(results, results)

    @cached_property
    def advice(self) -> Advice | UserError | None:
        return _attempt(Advice.of, self.results)

    @cached_property
    def rules(self) -> xr.Dataset | UserError:
        return _attempt(hcr, self.results)

    @cached_property
    def impact(self) -> ImpactAssessment | UserError:
        return _attempt(ImpactAssessment.of, self.results)

    def impact_in(self, part: xr.Dataset) -> xr.Dataset | UserError:
        """Gives the result of `impact` for a selection from the results, which may be the whole of them."""
        if part.sizes != self.results.sizes:
            return _attempt(impact, part)
        return self.impact if isinstance(self.impact, UserError) else self.impact.differences


def _attempt(analyse: Callable[[Any], Answer], results: xr.Dataset) -> Answer | UserError:
    try:
        return analyse(results)
    except UserError as obstacle:
        return obstacle
