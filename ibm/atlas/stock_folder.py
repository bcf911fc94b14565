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
_FINDINGS, _PROBLEM = ".findings.json", ".problem.json"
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
        write_whole(self.path / _FINDINGS, json.dumps({"inputs": inputs, "findings": asdict(findings)}).encode())

    def save_problem(self, problem: str) -> None:
        outcome = {"inputs": self.inputs(self.stock.fingerprint), "problem": problem}
        write_whole(self.path / _PROBLEM, json.dumps(outcome).encode())

    def forget_findings(self) -> None:
        """Comes just before the stock's results are changed, so a refused command leaves the findings."""
        self._forget(_FINDINGS)

    def forget_problem(self) -> None:
        self._forget(_PROBLEM)

    def _forget(self, name: str) -> None:
        with writing(path := self.path / name):
            path.unlink(missing_ok=True)

    def saved_findings(self) -> bytes:
        """Gives the findings as saved, from whatever inputs, or no bytes if there are none."""
        with suppress(OSError):
            return (self.path / _FINDINGS).read_bytes()
        return b""

    def _outcome(self, name: str) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):  # there is none, or it is damaged
            outcome: dict[str, Any] = json.loads((self.path / name).read_bytes())
            if not self.stock.problem and outcome["inputs"] == self.inputs(self.stock.fingerprint):
                return outcome
        return {}

    def row(self) -> AtlasRow:
        """Gives the stock's row. An outcome counts only if its inputs are unchanged, and its files are still there."""
        findings = None
        with suppress(OSError, KeyError, TypeError):  # there are none, or they are damaged
            if self.has_hindcast and all((self.path / one).exists() for one in (STORE, ADVICE)):
                findings = Findings(**self._outcome(_FINDINGS)["findings"])
        problem = None if findings else self.stock.problem or self._outcome(_PROBLEM).get("problem")
        folder = f"{STOCKS}/{self.stock.key}"
        pages = f"{folder}/{ADVICE}", f"{folder}/{HINDCAST}/{hindcast.REPORT}"
        return AtlasRow(self.stock.name, str(self.stock.file), folder, *pages, findings, problem)
