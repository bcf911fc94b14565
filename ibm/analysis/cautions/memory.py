"""Whether a user's rule tries to remember something from one year to the next. Its source is read, and never run."""

import ast
from functools import lru_cache

from ibm.fishery.own_rule import Function

_GROWING = ("append", "appendleft", "extend", "insert")


@lru_cache(maxsize=64)
def remembered_name(function: Function) -> str | None:
    """An argument or a global that the rule stores something in, if there is one."""
    try:
        module = ast.parse(function.source)
    except SyntaxError:  # of a newer Python
        return None
    rules = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == function.name]
    nodes = [node for rule in rules for node in ast.walk(rule)]
    declared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    changed = {_root(node) for node in nodes if _changes_its_object(node)}
    modules = {
        one.asname or one.name for node in ast.walk(module) if isinstance(node, ast.Import) for one in node.names
    }
    return min((declared & assigned) | (changed - assigned - modules - {""}), default=None)


def _changes_its_object(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute) and node.attr in _GROWING:
        return True
    return isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)


def _root(node: ast.AST) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""
