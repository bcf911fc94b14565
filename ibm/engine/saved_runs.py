"""Saves and loads a run between two years as an HDF5 file, for a checkpoint or the founders of another study.

Fish are saved slot by slot, since a slot is part of the key of its fish's random numbers. The file knows nothing of
blocks, so it outlives a change in their size.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ibm.biology.drawing_loci import GenomePlan, Loci
from ibm.engine.gene_pool import GenePool
from ibm.engine.population import Population
from ibm.kernels.constants import BLOCK, Array
from ibm.kernels.machinery.fish_column_layout import Columns
from ibm.records.statistics_from_sums import Years
from ibm.study.population_file import FORMAT, MARK, checksum, digest, reading, trait_places
from ibm.support.errors import UserError

_OF_THE_STOCK = ("key", "clock", "year", "ssb")
_OF_EACH_FLEET = ("f", "last_quota", "last_catch", "assessed", "assessed_in", "history")


@dataclass(frozen=True)
class PopulationDefinition:
    """Says what a saved population's numbers mean. A file holds it in the attribute `kind`."""

    superindividual: float
    sexes: int
    max_age: int
    traits: list[str]
    fleets: list[str]
    states: list[str] = field(default_factory=list)
    multipliers: list[str] = field(default_factory=list)
    genes: GenomePlan | None = None
    effects: dict[str, Any] = field(default_factory=dict)
    means: dict[str, float] = field(default_factory=dict)  # by trait, around which its ancestors were last drawn
    cohort_size: int | None = None

    @property
    def written(self) -> dict[str, Any]:
        optional = ("states", "multipliers", "genes", "effects", "means", "cohort_size")
        return {word: value for word, value in asdict(self).items() if value or word not in optional}

    @property
    def columns(self) -> Columns:
        return Columns(tuple(self.traits), tuple(self.states), tuple(self.multipliers), bool(self.cohort_size))

    def place_of(self, column: str) -> str:
        return f"fish/states/{column}" if column in self.states else f"fish/{column}"

    @property
    def trait_places(self) -> list[int]:
        return trait_places(self.traits)

    def spread(self, genotypes: Array) -> Array:
        if self.trait_places == list(range(genotypes.shape[1])):
            return genotypes
        spread = np.zeros((len(genotypes), self.trait_places[-1] + 1), np.float32)
        spread[:, self.trait_places] = genotypes[:, : len(self.traits)]
        return spread


@dataclass
class Checkpoint:
    population: Population
    kind: PopulationDefinition
    phases_done: int = 0
    individual_years: int = 0
    records: list[dict[str, Years]] = field(default_factory=list)  # stretches of years; never changed in place
    outcomes: dict[str, float] = field(default_factory=dict)  # variables with one value for the run
    origin: str = ""  # of a population that a store keeps


def save(run: Checkpoint, path: Path | BinaryIO) -> None:
    import h5py

    population, kind, digests = run.population, run.kind, {}
    with h5py.File(path, "w", libver=("v108", "v110"), locking=False) as file:

        def write(name: str, values: Any) -> None:
            file[name], digests[name] = values, digest(values)

        dead, spans = population.slots("alive") == 0, population.in_use["span"]
        slots = BLOCK * len(spans[:-1]) + spans[-1:].sum()  # a counted year class may leave an earlier block part full
        for name in (*population.columns.kept, "alive"):
            values = np.array(population.slots(name), order="C")
            values[dead] = 0
            values = values.reshape(-1, *values.shape[2:])[:slots]
            write(kind.place_of(name), kind.spread(values) if values.ndim == 2 else values)
            del values  # before the next is copied
        write("frozen", kind.spread(population.frozen))
        if genes := population.genes:
            parts = {"frequency": genes.loci.frequency, "effect": genes.loci.effect}
            for name, values in (parts | {"rows": genes.rows, "frozen": genes.frozen}).items():
                write(f"genes/{name}", values)
        for name, values in population.observed.items():
            write(f"observed/{name}", values)
        if population.memories:
            write("memories", np.frombuffer(_text(population.memories), np.uint8))
        for name in (*_OF_THE_STOCK, *_OF_EACH_FLEET):
            file.require_group("stock").attrs[name] = population.stock[name]
        for number, stretch in enumerate(_joined(run.records)):
            for name, values in stretch.items():
                write(f"records/{number}/{name}", values)
        progress = {name: getattr(run, name) for name in ("phases_done", "individual_years", "outcomes")}
        file.attrs.update({MARK: FORMAT, "checksum": np.bytes_(checksum(digests)), "individuals": len(population)})
        file.attrs.update({"extinct": population.extinct, "kind": _text(kind.written), "progress": _text(progress)})
        if run.origin:
            file.attrs["origin"] = np.bytes_(run.origin)


