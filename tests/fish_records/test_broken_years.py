"""Years in which one maturity stage is all but absent."""

import known_norms
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("spoil", "absent"),
    [(lambda m: 0 * m, "mature"), (lambda m: 0 * m + 1, "immature"), (lambda m: m.where(m == 1), "immature")],
    ids=["all immature", "all mature", "immature left blank"],
)
def test_broken_years_are_dropped_counted_and_named(read, spoil, absent):
    fish = known_norms.records(1, fish=25).astype({"mature": float})
    is_spoilt = fish["year"].between(2000, 2005)
    fish["mature"] = fish["mature"].mask(is_spoilt, spoil(fish["mature"]))
    records = read(fish)
    assert len(records.fish) == (~is_spoilt).sum() == len(fish) - sum(records.dropped.values())
    assert f"almost no fish of that year is staged as {absent}" in records.dropped
    assert f"Almost no fish is staged as {absent} in 2000-2005." in records.notes[-1]


def test_only_the_country_at_fault_loses_its_year(read):
    sound, spoilt = (known_norms.records(seed).assign(country=name) for seed, name in enumerate(["SWE", "POL"]))
    spoilt.loc[spoilt["year"] == 2000, "mature"] = False
    records = read(pd.concat([sound, spoilt]))
    assert records.dropped == {"almost no fish of that year is staged as mature": 700}
    assert "Almost no fish of POL is staged as mature in 2000." in records.notes[-1]


@pytest.mark.parametrize("fish", [20, 300])
def test_a_strong_true_trend_loses_no_year(read, fish):
    assert read(known_norms.records(1, lambda cohort: 1997 - cohort, fish=fish)).dropped == {}


def test_a_year_of_juveniles_alone_is_kept(read):
    fish = known_norms.records(1)
    assert read(fish[(fish["year"] != 2000) | (fish["age"] == 1)]).dropped == {}


def test_a_year_in_which_few_fish_were_staged_is_kept(read):
    fish = known_norms.records(1).astype({"mature": float})
    fish["mature"] = fish["mature"].mask((fish["year"] == 2000) & (fish.index % 100 > 0))
    assert read(fish).dropped == {"no maturity stage": 693}
