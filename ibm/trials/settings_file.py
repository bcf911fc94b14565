"""Reads what calibration and sensitivity files share: a study to start from, changes to it, and the keys to vary."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeAlias, TypeVar

from pydantic import Field, model_validator

from ibm.parameters.base import Form, KeyMistake, parameter
from ibm.parameters.yearly_values import MAX_YEAR
from ibm.records.variables import Variable
from ibm.study import Study, load_study
from ibm.study.error_messages import Mistake, MistakeIn, blaming, validated
from ibm.study.key_lookup import Key, leaves
from ibm.study.layer_reading import BUNDLED, Layer, find_study, make_layer, plain, read_layers, read_toml
from ibm.study.schema import RECORDS
from ibm.study.toml_writing import bundled_sources
from ibm.study.uncertain_draws import UNCERTAIN
from ibm.support.errors import UserError, did_you_mean, refuse_newer_format
from ibm.support.safe_writing import expand_home

FORMAT = 1
Source: TypeAlias = str | Path | Mapping[str, Any]


def year_field(alias: str, meaning: str, default: Any = ...) -> Any:
    return Field(default, alias=alias, description=meaning, gt=-MAX_YEAR, lt=MAX_YEAR)


class Period(Form):
    first: int | None = year_field("from", "First year", None)
    last: int | None = year_field("to", "Last year", None)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.first is not None and self.last is not None and self.last < self.first:
            raise KeyMistake("to", f"must not be before `from`, which is {self.first}.")
        return self

    def within(self, years: range) -> range:
        """Returns the years of this period, where an end that is left out is that of `years`."""
        return range(
            years.start if self.first is None else self.first, years.stop if self.last is None else self.last + 1
        )


class CommonSettings(Form):
    format: Literal[1] = parameter("Version of this file's format", default=FORMAT)
    base: str = parameter("A study file, relative to this one, or a bundled study. Its sweep is not inherited")
    set: dict[str, Any] = parameter("Keys of the study to change first", default={})
    vary: dict[str, Any] = parameter("Keys of the study, each with its range or its values", min_length=1)


Settings = TypeVar("Settings", bound=CommonSettings)


class SettingsFile(Generic[Settings]):
    """Reads a settings file, and holds its checked keys and the study of one cell that it starts from.

    Paths in the file are relative to `folder`. `sources` says, by dotted key, where each value of the study came from.
    """

    def __init__(self, form: type[Settings], source: Source, overrides: Mapping[str, Any] | None) -> None:
        if isinstance(source, Mapping):
            name, folder, table = "the settings", Path(), source
        else:
            path = expand_home(source)
            name, folder, table = str(path), path.parent, read_toml(path)
        with blaming(name):
            keys = plain(table, ())
            refuse_newer_format(name, keys.get("format"), FORMAT)
            settings = validated(form, keys)

        base = settings.base if settings.base in BUNDLED else find_study(settings.base, folder, f"{name}: base: ")
        own, given = make_layer(f"{name}: set", settings.set, folder), make_layer("--set", overrides or {}, Path())
        for layer in (layer for layer in (own, given) if layer.sweep or "base" in layer.keys):
            raise UserError(f"{layer.origin}: cannot take a `sweep` or a `base`. List the keys to vary under [vary].")
        with renaming({"the study": own.origin, f"the study: {UNCERTAIN}": f"{own.origin}: {UNCERTAIN}"}):
            drawn = {UNCERTAIN: False if own.uncertain is None else own.uncertain}
            loaded = load_study({"base": base} | own.keys | drawn, overrides)
        self.name, self.folder, self.settings = name, folder, settings
        self.study = Study(loaded.document, name, loaded.layers)
        self.sources: dict[str, str] = {}
        for layer in (*read_layers(base), own, given):
            known = bundled_sources(layer.origin) if layer.origin in BUNDLED else {}
            origin = f"from {Path(name if layer is own else layer.origin).name}"
            self.sources |= {(dotted := ".".join(key)): known.get(dotted, origin) for key, _ in leaves(layer.keys)}


@contextmanager
def renaming(origins: Mapping[str, str]) -> Iterator[None]:
    """Names the user's own file in an error, where a study that was built in memory names a place of its own."""
    try:
        yield
    except MistakeIn as error:
        raise MistakeIn(origins.get(error.origin, error.origin), error.problem) from None


def recording(study: Study, wanted: Mapping[Key, str]) -> tuple[Study, dict[str, Variable]]:
    """Adds to the study's `record` all that these variables need, and returns it with its variables by name.

    `wanted` has the names of the variables, by the key that asks for each.
    """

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
    """Refuses, in the name of this key, years that the study does not record."""
    phases = [phase for phase in study.cell(0).phases if phase.recorded]
    covered = sum(len(range(max(years.start, p.calendar.start), min(years.stop, p.calendar.stop))) for p in phases)
    if not years or covered < len(years):
        spans = ", ".join(f"{phase.calendar[0]} to {phase.calendar[-1]}" for phase in phases)
        raise Mistake(
            key,
            f"runs from {years.start} to {years.stop - 1}, but the study records {spans}. Change these years, or the "
            "study's `first_year` or a phase's `years`.",
        )
