"""Choices of fish, and the codes of maturity and sex."""

import textwrap

import numpy as np
import pandas as pd
import pytest

from ibm.fish_records.reading import read_records
from ibm.support.errors import UserError

STAGES = {"immature": 1, "mature": [2, 3]}


@pytest.fixture
def staged(fish):
    stage = 1 + (fish["length"] > 30) + (fish["length"] > 45)
    return fish.drop(columns="mature").assign(stage=stage, country=np.tile(np.repeat(["SWE", "DEN"], 6), 20))


def test_one_refusal_asks_everything_and_its_lines_can_be_used(staged, tmp_path):
    table = staged.assign(length=staged["length"] * 10, sex=1 + staged.index % 2, species="cod", quarter=1)
    others = [table[:30].assign(species="ling", stage=7), table[:20].assign(quarter=4, stage=8)]
    pd.concat([table, *others]).to_csv(tmp_path / "fish.csv")
    with pytest.raises(UserError) as caught:
        read_records("fish.csv", folder=tmp_path)
    message = str(caught.value)
    assert "Share out these codes: [1, 2, 3]\n" in message
    first = table.query("country == 'DEN' and stage == 1")
    row = f"DEN 1 2000-2003 {len(first)} {len(first) / 120:.0%} {first['length'].quantile(0.1):.0f} /"
    assert row in " ".join(message.split())
    lines = textwrap.dedent(message.rpartition("\n\n")[2])
    lines = lines.replace("immature = [], mature = []", "immature = [1], mature = [2, 3]")
    (tmp_path / "records.toml").write_text(lines.replace("female = [], male = []", "female = [2], male = [1]"))
    records = read_records(tmp_path / "records.toml")
    assert records.dropped == {"another species": 30, "another quarter": 20}
    assert records.fish["mature"].tolist() == (staged["stage"] > 1).tolist()
    assert records.fish["sex"].tolist() == ["male", "female"] * 120


def test_the_table_of_codes_shows_an_abrupt_change(staged, refused):
    stage = staged["stage"].mask((staged["year"] < 2002) & (staged["stage"] == 3), 2)
    rows = [
        line.split()[:2] for line in refused(staged.assign(stage=stage, count=9).drop(columns="country")).splitlines()
    ]
    assert ["1", "2000-2003"] in rows and ["2", "2000-2001"] in rows and ["2", "2002-2003"] in rows


def test_only_plain_codes_need_no_rule(fish, read, refused):
    words = fish["mature"].map({0: "Immature", 1: "MATURE "})
    assert read(fish.assign(mature=words)).fish["mature"].tolist() == (fish["mature"] == 1).tolist()
    assert "[1, 2]" in refused(fish.assign(mature=fish["mature"] + 1))
    assert "[0, 1, 2]" in refused(fish.assign(mature=[2, *fish["mature"][1:]]))
    assert "no stated meaning" in refused(fish.assign(mature=1 + (fish["year"] > 2000)), years=[2000, 2000])
    assert "no stated meaning" in refused(fish, maturity={"mature": 0})
    assert "reversed" in refused(fish.assign(mature=1 - fish["mature"]))


def test_a_narrower_rule_overrides_and_makes_a_scale(staged, read):
    rules = [STAGES, {"country": "swe", "years": [2002, 2010], "immature": 2}]
    found = read(staged, maturity=rules).fish
    is_changed = (staged["country"] == "SWE") & (staged["year"] >= 2002)
    assert found["mature"].tolist() == (staged["stage"] > 1 + is_changed).tolist()
    assert found.groupby(["country", "scale"])["year"].unique().map(list).to_dict() == {
        ("DEN", "unstated"): [2000, 2001, 2002, 2003],
        ("SWE", "codes as read in 2000-2001"): [2000, 2001],
        ("SWE", "codes as read in 2002-2003"): [2002, 2003],
    }


def test_rules_that_agree_make_no_scale(staged, read):
    rules = [STAGES | {"years": [2000, 2001]}, STAGES | {"years": [2002, 2003]}]
    assert "scale" not in read(staged, maturity=rules).fish


def test_a_scale_that_only_some_stages_state_holds_for_the_whole_year(staged, read):
    scale = staged["year"].map({2000: "old", 2001: "old", 2002: "new", 2003: "new"})
    found = read(staged.assign(scale=scale.where(staged["stage"] > 1)), maturity=STAGES).fish
    assert found["scale"].tolist() == scale.tolist()


def test_gaps_and_contradictions_in_the_rules_are_refused(staged, refused):
    assert "Add them to your rules" in refused(staged, maturity=STAGES | {"years": [2000, 2002]})
    rules = [STAGES, {"country": "SWE", "mature": 2}, {"years": [2003, 2003], "immature": 2}]
    assert "different meanings" in (message := refused(staged, maturity=rules))
    assert "SWE" in message and "DEN" not in message
    assert "maturity.country: no row has 'SWD'" in refused(staged, maturity=[STAGES, {"country": "SWD", "mature": 1}])


