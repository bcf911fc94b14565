"""Three published models that follow densities, not individuals: quick to screen with, and checks on the engine."""

from ibm.theory import bunwong2017, heino1998, zimmermann2015

__all__ = ["bunwong2017", "heino1998", "zimmermann2015"]
