"""Reads an assessment from the Report.sso of Stock Synthesis (SS) 3.24 or 3.30.

SS divides a stock into morphs, each of one sex, growth pattern, birth season and platoon. Not every version reports F
and M by year and age, but all report the numbers at the start and in the middle of each season, and the dead catch. The
numbers give Z, and the catch divides it into F and M.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ibm.assessment.arrays_with_gaps import Values, added, mean, ratio
from ibm.assessment.formats import pooling_sexes_and_areas
from ibm.assessment.formats.assessment_from_arrays import FITTED_CATCH, SavedAssessment, assemble
from ibm.assessment.formats.maturity_from_fecundity import share_mature
from ibm.assessment.formats.pooling_sexes_and_areas import StockParts, dying_per_rate
from ibm.assessment.formats.stock_synthesis_sections import ReportTable, SynthesisReport
from ibm.assessment.quantities import CAUGHT, WEIGHTS
from ibm.support.errors import UserError

MAX_VALUES = 20_000_000

_PREDATOR = "4"
_UNITS = (
    dict.fromkeys(("stock_numbers", *CAUGHT, "recruits"), "thousands")
    | dict.fromkeys(WEIGHTS, "kg")
    | dict.fromkeys(("ssb", "catch", "landings"), "t")
)
# A word in the report's basis of F -> the labels, in several versions, of the F by which it is divided
_F_DENOMINATORS = {"SPR": "Fstd_SPRtgt|annF_SPR", "msy": "Fstd_MSY|annF_MSY", "B": "Fstd_Btgt|annF_Btgt"}


@dataclass(frozen=True)
class _Axes:
    """Holds the levels of the axes that `pooling` takes."""

    levels: dict[str, list[int]]  # of "morph", "area", "seas" and "yr"
    ages: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.levels.values()), self.ages)

    def summed(self, rows: ReportTable) -> Values:
        """Adds up the rows of each cell, which is NaN if it has none. A table without areas has one."""
        values = rows.at_age()
        if values.shape[1] != self.ages:
            raise UserError(f"{rows.place}: has other ages than NUMBERS_AT_AGE. The file is damaged.")
        places = np.zeros((4, len(values)), int)
        shape = [len(levels) if name in rows.names else 1 for name, levels in self.levels.items()]
        for axis, (name, levels) in enumerate(self.levels.items()):
            if name in rows.names:
                position = {level: i for i, level in enumerate(levels)}
                places[axis] = [position.get(level, -1) for level in rows.integers(name)]
        inside = (places >= 0).all(axis=0)
        sums, is_given = np.zeros((*shape, self.ages)), np.zeros((*shape, 1), bool)
        np.add.at(sums, tuple(places[:, inside]), values[inside])
        is_given[tuple(places[:, inside])] = True
        return np.where(is_given, sums, np.nan)

    def carried(self, rows: ReportTable) -> Values:
        """Reads a table that may list only the years in which it changes."""
        values = self.summed(rows)
        for year in range(1, values.shape[3]):
            is_given = (values[..., year, :] > 0).any(axis=-1, keepdims=True)
            values[..., year, :] = np.where(is_given, values[..., year, :], values[..., year - 1, :])
        return values


def read(path: Path) -> SavedAssessment:
    report = SynthesisReport(path)
    durations = _season_durations(report)
    at_age = report.needed("NUMBERS_AT_AGE", "morph", "era").where("era", "TIME")
    grid = _Axes(
        {name: sorted(set(at_age.integers(name))) for name in ("morph", "area", "seas", "yr")},
        len(at_age.names) - at_age.names.index("era") - 1,
    )
    if not 0 < np.prod(grid.shape, dtype=float) <= MAX_VALUES or len(durations) != grid.shape[2]:
        raise UserError(f"{at_age.place}: has no years, too many values, or other seasons than DEFINITIONS states.")
    numbers, midway = (grid.summed(at_age.where("beg/mid", time)) for time in "BM")
    if not ((numbers >= 0) & (midway >= 0)).all():
        raise UserError(f"{at_age.place}: some numbers are missing. The file is damaged, or the model failed.")
    caught, catches = _catches(report, grid)
    z = _total_mortality(numbers, midway, caught, at_age.place)
    f = ratio(caught, numbers * dying_per_rate(z))
    stock = StockParts(numbers, f, z - f)
    weights = grid.carried(report.needed("MEAN_BODY_WT", "morph", "yr", "0"))
    timeline = report.needed("TIME_SERIES", "era", "spawnbio").where("era", "TIME")
    season, passed = _spawning_time(report, timeline, durations)
    sexes = dict(zip(at_age.integers("morph"), at_age.integers("sex"), strict=True))
    is_female = np.array([sexes[morph] == 1 for morph in grid.levels["morph"]])
    maturity, is_mass, maturity_notes = _maturity(report, grid, numbers, weights, is_female, season)
    arrays = stock.yearly() | stock.before_spawning(season, passed, passed) | catches
    arrays |= {"stock_weights": stock.first_weights(weights), "maturity": maturity}
    # The report has six digits, so the further digits of a difference are noise.
    arrays["natural_mortality"] = arrays["natural_mortality"].round(4)

    years, ages = np.array(grid.levels["yr"]), np.arange(grid.ages)
    youngest = int((arrays["stock_numbers"] > 0).any(axis=0).argmax())
    arrays, ages = {key: values[:, youngest:] for key, values in arrays.items()}, ages[youngest:]
    series = _series(timeline, grid.levels["yr"], _predators(report))
    series["f"], fbar_range, f_notes = _stated_f(report, grid.levels["yr"])
    counts = {"sexes": len(set(sexes.values())), "areas": grid.shape[1], "seasons": grid.shape[2]}
    counts["growth patterns, birth seasons or platoons"] = int(is_female.sum())
    notes = [f"The years are {years[0]} to {years[-1]}, without the report's equilibrium and forecast rows."]
    if parts := pooling_sexes_and_areas.listed(counts):
        notes.append(f"The report's {parts} are combined. {pooling_sexes_and_areas.RULE}")
    notes += [FITTED_CATCH, *maturity_notes, *f_notes]
    if not is_mass:
        del series["ssb"]
        notes.append(
            "The report's spawning output is in eggs or another unit that is not a mass, so it is not used. SSB here "
            "is the weight of the mature fish of both sexes."
        )
    females = "may count" if is_female.all() else "as a rule counts"
    causes = {
        "ssb": f"Stock Synthesis {females} only females, weighs the fish at spawning, and allows for the larger fish "
        "of an age being more often mature",
        "recruits": "Stock Synthesis counts recruits when they settle, and the tables at the start of a year",
        "f": "Stock Synthesis takes it as Z less M of several ages together, and the tables give a plain mean of F",
    }
    return assemble(arrays, series, years, ages, True, fbar_range, notes, causes, _UNITS)


def _defined(report: SynthesisReport, label: str) -> list[float]:
    found = re.search(rf"^{label}:?((?:[ \t]+\d+(?:\.\d+)?)+)", report.section("DEFINITIONS"), re.MULTILINE | re.ASCII)
    return [float(word) for word in found[1].split()] if found else []


def _season_durations(report: SynthesisReport) -> Values:
    durations = np.array(_defined(report, "Season_Durations") or [1.0])
    if abs(durations.sum() - 1) > 0.02 or not durations.all():
        raise UserError(
            f"{report.path}: the model's time step is {durations.sum():g} years, so its years and ages are not true "
            "years. Only a model whose seasons add up to a year can be read."
        )
    return durations


def _spawning_time(report: SynthesisReport, timeline: ReportTable, durations: Values) -> tuple[int, float]:
    """Gives the position of the spawning season, and the share of it that passes before spawning."""
    seasons = np.array(timeline.integers("seas"))[timeline.numbers("spawnbio") > 0]
    if not seasons.size or not 1 <= seasons[0] <= len(durations):
        raise UserError(f"{timeline.place}: has no spawning biomass. The file is damaged, or the model failed.")
    season = int(seasons[0]) - 1
    month = _defined(report, "Spawn_month") or [1]  # without a month, fish spawn as their season starts
    return season, float(np.clip(((month[0] - 1) / 12 - durations[:season].sum()) / durations[season], 0, 1))


def _total_mortality(numbers: Values, midway: Values, caught: Values, place: str) -> Values:
    """Gives each season's Z, by the reading of the mid-season numbers under which cohorts fall as the report states."""
    continuous = ratio(midway, numbers) ** 2
    # Under Pope's approximation, the mid-season numbers can be the mean of those before and after the catch.
    by_pope = ratio(midway + caught / 2, numbers) * ratio(midway - caught / 2, numbers)
    older = numbers[:, :, 0].sum(axis=(0, 1))[1:, 1:-1]
    is_cohort = (older > 0) & (numbers[:, :, -1].sum(axis=(0, 1))[:-1, :-2] > 0)
    if not is_cohort.any():
        raise UserError(f"{place}: has too few years or ages to follow a cohort.")

    def errors(survival: Values) -> Values:
        survivors = np.nansum((numbers * survival)[:, :, -1], axis=(0, 1))[:-1, :-2]
        return np.asarray(abs(survivors[is_cohort] / older[is_cohort] - 1))

    survival = min(continuous, by_pope, key=lambda reading: errors(reading).mean())
    if np.median(errors(survival)) > 0.02:
        raise UserError(f"{place}: the mid-season numbers do not lead to the next year's numbers. The file is damaged.")
    return np.asarray(-np.log(survival))


