import bz2
import contextlib
import gzip
import lzma

import numpy as np
import pytest
from assessment.formats.made_up import (
    HEADER,
    Stock,
    asap_output,
    dput,
    flstock,
    frame_rows,
    sam_fit,
    save_rds,
    serialized,
    ss_report,
    words,
)

from ibm.assessment.formats import is_saved_assessment, r_file, read_saved, stock_synthesis_sections
from ibm.support.errors import UserError

STOCK = Stock()
FILES = {
    "stock.rds": HEADER + serialized(flstock(Stock(2))),
    "packed.rds": gzip.compress(HEADER + serialized(flstock(STOCK))),
    "sam.rds": HEADER + serialized(sam_fit(STOCK)),
    "asap.rdat": dput(asap_output(STOCK)).encode(),
    "Report.sso": ss_report(STOCK).encode(),
    "frame.csv": "\n".join(",".join(map(str, row)) for row in frame_rows(STOCK)).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read_bytes(name, content):
        (tmp_path / name).write_bytes(content)
        is_saved_assessment(tmp_path / name)
        return read_saved(tmp_path / name, None)

    return read_bytes


@pytest.mark.parametrize("name", [name for name in FILES if name != "frame.csv"])
def test_a_file_that_is_cut_short_is_refused(read, name):
    for length in np.linspace(0, len(FILES[name]) - 30, 12).astype(int):
        with pytest.raises(UserError):
            read(name, FILES[name][:length])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_changed_bytes_give_tables_or_a_refusal_but_no_other_error(read, name):
    random = np.random.default_rng(1)
    for _ in range(100):
        content = bytearray(FILES[name])
        for place in random.integers(len(content), size=random.integers(1, 4)):
            content[place] = random.choice(list(b"\0\1\x7f\xff09-e \n,"))
        with contextlib.suppress(UserError):
            read(name, bytes(content))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_stops_at_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(r_file, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(UserError, match="over 1 MB when unpacked"):
        read("big.rds", pack(HEADER + serialized(np.zeros(200_000))))


def sequence(length):
    """Gives R's compact form of 1:length."""
    name = words(2, 1, 0x40009, 14) + b"compact_intseq" + words(254)
    return words(238) + name + serialized(np.array([length, 1, 1])) + words(254)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (words(14, 2**31 - 1), "holds no FLStock"),
        (words(19, 2**31 - 1), "damaged or cut short"),
        (words(19, 2**31 - 1) + bytes(10**6), "too many objects"),
        (sequence(2**31 - 1), "too many objects"),
        (words(19, 1) * 100 + words(254), "nested too deeply"),
        (words(19, 1) * 10_000 + words(254), "nested too deeply"),
    ],
    ids=["long vector", "long list", "many objects", "long sequence", "deep", "very deep"],
)
def test_oversized_r_objects_are_refused(read, monkeypatch, body, message):
    monkeypatch.setattr(r_file, "MAX_CALLS", 100_000)
    with pytest.raises(UserError, match=message):
        read("big.rds", HEADER + body)


def test_a_short_sequence_beside_a_stock_does_no_harm(tmp_path):
    assert read_saved(save_rds(tmp_path / "both.rds", [sequence(1000), flstock(STOCK)]), None).fbar_ages == (2, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('list(a = 1,\nb = file.create("made"))', "line 2: 'file.create' is not plain data"),
        ("list(a = 1); x", "is not plain data"),
        ("list(a = c(1, 2", "cut short"),
        ("list(" * 5000, "nested over"),
        ("list(a = 1:2000000000)", "too many"),
        ("list(" + "1," * 500_001, "too many"),
    ],
    ids=range(6),
)
def test_r_text_is_only_data(read, text, message):
    with pytest.raises(UserError, match=message):
        read("run.rdat", text.encode())


def test_admb_s_spellings_of_nan_are_missing_values(read):
    odd = b"structure(list(odd = c(-1.#IND00e+000, 1.#INF00e+000, nan, -nan(ind), NA, inf), info = 'a', "
    assert read("run.rdat", odd + FILES["asap.rdat"][15:].rpartition(b",\n###")[0] + b")").fbar_ages == (2, 4)


def test_an_oversized_report_is_refused(read, monkeypatch):
    monkeypatch.setattr(stock_synthesis_sections, "MAX_FILE_BYTES", 1000)
    with pytest.raises(UserError, match="larger than the limit"):
        read("Report.sso", FILES["Report.sso"])


def test_other_files_are_not_saved_assessments(tmp_path):
    others = {"n.csv": b"year,1,2\n2001,3,4\n", "empty": b"", "a.gz": gzip.compress(b"text"), "b.xlsx": b"PK\3\4 cut"}
    others["control.ss_new"] = b"#V3.30.21\n#C a comment\n"
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    for path in [*(tmp_path / name for name in others), tmp_path, tmp_path / "absent.rds", tmp_path / "\0"]:
        assert not is_saved_assessment(path)
        with pytest.raises(UserError):
            read_saved(path, None)


def test_a_file_of_one_stock_takes_no_name(tmp_path):
    for name in ("stock.rds", "asap.rdat", "Report.sso", "frame.csv"):
        (tmp_path / name).write_bytes(FILES[name])
        with pytest.raises(UserError, match="Leave `stock` out"):
            read_saved(tmp_path / name, "cod")
