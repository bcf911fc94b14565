"""Following only the cohorts that a change can reach gives the same bits as following all of them."""

from dataclasses import replace

import numpy as np
import pytest
from histories import cohort_tables, write_stock

from ibm.hindcast.inputs import read_inputs
from ibm.stock.life_history_fit import first_guess


@pytest.mark.parametrize("evolves", [False, True])
def test_the_sums_do_not_depend_on_earlier_calls(tmp_path, evolves):
    history = read_inputs(write_stock(tmp_path, cohort_tables()), None).history
    years = np.arange(len(history.newborns))
    life = replace(first_guess(history), evolves=evolves)
    for good, gsi in (([], 0.1), ([0], 0.1), ([0], 0.1), ([9], 0.1), ([9, 2, years[-1]], 0.1), ([1], 0.2), ([], 0.2)):
        life = replace(life, gsi=gsi, good_years=tuple(0.2 * np.isin(years, good)))
        np.testing.assert_array_equal(history.sums(life), history.follow(life)[0])
