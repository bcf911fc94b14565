"""Whether a user's rule tries to remember something from one year to the next. Its source is read, and never run."""

import ast
from collections.abc import Iterable, Iterator
from functools import lru_cache

from ibm.fishery.fleets import ByOwnRule
from ibm.fishery.own_rule import Function

_GROWING = ("append", "appendleft", "extend", "insert")
_CHANGING = (*_GROWING, "add", "clear", "pop", "remove", "setdefault", "update")


def remembered_by(fleet: object) -> str | None:
    """An argument or a global that its rule stores something in, if there is one."""
    if not isinstance(fleet, ByOwnRule):
        return None
    return remembered_name(
        fleet.function, tuple(name for name, value in fleet.arguments.items() if type(value) is list)
    )


@lru_cache(maxsize=64)
def remembered_name(function: Function, lists: tuple[str, ...] = ()) -> str | None:
    try:
        module = ast.parse(function.source)
    except SyntaxError:  # of a newer Python
        return None
    functions = [node for node in module.body if isinstance(node, ast.FunctionDef)]
    at_the_top = _assigned(node for node in module.body if not isinstance(node, ast.FunctionDef | ast.ClassDef))
    found: set[str] = set()
    for one in functions:
        nodes, own = list(ast.walk(one)), _assigned([one])
        parameters = {node.arg for node in ast.walk(one.args) if isinstance(node, ast.arg)}
        if one.name != function.name:  # a helper may keep a cache, but a list that grows is none
            found |= set(_changed(nodes, _GROWING)) & (at_the_top - own - parameters)
            continue
        stored = {_root(node) for node in nodes if isinstance(node, ast.Attribute | ast.Subscript) and _is_set(node)}
        extended = {_root(node.target) for node in nodes if isinstance(node, ast.AugAssign)}
        found |= {*_changed(nodes, _CHANGING), *stored} & (parameters | at_the_top | {one.name}) - own
        found |= extended & {*lists, *_list_defaults(one.args)} - own
        found |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names} & (own | extended)
    return min(found, default=None)


def _assigned(statements: Iterable[ast.AST]) -> set[str]:
    """Not by `+=`, which changes a list in place."""
    nodes = [node for statement in statements for node in ast.walk(statement)]
    in_place = [node.target for node in nodes if isinstance(node, ast.AugAssign)]
    return {node.id for node in nodes if isinstance(node, ast.Name) and _is_set(node) and node not in in_place}


def _is_set(node: ast.Name | ast.Attribute | ast.Subscript) -> bool:
    return isinstance(node.ctx, ast.Store)


def _changed(nodes: Iterable[ast.AST], methods: tuple[str, ...]) -> Iterator[str]:
    return (_root(node) for node in nodes if isinstance(node, ast.Attribute) and node.attr in methods)


def _list_defaults(arguments: ast.arguments) -> list[str]:
    pairs = [*zip(arguments.args[::-1], arguments.defaults[::-1], strict=False)]
    return [name.arg for name, default in pairs if isinstance(default, ast.List)]


def _root(node: ast.AST) -> str:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""
