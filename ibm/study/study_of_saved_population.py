"""Identifies the study behind a saved population, so that replicates never start from fish of different studies."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ibm.study.error_messages import Mistake
from ibm.study.population_file import reading
from ibm.support.version import __version__


class _Origin(NamedTuple):
    seed: int
    replicate: int
    phases: int
    release: str | None  # None before 0.3.0
    history: str | None


def origin_text(beginning: str, uncertain: object) -> str:
    """Identifies the origin of all replicates alike. `beginning` is the hash of the past phases, without any draws."""
    history = hashlib.sha256(json.dumps([beginning, uncertain], sort_keys=True).encode()).hexdigest()
    return json.dumps([__version__, history])


def _origin_of(path: str) -> _Origin:
    with reading(Path(path), verify=False) as file:
        low, high, replicate, _ = file["stock"].attrs["key"].tolist()
        phases = json.loads(file.attrs["progress"])["phases_done"]
        return _Origin(low + high * 2**32, replicate, phases, *json.loads(file.attrs.get("origin", "[null, null]")))


def is_of_run(path: Path, seed: int, replicate: int) -> bool:
    found = _origin_of(str(path))
    return (found.seed, found.replicate) == (seed, replicate)


def require_one_origin(paths: Sequence[str]) -> None:
    """Refuses these files unless they are the replicates, in order, of one cell at the end of one phase."""
    first = _origin_of(paths[0])
    for replicate, path in enumerate(paths):
        found = _origin_of(path)
        # A store can be extended by a later release, which may name the same history otherwise.
        if found.release and found.release == first.release:
            is_alike = (found.history, found.phases) == (first.history, first.phases)
        else:
            is_alike = (found.seed, found.phases) == (first.seed, first.phases)
        if not is_alike:
            problem = f"comes from another study, cell or phase than {paths[0]}"
        elif found.replicate != replicate:
            problem = f"holds the fish of replicate {found.replicate}, and not of replicate {replicate}"
        else:
            continue
        raise Mistake(("founders", "file"), f"{path} {problem}. Name the files that one study saved.")
