"""Finds what in the text of a user's file would keep its study from repeating."""

import ast
import sys
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ONLY_INSTALLED = "The study keeps this file's text alone, so it may use only installed packages."


def unrepeatable_lines(source: str, names: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """Gives each such line with its fault. `names` are the file's global variables."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            for name in filter(_is_the_users_own, (module.partition(".")[0] for module in modules)):
                yield node.lineno, f"`{name}` is a module of your own. {ONLY_INSTALLED}"
        elif isinstance(node, ast.For | ast.comprehension) and _is_a_set_of_texts(node.iter, names):
            yield node.iter.lineno, "a set of texts has another order in each worker. Loop over a list, or `sorted`."


def _is_the_users_own(module: str) -> bool:
    """Tells whether a module lies beside the running script or in the working folder, where Python also looks."""
    if module in ("", "ibm", "__main__"):
        return module == "__main__"
    spec = getattr(sys.modules[module], "__spec__", None) if module in sys.modules else find_spec(module)
    places = [] if spec is None else spec.submodule_search_locations or [spec.origin] * spec.has_location
    script = Path(getattr(sys.modules["__main__"], "__file__", "script")).resolve()
    return any(Path(str(place)).resolve().parent in (Path.cwd(), script.parent) for place in places)


def _is_a_set_of_texts(node: ast.expr, names: Mapping[str, Any]) -> bool:
    members = names.get(node.id) if isinstance(node, ast.Name) else None
    if isinstance(node, ast.Set):
        members = {one.value for one in node.elts if isinstance(one, ast.Constant)}
    return isinstance(members, set | frozenset) and any(isinstance(one, str) for one in members)
