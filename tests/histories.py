"""Made-up assessments whose truth is known, from two plain models that share no code with the package."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, logit

YEARS, AGES, M = range(1980, 2012), range(2, 11), 0.25
AGE = np.array(AGES)
_OLDEST, _SPINUP, _FISH, _SURVEYED = 18, 20, 1500, 1500


def red_noise(random, sd, lag_one, count):
    shocks = random.normal(0, sd, count) * np.r_[1, np.full(count - 1, (1 - lag_one**2) ** 0.5)]
    return lfilter([1], [1, -lag_one], shocks)


def write_stock(folder, tables, **more):
    """Numbers are in thousands. The first year is that of YEARS, and the last age is a plus group."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in tables.items():
        columns = [*AGES[:-1], f"{AGES[-1]}+"] if np.ndim(values) == 2 else [name]
        frame = pd.DataFrame(values, pd.Index(YEARS.start + np.arange(len(values)), name="Year"), columns)
        frame.to_csv(folder / f"{name}.csv", na_rep="NA", float_format="%.5g")
    return {
        "name": "Made-up cod",
        "length_weight": {"coefficient": 0.01, "exponent": 3, "unit": "g"},
        "files": {"folder": str(folder), "weight_unit": "kg", "number_unit": "thousands"},
    } | more


def with_records(stock, records, **keys):
    """Writes the records into a folder of their own, and adds them to a stock from `write_stock`."""
    (folder := Path(stock["files"]["folder"], "survey")).mkdir(exist_ok=True)
    records.to_csv(folder / "fish.csv", index=False)
    return stock | {"fish": {"file": str(folder / "fish.csv"), **keys}}


def cohort_tables(years=20, f=0.6, recruits=1e4, a50=4.0, noise=0.1):
    """A model by age alone. Each argument is one number, or one for each year; `recruits` may be a function of SSB."""
    random, shape = np.random.default_rng(1), (years, len(AGES))
    f = np.outer(np.broadcast_to(f, years), expit(2 * (AGE - 3.5)))
    weight = 1e-5 * (80 * (1 - np.exp(-0.2 * AGE))) ** 3 * np.exp(random.normal(0, 0.03, shape))
    weight[:, -1] *= 1.2
    maturity = expit(2 * (AGE - (a50 + random.normal(0, noise, years))[:, None]))
    numbers, left = np.zeros(shape), np.exp(-f - M)
    numbers[:, 0] = 1e4 if callable(recruits) else recruits
    numbers[0] = numbers[0, 0] * np.r_[1, np.cumprod(left[0, :-1])]
    for year in range(1, years):
        numbers[year, 1:] = (numbers * left)[year - 1, :-1]
        numbers[year, -1] += (numbers * left)[year - 1, -1]
        if callable(recruits) and (spawned := year - AGES[0]) >= 0:
            numbers[year, 0] = recruits((numbers * weight * maturity)[spawned].sum(), spawned)
    return {"natage": numbers, "fatage": f, "natmort": np.full(shape, M), "wstock": weight, "maturity": maturity}


def per_recruit(tables, f, landed=1.0, years=slice(-5, None)):
    """SSB and landings in kg, at this mean F of ages 4 to 7."""
    recent = {name: values[years].mean(axis=0) for name, values in tables.items()}
    rate = f * recent["fatage"] / recent["fatage"][2:6].mean()
    z = rate + recent["natmort"]
    alive = np.exp(z - np.cumsum(z))
    alive[-1] /= 1 - np.exp(-z[-1])
    caught = alive * rate / z * (1 - np.exp(-z))
    return alive * recent["maturity"] @ recent["wstock"], caught * landed @ recent.get("wcatch", recent["wstock"])


def fish_tables(seed, **causes):
    """The tables of `fish_history`, and the true midpoint of each year."""
    history = fish_history(seed, **causes)
    return history.tables, history.norms


