"""Declares the fleets, with their selectivity, harvest rules and economics."""
