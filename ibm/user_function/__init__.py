"""A user's own function. The study carries its source, so every rank runs the same code and the store keeps it.

What a call returns depends on nothing but its run: it finds its file's variables as that run left them, random
generators that follow the study's seed, and no file to read.
"""

from ibm.user_function.function import (
    UNREPEATABLE,
    Function,
    Memories,
    UserFunction,
    described,
    functions_in,
    is_a_function,
    quietly,
)
from ibm.user_function.generators import Seeds

__all__ = [
    "UNREPEATABLE",
    "Function",
    "Memories",
    "Seeds",
    "UserFunction",
    "described",
    "functions_in",
    "is_a_function",
    "quietly",
]
