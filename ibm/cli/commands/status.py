"""`ibm status` tells which runs a store holds, and which it lacks."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ibm.cli.cautions import print_cautions
from ibm.cli.study_options import StorePath

if TYPE_CHECKING:
    from ibm.cautions.caution import Caution
    from ibm.results.array_layout import Codes
    from ibm.results.store_reader import Store

SHOWN_POPULATIONS = 10


def command(
    store: StorePath,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="List every failure, with its traceback.")] = False,
) -> None:
    """Count the done, extinct, failed and missing runs. Exit status 0 only if the store is complete."""
    import numpy as np

    from ibm.results.array_layout import Status, finished
    from ibm.results.run_counts import describe_failures, describe_tally, tally
    from ibm.results.save_and_load_failures import load_failures
    from ibm.results.store_reader import Store

    source = Store(store)
    layout = source.layout
    codes, damaged, cautions = _examine(source)
    codes, lost = source.without_lost_populations(codes)
    print(f"{store}: {describe_tally(tally(codes))}.")
    for path in damaged:
        print(f"Damaged, so its runs count as missing: {path}")
    for path in lost if verbose else lost[:SHOWN_POPULATIONS]:
        print(f"Damaged or deleted, so its run counts as missing: {path}")
    if len(lost) > SHOWN_POPULATIONS and not verbose:
        print(f"Kept populations not shown: {len(lost) - SHOWN_POPULATIONS:,} more. --verbose lists them all.")
    for line in describe_failures(layout, load_failures(source.work_folder, codes), verbose=verbose):
        print(line)
    for cell, replicate in np.argwhere(codes == Status.MISSING)[:1]:
        print(f"First missing: {layout.describe(cell, replicate)}")
    print_cautions(cautions)
    if not finished(codes).all():
        print("Unfinished. If no job is still running, repeat the same `ibm run` to do the remaining runs.")
        raise typer.Exit(1)
    if any(map(source.files.fragments, source.files.with_fragments())):
        print("Some runs are not merged into the store's array. If no job is running, repeat the same `ibm run`.")
        raise typer.Exit(1)
    print("Complete.")


def _examine(source: "Store") -> "tuple[Codes, list[Path], list[Caution]]":
    """Gives the status of every run, the damaged files and the cautions. An undamaged store is read only once."""
    import numpy as np

    from ibm.cautions.on_results import cautions_of, examined, stored_status
    from ibm.results.chunk_files import DamagedChunk
    from ibm.results.lazy_store import open_lazily
    from ibm.results.xarray_dataset import STATUS_WORDS

    try:
        results = examined(open_lazily(source.path))
    except DamagedChunk:
        return *source.survey(), []
    words = stored_status(results).values.reshape(source.layout.shape[:2])
    return (words[..., None] == STATUS_WORDS).argmax(axis=-1).astype(np.int8), [], cautions_of(results)
