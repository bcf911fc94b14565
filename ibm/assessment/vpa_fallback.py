"""Numbers and F from the catches alone, and how far to trust them."""

from typing import NamedTuple

import numpy as np

from ibm.assessment.ages import Grid, pooled
from ibm.assessment.findings import Findings, span
from ibm.assessment.settings import FEWEST_AGES
from ibm.assessment.tables import Tables
from ibm.assessment.totals import vpa_ranges
from ibm.assessment.values import Values
from ibm.assessment.vpa import closures, virtual_populations
from ibm.support.errors import UserError

FEWEST_YEARS = 8


class Traced(NamedTuple):
    grid: Grid  # with numbers and F, and perhaps fewer ages
    others: list[tuple[Values, Values]]
    runaways: int


def asking_for_tables(findings: Findings) -> str:
    return (
        "Add the assessment's numbers and F at age to the folder, as natage.csv and fatage.csv, or name their files "
        f"({findings.key('stock_numbers')}, {findings.key('fishing_mortality')})."
    )


def refuse_vpa(name: str, cause: str, findings: Findings) -> UserError:
    findings.problem(
        f"{name}: {cause}. {asking_for_tables(findings)} `ibm stock` can also do without them, if you give "
        "`fishery.f`, `fishery.l50` and `recruitment.recruits`."
    )
    return findings.refusal()


def trace(grid: Grid, years: range, ages: range, plus_group: bool, name: str, findings: Findings) -> Traced:
    if len(years) < FEWEST_YEARS:
        raise refuse_vpa(
            name, f"a VPA needs {FEWEST_YEARS} years of catches in a row, and {span(years)} are fewer", findings
        )
    catch = grid["catch_numbers"]
    if (last := _oldest_group(catch)) is None:
        raise refuse_vpa(name, f"in some of {span(years)} too few ages were caught for a VPA to start from", findings)
    if last < len(ages) - 1:
        findings.notes.append(f"Ages {span(ages[last:])} are pooled, since some years caught none at some of them.")
        grid = {
            key: np.column_stack([values[:, :last], pooled(key, values[:, last:], catch[:, last:])])
            for key, values in grid.items()
        }
    answering, varied = closures(plus_group)
    found = virtual_populations(grid["catch_numbers"], grid["natural_mortality"], answering + varied)
    if (best := next((vpa for vpa in found[: len(answering)] if vpa), None)) is None:
        cause = "a VPA of these catches does not settle on any F, as happens where F is low beside natural mortality"
        raise refuse_vpa(name, cause, findings)
    others = [vpa for vpa in found if vpa and vpa is not best]
    return Traced(grid | {"stock_numbers": best[0], "fishing_mortality": best[1]}, others, len(found) - len(others) - 1)


def _oldest_group(catch: Values) -> int | None:
    """The column from which ages are pooled, so that the ages that close cohorts have a catch in every year.

    If it can be had, so do all ages from the most caught one up.
    """
    peak = int(catch.sum(axis=0).argmax())
    columns = range(catch.shape[1] - 1, FEWEST_AGES - 2, -1)
    sound = [last for last in columns if catch[:, last - 2 : last].all() and catch[:, last:].any(axis=1).all()]
    return next((last for last in sound if catch[:, peak:last].all()), next(iter(sound), None))


def caution(tables: Tables, runaways: int, findings: Findings) -> None:
    """Every VPA gets this caution, since a narrow range does not show that its assumptions hold."""
    ranges = vpa_ranges(tables)
    shown = {"f": ("F", 1, ".2f", ""), "recruits": ("recruits", 1e3, ",.0f", " thousand")}
    shown |= {"biomass": ("biomass", 1e3, ",.0f", " t"), "ssb": ("SSB", 1e3, ",.0f", " t")}
    listed = ", ".join(
        f"{label} {ranges[name][0] / size:{form}} to {ranges[name][1] / size:{form}}{unit}"
        for name, (label, size, form, unit) in shown.items()
    )
    told = (
        f"Numbers and F come from {tables.origin['f']}, tuned to no survey. The means of {span(tables.years)} move "
        f"with its assumptions: {listed}"
    )
    told += f"; under {runaways} of them it finds no F at all." if runaways else "."
    findings.cautions.append(f"{told} The real stock can lie far outside those ranges. {asking_for_tables(findings)}")
