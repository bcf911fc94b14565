"""The checksums of the populations that a store keeps, and of those that it should."""

from pathlib import Path

import numpy as np

from ibm.engine.run import Run
from ibm.study import load_study
from ibm.study.population_file import describe


def kept(store):
    return {path.stem: describe(path)["checksum"] for path in Path(store, "populations").glob("*.h5")}


def lived_straight_through(study, overrides):
    """What should be kept, with no sharing, checkpoints or links."""

    def after(cell, phases):
        run = Run.found(cell, replicate)
        while run.phases_done < phases:
            list(run.live(cell, earlier=after))
        return run

    study, expected = load_study(study, overrides), {}
    for index, replicate in np.ndindex(study.cell_count, study.replicates):
        cell = study.as_drawn(study.cell(index), replicate)
        for place in range(1, len(cell.scheduled) + 1):
            after(cell, sum(phase.years > 0 for phase in cell.scheduled[:place])).save(Path("straight.h5"))
            name = f"cell{index}-replicate{replicate}" + f"-phase{place}" * (place < len(cell.scheduled))
            expected[name] = describe(Path("straight.h5"))["checksum"]
    return expected
