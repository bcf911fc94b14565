"""A shell leaves the ~ of `--output=~/x` as it is."""

import pytest

import ibm
from ibm.errors import UserError


@pytest.mark.slow
def test_a_command_writes_into_the_home_folder(command, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    home.mkdir()
    assert command("reproduce", "bunwong2017", "--output=~/page.html", "--figures=~/figures")[0] == 0
    assert list(tmp_path.iterdir()) == [home]
    assert (home / "page.html").is_file() and len(list(home.glob("figures/*.png"))) == 6


@pytest.mark.parametrize(
    "arguments", [["status"], ["report"], ["export", "cod.zarr"], ["calibrate"], ["sensitivity"], ["stock", "a", "-o"]]
)
def test_a_tilde_that_names_no_user_is_part_of_the_name(command, arguments):
    status, _, error = command(*arguments, "~$draft.csv")
    assert status == 2 and error.startswith("Error: ")


def test_so_it_is_in_python():
    with pytest.raises(UserError, match=r"~\$draft"):
        ibm.open("~$draft.zarr")
