"""Estimates maturation reaction norms from records of single fish."""

from ibm.pmrn.estimation import estimate

__all__ = ["estimate"]
