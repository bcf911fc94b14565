"""The life cycle of `yardstick.cpp` in plain NumPy. Prints CPU nanoseconds per individual-year."""

import time

import numpy as np

FOUNDER = np.array([2.82, 117, -1.55, 0.266])
EXPRESSION_SD = np.array([0.33, 13.6, 0.18, 0.031])
INHERITANCE_SD = np.array([0.2, 8.3, 0.11, 0.0189])
UNTIMED_YEARS, TIMED_YEARS = 40, 30

random = np.random.default_rng(1)


def newborns(genetic: np.ndarray) -> dict[str, np.ndarray]:
    count = len(genetic)
    expressed = genetic + EXPRESSION_SD * random.standard_normal(genetic.shape)
    body = {"length": np.full(count, 18.4), "age": np.ones(count, int), "mature": np.zeros(count, bool)}
    return {"genetic": genetic, "expressed": expressed, **body}


def year(fish: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    length, age, count = fish["length"], fish["age"], len(fish["age"])
    growth, intercept, slope, gsi = fish["expressed"].T
    food = max(0, 1 - 0.25 * (0.01 * (length**3).sum() / 1.75e8 - 1)) * random.lognormal(-0.02, 0.2)
    fish["mature"] |= random.random(count) < 1 / (1 + np.exp((intercept + slope * age - length) * np.log(9) / 20))

    x, intake = length**0.75, np.maximum(0, growth * random.normal(1, 0.2, count) * food) * 0.01**-0.25
    gsi = np.where(fish["mature"], np.clip(gsi, 0, intake / x), 0)
    fish["length"] = grown = ((x + 0.25 * intake) / (1 + 0.25 * gsi)) ** (4 / 3)
    hazard = 0.1 + 2.5 * ((length + grown) / 2) ** -0.75 * (1 + 0.005 * np.maximum(growth, 0) ** 4.5)
    survives = (random.random(count) < np.exp(-hazard)) & (age < 25)

    eggs = survives * gsi * 0.01 * grown**3 / 4e-4
    spawn = eggs.sum()
    recruits = int(1.877e-6 * spawn / (1 + 2.346e-11 * spawn) * random.lognormal(-0.005, 0.1))
    parents = np.searchsorted(eggs.cumsum(), spawn * random.random((2, recruits))).clip(max=count - 1)
    young = newborns(fish["genetic"][parents].mean(axis=0) + INHERITANCE_SD * random.standard_normal((recruits, 4)))
    fish["age"] = age + 1
    return {name: np.concatenate([column[survives], young[name]]) for name, column in fish.items()}


def main() -> None:
    fish = newborns(FOUNDER + np.sqrt(2) * INHERITANCE_SD * random.standard_normal((100_000, 4)))
    for _ in range(UNTIMED_YEARS):
        fish = year(fish)
    start, individual_years = time.process_time(), 0
    for _ in range(TIMED_YEARS):
        individual_years += len(fish["age"])
        fish = year(fish)
    nanoseconds = 1e9 * (time.process_time() - start) / individual_years
    print(f"{nanoseconds:.1f} ns per individual-year, {individual_years // TIMED_YEARS} fish on average")


if __name__ == "__main__":
    main()
