"""Reads an FLStock of FLR, whose slots are arrays by age, year, unit (often a sex), season, area and iteration."""

import re
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm.assessment.arrays_with_gaps import Values, added, mean, ratio
from ibm.assessment.formats import pooling_sexes_and_areas
from ibm.assessment.formats.assessment_from_arrays import SavedAssessment, assemble
from ibm.assessment.formats.pooling_sexes_and_areas import StockParts
from ibm.assessment.formats.r_value_class import Malformed, RValue
from ibm.assessment.quantities import CAUGHT, QUANTITIES
from ibm.readers import units
from ibm.support.errors import UserError

AT_AGE = {
    "stock.n": "stock_numbers",
    "stock.wt": "stock_weights",
    "harvest": "fishing_mortality",
    "m": "natural_mortality",
    "mat": "maturity",
    "harvest.spwn": "f_before_spawning",
    "m.spwn": "m_before_spawning",
    "catch.n": "catch_numbers",
    "catch.wt": "catch_weights",
    "landings.n": "landings_numbers",
    "landings.wt": "landings_weights",
    "discards.n": "discard_numbers",
    "discards.wt": "discard_weights",
}
YEARLY = ("catch", "landings")

_CAUGHT = ("catch", "landings", "discard")
_POWERS = {0: "fish", 3: "thousands", 6: "millions", 9: "billions"}


class Slot(NamedTuple):
    values: Values  # with FLR's six axes
    unit: str  # in FLR's spelling


def is_flstock(value: RValue) -> bool:
    """Recognises an FLStock by its slots, since other packages extend the class under other names."""
    return value.attributes.keys() >= {*AT_AGE, "range"}


def read(stock: RValue, source: str) -> SavedAssessment:
    dimensions = stock.attribute("m").attribute("dimnames")
    if len(dimensions.items) != 6:
        raise Malformed("the slot 'm' does not have the six dimensions of an FLQuant")
    if dimensions.names[:1] in (("len",), ("length",)):
        raise UserError(f"{source}: the stock is by length. Only an assessment by age can be read.")
    slots = {}
    for name in (name for name in (*AT_AGE, *YEARLY) if name in stock.attributes):
        slot = stock.attribute(name)
        labels = [axis.labels() for axis in slot.attribute("dimnames").items]
        shared = (0, 1) if name in AT_AGE else (1,)
        if slot.array().shape != tuple(map(len, labels)) or len(labels) != 6:
            raise Malformed(f"the slot '{name}' does not have the six dimensions of an FLQuant")
        if any(labels[axis] != dimensions.items[axis].labels() for axis in shared):
            raise Malformed(f"the slots '{name}' and 'm' differ in their years or ages")
        slots[name] = Slot(slot.array(), "".join(slot.attribute("units").texts[:1]))
    ages, years = (whole_numbers(dimensions.items[i].labels(), what, source) for i, what in enumerate(("age", "year")))
    limits = dict(zip(stock.attribute("range").names, stock.attribute("range").numbers, strict=False))
    # Many FLStocks leave `plusgroup` at NA although they have one, so NA does not say that there is none.
    plus_group = True if limits.get("plusgroup") == ages[-1] else None
    fbar_range = limits.get("minfbar", np.nan), limits.get("maxfbar", np.nan)
    return from_slots(slots, years, ages, plus_group, fbar_range, source)


def whole_numbers(labels: tuple[str, ...], what: str, source: str) -> NDArray[np.int64]:
    for label in labels or ("",):
        if not re.fullmatch(r"\d{1,4}\+?", label, re.ASCII):
            raise UserError(f"{source}: has the {what} {label[:40]!r}. Only whole {what}s can be read.")
    numbers = np.array([int(label.rstrip("+")) for label in labels])
    if (np.diff(numbers) <= 0).any():
        raise Malformed(f"its {what}s are repeated or out of order")
    return numbers


