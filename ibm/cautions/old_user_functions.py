"""Tells which faults of earlier releases may have affected a stored user's function, without running its source."""

import re

from ibm.user_function import Function


def attributes_in(function: Function) -> frozenset[str]:
    """Returns the names that follow a dot anywhere in the function's file."""
    return frozenset(re.findall(r"\.\s*(\w+)", function.source))


def unrepeatable_deeds(function: Function) -> tuple[str, ...]:
    """Lists what made results depend on how they were run. The source cannot rule these out, so all are listed."""
    return "changes a variable that outlives its call", "draws from a random generator of its own", "reads a file"
