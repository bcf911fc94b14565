"""`ibm.run` and `ibm.open`: results, with their cautions."""

import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ibm.support.control_characters import visible

if TYPE_CHECKING:
    import xarray as xr

    from ibm.runner.plan import Source


def open(
    store: str | os.PathLike[str],
    *,
    variables: Iterable[str] | None = None,
    chunks: int | str | Mapping[Any, Any] | None = None,
) -> "xr.Dataset":
    """Reads a store, finished or not, into memory: all its variables, or those named.

    With `chunks`, as in `xarray.open_dataset`, it reads no run and gives dask arrays: `{}` follows the store's own
    chunks. The attribute `cautions` then has only those of the study, and the result of an analysis has them all.
    """
    from ibm.cautions.on_results import carrying, cautions_without_runs
    from ibm.results.gene_records import opened_with_settled_size
    from ibm.results.lazy_store import open_with_dask
    from ibm.results.xarray_dataset import open_store

    if chunks is None:
        return _cautioned(opened_with_settled_size(partial(open_store, store), variables))
    results = opened_with_settled_size(partial(open_with_dask, store, chunks), variables)
    return carrying(results, cautions_without_runs(results))


def _cautioned(results: "xr.Dataset") -> "xr.Dataset":
    from ibm.cautions.on_results import with_cautions

    return with_cautions(results, results)


def run(
    study: "Source",
    store: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    threads: int | None = None,
) -> "xr.Dataset":
    """Runs a study and returns its results.

    `study` is a file, the name of a bundled study, or a file's content as a mapping; `overrides` maps dotted keys to
    values, like `--set`. With a `store`, results are kept there, and only what it lacks is simulated. `workers` and
    `threads` (for each run) default to the allotted cores, and never change the results.

    A run that raises is marked "failed" in `status`, with a warning. Under MPI every rank must make the same call, and
    every rank gets the results. Their attribute `cautions` has a line for each.

    In a Jupyter notebook it shows its progress. Elsewhere it prints nothing.
    """
    from ibm.mpi.launcher import Share
    from ibm.results.gene_records import with_settled_size
    from ibm.runner.launch import execute, raise_if_stopped
    from ibm.runner.progress import for_python
    from ibm.support.number_formats import count, duration

    progress = for_python()
    summary = execute(
        study,
        store,
        overrides=overrides,
        workers=workers,
        threads=threads,
        progress=progress,
        share=Share(),
        read_back=True,
    )
    if summary.simulated_runs:
        progress.note(f"Simulated {count(summary.simulated_runs, 'run')} in {duration(summary.seconds)}.")
    raise_if_stopped(summary)
    if summary.problems:
        warnings.warn(visible("\n".join(summary.problems)), RuntimeWarning, stacklevel=2)
    assert summary.results is not None
    return _cautioned(with_settled_size(summary.results))
