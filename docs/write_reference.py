"""Writes four pages of docs/reference from the code: the study keys, the variables, the commands and the Python API.

The pages must be the same everywhere. So they hold no text that Python, typer or a terminal has formatted.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

import ibm
import ibm.readers
from ibm.cli import build_app
from ibm.fish_records.keys import RecordsFile
from ibm.fishery.economy import PRICINGS
from ibm.kernels.gene_layout import NEUTRAL, QUANTITATIVE
from ibm.parameters.age_tables import AgeTable, WrittenTable
from ibm.parameters.base import Parameters
from ibm.parameters.yearly_values import FileSeries
from ibm.records.variables import Outline, Variable, variables_of
from ibm.study.key_lookup import TableSchema, table_for, unit_of
from ibm.study.schema import RECORDS, Conditions, Settings, Timing, built_in_traits
from ibm.study.toml_writing import toml_value

NOTICE = "<!-- Written from the code by `make reference`. -->"
KEYS_INTRODUCTION = """\
[Studies](../guides/studies.md) explains `base`, phases, series, `[sweep]` and `[uncertain]`.
A key with no default must be given.
A *yearly* key takes a number or a series, and a key *by age* a number or a [table](#a-table-by-age-and-year). Masses
are in kg, lengths in cm and times in years; numbers are of real fish."""
RECORDS_INTRODUCTION = """\
These keys are not part of a study. They make up a [records file](../guides/fish-records.md), or the table `[fish]` of a
stock file. A list of one value may be written as that value. Write `[[maturity]]` before each of several rules."""
VARIABLES_INTRODUCTION = """\
These are the variables that results can hold. [The model](model.md#observation) says when in the year each is taken.

Each array says what it is in its attributes, so that a script need not interpret a name or a label:

| Attribute | Meaning |
|---|---|
| `units`, `long_name` | The unit and the meaning, as in the tables below. |
| `record` | The name of the variable. The attributes below count only on an array of that name. |
| `kind` | What is measured, such as `catch` or `genetic_mean`. A record of your own process has the kind `own`. |
| `subject` | The fleet, trait, locus, pricing or own record that it is about. It is absent for the whole stock. |
| `sex` | `female` or `male`. It is absent for both sexes together. |
| `scales_with_fish` | 1 for a total over the fish, such as biomass, and 0 for a mean or a rate. Own records lack it. |

For example, `results.filter_by_attrs(kind="genetic_mean", sex=None)` selects the genetic mean of every trait."""
COMMANDS_INTRODUCTION = "`ibm COMMAND --help` prints the same text, and `ibm --version` prints the version."
PYTHON_INTRODUCTION = """\
The examples assume `import ibm`. Those that read files are run in the folder that holds `examples`. The arguments
after a `*` must be given by name."""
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


def _markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Yields the table, unless it has no rows."""
    if lines := ["| " + " | ".join(_escaped(cell).replace("|", "\\|") for cell in row) + " |" for row in rows]:
        yield "\n".join(["| " + " | ".join(headings) + " |", "|---" * len(headings) + "|", *lines])


def _escaped(text: str) -> str:
    """Keeps Markdown from reading the `*` and `<` of an equation as emphasis or a tag. Code is left as it is."""
    return re.sub(r"(`[^`]*`|^ {4}.*)|\*|<(?=\w)", lambda found: found[1] or f"\\{found[0]}", text, flags=re.MULTILINE)


def _keys(fields: dict[str, FieldInfo]) -> Iterator[str]:
    rows = []
    for name, field in fields.items():
        if (table := table_for(field.annotation)) is None or not (table.forms or (table.entry and table.entry.forms)):
            default = (
                "" if field.is_required() else "none" if field.default is None else f"`{toml_value(field.default)}`"
            )
            rows.append((f"`{field.alias or name}`", field.description or "", unit_of(field), _values(field), default))
    return _markdown_table(("Key", "Meaning", "Unit", "Values", "Default"), rows)


def _explanation(form: type) -> str:
    return _escaped(inspect.getdoc(form) or "")


def _tables_in(form: type[Parameters], at: str) -> Iterator[str]:
    for name, field in form.model_fields.items():
        table, key = table_for(field.annotation), f"{at}{name}"
        if table and table.entry:
            table, key = table.entry, f"{key}.NAME"
        if table and table.forms:
            yield from _table(table, key, field)


def _table(table: TableSchema, key: str, field: FieldInfo) -> Iterator[str]:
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


def keys_page() -> Iterator[str]:
    yield from ("# Study keys", NOTICE, KEYS_INTRODUCTION)
    for title, form in (("Settings", Settings), ("Conditions", Conditions), ("`[phase.NAME]`", Timing)):
        yield from (f"## {title}", _explanation(form), *_keys(form.model_fields), *_tables_in(form, ""))
    for title, source in (("A series from a file", FileSeries), ("A table by age and year", WrittenTable)):
        yield from (f"## {title}", _explanation(source), *_keys(source.model_fields))
    yield from ("## Records of single fish", RECORDS_INTRODUCTION, *_keys(RecordsFile.model_fields))
    yield from _tables_in(RecordsFile, "")


def variables_page() -> Iterator[str]:
    yield from ("# Variables", NOTICE, VARIABLES_INTRODUCTION)
    plain = Outline(("FLEET",), (), (), (), "that of the growth law", (), 25, None, (), restarts=False)
    plain = plain._replace(traits=tuple(built_in_traits().values()))
    cases = {
        "Always (for the traits that the stock has)": plain,
        "For a fleet that lands a quota": plain._replace(quota_fleets=("FLEET",)),
        "For a fleet that discards": plain._replace(discarding_fleets=("FLEET",)),
        "With an economy": plain._replace(currency="its currency", pricings=PRICINGS),
        "With an equal-biomass restart (one value for each run)": plain._replace(restarts=True),
        "With genes": plain._replace(kinds_of_loci=(QUANTITATIVE, NEUTRAL), major_loci=("NAME",)),
        "With `survey.sample_size`": plain._replace(sample_size=1, is_stratified=True),
        "With `survey.sample_size` and two sexes": plain._replace(sample_size=1, sampled_sexes=2),
        **{f'With `record = ["{record}"]`': plain._replace(record=(record,)) for record in RECORDS},
        'With `record = ["at_age", "by_sex"]`': plain._replace(record=("at_age", "by_sex")),
    }
    listed: list[Variable] = []
    for case, outline in cases.items():
        new = [variable for variable in variables_of(outline) if variable not in listed]
        listed += new
        yield f"## {case}"
        rows = (
            (f"`{one.name}`", one.long_name, one.units, f"`{one.kind}`", "yes" if one.scales_with_fish else "no")
            for one in new
        )
        yield from _markdown_table(("Variable", "Meaning", "Unit", "Kind", "Scales with fish"), rows)


def _as_typed(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value
    flags = ", ".join(sorted(parameter.opts, key=len) + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {value}"


def _help(parameter: Any) -> str:
    default = parameter.default
    has_default = parameter.show_default and type(default) in (int, float, str)
    required = parameter.required and parameter.param_type_name == "option"
    return (parameter.help or "") + (f" [default: {default}]" if has_default else " [required]" if required else "")


def commands_page() -> Iterator[str]:
    app: Any = typer.main.get_command(build_app())
    commands = {name: command for name, command in sorted(app.commands.items()) if not command.hidden}
    yield from ("# Commands", NOTICE, COMMANDS_INTRODUCTION)
    summaries = ((name, " ".join(command.help.split("\n\n")[0].split())) for name, command in commands.items())
    yield from _markdown_table(("Command", "Purpose"), ((f"[`ibm {n}`](#ibm-{n})", text) for n, text in summaries))
    for name, command in commands.items():
        shown = [parameter for parameter in command.params if not parameter.hidden]
        arguments = [one for one in shown if one.param_type_name == "argument"]
        usage = [_as_typed(one) if one.required else f"[{_as_typed(one)}]" for one in arguments]
        yield f"## `ibm {name}`"
        yield f"```text\n{' '.join(['ibm', name, *usage, '[OPTIONS]'])}\n```"
        yield _escaped(inspect.cleandoc(command.help).replace("\b\n", ""))
        yield from _markdown_table(("Argument or option", "Meaning"), ((f"`{_as_typed(p)}`", _help(p)) for p in shown))


def public_modules(module: ModuleType | None = None) -> list[ModuleType]:
    """Lists the modules of the documented API: `ibm`, the modules in each `__all__`, and `ibm.readers`."""
    if module is None:
        return [*public_modules(ibm), ibm.readers]
    members = (getattr(module, name) for name in module.__all__)
    return [module, *(inner for member in members if inspect.ismodule(member) for inner in public_modules(member))]


def public_members(module: ModuleType) -> dict[str, Any]:
    """Gives the module's functions, then its classes and constants, by their full names."""
    members = [(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__]
    members.sort(key=lambda member: not inspect.isfunction(member[1]))
    return {name: member for name, member in members if not inspect.ismodule(member)}


def sections_of(docstring: str) -> list[tuple[str, str]]:
    """Splits a docstring into titles, such as "Args", and their indented texts. Plain text has the title ""."""
    parts = re.split(
        r"^(Args|Attributes|Returns|Raises|Examples?):\n((?:(?: {4}.*)?\n)+)", docstring + "\n", flags=re.M
    )
    titled = [("", parts[0])]
    for title, text, following in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        titled += [(title, textwrap.dedent(text)), ("", following)]
    return [(title, text.strip()) for title, text in titled if text.strip()]


def entries_of(section: str) -> dict[str, str]:
    """Reads the lines `name: meaning` of a section. A meaning may continue on indented lines."""
    entries = (entry.partition(":") for entry in re.split(r"\n(?=\S)", section) if entry)
    return {name.strip("*"): " ".join(meaning.split()) for name, _, meaning in entries}


def _docstring(docstring: str, without: str | None = None) -> Iterator[str]:
    for title, text in sections_of(docstring):
        if title == without:
            continue
        if title in ("Args", "Attributes"):
            rows = ((f"`{name}`", meaning) for name, meaning in entries_of(text).items())
            yield from _markdown_table(("Argument" if title == "Args" else "Field", "Meaning"), rows)
        elif title.startswith("Example"):
            yield f"```pycon\n{re.sub(r' *# doctest:.*', '', text)}\n```"
        else:
            yield (f"**{title}:** " if title else "") + _escaped(text)


def _python_value(value: Any) -> str:
    if isinstance(value, Parameters):
        changed = (f"{name}={one!r}" for name, one in value.model_dump(exclude_defaults=True).items())
        return f"{type(value).__name__}({', '.join(changed)})"
    return f'"{value}"' if isinstance(value, str) else repr(value)


def _signature(name: str, function: Any) -> str:
    """Writes the call with its defaults. The types are left out, since their names are internal."""
    words: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        words.append(stars + one.name + ("" if one.default is one.empty else f"={_python_value(one.default)}"))
    call = f"{name}({', '.join(word for word in words if word != 'self')})"
    return textwrap.fill(call, 110, subsequent_indent="    ")


def _definition(kind: type) -> tuple[list[str], ast.ClassDef]:
    lines = inspect.getsource(kind).splitlines()
    [definition] = ast.parse("\n".join(lines)).body
    assert isinstance(definition, ast.ClassDef)
    return lines, definition


def _field_rows(kind: type) -> Iterator[tuple[str, str, str]]:
    """Describes each field of a dataclass by its entry under "Attributes", or else by its comment."""
    public = [one.name for one in fields(kind) if not one.name.startswith("_")]
    for ancestor in filter(is_dataclass, reversed(kind.__mro__)):
        lines, definition = _definition(ancestor)
        described = entries_of(dict(sections_of(ast.get_docstring(definition) or "")).get("Attributes", ""))
        meanings = {name.strip(): meaning for names, meaning in described.items() for name in names.split(",")}
        for node in definition.body:
            if isinstance(node, ast.AnnAssign) and (name := ast.unparse(node.target)) in public:
                above = takewhile(lambda line: line.lstrip().startswith("#"), reversed(lines[: node.lineno - 1]))
                comments = (line.partition("# ")[2] for line in [*reversed(list(above)), lines[node.end_lineno - 1]])
                annotation = ast.get_source_segment("\n".join(lines), node.annotation).strip('"')
                yield f"`{name}`", f"`{annotation}`", meanings.get(name) or " ".join(comments).strip()


def _class(kind: type) -> Iterator[str]:
    # Python writes a dataclass's missing docstring itself, and differently in each version.
    docstring = ast.get_docstring(_definition(kind)[1]) or ""
    yield from _docstring(docstring, without="Attributes" if is_dataclass(kind) else None)
    if is_dataclass(kind):
        yield from _markdown_table(("Field", "Type", "Meaning"), _field_rows(kind))
    elif issubclass(kind, Parameters):
        rows = []
        for name, one in kind.model_fields.items():
            default = "" if one.is_required() else f"`{_python_value(one.default)}`"
            rows.append((f"`{name}`", one.description or "", unit_of(one), default))
        yield from _markdown_table(("Parameter", "Meaning", "Unit", "Default"), rows)
    for name, member in vars(kind).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)) and member.__doc__:
            first, *rest = _docstring(inspect.getdoc(member))
            yield from (f"**`{name if isinstance(member, property) else _signature(name, member)}`**: {first}", *rest)


def python_page() -> Iterator[str]:
    yield from ("# The Python API", NOTICE, PYTHON_INTRODUCTION)
    modules = {module.__name__: module for module in public_modules()}
    summaries = ((name, " ".join(module.__doc__.split("\n\n")[0].split())) for name, module in modules.items())
    rows = ((f"[`{name}`](#{name.replace('.', '')})", summary) for name, summary in summaries)
    yield from _markdown_table(("Module", "Purpose"), rows)
    for title, module in modules.items():
        yield from (f"## `{title}`", *_docstring(inspect.getdoc(module)))
        for name, member in public_members(module).items():
            yield f"### `{name}`"
            if inspect.isfunction(member):
                yield from (f"```python\n{_signature(name, member)}\n```", *_docstring(inspect.getdoc(member) or ""))
            elif inspect.isclass(member):
                yield from _class(member)
            else:
                yield "The installed version, as text." if name == "ibm.__version__" else f"`{_python_value(member)}`"


PAGES = {"keys.md": keys_page, "variables.md": variables_page, "commands.md": commands_page, "python.md": python_page}


def text_of(page: str) -> str:
    return "\n\n".join(PAGES[page]()) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        Path(__file__).with_name("reference").joinpath(page).write_text(text_of(page), "utf-8")
