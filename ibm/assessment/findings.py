"""Gives `span` to the rooms that still import it from here."""

from ibm.readers.number_ranges import span

__all__ = ["span"]