def from_slots(
    slots: dict[str, Slot],
    years: NDArray[np.int64],
    ages: NDArray[np.int64],
    plus_group: bool | None,
    fbar_range: tuple[float, ...],
    source: str,
) -> SavedAssessment:
    notes = []
    if (iterations := max(slot.values.shape[5] for slot in slots.values())) > 1:
        notes.append(f"The FLStock has {iterations} iterations. Each value is the median over them.")
    values = {AT_AGE.get(name, name): _one_iteration(slot.values) for name, slot in slots.items()}
    stated = {AT_AGE.get(name, name): _unit(name, slot.unit) for name, slot in slots.items()}
    series = {key: added(values.pop(key), (0, 1, 2, 4)) for key in YEARLY if key in values}
    if not values:
        raise UserError(f"{source}: has none of an FLStock's slots at age, such as 'stock.n'.")
    shape = tuple(np.max([array.shape for array in values.values()], axis=0))
    if any(size not in (1, most) for array in values.values() for size, most in zip(array.shape, shape, strict=True)):
        raise Malformed("its slots differ in their units, seasons or areas")
    _add_up_catch(values, stated)
    if parts := pooling_sexes_and_areas.listed(
        {"units (such as sexes)": shape[0], "areas": shape[1], "seasons": shape[2]}
    ):
        arrays, series["ssb"], remarks = _pooled(values, shape, stated.get("fishing_mortality"), parts, source)
        stated["fishing_mortality"] = "per year"
        notes += [f"The FLStock's {parts} are combined. {pooling_sexes_and_areas.RULE}", *remarks]
    else:
        arrays = {key: array[0, 0, 0] for key, array in values.items()}
    if doubt := _doubt_of_units(arrays, series, stated):
        stated = {"fishing_mortality": stated.get("fishing_mortality")}
        notes.append(doubt)
    if _is_filled(arrays, "maturity") and _is_filled(arrays, "stock_numbers"):
        lacking = years[np.isnan(arrays["maturity"]).all(axis=1) & (arrays["stock_numbers"] > 0).any(axis=1)]
        if lacking.size > 1:
            notes.append(
                f"The FLStock has no maturity in {lacking.size} years, from {lacking[0]} to {lacking[-1]}. So the "
                "assessment did not use this table as it stands (SAM, for example, can smooth it), and its published "
                "SSB can differ in every year from the SSB of these tables."
            )
    cause = (
        "it is summed over the FLStock's own units, areas and spawning season, each with its own maturity and weights"
    )
    return assemble(arrays, series, years, ages, plus_group, fbar_range, notes, {"ssb": cause}, stated)


def _one_iteration(values: Values) -> Values:
    """Gives the median over the iterations, on the axes that `pooling` takes."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # about values that all iterations lack
        median: Values = np.nanmedian(np.where(np.isfinite(values), values, np.nan), axis=5)
    return median.transpose(2, 4, 3, 1, 0)


def _unit(slot: str, spelling: str) -> str | None:
    word = spelling.strip().lower()
    if slot == "harvest":
        is_rate = word in ("hr", "harvest", "harvest rate", "u")
        return "hr" if is_rate else "per year" if word == "f" or units.measures(word) == "per year" else None
    ours = "kg" if slot in YEARLY else QUANTITIES[AT_AGE[slot]].unit
    if ours == "fish" and (power := re.fullmatch(r"1(0*)|(?:10\^|1e\+?0*)(\d)", word, re.ASCII)):
        return _POWERS.get(int(power[2]) if power[2] else len(power[1]))
    return word if ours and units.measures(word) == ours else None


def _is_filled(values: dict[str, Values], key: str) -> bool:
    return key in values and bool((values[key] > 0).any())


def _add_up_catch(values: dict[str, Values], stated: dict[str, str | None]) -> None:
    """Fills an empty catch from the landings and the discards, as FLR's `computeCatch` does."""
    quantities = [kind for kind in _CAUGHT[1:] if _is_filled(values, f"{kind}_numbers")]
    if "landings" not in quantities:
        return
    numbers = np.stack(np.broadcast_arrays(*(values[f"{kind}_numbers"] for kind in quantities)))
    for what in ("numbers", "weights"):
        keys = [f"{kind}_{what}" for kind in quantities]
        if _is_filled(values, f"catch_{what}") or not all(_is_filled(values, key) for key in keys):
            continue
        known = [unit for key in keys if (unit := stated[key])]
        unit = known[0] if known else None
        sizes = [units.factor(stated[key] or unit, unit) if unit else 1 for key in keys]
        each = np.stack(np.broadcast_arrays(*(values[key] * size for key, size in zip(keys, sizes, strict=True))))
        if what == "numbers":
            numbers = each
        values[f"catch_{what}"] = added(each, (0,)) if what == "numbers" else mean(each, numbers, (0,))
        stated[f"catch_{what}"] = unit