def test_dropped_codes_are_counted_and_a_missing_code_can_be_read(staged, read):
    stage = staged["stage"].where(staged["stage"] > 1)
    records = read(staged.assign(stage=stage), maturity={"immature": "NA", "mature": 2, "dropped": 3})
    assert records.dropped == {"the maturity code 3 is to be dropped": (stage == 3).sum()}
    assert (~records.fish["mature"]).sum() == stage.isna().sum()


def test_filters_keep_what_they_name(fish, read, refused):
    fish = fish.assign(country=np.tile(["SWE", "swe", "DEN", None], 60), area=np.tile(["40G4", "40G5", "44E3"], 80))
    assert read(fish, country="Swe").dropped == {"no country": 60, "another country": 60}
    assert read(fish, years=[2001, 2002]).dropped == {"outside the chosen years": 120}
    assert read(fish, area=["44e3", "50F0"]).dropped == {"another area": 160}
    # 40G5 spans 15 to 16°E and 55.5 to 56°N, and 44E3 spans 7 to 6°W and 57.5 to 58°N.
    assert set(read(fish, longitude=[15, 16], latitude=[55.5, 56]).fish["age"]) == {2, 5}
    assert set(read(fish, longitude=[-7, -6], latitude=[57.5, 58]).fish["age"]) == {3, 6}
    assert "country: no row has 'NOR'" in refused(fish, country=["SWE", "NOR"])
    assert "years: keeps no fish" in refused(fish, years=[1990, 1995])
    assert "quarter: the records have no column" in refused(fish, quarter=1)


def test_months_far_apart_are_refused_until_chosen(fish, read, refused):
    assert read(fish.assign(month=np.tile(["June", "July"], 120))).fish["time_of_year"].mean() == pytest.approx(0.5)
    apart = fish.assign(month=np.tile([2, 2, 11], 80))
    assert "several seasons" in refused(apart)
    assert read(apart, quarter=4).dropped == {"another quarter": 160}


def test_only_two_successive_quarters_are_pooled(fish, read, refused):
    fish = fish.assign(quarter=np.tile([1, 2, 3, 4], 60))
    assert read(fish, quarter=[4, 3]).dropped == {"another quarter": 120}
    for quarters in ([1, 4], [4, 1], [1, 3], [1, 2, 3]):
        assert "quarter: must be one quarter, or two successive" in refused(fish, quarter=quarters)


def test_few_areas_are_passed_on_and_many_are_pooled_with_a_note(fish, read):
    def is_pooled(records):
        return any("are pooled" in note and "`longitude`" in note for note in records.notes)

    fish = fish.assign(area=np.arange(240) % 13)
    many, few = read(fish), read(fish, area=list(range(12)))
    assert "area" not in many.fish and is_pooled(many)
    assert set(few.fish["area"]) == set(map(str, range(12))) and not is_pooled(few)
    rectangles = fish.drop(columns="area").assign(StatRec=np.tile(["40G4", "40G5", None], 80))
    assert set(read(rectangles).fish["area"]) == {"40G4", "40G5", "unstated"}


def test_juveniles_are_shared_only_where_the_mature_fish_were_sexed(fish, read):
    sex = pd.Series(np.tile(np.repeat(["F", "m"], 6), 20)).mask(fish["age"] == 1, "U")
    fish = fish.assign(sex=sex.mask((fish["year"] == 2003) & (fish["age"] == 6)))
    both, females = read(fish), read(fish, sex="female")
    assert both.dropped == {"no sex, and not known to be juvenile": 20}
    assert both.fish["count"].sum() == 220
    juveniles = both.fish[both.fish["age"] == 1].groupby(["year", "sex"])["count"].sum()
    assert juveniles.to_dict() == {(year, sex): 5 for year in (2000, 2001, 2002) for sex in ("female", "male")}
    pd.testing.assert_frame_equal(females.fish, both.fish[both.fish["sex"] == "female"].reset_index(drop=True))
    assert len(females.fish) + sum(females.dropped.values()) == len(fish)
    assert set(read(fish[fish["sex"] != "m"]).fish["sex"]) == {"female"}


def test_records_may_have_no_sex(fish, read, refused):
    assert "sex" not in read(fish.assign(sex="U")).fish
    pooled = read(fish.assign(sex=np.tile([1, 2, -9], 80)), sex="pooled")
    assert "sex" not in pooled.fish and len(pooled.fish) == len(fish)
    assert "codes of sex" in refused(fish.assign(sex=["X", *["F"] * 239]))
    assert "no fish is male" in refused(fish.assign(sex="F"), sex="male")
