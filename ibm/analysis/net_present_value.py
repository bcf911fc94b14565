"""Computes net present value from the stored yearly profits."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ibm.cautions.on_results import prepared, with_cautions
from ibm.fishery.economy import net_present_value
from ibm.results.cell_lookup import finished
from ibm.results.declaration_lookup import names_of, records_of
from ibm.results.out_of_core import by_pieces
from ibm.results.read_settings_by_cell import by_run, checked, ends_of, fished
from ibm.study import Cell
from ibm.support.errors import UserError


def npv(
    results: xr.Dataset, *, discount: float | Sequence[float] | None = None, phase: str | None = None
) -> xr.Dataset:
    """Computes each run's net present value: NPV = sum over years of profit / (1 + discount)^(year - first year).

    Years with a loss count too.

    Args:
        results: The Dataset that `ibm.run` or `ibm.open` gave, or a selection from it. Its study must have an economy.
        discount: The discount rate per year. By default, it is the study's rate. Several rates make a dimension,
            `discount`.
        phase: The name of the phase whose years are summed. By default, the sum runs from the first to the last year
            that is fished and has an economy.

    Returns:
        A Dataset with `npv`, and with `npv_PRICE` for each price that the study states. The unit is
        `economy.npv_currency` if the study sets that key.

    Example:
        >>> short = {"replicates": 1, "superindividual": 1e6, "phase.projection.years": 20}
        >>> results = ibm.run("eikeset2013", overrides=short, workers=1)
        >>> ibm.analysis.npv(results, discount=[0, 0.02])["npv"].sizes["discount"]
        2
    """
    results = prepared(checked(results), names_of(results, "profit"))
    return with_cautions(present_values(results, fished(results, phase), discount), results)


def present_values(results: xr.Dataset, years: xr.DataArray, discount: float | Sequence[float] | None) -> xr.Dataset:
    if "profit" not in results:
        raise UserError("NPV needs `profit`, which these results lack. It is recorded where a study has an [economy].")
    rate = _setting(results, "discount", 0.0) if discount is None else _rates(results, discount)
    exchange_rate = _setting(results, "exchange_rate", 1.0)
    currencies = set(_setting(results, "npv_currency", "").values.flat) - {""} or {results["profit"].attrs["units"]}
    if len(currencies) > 1:
        raise UserError(f"NPV would be in {' and '.join(sorted(currencies))}. Select the cells of one currency.")
    years = years & has_profit(results)
    waited = (ends_of(years)[0] - results["year"].min()).fillna(0)
    values = {}
    for profit in records_of(results, "profit"):
        value = by_pieces(_discounted, results[profit.name], years, waited, rate)
        value = value.where(finished(results) & years.any("year")) / exchange_rate
        name, long_name = "npv", "net present value"
        if pricing := profit.subject:
            name, long_name = f"{name}_{pricing}", f"{long_name}, priced by {pricing.replace('_', ' ')}"
        values[name] = value.drop_attrs(deep=False).assign_attrs(units=str(*currencies), long_name=long_name)
    return xr.Dataset(values, attrs=results.attrs).drop_vars("phase", errors="ignore")


def has_profit(results: xr.Dataset) -> xr.DataArray:
    """Tells for each cell and year whether any replicate has a profit recorded."""
    return by_pieces(lambda profit: profit.notnull().any("replicate"), results["profit"])


def discount_rates(results: xr.Dataset, discount: float | None) -> xr.DataArray:
    return _setting(results, "discount", np.nan) if discount is None else xr.DataArray(discount)


def _discounted(profit: xr.DataArray, years: xr.DataArray, waited: xr.DataArray, rate: xr.DataArray) -> xr.DataArray:
    """Sums the profits, discounted to the year that comes `waited` years after the first year of the series."""
    calendar = np.arange(profit["year"].values.min(), profit["year"].values.max() + 1)
    earned = profit.drop_vars("phase").where(years, 0).reindex(year=calendar, fill_value=0)
    value: xr.DataArray = xr.DataArray(np.nan)
    for skipped in np.unique(waited).astype(int):
        later = earned.isel(year=slice(skipped, None))
        found = xr.apply_ufunc(net_present_value, later, rate, input_core_dims=[["year"], []])
        value = found.where(waited == skipped, value)
    return value


def _rates(results: xr.Dataset, discount: Any) -> xr.DataArray:
    rates = np.asarray(discount, object)
    are_valid = all(isinstance(rate, Real) and -1 < float(rate) < 1 for rate in rates.flat)
    if rates.ndim > 1 or not rates.size or not are_valid:
        raise UserError(f"The discount rate must be between -1 and 1 (0.02 is 2% a year), not {discount!r}.")
    if not rates.ndim:
        return xr.DataArray(float(discount))
    if "discount" in results.coords:
        raise UserError("This study already sweeps or draws `discount`. Give one rate, or none.")
    return xr.DataArray(rates.astype(float), {"discount": rates.astype(float)}, ["discount"])


def _setting(results: xr.Dataset, word: str, otherwise: Any) -> xr.DataArray:
    def read(cell: Cell) -> Any:
        economies = [phase.conditions.economy for phase in cell.phases if phase.recorded]
        stated = {getattr(economy, word) for economy in economies if economy is not None}
        if len(stated) > 1:
            remedy = "Give the analysis a discount rate." if word == "discount" else "Use one value in all phases."
            raise UserError(f"economy.{word} differs from phase to phase, and NPV needs one value. {remedy}")
        return next((value for value in stated if value is not None), otherwise)

    return by_run(results, read, reads=[word])
