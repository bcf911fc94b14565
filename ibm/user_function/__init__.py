"""Loads and calls users' functions. The study carries their source, so all ranks and the store have the same code.

What a call returns depends on nothing but its run: it finds its file's variables as that run left them, random
generators that follow the study's seed, and no file to read.
"""

from ibm.user_function.checked_function import Function, Memories, UserFunction, functions_in, is_a_function
from ibm.user_function.random_seeds import Seeds

__all__ = ["Function", "Memories", "Seeds", "UserFunction", "functions_in", "is_a_function"]
