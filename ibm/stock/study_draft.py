"""Builds a study key by key, with the source of each value, and writes the keys that every fitted study has."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ibm.assessment.arrays_with_gaps import Values
from ibm.assessment.files_section_keys import OLDEST
from ibm.cautions.caution import Caution
from ibm.stock.life_history import GONAD_COST, TRAITS, Life
from ibm.stock.life_history_fit import USUAL_GSI, WIDTH_SHARE, LifeFit
from ibm.stock.mean_data import StockData
from ibm.stock.stock_file import StockFile
from ibm.study.error_messages import Mistake
from ibm.study.key_lookup import Document, split
from ibm.study.schema import DEATHS, FORMAT
from ibm.study.toml_writing import study_text
from ibm.study.uncertain_draws import UNCERTAIN

FLEET = "fleet.fishery"
EGGS_PER_KG = 1e6
RATES = {"mortality.rates": "natural_mortality", "spawning.f_before": "f_before", "spawning.m_before": "m_before"}

# An assessment's year: fish are counted on 1 January, with the year's newborns as age 0.
_ORDER = ["census", "maturation", "spawning", "birth", "survey", "growth", list(DEATHS), "old_age", "ageing"]
_KEYS = {  # of each fitted field
    **{trait: f"trait.{trait}.mean" for trait in TRAITS},
    **{word: f"{FLEET}.selectivity.{word}" for word in ("l50", "steepness")},
    "newborn_length": "newborn.length",
    "slowing": "growth.slowing",
    "width": "maturation.width",
    "growth_cost": "mortality.growth_cost",
    "gsi_cost": "mortality.gsi_cost",
    "usual_growth": "mortality.reference_growth",
    "f": f"{FLEET}.f",
    "catch_condition": f"{FLEET}.catch_condition",
    "final_growth": "growth.correction",
    "driver_on_growth": "growth.temperature_effect",
    "driver_on_maturation": "maturation.temperature_effect",
}
_NONE_IS_AN_ANSWER = ("gsi_cost", "newborn_length")


def rounded(value: Any, digits: int = 4) -> Any:
    """Rounds a float, or all those of an array, to so many significant digits."""
    if isinstance(value, np.ndarray):
        return [rounded(part, digits) for part in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


@dataclass
class Draft:
    """Holds a study that is being built, the source of each of its values, and notes for the user."""

    document: Document = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assessed_shares: dict[str, float] = field(default_factory=dict)  # of the totals, at ages that the data count

    def put(self, key: str, value: Any, source: str = "") -> None:
        *tables, word = split(key)
        table = self.document
        for name in tables:
            table = table.setdefault(name, {})
        table[word] = value
        if source:
            self.sources[key] = source

    def give(self, key: str, value: Any) -> None:
        """Writes a value that the stock file gives, in place of any earlier value. It does nothing with None."""
        if value is not None:
            self.put(key, value, "given")

    def estimate(self, key: str, value: Any, origin: str) -> None:
        self.put(key, rounded(value), f"estimated from {origin}")

    def assume(self, key: str, value: Any, reason: str = "") -> None:
        self.put(key, rounded(value), f"assumed: {reason}".rstrip(": "))

    def draw(self, name: str, entry: Document, source: str) -> None:
        """Adds an entry to the study's [uncertain]."""
        self.document.setdefault(UNCERTAIN, {})[name] = entry
        self.sources[f"{UNCERTAIN}.{name}"] = source

    def text(self, heading: str, findings: Iterable[str], cautions: Sequence[Caution] = ()) -> str:
        """Returns the study file, headed by the findings. The cautions are a key, so that they go with every result."""
        heading += (
            " Each key has its [unit], its meaning and (its source): given, estimated or assumed. A key with no source "
            "is at its default."
        )
        document = self.document | ({"cautions": list(cautions)} if cautions else {})
        opening, keys = study_text(document, sources=self.sources, heading=heading).split("\n\n", 1)
        lines = [textwrap.fill(line, 118, initial_indent="# - ", subsequent_indent="#   ") for line in findings]
        return "\n".join([opening, *lines, "", keys])


def by_age(values: Values, ages: Iterable[int], years: range | None = None, younger: float = 0) -> dict[str, Any]:
    """Returns a study's table by age, from one row or from one for each year. Younger fish take `younger`."""
    known = np.array(list(ages))
    every = np.arange(known[0], known[-1] + 1)
    rows = [rounded(np.interp(every, known, row), 5) for row in np.atleast_2d(values)]
    table: dict[str, Any] = {"from_age": int(known[0]), **({"younger": rounded(younger)} if known[0] else {})}
    if years is None or all(row == rows[0] for row in rows):
        return table | {"values": rows[0]}
    return table | {"values": dict(zip(map(str, years), rows, strict=True))}


def longest_life(stock: StockFile, data: StockData) -> int:
    """Returns `max_age` as given, or else about 4.2 / M, which 1.5% of unfished adults reach."""
    oldest = int(data.ages[-1])
    if stock.max_age is None:
        return max(oldest + 2, min(OLDEST, round(4.2 / data.natural_mortality[-1])))
    if stock.max_age <= oldest:
        raise Mistake(("max_age",), f"must be above the oldest age in the data, {oldest}.")
    return stock.max_age