def _predators(report: SynthesisReport) -> set[str]:
    """Gives the fleets whose catch is natural mortality."""
    fleets = report.table("DEFINITIONS", "fleet", "fleet_type")
    return set(fleets.where("fleet_type", _PREDATOR).texts("fleet")) if fleets else set()


def _catches(report: SynthesisReport, grid: _Axes) -> tuple[Values, dict[str, Values]]:
    """Gives the dead catch of all fleets on the grid, and the yearly tables of the catch.

    Discards are the dead ones, from DISCARD_AT_AGE. Version 3.24 lacks that table, and has only yearly totals.
    """
    dead = report.needed("CATCH_AT_AGE", "fleet", "era")
    dead = dead.where("type", "dead") if "type" in dead.names else dead
    sorted_out = report.table("DISCARD_AT_AGE", "fleet", "type")
    body_weights = report.needed("AGE_SELEX", "factor", "0", starts="bodywt|Fecund")
    numbers = {kind: np.zeros(grid.shape) for kind in ("catch", "landings", "discard")}
    masses = {kind: np.zeros(grid.shape) for kind in numbers}
    any_weights = np.full(grid.shape[-2:], np.nan)  # for years and ages with no catch
    for fleet in sorted(set(dead.texts("fleet")) - _predators(report)):
        own = dead.where("fleet", fleet)
        caught = grid.summed(own)
        is_fished = np.isin(grid.levels["area"], own.integers("area"))
        if np.isnan(caught[:, is_fished]).any():
            raise UserError(f"{dead.place}: some catches of fleet {fleet} are missing. The file is damaged.")
        landed = caught = np.nan_to_num(caught)
        if sorted_out and (retained := sorted_out.where("fleet", fleet).where("type", "ret")).rows:
            landed = np.minimum(np.nan_to_num(grid.summed(retained)), caught)
        weights = grid.carried(body_weights.where("factor", "bodywt").where("fleet", fleet))
        any_weights = np.where(any_weights > 0, any_weights, mean(weights, np.ones(1)))
        for kind, fish in (("catch", caught), ("landings", landed), ("discard", caught - landed)):
            numbers[kind] += fish
            masses[kind] += np.where(fish > 0, fish * weights, 0)
    tables = {}
    for kind in numbers if numbers["discard"].any() else ("catch",):
        tables[f"{kind}_numbers"] = added(numbers[kind])
        weights = ratio(masses[kind].sum((0, 1, 2)), tables[f"{kind}_numbers"])
        tables[f"{kind}_weights"] = np.where(tables[f"{kind}_numbers"] > 0, weights, any_weights)
    return numbers["catch"], tables


