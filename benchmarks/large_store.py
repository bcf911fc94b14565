"""Measures the peak memory and processor time of each command that reads a store, at two sizes of store.

    python benchmarks/large_store.py FOLDER [--gigabytes 8] [--shape NAME]... [--command NAME]...

The stores are tiled from the runs of small real ones. FOLDER needs room for three times the size, and TMPDIR for once.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr

import ibm
from ibm.results.chunk_grouping import Chunks
from ibm.results.store_reader import Store

FEEDING, TRAWL = "phase.projection.fleet.feeding", "phase.harvest.fleet.trawl.f"
EVOLUTION = {"evolution": [True, False]}
GRID = {f"{FEEDING}.f": np.linspace(0.2, 1.2, 101).round(2), f"{FEEDING}.b_trigger": np.linspace(0, 8e8, 41)}
AT_AGE = {"record": ["at_age"]}
DRAWN = {"ssb_limit": 2e4, "uncertain": {"mortality.background": {"from": 0.08, "to": 0.12}}}
REAL_VALUES, REAL_REPLICATES = 3, 4  # of each swept number, and of each cell
COMMANDS = {
    "status": ["status", "{store}"],
    "recovery": ["recovery", "{store}"],
    "hcr": ["hcr", "{store}"],
    "impact": ["impact", "{store}"],
    "report": ["report", "{store}", "-o", "{output}.html"],
    "csv": ["export", "{store}", "{output}.csv"],
    "netcdf": ["export", "{store}", "{output}.nc"],
}


class Shape(NamedTuple):
    base: str
    keys: dict[str, Any]
    sweep: dict[str, Any]
    grows: str | None = None  # the swept key whose values are thinned for the small store; else the replicates are
    no_answer: str = ""  # the command for which the study holds no question


SHAPES = {
    "grid": Shape("eikeset2013", {}, GRID, no_answer="recovery"),
    "grid-at-age": Shape("eikeset2013", AT_AGE, GRID, f"{FEEDING}.b_trigger", "recovery"),
    "replicates": Shape("enberg2009", {}, {}, no_answer="hcr"),
    "replicates-at-age": Shape("enberg2009", AT_AGE | DRAWN, {TRAWL: np.array([0.1, 0.3, 0.5])}),
    "sweep": Shape("enberg2009", {}, {TRAWL: np.linspace(0.1, 0.5, 500).round(6)}, TRAWL),
}


def evenly(length: int, some: int) -> np.ndarray:
    return np.linspace(0, length - 1, some).round().astype(int)


def simulate(shape: Shape, path: Path) -> Store:
    sweep = {key: values[evenly(len(values), REAL_VALUES)].tolist() for key, values in shape.sweep.items()}
    study = {"base": shape.base, "replicates": REAL_REPLICATES, "sweep": EVOLUTION | sweep} | shape.keys
    ibm.run(study, path, workers=1)
    return Store(path)


def tile(real: Store, sweep: dict[str, Any], replicates: int, path: Path) -> Store:
    """Builds a large store. Each run copies a real run of the nearest cell, with its masses and money scaled at random.

    The store holds what `ibm` reads, and lacks the coordinates that only plain xarray needs.
    """
    small, swept = real.layout, {key: values.tolist() for key, values in sweep.items()}
    labels = [swept.get(key, small.dimensions[name]) for name, key in small.keys.items()]
    nearest = [evenly(size, len(values)) for size, values in zip(small.sweep_shape, labels, strict=True)]
    source = np.arange(small.cells).reshape(small.sweep_shape)[np.ix_(*nearest)].ravel()
    attributes = dict(zarr.open_group(real.path, mode="r").attrs)
    study = json.loads(attributes["study"])
    attributes["study"] = json.dumps(study | {"replicates": replicates, "sweep": study["sweep"] | swept})
    attributes["sweep"] = [one | {"labels": values} for one, values in zip(attributes["sweep"], labels, strict=True)]
    group = zarr.create_group(path, attributes=attributes | {"replicates": replicates})
    spans = [(cell, *span[1:]) for cell, one in enumerate(source) for span in small.phase_spans if span[0] == one]
    group.create_array("phase_spans", data=np.array(spans))

    chunks = Chunks.choose(len(source), replicates, small.bytes_per_run)
    data = zarr.create_array(
        path / "data",
        shape=(len(source), replicates, *small.shape[2:]),
        chunks=(*chunks.shape, *small.shape[2:]),
        dtype="float64",
        fill_value=np.nan,
        compressors=real.data.compressors,
        chunk_key_encoding=real.data.metadata.chunk_key_encoding,
    )
    runs, random = np.asarray(real.data[:]), np.random.default_rng(0)
    scaled = [small.rows[one.name].start for one in small.records if one.units in ("kg", "NOK") and not one.ages]
    for chunk in range(chunks.count):
        cells, columns = chunks.runs(chunk)
        block = runs[np.ix_(source[cells], np.array(columns) % small.replicates)]
        block[:, :, scaled] *= random.lognormal(0, 0.05, (len(cells), len(columns), 1, 1))
        data[chunks.region(chunk)] = block
    return Store(path)


def build(shape: Shape, real: Store, size: float, share: float, path: Path) -> Store:
    cells = 2 * math.prod(map(len, shape.sweep.values()))
    replicates, sweep = math.ceil(size / real.layout.bytes_per_run / cells), dict(shape.sweep)
    if shape.grows:
        values = sweep[shape.grows]
        sweep[shape.grows] = values[evenly(len(values), round(share * len(values)))]
    return tile(real, sweep, replicates if shape.grows else math.ceil(share * replicates), path)


def measure(command: str, store: Store, folder: Path) -> tuple[float, float]:
    """Measures a command's peak megabytes and processor seconds.

    A fresh process starts the command, since a child's peak begins at its parent's size.
    """
    starter = "import os, sys; pid = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]]); "
    starter += "_, code, used = os.wait4(pid, 0); print(used.ru_maxrss, used.ru_utime + used.ru_stime); exit(code > 0)"
    with tempfile.TemporaryDirectory(dir=folder) as outputs:
        words = [word.format(store=store.path, output=Path(outputs, "out")) for word in COMMANDS[command]]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            [sys.executable, "-c", starter, "-m", "ibm", *words], capture_output=True, text=True, env=environment
        )
    if done.returncode:
        sys.exit(f"ibm {' '.join(words)} failed:\n{done.stderr}")
    peak, seconds = map(float, done.stdout.splitlines()[-1].split())
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--gigabytes", type=float, default=8)
    parser.add_argument("--shape", action="append", choices=SHAPES)
    parser.add_argument("--command", action="append", choices=COMMANDS)
    asked = parser.parse_args()
    asked.folder.mkdir(parents=True, exist_ok=True)
    for name in asked.shape or SHAPES:
        shape = SHAPES[name]
        real = simulate(shape, asked.folder / f"{name}-real.zarr")
        with tempfile.TemporaryDirectory(dir=asked.folder) as folder:
            stores = [build(shape, real, asked.gigabytes * 1e9, one, Path(folder, f"{one}.zarr")) for one in (0.1, 1)]
            for layout in (store.layout for store in stores):
                size = layout.runs * layout.bytes_per_run / 1e9
                print(f"{name}: {layout.cells:,} cells of {layout.replicates:,} replicates, {size:.2f} GB", flush=True)
            for command in (one for one in asked.command or COMMANDS if one != shape.no_answer):
                (_, short), (_, long) = both = [measure(command, store, Path(folder)) for store in stores]
                figures = "  ".join(f"{peak:5.0f} MB {seconds:6.1f} s" for peak, seconds in both)
                print(f"  {command:9}{figures}  x{long / short:.1f}", flush=True)


if __name__ == "__main__":
    main()