def _pooled(
    slots: dict[str, Values], shape: tuple[int, ...], harvest_unit: str | None, parts: str, source: str
) -> tuple[dict[str, Values], Values, list[str]]:
    """Gives the tables of the whole stock, the SSB of the parts, and notes.

    Fish spawn in the first season that has mature fish and, if any season has one, a share of M before spawning.
    """
    for slot in ("stock.n", "harvest", "m", "mat", "stock.wt"):
        if not _is_filled(slots, AT_AGE[slot]):
            raise UserError(f"{source}: its {parts} cannot be combined, because the slot '{slot}' is empty. Fill it.")
    if harvest_unit is None:
        raise UserError(
            f"{source}: its {parts} cannot be combined, because the slot 'harvest' has no unit. In R, set "
            'units(harvest(stock)) to "f" or "hr". For a data frame, use as.data.frame(stock, units = TRUE).'
        )
    for key in (key for key in slots if key in ("stock_numbers", *CAUGHT) and _is_filled(slots, key)):
        if slots[key].shape != shape:
            raise UserError(f"{source}: not all its slots of numbers are given for its {parts}. Combine them in R.")
    values = {key: np.broadcast_to(array, shape) for key, array in slots.items()}
    numbers, f, m = (values[key] for key in ("stock_numbers", "fishing_mortality", "natural_mortality"))
    stock = StockParts(numbers, pooling_sexes_and_areas.f_of_share_caught(f, m) if harvest_unit == "hr" else f, m)
    arrays = stock.yearly() | {"stock_weights": stock.first_weights(values["stock_weights"])}
    for kind in (kind for kind in _CAUGHT if f"{kind}_numbers" in values):
        arrays[f"{kind}_numbers"] = added(values[f"{kind}_numbers"])
        if f"{kind}_weights" in values:
            arrays[f"{kind}_weights"] = mean(values[f"{kind}_weights"], values[f"{kind}_numbers"])

    spawns = values["maturity"] > 0
    if "m_before_spawning" in values and (timed := spawns & ~np.isnan(values["m_before_spawning"])).any():
        spawns = timed
    season = int(spawns.any((0, 1, 3, 4)).argmax())
    then = {key: array[:, :, season : season + 1] for key, array in values.items()}
    f_share, m_share = (np.nan_to_num(then.get(f"{rate}_before_spawning", np.zeros(1))) for rate in "fm")
    spawners = (then["maturity"] > 0).any((1, 2, 3, 4))
    arrays |= stock.before_spawning(season, f_share, m_share)
    arrays["maturity"] = mean(then["maturity"][spawners], then["stock_numbers"][spawners])
    alive = np.exp(-stock.f[:, :, season : season + 1] * f_share - then["natural_mortality"] * m_share)
    ssb = added(then["stock_numbers"] * alive * then["stock_weights"] * then["maturity"], (0, 1, 2, 4))
    notes = []
    if shape[2] > 1:
        notes.append(f"Fish spawn in season {season + 1}, the first with mature fish. Weights are those of season 1.")
    if not spawners.all():
        notes.append(
            "Some units of the FLStock (such as males) have no mature fish, so its SSB leaves them out. In the tables, "
            "they mature as the other units do."
        )
    return arrays, ssb, notes


def _doubt_of_units(arrays: dict[str, Values], series: dict[str, Values], stated: dict[str, str | None]) -> str | None:
    """Returns a note if the slots' units do not give the stock's own yearly catch. FLR never checks a unit."""
    number, weight, total = (stated.get(key) for key in ("catch_numbers", "catch_weights", "catch"))
    if not (number and weight and total):
        return None
    size = units.factor(number, "fish") * units.factor(weight, total)
    ratios = ratio(size * added(arrays["catch_numbers"] * arrays["catch_weights"], (1,)), series["catch"])
    if not (ratios > 0).any() or 0.1 < (typical := np.median(ratios[ratios > 0])) < 10:
        return None
    return (
        f"The FLStock's own units are not used. With numbers in {number} and weights in {weight}, its catches at age "
        f"add up to {float(f'{typical:.2g}'):g} times its yearly catch in {total}. One of the three is wrong, "
        "so check the units that you give."
    )
