"""The typed, frozen description of a study, and how it is read and checked."""

from ibm.study.cells import Cell, Phase
from ibm.study.loading import load_study, parse_overrides
from ibm.study.study import Study

__all__ = ["Cell", "Phase", "Study", "load_study", "parse_overrides"]
