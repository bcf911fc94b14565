"""Holds the sections of the report on a store. Each is left out where it does not apply."""
