import numpy as np
import pytest
from assessment.formats.made_up import LANDED, OGIVE, Stock, asap_output, dput, sam_fit, save_rds

from ibm.assessment.formats import is_saved_assessment, read_saved
from ibm.support.errors import UserError

STOCK = Stock()
CAUGHT, WEIGHTS = STOCK.caught[0, 0, 0], STOCK.weights[0, 0, 0]


@pytest.fixture
def read_asap(tmp_path):
    def read(output):
        (tmp_path / "run.rdat").write_text("### Written with ADMB2R\n\n" + dput(output), newline="\r\n")
        assert is_saved_assessment(tmp_path / "run.rdat")
        return read_saved(tmp_path / "run.rdat", None)

    return read


def assert_tables(saved, **expected):
    for key, values in expected.items():
        np.testing.assert_allclose(saved.tables[key].values, np.broadcast_to(values, CAUGHT.shape), atol=1e-9)


def test_asap_s_fleets_are_added_up(read_asap):
    saved = read_asap(asap_output(STOCK))
    assert_tables(saved, stock_numbers=STOCK.numbers[0, 0, 0], fishing_mortality=STOCK.f[0, 0, 0], maturity=OGIVE)
    assert_tables(saved, catch_numbers=CAUGHT, landings_numbers=0.8 * CAUGHT, discard_numbers=0.2 * CAUGHT)
    assert_tables(saved, catch_weights=1.2 * WEIGHTS, landings_weights=1.1 / 0.8 * WEIGHTS, m_before_spawning=0.25)
    assert saved.totals["catch"].values[2001] == pytest.approx(1.2 * CAUGHT[0] @ WEIGHTS[0])
    assert (saved.fbar_ages, saved.tables["maturity"].ages[0], saved.tables["stock_numbers"].unit) == ((2, 4), 1, None)


def test_asap_s_weighted_f_is_explained(read_asap):
    assert "weights the ages by their numbers" in read_asap(asap_output(STOCK, weighting=2)).notes[-1]


def test_asap_s_fecundity_is_not_taken_for_maturity(read_asap):
    saved = read_asap(asap_output(STOCK, is_fecundity=1))
    assert_tables(saved, maturity=OGIVE)
    assert "ssb" not in saved.totals


def test_asap_s_output_is_read_from_an_r_file_too(tmp_path):
    assert_tables(read_saved(save_rds(tmp_path / "asap.rds", asap_output(STOCK)), None), catch_numbers=CAUGHT)


def test_other_rdat_files_are_refused(read_asap):
    with pytest.raises(UserError, match="not the output of ASAP"):
        read_asap({"t.series": np.ones(3)})
    with pytest.raises(UserError, match=r"'M\.age' does not have a value for each year and age"):
        read_asap(asap_output(STOCK) | {"M.age": np.ones((2, 2))})


@pytest.mark.parametrize("smoothed", [False, True])
def test_a_sam_fit_without_compiled_code_is_read(tmp_path, smoothed):
    saved = read_saved(save_rds(tmp_path / "fit.rds", sam_fit(STOCK, smoothed)), None)
    assert_tables(saved, stock_numbers=STOCK.numbers[0, 0, 0], fishing_mortality=STOCK.f[0, 0, 0])
    assert_tables(saved, maturity=OGIVE, stock_weights=WEIGHTS, f_before_spawning=[0.2] * 3 + [0.3] * 4)
    known = np.array([1] * 7 + [np.nan])[:, None]
    assert_tables(saved, catch_numbers=known * CAUGHT, landings_numbers=known * CAUGHT * LANDED)
    assert_tables(saved, catch_weights=known * WEIGHTS * ([1] * 3 + [1.25] * 4))
    assert saved.totals["recruits"].values[2002] == pytest.approx(STOCK.recruits[1])
    assert (saved.fbar_ages, saved.tables["maturity"].plus_group) == ((2, 4), True)
    assert any("smoothed" in note for note in saved.notes) == smoothed
    assert not any("times that of the tables" in note for note in saved.notes)


@pytest.mark.slow
def test_the_line_of_r_in_the_refusal_of_a_workspace_works(tmp_path, run_r):
    save_rds(tmp_path / "fit.rds", sam_fit(STOCK))
    run_r(
        'fit <- readRDS("fit.rds"); fit$obj <- list(retape = compiler::cmpfun(function(x) x), pointer = as.raw(1:3)); '
        'retro <- list(fit, fit); save(fit, retro, file = "my model.RData")'
    )
    with pytest.raises(UserError, match="Run this line in R") as refusal:
        read_saved(tmp_path / "my model.RData", None)
    run_r(str(refusal.value).splitlines()[-1])
    assert_tables(read_saved(tmp_path / "my model-tables.rds", "fit"), fishing_mortality=STOCK.f[0, 0, 0])
