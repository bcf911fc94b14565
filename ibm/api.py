"""Defines `ibm.run` and `ibm.open`, which give results together with their cautions."""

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
    """Reads the results in a store, whether all its runs have finished or not.

    Args:
        store: The folder that `ibm run` or `ibm.run` wrote.
        variables: The names of the variables to read. By default, all variables are read.
        chunks: By default, the results are read into memory. With `chunks`, no run is read, and the variables are dask
            arrays. As in `xarray.open_dataset`, it may be a number, "auto" or a mapping, and `{}` follows the store's
            own chunks.

    Returns:
        The results, as an xarray Dataset. Its attribute `cautions` has a line for each caution. With `chunks`, it has
        only the cautions on the study, and the result of an analysis then has all the cautions. The coordinate of an
        uncertain key has the whole key in its attribute `uncertain`.

    Example:
        >>> _ = ibm.run("zimmermann2015", "cod.zarr", overrides={"replicates": 1}, workers=1)
        >>> list(ibm.open("cod.zarr", variables=["ssb"]))
        ['ssb', 'status']
    """
    from ibm.cautions.on_results import carrying, cautions_without_runs, with_cautions
    from ibm.results.find_gene_records import opened_with_settled_size
    from ibm.results.lazy_store import open_with_dask
    from ibm.results.xarray_dataset import open_store

    if chunks is None:
        results = opened_with_settled_size(partial(open_store, store), variables)
        return with_cautions(results, results)
    results = opened_with_settled_size(partial(open_with_dask, store, chunks), variables)
    return carrying(results, cautions_without_runs(results))


def run(
    study: "Source",
    store: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    threads: int | None = None,
) -> "xr.Dataset":
    """Runs a study and returns its results.

    A run that raises an error is marked "failed" in `status`, and gives a `RuntimeWarning`. If the call is interrupted,
    it first saves its work. Ctrl-C then raises `KeyboardInterrupt`, and SIGTERM or SIGUSR1 raises `SystemExit(75)`.
    Under MPI, every rank must make the same call, and every rank gets the results.

    In a script, it prints nothing, and its notes go to the logger `ibm`. In a Jupyter notebook, it prints the notes and
    shows a progress bar, as `calibrate`, `sobol_indices` and `starting_stock` also do.

    Args:
        study: A study file, the name of a bundled study, or the content of a study file as a mapping.
        store: The folder in which to keep the results. Only the runs that it lacks are simulated. By default, the
            results are held only in memory.
        overrides: A mapping from dotted keys to values, like the option `--set`.
        workers: The number of processes. By default, the allotted cores are used. It never changes the results.
        threads: The number of threads for each run. By default, runs share the cores that are left over, or have one
            thread each if you give `workers`. It never changes the results.

    Returns:
        The results, as an xarray Dataset. Its attribute `cautions` has a line for each caution.

    Example:
        >>> results = ibm.run("zimmermann2015", overrides={"replicates": 2}, workers=1)
        >>> results["ssb"].dims
        ('evolution', 'replicate', 'year')
    """
    from ibm.cautions.on_results import with_cautions
    from ibm.mpi.launcher_environment import Share
    from ibm.results.find_gene_records import with_settled_size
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
    results = with_settled_size(summary.results)
    return with_cautions(results, results)
