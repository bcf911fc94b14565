"""A calibration file, read and checked: all that can be refused is refused here, before anything runs."""

import math
from collections.abc import Mapping
from typing import Any

from ibm.calibration.observations import read_observed
from ibm.calibration.settings import CalibrationSettings
from ibm.study.error_messages import Mistake, blaming
from ibm.study.keys import Document
from ibm.trials.batches import check_effort
from ibm.trials.settings import Source, read_settings
from ibm.trials.space import Space
from ibm.trials.variables import check_recorded, recording

POPULATION_PER_KEY, SMALLEST_POPULATION = 5, 10


class Problem:
    def __init__(self, source: Source, overrides: Mapping[str, Any] | None) -> None:
        file = read_settings(CalibrationSettings, source, overrides)
        self.name, self.settings, self.sources = file.name, file.settings, file.sources
        settings = self.settings
        self.periods = {"fitted": settings.fitted.calendar}
        if settings.held_out:
            self.periods["held_out"] = settings.held_out.calendar
        with blaming(self.name):
            self.study, variables = recording(file.study, {("observed", name): name for name in settings.observed})
            for period, years in self.periods.items():
                check_recorded((period,), years, self.study)
            self.observed = [
                read_observed(written, variables[name], file.folder, list(self.periods.values()))
                for name, written in settings.observed.items()
            ]
            self.space = Space(self.study, settings.vary)
            stock = self.study.cell(0).settings
            has_genes = any(key in self.study.document for key in ("genome", "major_locus"))
            if "effective_size" in settings.observed and has_genes and stock.superindividual != 1:
                problem = "the simulated one counts individuals, and not the fish that they stand for."
                raise Mistake(("observed", "effective_size"), f"{problem} Set `superindividual` to 1.")
            self.population = settings.population or max(SMALLEST_POPULATION, POPULATION_PER_KEY * len(self.space.free))
            if settings.method == "grid":
                check_effort("vary", math.prod(self.space.grid_shape), self.study.replicates)
            else:
                generations = 1 + settings.generations + settings.range_generations
                check_effort("generations", self.population * generations, self.study.replicates)
        self.highest_weight = max(series.weight for series in self.observed)
        # The search is given these alone, so that nothing held out can reach it.
        self.targets = [series.during(self.periods["fitted"]) for series in self.observed]

    @property
    def inputs(self) -> Document:
        """What must stay the same, beside the study, for a folder to be taken up again."""
        kept = self.settings.model_dump(by_alias=True, include={"method", "fitted", "vary"})
        observed = {
            series.variable.name: {"log": series.is_log, "weight": series.weight, "values": series.values.tolist()}
            for series in self.targets
        }
        return kept | {"observed": observed}
