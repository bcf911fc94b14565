"""Converts lengths and weights to cm and kg, and drops the rows whose year, age or length cannot be right."""

import numpy as np
import pandas as pd

from ibm.fish_records.column_names import unit_in
from ibm.fish_records.keys import RecordsFile
from ibm.fish_records.questions import Question
from ibm.fish_records.sample import Sample
from ibm.fish_records.tables import Tables
from ibm.readers.units import factor
from ibm.study.error_messages import Mistake
from ibm.support.errors import UserError

_FULTON = (0.02, 10.0)  # 100 g / cm^3: pipefish lie above the first, and sunfish below the second
_USUAL_CM = 130  # few species have a longer median
_USUAL_CM_WHEN_YOUNG = (45, 65, 85, 100)  # from age 0. Sprat in mm are longer, and few fish but tunas in cm
_POSSIBLE_CM = (0.5, 500)
_FAR_LENGTH = 4  # times the median of the age. A slip between mm and cm gives 10
_FAR_WEIGHT = 3  # times the usual weight at that length
_FEWEST_FOR_A_MEDIAN = 5
_GAP = {"year": 300, "age": 40}  # a value beyond so wide a gap is a slip, or a code such as 99
_MOST_SLIPS = 0.05  # of the rows. More than that, and the column follows another convention
_FEW_ROWS = 3
_WRONG_UNITS = "The units cannot be right, so correct `length_unit` or `weight_unit`."


def convert_units(sample: Sample, tables: Tables, keys: RecordsFile) -> list[Question]:
    """Converts the lengths and the weights, or asks for the unit if the lengths do not look like cm."""
    fish, names = sample.fish, tables.names
    weight_unit = _stated(keys.weight_unit, names.get("weight", ""), ("kg", "g"), "weight_unit")
    if tables.is_datras:
        for word in (word for word in ("length_unit", "length_class") if getattr(keys, word) is not None):
            raise Mistake((word,), "DATRAS's records state this in LngtCode. Remove the key.")
        if "weight" in fish:
            fish["weight"] *= factor(weight_unit or "g", "kg")
        return []
    unit = _stated(keys.length_unit, names["length"], ("mm", "cm"), "length_unit")
    length = _positive(fish["length"]) + (keys.length_class or 0) / 2
    length *= factor(unit or "cm", "cm")
    fish["length"] = length.fillna(fish["length"])
    if length.isna().all():
        return []
    doubt = _doubt_on_lengths(length, fish["age"], is_stated=unit is not None)
    if "weight" in fish and (fulton := 100 * _positive(fish["weight"]) / length**3).notna().any():
        fitting = next(
            (one for one in ("g", "kg") if _FULTON[0] <= fulton.median() * factor(one, "g") <= _FULTON[1]), ""
        )
        weight = fulton.median() * length.median() ** 3 / 100
        example = f"A fish of {length.median():.3g} cm would weigh {weight:,.4g} {weight_unit or fitting or 'g or kg'}."
        # Grams at a length in mm look just like kg at that length in cm, but few people round weights to whole kg.
        is_in_grams = weight_unit == "g" or (not weight_unit and (_positive(fish["weight"]).dropna() % 1 == 0).all())
        if fitting == "kg" and is_in_grams and unit is None:
            doubt = example
        elif fitting and weight_unit in (None, fitting):
            fish["weight"] *= factor(fitting, "kg")
        else:
            remedy = f"""If '{names["weight"]}' is not the weight of one fish, write `columns.weight = ""`."""
            return [Question(f"{_WRONG_UNITS} {example} {remedy}")]
    if doubt and unit is None:
        return [
            Question(f"The lengths do not look like cm. {doubt} State their unit.", 'length_unit = "mm"  # or "cm"')
        ]
    return [Question(f"{_WRONG_UNITS} {doubt}")] if doubt else []


def _positive(values: pd.Series) -> pd.Series:
    return values.where(np.isfinite(values) & (values > 0))


def _stated(unit: str | None, column: str, units: tuple[str, ...], word: str) -> str | None:
    in_name = unit_in(column, units)
    if unit and in_name and unit != in_name:
        raise Mistake((word,), f"is \"{unit}\", but the column is named '{column}'. Correct one of the two.")
    return unit or in_name


def _doubt_on_lengths(length: pd.Series, age: pd.Series, *, is_stated: bool) -> str | None:
    if not _POSSIBLE_CM[0] <= length.median() <= (_POSSIBLE_CM[1] if is_stated else _USUAL_CM):
        return f"The median fish would be {length.median():.3g} cm long."
    for young, usual in enumerate(() if is_stated else _USUAL_CM_WHEN_YOUNG):
        if len(lengths := length[age == young].dropna()) >= _FEWEST_FOR_A_MEDIAN and lengths.median() > usual:
            return f"The median fish would be {lengths.median():.3g} cm long at age {young}."
    return None