def _maturity(
    report: SynthesisReport, grid: _Axes, numbers: Values, weights: Values, is_female: np.ndarray, season: int
) -> tuple[Values, bool, list[str]]:
    """Gives the females' share mature by year and age, whether the report's SSB is a mass, and notes.

    The report has the share for the last year, by age or by length. In other years it changes in proportion to the
    mature share of the biomass, unless the spawning output is in eggs. With wtatage.ss or fecundity at age, the share
    is derived from the spawning output.
    """
    then = (is_female, slice(None), slice(season, season + 1))
    output = grid.carried(report.needed("AGE_SELEX", "factor", "0", starts="Fecund"))[then]
    fish, weights = numbers[then], weights[then]
    notes = [] if is_female.all() else ["Stock Synthesis has no maturity for males, so they mature as females do."]

    biology = report.needed("Biology_at_age", "morph", "len_mat", "age_mat")
    biology = biology.where("seas", str(grid.levels["seas"][season]))
    cells = zip(biology.integers("morph"), biology.integers("int_age"), strict=True)
    at_length, at_age = biology.numbers("len_mat"), biology.numbers("age_mat")
    # Where the model reads maturity at length, the report gives that at age as -1.
    at_age = np.where((at_age == -1) & (np.ptp(biology.where("sex", "1").numbers("len_mat")) > 0.1), 1, at_age)
    shares = dict(zip(cells, at_length * at_age, strict=True))
    females = np.array(grid.levels["morph"])[is_female]
    last = np.array([[shares.get((morph, age), np.nan) for age in range(grid.ages)] for morph in females])
    is_read_in = "wtatage.ss" in report.section("MEAN_BODY_WT")
    is_read_in |= _defined(report, r"Empirical_wt_at_age\(0,1\)") == [1]
    # Where the model reads fecundity at age, the report repeats it in the column of maturity at age.
    by_age, with_fecundity = (biology.where("sex", "1").numbers(name) for name in ("age_mat", "mat*fecund"))
    is_read_in |= np.allclose(by_age, with_fecundity, rtol=1e-3) and not 0.95 < by_age.max(initial=0) <= 1
    if is_read_in or not ((last >= 0) & (last <= 1.001)).all():
        maturity, is_mass, note = share_mature(mean(output, fish), mean(weights, fish), str(report.path))
        return maturity, is_mass, [*notes, note]

    by_length = report.needed("BIOLOGY", "wt_f")
    # Fecundity is the last value of a row, although with one sex some versions name a further column.
    is_mass = bool(np.allclose(by_length.last_numbers(), by_length.numbers("wt_f"), rtol=1e-3))
    per_weight = ratio(output, weights)
    change = np.nan_to_num(ratio(per_weight, per_weight[..., -1:, :]), nan=1)
    if (abs(change - 1) > 1e-3).any():
        follows = "It follows the mature share of the biomass in" if is_mass else "That ogive also serves for"
        notes.append(f"The report gives the share mature for the last year only. {follows} the other years.")
    share = np.minimum(last[:, None, None, None] * (change if is_mass else 1), 1)
    return mean(np.where(output == 0, 0, share), fish), is_mass, notes


