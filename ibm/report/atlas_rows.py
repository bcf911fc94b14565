"""Defines a stock's row in an atlas, and words the figures of its advice for that row."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from ibm.analysis.advice_from_f_sweep import Advice
from ibm.analysis.confidence_intervals import ENDS
from ibm.analysis.late_reference_points import late_by_side, late_reference_points
from ibm.cautions.caution import Caution
from ibm.cautions.on_atlas import open_intervals
from ibm.report.advice_tables import point_in_words, years_of
from ibm.report.advice_text import on_the_basis, qualifications
from ibm.report.number_formatting import amount, with_interval
from ibm.report.sweep_labels import title_of

CHANGES = {"msy": "MSY", "f_msy": "F_MSY"}


@dataclass(frozen=True)
class Findings:
    """Holds what an atlas shows of one stock's advice. JSON can hold all of it."""

    numbers: dict[str, float]
    words: dict[str, str]  # the same figures for a reader. In place of a missing figure stands the reason
    notes: list[str]  # on what is missing, and on how far the figures hold
    cautions: list[Caution]
    assumptions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, advice: Advice, cautions: list[Caution]) -> Self:
        numbers, sides = late_reference_points(advice), late_by_side(advice)
        words = {"years": years_of(advice.late)}
        for side, points in sides.items():
            words[f"f_msy_{side}"] = f_msy = point_in_words(advice, points, "f_msy")
            words[f"msy_{side}"] = amount(msy, "kg") if np.isfinite(msy := float(points["msy"])) else f_msy
            safe = point_in_words(advice, points, "f_precautionary") if advice.has_limit else "no SSB limit"
            is_left_out = advice.has_limit and points["f_precautionary"].isnull()
            words[f"f_precautionary_{side}"] = "left out" if is_left_out else safe
        lacks_an_end = False
        for name in CHANGES:
            change = [numbers[f"{name}_change_percent{end}"] for end in ENDS]
            reasons = [words[f"{name}_{side}"] for side in sides if np.isnan(numbers[f"{name}_{side}"])]
            reason = "evolution is not swept" if len(sides) == 1 else next(iter(reasons), "left out")
            is_open = bool(np.isfinite(change[0]) and not np.isfinite(change).all())
            figure = with_interval(*change, suffix="%", decimals=0 if is_open else None)
            words[f"{name}_change"] = reason if np.isnan(change[0]) else figure
            lacks_an_end |= is_open
        cautions = [*cautions, *open_intervals(lacks_an_end, int(numbers["replicates"]))]
        return cls(numbers, words, list(_notes(advice, numbers, words)), cautions, on_the_basis(advice))


def _notes(advice: Advice, numbers: dict[str, float], words: dict[str, str]) -> Iterator[str]:
    if others := {name: place for name, place in advice.place.items() if name != "evolution"}:
        yield f"The figures are for {title_of(advice.points, others)}."
    yield from qualifications(advice)
    for name, title in CHANGES.items():
        if np.isnan(numbers[f"{name}_change_percent"]):
            yield f"No change in {title} is given ({words[f'{name}_change']})."
    if not advice.has_limit:
        yield "No precautionary F is given, since there is no limit on SSB. Set `advice.ssb_limit` in the stock file."


@dataclass(frozen=True)
class AtlasRow:
    stock: str  # its name, which no other row has
    file: str
    folder: str  # from the atlas's folder, as are the two pages
    advice_page: str
    hindcast_page: str
    findings: Findings | None = None
    problem: str | None = None

    @property
    def status(self) -> Literal["done", "failed", "unfinished"]:
        return "done" if self.findings else "failed" if self.problem else "unfinished"

    def describe(self) -> str:
        return f"{self.stock} failed: {self.problem}" if self.problem else f"{self.stock} is {self.status}."

    def words(self, name: str) -> str:
        return self.findings.words.get(name, "-") if self.findings else self.status
