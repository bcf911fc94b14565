"""Names the files in a stock's folder, and keeps the outcome of its work together with what that was made from."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ibm.atlas.stock_list import Stock
from ibm.hindcast import open_or_resume_folder as hindcast
from ibm.report.atlas_rows import AtlasRow, Findings
from ibm.study.layer_reading import make_layer, read_layers
from ibm.support.errors import UserError
from ibm.support.safe_writing import write_whole, writing

STOCKS, HINDCAST, STORE, ADVICE, LOG = "stocks", "hindcast", "future.zarr", "advice.html", "log.txt"
_OUTCOME = ".outcome.json"
_OF_THE_HINDCAST = (hindcast.HISTORY, hindcast.FUTURE, hindcast.ERRORS, hindcast.REPORT, hindcast.STORE)


@dataclass(frozen=True)
class StockFolder:
    atlas: Path
    stock: Stock
    overrides: Mapping[str, Any]

    @property
    def path(self) -> Path:
        return self.atlas / STOCKS / self.stock.key

    @property
    def future(self) -> Path:
        return self.path / HINDCAST / hindcast.FUTURE

    @property
    def has_hindcast(self) -> bool:
        return all((self.path / HINDCAST / name).exists() for name in _OF_THE_HINDCAST)

    def inputs(self, fingerprint: str | None) -> str:
        """Hashes all that the advice depends on: the stock, its future as it now stands, and the overrides."""
        layers = [make_layer("--set", self.overrides, Path())]
        with suppress(UserError):  # it is not yet written, or an edit has broken it
            layers += read_layers(self.future)
        content = [fingerprint, sorted(self.overrides), *((one.keys, one.sweep, one.uncertain) for one in layers)]
        return hashlib.sha256(json.dumps(content, default=repr).encode()).hexdigest()

    def save_findings(self, inputs: str, findings: Findings) -> None:
        write_whole(self.path / _OUTCOME, json.dumps({"inputs": inputs, "findings": asdict(findings)}).encode())

    def save_problem(self, problem: str) -> None:
        outcome = {"inputs": self.inputs(self.stock.fingerprint), "problem": problem}
        write_whole(self.path / _OUTCOME, json.dumps(outcome).encode())

    def forget_outcome(self) -> None:
        with writing(path := self.path / _OUTCOME):
            path.unlink(missing_ok=True)

    def row(self) -> AtlasRow:
        """Gives the stock's row. An outcome counts only if its inputs are unchanged, and its files are still there."""
        findings, problem = None, self.stock.problem
        with suppress(OSError, ValueError, KeyError, TypeError):  # there is none, or it is damaged
            outcome = json.loads((self.path / _OUTCOME).read_bytes())
            if not problem and outcome["inputs"] == self.inputs(self.stock.fingerprint):
                problem = outcome.get("problem")
                if not problem and self.has_hindcast and all((self.path / one).exists() for one in (STORE, ADVICE)):
                    findings = Findings(**outcome["findings"])
        folder = f"{STOCKS}/{self.stock.key}"
        pages = f"{folder}/{ADVICE}", f"{folder}/{HINDCAST}/{hindcast.REPORT}"
        return AtlasRow(self.stock.name, str(self.stock.file), folder, *pages, findings, problem)