def _series(timeline: ReportTable, years: list[int], predators: set[str]) -> dict[str, Values]:
    of_year = np.array(timeline.integers("yr")) == np.array(years)[:, None]

    def summed(*columns: str) -> Values:
        return sum((of_year @ np.nan_to_num(timeline.numbers(name)) for name in columns), np.zeros(len(years)))

    fleets = [name.removeprefix("dead(b):_") for name in timeline.names if name.startswith("dead(b):_")]
    fleets = [fleet for fleet in fleets if fleet not in predators]
    return {
        "ssb": summed("spawnbio"),
        "recruits": summed("recruit_0"),
        "catch": summed(*(f"dead(b):_{fleet}" for fleet in fleets)),
        "landings": summed(*(f"retain(b):_{fleet}" for fleet in fleets)),
    }


def _stated_f(report: SynthesisReport, years: list[int]) -> tuple[Values, tuple[int, ...], list[str]]:
    """Gives the report's yearly F and its ages, if that F is a mean over ages, and notes.

    An F that is relative to a reference point is multiplied by that point.
    """
    text = report.section("DERIVED_QUANTITIES")
    found = re.search(r"^F_(?:std_)?(?:report_)?basis:(.*)", text, re.MULTILINE)
    basis = found[1].strip() if found else ""

    def value(label: str) -> float:
        row = re.search(rf"^ *(?:{label}) +(\d+(?:\.\d*)?(?:e[-+]\d+)?)\s", text, re.MULTILINE | re.ASCII)
        return float(row[1]) if row else np.nan

    ages = re.search(r"ages\D*(\d{1,3})\D+(\d{1,3})", basis, re.ASCII)
    if not ages:
        kind = "the sum of the fleets' fully selected F" if "full_F" in basis else "an exploitation rate"
        note = f"The report's yearly F is {kind}. It is not a mean of F over ages, and so differs from the mean F here."
        return np.empty(0), (), [note] if "full_F" in basis or "Exploit" in basis else []
    f, notes = np.array([value(f"F_{year}") for year in years]), []
    if divided := re.search(r"\(F\)/\(([^;]*)\)", basis):
        size = next((value(labels) for word, labels in _F_DENOMINATORS.items() if word in divided[1]), np.nan)
        f *= size
        is_used = f"It is multiplied by that F, {size:.3g}." if size > 0 else "It is not used."
        notes.append(f"The report's yearly F is relative to {divided[1]}. {is_used}")
    if re.search("log|multi", basis, re.IGNORECASE):
        f, notes = np.empty(0), ["The report's yearly F is a logarithm or a mean of several years, so it is not used."]
    return f, (int(ages[1]), int(ages[2])), notes