def _text(value: Any) -> np.bytes_:
    """Encodes a value as JSON of fixed length, so that it lies with the metadata, which HDF5 checksums."""
    return np.bytes_(json.dumps(value))


def _joined(records: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Joins successive stretches of years that have the same variables, with the same axes."""

    def shapes(stretch: dict[str, Any]) -> dict[str, tuple[int, ...]]:
        return {name: values.shape[1:] for name, values in stretch.items()}

    start = 0
    for end, last in enumerate(records, 1):
        is_last = end == len(records)
        if is_last or shapes(records[end]) != shapes(last) or records[end]["year"][0] != last["year"][-1] + 1:
            yield {name: np.concatenate([stretch[name] for stretch in records[start:end]]) for name in last}
            start = end


def load(path: Path) -> dict[str, Any]:
    """Reads the fields of a `Checkpoint`."""
    with reading(path) as file:
        kind = PopulationDefinition(**json.loads(file.attrs["kind"]))
        stretches = file.get("records", {})
        records = [{name: values[()] for name, values in stretches[str(i)].items()} for i in range(len(stretches))]
        return {
            "population": _population(file, kind, kind),
            "kind": kind,
            "records": records,
            **json.loads(file.attrs["progress"]),
        }


def load_founders(path: Path, kind: PopulationDefinition, states: Mapping[str, float]) -> Population:
    """Reads founders, matching fleets and states by name. A state that they lack starts at its value in `states`."""
    with reading(path) as file:
        saved = PopulationDefinition(**json.loads(file.attrs["kind"]))
        for name in ("cohort_size", "superindividual", "sexes", "max_age", "traits", "genes", "effects"):
            if (theirs := getattr(saved, name)) != (ours := getattr(kind, name)):
                raise UserError(f"{path}: was saved with {name} = {theirs}, and this study has {ours}.")
        population = _population(file, kind, saved)
    for name in states.keys() - saved.states:
        population.slots(name)[...] = states[name]
    return population


def _genes(file: Any, plan: GenomePlan) -> GenePool:
    saved = file["genes"]
    genes = GenePool(Loci(plan, saved["frequency"][()], saved["effect"][()]))
    genes.extend(len(saved["rows"]) - 1)
    saved["rows"].read_direct(genes.rows)
    genes.frozen = saved["frozen"][()]
    return genes


def _population(file: Any, kind: PopulationDefinition, saved: PopulationDefinition) -> Population:
    genes = _genes(file, kind.genes) if kind.genes else None
    population = Population(kind.superindividual, kind.columns, genes, kind.cohort_size)
    population.clear(file["fish/alive"].size)
    for name in {*kind.columns.kept, "alive"} - (set(kind.states) - set(saved.states)):
        values = file[kind.place_of(name)][()]
        values = values[:, kind.trait_places] if values.ndim == 2 else values
        for block, start in zip(population.slots(name), range(0, len(values), BLOCK), strict=True):
            block[: len(values) - start] = values[start : start + BLOCK]
    population.freeze(file["frozen"][()][:, kind.trait_places])
    population.extinct = bool(file.attrs["extinct"])
    population.observed = {name: values[()] for name, values in file.get("observed", {}).items()}
    population.memories = json.loads(file["memories"][()].tobytes()) if "memories" in file else {}
    for name in _OF_THE_STOCK:
        population.stock[name] = file["stock"].attrs[name]
    for fleet in set(kind.fleets) & set(saved.fleets):
        for name in _OF_EACH_FLEET:
            population.stock[name][kind.fleets.index(fleet)] = file["stock"].attrs[name][saved.fleets.index(fleet)]
    return population
