"""Opens a saved population and verifies its checksum. `ibm.engine.saved_runs` writes and reads the fish."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ibm.support.errors import UserError, refuse_newer_format

FORMAT = 1
MARK = "ecogen_ibm_population_format"
_PIECE = 2**22  # bytes


def digest(values: Any) -> str:
    """Hashes an array or an HDF5 dataset piece by piece, so that a large dataset is never whole in memory."""
    whole, rows = hashlib.sha256(), max(1, _PIECE * len(values) // max(1, values.nbytes))
    for start in range(0, len(values), rows):
        whole.update(np.ascontiguousarray(values[start : start + rows]).data)
    return whole.hexdigest()


def checksum(digests: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()[:32]


def _checksum_of(file: Any) -> str:
    import h5py

    names: list[str] = []
    file.visit(names.append)
    return checksum({name: digest(file[name]) for name in names if isinstance(file[name], h5py.Dataset)})


@contextmanager
def reading(path: Path, *, verify: bool = True) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            refuse_newer_format(path, file.attrs[MARK], FORMAT)
            if verify and _checksum_of(file) != file.attrs["checksum"].decode():
                raise ValueError("its checksum is wrong")
            yield file
    except UserError:
        raise
    except FileNotFoundError:
        raise UserError(
            f"{path}: no such file. A study saves its populations with `keep_population = true`, and the same "
            "`ibm run` again restores a deleted one."
        ) from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise UserError(f"{path}: not a saved population, or a damaged one ({error}). Save it again.") from None


def trait_places(traits: Sequence[str]) -> list[int]:
    """Gives each trait's column in the file. The third column stays empty if there is no reaction norm slope."""
    return [column + (column >= 2 and "maturation_age" in traits) for column in range(len(traits))]


def means_of_the_living(path: Path) -> dict[str, float]:
    """Gives the mean of each trait's genetic value and of each state, by name. An extinct stock has none."""
    with reading(path) as file:
        kind, alive = json.loads(file.attrs["kind"]), file["fish/alive"][()] != 0
        if not alive.any():
            return {}
        counts = file["fish/count"][()][alive] if kind.get("cohort_size") else None

        def mean(column: str) -> Any:
            return np.average(file[column][()][alive].astype(float), axis=0, weights=counts)

        genetic = mean("fish/genetic")[trait_places(kind["traits"])]
        states = {name: mean(f"fish/states/{name}") for name in kind.get("states", ())}
        return states | dict(zip(kind["traits"], genetic.tolist(), strict=True))


def describe(path: Path) -> dict[str, Any]:
    """Gives what a study must know of a saved population to start from it."""
    with reading(path) as file:
        kind = json.loads(file.attrs["kind"])
        kind = {word: value for word, value in kind.items() if word not in ("fleets", "multipliers")}
        if kind.get("cohort_size"):
            kind["fish"] = float(file["fish/count"][()][file["fish/alive"][()] != 0].sum(dtype=float))
        return {"checksum": file.attrs["checksum"].decode(), "individuals": int(file.attrs["individuals"]), **kind}
