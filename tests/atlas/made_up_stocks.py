"""Small made-up stocks, whose atlas takes a few seconds."""

import pickle
from pathlib import Path

import tomli_w
from histories import cohort_tables, write_stock

from ibm.report.html_page import Page, Section
from ibm.support.errors import UserError

F = "phase.future.fleet.fishery.f"
QUICK = {"replicates": 3, "phase.future.years": 6, f"sweep.{F}": [0.1, 0.5, 1.5, 4]}
SETTINGS = [f"--set={key}={value}" for key, value in QUICK.items()]


def write_stock_file(file, name, a50=4.0, **keys):
    """The tables lie beside the file, in a folder with its stem."""
    file = Path(file)
    stock = write_stock(file.with_suffix(""), cohort_tables(10, recruits=20, a50=a50, noise=0), name=name, **keys)
    stock["files"]["folder"] = file.stem
    file.write_text(tomli_w.dumps(stock), "utf-8")
    return str(file)


def work_in_this_process(monkeypatch):
    """Spares each stock its process and its figures, which take most of the time. Lists the stocks worked on."""
    keys = []

    def call_here(call, attend):
        keys.append(call.key)
        try:
            pickle.loads(call.pickled)()
        except UserError as mistake:
            return str(mistake), False
        return None, False

    monkeypatch.setattr("ibm.mpi.isolated_calls._supervise", call_here)
    monkeypatch.setattr("ibm.report.results_page._sections", lambda answers: [Section("Advice", [])])
    monkeypatch.setattr("ibm.report.hindcast_page.page_of", lambda *found: Page("Hindcast", []))
    monkeypatch.setattr("ibm.report.style.png_of", lambda figure: b"")
    monkeypatch.setattr("ibm.report.style.render", lambda figure, ending: b"")
    return keys
