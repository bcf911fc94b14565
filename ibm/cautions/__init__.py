"""Holds every rule that gives a caution. docs/validation/cautions.md gives the reason for each threshold."""
