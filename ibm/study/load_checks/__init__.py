"""Holds the checks that a study must pass whenever it is loaded. A study that fails them has no cells to run."""