def drop_unreadable(sample: Sample, word: str) -> None:
    """Leaves only the rows with a whole year or age, or with a positive length, count or raising factor."""
    noun = "raising factor" if word == "raising" else word
    sample.drop(sample.fish[word].isna(), f"no {noun}")
    is_plus = sample.fish["is_plus_group"] & (word == "age")
    _drop_slips(sample, np.isinf(sample.fish[word]) & ~is_plus, word, f"the {noun} is not a number")
    values = sample.fish[word].replace(np.inf, np.nan)
    if word in _GAP:
        _drop_slips(sample, values % 1 > 0, word, f"the {word} is not a whole number")
    else:
        sample.drop(values <= 0, f"the {noun} is 0 or less")


def drop_impossible(sample: Sample, keys: RecordsFile) -> None:
    """Leaves only rows with a possible year, age, length and count. Plus groups stay, and are marked."""
    for word in (word for word in ("age", "length", "count", "raising") if word in sample.fish):
        drop_unreadable(sample, word)
    sample.drop(sample.fish["age"] < 0, "the age is negative")
    for word, gap in _GAP.items():
        _drop_slips(sample, _is_apart(sample.fish[word], gap), word, f"the {word} is far from all other {word}s")
    years = np.sort(sample.fish["year"].unique())
    if years[0] >= 0 and 90 <= years[-1] <= 99 and years[0] <= 10 and np.diff(years).max() > 40:
        raise UserError(f"{sample.name}: the years seem to have two digits, in two centuries. Write all four digits.")
    if keys.plus_group is not None:
        sample.fish["is_plus_group"] |= sample.fish["age"] >= keys.plus_group
    reason = f"the length is over {_FAR_LENGTH} times, or under 1/{_FAR_LENGTH} of, the median of its age"
    _drop_slips(sample, _is_far_for_its_age(sample.fish), "length", reason)
    if "weight" in sample.fish:
        _forget_impossible_weights(sample)


def _drop_slips(sample: Sample, rows: pd.Series, word: str, reason: str) -> None:
    if rows.sum() > max(_FEW_ROWS, _MOST_SLIPS * len(rows)):
        values = sample.fish[word][rows]
        example = f", such as {values.iloc[0]:g}" if np.isfinite(values.iloc[0]) else ""
        raise UserError(
            f"{sample.name}: in {rows.sum():,} of {len(rows):,} rows, {reason}{example}. Write the whole column in "
            f"one way and in one unit, or name another column with `columns.{word}`."
        )
    sample.drop(rows, reason)


def _is_apart(values: pd.Series, gap: float) -> pd.Series:
    """Marks the values that a wide gap separates from the median."""
    distinct = np.sort(values[np.isfinite(values)].unique())
    if not distinct.size:
        return pd.Series(False, index=values.index)
    groups = np.cumsum(np.diff(distinct, prepend=distinct[0]) > gap)
    middle = np.searchsorted(distinct, values[np.isfinite(values)].median())
    return values.isin(distinct[groups != groups[middle]])


def _is_far_for_its_age(fish: pd.DataFrame) -> pd.Series:
    by_age = fish["length"][np.isfinite(fish["age"])].groupby(fish["age"]).agg(["median", "size"])
    medians = by_age["median"][by_age["size"] >= _FEWEST_FOR_A_MEDIAN]
    if medians.empty:
        return pd.Series(False, index=fish.index)
    ratio = fish["length"] / np.interp(fish["age"], medians.index, medians)
    return ~ratio.between(1 / _FAR_LENGTH, _FAR_LENGTH)


def _forget_impossible_weights(sample: Sample) -> None:
    fish = sample.fish
    fish["weight"] = _positive(fish["weight"])
    if fish["weight"].isna().all():
        del fish["weight"]
        return
    plumpness = fish["weight"] / fish["length"] ** 3
    is_far = np.abs(np.log(plumpness / plumpness.median())) > np.log(_FAR_WEIGHT)
    if is_far.any():
        fish["weight"] = fish["weight"].mask(is_far)
        sample.notes.append(
            f"In {is_far.sum():,} rows, the weight is over {_FAR_WEIGHT} times, or under 1/{_FAR_WEIGHT} of, the usual "
            "weight at that length. Those fish are kept without a weight."
        )


def add_condition(sample: Sample) -> None:
    """Makes the covariate Le Cren's relative condition: the weight over the weight that the length predicts."""
    if "weight" not in sample.fish:
        raise Mistake(("covariate",), "condition needs weights. Name their column with `columns.weight`.")
    sample.drop(sample.fish["weight"].isna(), "no weight, which condition needs")
    fish = sample.fish
    if fish["length"].nunique() < 2:
        raise Mistake(("covariate",), "condition needs the weights of fish of several lengths.")
    exponent, intercept = np.polyfit(np.log(fish["length"]), np.log(fish["weight"]), 1, w=np.sqrt(fish["count"]))
    fish["covariate"] = fish["weight"] / (np.exp(intercept) * fish["length"] ** exponent)
    sample.notes.append(
        f"Condition is a fish's weight divided by {1000 * np.exp(intercept):.3g} L^{exponent:.3f} g, which was fitted "
        "to all the kept fish, with L in cm. If the weights include the gonads, maturity itself raises condition."
    )
