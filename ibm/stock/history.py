"""From a folder of assessment files to a stock's history."""

from pathlib import Path

import numpy as np

from ibm.readers import read_at_age
from ibm.readers.units import factor
from ibm.stock.data import Values
from ibm.stock.stock_file import FilesFolder
from ibm.stock.tables import Tables
from ibm.study.layers import local_path

_NAMES = {
    "numbers": ("natage", "n"),
    "f": ("fatage", "f"),
    "natural_mortality": ("natmort", "natmor", "nm"),
    "weight": ("wstock", "west", "sw"),
    "maturity": ("maturity", "matprop", "mo"),
    "catch_weight": ("wcatch", "weca", "cw"),
    "f_before": ("propf", "fprop", "pf"),
    "m_before": ("propm", "mprop", "pm"),
    "catch": ("catage", "canum", "cn"),
}


def read_tables(given: FilesFolder, start: Path, *, needs_numbers: bool = True) -> Tables:
    files = sorted(local_path(start, given.folder).iterdir())
    paths = {key: path for key, names in _NAMES.items() for path in files if path.stem.lower() in names}
    read = {key: read_at_age(path) for key, path in paths.items()}
    needed = [read[key] for key in ("numbers", "f", "natural_mortality", "weight", "maturity")]
    years = range(max(t.years[0] for t in needed), min(t.years[-1] for t in needed) + 1)
    years = range(given.years[0], given.years[1] + 1) if given.years else years
    ages = range(max(t.ages[0] for t in needed[:3]), needed[0].ages[-1] + 1)
    plus_group = needed[0].plus_group is not False if given.plus_group is None else given.plus_group

    def grid(key: str, ages: range = ages) -> Values:
        table = read[key]
        padded = np.pad(table.values, ((0, 1), (0, 1)), constant_values=np.nan)
        rows = [year - table.years[0] if year in table.years else -1 for year in years]
        columns = [min(age, table.ages[-1]) - table.ages[0] if age >= table.ages[0] else -1 for age in ages]
        return np.asarray(padded[np.ix_(rows, columns)])

    def weights(key: str) -> Values:
        values = grid(key)
        if plus_group and read[key].ages[-1] > ages[-1]:
            older = range(ages[-1], read[key].ages[-1] + 1)
            shares = grid("catch", older) * (grid(key, older) > 0)
            values[:, -1] = np.nansum(shares * grid(key, older), axis=1) / np.nansum(shares, axis=1)
        return np.where(values > 0, values * factor(given.weight_unit, "kg"), np.nan)

    none = np.zeros((len(years), len(ages)))
    return Tables(
        years=years,
        ages=ages,
        plus_group=plus_group,
        weight=weights("weight"),
        maturity=grid("maturity"),
        natural_mortality=grid("natural_mortality"),
        numbers=grid("numbers") * factor(given.number_unit or "fish", "fish"),
        f=grid("f"),
        catch_weight=weights("catch_weight") if "catch_weight" in read else None,
        f_before=grid("f_before") if "f_before" in read else none,
        m_before=grid("m_before") if "m_before" in read else none,
        origin={key: path.name for key, path in paths.items() if key != "catch"},
    )
