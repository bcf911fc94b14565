"""A shell leaves the ~ of `--output=~/x` as it is."""

import pytest

import ibm
from ibm.support.errors import UserError


@pytest.mark.parametrize(
    "arguments", [["status"], ["report"], ["export", "cod.zarr"], ["calibrate"], ["sensitivity"], ["stock", "a", "-o"]]
)
def test_a_tilde_that_names_no_user_is_part_of_the_name(command, arguments):
    status, _, error = command(*arguments, "~$draft.csv")
    assert status == 2 and error.startswith("Error: ")


def test_so_it_is_in_python():
    with pytest.raises(UserError, match=r"~\$draft"):
        ibm.open("~$draft.zarr")
