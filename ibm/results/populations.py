"""Where a store keeps the populations of its runs."""

from pathlib import Path

from ibm.results.chunk_files import POPULATIONS


def population_path(store: Path, cell: int, replicate: int, place: int | None = None) -> Path:
    """A run's last population, or that at the end of an earlier place in its schedule, counted from 1."""
    phase = "" if place is None else f"-phase{place}"
    return store / POPULATIONS / f"cell{cell}-replicate{replicate}{phase}.h5"
