"""A run between two years, as an HDF5 file: a checkpoint to go on from, or the founders of another study.

Fish are saved slot by slot, since a slot is part of the key of its fish's random numbers. The file knows nothing of
blocks, so it outlives a change in their size.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ibm.engine.population import STATE, Population
from ibm.errors import UserError
from kernels.layout import BLOCK

if TYPE_CHECKING:
    from ibm.engine.run import Run

FORMAT = 1
_MARK = "ecogen_ibm_population_format"
_COLUMNS = (*STATE, "alive")
_OF_THE_STOCK = ("key", "clock", "year", "ssb")
_OF_EACH_FLEET = ("f", "last_quota", "last_catch", "assessed", "assessed_in", "history")


@dataclass(frozen=True)
class Kind:
    """What a population's numbers mean."""

    superindividual: float
    sexes: int
    max_age: int
    traits: list[str]
    fleets: list[str]


def save(run: "Run", path: Path | BinaryIO) -> None:
    import h5py

    population, digests = run.population, {}
    with h5py.File(path, "w", libver=("v108", "v110"), locking=False) as file:

        def write(name: str, values: Any) -> None:
            file[name], digests[name] = values, _digest(values)

        dead, slots = population.slots("alive") == 0, population.in_use["span"].sum()
        for name in _COLUMNS:
            values = np.array(population.slots(name), order="C")
            values[dead] = 0
            write(f"fish/{name}", values.reshape(-1, *values.shape[2:])[:slots])
        write("frozen", population.frozen)
        for name in (*_OF_THE_STOCK, *_OF_EACH_FLEET):
            file.require_group("stock").attrs[name] = population.stock[name]
        for number, stretch in enumerate(_joined(run.records)):
            for name, values in stretch.items():
                write(f"records/{number}/{name}", values)
        progress = {name: getattr(run, name) for name in ("phases_done", "individual_years", "outcomes")}
        file.attrs.update({_MARK: FORMAT, "checksum": np.bytes_(_checksum(digests)), "individuals": len(population)})
        file.attrs.update({"extinct": run.extinct, "kind": _text(asdict(run.kind)), "progress": _text(progress)})


def _digest(values: Any) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data).hexdigest()


def _checksum(digests: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()[:32]


def _text(value: Any) -> np.bytes_:
    """Of fixed length, so that it lies with the metadata, which HDF5 checksums."""
    return np.bytes_(json.dumps(value))


def _joined(records: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Successive stretches with the same variables, as one."""
    start = 0
    for end, last in enumerate(records, 1):
        if end == len(records) or records[end].keys() != last.keys() or records[end]["year"][0] != last["year"][-1] + 1:
            yield {name: np.concatenate([stretch[name] for stretch in records[start:end]]) for name in last}
            start = end


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs[_MARK]) > FORMAT:
                raise UserError(
                    f"{path}: its format, {version}, is newer than this ecogen-ibm reads ({FORMAT}). Upgrade it."
                )
            names: list[str] = []
            file.visit(names.append)
            digests = {name: _digest(file[name][()]) for name in names if isinstance(file[name], h5py.Dataset)}
            if _checksum(digests) != file.attrs["checksum"].decode():
                raise ValueError("its checksum is wrong")
            yield file
    except UserError:
        raise
    except FileNotFoundError:
        raise UserError(f"{path}: no such file. A study saves its populations with `keep_population = true`.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise UserError(f"{path}: not a saved population, or a damaged one ({error}). Save it again.") from None


def describe(path: Path) -> dict[str, Any]:
    """What a study that starts from this file must know of it."""
    with _reading(path) as file:
        kind = json.loads(file.attrs["kind"])
        del kind["fleets"]
        return {"checksum": file.attrs["checksum"].decode(), "individuals": int(file.attrs["individuals"]), **kind}


def load(path: Path) -> dict[str, Any]:
    """The fields of a run."""
    with _reading(path) as file:
        kind = Kind(**json.loads(file.attrs["kind"]))
        stretches = file.get("records", {})
        records = [{name: values[()] for name, values in stretches[str(i)].items()} for i in range(len(stretches))]
        return {
            "population": _population(file, kind, kind.fleets),
            "kind": kind,
            "records": records,
            **json.loads(file.attrs["progress"]),
        }


def load_founders(path: Path, kind: Kind) -> Population:
    """A fleet keeps the memory of quotas and assessments that the saved fleet of its name had."""
    with _reading(path) as file:
        saved = json.loads(file.attrs["kind"])
        for name, ours in asdict(kind).items():
            if name != "fleets" and saved[name] != ours:
                raise UserError(f"{path}: was saved with {name} = {saved[name]}, and this study has {ours}.")
        return _population(file, kind, saved["fleets"])


def _population(file: Any, kind: Kind, saved_fleets: list[str]) -> Population:
    population = Population(kind.superindividual)
    population.clear(file["fish/alive"].size)
    for name in _COLUMNS:
        values = file[f"fish/{name}"][()]
        for block, start in zip(population.slots(name), range(0, len(values), BLOCK), strict=True):
            block[: len(values) - start] = values[start : start + BLOCK]
    population.frozen, population.extinct = file["frozen"][()], bool(file.attrs["extinct"])
    for name in _OF_THE_STOCK:
        population.stock[name] = file["stock"].attrs[name]
    for fleet in set(kind.fleets) & set(saved_fleets):
        for name in _OF_EACH_FLEET:
            population.stock[name][kind.fleets.index(fleet)] = file["stock"].attrs[name][saved_fleets.index(fleet)]
    return population
