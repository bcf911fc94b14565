"""What a function's source shows of the faults that earlier releases had with it. The source is never run."""

import ast
from collections.abc import Iterator
from functools import lru_cache

from ibm.user_function import Function

_CHANGING = {"add", "append", "appendleft", "clear", "extend", "insert", "pop", "remove", "setdefault", "update"}
_READING = {"File", "genfromtxt", "load_dataset", "loadtxt", "open_dataset", "read", "read_csv", "read_excel"}
_READING |= {"read_table", "read_text", "readline", "readlines"}


@lru_cache(maxsize=64)
def _parsed(function: Function) -> ast.Module:
    try:
        return ast.parse(function.source)
    except SyntaxError:  # of a newer Python
        return ast.parse("")


@lru_cache(maxsize=64)
def attributes_in(function: Function) -> frozenset[str]:
    """The names that follow a dot anywhere in its file."""
    return frozenset(node.attr for node in ast.walk(_parsed(function)) if isinstance(node, ast.Attribute))


@lru_cache(maxsize=64)
def unrepeatable_deeds(function: Function) -> tuple[str, ...]:
    """What it may do that once made results depend on how they were run."""
    nodes, attributes = list(ast.walk(_parsed(function))), attributes_in(function)
    modules = [node.name for node in nodes if isinstance(node, ast.alias)]
    modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    kept = min(_kept(_parsed(function)), default=None)
    deeds = {
        f"remembers in `{kept}`": kept,
        "draws from a generator of its own": attributes & {"random", "rvs"} or any("random" in one for one in modules),
        "reads a file": attributes & _READING,
    }
    return tuple(deed for deed, is_seen in deeds.items() if is_seen)


def _kept(module: ast.Module) -> Iterator[str]:
    """The names that a function changes, and that outlive its call."""
    for function in (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)):
        nodes = list(ast.walk(function))
        yield from (name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names)
        parameters = [one.arg for one in function.args.args]
        lasting = parameters[len(parameters) - len(function.args.defaults) :]
        lasting += ["self"] * (function.name not in ("__init__", "__post_init__"))
        local = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        local |= {node.arg for node in nodes if isinstance(node, ast.arg)} - {*lasting}
        imported = {node.asname or node.name for node in ast.walk(module) if isinstance(node, ast.alias)}
        for node in (node for node in nodes if isinstance(node, ast.Attribute | ast.Subscript)):
            if isinstance(node.ctx, ast.Store) or getattr(node, "attr", None) in _CHANGING:
                root: ast.expr = node
                while isinstance(root, ast.Attribute | ast.Subscript):
                    root = root.value
                if isinstance(root, ast.Name) and root.id not in local | imported:
                    yield root.id
