"""Sets our value beside the published value in every cell of Tables S2 to S5 of Eikeset et al. (2013)."""

import numpy as np
import xarray as xr

from ibm.analysis.paired_differences import mean_with_interval
from ibm.papers.eikeset2013 import published
from ibm.papers.eikeset2013.runs import FisheryExperiments, gain
from ibm.report.number_formatting import short, with_interval
from ibm.report.table import Table

_HEADINGS = {
    "min_length": "Limit (cm)",
    "f": "F",
    "evolution": "Model",
    "discount": "Discount",
    "f_max": "F_max",
    "b_max": "B_max",
    "mean_f": "Mean F",
    "tac": "TAC",
    "ssb": "SSB",
    "biomass": "Biomass",
    "npv": "NPV",
    "npv_constant_price": "NPV, one price",
    "npv_weight_classes": "NPV, by weight",
}
_TIE = "\N{NO-BREAK SPACE}"
_PRESENT_VALUES = ("npv", "npv_constant_price", "npv_weight_classes")
_WITH_ERROR = ("tac", "ssb", "biomass", *_PRESENT_VALUES)


def tabulate(runs: FisheryExperiments) -> list[Table]:
    key = "ours / published (error)"
    return [
        _beside(runs.s2, published.S2, f"Table S2. The best harvest control rule: {key}"),
        _beside(runs.s3, published.S3, f"Table S3. Constant F, from 45 cm: {key}"),
        _beside(runs.s4, published.S4, f"Table S4. Historic fishing: {key}"),
        _beside(runs.s5, published.S5, f"Table S5. Constant F and three size limits: {key}"),
        _control(runs),
    ]


def _beside(ours: xr.Dataset, theirs: xr.Dataset, caption: str) -> Table:
    dimensions, names = list(map(str, theirs["npv"].dims)), list(map(str, theirs))
    rows = []
    for index in np.ndindex(theirs["npv"].shape):
        printed = theirs.isel(dict(zip(dimensions, index, strict=True)))
        labels = {name: printed[name].item() for name in dimensions}
        found = ours.sel(labels)
        if np.isnan(printed["npv"]):
            cells = [f"extinct ({float(found['extinct']):.0%}) / extinct", *[""] * (len(names) - 1)]
        else:
            cells = [_cell(name, float(found[name]), float(printed[name])) for name in names]
        rows.append([*(_label(name, value, labels) for name, value in labels.items()), *cells])
    return Table([_HEADINGS.get(name, "SD") for name in (*dimensions, *names)], rows, caption)


def _label(name: str, value: float, labels: dict[str, float]) -> str:
    if name == "evolution":
        is_calibrated = "f" in labels and labels.get("min_length", 45) == 45
        return "Evolution" if value else "Ecology" + f"{_TIE}†" * is_calibrated
    return f"{value:.0%}" if name == "discount" else f"{value:g}"


def _cell(name: str, ours: float, theirs: float) -> str:
    decimals = 2 if name in ("f_max", "mean_f") else 1 if name in _PRESENT_VALUES else 0
    error = f" ({short(100 * (ours / theirs - 1), '+', decimals=0)}%)" if name in _WITH_ERROR else ""
    printed = max(f"{theirs:.{decimals}f}", f"{theirs:g}", key=len)
    return f"{ours:.{decimals}f}{_TIE}/{_TIE}{printed}{error}"


def _control(runs: FisheryExperiments) -> Table:
    printed = gain(published.S3["npv"])
    rows = [
        [f"{f:g}", f"{float(printed.sel(f=f)):+.1f}"]
        + [with_interval(*mean_with_interval(each.sel(f=f)), decimals=2) for each in runs.npv_gain.values()]
        for f in published.RATES
    ]
    columns = ["F", "Published", "Ours, over identical fish", "Ours, over fish that vary but inherit nothing"]
    return Table(columns, rows, "What evolution adds to NPV at 45 cm, with 95% intervals")
