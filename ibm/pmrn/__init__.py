"""Estimates maturation reaction norms from records of single fish."""
