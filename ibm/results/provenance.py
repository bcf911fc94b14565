"""Records what made a set of results, and decides whether new results may be added to them."""

import functools
import json
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

from ibm.support.version import __version__

FORMAT = "ecogen-ibm results"
FORMAT_VERSION = 1
ATTRIBUTES = ("format", "format_version", "title", "study", "seed", "code_fingerprint", "versions")
_FIRST_FINGERPRINT = "4c3abd91317b2450"  # ecogen-ibm 0.1.0 named its results, version 1, by this hash of its source
_ABSENT = object()
_WIDTH = 80


@functools.cache
def _versions() -> str:
    packages = {name: metadata.version(name) for name in ("numpy", "numba", "llvmlite", "zarr")}
    return json.dumps({"ecogen-ibm": __version__, "python": platform.python_version(), **packages})


def provenance(title: str, document: Mapping[str, Any], seed: int, results_version: int) -> dict[str, Any]:
    """Gives the attributes that say what made the results. They are text and numbers, which every file format holds."""
    fingerprint = _FIRST_FINGERPRINT if results_version == 1 else f"results version {results_version}"
    values = FORMAT, FORMAT_VERSION, title, json.dumps(document), seed, fingerprint, _versions()
    return dict(zip(ATTRIBUTES, values, strict=True))


def replicates_of(study: Mapping[str, Any]) -> int:
    return int(study.get("replicates", 1))


def with_unused_control_of(stored: Mapping[str, Any], study: dict[str, Any]) -> dict[str, Any]:
    """Copies `without_evolution` from the stored study, if this study has no run without evolution that it would
    affect.
    """
    sweep = study.get("sweep", {})
    evolves = [
        *sweep.get("evolution", ()),
        *(one.get("evolution", True) for one in (study, *sweep.get("scenario", ()))),
    ]
    return study | {word: stored[word] for word in ("without_evolution",) if word in stored and all(evolves)}


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Gives a line for each difference between two studies. More replicates and an unused control do not count."""
    old = json.loads(stored["study"])
    new = with_unused_control_of(old, json.loads(wanted["study"]))
    if replicates_of(new) > replicates_of(old):
        old["replicates"] = new["replicates"]
    lines = list(_compare(old, new, ""))
    old_order, new_order = list(old.get("sweep", ())), list(new.get("sweep", ()))
    if old_order != new_order and not lines:  # it numbers the cells
        lines.append(f"the order of the sweep: {_contrast(old_order, new_order)}")
    return lines


def version_conflict(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """Explains why new runs of the same study may not join the stored runs, or gives None if they may."""
    if stored["code_fingerprint"] == wanted["code_fingerprint"]:
        return None
    then, now = (f"ecogen-ibm {release_in(origin)} ({results_version_in(origin)})" for origin in (stored, wanted))
    return f"was simulated by {then}, and {now} gives this study other results. Results are never mixed."


def release_in(origin: Mapping[str, Any]) -> str:
    return str(json.loads(origin["versions"])["ecogen-ibm"])


def results_version_in(origin: Mapping[str, Any]) -> str:
    """Names the results version, as in "results version 2"."""
    return str(origin["code_fingerprint"]).replace(_FIRST_FINGERPRINT, "results version 1")


def _compare(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _compare(old.get(name, _ABSENT), new.get(name, _ABSENT), f"{key}.{name}" if key else name)
    elif old != new and isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _compare(*pair, f"{key}[{index}]")
    elif old != new:
        yield f"{key}: {_contrast(old, new)}"


def _contrast(old: Any, new: Any) -> str:
    """Shows both values. A long value is cut down to the place where the two first differ."""
    texts = ["not set" if value is _ABSENT else json.dumps(value, ensure_ascii=False) for value in (old, new)]
    first = next((place for place, (a, b) in enumerate(zip(*texts, strict=False)) if a != b), 0)
    start = max(0, first - _WIDTH // 2) if max(map(len, texts)) > _WIDTH else 0
    end = start + _WIDTH
    then, now = ("... " * bool(start) + text[start:end] + " ..." * (len(text) > end) for text in texts)
    return f"{then} before, {now} now"
