"""Defines the type of a caution. Only the rules in this package make cautions."""

from typing import NewType

# One line, which names a limit of the science or of the user's data, and the key to change if there is one.
Caution = NewType("Caution", str)
