"""Writes the folder of `ibm pmrn`, and replaces only the unedited files of an earlier estimate of the same kind."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from ibm.analysis.confidence_intervals import ENDS, named_interval
from ibm.pmrn.estimation import ReactionNorms
from ibm.pmrn.failures import Failure
from ibm.pmrn.summaries import by_sex, change_of, interval_of
from ibm.results.export import spreadsheet_safe
from ibm.support.control_characters import visible
from ibm.support.errors import UserError
from ibm.support.folder_claim import ClaimedFolder
from ibm.support.input_guard import refuse_replacing
from ibm.support.safe_writing import require_writable

FILES = REPORT, LP50, TREND, DROPPED, DATASET = "report.html", "lp50.csv", "trend.csv", "dropped.csv", "norms.nc"
_LEDGER = ".pmrn.json"


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    records: Path
    method: str
    covariate: str | None
    force: bool

    def check(self, inputs: Mapping[Path, str]) -> None:
        """Refuses a folder that cannot or may not be written, and makes nothing."""
        refuse_replacing(inputs, (self.path / name for name in FILES), "-o")
        require_writable_later(self.path)
        folder = ClaimedFolder(self.path, _LEDGER, FILES)
        folder.check(lambda: self._refuse_others(folder), force=self.force)

    def write(self, norms: ReactionNorms, report: str) -> None:
        contents = _contents(norms) | {REPORT: report.encode(errors="replace")}
        with closing(ClaimedFolder(self.path, _LEDGER, FILES)) as folder:
            folder.take(lambda: self._refuse_others(folder), force=self.force)
            for name in FILES:  # first, so that a kill leaves no mix of two estimates
                folder.remove(name)
            folder.save_ledger({"case": self._case()})
            for name, content in contents.items():
                folder.write(name, content)

    def _case(self) -> list[str | None]:
        return [str(self.records.resolve()), self.method, self.covariate]

    def _refuse_others(self, folder: ClaimedFolder) -> None:
        found = [name for name in FILES if os.path.lexists(self.path / name)]
        for path in (self.path / name for name in found):
            if path.is_dir():
                raise UserError(f"{path} cannot be written: it is a folder. Choose another folder with -o.")
        others = [name for name in found if name not in folder.ledger or folder.ledger.get("case") != self._case()]
        if others and not self.force:
            raise UserError(
                f"{self.path} holds {', '.join(others)}, not from this file of records with these options. Choose "
                "another folder, or pass --force to replace them."
            )


def require_writable_later(folder: Path) -> None:
    """Checks that a folder could be made and written, without making it."""
    require_writable(next(one for one in (folder, *folder.parents) if os.path.lexists(one)) / _LEDGER)


def _contents(norms: ReactionNorms) -> dict[str, bytes]:
    dropped = [(spreadsheet_safe(visible(reason)), rows) for reason, rows in norms.records.dropped.items()]
    tables = {
        LP50: _lp50_table(norms.dataset),
        TREND: pd.DataFrame(_trend_rows(norms.dataset)),
        DROPPED: pd.DataFrame(dropped, columns=["reason", "rows"]),
    }
    texts = {name: table.to_csv(index=False, lineterminator="\n").encode() for name, table in tables.items()}
    return texts | {DATASET: bytes(norms.dataset.to_netcdf(engine="h5netcdf"))}


def _lp50_table(norms: xr.Dataset) -> pd.DataFrame:
    """Makes a row for each age and cohort that has fish or an estimate."""
    estimates = [name + end for name in ("lp50", "width") for end in ENDS]
    names = [*estimates, "fish", "mean_length", "observed_ogive", "fitted_ogive", *["failure"] * ("failure" in norms)]
    table = norms[names].to_dataframe([name for name in ("sex", "age", "cohort") if name in norms.dims])
    if "failure" in table:
        table["failure"] = table["failure"].map({code: code.name.lower() for code in Failure if code})
    return table[(table["fish"] > 0) | table["lp50"].notna()].reset_index()


def _trend_rows(norms: xr.Dataset) -> Iterator[dict[str, object]]:
    """Yields each sex's trend over all ages, even if it is unknown, and then the trend at each age that has one."""
    for sex, own in by_sex(norms):
        for age in (None, *own["age"].values.tolist()):
            if (change := change_of(own, age)) is None and age is not None:
                continue
            unknown = [None] * len(ENDS)
            row: dict[str, object] = {
                **({"sex": sex} if sex else {}),
                "age": "all" if age is None else age,
                **named_interval("trend", change.trend if change else unknown),
                "first_cohort": str(change.first) if change else None,  # as text, or a gap would add decimals
                "last_cohort": str(change.last) if change else None,
                **named_interval("change", change.total if change else unknown),
                **named_interval("change_percent", change.percent if change else unknown),
            }
            for name in ("covariate_effect", "covariate_effect_within"):
                if name in own and age is None:
                    row |= named_interval(name, interval_of(own, name))
            yield row
