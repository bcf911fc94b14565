"""Wrong units, found where two of a folder's tables measure the same thing."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ibm.assessment.findings import Findings
from ibm.assessment.folder import Folder, plain_stem
from ibm.assessment.kinds import ASSESSED, CAUGHT
from ibm.assessment.sheets import Sheet
from ibm.assessment.tables import Tables
from ibm.assessment.totals import yearly_totals
from ibm.assessment.values import Values
from ibm.assessment.vpa import caught_share
from ibm.errors import UserError
from ibm.readers import read_series, read_unit, units
from ibm.readers.files import read_file
from ibm.readers.lowestoft import BY_YEAR, Lowestoft

_SLIP = 10  # discards and unreported catches make tables differ severalfold; units, a thousandfold
_CLOSE = 1.25
_SAME = 0.02  # in ln SSB


def typical_ratio(values: Values, others: Values) -> float | None:
    """The median over the years of the ratio of their sums, at the ages that both have."""
    both = np.isfinite(values) & np.isfinite(others)
    sums = np.array([np.where(both, table, 0).sum(axis=1) for table in (values, others)])
    sums = sums[:, (sums > 0).all(axis=0)]
    return float(np.median(sums[0] / sums[1])) if sums.size else None


def is_a_slip(ratio: float | None) -> bool:
    return ratio is not None and not 1 / _SLIP < ratio < _SLIP


def is_close(ratio: float) -> bool:
    return 1 / _CLOSE < ratio < _CLOSE


def lacks_discards(sheets: dict[str, Sheet], findings: Findings) -> bool:
    """Tells whether numbers or F are derived from the landings alone, though there are discards, and cautions if so."""
    catch, landings, discards = (sheets.get(key) for key in CAUGHT)
    if not (catch and landings and discards) or all(key in sheets for key in ASSESSED):
        return False
    if lacks := catch.name == landings.name and bool((discards.values > 0).any()):
        findings.cautions.append(
            f"{catch.name} holds only the landings, and the discards in {discards.name} are not added to them, so "
            "what is derived from the catches lacks the fish that they kill. Name a file of the whole catch "
            f"({findings.key('catch_numbers')})."
        )
    return lacks


def check_tables(tables: Tables, catch: Values | None, catch_name: str, findings: Findings) -> None:
    origin = tables.origin
    if tables.catch_weight is not None and is_a_slip(ratio := typical_ratio(tables.catch_weight, tables.weight)):
        findings.cautions.append(
            f"The weights in {origin['catch_weight']} are {ratio:.3g} times those in {origin['weight']}. "
            f"Put both in the unit of {findings.key('weight_unit')}."
        )
    if catch is not None and tables.numbers is not None and tables.f is not None:
        ratio = typical_ratio(catch, tables.numbers * caught_share(tables.f, tables.natural_mortality))
        if is_a_slip(ratio):
            findings.cautions.append(
                f"The catches in {catch_name} are {ratio:.3g} times those that {origin['numbers']} and F give. Check "
                f"{findings.key('number_unit')}, and give {findings.key('catch_number_unit')} if the two differ."
            )
        elif ratio is not None and not is_close(ratio):
            findings.notes.append(
                f"The catches in {catch_name} are {ratio:.2g} times those that {origin['numbers']} and F give, which "
                "are the ones used."
            )


def with_own_totals(tables: Tables, folder: Folder, findings: Findings) -> tuple[Tables, list[Path]]:
    """Checks the tables against the folder's yearly catch and SSB, and adds that SSB. Also gives the files used."""
    ours, used = yearly_totals(tables), []
    is_known = ~np.isnan(tables.maturity).all(axis=1)  # the SSB of a held-out year would give its maturity away
    for path, slot in [(path, None) for path in folder.totals] + [(path, "catch") for path in [folder.flstock] if path]:
        try:
            variable, series, unit = _total_in(path, slot)
        except UserError as fault:  # most such files hold something else, and are named as not used
            if plain_stem(path) == "ssb":
                findings.cautions.append(f"SSB is not on the scale of {folder.name(path)}, which is not used. {fault}")
            continue
        theirs = np.array([series.get(year, np.nan) for year in tables.years]) * units.factor(unit, "kg")
        theirs = np.where(is_known & (theirs > 0), theirs, np.nan) if variable == "ssb" else theirs
        if variable not in ours or (ratio := typical_ratio(ours[variable][:, None], theirs[:, None])) is None:
            continue
        used.append(path)
        if is_a_slip(ratio):
            findings.cautions.append(
                f"The tables give {ratio:.3g} times the {'SSB' if variable == 'ssb' else variable} in "
                f"{folder.name(path)}, if that is in {unit}. Check {findings.key('number_unit')} and "
                f"{findings.key('weight_unit')}."
            )
        elif variable == "ssb" and tables.ssb is None:
            tables = replace(tables, ssb=theirs, origin=tables.origin | {"ssb": folder.name(path)})
            if abs(np.log(ratio)) > _SAME:
                findings.notes.append(
                    f"Numbers times weight times maturity is {ratio:.2f} times the SSB in {folder.name(path)}. That "
                    "file sets the scale of SSB, so state any limit on its scale."
                )
    return tables, used


def _total_in(path: Path, slot: str | None) -> tuple[str, dict[int, float], str]:
    file = None if slot else read_file(path, sheet=None, year_column=None)
    if isinstance(file, Lowestoft) and file.layout != BY_YEAR:
        raise UserError(f"{path} holds values at age.")
    column = None if slot or isinstance(file, Lowestoft) else "SSB"
    unit = read_unit(path, column, slot=slot)
    unit = unit if unit and units.measures(unit) == "kg" else "tonnes"
    return "ssb" if column else "catch", read_series(path, column, slot=slot), unit
