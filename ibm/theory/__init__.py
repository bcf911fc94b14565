"""Provides three published models that follow densities of fish, not individuals, and answer in milliseconds.

Every function takes its arguments by name. A wrong name, type or range raises `ibm.UserError`. In the results, the
types `Array` and `Integers` are NumPy arrays.
"""

from ibm.theory import bunwong2017, heino1998, zimmermann2015

__all__ = ["bunwong2017", "heino1998", "zimmermann2015"]
