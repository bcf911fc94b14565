"""One stock of a SAG export of many, and one slot of an FLStock."""

import pytest

from ibm.readers import check_unit, read_at_age, read_series, read_unit
from ibm.support.errors import UserError

SAG = """FishStock,AssessmentKey,AssessmentYear,Year,StockSize,StockSizeDescription,StockSizeUnits
aaa.27.x,11,2022,2020,5100,SSB,tonnes
aaa.27.x,11,2022,2021,5300,SSB,tonnes
bbb.27.y,12,2022,2020,1.25,B/Bmsy,ratio
ccc.27.z,13,2021,2020,70,SSB,t
ccc.27.z,14,2022,2020,72,SSB,t
"""
FLSTOCK = """"","slot","age","year","unit","season","area","iter","data","units"
"1","catch","all",2019,"unique","all","unique","1",900,"t"
"2","catch","all",2020,"unique","all","unique","1",950,"t"
"3","stock.wt","1",2019,"unique","all","unique","1",0.11,"kg"
"4","stock.wt","2",2019,"unique","all","unique","1",0.34,"kg"
"5","m","1",2019,"unique","all","unique","1",0.2,"m"
"6","m","2",2019,"unique","all","unique","1",0.1,"m"
"""


@pytest.mark.parametrize("stock", ["aaa.27.x", "AAA.27.X", "11", 11])
def test_a_stock_is_picked_by_its_code_or_key(save, stock):
    assert read_series(save(SAG), "SSB", stock=stock) == {2020: 5100, 2021: 5300}
    assert read_unit(save(SAG), "SSB", stock=stock) == "tonnes"
    with pytest.raises(UserError, match="'tonnes', not 'kg'"):
        check_unit(save(SAG), "SSB", "kg", stock=stock)


def test_one_of_several_assessments_is_picked_by_its_key(save):
    assert read_series(save(SAG), "SSB", stock=14) == {2020: 72}


def test_a_label_in_another_case_loses_no_row(save):
    path = save(SAG.replace("aaa.27.x", "AAA.27.X", 1))
    assert read_series(path, "SSB", stock="aaa.27.x") == {2020: 5100, 2021: 5300}


def test_tables_that_only_look_like_several_stocks(save):
    assert read_series(save("year,stock\n1990,1\n1991,2\n"), "stock") == {1990: 1, 1991: 2}
    assert read_series(save("year,ssb,AssessmentYear\n1990,1,1991\n1991,2,1992\n"), "ssb") == {1990: 1, 1991: 2}


def test_slots(save):
    path = save(FLSTOCK)
    weights = read_at_age(path, slot="stock.wt")
    assert (weights.ages.tolist(), weights.values.tolist(), weights.plus_group) == ([1, 2], [[0.11, 0.34]], None)
    assert read_series(path, slot="catch") == read_series(path, "data", slot="catch") == {2019: 900, 2020: 950}
    assert read_series(path, "2", slot="m") == {2019: 0.1}
    assert [read_unit(path, slot=slot) for slot in ("catch", "stock.wt", "m")] == ["t", "kg", "per year"]
    with pytest.raises(UserError, match="catch in 't', not 'kg'"):
        check_unit(path, None, "kg", slot="catch")
    with pytest.raises(UserError, match="slot 'catch': holds one value a year"):
        read_at_age(path, slot="catch")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SAG, {}, "several stocks. Give `stock`, one of: aaa.27.x, bbb.27.y, ccc.27.z"),
        (SAG, {"stock": "aaa.27"}, "Did you mean 'aaa.27.x'"),
        (SAG, {"stock": 15}, "Valid: 11, 12, 13, 14"),
        (SAG, {"stock": "ccc.27.z"}, r"several assessments.* 13 \(2021\), 14 \(2022\)"),
        (SAG.replace("AssessmentKey", "n"), {"stock": "ccc.27.z"}, r"differ in AssessmentYear \(2021, 2022\)"),
        (SAG.replace("aaa.27.x,11,2022,2021", ",11,2022,2021"), {"stock": "aaa.27.x"}, "line 3: 'FishStock' is empty"),
        (SAG, {"stock": 11, "slot": "catch"}, "Leave `slot` out"),
        (FLSTOCK, {}, "Give `slot`, one of: catch, stock.wt, m"),
        (FLSTOCK, {"slot": "stock.w"}, "Did you mean 'stock.wt'"),
        (FLSTOCK, {"slot": "m"}, "Give an age as the column: 1, 2"),
        (FLSTOCK, {"slot": "m", "column": "3"}, "no age 3"),
        (FLSTOCK, {"slot": "m", "stock": "cod"}, "Leave `stock` out"),
        (FLSTOCK + "7,catch,all,2021,F,all,unique,1,9,t\n", {"slot": "catch"}, "2 units"),
        (FLSTOCK + "7,catch,all,2021,unique,2,unique,1,9,t\n", {"slot": "catch"}, "2 seasons"),
        (FLSTOCK + "7,catch,all,2021,unique,all,north,1,9,t\n", {"slot": "catch"}, "2 areas"),
        (FLSTOCK + "7,catch,all,2021,unique,all,unique,2,9,t\n", {"slot": "catch"}, "2 iterations"),
        ("Catch\n1 1\n1990 1990\n2 3\n5\n1\n", {"slot": "catch"}, "Lowestoft.*Leave `slot` out"),
    ],
)
def test_refusals_name_the_choices(save, content, options, message):
    with pytest.raises(UserError, match=message):
        read_series(save(content), **options)


@pytest.mark.parametrize(
    ("content", "keys", "kg"),
    [(SAG, {"stock": 11, "column": "SSB"}, 5.1e6), (FLSTOCK, {"slot": "catch"}, 9.5e5)],
)
def test_a_study_and_a_calibration_take_the_same_keys(save, content, keys, kg):
    from ibm.calibration.calibration_file import Observation, _points
    from ibm.parameters.yearly_values import FileSeries
    from ibm.study.embedded_files import embed_file

    path = save(content)
    written = {"file": path.name, "unit": "t"} | keys
    attached = embed_file(written, ("fleet", "trawl", "f"), lambda _: path)
    assert FileSeries.model_validate(attached).during(range(2020, 2021), "kg") == [kg]
    assert (0, 2020, kg / 1e3) in _points(Observation(**written), None, path, ())
