"""Checks an atlas before it is submitted as a SLURM array, and says what each element needs."""

import math
from collections.abc import Callable

from ibm.atlas.atlas_folder import check_folder
from ibm.atlas.check_overrides import check_overrides
from ibm.atlas.run import STOCK_BYTES
from ibm.atlas.stock_list import read_stocks
from ibm.runner.sbatch import ArrayJob, Needs
from ibm.study import parse_overrides

STOCK_SECONDS = 300  # an element that needs longer puts itself back in the queue


def needs_of_atlas(job: ArrayJob, note: Callable[[str], None]) -> Needs:
    check_overrides(parse_overrides(job.settings))
    check_folder(job.output)
    stocks = read_stocks(job.files)
    for stock in (stock for stock in stocks if stock.problem):
        note(f"{stock.name} will fail: {stock.problem}")
    return Needs(len(stocks), "stock", STOCK_SECONDS * math.ceil(len(stocks) / job.elements / job.ranks), STOCK_BYTES)