def fish_history(seed, heritability=0.0, spread=0.11, drift=0.0, growth=0.0, condition=0.0, step=0.0, crowding=0.0):
    """A model of weighted individuals under rising F, sampled with error.

    It gives `tables`, the `records` of a survey, and the true midpoint by year and by cohort.
    The survey takes fish of every age from 1, after maturation and in proportion to their numbers.

    Over the history, the reaction norm drifts by `drift` cm, and ln growth and ln condition change by `growth` and
    `condition`. Halfway through, the survey's ogive takes a `step` in its log odds.
    """
    random, span = np.random.default_rng(seed), _SPINUP + len(YEARS)
    pace, slope, age_then = random.uniform([11, -2, 4], [14, 0, 5.2])
    midpoint = 5 + 0.86 * pace * age_then
    genetic_sd, other_sd = spread * midpoint * np.sqrt([heritability, 1 - heritability])
    steepness, gear = np.log(9) / random.uniform(6, 10), random.uniform(0.65, 0.85) * midpoint
    elapsed = np.r_[np.zeros(_SPINUP), np.linspace(0, 1, len(YEARS))]
    f = np.interp(elapsed, [0, 0.3], [0.25, random.uniform(0.7, 1)]) * np.exp(red_noise(random, 0.1, 0.5, span))
    food = np.exp(red_noise(random, 0.05, 0.4, span) + growth * elapsed)
    born = 1e4 * np.exp(red_noise(random, 0.4, 0.3, span))

    age, shape = np.arange(_OLDEST + 1)[:, None], (_OLDEST + 1, _FISH)
    count, length, gene, own, intake, mature = np.zeros((6, *shape))
    seen = {name: [] for name in ("natage", "fatage", "wstock", "maturity")}
    norms, records, cohort_norms, survey = [], [], {}, np.random.default_rng([seed, 1])

    def pooled(values):
        return np.r_[values.sum(axis=1)[AGES[0] : AGES[-1]], values[AGES[-1] :].sum()]

    for year in range(span):
        norm = midpoint + slope * (age - age_then) + drift * elapsed[year] + gene + own
        mature = np.maximum(mature, random.random(shape) < expit(steepness * (length - norm)) * (age > 0))
        weight = 1e-5 * length**3 * np.exp(condition * elapsed[year])
        gene[0] = random.normal(0, genetic_sd, _FISH)
        if year >= _SPINUP:
            eggs = (count * weight * mature).ravel()
            parents = random.choice(gene.ravel(), (2, _FISH), p=eggs / eggs.sum())
            gene[0] = parents.mean(axis=0) + gene[0] / 2**0.5
        own[0], intake[0] = random.normal(0, other_sd, _FISH), pace * random.lognormal(0, 0.1, _FISH)
        count[0], length[0], mature[0] = born[year] / _FISH, 5, 0
        calendar = YEARS.start + year - _SPINUP
        then = np.interp(year + age_then, range(span), elapsed)
        cohort_norms[calendar] = midpoint + drift * then + gene[0].mean()
        meal = food[year] * np.exp(-crowding * ((count * weight)[AGES[0] :].sum() / 2e4 - 1))
        grown = (length + intake * meal) / (1.06 + 0.05 * mature)
        left = count * np.exp(-(f[year] * expit(0.2 * ((length + grown) / 2 - gear)) + M) * (age >= AGES[0]))
        if year >= _SPINUP:
            numbers = pooled(count)
            observed = numbers, np.log(numbers / pooled(left)) - M, pooled(count * weight), pooled(count * mature)
            for (name, rows), row in zip(seen.items(), observed, strict=True):
                rows.append(row / numbers if name in ("wstock", "maturity") else row)
            norms.append(midpoint + drift * elapsed[year] + gene[round(age_then)].mean())
            chances = (count * (age > 0)).ravel()
            caught = np.divmod(survey.choice(chances.size, _SURVEYED, p=chances / chances.sum()), _FISH)
            columns = {"age": caught[0], "length": length[caught].round(1), "mature": mature[caught].astype(int)}
            records.append(pd.DataFrame(columns).assign(year=calendar))
        count, length, gene, own, intake, mature = np.roll([left, grown, gene, own, intake, mature], 1, axis=1)
        count[0] = 0

    tables = {name: np.array(rows) for name, rows in seen.items()}
    error = random.normal(0, 0.15, len(YEARS)) + step * (elapsed[_SPINUP:] > 0.5)
    maturity = random.binomial(200, expit(logit(tables.pop("maturity").clip(1e-4, 1 - 1e-4)) + error[:, None])) / 200
    tables = {name: values * random.lognormal(0, 0.05, values.shape) for name, values in tables.items()}
    return SimpleNamespace(
        tables=tables | {"maturity": maturity, "natmort": np.full(maturity.shape, M)},
        records=pd.concat(records, ignore_index=True),
        norms=np.array(norms),
        cohort_norms=pd.Series(cohort_norms),
    )
