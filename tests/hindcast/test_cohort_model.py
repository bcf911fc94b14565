"""The model of cohorts that a hindcast fits."""

from dataclasses import replace

import numpy as np
import pytest
from histories import AGES, cohort_tables, write_stock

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


def test_young_founders_stay_small_if_the_first_age_weighs_as_much_as_the_second(tmp_path):
    tables = cohort_tables()
    tables["wstock"][:, 0] = tables["wstock"][:, 1]
    lengths = read_inputs(write_stock(tmp_path, tables), None).history.founders[:, 1]
    assert lengths[AGES[0] - 1] < lengths[AGES[0]] - 0.5 * (lengths[AGES[2]] - lengths[AGES[1]])
