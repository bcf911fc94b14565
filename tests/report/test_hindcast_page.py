import re
from types import SimpleNamespace

import pandas as pd

from ibm.report.hindcast_page import BASELINE, error_tables


def test_the_text_on_the_baseline_names_a_column_of_the_table():
    errors = {"period": "fitted", "variable": "ssb", "rmse": 0.1, "ratio_of_means": 1.0, "baseline_rmse": 0.2}
    [table] = error_tables(SimpleNamespace(errors=pd.DataFrame(errors | {"evolution": [False, True]})), None)
    assert re.search(r'column "(.+?)"', BASELINE)[1] in table.columns
