"""Finds what in the text of a user's file would keep its study from repeating."""

import ast
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ONLY_INSTALLED = "The study keeps only the text of this file, so the file may import only installed packages."
_BLIND_TO_ORDER = ("sorted", "set", "frozenset", "any", "all")


def unrepeatable_lines(source: str, names: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """Gives each line that would not repeat, with its fault. `names` are the file's global variables."""
    nodes = list(ast.walk(ast.parse(source)))
    values, in_any_order = _values(nodes, names), set[ast.AST]()
    for node in nodes:  # each comes before those within it
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            for name in filter(_is_the_users_own, (module.partition(".")[0] for module in modules)):
                yield node.lineno, f"`{name}` is a module of your own. {ONLY_INSTALLED}"
        elif isinstance(node, ast.Attribute) and node.attr == "path" and ast.unparse(node.value) == "sys":
            yield node.lineno, f"`sys.path` leads to modules of your own. {ONLY_INSTALLED}"
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in _BLIND_TO_ORDER:
            in_any_order.update(loop for one in node.args for loop in getattr(one, "generators", ()))
        elif isinstance(node, ast.For | ast.comprehension) and node not in in_any_order:
            members = _known(node.iter, values)
            if isinstance(members, set | frozenset) and any(isinstance(one, str) for one in members):
                fault = "a set of strings has a different order in each worker. Loop over `sorted(...)`."
                yield node.iter.lineno, fault


def _is_the_users_own(module: str) -> bool:
    """Tells whether a module lies beside the running script or in the working folder, where Python also looks."""
    if module in ("", "ibm", "__main__"):
        return module == "__main__"
    spec = getattr(sys.modules[module], "__spec__", None) if module in sys.modules else find_spec(module)
    places = [] if spec is None else spec.submodule_search_locations or [spec.origin] * spec.has_location
    script = Path(getattr(sys.modules["__main__"], "__file__", "script")).resolve()
    return any(Path(str(place)).resolve().parent in (Path.cwd(), script.parent) for place in places)


def _values(nodes: list[ast.AST], names: Mapping[str, Any]) -> dict[str, Any]:
    """Gives the known value of each variable, global or local, that the file sets in only one place."""
    bound = Counter(node.arg for node in nodes if isinstance(node, ast.arg))
    bound.update(node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
    values = {name: value for name, value in names.items() if bound[name] == 1}
    for node in nodes:
        if isinstance(node, ast.Assign) and bound[name := ast.unparse(node.targets[0])] == 1:
            values.setdefault(name, _known(node.value, values))
    return values


def _known(node: ast.expr, values: Mapping[str, Any]) -> Any:
    """Gives the value of a variable, a literal or a set of either, and None for anything else."""
    if isinstance(node, ast.Name):
        return values.get(node.id)
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("set", "frozenset") and node.args:
        members = _known(node.args[0], values)
        is_known = isinstance(members, list | tuple | set | dict)
        return {one for one in members if isinstance(one, str)} if is_known else None
    with suppress(ValueError, TypeError):
        return ast.literal_eval(node)
    return None
