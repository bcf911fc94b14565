"""Holds an assessment's tables on one grid of years and ages."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.cautions.caution import Caution


@dataclass(frozen=True, eq=False, kw_only=True)
class DataAtAge:
    """Holds what yearly tables and their means have in common, in kg and 1/yr. Age is the last axis of each array."""

    plus_group: bool
    weight: Values  # NaN where not sampled
    maturity: Values  # likewise
    natural_mortality: Values
    f_before: Values  # the share of the year's F that comes before spawning
    m_before: Values
    f: Values | None = None  # None with neither an assessment nor a VPA
    catch_weight: Values | None = None  # NaN where not sampled
    landed_share: Values | None = None  # of the fish that are caught; None if the tables tell of no discards
    landed_weight: Values | None = None  # None without that share or catch weights; NaN where not sampled
    discard_weight: Values | None = None
    fbar_ages: tuple[int, int] | None = None  # of the assessment's own mean F
    from_vpa: bool = False
    origin: dict[str, str] = field(default_factory=dict)  # by field, where each array came from
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()

    def common_fields(self, change: Callable[[Values], Values]) -> dict[str, Any]:
        """Returns the fields above by name, with `change` applied to each array."""
        parts = {part.name: getattr(self, part.name) for part in fields(DataAtAge)}
        return {name: change(part) if isinstance(part, np.ndarray) else part for name, part in parts.items()}


@dataclass(frozen=True, eq=False)
class Tables(DataAtAge):
    """Holds arrays by year and age."""

    years: range
    ages: range
    numbers: Values | None = None  # fish at the start of the year; None where `f` is None
    ssb: Values | None = None  # by year, as the assessment itself states it; NaN where it does not
    cohort_loss: tuple[float, ...] = ()  # by age, the mean yearly fall beyond F + M, where that matters
    loses_fish: bool = False  # that loss lowers SSB; a gain does not
    other_vpas: tuple[tuple[Values, Values], ...] = ()  # numbers and F under the VPA's other assumptions

    def pooled(self, sums: Values) -> Values:
        """Cuts sums whose second axis runs over all ages from 0 down to these ages, and adds up any plus group."""
        pooled = sums[:, self.ages]
        if self.plus_group:
            pooled[:, -1] = sums[:, self.ages[-1] :].sum(axis=1)
        return pooled

    def during(self, years: range) -> Self:
        if not years or years[0] not in self.years or years[-1] not in self.years or years.step != 1:
            raise ValueError(f"{years} is not a part of {self.years}")
        rows = slice(years.start - self.years.start, years.stop - self.years.start)
        cut: dict[str, Any] = {name: part[rows] for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        others = tuple((numbers[rows], f[rows]) for numbers, f in self.other_vpas)
        return replace(self, years=years, other_vpas=others, **cut)
