"""Selectivity, harvest rules and economics."""