def fitted_stock(stock: StockFile, data: StockData, life: Life) -> Draft:
    """Starts a study with all keys but those of the stock's numbers, its rates and its phases."""
    draft = Draft()
    draft.put("format", FORMAT)
    draft.put("title", stock.name)
    draft.give("ssb_limit", stock.advice.ssb_limit)
    draft.assume("sexes", 1, "the data do not tell them apart. For 2, double spawning.eggs_per_kg")
    draft.assume("max_age", longest_life(stock, data), "about 4.2 / M, which 1.5% of unfished adults reach")
    draft.give("max_age", stock.max_age)
    draft.assume("order", _ORDER, "an assessment's year, whose fish are counted on 1 January")
    draft.assume("inheritance", "parents")
    draft.assume("founders.source", "at_age")
    draft.assume("spawning.eggs_per_kg", EGGS_PER_KG, "recruitment makes up for any other value")
    youngest = int(data.ages[np.isfinite(data.weight)][0])
    draft.put("survey.biomass_from_age", youngest, "given: the youngest age with a weight in the data")
    _body(draft, stock, data, life)
    draft.assume("mortality.law", "at_age")
    draft.assume("mortality.growth_cost", life.growth_cost, "the cost that leaves growth unselected without fishing")
    reference = life.growth * life.usual_growth
    draft.estimate("mortality.reference_growth", reference, f"{data.origin['natural_mortality']}; it keeps that mean M")
    draft.assume("mortality.gsi_cost", life.gsi_cost, "the cost that leaves the GSI unselected without fishing")
    draft.assume("mortality.reference_gsi", life.gsi, "the founders' mean")
    draft.assume(f"{FLEET}.selectivity.shape", "logistic")
    if data.catch_weight is None:
        draft.assume("size_at_death", "mid_year")
    else:
        draft.estimate("size_at_death", life.size_at_death, data.origin["catch_weight"])
        draft.estimate(f"{FLEET}.catch_condition", life.catch_condition, data.origin["catch_weight"])
    return draft


def _body(draft: Draft, stock: StockFile, data: StockData, life: Life) -> None:
    weight, sizes, ogive = stock.length_weight.in_kg, data.origin["weight"], data.origin["maturity"]
    draft.give("weight.coefficient", rounded(weight.coefficient, 12))
    draft.give("weight.exponent", weight.exponent)
    draft.assume("newborn.age", 0)
    draft.estimate("newborn.length", life.newborn_length, f"{sizes}; growth traced back, not a larva's length")
    for trait, mean, origin in (
        ("growth", life.growth, sizes),
        ("pmrn_intercept", life.pmrn_intercept, ogive),
        ("pmrn_slope", life.pmrn_slope, f"{ogive}, pulled towards 0"),
        ("gsi", life.gsi, f"{sizes}, pulled towards {USUAL_GSI}: weights say little about it"),
    ):
        draft.assume(f"trait.{trait}.variation", "relative")
        draft.estimate(f"trait.{trait}.mean", mean, origin)
        for key, value in (("cv", stock.variation.cv), ("heritability", stock.variation.usual_heritability)):
            draft.put(f"trait.{trait}.{key}", value, "given" if key in stock.variation.model_fields_set else "assumed")
    draft.assume("crowding.law", "exponential")
    draft.assume("growth.law", "linear")
    draft.estimate("growth.slowing", life.slowing, sizes)
    _final_length(draft, data, life)
    draft.assume("growth.gonad_cost", GONAD_COST, "only its product with the GSI can be estimated")
    draft.assume("maturation.law", "reaction_norm")
    draft.estimate("maturation.width", life.width, f"{ogive}, pulled towards {WIDTH_SHARE:.0%} of length at maturity")


def _final_length(draft: Draft, data: StockData, life: Life) -> None:
    why = "the plus group has one weight" if data.plus_group else "growth is not followed far beyond the data"
    draft.assume("growth.final_age", life.final_age, why)
    if (factors := life.length_factors(life.final_age + 1)).tolist() != [1] * len(factors):
        source = f"estimated from {data.origin['weight']}: what the law does not explain"
        draft.put("growth.correction", by_age(factors, range(len(factors))), source)


def mean_rates(draft: Draft, data: StockData) -> None:
    """Writes M and the time of spawning, the same in every year."""
    for key, name in RATES.items():
        if np.any(values := getattr(data, name)):
            draft.put(key, by_age(values, data.ages), f"given: the mean of {data.origin[name]}")


def report_f_over(draft: Draft, stock: StockFile, data: StockData, f: Values) -> None:
    """Writes the ages of the mean F: those that are given, or else four from the first that is half selected."""
    if given := stock.advice.fbar_ages or data.fbar_ages:
        source = "given" if stock.advice.fbar_ages else "given: as in the assessment"
        draft.put("survey.fbar_from_age", given[0], source)
        draft.put("survey.fbar_to_age", given[1], source)
        return
    first = int(data.ages[np.argmax(f >= f.max() / 2)])
    draft.assume("survey.fbar_from_age", first, "the first age that is half selected")
    draft.assume("survey.fbar_to_age", min(first + 3, draft.document["max_age"]))


def mark_bounds(draft: Draft, fit: LifeFit) -> None:
    """Notes that a value at a bound of the search is no estimate. How well it follows the data is judged elsewhere."""
    for name, end in fit.at_bounds.items():
        if name in _KEYS and not (name in _NONE_IS_AN_ANSWER and end == "lowest"):
            if _KEYS[name] in draft.sources:
                draft.sources[_KEYS[name]] = f"assumed: the {end} value that the fit may try"
            draft.notes.append(
                f"`{_KEYS[name]}` reached the {end} value that the fit may try, so it is not an estimate."
            )
