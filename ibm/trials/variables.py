"""Makes a study record the variables that a settings file names."""

from collections.abc import Mapping

from ibm.records.variables import Variable
from ibm.study import Study
from ibm.study.error_messages import Mistake
from ibm.study.keys import Key
from ibm.study.layers import Layer
from ibm.study.schema import RECORDS
from ibm.support.errors import did_you_mean


def recording(study: Study, wanted: Mapping[Key, str]) -> tuple[Study, dict[str, Variable]]:
    """The study with all that `wanted` needs in its `record`, and its variables. `wanted` is by the key that asks."""

    def with_records(records: list[str]) -> Study:
        changes = {"record": records}
        return Study(study.document | changes, study.name, [*study.layers, Layer(study.name, changes, {})])

    records, known = list(study.document.get("record", [])), {variable.name for variable in study.variables}
    choices = [[name] for name in RECORDS if name != "by_sex"]
    if all(study.cell(index).settings.sexes == 2 for index in study.representative_cells):
        choices += [["by_sex"], ["by_sex", "at_age"]]
    homes = {
        one.name: names for names in choices[::-1] for one in with_records(names).variables if one.name not in known
    }
    for key, name in wanted.items():
        if name not in known and name not in homes:
            raise Mistake(key, f"there is no variable '{name}'. {did_you_mean(name, {*known, *homes})}")
    needed = sorted({record for name in wanted.values() for record in homes.get(name, ())} - {*records})
    study = with_records(records + needed) if needed else study
    return study, {variable.name: variable for variable in study.variables}


def check_recorded(key: Key, years: range, study: Study) -> None:
    phases = [phase for phase in study.cell(0).phases if phase.recorded]
    covered = sum(len(range(max(years.start, p.calendar.start), min(years.stop, p.calendar.stop))) for p in phases)
    if not years or covered < len(years):
        spans = ", ".join(f"{phase.calendar[0]} to {phase.calendar[-1]}" for phase in phases)
        raise Mistake(
            key,
            f"runs from {years.start} to {years.stop - 1}, but the study records {spans}. Change these years, or the "
            "study's `first_year` or a phase's `years`.",
        )
