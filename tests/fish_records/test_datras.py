"""A small exchange file, whose answers can be worked out by hand."""

import pandas as pd
import pytest

HH = """\
RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,Month,HaulDur,StatRec,HaulVal,DataType,BotTemp
HH,1,SWE,ARG,GOV,1,1,2000,2,30,44E3,V,R,4.5
HH,1,SWE,ARG,GOV,-9,2,2000,2,30,44E4,V,C,-9.0
HH,1,SWE,ARG,GOV,3,3,2000,2,30,44E3,I,R,5
HH,3,SWE,ARG,GOV,1,1,2000,8,30,44E3,V,R,9
"""
HL = """\
RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,SpecCodeType,SpecCode,SpecVal,SubFactor,LngtCode,LngtClass,HLNoAtLngt
HL,1,SWE,ARG,GOV,1,1,2000,T,164712,1,2,1,20,10
HL,1,SWE,ARG,GOV,-9,2,2000,T,164712,1,1,.,204,80
HL,1,SWE,ARG,GOV,1,1,2000,T,164712,1,1,1,50,8
HL,1,SWE,ARG,GOV,3,3,2000,T,164712,1,1,1,50,1000
HL,3,SWE,ARG,GOV,1,1,2000,T,164712,1,1,1,50,1000
HL,1,SWE,ARG,GOV,1,1,2000,T,161722,1,1,1,20,1000
"""
CA = """\
RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year,SpecCodeType,SpecCode,AreaCode,LngtCode,LngtClass,Sex,Maturity,PlusGr,AgeRings,CANoAtLngt,IndWgt
CA,1,SWE,ARG,GOV,0001,1,2000,T,164712,4,1,20,F,1,-9,1,2,80
CA,1,SWE,ARG,GOV,77,77,2000,T,164712,44E4,0,205,M,1,-9,2,1,-9.0000
CA,1,SWE,ARG,GOV,1,1,2000,T,164712,44E3,1,50,F,2,-9,4,1,1200
CA,1,SWE,ARG,GOV,1,1,2000,T,164712,44E3,1,50,F,2,+,6,1,1200
CA,1,SWE,ARG,GOV,1,1,2000,T,164712,44E3,1,50,F,2,-9,-9,1,1200
CA,1,SWE,ARG,GOV,1,1,2000,T,161722,44E3,0,200,F,9,-9,2,1,60
CA,1,SWE,ARG,GOV,1,1,2001,W,126436,44E3,.,304,F,61,-9,2,1,300
CA,1,SWE,ARG,GOV,1,1,2001,W,126436,44E3,5,50,F,62,-9,4,1,1300
"""
RULES = {"immature": [1, 61], "mature": [2, 62]}
COD = {"species": [164712, 126436], "maturity": RULES}


@pytest.fixture
def exchange(tmp_path):
    def write(*blocks):
        (tmp_path / "exchange.csv").write_text("".join(blocks))
        return tmp_path / "exchange.csv"

    return write


@pytest.mark.parametrize("blocks", [(HH, HL, CA), (CA, HH, HL), (HL, CA, HH)], ids=["HH", "CA", "HL"])
def test_samples_are_raised_to_the_valid_catch(blocks, exchange, read):
    records = read(exchange(*blocks), **COD)
    fish = records.fish
    assert records.dropped == {"another species": 1, "no age": 1, "the age is a plus group": 1}
    assert fish["length"].tolist() == pytest.approx([20.5, 20.75, 50.5, 30.45, 52.5])
    assert fish["count"].tolist() == [2, 1, 1, 1, 1]
    # At 20 cm, 3 fish stand for 10 * 2 + 80 * 30 / 60. At 50 cm, 2 stand for 8. Their mean is (3 * 20 + 4) / 4.
    assert fish["raising"].tolist() == pytest.approx([20 / 16, 20 / 16, 4 / 16, 1, 1])
    assert fish["scale"].tolist() == ["1-6"] * 3 + ["61-66"] * 2
    assert fish["weight"].fillna(0).tolist() == pytest.approx([0.08, 0, 1.2, 0.3, 1.3])
    assert records.is_stratified and "2001 were not raised" in records.notes[-1]
    assert not read(exchange(*blocks), **COD, years=[2000, 2000]).is_stratified


def test_an_area_limits_the_fish_and_the_catch(exchange, read):
    fish = read(exchange(HH, HL, CA), **COD, longitude=[-7, -6], years=[2000, 2000]).fish
    assert fish["raising"].tolist() == pytest.approx([10 / 8, 4 / 8])  # the first fish has the rectangle of its haul


def test_a_covariate_may_come_from_the_hauls(exchange, read):
    assert read(exchange(HH, HL, CA), **COD, covariate="BotTemp").fish["covariate"].tolist() == [4.5, 4.5]


def test_a_table_of_aged_fish_alone_is_stratified(exchange, read, refused):
    path = exchange(CA.replace("LngtClass", "LngtClas").replace("AgeRings,CANoAtLngt", "Age,NoAtALK"))
    for source in (path, pd.read_csv(path)):
        records = read(source, **COD)
        assert records.is_stratified and set(records.fish["raising"]) == {1} and records.fish["count"].sum() == 6
    assert "no aged fish" in refused(exchange(HH, HL))


def test_datras_always_needs_rules(exchange, refused):
    assert "no stated meaning" in refused(exchange(CA.replace("F,2,", "F,0,")), species=164712)


def test_a_species_under_two_codes_does_not_lose_years_silently(exchange, read):
    notes = " ".join(read(exchange(CA), species=164712, maturity=RULES).notes)
    assert "WoRMS codes in 2001, most often 126436" in notes
    assert "WoRMS" not in " ".join(read(exchange(CA), **COD).notes)
    table = pd.read_csv(exchange(CA))
    table["Valid_Aphia"] = [None, 126436, 126436, 126436, 126436, 126417, 126436, None]
    for code in (164712, 126436):
        assert read(table, species=code, maturity=RULES).dropped["another species"] == 1


def test_the_scale_does_not_depend_on_a_fish_s_own_stage(exchange, read):
    path = exchange(
        CA.replace("F,2,", "F,62,").replace("F,61,", "F,I,").replace("50,F,62,-9,4,1,1300", "50,F,M,-9,4,1,1300")
    )
    fish = read(path, species=COD["species"], maturity={"immature": [1, "I"], "mature": [62, "M"]}).fish
    assert fish["scale"].tolist() == ["1-6 and 61-66"] * 3 + ["I/M"] * 2


def test_a_column_that_a_user_added_does_not_replace_the_length_classes(exchange, read, refused):
    table = pd.read_csv(exchange(CA)).assign(Length=33, Count=100)
    pd.testing.assert_frame_equal(read(table, **COD).fish, read(exchange(CA), **COD).fish)
    assert "Remove the key" in refused(table, **COD, columns={"length": "Length"})
