"""Writes reference.md from the code: every study key, and every variable."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ibm.fishery.economy import PRICINGS
from ibm.kernels.gene_layout import NEUTRAL, QUANTITATIVE
from ibm.parameters.age_tables import AgeTable, WrittenTable
from ibm.parameters.base import Parameters
from ibm.parameters.yearly_values import FileSeries
from ibm.records.variables import Outline, Variable, variables_of
from ibm.study.keys import Table, table_for, unit_of
from ibm.study.schema import RECORDS, Conditions, Settings, Timing, built_in_traits
from ibm.study.writing import toml_value

INTRODUCTION = """\
# Reference: study keys and variables

<!-- Written from the code by `make reference`. -->

[Studies](../guides/studies.md) explains `base`, phases, series, `[sweep]` and `[uncertain]`.
A key with no default must be given.
A *yearly* key takes a number or a series, and a key *by age* a number or a [table](#a-table-by-age-and-year). Masses
are in kg, lengths in cm and times in years; numbers are of real fish."""
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_TYPES = {float: "number", int: "whole number", bool: "true or false", str: "text", list: "list", dict: "table"}


def _values(field: FieldInfo) -> str:
    annotation, limits = field.annotation, list(field.metadata)
    if type(None) in get_args(annotation):
        annotation = get_args(annotation)[0]
        limits += getattr(annotation, "__metadata__", ())
    if get_origin(annotation) is Literal:
        return ", ".join(f"`{toml_value(choice)}`" for choice in get_args(annotation))
    for limit in limits:
        if bounds := getattr(getattr(limit, "func", None), "args", None):
            kind = "by age" if AgeTable in (annotation, *get_args(annotation)) else "yearly"
            return f"{kind}, {bounds[-2]:g} to {bounds[-1]:g}"
    signs = [f"{sign} {getattr(one, name):g}" for one in limits for name, sign in _SIGNS.items() if hasattr(one, name)]
    return ", ".join(filter(None, [_TYPES.get(get_origin(annotation) or annotation), *signs]))


def _keys(fields: dict[str, FieldInfo]) -> Iterator[str]:
    rows = []
    for name, field in fields.items():
        if (table := table_for(field.annotation)) is None or not (table.forms or (table.entry and table.entry.forms)):
            default = (
                "" if field.is_required() else "none" if field.default is None else f"`{toml_value(field.default)}`"
            )
            cells = (f"`{field.alias or name}`", field.description or "", unit_of(field), _values(field), default)
            rows.append("| " + " | ".join(_escaped(cell) for cell in cells) + " |")
    if rows:
        yield "\n".join(["| Key | Meaning | Unit | Values | Default |", "|---" * 5 + "|", *rows])


def _escaped(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*")


def _explanation(form: type) -> str:
    return (inspect.getdoc(form) or "").replace("*", "\\*").replace("_<", "_\\<")


def _tables_in(form: type[Parameters], at: str) -> Iterator[str]:
    for name, field in form.model_fields.items():
        table, key = table_for(field.annotation), f"{at}{name}"
        if table and table.entry:
            table, key = table.entry, f"{key}.NAME"
        if table and table.forms:
            yield from _table(table, key, field)


def _table(table: Table, key: str, field: FieldInfo) -> Iterator[str]:
    common = table.family or table.forms[0]
    yield f"### `[{key}]`"
    yield (f"{field.description}. " if key.endswith("NAME") else "") + _explanation(common)
    yield from _keys(common.model_fields)
    if family := table.family:
        for name, form in family.variants().items():
            default = " (the default)" if name == family.default_variant else ""
            yield f'**`{family.variant_key} = "{name}"`**{default}. {_explanation(form)}'
            shared = {family.variant_key, *family.model_fields}
            yield from _keys({word: one for word, one in form.model_fields.items() if word not in shared})
    yield from _tables_in(common, f"{key}.")


def _variables() -> Iterator[str]:
    plain = Outline(("FLEET",), (), (), (), "that of the growth law", (), 25, None, (), restarts=False)
    plain = plain._replace(traits=tuple(built_in_traits().values()))
    cases = {
        "Always (for the traits that the stock has)": plain,
        "For a fleet that lands a quota": plain._replace(quota_fleets=("FLEET",)),
        "For a fleet that discards": plain._replace(discarding_fleets=("FLEET",)),
        "With an economy": plain._replace(currency="its currency", pricings=PRICINGS),
        "With an equal-biomass restart (one value for each run)": plain._replace(restarts=True),
        "With genes": plain._replace(kinds_of_loci=(QUANTITATIVE, NEUTRAL), major_loci=("NAME",)),
        **{f'With `record = ["{record}"]`': plain._replace(record=(record,)) for record in RECORDS},
        'With `record = ["at_age", "by_sex"]`': plain._replace(record=("at_age", "by_sex")),
    }
    listed: list[Variable] = []
    for case, outline in cases.items():
        new = [variable for variable in variables_of(outline) if variable not in listed]
        listed += new
        yield f"### {case}"
        rows = (f"| `{variable.name}` | {variable.long_name} | {variable.units} |" for variable in new)
        yield "\n".join(["| Variable | Meaning | Unit |", "|---|---|---|", *rows])


def reference() -> str:
    parts = [INTRODUCTION]
    for title, form in (("Settings", Settings), ("Conditions", Conditions), ("`[phase.NAME]`", Timing)):
        parts += [f"## {title}", _explanation(form), *_keys(form.model_fields), *_tables_in(form, "")]
    parts += ["## A series from a file", _explanation(FileSeries), *_keys(FileSeries.model_fields)]
    parts += ["## A table by age and year", _explanation(WrittenTable), *_keys(WrittenTable.model_fields)]
    parts += ["## Variables", "[The model](model.md#observation) says when in the year each is taken.", *_variables()]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference").joinpath("keys.md").write_text(reference(), "utf-8")
